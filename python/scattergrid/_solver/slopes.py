"""Rows on first derivatives alone: on an axis, and at the interfaces of a line.

On an axis the diffusion vanishes. What is left of the equation holds there if it has a slope across
the axis, as with ``Diffusion(r)``. Otherwise the solution is level, which keeps it bounded.
"""

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, Rows, dots, lengths, to_scipy, units
from .._operators import partial
from .balance import sparse
from .problem import Problem
from .volumes import Equations

_SLOPED = 0.3  # of the slope that takes the diffusion to its value at the nearest inner node


def slope_rows(problem: Problem, normals: Floats, rows: Rows) -> Equations:
    """``rows`` are all the copies of some nodes. ``normals`` are the boundary nodes'."""
    points, walls, boundary = problem.nodes.points, problem.nodes._walls(), problem.boundary
    count, dim = points.shape
    normals, tensors = normals[np.searchsorted(boundary.rows, rows)], problem.conductivities(rows)
    on_axis = ~np.any(tensors, axis=(1, 2))
    directions = -problem.sign * np.einsum("nij,nj->ni", tensors, normals)
    sources, own = np.zeros(len(rows)), np.zeros(len(rows))
    if on_axis.any():
        if walls is not None:  # at the end of the axis, the normal is that of its facets
            sizes = np.abs(problem.conductivities(walls.rows)).sum(axis=(1, 2))
            is_axis = sizes[walls.places].sum(axis=1) == 0
            across = units(walls.at_nodes(walls.normals * is_axis[:, None]))
            across = across[np.searchsorted(walls.rows, rows).clip(max=len(across) - 1)]
            normals = np.where((across.any(axis=1) & walls.holds(rows))[:, None], across, normals)
        inner = np.flatnonzero(~problem.nodes.boundary)
        inner = inner[_core.nearest_points(points[inner], points[rows], 1)[:, 0]]
        rise = np.einsum("nii->n", problem.conductivities(inner)) / dim * problem.factors_at(inner)
        terms = problem.terms_at(rows)
        speeds = np.column_stack(
            [terms.get(partial(k), 0.0) * np.ones(len(rows)) for k in range(dim)]
        )
        holds = on_axis & (
            -problem.sign * dots(speeds, normals) * lengths(points[inner] - points[rows])
            > _SLOPED * rise
        )
        directions[on_axis] = np.where(holds[:, None], speeds, -problem.sign * normals)[on_axis]
        sources, own = 1.0 * holds, terms.get(partial(), 0.0) * holds

    each, shape = np.arange(len(rows)), (len(rows), count)
    matrix = sparse(own, each, rows, shape=shape)
    for parts, along in zip(
        directions.T, problem.stencil.gradient(points, points[rows], walls, rows), strict=True
    ):
        matrix = matrix + scipy.sparse.diags(parts) @ to_scipy(along)
    nodes, places = np.unique(problem.origins()[rows], return_inverse=True)
    join = sparse(np.ones(len(rows)), places, each, shape=(len(nodes), len(rows)))
    data = scipy.sparse.csr_array((len(nodes), len(boundary.rows) * boundary.depth))
    degrees = np.full(len(nodes), problem.stencil.degree)
    source = join @ sparse(sources, each, rows, shape=shape)
    return Equations(nodes, join @ matrix, data, source, np.zeros(len(nodes)), degrees)
