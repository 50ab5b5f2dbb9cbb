"""Warnings for nodes that do not resolve their domain, or do not tell what it is."""

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, dots, lengths
from .._geometry import Walls
from .._nodes import Nodes, doubtful_rows, is_known
from .lowering import rough_rows, thin_facets

_PARALLEL = -0.98  # the cosine between the two sides of a wall; a wedge's tip is not one


def doubts_about(nodes: Nodes, is_guessed: bool, wanted: Mask | None = None) -> list[str]:
    """Only ``wanted`` nodes are named. Facets that are from plain arrays are guessed."""
    walls = nodes._walls()
    if walls is None:
        return []
    wanted = np.ones(len(nodes), dtype=bool) if wanted is None else wanted
    found = [_ambiguity(nodes, walls, wanted) if is_guessed else _detail(nodes, walls, wanted)]
    return [message for message in (*found, _hollow_wall(nodes, walls, wanted)) if message]


def _ambiguity(nodes: Nodes, walls: Walls, wanted: Mask) -> str | None:
    has_normal = (
        np.zeros(len(nodes), dtype=bool) if nodes.normals is None else is_known(nodes.normals)
    )
    rows = np.union1d(doubtful_rows(walls, nodes.boundary, has_normal), _askew(nodes, walls))
    if not len(rows := rows[wanted[rows]]):
        return None
    remedy = (
        "refine them there" if has_normal[rows[0]] else "pass their outward normals to sg.Nodes"
    )
    return (
        f"the boundary nodes near {_place(nodes.points[rows[0]])} do not tell which side of them "
        "is the domain, as at a narrow gap or a thin wall, so the solution may be wrong; "
        f"{remedy}, or take the nodes from sg.generate_nodes or from a mesh file"
    )


def _detail(nodes: Nodes, walls: Walls, wanted: Mask) -> str | None:
    rows = np.union1d(rough_rows(nodes), _askew(nodes, walls))
    # A node that a user has marked inside a mesh has no normal, and is a pinned value.
    rows = rows[:0] if nodes.normals is None else rows[wanted[rows] & is_known(nodes.normals[rows])]
    if not len(rows):
        return None
    point = nodes.points[rows[:1]]
    near = _core.nearest_points(nodes.points, point, min(len(nodes), 2 * walls.dim))[0]
    spacing = lengths(nodes.points[near] - point).max()
    return (
        f"the boundary near {_place(point[0])} has a detail that the nodes cannot resolve, so the "
        f"solution may be wrong; it needs a spacing of {spacing / 4:.2g} or less there"
    )


def _askew(nodes: Nodes, walls: Walls) -> Rows:
    """Return the nodes of facets that stand edge-on to their normals, as if across a gap."""
    if nodes.normals is None:
        return walls.rows[:0]
    normals = nodes.normals[walls.facets]
    is_askew = (np.einsum("fvd,fd->fv", normals, walls.normals) < 0.02) & normals.any(axis=2)
    return np.unique(walls.facets[is_askew.sum(axis=1) > 1])


def _hollow_wall(nodes: Nodes, walls: Walls, wanted: Mask) -> str | None:
    facets, depths, cosines = thin_facets(walls, 1.6)
    facets, depths = facets[cosines < _PARALLEL], depths[cosines < _PARALLEL]
    middles = walls.centres[facets] - depths[:, None] / 2 * walls.normals[facets]
    is_hollow = wanted[walls.facets[facets, 0]]
    interior = nodes.points[~nodes.boundary]
    if len(interior) and len(facets):
        offsets = interior[_core.nearest_points(interior, middles, 1)[:, 0]] - middles
        is_within = np.abs(dots(offsets, walls.normals[facets])) < depths / 2 + 0.1 * lengths(
            offsets
        )
        is_hollow &= ~is_within | (lengths(offsets) > 1.5 * walls.sizes[facets])
        # The end of a slot or a fin is a short facet, which says nothing of the spacing.
        is_hollow &= lengths(offsets) > 0.75 * depths
    if not is_hollow.any():
        return None
    worst = np.argmin(np.where(is_hollow, depths / walls.sizes[facets], np.inf))
    return (
        f"the wall at {_place(middles[worst])} is {depths[worst]:.3g} thick and has no nodes "
        f"inside, so the solution cannot vary across it as it may have to; it needs a spacing of "
        f"{depths[worst] / 3:.2g} or less there"
    )


def _place(point: Floats) -> str:
    return f"({', '.join(f'{value:.6g}' for value in point)})"
