"""The V-cycle, and the parts that ours and the paper's fill it with."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from .. import _core
from .._base import Floats, to_scipy
from .factors import factorize

Cycle = Callable[[Floats], Floats]


class Smoother(Protocol):
    def presmooth(self, f: Floats) -> Floats:
        """Return a rough solution, starting from zero."""

    def postsmooth(self, u: Floats, f: Floats) -> None:
        """Improve ``u`` in place."""

    def residual(self, u: Floats, f: Floats) -> Floats:
        """Return ``f - A u``."""


@dataclass(frozen=True)
class Level:
    points: Floats
    matrix: _core.Csr
    smoother: Smoother
    restriction: _core.Csr | _core.SlicedMatrix  #: to the next coarser level
    interpolation: _core.Csr | _core.SlicedMatrix  #: from it
    is_visited_twice: bool = False  #: from the finer level, which makes a W-cycle


class CoarsestLevel:
    """A level that is solved exactly."""

    def __init__(self, points: Floats, matrix: _core.Csr) -> None:
        self.points = points
        self.matrix = matrix
        self._solve = factorize(to_scipy(matrix), is_on_line=points.shape[1] == 1)

    def solve(self, f: Floats, transposed: bool = False) -> Floats:
        return self._solve(f, transposed)


def v_cycle(
    levels: Sequence[Level], solve_exactly: Callable[[Floats], Floats], f: Floats
) -> Floats:
    """Return the approximate solution that one V-cycle makes of a zero guess."""
    if not levels:
        return solve_exactly(f)
    level, *coarser = levels
    u = level.smoother.presmooth(f)
    defect = level.restriction.multiply(level.smoother.residual(u, f))
    correction = v_cycle(coarser, solve_exactly, defect)
    if coarser and coarser[0].is_visited_twice:
        rest = coarser[0].smoother.residual(correction, defect)
        correction += v_cycle(coarser, solve_exactly, rest)
    level.interpolation.multiply_add(correction, u)
    level.smoother.postsmooth(u, f)
    return u


@dataclass(frozen=True)
class Hierarchy:
    levels: Sequence[Level]
    coarsest: CoarsestLevel

    def cycle(self, f: Floats) -> Floats:
        return v_cycle(self.levels, self.coarsest.solve, f)

    def transposed(self) -> Cycle:
        """Return the transpose of the default cycle."""
        levels = []
        for level in self.levels:
            assert isinstance(level.smoother, IncompleteLu)
            assert isinstance(level.restriction, _core.Csr)
            assert isinstance(level.interpolation, _core.Csr)
            smoother = level.smoother.transposed()
            down, up = level.interpolation.transpose(), level.restriction.transpose()
            levels.append(Level(level.points, smoother.matrix, smoother, down, up))
        return partial(v_cycle, levels, partial(self.coarsest.solve, transposed=True))

    def table(self) -> str:
        lines = ["level    unknowns       entries  per row"]
        matrices = [*(level.matrix for level in self.levels), self.coarsest.matrix]
        for number, matrix in enumerate(matrices):
            rows, entries = matrix.shape[0], len(matrix.values)
            lines.append(f"{number:5} {rows:11,} {entries:13,} {entries / max(rows, 1):8.1f}")
        return "\n".join(lines)


class GaussSeidel:
    """Two sweeps before the coarse correction and one after."""

    def __init__(self, matrix: _core.Csr) -> None:
        self._matrix = matrix

    def presmooth(self, f: Floats) -> Floats:
        u = np.zeros(len(f))
        for _ in range(2):
            _core.gauss_seidel(self._matrix, f, u)
        return u

    def postsmooth(self, u: Floats, f: Floats) -> None:
        _core.gauss_seidel(self._matrix, f, u)

    def residual(self, u: Floats, f: Floats) -> Floats:
        return self._matrix.residual(u, f)


@dataclass(frozen=True)
class IncompleteLu:
    """One step with incomplete LU factors before the coarse correction and one after."""

    matrix: _core.Csr
    factors: _core.IncompleteLu
    is_transposed: bool = False

    def presmooth(self, f: Floats) -> Floats:
        u = np.zeros(len(f))
        self._correct(f, u)
        return u

    def postsmooth(self, u: Floats, f: Floats) -> None:
        self._correct(self.residual(u, f), u)

    def residual(self, u: Floats, f: Floats) -> Floats:
        return self.matrix.residual(u, f)

    def transposed(self) -> "IncompleteLu":
        return IncompleteLu(self.matrix.transpose(), self.factors, not self.is_transposed)

    def _correct(self, residual: Floats, u: Floats) -> None:
        if self.is_transposed:
            self.factors.add_transposed_solution(residual, u)
        else:
            self.factors.add_solution(residual, u)
