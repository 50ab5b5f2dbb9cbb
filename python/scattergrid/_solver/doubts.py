"""Warnings for nodes that do not resolve their domain, or do not tell what it is."""

import numpy as np
import scipy.sparse.csgraph

from .. import _core
from .._base import Floats, Mask, Rows, dots, lengths, place_of
from .._geometry import Walls
from .._nodes import Nodes, Sides, ambiguous_boundary, doubtful_rows, is_known
from .lowering import rough_rows, thin_facets
from .problem import Problem
from .wellposed import BY_REGION

_CONTRAST = 10  # a chequerboard of this contrast has a flux that is some 5% too high
_PARALLEL = -0.98  # the cosine between the two sides of a wall; a wedge's tip is not one


def doubts_about(problem: Problem, is_guessed: bool, wanted: Mask | None = None) -> list[str]:
    """Only ``wanted`` nodes are named. Facets that are from plain arrays are guessed."""
    nodes = problem.nodes
    if (walls := nodes._walls()) is None:
        return coefficient_doubts(problem)
    wanted = np.ones(len(nodes), dtype=bool) if wanted is None else wanted[problem.origins()]
    is_guessed |= problem.sides is not None and problem.whole._region_facets is None
    askew = _askew(nodes, walls, problem.sides)
    found = [
        _ambiguity(problem, walls, wanted, askew)
        if is_guessed
        else _detail(nodes, walls, wanted, askew)
    ]
    return [
        message
        for message in (*found, _hollow_wall(nodes, walls, wanted), *coefficient_doubts(problem))
        if message
    ]


def coefficient_doubts(problem: Problem) -> list[str]:
    if problem.smeared is None:
        return _point_contacts(problem)
    place = place_of(problem.whole.points[problem.origins()[problem.smeared]])
    return [
        f"the coefficient of Diffusion jumps near {place}, and that is smeared out; {BY_REGION}"
    ]


def _point_contacts(problem: Problem) -> list[str]:
    """Name a node where two good conductors touch, with only poor ones beside them."""
    sides, walls = problem.sides, problem.nodes._walls()
    if sides is None or walls is None:
        return []
    origins = sides.origins
    rows = np.flatnonzero(np.bincount(origins)[origins] > 2)
    sizes, best = np.zeros((2, len(origins)))
    sizes[rows] = np.einsum("nii->n", problem.conductivities(rows))
    np.maximum.at(best, origins[rows], sizes[rows])
    is_good = sizes > best[origins] / _CONTRAST
    # Copies are side by side if they are on the two sides of one facet.
    facets = walls.facets[is_good[walls.facets].any(axis=1)]
    facets = np.take_along_axis(facets, np.argsort(origins[facets], axis=1), axis=1)
    facets = facets[np.lexsort(origins[facets].T)]
    twice = np.flatnonzero((origins[facets[1:]] == origins[facets[:-1]]).all(axis=1))
    links = np.array([facets[twice].ravel(), facets[twice + 1].ravel()])
    links = links[:, is_good[links].all(axis=0)]
    graph = scipy.sparse.csr_matrix(
        (np.ones(links.shape[1]), tuple(links)), shape=(len(origins),) * 2
    )
    labels = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    good = np.flatnonzero(is_good)
    touching = np.flatnonzero(
        np.bincount(origins[good[np.unique(labels[good], return_index=True)[1]]]) > 1
    )
    return [
        f"good conductors touch at {place_of(problem.whole.points[row])} with no area of contact, "
        "so the flux between them may be far too high; give the contact its width, or grade the "
        "spacing steeply towards it"
        for row in touching[:1]
    ]


def _ambiguity(problem: Problem, walls: Walls, wanted: Mask, askew: Rows) -> str | None:
    nodes, sides = problem.nodes, problem.sides
    has_normal = (
        np.zeros(len(nodes), dtype=bool) if nodes.normals is None else is_known(nodes.normals)
    )
    rows = askew
    regions = np.zeros(len(nodes), dtype=np.int64) if sides is None else sides.regions
    for number in np.unique(regions[walls.rows]):
        own = np.flatnonzero(regions == number)
        facets = np.searchsorted(own, walls.facets[regions[walls.facets[:, 0]] == number])
        part = walls if sides is None else Walls(nodes.points[own], facets)
        rows = np.union1d(rows, own[doubtful_rows(part, nodes.boundary[own], has_normal[own])])
    if not len(rows := rows[wanted[rows]]):
        return None
    return ambiguous_boundary(nodes.points[rows[0]], has_normal[rows[0]])


def _detail(nodes: Nodes, walls: Walls, wanted: Mask, askew: Rows) -> str | None:
    rows = np.union1d(rough_rows(nodes), askew)
    # A node that a user has marked inside a mesh has no normal, and is a pinned value.
    rows = rows[:0] if nodes.normals is None else rows[wanted[rows] & is_known(nodes.normals[rows])]
    if not len(rows):
        return None
    point = nodes.points[rows[:1]]
    near = _core.nearest_points(nodes.points, point, min(len(nodes), 2 * walls.dim))[0]
    spacing = lengths(nodes.points[near] - point).max()
    return (
        f"the boundary near {place_of(point[0])} has a detail that the nodes cannot resolve, so "
        f"the solution may be wrong; it needs a spacing of {spacing / 4:.2g} or less there"
    )


def _askew(nodes: Nodes, walls: Walls, sides: Sides | None) -> Rows:
    """Return the nodes of facets that stand edge-on to their normals, as if across a gap."""
    if nodes.normals is None:
        return walls.rows[:0]
    normals = nodes.normals[walls.facets]
    is_askew = (np.einsum("fvd,fd->fv", normals, walls.normals) < 0.02) & normals.any(axis=2)
    if sides is not None:  # the normals are those of the outer boundary
        is_askew[sides.interfaces()] = False
    return np.unique(walls.facets[is_askew.sum(axis=1) > 1])


def spacings_for_details(problem: Problem) -> Floats:
    """Return, for each node, the spacing that a wall or a detail there needs, or infinity."""
    nodes, walls = problem.nodes, problem.nodes._walls()
    assert walls is not None
    needed, sizes = np.full((2, len(nodes)), np.inf)
    np.minimum.at(sizes, walls.facets, walls.sizes[:, None])
    rows = np.union1d(rough_rows(nodes), _askew(nodes, walls, problem.sides))
    near = _core.nearest_points(walls.points[walls.rows], walls.points[rows], 1)[:, 0]
    needed[rows] = sizes[walls.rows[near]] / 3
    facets, depths, _ = _hollow_facets(nodes, walls)
    np.minimum.at(needed, walls.facets[facets], depths[:, None] / 3)
    return needed


def _hollow_facets(nodes: Nodes, walls: Walls) -> tuple[Rows, Floats, Floats]:
    """Return the facets of walls with no nodes inside, how thick those are, and their middles."""
    facets, _, depths, cosines = thin_facets(walls, 1.6)
    facets, depths = facets[cosines < _PARALLEL], depths[cosines < _PARALLEL]
    middles = walls.centres[facets] - depths[:, None] / 2 * walls.normals[facets]
    is_hollow = np.ones(len(facets), dtype=bool)
    interior = nodes.points[~nodes.boundary]
    if len(interior) and len(facets):
        offsets = interior[_core.nearest_points(interior, middles, 1)[:, 0]] - middles
        is_within = np.abs(dots(offsets, walls.normals[facets])) < depths / 2 + 0.1 * lengths(
            offsets
        )
        is_hollow &= ~is_within | (lengths(offsets) > 1.5 * walls.sizes[facets])
        # The end of a slot or a fin is a short facet, which says nothing of the spacing.
        is_hollow &= lengths(offsets) > 0.75 * depths
    return facets[is_hollow], depths[is_hollow], middles[is_hollow]


def _hollow_wall(nodes: Nodes, walls: Walls, wanted: Mask) -> str | None:
    facets, depths, middles = _hollow_facets(nodes, walls)
    if not (is_hollow := wanted[walls.facets[facets, 0]]).any():
        return None
    worst = np.argmin(np.where(is_hollow, depths / walls.sizes[facets], np.inf))
    return (
        f"the wall at {place_of(middles[worst])} is {depths[worst]:.3g} thick and has no nodes "
        f"inside, so the solution cannot vary across it as it may have to; it needs a spacing of "
        f"{depths[worst] / 3:.2g} or less there"
    )
