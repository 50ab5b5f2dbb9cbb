"""The facets of nodes that come as plain arrays, and what such arrays leave open."""

from collections.abc import Callable

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, dots, lengths, units
from .._geometry import Walls, reconstruct


def guess_facets(
    rim: Floats, normals: Floats, inward: Floats, to_interior: Callable[[Floats], Floats]
) -> Rows:
    """Return facets between the boundary nodes ``rim``.

    ``normals`` are zero where unknown, and there ``inward`` from `inward_directions` stands in.
    ``to_interior`` gives the distances from points to the nearest interior node.
    """
    known = normals.any(axis=1)
    sheets = np.where(known[:, None], normals, -inward)[:, None]

    def judge(cells: Rows, centres: Floats, vote: Floats) -> Mask:
        inside = vote < 0
        # An interior node that is much nearer than the boundary settles it.
        rows = np.flatnonzero(~known[cells].all(axis=1))
        inside[rows[to_interior(centres[rows]) < 0.5 * distances_to(rim, centres[rows])]] = True
        return inside

    return reconstruct(rim, sheets, judge, widen=bool(known.sum() > len(known) / 2))


def inward_directions(rim: Floats, interior: Floats) -> Floats:
    """Return the mean direction to the nearest interior nodes, which is short where they differ."""
    if not len(interior) or not len(rim):
        return np.zeros_like(rim)
    near = _core.nearest_points(interior, rim, min(len(interior), 3 * rim.shape[1]))
    offsets = (interior[near] - rim[:, None]).reshape(-1, rim.shape[1])
    return units(offsets).reshape(len(rim), -1, rim.shape[1]).mean(axis=1)


def doubtful_rows(walls: Walls, boundary: Mask, has_normal: Mask) -> Rows:
    """Return boundary nodes beside which guessed facets may have the wrong side inside."""
    points, rim = walls.points, np.flatnonzero(boundary)
    # A node on no facet is a pinned value or an electrode, unless it has a twin across a gap.
    strays = rim[~walls.holds(rim)]
    if len(strays) and len(rim) > 4:
        near = _core.nearest_points(points[rim], points[strays], 4)
        distances = np.sort(
            np.linalg.norm(points[rim[near]] - points[strays, None], axis=2), axis=1
        )
        inner = distances_to(points[~boundary], points[strays])
        strays = strays[distances[:, 1] < 0.75 * np.minimum(inner, distances[:, 3])]
    # An interior node just in front of a facet is across a gap, which only normals can show.
    blind = np.flatnonzero(~has_normal[walls.facets].any(axis=1))
    if len(blind):
        sizes, normals = walls.sizes[blind], walls.normals[blind]
        probes = walls.centres[blind] + 0.6 * sizes[:, None] * normals
        nearest = _core.nearest_points(points, probes, 1)[:, 0]
        heights = dots(points[nearest] - walls.centres[blind], normals)
        blind = blind[~boundary[nearest] & (heights > 0.3 * sizes)]
    return np.union1d(strays, walls.facets[blind])


def distances_to(points: Floats, queries: Floats) -> Floats:
    if not len(points) or not len(queries):
        return np.full(len(queries), np.inf)
    return lengths(points[_core.nearest_points(points, queries, 1)[:, 0]] - queries)
