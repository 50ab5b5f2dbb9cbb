"""Triangles that cover a node set's domain, or a plane section of it, and nothing outside."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from .. import _core
from .._base import Floats, Mask, Rows, dots, lengths, units
from .._geometry import Bounds, Facets
from .._nodes import KnownBoundary, NodeFacets, Nodes, described, geometry_of

_MOST_IN_PLANE = 250_000  # about one node to a pixel
_MOST_IN_SPACE = 10_000  # beyond this, only the nodes near a section are triangulated

# In local spacings.
_WIDEST_GAP = 3.0  # without a boundary, a longer edge is taken to span a hole
_SLAB = 2.5  # how far from a section the nodes are triangulated

# A guessed normal is rough, so a large cell is inside only if this far behind it, as a cosine.
_DOUBT = 0.2


class Plane(NamedTuple):
    """Where one coordinate has a given value."""

    axis: int
    at: float

    def heights(self, points: Floats) -> Floats:
        return points[:, self.axis] - self.at

    def flatten(self, points: Floats) -> Floats:
        return np.delete(points, self.axis, axis=1)


class Patch(NamedTuple):
    """Values at 2D points, and triangles of their row numbers."""

    points: Floats
    values: Floats
    triangles: Rows


def spacing_of(points: Floats) -> Floats:
    """Return each point's mean distance to its nearest neighbours."""
    if len(points) < 2:
        return np.zeros(len(points))
    return _core.local_regularity(np.ascontiguousarray(points), min(6, len(points) - 1))[:, 0]


def planar_patch(nodes: Nodes, values: Floats) -> Patch:
    if len(nodes.regions) > 1:
        return _joined(planar_patch(own, values[rows]) for own, rows in _regions(nodes))
    rows = thinned(nodes, values)
    return Patch(nodes.points[rows], values[rows], inner_cells(nodes, rows))


def section_patch(nodes: Nodes, values: Floats, plane: Plane) -> Patch:
    """Cut the tetrahedra between 3D nodes with a plane, interpolating linearly along edges."""
    if len(nodes.regions) > 1:
        return _joined(section_patch(own, values[rows], plane) for own, rows in _regions(nodes))
    heights = plane.heights(nodes.points)
    rows = _near_plane(nodes, heights)
    cells = rows[inner_cells(nodes, rows)]
    # Nodes on the plane count as below it, unless the plane is the top of the domain.
    above = heights > 0 if heights.max() > 0 else heights == 0
    cells = np.take_along_axis(cells, np.argsort(above[cells], axis=1), axis=1)
    counts = above[cells].sum(axis=1)
    # For each number of vertices above, triangles of edges from a vertex below to one above.
    cuts = [
        (1, [(0, 3), (1, 3), (2, 3)]),
        (2, [(0, 2), (0, 3), (1, 3)]),
        (2, [(0, 2), (1, 3), (1, 2)]),
        (3, [(0, 1), (0, 2), (0, 3)]),
    ]
    edges = np.concatenate([cells[counts == count][:, cut] for count, cut in cuts])
    low, high = edges.reshape(-1, 2).T
    share = heights[low] / (heights[low] - heights[high])
    points = nodes.points[low] + share[:, None] * (nodes.points[high] - nodes.points[low])
    crossing = values[low] + share * (values[high] - values[low])
    return Patch(plane.flatten(points), crossing, np.arange(len(low)).reshape(-1, 3))


def _regions(nodes: Nodes) -> Iterator[tuple[Nodes, Rows]]:
    """Yield each region by itself, so that no cell straddles a kink, with its rows."""
    geometry = geometry_of(nodes)
    for (name, rows), facets in zip(
        nodes.regions.items(), geometry.facets_by_region(), strict=True
    ):
        region = geometry.of_region(name)
        walls = Facets(region.points, np.searchsorted(rows, facets))
        normals = np.zeros_like(region.points)
        normals[walls.rows] = walls.mean_normals()
        known = KnownBoundary.of(None, NodeFacets(walls.facets))
        yield described(Nodes(region.points, region.boundary, normals), known), rows


def _joined(patches: Iterable[Patch]) -> Patch:
    points, values, triangles = zip(*patches, strict=True)
    starts = np.cumsum([0, *map(len, points)])
    cells = [own + start for own, start in zip(triangles, starts, strict=False)]
    return Patch(np.vstack(points), np.concatenate(values), np.vstack(cells))


def thinned(nodes: Nodes, values: Floats) -> Rows:
    """Return the boundary's rows, and in each cell of a fine grid that of the largest value."""
    low, high = Bounds.around(nodes.points)
    if len(nodes) <= _MOST_IN_PLANE or (low == high).any():
        return np.arange(len(nodes))
    side = np.sqrt(high - low).prod() / np.sqrt(_MOST_IN_PLANE)
    column, row = ((nodes.points - low) / side).astype(np.int64).T
    order = np.argsort(-np.abs(values))
    first = np.unique((column * (row.max() + 1) + row)[order], return_index=True)[1]
    return np.union1d(order[first], np.flatnonzero(nodes.boundary))


def _near_plane(nodes: Nodes, heights: Floats) -> Rows:
    if len(nodes) <= _MOST_IN_SPACE:
        return np.arange(len(nodes))
    # The boundary reaches further, so that no interior node looks out over its rim.
    near = np.abs(heights) <= _SLAB * spacing_of(nodes.points) * (1 + nodes.boundary)
    # The layers of a stretched lattice may be many spacings apart.
    for side in (heights[heights > 0], heights[heights < 0]):
        if len(side):
            near |= heights == side[np.argmin(np.abs(side))]
    return np.flatnonzero(near)


def inner_cells(nodes: Nodes, rows: Rows) -> Rows:
    """Return the Delaunay cells of ``nodes.points[rows]`` that lie in the domain."""
    points, boundary = nodes.points[rows], nodes.boundary[rows]
    if not (geometry := geometry_of(nodes)).is_guessed and geometry.facets is not None:
        points = geometry.facets.inset_points()[rows]
    dim = points.shape[1]
    none = np.empty((0, dim + 1), dtype=np.int64)
    bounds = Bounds.around(points)
    if len(points) <= dim or (bounds.high - bounds.low).min() <= bounds.tolerance:
        return none
    points = (points - bounds.low) / bounds.extent
    # Qhull is slow on lattices and spheres, where many nodes share a circumsphere.
    shaken = points + np.random.default_rng(0).uniform(-1e-8, 1e-8, points.shape)
    try:
        cells = Delaunay(shaken).simplices.astype(np.int64)
    except QhullError:
        return none
    if not nodes.boundary.any():
        pairs = itertools.combinations(cells.T, 2)
        longest = np.max([lengths(points[a] - points[b]) for a, b in pairs], axis=0)
        return cells[longest <= _WIDEST_GAP * spacing_of(points)[cells].max(axis=1)]

    # A cell with an interior node is inside. The others fill corners and necks, or else holes.
    inside = ~boundary[cells].all(axis=1)
    given = np.zeros(points.shape) if nodes.normals is None else nodes.normals[rows]
    normals, guessed = _complete_normals(points, boundary, given)
    corners = cells[~inside].T
    centres = points[corners].mean(axis=0)
    spacing = spacing_of(points) if guessed.any() else np.zeros(len(points))
    outward = np.zeros(len(centres))
    for at in corners:
        offsets = centres - points[at]
        doubtful = guessed[at] & (lengths(offsets) > spacing[at])
        outward += dots(units(offsets), normals[at]) + _DOUBT * doubtful
    inside[~inside] = outward < 0
    return cells[inside]


def _complete_normals(points: Floats, boundary: Mask, given: Floats) -> tuple[Floats, Mask]:
    """Where a normal is unknown, guess that it points away from the nearest interior nodes."""
    normals, guessed = given.copy(), boundary & ~given.any(axis=1)
    interior = points[~boundary]
    if guessed.any() and len(interior):
        ranks = np.arange(min(3 * points.shape[1], len(interior))) + 1
        nearest = KDTree(interior).query(points[guessed], ranks)[1]
        normals[guessed] = units(points[guessed] - interior[nearest].mean(axis=1))
    return normals, guessed
