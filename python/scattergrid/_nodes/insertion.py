"""Insert points among others, so that together they have a finer spacing. No point moves."""

from itertools import product

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, lengths
from .._geometry import NONE, BoundaryMesh, Bounds, MeshSearch
from .enclosure import distances_to
from .geometry import KnownBoundary
from .graded_spacing import Grading
from .nodes import Nodes, described, geometry_of
from .placer import CLEARANCE

# In spacings. With this gap to the old points, old and new together have about the right density.
_GAP = 0.65
_AROUND = 3.0  # present spacings: where the slope has led to this, the refinement is far off
_NEIGHBORS = {2: 6, 3: 10}  # whose spacings settle that at a point between them
# Of the lattices. Along a face or a front that one of their planes followed, errors would add up.
_AXES = {
    dim: np.linalg.qr(np.sqrt(np.arange(2.0, 2 + dim * dim)).reshape(dim, dim) % 0.7)[0]
    for dim in (2, 3)
}
# What a box of a lattice holds, in its own sides: a cubic, a body-centred and a face-centred one.
_CELLS = {
    2: [[(0, 0)], [(0, 0), (0.5, 0.5)]],
    3: [
        [(0, 0, 0)],
        [(0, 0, 0), (0.5, 0.5, 0.5)],
        [(0, 0, 0), (0, 0.5, 0.5), (0.5, 0, 0.5), (0.5, 0.5, 0)],
    ],
}


class Refinement:
    """A spacing that is finer than the present one at some places, and rises by a slope."""

    def __init__(self, places: Floats, sizes: Floats, wanted: Floats, slope: float) -> None:
        """``sizes`` is the present spacing. Where no more is ``wanted``, it stays as it is."""
        self._places, self._sizes, self._slope = places, sizes, slope
        self._values = Grading(places, slope)(np.where(wanted < sizes, wanted, 4 * sizes.max()))
        # What is wanted of a cell holds all over it, but a point may ask for far less.
        self._plateaus = np.minimum(0.7 * sizes, 2 * self._values) * (wanted < sizes)

    def __call__(self, points: Floats) -> Floats:
        """Return the spacing roughly, from the nearest place alone."""
        wanted, present = self._at(points, 1)
        return np.minimum(wanted, present)

    def _at(self, points: Floats, count: int = 0) -> tuple[Floats, Floats]:
        """Return the wanted spacing, and the present one."""
        count = count or min(len(self._places), _NEIGHBORS[points.shape[1]])
        rows = _core.nearest_points(self._places, points, count)
        offsets = self._places[rows] - points[:, None]
        distances = np.sqrt(np.einsum("nkd,nkd->nk", offsets, offsets))
        wanted = (
            self._values[rows] + self._slope * (distances - self._plateaus[rows]).clip(min=0)
        ).min(axis=1)
        return wanted, self._sizes[rows[np.arange(len(rows)), distances.argmin(axis=1)]]

    def samples(self) -> tuple[Floats, Floats]:
        """Return the places, and the spacing that each is to have."""
        return self._places, np.minimum(self._values, self._sizes)

    def nearby(self) -> tuple[Floats, Floats]:
        """Return the places at and around those that are refined, and their present spacing."""
        is_near = self._values < _AROUND * self._sizes
        return self._places[is_near], self._sizes[is_near]

    def candidates(self, bounds: Bounds) -> tuple[Floats, Floats]:
        """Return the points of nested lattices where the spacing falls, and the spacing there."""
        dim = len(bounds.low)
        axes, side = _AXES[dim], 1.8 * bounds.extent
        origin = (bounds.low + bounds.high) / 2 - side * np.sqrt([0.23, 0.26, 0.27][:dim]) @ axes
        boxes, children = (
            np.zeros((1, dim), dtype=np.int64),
            np.array(list(product((0, 1), repeat=dim))),
        )
        is_marked, found = self._values < self._sizes, []
        marked, reach = self._places[is_marked], self._sizes[is_marked]
        while len(boxes) and len(marked):
            middles = origin + side * (boxes + 0.5) @ axes
            near = _core.nearest_points(marked, middles, min(len(marked), _NEIGHBORS[dim]))
            gaps = np.min([lengths(marked[own] - middles) - reach[own] for own in near.T], axis=0)
            is_near = gaps < side * np.sqrt(dim) / 2
            boxes, wanted = boxes[is_near], self._at(middles[is_near])[0]
            doublings = np.rint(dim * np.log2(side / wanted))  # of the points in the box
            for number, cell in enumerate(_CELLS[dim]):
                own = boxes[doublings.clip(min=0) == number]
                found.append(
                    origin + side * (own[:, None] + np.array(cell)).reshape(-1, dim) @ axes
                )
            boxes, side = (2 * boxes[doublings >= dim, None] + children).reshape(-1, dim), side / 2
        points = np.vstack([self._places[:0], *found])
        wanted, present = self._at(points)
        return points[wanted < present], wanted[wanted < present]


def clear_of(old: Floats, points: Floats, spacing: Floats) -> Mask:
    """Return which points keep their distance from the old ones, and from each other."""
    is_kept = distances_to(old, points) > _GAP * spacing
    if len(rows := np.flatnonzero(is_kept)):
        sites, sheets = (
            (points[rows], spacing[rows], None),
            np.zeros((len(rows), 1, points.shape[1])),
        )
        is_kept[rows] = _core.thin_sites(
            *Bounds.around(old).widened(spacing.max()), sites, _GAP, sheets
        ) == np.arange(len(rows))
    return is_kept


def insert_nodes(nodes: Nodes, mesh: BoundaryMesh, refinement: Refinement) -> Nodes:
    """Return the nodes in their rows, and then new ones. Those near the boundary go on to it."""
    search = MeshSearch(mesh)
    points, spacing = refinement.candidates(Bounds.around(mesh.vertices))
    # Cells that have no node, as around a wire, would not be made again among the new nodes.
    places, sizes = refinement.nearby()
    points, spacing = np.vstack([points, places]), np.append(spacing, sizes)
    flat = search.unshifted(points)
    feet, regions = search.nearest(flat, CLEARANCE * spacing), search.regions_at(flat)
    weights, groups = search.weights(feet), np.full(len(points), NONE)
    sides, normals = np.column_stack([regions, np.full(len(points), NONE)]), np.zeros_like(points)
    points[feet.rows], normals[feet.rows] = (
        mesh.points_at(feet.facets, weights),
        mesh.normals_at(feet.facets, weights),
    )
    sides[feet.rows], groups[feet.rows] = mesh.regions[feet.facets], mesh.groups[feet.facets]
    rows = np.append(feet.rows, np.setdiff1d(np.flatnonzero(regions != NONE), feet.rows))
    rows = rows[clear_of(nodes.points, points[rows], spacing[rows])]

    def extended(named: dict[str, Rows], labels: Rows) -> dict[str, Rows]:
        new = [
            len(nodes) + np.flatnonzero((labels[rows] == k).any(axis=1)) for k in range(len(named))
        ]
        return {
            name: np.append(old, more) for (name, old), more in zip(named.items(), new, strict=True)
        }

    assert nodes.normals is not None
    more = Nodes(
        np.vstack([nodes.points, points[rows]]),
        extended(nodes.groups, groups[:, None]),
        np.vstack([nodes.normals, normals[rows]]),
        regions=extended(nodes.regions, sides) or None,
    )
    return described(
        more,
        KnownBoundary(
            lambda: mesh,
            aliases=geometry_of(nodes).known.aliases,
            refines_resolved=geometry_of(nodes).resolves_features,
        ),
    )
