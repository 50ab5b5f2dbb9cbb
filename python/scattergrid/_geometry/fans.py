"""Tell apart the wedges of a domain that touches itself, as a chequerboard's squares do."""

import numpy as np
import scipy.sparse.csgraph

from .._base import Floats, Rows, dots, units
from .walls import area_vectors


def fans(points: Floats, facets: Rows) -> Rows:
    """Number the corners of the facets, alike where they are at one node and bound one wedge."""
    count, dim = facets.shape
    corners = np.vstack(
        [np.roll(np.arange(facets.size).reshape(count, dim), -k, 1) for k in range(dim)]
    )
    ends, far = corners[:, :-1], facets.ravel()[corners[:, -1]]
    ends = np.take_along_axis(ends, np.argsort(facets.ravel()[ends], axis=1), axis=1)
    nodes = facets.ravel()[ends]
    keys = np.unique(nodes[:, 0] * len(points) + nodes[:, -1], return_inverse=True)[1]
    at_ridge = scipy.sparse.csr_array((np.ones(len(keys)), (np.arange(len(keys)), keys)))
    pairs = (at_ridge @ at_ridge.T).tocoo()
    own, other = pairs.row[pairs.row != pairs.col], pairs.col[pairs.row != pairs.col]

    # A facet's partner is the first that it meets, when it is turned about the ridge inwards.
    along = units(points[nodes[:, -1]] - points[nodes[:, 0]])
    away = points[far] - points[nodes[:, 0]]
    away = units(away - dots(away, along)[:, None] * along)
    inward = -units(area_vectors(points, facets))[corners[:, 0] // dim]
    turns = np.arctan2(dots(away[other], inward[own]), dots(away[other], away[own]))
    order = np.lexsort(((turns - 1e-9) % (2 * np.pi), own))
    first = order[np.unique(own[order], return_index=True)[1]]
    links = ends[own[first]].ravel(), ends[other[first]].ravel()
    graph = scipy.sparse.csr_matrix((np.ones(len(links[0])), links), shape=(facets.size,) * 2)
    return scipy.sparse.csgraph.connected_components(graph, directed=False)[1].reshape(count, dim)
