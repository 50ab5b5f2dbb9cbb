"""A user's level-set function, and the curves on which functions vanish."""

from collections.abc import Callable, Sequence
from itertools import combinations, permutations

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, depth_first_order

from .._base import Floats, Rows, as_floats
from .bounds import Bounds

_GRID_POINTS = 1 << 19
# Irrational, so that no grid point falls on a surface at a round coordinate.
_GRID_SHIFTS = np.sqrt([0.13, 0.29, 0.41])


class LevelSet:
    """A checked function of position."""

    def __init__(self, function: Callable[[Floats], ArrayLike]) -> None:
        self._function = function

    def __call__(self, points: Floats) -> Floats:
        if not len(points):
            return np.empty(0)
        values = as_floats(self._function(points.copy()), "what distance returns")
        if values.shape not in ((len(points),), (len(points), 1)):
            raise ValueError(
                f"distance must map positions of shape {points.shape} to values of shape "
                f"({len(points)},), but returned shape {values.shape}; "
                "the x coordinates are p[:, 0]"
            )
        values = values.ravel()
        if not np.isfinite(values).all():
            row = np.argmin(np.isfinite(values))
            raise ValueError(
                f"distance is {values[row]} at {points[row].tolist()}, but must be finite from low "
                "to high and a little beyond; correct the function there, or bound it with np.clip"
            )
        return values


def covering_grid(bounds: Bounds) -> Floats:
    """Return a grid that reaches just beyond a box, which may be flat, as ``(nx, ny, ..., d)``."""
    sides = np.maximum(bounds.high - bounds.low, 0.0)
    step = bounds.extent / 4096
    while np.prod(sides / step + 3) > _GRID_POINTS:
        step *= 1.05
    axes = [
        low + step * (np.arange(np.ceil(side / step + shift) + 1) - shift)
        for low, side, shift in zip(bounds.low, sides, _GRID_SHIFTS, strict=False)
    ]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def zero_crossings(grid: Floats, values: Floats) -> tuple[Floats, float]:
    """Return where values pass zero along the lines of the grid, and their largest step there."""
    found, largest = [], 0.0
    for axis in range(values.ndim):
        points, line = np.moveaxis(grid, axis, 0), np.moveaxis(values, axis, 0)
        cut = (line[:-1] < 0) != (line[1:] < 0)
        drops = line[:-1][cut] - line[1:][cut]
        part = line[:-1][cut] / drops
        found.append(points[:-1][cut] + part[:, None] * (points[1:][cut] - points[:-1][cut]))
        largest = np.abs(drops).max(initial=largest)
    return np.vstack(found), largest


def zero_segments(grid: Floats, fields: Sequence[Floats]) -> tuple[Floats, Rows]:
    """Return the vertices and ``(m, 2)`` segments of the curves where ``d - 1`` fields vanish.

    Each cell is cut into simplices, on which the fields are taken as linear. A curve enters a
    simplex by one facet and leaves by another, so unlike with cubes no case is ambiguous.
    """
    dim = grid.shape[-1]
    strides = np.cumprod([1, *grid.shape[-2:0:-1]])[::-1]
    paths = np.array([np.cumsum([0, *order]) for order in permutations(strides)])
    simplices = (cut_cells(fields)[:, None, None] + paths).reshape(-1, dim + 1)
    facets = simplices[:, list(combinations(range(dim + 1), dim))]

    # The barycentric coordinates of the zero are orthogonal to each field's values.
    values = [field.ravel()[facets] for field in fields]
    weights = np.cross(values[0], values[1]) if dim == 3 else values[0][..., ::-1] * [1, -1]
    if dim == 3:
        pierced = np.all(weights > 0, axis=-1) | np.all(weights < 0, axis=-1)
    else:
        pierced = (values[0][..., 0] < 0) != (values[0][..., 1] < 0)
    pierced &= pierced.sum(axis=1, keepdims=True) == 2
    corners, first, ends = np.unique(
        facets[pierced], axis=0, return_index=True, return_inverse=True
    )
    weights = weights[pierced][first]
    weights /= weights.sum(axis=1, keepdims=True)
    vertices = np.einsum("ij,ijk->ik", weights, grid.reshape(-1, dim)[corners])
    return vertices, ends.reshape(-1, 2)


def cut_cells(fields: Sequence[Floats]) -> Rows:
    """Return the flat index of the low corner of each cell in which every field changes sign."""
    shape = fields[0].shape
    cut = np.ones([size - 1 for size in shape], dtype=bool)
    for field in fields:
        negatives = (field < 0).astype(np.int8)
        for axis in range(len(shape)):
            line = np.moveaxis(negatives, axis, 0)
            negatives = np.moveaxis(line[:-1] + line[1:], 0, axis)
        cut &= (negatives > 0) & (negatives < 2 ** len(shape))
    return np.asarray(np.ravel_multi_index(np.nonzero(cut), shape))


def chains(count: int, segments: Rows) -> list[Rows]:
    """Return the vertices of each chain of segments in order. A loop ends where it began."""
    if not len(segments):
        return []
    ends = tuple(segments.astype(np.int32).T)
    graph = coo_array((np.ones(len(segments)), ends), shape=(count, count))
    graph = (graph + graph.T).tocsr()
    _, labels = connected_components(graph)
    degrees = np.bincount(segments.ravel(), minlength=count)
    loose_ends_first = np.argsort(degrees, kind="stable")
    starts = loose_ends_first[np.unique(labels[loose_ends_first], return_index=True)[1]]
    found = []
    for start in starts[degrees[starts] > 0]:
        order = depth_first_order(graph, start, return_predecessors=False)
        found.append(np.append(order, start) if degrees[start] == 2 else order)
    return found
