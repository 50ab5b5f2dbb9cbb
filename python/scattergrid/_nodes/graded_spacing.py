"""A spacing that is given at scattered points, and changes no faster than a slope."""

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph
import scipy.spatial

from .. import _core
from .._base import Floats, get_threads, lengths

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


class GradedSpacing:
    """Between its points it is halfway from the least to the most that the slope allows."""

    def __init__(self, points: Floats, values: Floats, slope: float) -> None:
        self._tree = scipy.spatial.cKDTree(points, balanced_tree=False, compact_nodes=False)
        self._values, self._slope = values, slope
        self._count = min(len(points), _NEIGHBORS[points.shape[1]])

    def __call__(self, points: Floats) -> Floats:
        workers = get_threads() if len(points) > 2000 else 1
        distances, rows = self._tree.query(points, self._count, workers=workers)
        values, rises = self._values[rows.T], self._slope * distances.T
        most, least = (values + rises).min(axis=0), (values - rises).max(axis=0)
        # Around a very fine point the least stays level in some directions.
        return np.maximum((most + least) / 2, 0.7 * most)
