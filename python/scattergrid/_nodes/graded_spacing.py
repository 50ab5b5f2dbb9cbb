"""Limit the slope of a spacing that is given at scattered points."""

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

from .. import _core
from .._base import Floats, lengths

_NEIGHBORS = {2: 6, 3: 10}


class Grading:
    """Lowers values at points until they keep within a slope.

    Each becomes the length of a shortest path from a source that is linked to all by their values.
    """

    def __init__(self, points: Floats, slope: float) -> None:
        count, dim = points.shape
        near = _core.nearest_points(points, points, min(count, 2 * _NEIGHBORS[dim]))
        rises = slope * np.column_stack([lengths(points[rows] - points) for rows in near.T])
        offsets = np.append(np.arange(count + 1) * near.shape[1], near.size + count)
        links = np.append(rises, np.ones(count)), np.append(near, np.arange(count)), offsets
        self._graph = scipy.sparse.csr_matrix(links, shape=(count + 1, count + 1))

    def __call__(self, values: Floats) -> Floats:
        self._graph.data[-len(values) :] = values
        return scipy.sparse.csgraph.dijkstra(self._graph, directed=False, indices=len(values))[:-1]
