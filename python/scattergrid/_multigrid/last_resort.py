"""The solver of a discretisation's system: its levels, and LU factors if those stall."""

from collections.abc import Callable
from functools import cached_property

from .._base import Floats, to_scipy
from .auxiliary import AUXILIARY_PATIENCE, AuxiliaryMultigrid
from .factors import Singular, factorize
from .galerkin import Coarsening
from .iteration import Iteration
from .solvers import LinearSolver, Multigrid
from .system import System

LU_FACTORS = "LU factors"
# By dimension: the unknowns whose LU factors take about ten seconds. A line has them anyway.
_MOST_FACTORED = {1: 0, 2: 150_000, 3: 8000}


def linear_solver(system: System, steps: list[Coarsening] | None = None) -> LinearSolver:
    """Build the levels of a system. ``steps`` are those of a similar one."""
    if system.auxiliary is None:
        return _Plain(system, steps)
    return _Auxiliary(system, system.auxiliary, steps)


class _OrFactored(LinearSolver):
    """Comes before another solver among the bases of a class."""

    def run(self, iteration: Iteration) -> str | None:
        if vars(self).get("_factors") is None:  # or else the levels have stalled before
            fallback = super().run(iteration)
            if iteration.finished or self._factors is None:
                return fallback
        assert self._factors is not None
        iteration.accelerate(self._factors, AUXILIARY_PATIENCE)
        return LU_FACTORS

    @cached_property
    def _factors(self) -> Callable[[Floats], Floats] | None:
        if len(self.system.scales) > _MOST_FACTORED[self.system.dim] or self.column is not None:
            return None
        try:
            solve = factorize(to_scipy(self.system.matrix), is_on_line=False)
        except Singular:
            return None
        return lambda residual: solve(residual, False)


class _Plain(_OrFactored, Multigrid):
    pass


class _Auxiliary(_OrFactored, AuxiliaryMultigrid):
    pass
