"""The facets of nodes that come as plain arrays, and what such arrays leave open."""

from collections.abc import Callable, Mapping

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, dots, lengths, units
from .._geometry import Facets, reconstruct

_LEVEL = 0.2  # the sine of the angle within which a node lies in a plane
_SMOOTH = 0.05  # the thickness of a patch of nodes over its width, if it has no crease


def guess_facets(
    marked: Floats, normals: Floats, inward: Floats, to_interior: Callable[[Floats], Floats]
) -> Rows:
    """Return facets between the ``marked`` boundary nodes.

    ``normals`` are zero where unknown, and there ``inward`` from `inward_directions` stands in.
    ``to_interior`` gives the distances from points to the nearest interior node.
    """
    known = np.asarray(normals.any(axis=1))
    sheets = _sheets(marked, normals)
    sheets[~known, 0] = -inward[~known]

    def judge(cells: Rows, centres: Floats, vote: Floats) -> Mask:
        inside = vote < 0
        # An interior node that is much nearer than the boundary settles it.
        rows = np.flatnonzero(~known[cells].all(axis=1))
        inside[rows[to_interior(centres[rows]) < 0.5 * distances_to(marked, centres[rows])]] = True
        return inside

    facets = reconstruct(marked, sheets, judge, widen=bool(known.sum() > len(known) / 2))
    return _through_strays(marked, facets) if marked.shape[1] == 2 else facets


def _through_strays(marked: Floats, facets: Rows) -> Rows:
    """Cut segments at the nodes that lie on them: three in a line make no triangle to judge."""
    strays = np.setdiff1d(np.arange(len(marked)), facets)
    while len(strays) and len(facets):
        near = _core.nearest_points(marked[facets].mean(axis=1), marked[strays], 1)[:, 0]
        back, on = (units(marked[ends] - marked[strays]) for ends in facets[near].T)
        between = np.flatnonzero(dots(back, on) < -1 + 1e-8)
        cut, first = np.unique(near[between], return_index=True)
        if len(cut) == 0:
            break
        nodes = strays[between[first]]
        facets = np.vstack([facets, np.column_stack([nodes, facets[cut, 1]])])
        facets[cut, 1] = nodes
        strays = np.setdiff1d(strays, nodes)
    return facets


def _sheets(marked: Floats, normals: Floats) -> Floats:
    """Return ``(n, k, d)`` normals of the faces at each node, where ``normals`` has their mean."""
    count, dim = marked.shape
    sheets = np.pad(normals[:, None], ((0, 0), (0, dim - 1), (0, 0)))
    if count < 2 or not normals.any():
        return sheets[:, :1]
    near = _core.nearest_points(marked, marked, min(count, 14 * dim - 20))
    offsets = marked[near] - marked[:, None]
    order = np.argsort(np.einsum("ikd,ikd->ik", offsets, offsets), axis=1, kind="stable")
    near, offsets = (
        np.take_along_axis(near, order, 1),
        np.take_along_axis(offsets, order[..., None], 1),
    )
    directions = units(offsets.reshape(-1, dim)).reshape(offsets.shape)
    cosines = np.einsum("id,ikd->ik", normals, normals[near])
    is_level = np.abs(np.einsum("id,ikd->ik", normals, directions)) < _LEVEL
    is_smooth = (is_level & offsets.any(axis=2) & (cosines > 0.3))[:, : 6 * dim - 6].sum(
        axis=1
    ) >= 2 * dim - 2

    # A node on a crease is on the faces of those smooth neighbours in whose planes it lies.
    rows = np.flatnonzero(~is_smooth)
    theirs, each = normals[near[rows]], np.arange(len(rows))
    usable = is_smooth[near[rows]] & (cosines[rows] > 0.05)
    usable &= np.abs(np.einsum("ikd,ikd->ik", theirs, directions[rows])) < _LEVEL
    found = np.zeros((len(rows), dim, dim))
    for slot in range(dim):
        found[:, slot] = theirs[each, usable.argmax(axis=1)] * usable.any(axis=1)[:, None]
        usable &= np.einsum("ikd,id->ik", theirs, found[:, slot]) < 0.85
    # A face that is too narrow to have smooth nodes is what the mean still lacks.
    mean, total, taken = normals[rows], found.sum(axis=1), found.any(axis=2).sum(axis=1)
    along = dots(total, mean)
    rest = 1 + along**2 - dots(total, total)
    lacks = (taken < dim) & (dots(units(total), mean) < 0.96) & (rest >= 0)
    missing = (along + np.sqrt(np.maximum(rest, 0)))[:, None] * mean - total
    found[each[lacks], taken[lacks]] = missing[lacks]
    sheets[rows[found.any(axis=(1, 2))]] = found[found.any(axis=(1, 2))]
    return sheets


def inward_directions(marked: Floats, interior: Floats) -> Floats:
    """Return the mean direction to the nearest interior nodes, which is short where they differ."""
    if not len(interior) or not len(marked):
        return np.zeros_like(marked)
    near = _core.nearest_points(interior, marked, min(len(interior), 3 * marked.shape[1]))
    offsets = (interior[near] - marked[:, None]).reshape(-1, marked.shape[1])
    return units(offsets).reshape(len(marked), -1, marked.shape[1]).mean(axis=1)


def interface_normals(points: Floats, regions: Mapping[str, Rows], name: str) -> Floats:
    """Return normals out of a region where its interfaces are nearly flat, and else zeros."""
    rows, dim = regions[name], points.shape[1]
    normals = np.zeros((len(rows), dim))
    for other, theirs in regions.items():
        is_shared = np.isin(rows, theirs)
        if other == name or is_shared.sum() < dim:
            continue
        shared = points[rows[is_shared]]
        near = shared[_core.nearest_points(shared, shared, min(len(shared), 3 * dim))]
        _, spreads, axes = np.linalg.svd(near - near.mean(axis=1, keepdims=True))
        across = axes[:, -1] * (spreads[:, -1:] < _SMOOTH * spreads[:, :1])
        outward = inward_directions(shared, points[np.setdiff1d(theirs, rows)])
        outward -= inward_directions(shared, points[rows[~is_shared]])
        normals[is_shared] += across * np.sign(dots(across, outward))[:, None]
    return units(normals)


def doubtful_rows(walls: Facets, boundary: Mask, has_normal: Mask) -> Rows:
    """Return boundary nodes beside which guessed facets may have the wrong side inside."""
    points, marked = walls.points, np.flatnonzero(boundary)
    interior, size = (
        points[~boundary],
        walls.at_nodes(walls.sizes) / np.bincount(walls.places.ravel()),
    )
    # A node on no facet is a pinned value, an electrode or a second layer, unless it has a twin
    # across a gap, or is one of a few that the facets have just missed.
    strays = marked[~walls.holds(marked)]
    if len(strays) and len(marked) > 4:
        near = _core.nearest_points(points[marked], points[strays], 4)
        apart = np.sort(np.linalg.norm(points[marked[near]] - points[strays, None], axis=2), axis=1)
        has_twin = apart[:, 1] < 0.75 * np.minimum(
            distances_to(interior, points[strays]), apart[:, 3]
        )
        nearest = _core.nearest_points(points[walls.rows], points[strays], 1)[:, 0]
        is_missed = lengths(points[walls.rows[nearest]] - points[strays]) < 1.5 * size[nearest]
        is_missed &= ~_is_flat(points[marked], points[strays])
        strays = strays[has_twin | (is_missed & (len(strays) < len(marked) / 5))]

    # Without normals, a gap shows by an interior node just in front of a facet.
    blind = np.flatnonzero(~has_normal[walls.facets].any(axis=1))
    if len(blind) == 0:
        return strays
    sizes, normals = walls.sizes[blind], walls.normals[blind]
    probes = walls.centres[blind] + 0.6 * sizes[:, None] * normals
    nearest = _core.nearest_points(points, probes, 1)[:, 0]
    heights = dots(points[nearest] - walls.centres[blind], normals)
    before_gap = walls.facets[blind[~boundary[nearest] & (heights > 0.3 * sizes)]]
    # A ligament shows by nodes that have interior ones only far off, and in opposite directions.
    own = points[walls.rows]
    is_torn = (lengths(inward_directions(own, interior)) < 0.5) & (
        distances_to(interior, own) > 1.15 * size
    )
    is_torn[is_torn] = ~_is_flat(points[marked], own[is_torn])
    ends, counts = np.unique(np.sort(walls.ridges.nodes, axis=1), axis=0, return_counts=True)
    rows = np.concatenate([before_gap.ravel(), walls.rows[is_torn], ends[counts > 1].ravel()])
    return np.union1d(strays, rows[~has_normal[rows]])


def _is_flat(marked: Floats, queries: Floats) -> Mask:
    """Return where the nearest ``marked`` nodes are one flat sheet, and so hide no gap."""
    near = marked[
        _core.nearest_points(marked, queries, min(len(marked), 10 * marked.shape[1] - 13))
    ]
    spreads = np.linalg.svd(near - near.mean(axis=1, keepdims=True), compute_uv=False)
    return spreads[:, -1] < 1e-3 * spreads[:, 0]


def distances_to(points: Floats, queries: Floats) -> Floats:
    if not len(points) or not len(queries):
        return np.full(len(queries), np.inf)
    return lengths(points[_core.nearest_points(points, queries, 1)[:, 0]] - queries)
