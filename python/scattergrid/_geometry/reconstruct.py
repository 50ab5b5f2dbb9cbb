"""Find the facets between boundary nodes.

Each Delaunay simplex of the nodes is judged inside or outside, and the facets are where the two
meet, so they always close. Facets and gaps that are thinner than the spacing are first widened,
since their simplices would otherwise join the two sides.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy.spatial import Delaunay, QhullError

from .. import _core
from .._base import Floats, Mask, Rows, dots, lengths, units
from .bounds import Bounds
from .facets import area_vectors

#: The cosine between normals below which two nodes are on the two sides of a gap or a wall.
OPPOSED = -0.4

# In spacings.
_WIDTHS = (0.8, 0.5, 1.0, 0.65, 0.3)  # to which gaps and walls are widened, until one serves
_SHAKE = 1e-5  # breaks the ties of nodes on one plane or sphere, on which Qhull is slow

_ACROSS = -0.8  # the cosine between the two sides of what is widened
_FLAT = 0.25  # a simplex's height over the width of its largest side
_FACING = 0.5  # the cosine between a normal and the way to a circumcentre that it vouches for

#: What is inside, from the simplices, their centres, and a vote that is positive outside.
Judge = Callable[[Rows, Floats, Floats], Mask]


def reconstruct(points: Floats, sheets: Floats, judge: Judge, widen: bool = True) -> Rows:
    """Return facets as `Facets` takes them, the same ones for any order of the points.

    ``sheets`` is ``(n, k, d)``: the outward normals of the faces that each point is on, and then
    zeros. One that is shorter than 1 is less certain.
    """
    count, dim = points.shape
    best, fewest = np.empty((0, dim), dtype=np.int64), np.inf
    bounds = Bounds.around(points)
    if count <= dim or not bounds.extent > 0:
        return best
    order = np.lexsort([*sheets[:, 0].T, *points.T])
    points, sheets = points[order], sheets[order]
    scaled = (points - (bounds.low + bounds.high) / 2) / bounds.extent
    spacing = _spacing(scaled, units(sheets.sum(axis=1)))
    scaled += _SHAKE * spacing[:, None] * np.random.default_rng(0).uniform(-1, 1, points.shape)
    for width in _WIDTHS:
        moves = _widening(points / bounds.extent, sheets, spacing, width if widen else 0)
        facets = _between_sides(
            scaled + moves,
            sheets,
            lambda cells, vote: judge(order[cells], points[cells].mean(axis=1), vote),
        )
        if (faults := len(_misfits(points, sheets, facets))) < fewest:
            best, fewest = facets, faults
        if faults == 0 or not (moves.any() or (widen and width == _WIDTHS[0])):
            break
    return order[best]


def _misfits(points: Floats, sheets: Floats, facets: Rows) -> Rows:
    """Return the points that are on no facet, or on one that is unlike all their sheets."""
    normals = units(area_vectors(points, facets))
    cosines = np.einsum("fvkd,fd->fvk", sheets[facets], normals).max(axis=2)
    is_sure = np.linalg.norm(sheets[:, 0], axis=1) > 0.999
    # A node on a sharp edge may have only its mean normal, so a facet has one vote to spare.
    wrong = ((cosines < 0.3) & is_sure[facets]).sum(axis=1) > (points.shape[1] == 2)
    return np.union1d(
        facets[wrong & normals.any(axis=1)], np.setdiff1d(np.arange(len(points)), facets)
    )


def _between_sides(moved: Floats, sheets: Floats, judge: Callable[[Rows, Floats], Mask]) -> Rows:
    count, dim = moved.shape
    try:
        mesh = Delaunay(moved) if count > dim + 1 else Delaunay(moved, qhull_options="QJ")
    except QhullError:
        return np.empty((0, dim), dtype=np.int64)
    cells, neighbors = mesh.simplices.astype(np.int64), mesh.neighbors
    vote, verdict = _hear_normals(moved, sheets, cells)
    inside = judge(cells, vote)
    inside[verdict != 0] = verdict[verdict != 0] < 0
    inside = _without_specks(inside, neighbors)

    cell, corner = np.nonzero(inside[:, None] & ~np.append(inside, False)[neighbors])
    facets = cells[cell[:, None], (corner[:, None] + np.arange(1, dim + 1)) % (dim + 1)]
    apex = moved[cells[cell, corner]] - moved[facets[:, 0]]
    inward = dots(area_vectors(moved, facets), apex) > 0
    facets[inward] = facets[inward, ::-1]
    return facets


def _spacing(points: Floats, normals: Floats) -> Floats:
    """Return the mean distance to the nearest few nodes on the same side."""
    wanted = 2 * points.shape[1] - 2
    near = _core.nearest_points(points, points, min(len(points), 3 * wanted + 1))
    distances = np.linalg.norm(points[near] - points[:, None], axis=2)
    usable = (np.einsum("id,ikd->ik", normals, normals[near]) > OPPOSED) & (distances > 0)
    ranked = np.sort(np.where(usable, distances, distances.max(axis=1, keepdims=True)), axis=1)
    return ranked[:, min(1, len(points) - 2) : wanted + 1].mean(axis=1)  # the nearest may be a twin


def _widening(points: Floats, sheets: Floats, spacing: Floats, width: float) -> Floats:
    """Return moves along the normals that take opposite sheets apart."""
    owners, slots = np.nonzero(sheets.any(axis=2))
    moves = np.zeros_like(points)
    if len(owners) < 2:
        return moves
    at, normals, own = points[owners], sheets[owners, slots], spacing[owners]
    near = _core.nearest_points(at, at, min(len(at), 8 * points.shape[1] - 6))
    cosines = np.einsum("id,ikd->ik", normals, normals[near])
    offsets = at[near] - at[:, None]
    is_near = np.linalg.norm(offsets, axis=2) < 1.4 * own[:, None]
    # The mean of the two normals cancels the curvature of the sheets.
    ahead = np.einsum("ikd,ikd->ik", offsets, normals[:, None] - normals[near]) / 2 / own[:, None]
    facing = is_near & (cosines < _ACROSS) & (owners[near] != owners[:, None])
    gap = np.where(facing & (ahead > -1e-6), ahead, width).min(axis=1, initial=width)
    wall = np.where(facing & (ahead <= -1e-6), -ahead, width).min(axis=1, initial=width)
    own_moves = ((gap - wall) / 2 * own)[:, None] * normals
    # Where the two sides of a wedge meet, each is moved as far as the other.
    is_tip = (np.einsum("id,ikd->ik", normals, sheets[owners]) < OPPOSED).any(axis=1)
    own_moves[is_tip] = 0
    np.add.at(moves, owners, own_moves)
    # A node on an edge that has only its mean normal goes with the face beside it.
    sizes = np.where(is_near & (cosines > 0.3) & (cosines < 0.9), lengths(own_moves)[near], 0)
    follows = ~moves[owners].any(axis=1) & sizes.any(axis=1) & ~sheets[owners, 1:].any(axis=(1, 2))
    moves[owners[follows]] = own_moves[near[follows, sizes[follows].argmax(axis=1)]]
    return moves


def _hear_normals(points: Floats, sheets: Floats, cells: Rows) -> tuple[Floats, Floats]:
    """Return each simplex's vote, and a verdict on flat ones; both are positive for outside.

    The centre of a flat simplex on a curved wall is on the hollow side, however long and thin the
    simplex is. Its circumcentre tells to which side it belongs.
    """
    dim = points.shape[1]
    corners = points[cells]
    edges = corners[:, 1:] - corners[:, :1]
    if dim == 2:
        duals = np.stack([edges[:, 1, ::-1] * [1, -1], edges[:, 0, ::-1] * [-1, 1]], axis=1)
    else:
        duals = np.cross(np.roll(edges, -1, axis=1), np.roll(edges, -2, axis=1))
    volumes = dots(edges[:, 0], duals[:, 0])
    # The offset of the circumcentre from the first corner, times the volume.
    scaled = (
        np.einsum("ik,ikd->id", np.sum(edges**2, axis=2) / 2, duals) * np.sign(volumes)[:, None]
    )
    volumes = np.abs(volumes)
    sides = combinations(range(dim + 1), dim)
    largest = np.max([lengths(area_vectors(points, cells[:, side])) for side in sides], axis=0)
    is_flat = volumes < _FLAT * (dim - 1) * largest ** (dim / (dim - 1))

    centres, vote = corners.mean(axis=1), np.zeros(len(cells))
    ahead, behind = is_flat.copy(), is_flat.copy()
    is_real, is_convex = np.asarray(sheets.any(axis=2)), _is_convex(points, sheets)
    sure = units(sheets.reshape(-1, dim)).reshape(sheets.shape)
    for rows, corner in zip(cells.T, corners.transpose(1, 0, 2), strict=True):
        pole = units(scaled + volumes[:, None] * (corners[:, 0] - corner))
        # Inside is behind all the faces of a convex edge, or behind any of a concave one.
        for direction in (units(centres - corner), pole / 2):
            heights = np.einsum("ikd,id->ik", sheets[rows], direction)
            heights = np.where(is_real[rows], heights, heights[:, :1])
            vote += np.where(is_convex[rows], heights.max(axis=1), heights.min(axis=1))
        cosines = np.einsum("ikd,id->ik", sure[rows], pole)
        ahead &= cosines.max(axis=1) > _FACING
        behind &= cosines.min(axis=1) < -_FACING
    return vote, 1.0 * ahead - behind


def _is_convex(points: Floats, sheets: Floats) -> Mask:
    """Return where the nodes around lie more behind a point's sheets than in front of them."""
    near = _core.nearest_points(points, points, min(len(points), 5 * points.shape[1] - 5))
    offsets = points[near] - points[:, None]
    directions = units(offsets.reshape(-1, points.shape[1])).reshape(offsets.shape)
    mean = units(sheets.sum(axis=1))
    weights = np.einsum("id,ikd->ik", mean, mean[near]).clip(min=0)
    return np.einsum("id,ikd,ik->i", mean, directions, weights) <= 0


def _without_specks(inside: Mask, neighbors: Rows) -> Mask:
    """Give a simplex the side of its neighbours, if they all agree."""
    around = np.append(inside, False)[neighbors]
    if len(inside) == 1:
        return inside
    return (inside & around.any(axis=1)) | around.all(axis=1)
