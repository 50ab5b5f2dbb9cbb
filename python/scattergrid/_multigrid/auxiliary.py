"""Preconditioning by the levels of a sparser, auxiliary matrix."""

from functools import cached_property

import numpy as np

from .._base import Floats
from .galerkin import Coarsening
from .iteration import Iteration
from .solvers import LinearSolver, Multigrid
from .system import Auxiliary, System

AUXILIARY_PATIENCE = 5  #: the cycles in which its levels must gain a digit
FULL_LEVELS = "levels on the full matrix"


class AuxiliaryMultigrid(LinearSolver):
    """GCR on the full rows, with one V-cycle on the auxiliary matrix for each step.

    If that stalls, levels are built on the full matrix.
    """

    advice = "The problem may be singular or indefinite, or too anisotropic for these nodes"

    def __init__(
        self, system: System, auxiliary: Auxiliary, steps: list[Coarsening] | None
    ) -> None:
        self.system, self._auxiliary, self._count = system, auxiliary, len(auxiliary.system.scales)
        self._levels = Multigrid(auxiliary.system, steps, may_aggregate=not auxiliary.is_loose)
        self.hierarchy, self.steps = self._levels.hierarchy, self._levels.steps
        if system.column is not None and auxiliary.system.column is not None:
            self.column = system.column / np.abs(auxiliary.system.column).max()

    def _shift(self, u: Floats) -> float:
        return float(u[: self._count].mean())

    def cycle(self, residual: Floats) -> Floats:
        first, further = np.split(residual / self.system.scales, [self._count])
        values = self._levels.cycle(first * self._levels.system.scales)
        return np.append(values, further + np.append(values, 0)[self._auxiliary.leaders])

    def run(self, iteration: Iteration) -> str | None:
        if not self._auxiliary.is_poor:
            iteration.accelerate(self.cycle, AUXILIARY_PATIENCE)
        if iteration.finished:
            return None
        fallback = None if self._auxiliary.is_poor else FULL_LEVELS
        if self._full_levels is not None:
            fallback = self._full_levels.run(iteration) or fallback
        return fallback

    @cached_property
    def _full_levels(self) -> Multigrid | None:
        try:
            return Multigrid(self.system)
        except ValueError:  # its coarsest level is singular
            return None
