"""The multilevel solver for a matrix from elsewhere."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse.linalg
from numpy.typing import ArrayLike

from .. import _core
from .._base import Floats, arrays_of, as_vector, require_version
from .._collocation import StencilBasis
from .._discretisation import Solution
from .._multigrid import Multigrid, Outcome, Stopping, System
from .._nodes import Nodes
from .._operators import Cloud, Stencil
from .result import ConvergenceError, Result, result_of
from .right_sides import split_columns

_STATE_VERSION = 1


class Multilevel:
    """Solve ``A u = b`` for a scalar elliptic matrix with one unknown at each point.

    The matrix may come from RBF-FD, finite differences or finite elements, have either sign and
    any scaling of its rows, and have rows with only a diagonal for the boundary, or none. If its
    rows sum to zero, the solution is the one with mean zero. The object does not change, so
    threads may share it, and it pickles. Printing it shows its levels.

    Parameters
    ----------
    A : (N, N) sparse matrix
    points : (N, d) array_like
        In 1D, 2D or 3D. They may coincide, as those of discontinuous elements do.

    Examples
    --------
    >>> import scipy.sparse
    >>> A = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(999, 999))
    >>> levels = sg.Multilevel(A, np.arange(999.0))
    >>> round(float(levels.solve(np.ones(999)).u.max()))
    125000
    """

    def __init__(self, A: Any, points: ArrayLike) -> None:
        self._nodes = Nodes(points, ())
        self._order = _core.curve_order(self._nodes.points).astype(np.int64)
        self._set_up(*self._split(A))

    def _split(self, A: Any) -> tuple[System, Floats]:
        """Return the system, and the diagonal of each row that has nothing else, or zero."""
        matrix, count = arrays_of(A), len(self._nodes.points)
        if matrix[0] != (count, count):
            raise ValueError(
                f"A must have one row and one column for each of the {count} points, "
                f"but its shape is {matrix[0]}"
            )
        diagonals = _core.checked_lone_diagonals(matrix)
        unknowns = self._order[diagonals[self._order] == 0]
        system = System.split(matrix, unknowns, unknowns, self._nodes.points)
        return replace(system, symmetric=system.looks_symmetric()), diagonals

    def _set_up(self, system: System, diagonals: Floats, steps: Any = None) -> None:
        self._given = np.flatnonzero(diagonals)
        self._diagonals = diagonals[self._given]
        if len(system.coupling.values) == 0 and system.annihilates_constants():
            system = replace(system, column=system.strength)
        self._levels = Multigrid(system, steps)

    def with_matrix(self, A: Any) -> "Multilevel":
        """Return the solver for another matrix on the same points, reusing the coarse points."""
        other = Multilevel.__new__(Multilevel)
        other._nodes, other._order = self._nodes, self._order
        system, diagonals = self._split(A)
        same = np.array_equal(system.unknowns, self._levels.system.unknowns)
        other._set_up(system, diagonals, self._levels.steps if same else None)
        return other

    def solve(
        self,
        b: ArrayLike,
        tol: float = 1e-10,
        *,
        guess: ArrayLike | None = None,
        max_cycles: int = 200,
        callback: Callable[[int, float], Any] | None = None,
    ) -> Result:
        """Solve for ``b`` of shape ``(N,)`` or ``(N, k)``; the rest is as in `Solver.solve`."""
        stopping = Stopping(tol, max_cycles, callback)
        columns, has_columns = split_columns(b, guess)
        outcomes, solutions = zip(*(self._solve(stopping, *own) for own in columns), strict=True)
        return self._result(outcomes, solutions, has_columns)

    def _solve(
        self, stopping: Stopping, b: ArrayLike, guess: ArrayLike | None
    ) -> tuple[Outcome, Solution]:
        levels, count = self._levels, len(self._nodes)
        u, right_side = self._eliminate(as_vector(b, count, "b"))
        start = None if guess is None else as_vector(guess, count, "guess")[levels.system.unknowns]
        x, outcome = levels.solve(right_side, start, stopping)
        u[levels.system.unknowns] = x if levels.column is None else x - x.mean()
        failure = outcome.failure(stopping, levels.advice)
        if not failure and outcome.incompatibility > max(100 * stopping.tol, 1e-9):
            failure = (
                f"A is singular, since its rows sum to zero, and b is outside its range by "
                f"{outcome.incompatibility:.1e} of its size; add a boundary condition, or correct b"
            )
        if failure:
            outcome = replace(outcome, converged=False)
            raise ConvergenceError(failure, self._result([outcome], [Solution(u, u)], False))
        return outcome, Solution(u, u)

    def _result(
        self, outcomes: Sequence[Outcome], solutions: Sequence[Solution], has_columns: bool
    ) -> Result:
        basis = StencilBasis(Cloud(self._nodes.points, Stencil(4)))
        return result_of(outcomes, solutions, has_columns, basis, self._nodes)

    def aspreconditioner(self) -> scipy.sparse.linalg.LinearOperator:
        """Return one V-cycle as an approximate inverse of ``A``, for SciPy's Krylov solvers."""
        system, hierarchy, count = (
            self._levels.system,
            self._levels.hierarchy,
            len(self._nodes.points),
        )
        transposes = cache(lambda: (hierarchy.transposed(), system.coupling.transpose()))

        def apply(b: Floats) -> Floats:
            u, right_side = self._eliminate(np.ravel(b))
            u[system.unknowns] = hierarchy.cycle(right_side)
            return u

        def apply_transposed(b: Floats) -> Floats:
            b, (cycle, coupling) = np.ravel(b), transposes()
            values = cycle(b[system.unknowns])
            u = coupling.residual(values, b)
            u[self._given] /= self._diagonals
            u[system.unknowns] = values * system.scales
            return u

        return scipy.sparse.linalg.LinearOperator(
            (count, count), apply, apply_transposed, dtype=np.float64
        )

    def _eliminate(self, b: Floats) -> tuple[Floats, Floats]:
        """Return a vector with the values that ``b`` gives outright, and the others' right side."""
        system = self._levels.system
        u = np.zeros(len(self._nodes.points))
        u[self._given] = b[self._given] / self._diagonals
        return u, system.right_side(b[system.unknowns], u)

    def __repr__(self) -> str:
        return f"Multilevel on {len(self._nodes.points):,} points\n{self._levels.hierarchy.table()}"

    def __getstate__(self) -> dict[str, Any]:
        diagonals = np.zeros(len(self._nodes.points))
        diagonals[self._given] = self._diagonals
        system = self._levels.system.state()
        return {
            "version": _STATE_VERSION,
            "points": self._nodes.points,
            "diagonals": diagonals,
            **system,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        require_version(state, _STATE_VERSION, "Multilevel")
        self._nodes = Nodes(state["points"], ())
        self._order = _core.curve_order(self._nodes.points).astype(np.int64)
        self._set_up(System.restore(state, self._nodes.points), state["diagonals"])
