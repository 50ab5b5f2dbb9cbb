"""Carry Dirichlet data on to the corners and edges of their face that belong to another group."""

import math
from typing import Any

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Rows
from .._conditions import Boundary
from .._geometry import Walls
from .._operators import fit, tangents_of
from .facet_conditions import FacetConditions


def extend_given(
    walls: Walls, boundary: Boundary, conditions: FacetConditions, degree: int
) -> tuple[Rows, Any]:
    """Return the free nodes of Dirichlet facets, and the matrix from given values to theirs.

    Each value is extrapolated within the face, so it depends on the data alone.
    """
    count, dim = walls.points.shape
    is_fixed = np.zeros(count, dtype=bool)
    is_fixed[boundary.rows[boundary.b == 0]] = True
    facets, corners = np.nonzero(conditions.is_given[:, None] & ~is_fixed[walls.facets])
    order = np.argsort(walls.centres[facets] @ [0.38, 0.75, 0.57][:dim])
    rows, first = np.unique(walls.facets[facets, corners][order], return_index=True)
    if len(rows) == 0:
        return rows, scipy.sparse.csr_array((0, count))
    facets = facets[order[first]]
    owners, normals = np.full(count, -1), np.zeros((count, dim))
    owners[boundary.rows], normals[walls.rows] = boundary.owners, walls.mean_normals()
    sources = boundary.rows[conditions.slots[facets].max(axis=1) // boundary.depth]

    # The nearest nodes in sight that are of the same group, and on the same face.
    size = 8 * math.comb(degree + dim - 1, dim - 1) // 5
    pool = np.append(rows, np.flatnonzero(is_fixed))
    scene = _core.Scene(walls.core, walls.points[pool], walls.eyes[pool])
    found = scene.nearest(np.arange(len(rows)), 3 * size)
    near = np.column_stack([sources, pool[found]])
    usable = np.einsum("nkd,nd->nk", normals[near], normals[sources]) > 0.5
    usable &= is_fixed[near] & (owners[near] == owners[sources, None])
    usable[:, 1:] &= (found >= 0) & (near[:, 1:] != near[:, :1])
    usable[:, 0] = True
    order = np.argsort(~usable, axis=1, kind="stable")[:, :size]
    near, usable = (np.take_along_axis(array, order, axis=1) for array in (near, usable))

    offsets = (walls.points[near] - walls.points[rows, None]) * usable[:, :, None]
    local = offsets @ tangents_of(walls.normals[facets]).transpose(0, 2, 1)
    weights = fit(local / np.abs(local).max(axis=(1, 2), keepdims=True), [usable], degree)[:, 0]
    entries = weights[usable], (np.nonzero(usable)[0], near[usable])
    return rows, scipy.sparse.csr_array(entries, shape=(len(rows), count))
