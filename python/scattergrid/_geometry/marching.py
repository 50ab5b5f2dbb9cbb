"""Tessellate the zero set of a function by marching simplices, on a grid that fits it."""

from functools import cache, partial
from itertools import permutations

import numpy as np

from .._base import Floats, Mask, Rows, dots, lengths, units
from .bounds import Bounds
from .faces import ZeroSet
from .facets import area_vectors
from .level_set import chains, cut_cells
from .simplices import edge_vectors, norms, overlapping
from .tessellation import Tessellation, TrueFaces
from .unit_rounds import TURN

# Of the box's sides, by which the grid reaches beyond it. They are irrational and all differ, so
# that no grid point falls on a surface at a round coordinate.
_MARGINS = np.sqrt([[1.1, 1.3, 1.7], [1.9, 2.3, 2.9]]) / 100
_LID = 1e-3  # of the sides: how far beyond the grid the surface is closed
_CELLS = {2: (64, 256), 3: (3, 40)}  # along an axis, at least and at most, unless a piece is missed
_CELL_TURN = {2: 0.1, 3: 0.25}  # radians; in 2D bisection is a safe and cheaper way to go on
_CURVATURE_SAMPLES = 512
_CURVATURE_STEP = 0.01  # of a side; long enough for some of the samples to cross a crease
_MISSED = 0.15  # of a cell: a point of the surface that is farther from all facets was missed
_BISECTIONS, _SECANTS = 10, 4  # which between them find a simple root to rounding
_CREASE_SAGITTA = {2: 1e-9, 3: 3e-4}  # of the size: where the rounding off of a crease stops
_TURN_ROUNDS = {2: 32, 3: 4}
_IRREGULAR = 1.5  # the longest edges may turn by so much more than those of a regular mesh
_CREASE = 0.7  # the change of the normal over a facet, which no resolved smooth face has
_OPPOSED = 1.9  # such a change is between normals that are over 140 degrees apart
_STEEPEST = 0.3  # a cosine, which bounds a step along a line that grazes the surface


def tessellate_zero_set(surface: ZeroSet, box: Bounds) -> tuple[Tessellation, Floats] | None:
    """Return a closed surface around where the function is negative, or None if it is nowhere.

    It is closed by lids beyond the box, whose face is -1. In 2D each loop's segments are in order.
    With it comes the curvature at each of its roots.
    """
    dim, sides = len(box.low), box.high - box.low
    grid = Bounds(box.low - _MARGINS[0, :dim] * sides, box.high + _MARGINS[1, :dim] * sides)
    known, finest, _ = surface.crossings
    known = _thinned(known[box.holds(known)], 3 * finest)
    counts = _cell_counts(surface, known, sides)
    while True:
        vertices, facets, is_lid = _march(surface, grid, counts)
        normals = surface.measure(np.clip(vertices, *grid))[1][facets]
        turns, cell = _turns(normals) * ~is_lid, sides / counts
        # Creases are cut off at any fineness, and may be why the cells are as many as they get.
        # But opposed normals are on the rim of a false hole, in a wall that is thinner than a cell.
        is_finest = counts.max() >= _CELLS[dim][1]
        is_resolved = turns.max(initial=0.0) < (_OPPOSED if is_finest else _CREASE)
        reach, is_coarse = 1.0 if is_finest else _MISSED, cell > finest
        if not is_coarse.any() or (
            is_resolved and _passes_through(vertices / cell, facets[~is_lid], known / cell, reach)
        ):
            break
        counts = np.where(is_coarse, np.minimum(2 * counts, sides // finest + 1), counts).astype(
            int
        )
    if not len(facets):
        return None
    is_creased = (turns > _CREASE) & (dim == 3)  # in 2D, nearest points close in on a corner
    across = units(normals.max(axis=1) + normals.min(axis=1)) * is_creased[:, None]
    truth = TrueFaces(partial(_measure, surface, grid, across), -is_lid.astype(np.int64), ~is_lid)
    mesh = Tessellation.of(vertices, facets, truth)
    least = max(_CREASE_SAGITTA[dim] * box.extent, 16 * box.tolerance)
    # An arc that turns by t at the curvature k has the sagitta t**2 / (8 k), even across a tube.
    curvatures = _turns(normals) ** 2 / (8 * np.maximum(mesh.sagittas, box.tolerance))
    for _ in range(_TURN_ROUNDS[dim]):
        is_coarse = (_turns(normals) > _IRREGULAR * TURN[dim]) & (mesh.sagittas > least)
        if not is_coarse.any():
            break
        mesh = mesh.refined(np.where(is_coarse, 0.0, np.inf), levels=1)
        normals = surface.measure(np.clip(mesh.vertices, *grid))[1][mesh.facets]
    return mesh, curvatures


def _turns(normals: Floats) -> Floats:
    """Return the largest change, in about radians, between the normals at each facet's corners."""
    return np.asarray(norms(edge_vectors(normals)).max(axis=1))


def _thinned(points: Floats, step: float) -> Floats:
    """Return one of the points in each cell of a grid, so that no separate piece goes without."""
    cells = ((points - points.min(axis=0, initial=np.inf)) / step).astype(np.int64)
    keys = cells @ (1 << 20 * np.arange(points.shape[1]))
    return points[np.unique(keys, return_index=True)[1]]


def _measure(
    surface: ZeroSet, grid: Bounds, across: Floats, facets: Rows, points: Floats
) -> tuple[Floats, Floats]:
    """On facets that cut off a crease, distances are along one direction ``across`` it.

    The nearest points would be on either side of the crease, and fold the pieces over.
    """
    distances, normals = surface.measure(np.clip(points, *grid))  # it need not be defined beyond
    rows = np.flatnonzero(across[facets].any(axis=1))
    distances[rows] /= np.maximum(dots(normals[rows], across[facets[rows]]), _STEEPEST)
    normals[rows] = across[facets[rows]]
    return distances, normals


def _cell_counts(surface: ZeroSet, known: Floats, sides: Floats) -> Rows:
    """Return how many cells each axis needs, by how fast the normal turns along it."""
    dim = len(sides)
    points, turns = known[:: len(known) // _CURVATURE_SAMPLES + 1], np.zeros(dim)
    if len(points):
        normals = surface.measure(points)[1]
        for axis, step in enumerate(np.diag(_CURVATURE_STEP * sides)):
            changes = lengths(surface.measure(points + step)[1] - normals)
            turns[axis] = np.quantile(changes, 0.98) / _CURVATURE_STEP
    return np.clip(np.ceil(turns / _CELL_TURN[dim]), *_CELLS[dim]).astype(np.int64)


def _passes_through(vertices: Floats, facets: Rows, known: Floats, reach: float) -> bool:
    """Return whether the facets come within reach of all the known points."""
    near, rows = overlapping(vertices[facets], reach, known[:, None])
    normals = units(area_vectors(vertices, facets))[near]
    is_close = np.abs(dots(known[rows] - vertices[facets[near, 0]], normals)) < reach
    return bool(np.bincount(rows[is_close], minlength=len(known)).all())


def _march(surface: ZeroSet, grid: Bounds, counts: Rows) -> tuple[Floats, Rows, Mask]:
    """Return vertices, facets and which of those are lids.

    Each vertex is the function's root on an edge of the grid, so facets stay within their simplices
    and cannot cross.
    """
    dim, lid = len(counts), _LID * (grid.high - grid.low)
    axes = [
        np.r_[low - gap, np.linspace(low, high, count + 1), high + gap]
        for low, high, gap, count in zip(*grid, lid, counts, strict=True)
    ]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    inner, values = (slice(1, -1),) * dim, np.full(points.shape[:-1], np.inf)
    values[inner] = surface.level(points[inner].reshape(-1, dim)).reshape(counts + 1)

    # Kuhn's simplices, each a path along the edges of a cell, and all turned the same way.
    strides = np.array(values.strides) // values.itemsize
    paths = np.array([np.cumsum([0, *strides[list(order)]]) for order in permutations(range(dim))])
    is_odd = np.linalg.det(np.eye(dim)[list(permutations(range(dim)))]) < 0
    paths[is_odd, :2] = paths[is_odd, 1::-1]
    simplices = (cut_cells([values])[:, None, None] + paths).reshape(-1, dim + 1)
    points, levels = points.reshape(-1, dim), values.ravel()
    cases = (levels[simplices] < 0) @ (1 << np.arange(dim + 1))
    pierced = np.vstack([simplices[cases == case][:, edges] for case, edges in _cases(dim)])
    keys, rows = np.unique((pierced[..., 0] << 32) + pierced[..., 1], return_inverse=True)
    facets, inside, outside = rows.reshape(-1, dim), keys >> 32, keys & 0xFFFFFFFF

    vertices, is_beyond = (points[inside] + points[outside]) / 2, np.isinf(levels[outside])
    ends = np.stack([inside[~is_beyond], outside[~is_beyond]])
    vertices[~is_beyond] = _roots(surface, points[ends], levels[ends])
    if dim == 2 and len(facets):
        leaving = np.argsort(facets[:, 0])
        loops = chains(len(vertices), facets)
        forward = [loop if facets[leaving[loop[0]], 1] == loop[1] else loop[::-1] for loop in loops]
        facets = facets[leaving[np.concatenate([loop[:-1] for loop in forward])]]
    return vertices, facets, is_beyond[facets].any(axis=1)


@cache
def _cases(dim: int) -> list[tuple[int, Rows]]:
    """Return each facet of each set of negative corners, as edges from inside to outside."""
    corners, found = np.vstack([np.zeros(dim), np.eye(dim)]), []
    for case in range(1, 2 ** (dim + 1) - 1):
        inside = [k for k in range(dim + 1) if case >> k & 1]
        edges = np.array([(k, j) for k in inside for j in range(dim + 1) if j not in inside])
        for facet in [edges] if len(edges) == dim else [edges[[0, 1, 3]], edges[[0, 3, 2]]]:
            normal = area_vectors(corners[facet].mean(axis=1), np.arange(dim)[None])[0]
            is_outward = normal @ (corners[facet[0, 1]] - corners[facet[0, 0]]) > 0
            found.append((case, facet if is_outward else facet[::-1]))
    return found


def _roots(surface: ZeroSet, ends: Floats, values: Floats) -> Floats:
    """Return the roots between ``ends[0]``, where the values are negative, and ``ends[1]``."""
    rows = np.arange(ends.shape[1])
    for step in range(_BISECTIONS + _SECANTS):
        shares = 0.5 if step < _BISECTIONS else (values[0] / (values[0] - values[1]))[:, None]
        points = ends[0] + shares * (ends[1] - ends[0])
        found = surface.level(points)
        side = (found >= 0).astype(np.int64)
        ends[side, rows], values[side, rows] = points, found
    return np.asarray(points)
