"""Further sites, which grade the cells towards the places where the solution is singular.

Beside a corner or an edge of inner angle theta the solution varies as r^lambda, where lambda is
pi / theta, or half of that if a Dirichlet condition ends there. No degree helps with that, and the
error there spreads to every flux. A wire that is held is as singular, on the scale of the spacing,
and so is a small hole or inclusion that gives off heat.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, lengths
from .._discretisation import Share
from .._geometry import NONE, BoundaryMesh, Bounds, Facets, components
from .._nodes import distances_to
from .sites import local_spacing

_MILD = 0.81  # a lambda from which on nothing is done; a chamfer has 0.8
_AT_CLAMP = 0.71  # lambda of a displacement, where a held face meets a free one at a right angle
_AT_INTERFACE = 0.7  # lambda at a corner of an interface; it is 2/3 or more at a right angle
# The spacing is halved this often, times 1 - lambda. In 3D each halving doubles the sites.
_HALVINGS = {2: 12.0, 3: 4.0}
# The sites of one spacing reach this many spacings from the feature, at degree 2 and for each more,
# so that stencils are not too steeply graded for their degree.
_RADIUS = {2: (3.0, 1.0), 3: (1.5, 0.5)}
_WIDER = 2.0  # around a narrow body, which all of the flux has to reach
_CLEARANCE = 0.6  # from the earlier sites, likewise
_AROUND, _ACROSS = 16, 4  # cells around a wire that is held, and across a strip
_AROUND_ISLAND = 8  # likewise around a hole or an inclusion, which may well be idle
_FEWEST_ACROSS = 3  # with fewer cells over its width than this, a held face is lost
# How many sites may be added: a number, or a share of the nodes if that is more.
_FOR_CORNERS = {2: (3000, 0.5), 3: (1500, 0.25)}
_BINS = 16  # for each halving of the spacing
_FOR_NARROW, _FOR_ISLANDS = (30_000, 1.0), (5000, 0.5)


class Grading(NamedTuple):
    sites: Floats
    unresolved: Floats | None  #: a place where a narrow held face is still lost between the sites
    width: float  #: of that face


class Singularities:
    """The corners and edges of a boundary at which the solution is not smooth."""

    def __init__(
        self, mesh: BoundaryMesh, is_held: Mask, is_periodic: Mask, is_solid: bool = False
    ) -> None:
        """The masks are by group. If it ``is_solid``, the solution is a displacement."""
        is_real = mesh.flat_areas > 0
        outer = np.flatnonzero(is_real & ~np.append(is_periodic, True)[mesh.groups])
        walls = Facets(mesh.vertices, mesh.facets[outer])
        ridges, held = walls.ridges, is_held[mesh.groups[outer]]
        exponents = np.pi / (np.pi + ridges.bends).clip(min=1e-9)
        is_mixed = held[ridges.facets].sum(axis=1) == 1
        exponents[is_mixed] = (exponents[is_mixed] / 2).clip(max=_AT_CLAMP if is_solid else np.inf)
        widths = _widths(walls, held)[ridges.facets].min(axis=1)
        widths[exponents > 1 - 1e-3] = np.inf
        sizes = widths / np.where(held[ridges.facets].all(axis=1), _AROUND, _ACROSS)

        interfaces = Facets(mesh.vertices, mesh.facets[is_real & (mesh.groups == NONE)])
        inner = interfaces.ridges
        holes = _widths(walls, np.ones(len(held), dtype=bool))[ridges.facets[:, 0]]
        inclusions = _widths(interfaces, np.ones(len(interfaces.facets), dtype=bool))
        girths = np.append(holes, inclusions[inner.facets[:, 0]])
        is_bent = np.append(exponents < 1 - 1e-3, np.abs(inner.bends) > 1e-3)
        self._islands = mesh.vertices[np.vstack([ridges.nodes, inner.nodes])[is_bent]][:, [0, -1]]
        self._island_sizes = girths[is_bent] / _AROUND_ISLAND
        corners = inner.nodes[np.pi / (np.pi + np.abs(inner.bends)) < _MILD]
        ends = mesh.vertices[np.vstack([ridges.nodes, corners])][:, [0, -1]]
        exponents = np.append(exponents, np.full(len(corners), _AT_INTERFACE))
        self.corners, self._exponents = ends[exponents < _MILD], exponents[exponents < _MILD]
        narrow = np.flatnonzero(widths < np.inf)
        self._rims, self._widths, self._sizes = ends[narrow], widths[narrow], sizes[narrow]

    @property
    def has_corners(self) -> bool:
        return len(self.corners) > 0

    def grade(self, points: Floats, share: Share, degree: int, depth: int = 1) -> Grading:
        """A ``depth`` of 2 goes twice as far, with twice the sites, and 0 leaves out corners."""
        if not len(self.corners) + len(self._rims) + len(self._islands):
            return Grading(points[:0], None, 0.0)
        shares, depth = (
            0.5 ** (depth * _HALVINGS[points.shape[1]] * (1 - self._exponents)),
            max(depth, 1),
        )
        refiner, dim = _Refiner(points, share, depth), points.shape[1]
        radius = _RADIUS[dim][0] + _RADIUS[dim][1] * max(degree - 2, 0)
        sizes = self._sizes / depth
        left, reached = refiner.refine(self._rims, 0 * sizes, sizes, _WIDER * radius, _FOR_NARROW)
        sizes = self._island_sizes / depth
        is_small = sizes < refiner.coarsest
        islands, sizes = self._islands[is_small], sizes[is_small]
        refiner.refine(islands, 0 * sizes, sizes, _WIDER * radius, _FOR_ISLANDS)
        refiner.refine(
            self.corners[shares < 1], shares[shares < 1], 0 * shares, radius, _FOR_CORNERS[dim]
        )
        sites, lost = (
            refiner.sites,
            left[self._widths[left] < _FEWEST_ACROSS * reached],
        )
        if not len(lost):
            return Grading(sites, None, 0.0)
        return Grading(sites, self._rims[lost[0], 0], float(self._widths[lost[0]]))


def _widths(walls: Facets, is_held: Mask) -> Floats:
    """Return the length of the held body that each facet is on, or in 3D its girth; or infinity."""
    pairs = walls.ridges.facets[is_held[walls.ridges.facets].all(axis=1)]
    bodies = components(len(is_held), pairs)
    widths = np.bincount(bodies, walls.areas)
    if walls.dim == 3:
        corners = walls.points[walls.facets]
        low, high = np.full((len(widths), 3), np.inf), np.full((len(widths), 3), -np.inf)
        np.minimum.at(low, bodies, corners.min(axis=1))
        np.maximum.at(high, bodies, corners.max(axis=1))
        widths = widths / (high - low).max(axis=1)
    return np.where(is_held, widths[bodies], np.inf)


class _Refiner:
    """Adds the points of nested lattices, each half as wide as the last, around segments."""

    def __init__(self, points: Floats, share: Share, generosity: int) -> None:
        is_owned, self._share, self._generosity = share.owns(points), share, generosity
        self.sites, self._points, self._spacing = (
            points[:0],
            points[is_owned],
            local_spacing(points)[is_owned],
        )
        self._count, self._dim = share.total(len(self._points)), points.shape[1]
        self.coarsest = max(share.gather(float(self._spacing.max())))
        # The first pitch is the median spacing times a power of two. Ranks can add up histograms.
        bins = (
            np.rint(-_BINS * np.log2(self._spacing / self.coarsest)).clip(0, 64 * _BINS).astype(int)
        )
        counts = share.total(np.bincount(bins, minlength=64 * _BINS + 1)).cumsum()
        self._pitch = self.coarsest * 2 ** (-np.searchsorted(counts, self._count / 2) / _BINS % 1)
        bounds = Bounds.around(np.vstack(share.gather(np.array(Bounds.around(self._points)))))
        self._finest = 1e4 * np.spacing(np.abs(bounds).max())
        # Irrational, so that no plane of the lattice is a face of the shape.
        self._origin = bounds.low - np.sqrt([0.13, 0.29, 0.41][: self._dim]) * self.coarsest

    def _nearest_nodes(self, queries: Floats) -> Floats:
        """Return the distance to the nearest node, and the spacing there."""
        near = _core.nearest_points(self._points, queries, 1)[:, 0]
        found = np.array(
            self._share.gather([lengths(self._points[near] - queries), self._spacing[near]])
        )
        return found[found[:, 0].argmin(axis=0), :, np.arange(len(queries))].T

    def refine(
        self, ends: Floats, shares: Floats, sizes: Floats, radius: float, allowed: tuple[int, float]
    ) -> tuple[Rows, float]:
        """Refine around each segment to its share of the spacing plus its size, as far as allowed.

        Return the segments that are then still too coarse, and the spacing that was reached.
        """
        room, pitch = self._generosity * max(allowed[0], allowed[1] * self._count), self._pitch
        origins = np.arange(len(ends))
        while len(ends) and (pitch := pitch / 2) > self._finest:
            ends, rows = _divided(ends, pitch)
            origins, middles = origins[rows], ends.mean(axis=1)
            spacing = self._nearest_nodes(middles)[1]
            is_wanted = 1.5 * pitch > shares[origins] * spacing + sizes[origins]
            added = self._around(middles[is_wanted & (1.5 * pitch < spacing)], pitch, radius)
            if (room := room - len(added)) < 0:
                break
            self.sites = np.vstack([self.sites, added])
            ends, origins = ends[is_wanted], origins[is_wanted]
        return np.unique(origins), 2 * pitch

    def _around(self, middles: Floats, pitch: float, radius: float) -> Floats:
        if not len(middles):
            return middles
        places = _distinct(np.rint((middles - self._origin) / pitch).astype(np.int64))
        steps = np.array(list(product(range(-int(radius), int(radius) + 1), repeat=self._dim)))
        steps = steps[lengths(steps.astype(float)) <= radius]
        places = _distinct((places[:, None] + steps).reshape(-1, self._dim))
        candidates = self._origin + pitch * places
        gaps = np.minimum(self._nearest_nodes(candidates)[0], distances_to(self.sites, candidates))
        return candidates[gaps > _CLEARANCE * pitch]


def _divided(ends: Floats, longest: float) -> tuple[Floats, Rows]:
    """Return segments that are no longer than that, and the one that each is a part of."""
    counts = np.ceil(lengths(ends[:, 1] - ends[:, 0]) / longest).clip(min=1).astype(np.int64)
    rows = np.repeat(np.arange(len(ends)), counts)
    ranks = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    shares = (ranks[:, None] + [0, 1]) / counts[rows, None]
    return ends[rows, :1] + shares[:, :, None] * (ends[rows, 1:] - ends[rows, :1]), rows


def _distinct(places: Rows) -> Rows:
    places = places[np.lexsort(places.T)]
    return places[np.append(True, (places[1:] != places[:-1]).any(axis=1))]
