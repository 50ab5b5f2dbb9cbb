"""The problems that collocation can do in 2D and 3D."""

import numpy as np

from .. import _core
from .._base import dots, lengths, place_of
from .._discretisation import Problem, Unsuited
from .._nodes import geometry_of
from .._operators import Stencil

_NEIGHBORS = {2: 7, 3: 19}  # the boundary nodes within about half of a stencil's radius
_COS_45 = 0.7
_BATCH = 256  # stencils whose offsets are held at once, which fit in the cache
_LEAST_INTERIOR = 1 / 8  # of a boundary node's stencil; the corner of a cube has a sixth


def unsuited(what: str) -> Unsuited:
    return Unsuited(f'collocation cannot do {what}; use scheme="conservative", or leave it out')


def obstacle(problem: Problem, stencil: Stencil) -> str | None:
    """Return what keeps stencils of the nearest nodes from solving the problem, if anything."""
    nodes, geometry = problem.nodes, geometry_of(problem.nodes)
    if problem.pairs:
        return "periodic boundaries in 2D or 3D"
    if len(nodes.regions) > 1:
        return "several regions in 2D or 3D"
    if not geometry.resolves_features:
        return "a shape whose features the nodes do not resolve"
    if len(nodes) < (size := stencil.nodes(geometry.dim)):
        return f"with too few nodes: a stencil takes {size}, and there are {len(nodes)}"
    size = min(max(size, Stencil(4).nodes(geometry.dim)), len(nodes))  # a lesser one says little
    rows = problem.boundary.rows[problem.share.owns(nodes.points[problem.boundary.rows])]
    points, normals = nodes.points[rows], geometry.outward_normals[rows]
    normals = np.where(geometry.inward_normals[rows, None], -normals, normals)
    near = _core.nearest_points(nodes.points, points, size)
    is_crossed, inner = (
        np.zeros(len(rows), dtype=bool),
        size - nodes.boundary.take(near).sum(axis=1),
    )
    for some in (slice(start, start + _BATCH) for start in range(0, len(rows), _BATCH)):
        offsets = nodes.points.take(near[some], axis=0) - points[some, None]
        ahead = np.einsum("nkd,nd->nk", offsets, normals[some])
        which, slots = np.nonzero(ahead > 0)
        is_beyond = ahead[which, slots] > _COS_45 * lengths(offsets[which, slots])
        is_crossed[some.start + which[is_beyond]] = True
    if is_crossed.any():
        return (
            f"the re-entrant corner, gap or small hole at {place_of(points[is_crossed.argmax()])}, "
            "which a stencil would reach across"
        )
    if (is_thin := inner < _LEAST_INTERIOR * size).any():
        return f"the wall at {place_of(points[is_thin.argmax()])}, which is too thin for a stencil"
    return None


def is_smooth(problem: Problem) -> bool:
    """Return whether the boundary turns by less than 45 degrees within half of a stencil."""
    geometry, rows = geometry_of(problem.nodes), problem.boundary.rows
    points, normals = geometry.points[rows], geometry.outward_normals[rows]
    near = _core.nearest_points(points, points, min(len(rows), _NEIGHBORS[geometry.dim]))
    return all((dots(normals, normals[others]) > _COS_45).all() for others in near.T)
