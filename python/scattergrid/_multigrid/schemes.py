"""How each scheme drives its levels, and what it does when they fail."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats
from .cycle import Hierarchy
from .factors import Singular
from .floating import floating_cycle
from .galerkin import Coarsening, build_hierarchy
from .iteration import Iteration, Stopping
from .result import ConvergenceError, Result
from .system import System

TOLERANCES = (0.1, 0.01, 0.001)  # of the smoother: the default, and then the fallbacks
PATIENCE = (8, 10, 30)  # the cycles in which each must gain a digit
FALLBACK = "smoother with drop tolerance {:g}"


class Scheme:
    """A system with its levels."""

    system: System
    hierarchy: Hierarchy
    steps: list[Coarsening]  #: which another operator may reuse
    column: Floats | None = None  #: borders a system that is singular by a constant
    advice: str  #: for when it does not converge

    def multiply(self, u: Floats) -> Floats:
        return self.system.matrix.multiply(u)

    def run(self, iteration: Iteration) -> str | None:
        """Drive the iteration as far as it goes, and name the fallback if one was used."""
        raise NotImplementedError

    def spacing(self) -> Floats:
        """Return the local spacing at the unknowns."""
        if self.steps:
            return self.steps[0].spacing
        points = self.system.points
        return (
            _core.coarsen(points, self.system.dim)[1] if len(points) > 1 else np.zeros(len(points))
        )

    def incompatibility(self, b: Floats, values: Floats) -> float:
        """Return the integral of the part of ``b`` that was given up, over that of ``|b|``."""
        assert self.column is not None
        weights = self.system.row_weights(self.spacing())
        size = np.abs(weights * b).sum()
        return float(min(abs(values.mean() * np.sum(weights * self.column)) / (size or 1.0), 1.0))


class PaperScheme(Scheme):
    advice = 'This scheme needs regular nodes and a degree up to 6; leave out scheme="paper"'

    def __init__(self, system: System, hierarchy: Hierarchy) -> None:
        self.system = system
        self.hierarchy = hierarchy
        self.steps = []

    def run(self, iteration: Iteration) -> None:
        iteration.repeat(self.hierarchy.cycle)


class DefaultScheme(Scheme):
    advice = (
        "The problem may be singular or indefinite, or too anisotropic for these nodes; a larger "
        "stencil_size, a lower degree or more regular nodes may help"
    )

    def __init__(
        self, system: System, steps: list[Coarsening] | None, column: Floats | None
    ) -> None:
        self.system = system
        self.steps = [] if steps is None else steps
        if column is not None:
            self.column = column / np.abs(column).max()
        # The stronger ones are made when first needed. Two threads may each make one: the same.
        self._hierarchies: dict[float, Hierarchy] = {}
        try:
            self.hierarchy = self._hierarchy(TOLERANCES[0])
        except Singular:
            raise ValueError(
                "the system is singular; see that each connected part has a boundary condition "
                "that fixes its values"
            ) from None

    def multiply(self, u: Floats) -> Floats:
        image = self.system.matrix.multiply(u)
        return image if self.column is None else image + u.mean() * self.column

    def run(self, iteration: Iteration) -> str | None:
        fallback = None
        for tolerance, patience in zip(TOLERANCES, PATIENCE, strict=True):
            try:
                hierarchy = self._hierarchy(tolerance)
            except Singular:
                continue
            if hierarchy is not self.hierarchy:
                fallback = FALLBACK.format(tolerance)
            iteration.accelerate(partial(self._cycle_on, hierarchy), patience)
            if iteration.finished or not self.steps:
                break
        return fallback

    def cycle(self, f: Floats) -> Floats:
        """Apply one V-cycle with the default smoother."""
        return self._cycle_on(self.hierarchy, f)

    def _cycle_on(self, hierarchy: Hierarchy, f: Floats) -> Floats:
        if self.column is None:
            return hierarchy.cycle(f)
        return floating_cycle(hierarchy, self.column, f)

    def _hierarchy(self, tolerance: float) -> Hierarchy:
        if tolerance not in self._hierarchies:
            self._hierarchies[tolerance] = build_hierarchy(
                self.system, self.steps, tolerance, self.column
            )
        return self._hierarchies[tolerance]


def solve(
    scheme: Scheme,
    b: Floats,
    guess: Floats | None,
    stopping: Stopping,
    finish: Callable[[Floats], dict[str, Any]],
) -> Result:
    """Solve the scheme's system. ``finish`` makes the rest of the result from the unknowns."""
    if guess is not None and scheme.column is not None:
        guess = guess - guess.mean()
    # The solution can exceed the right side by about the square of the nodes across the domain.
    count, dim = len(scheme.system.points), scheme.system.dim
    with np.errstate(over="ignore", invalid="ignore"):  # divergence is reported below
        iteration = Iteration(scheme.multiply, b, guess, stopping, growth=count ** (2 / dim))
        fallback = scheme.run(iteration)
        result = Result(
            converged=iteration.converged,
            cycles=iteration.cycles,
            residuals=np.array(iteration.residuals),
            at_rounding_floor=iteration.at_rounding_floor,
            fallback=fallback,
            **finish(iteration.u),
        )
    require_converged(result, stopping, scheme.advice)
    return result


def solve_roughly(scheme: Scheme, b: Floats) -> Floats:
    """Return the solution to a few digits, or as near as the scheme gets."""
    count, dim = len(scheme.system.points), scheme.system.dim
    with np.errstate(over="ignore", invalid="ignore"):
        stopping = Stopping(1e-2 / max(count, 10) ** (1 / dim), 60, None)
        iteration = Iteration(scheme.multiply, b, None, stopping, growth=count ** (2 / dim))
        scheme.run(iteration)
    return iteration.u


def require_converged(result: Result, stopping: Stopping, advice: str) -> None:
    if result.converged:
        return
    first, last = result.residuals[[0, -1]]
    state = (
        f"the relative residual is {last:.1e} after {result.cycles} cycles, not {stopping.tol:g}"
    )
    if not last <= first:
        raise ConvergenceError(f"the solve diverged: {state}. {advice}", result)
    if result.cycles >= stopping.max_cycles:
        raise ConvergenceError(f"the solve did not converge: {state}. Raise max_cycles", result)
    raise ConvergenceError(f"the solve stalled: {state}. {advice}", result)
