"""The levels of the paper's scheme, its Algorithm 4: injection, and operators made afresh."""

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Rows, arrays_of, from_scipy, to_scipy
from .._multigrid import CoarsestLevel, GaussSeidel, Hierarchy, Level, System
from .._operators import Stencil
from .._points import subsample
from .problem import Problem

_INTERPOLATION = Stencil(degree=0, size=5, phs=1)


def build_paper_hierarchy(problem: Problem, min_boundary: int) -> tuple[System, Hierarchy]:
    """Return the finest level's system, and all levels."""
    points, boundary, stencil = problem.nodes.points, problem.nodes.boundary, problem.stencil

    def discretize(rows: Rows) -> tuple[System, Rows]:
        # Gauss-Seidel converges well only if it visits the nodes in sweep order.
        inside = np.flatnonzero(~boundary[rows])
        inside = inside[_core.sweep_order(points[rows[inside]])]
        terms = problem.terms_at(rows[inside])
        (matrix,) = stencil.matrices(points[rows], points[rows[inside]], [terms])
        return System.split(arrays_of(matrix), np.arange(len(inside)), inside, points[rows]), rows[
            inside
        ]

    fewest = max(stencil.nodes(points.shape[1]), _INTERPOLATION.size)
    rows = np.arange(len(points))
    finest, unknowns = discretize(rows)
    fine = finest
    levels: list[Level] = []
    while True:
        kept = rows[subsample(points[rows], boundary=boundary[rows])]
        rim = np.count_nonzero(boundary[kept])
        if rim < min_boundary or rim == len(kept) or not fewest <= len(kept) < 0.9 * len(rows):
            return finest, Hierarchy(levels, CoarsestLevel(fine.points, fine.matrix))
        coarse, coarse_unknowns = discretize(kept)
        places = np.empty(len(points), dtype=np.int64)
        places[unknowns] = np.arange(len(unknowns))
        # Corrections vanish on the boundary, so its columns are left out.
        weights = to_scipy(_INTERPOLATION.interpolation(points[kept], fine.points))
        interpolation = from_scipy(weights[:, coarse.unknowns])
        injection = _injection(fine, coarse, places[coarse_unknowns])
        smoother = GaussSeidel(fine.matrix)
        levels.append(Level(fine.points, fine.matrix, smoother, injection, interpolation))
        rows, fine, unknowns = kept, coarse, coarse_unknowns


def _injection(fine: System, coarse: System, places: Rows) -> _core.Csr:
    """Copy the residuals at ``places``, from one level's row scaling into the other's."""
    arrays = coarse.scales / fine.scales[places], places, np.arange(len(places) + 1)
    return from_scipy(scipy.sparse.csr_array(arrays, shape=(len(places), len(fine.scales))))
