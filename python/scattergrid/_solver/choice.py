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
    groups = [rows for rows in nodes.groups.values() if len(rows)]
    if len(groups) > 1 or len(nodes.regions) > 1 or not is_laplacian(operator, dim):
        return False
    rim, interior = nodes.points[nodes.boundary], nodes.points[~nodes.boundary]
    if len(interior) < len(rim) or len(rim) < _NEIGHBORS[dim]:
        return False
    normals = nodes._outward_normals()[nodes.boundary]
    near = _core.nearest_points(rim, rim, _NEIGHBORS[dim]).T
    reach = np.max([lengths(rim[rows] - rim) for rows in near], axis=0)
    depths = lengths(interior[_core.nearest_points(interior, rim, 1)[:, 0]] - rim)
    is_even = all((dots(normals, normals[rows]) > _LEAST_COSINE).all() for rows in near)
    return is_even and bool((depths < reach).all()) and nodes._follows_features
