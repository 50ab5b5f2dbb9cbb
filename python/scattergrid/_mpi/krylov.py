"""PETSc's Krylov solver around the levels, with the serial solver's test of convergence."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .. import _core
from .._multigrid import Stopping, has_stalled
from . import PETSc
from .exchange import Comm, together
from .levels import AuxiliaryLevels, Levels


@contextmanager
def _with_options(options: str) -> Iterator[None]:
    """Add to PETSc's global options for a while, so that they reach no other solver."""
    database = PETSc.Options()
    before = database.getAll()
    database.insertString(options)
    try:
        yield
    finally:
        for name, value in database.getAll().items():
            if name not in before:
                database.delValue(name)
            elif value != before[name]:
                database.setValue(name, before[name])


class Krylov:
    def __init__(
        self, comm: Comm, matrix: Any, levels: Levels | AuxiliaryLevels, options: str
    ) -> None:
        self._comm, self._options = comm, options
        self.levels, self._matrix = levels, matrix
        self.ksp = ksp = PETSc.KSP().create(comm)
        ksp.setOperators(matrix)
        ksp.setType("fgmres")
        ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)  # for any method that options choose
        ksp.setTolerances(rtol=1e-10, atol=0, max_it=200)
        with _with_options(options):
            levels.install(ksp.getPC())
            ksp.setFromOptions()
            ksp.setUp()
        self.tol, _, _, self.max_cycles = ksp.getTolerances()
        monitors: list[Any] = [None]
        self._monitors = monitors  # no reference back, so that this object can be freed
        ksp.setMonitor(lambda *arguments: monitors[0] and monitors[0](*arguments))

    def improve(
        self, u: Any, b: Any, residuals: list[float], stopping: Stopping, patience: int, dim: int
    ) -> float:
        """Run until ``u`` converges, or gains less than a digit in ``patience`` cycles.

        Continues the relative ``residuals``, and returns the rounding floor of the last.
        """
        matrix, start = self._matrix, len(residuals) - 1
        residual, correction = u.duplicate(), u.duplicate()
        size = b.norm() or 1.0
        failures: list[BaseException] = []

        def monitor(ksp: Any, step: int, norm: float) -> None:
            if step == 0 or step + done < len(residuals):  # a restart reports its step again
                return
            residuals.append(norm / size)
            if has_stalled(residuals[start:], patience):
                ksp.setTolerances(max_it=step)
            try:
                if stopping.callback is not None and not failures:
                    stopping.callback(len(residuals) - 1, residuals[-1])
            except BaseException as failure:  # leaving now would strand the other ranks
                failures.append(failure)

        before = np.inf
        while True:
            matrix.mult(u, residual)
            residual.aypx(-1, b)
            now = residuals[-1] = residual.norm() / size
            floor = _core.rounding_floor(u.norm() / size, u.getSize() ** (2 / dim))
            done = len(residuals) - 1
            stalled = not now < 0.5 * before or has_stalled(residuals[start:], patience)
            if now <= max(stopping.tol, floor) or done >= stopping.max_cycles or stalled:
                return floor
            aim = min(max(stopping.tol, floor / 4, 1e-13 * now) / now, 0.5)
            self.ksp.setTolerances(rtol=aim, max_it=stopping.max_cycles - done)
            self._monitors[0] = monitor
            with _with_options(self._options):
                self.ksp.solve(residual, correction)
            self._monitors[0] = None
            with together(self._comm):
                if failures:
                    raise failures[0]
            if np.isfinite(correction.norm()):
                u.axpy(1, correction)
            before = now
