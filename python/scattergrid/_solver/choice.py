"""The rule by which the default chooses a discretisation."""

import numpy as np

from .. import _core
from .._base import dots, lengths
from .._nodes import Nodes, SurfaceNodes
from .._operators import Operator, is_laplacian

# A boundary is resolved if its normal turns by less than 45 degrees within half of a stencil.
_NEIGHBORS = {2: 7, 3: 19}
_LEAST_COSINE = 0.7


def has_cells(nodes: Nodes) -> bool:
    """Return whether the conservative scheme can be used."""
    if isinstance(nodes, SurfaceNodes):
        return False
    return nodes._has_exact_boundary or nodes._walls() is not None


def suits_collocation(nodes: Nodes, operator: Operator) -> bool:
    """Return whether the problem is the paper's: a Laplacian in one smooth, resolved wall."""
    dim = nodes.points.shape[1]
    if len(nodes.groups) > 1 or len(nodes.regions) > 1 or not is_laplacian(operator, dim):
        return False
    rim, interior = nodes.points[nodes.boundary], nodes.points[~nodes.boundary]
    if len(interior) < len(rim) or len(rim) < _NEIGHBORS[dim]:
        return False
    normals = nodes._outward_normals()[nodes.boundary]
    near = _core.nearest_points(rim, rim, _NEIGHBORS[dim]).T
    reach = np.max([lengths(rim[rows] - rim) for rows in near], axis=0)
    depths = lengths(interior[_core.nearest_points(interior, rim, 1)[:, 0]] - rim)
    is_even = all((dots(normals, normals[rows]) > _LEAST_COSINE).all() for rows in near)
    if not is_even or not (depths < reach).all():
        return False
    # Nodes that were placed with no regard to the shape's features have no facets between them.
    return not nodes._has_exact_boundary or nodes._given_facets().outer is not None
