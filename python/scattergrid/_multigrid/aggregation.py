"""Levels of aggregates, for a matrix that is a network of conductances.

They take about twice the cycles of the levels in `galerkin`, and a fifth of the time to set up.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import _core
from .._base import Floats
from .cycle import Cycle, Hierarchy, Level, v_cycle
from .factors import Singular
from .null_space import coarsest_level
from .system import System


def aggregated_hierarchy(system: System, column: Floats | None) -> Hierarchy | None:
    """Return None unless the matrix is a symmetric, diagonally dominant M-matrix."""
    points, matrix = system.points, system.matrix
    if system.dim == 1 or len(points) <= _core.COARSEST:
        return None
    if not (system.symmetric and _core.is_dominant_m_matrix(matrix)):
        return None
    levels: list[Level] = []
    weights = system.row_weights(np.empty(0))
    while len(points) > _core.COARSEST:
        parts = _core.aggregate(matrix, np.ones(len(points)) if levels else weights)
        if parts is None:
            return None
        roots, relaxation, restriction, interpolation, coarser = parts
        # In a V-cycle, each further level of aggregates would slow the convergence.
        smoother = _Relaxation(relaxation)
        levels.append(
            Level(points, matrix, smoother, restriction, interpolation, is_visited_twice=True)
        )
        points, matrix = points[roots], coarser
    try:
        return _Symmetric(levels, coarsest_level(levels, points, matrix, column), weights)
    except Singular:
        return None


@dataclass(frozen=True)
class _Relaxation:
    """A symmetric Gauss-Seidel step before the coarse correction and one after."""

    sweeps: _core.Relaxation

    def presmooth(self, f: Floats) -> Floats:
        u = np.zeros(len(f))
        self.sweeps.smooth(f, u)
        return u

    def postsmooth(self, u: Floats, f: Floats) -> None:
        self.sweeps.smooth(f, u)

    def residual(self, u: Floats, f: Floats) -> Floats:
        return self.sweeps.residual(u, f)


@dataclass(frozen=True)
class _Symmetric(Hierarchy):
    weights: Floats  #: of the finest rows, which make the matrix and the cycle symmetric

    def transposed(self) -> Cycle:
        cycle = partial(v_cycle, self.levels, partial(self.coarsest.solve, transposed=True))
        return lambda f: self.weights * cycle(f / self.weights)
