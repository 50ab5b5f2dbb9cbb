"""How fine the curved facets of a boundary must be, for the spacing and for grazing faces."""

from collections.abc import Callable

import numpy as np

from .._base import Floats, Mask, Rows, dots, lengths, units
from .boolean import Pieces
from .boundary_mesh import NONE
from .csg import Shape
from .csg_model import CsgModel
from .facets import area_vectors
from .simplices import EDGES, NODES, bulge, edge_keys, edge_vectors, norms, numbered

Spacing = Callable[[Floats], Floats]

_LARGEST_SHIFT = 0.05  # of the spacing
# In spacings, on analytic faces. Longer arcs would limit the order at a wall with a flux condition.
_LONGEST_ARC = {2: 0.4, 3: 0.8}
_EXACT = 1e-9  # of the radius: with this sagitta, the quadratic map is right to rounding
_TOUCHING = 1e-5  # of a primitive's size: curved faces with a smaller gap are tangent
_TANGENT_SAGITTA = 1e-3  # of the same, for facets at which faces are tangent
_LARGEST_GAIN = 0.04  # of a region's volume; the quadratic map gets what it adds right to 1%
# Of the same. The map errs by a seventieth of each lens times its sagitta over the radius, and on
# the two sides of a thin wall that does not cancel as the gains do.
_LARGEST_SLIP = 0.03
_CREASE_TURN = 0.5  # radians; faces that meet at a small angle have a crease more curved than they
_SLIGHT = 0.1  # of its facet's sagitta: an edge that bends less is too short to matter
_GRADED = 1.3  # the ratio of spacings over a facet, from which on the least is searched for
_MOST_ZOOMS = 16  # halvings, which is from a facet's length to below its sagitta
_LONG = 8  # spacings: a longer facet could hide a place of fine spacing between its nodes
_LONG_SAMPLES = 16
_DEPTH = 0.05  # of the shift; samples are this far inside, which is more than the map is off


def allowed_by_shape(model: CsgModel, pieces: Pieces, shifts: Floats, gaps: Floats) -> Floats:
    """Return for each piece the sagitta that its source should have next, at any spacing."""
    sizes = np.array([own.size for own in model.primitives])[model.soup.owners[pieces.sources]]
    sagittas = model.soup.sagittas[pieces.sources]
    # Facets must stop crossing where their true faces do not.
    is_apart = gaps > _TOUCHING * sizes[:, None]
    allowed = np.where(is_apart, gaps, _TANGENT_SAGITTA * sizes[:, None])
    allowed = np.maximum(np.where(np.isnan(gaps), np.inf, allowed).min(axis=1), sagittas / 10)
    is_coarse = _is_region_coarse(pieces, shifts, sagittas / sizes)
    if shifts.shape[2] == 3:
        is_coarse |= _is_crease_coarse(model, pieces, shifts, gaps)
    is_coarse &= sagittas > _TOUCHING * sizes
    return np.where(is_coarse, np.minimum(allowed, sagittas / 2), allowed)


def _is_region_coarse(pieces: Pieces, shifts: Floats, bulges: Floats) -> Mask:
    """Return which pieces bound a region that owes much of its volume to the shifts."""
    dim, areas = shifts.shape[2], area_vectors(pieces.vertices, pieces.facets)
    corners = pieces.vertices[pieces.facets[:, 0]]
    cones, lenses = (
        dots(corners - corners[0], areas) / dim,
        dots(shifts[:, dim:].mean(axis=1), areas),
    )
    volumes, gains = (
        np.abs(np.bincount(pieces.regions.ravel() + 1, np.outer(own, [1, -1]).ravel()))
        for own in (cones, lenses)
    )
    slips = np.bincount(pieces.regions.ravel() + 1, np.repeat(np.abs(lenses) * bulges, 2))
    is_coarse = (gains > _LARGEST_GAIN * volumes) | (slips > _LARGEST_SLIP * volumes)
    is_coarse[0] = False  # the outside
    return np.asarray(is_coarse[pieces.regions + 1].any(axis=1))


def _is_crease_coarse(model: CsgModel, pieces: Pieces, shifts: Floats, gaps: Floats) -> Mask:
    """Return which triangles have an edge between two primitives that turns too far."""
    edges, count = numbered(edge_keys(pieces.facets))
    owners, last = model.soup.owners[pieces.sources, None], np.zeros(count, np.int64)
    last[edges] = owners
    is_crease = np.bincount(edges[last[edges] != owners], minlength=count)[edges] > 0
    is_plain = np.isnan(gaps[:, 3:]) & np.isnan(gaps[:, EDGES[3]]).all(axis=2)
    rows, slots = np.nonzero(is_crease & is_plain)
    ends = shifts[rows[:, None], EDGES[3][slots]]
    flat = edge_vectors(pieces.vertices[pieces.facets[rows]])[np.arange(len(rows)), slots]
    chords, bends = flat + ends[:, 1] - ends[:, 0], shifts[rows, 3 + slots] - ends.mean(axis=1)
    is_bent = 8 * lengths(np.cross(bends, units(chords))) > _CREASE_TURN * lengths(chords)
    is_bent &= lengths(bends) > _SLIGHT * model.soup.sagittas[pieces.sources[rows]]
    return np.bincount(rows[is_bent], minlength=len(shifts)) > 0


def allowed_by_spacing(
    model: CsgModel, shape: Shape, pieces: Pieces, shifts: Floats, spacing: Spacing
) -> Floats:
    """Return for each piece the sagitta that its source should have next."""
    soup, dim = model.soup, shifts.shape[2]
    largest, allowed = norms(shifts).max(axis=1), np.full(len(shifts), np.inf)
    rows = np.flatnonzero((soup.sagittas[pieces.sources] > 0) & (largest > 0))
    sources, largest = pieces.sources[rows], largest[rows]
    sagittas, curvatures = soup.sagittas[sources], np.zeros(len(rows))
    for primitive, own in model.by_primitive(sources):
        if primitive.is_analytic:
            curvatures[own] = primitive.curvatures(soup.cells[sources[own]])

    def needed(spacings: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            by_arc = np.fmax(
                (_LONGEST_ARC[dim] * spacings) ** 2 * curvatures / 8, _EXACT / curvatures
            )
        return np.minimum(by_arc, _LARGEST_SHIFT * spacings * sagittas / largest)

    sampler = _Sampler(model, shape, pieces, shifts, rows, spacing)
    least, most = sampler.extremes()
    # Where the spacing varies, a few levels at a time keep the refinement to where it is fine.
    allowed[rows] = np.maximum(needed(least), np.minimum(needed(most), sagittas / 40))
    return allowed


class _Sampler:
    """The spacing on some curved pieces, taken just inside the shape."""

    def __init__(
        self,
        model: CsgModel,
        shape: Shape,
        pieces: Pieces,
        shifts: Floats,
        rows: Rows,
        spacing: Spacing,
    ) -> None:
        dim, sources, shifts = shifts.shape[2], pieces.sources[rows], shifts[rows]
        self._shape, self._spacing = shape, spacing
        self._corners = pieces.vertices[pieces.facets[rows]] + shifts[:, :dim]
        self._bends = shifts[:, dim:] - shifts[:, EDGES[dim]].mean(axis=2)
        self._depths = _DEPTH * norms(shifts).max(axis=1) + model.tolerance
        senses = np.where(pieces.regions[rows, 0] == NONE, 1, -1)
        self._inward = (senses * self._depths)[:, None] * model.soup.normals[sources]
        # A part tests points against its triangles, which are less true than the samples.
        is_analytic = np.array([own.is_analytic for own in model.primitives])
        self._is_tested = is_analytic[model.soup.owners[sources]]

    def extremes(self) -> tuple[Floats, Floats]:
        """Return the least and the largest spacing on each piece; infinite if none was found."""
        count, dim, _ = self._corners.shape
        rows, nodes = np.arange(count), NODES[dim]
        values = self._at(rows, np.broadcast_to(nodes, (count, *nodes.shape)))
        least, most, best = values.min(axis=1), _largest(values), nodes[values.argmin(axis=1)]
        spans = norms(edge_vectors(self._corners))
        if len(long := np.flatnonzero(spans.max(axis=1) > _LONG * least)):
            along = np.linspace(0, 1, _LONG_SAMPLES + 2)[1:-1, None]
            ends = np.eye(dim)[EDGES[dim][spans[long].argmax(axis=1)]]
            shares = (1 - along) * ends[:, :1] + along * ends[:, 1:]
            values = self._at(long, shares)
            own = np.flatnonzero(values.min(axis=1) < least[long])
            best[long[own]] = shares[own, values[own].argmin(axis=1)]
            least[long[own]] = values[own].min(axis=1)

        # A window on the piece shrinks towards the best sample, while the spacing varies over it.
        rows = np.flatnonzero(most > _GRADED * least)
        windows, best = np.broadcast_to(np.eye(dim), (len(rows), dim, dim)), best[rows]
        for _ in range(_MOST_ZOOMS):
            if not len(rows):
                break
            windows = (windows + best[:, None]) / 2
            values = self._at(rows, shares := nodes @ windows)
            is_better = values.min(axis=1) < least[rows]
            best[is_better] = shares[np.arange(len(rows)), values.argmin(axis=1)][is_better]
            least[rows] = np.minimum(least[rows], values.min(axis=1))
            is_graded = _largest(values) > _GRADED * least[rows]
            rows, windows, best = rows[is_graded], windows[is_graded], best[is_graded]
        return least, np.where(most > 0, most, np.inf)

    def _at(self, rows: Rows, shares: Floats) -> Floats:
        corners = self._corners[rows]
        sides = corners - corners[:, :1]
        offsets = shares @ sides
        # A step towards the middle keeps a sample on a crease clear of the face beyond it.
        to_middle = sides.mean(axis=1, keepdims=True) - offsets
        steps = 2 * self._depths[rows, None]
        offsets += to_middle * (steps / np.maximum(norms(to_middle), steps))[:, :, None]
        offsets += bulge(self._bends[rows], shares) + self._inward[rows, None]
        points = (corners[:, :1] + offsets).reshape(-1, corners.shape[2])
        is_inside = ~np.repeat(self._is_tested[rows], shares.shape[1])
        is_inside[~is_inside] = self._shape._contains(points[~is_inside])
        values = np.full(len(points), np.inf)
        if is_inside.any():
            values[is_inside] = self._spacing(points[is_inside])
        return values.reshape(shares.shape[:2])


def _largest(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0).max(axis=1)
