"""Carry Dirichlet data on to the corners and edges of their face that belong to another group."""

import math
from itertools import product
from typing import Any

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Rows
from .._geometry import Walls
from .conditions import Boundary
from .facet_conditions import FacetConditions

_LARGEST_GAIN = 16.0  # the sum of the weights' sizes at degree 2; each further degree doubles it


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

    tangents = np.linalg.svd(walls.normals[facets, None])[2][:, 1:]
    local = np.einsum("nkd,ntd->nkt", walls.points[near] - walls.points[rows, None], tangents)
    local *= usable[:, :, None]
    local /= np.abs(local).max(axis=(1, 2), keepdims=True)
    nearness = 1 / (0.1 + np.sum(local**2, axis=2))
    weights = np.zeros(near.shape)
    weights[:, 0] = 1
    for most in range(1, degree + 1):
        powers = [p for p in product(range(most + 1), repeat=dim - 1) if sum(p) <= most]
        basis = np.stack([np.prod(local**p, axis=2) * usable for p in powers], axis=2)
        fitted = np.linalg.pinv(basis * nearness[:, :, None], 1e-9)[:, 0] * nearness
        is_exact = np.abs(np.einsum("nk,nkp->np", fitted, basis)[:, 1:]).max(axis=1) < 1e-9
        is_sound = is_exact & (np.abs(fitted).sum(axis=1) < _LARGEST_GAIN * 2.0 ** (most - 2))
        is_sound &= np.abs(fitted.sum(axis=1) - 1) < 1e-9
        weights[is_sound] = fitted[is_sound]
    entries = weights[usable], (np.nonzero(usable)[0], near[usable])
    return rows, scipy.sparse.csr_array(entries, shape=(len(rows), count))
