"""A system with its levels: how they are cycled, and what is done when they fail."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import _core
from .._base import Floats
from .aggregation import aggregated_hierarchy
from .cycle import Hierarchy
from .factors import Singular
from .galerkin import Coarsening, build_hierarchy
from .iteration import Iteration, Outcome, Stopping
from .null_space import bordered_cycle
from .system import System

FALLBACK = "smoother with drop tolerance {:g}"
# A rough solve is for an error, whose first digit is all that counts. A smooth right side gives a
# solution that is larger by the nodes across the domain, and the tolerance is divided by those.
_ROUGH_TOL, _ROUGH_CYCLES = 1e-2, 60


class LinearSolver:
    system: System
    hierarchy: Hierarchy
    steps: list[Coarsening]  #: which a similar matrix may reuse
    column: Floats | None = None  #: the system's, as the iteration has it
    advice: str  #: for when it does not converge
    bends = False  #: as in `Iteration`

    def solve(
        self,
        b: Floats,
        guess: Floats | None,
        stopping: Stopping,
        multiply: Callable[[Floats], Floats] | None = None,
    ) -> tuple[Floats, Outcome]:
        """Return the unknowns, as far as they were found. ``multiply`` is by a similar matrix."""
        if guess is not None and self.column is not None:
            guess = guess - guess.mean()
        # The solution can exceed the right side by about the square of the nodes across the domain.
        growth = len(b) ** (2 / self.system.dim)
        with np.errstate(over="ignore", invalid="ignore"):  # the outcome tells of divergence
            iteration = Iteration(multiply or self.multiply, b, guess, stopping, growth, self.bends)
            fallback, x = self.run(iteration), iteration.u
            lost = 0.0 if self.column is None else self.incompatibility(b, x)
        history = iteration.converged, iteration.cycles, np.array(iteration.residuals)
        return x, Outcome(*history, iteration.at_rounding_floor, fallback, lost)

    def solve_roughly(self, b: Floats) -> Floats:
        """Return the solution to a few digits, or as near as the levels get."""
        tol = _ROUGH_TOL / max(len(b), 10) ** (1 / self.system.dim)
        return self.solve(b, None, Stopping(tol, _ROUGH_CYCLES, None))[0]

    def multiply(self, u: Floats) -> Floats:
        image = self.system.matrix.multiply(u)
        return image if self.column is None else image + self._shift(u) * self.column

    def _shift(self, u: Floats) -> float:
        """Return the multiple of the column that a vector of the iteration carries."""
        return float(u.mean())

    def run(self, iteration: Iteration) -> str | None:
        """Drive the iteration as far as it goes, and name the fallback if one was used."""
        raise NotImplementedError

    def spacing(self) -> Floats:
        """Return the local spacing at the unknowns."""
        points = self.system.points
        if self.steps and len(self.steps[0].spacing) == len(points):
            return self.steps[0].spacing
        return (
            _core.coarsen(points, self.system.dim)[1] if len(points) > 1 else np.zeros(len(points))
        )

    def incompatibility(self, b: Floats, x: Floats) -> float:
        """Return the integral of the part of ``b`` that was given up, over that of ``|b|``."""
        assert self.column is not None
        weights = self.system.row_weights(self.spacing())
        lost = self._shift(x) * np.sum(weights * self.column)
        return float(min(abs(lost) / (np.abs(weights * b).sum() or 1.0), 1.0))


class PaperMultigrid(LinearSolver):
    """Bare cycles, on levels that the caller has made."""

    advice = 'This scheme needs regular nodes and a degree up to 6; leave out scheme="paper"'

    def __init__(self, system: System, hierarchy: Hierarchy) -> None:
        self.system, self.hierarchy, self.steps = system, hierarchy, []

    def run(self, iteration: Iteration) -> None:
        iteration.repeat(self.hierarchy.cycle)


class Multigrid(LinearSolver):
    """GCR around a V-cycle on Galerkin levels, whose smoother gets stronger if they stall.

    Levels of aggregates come before those, if the matrix allows.
    """

    advice = (
        "The problem may be singular or indefinite, or too anisotropic for these nodes; a larger "
        "stencil_size, a lower degree or more regular nodes may help"
    )

    def __init__(
        self, system: System, steps: list[Coarsening] | None = None, may_aggregate: bool = True
    ) -> None:
        self.system, self.steps = system, [] if steps is None else steps
        if system.column is not None:
            self.column = system.column / np.abs(system.column).max()
        # The stronger ones are made when first needed. Two threads may each make one: the same.
        self._hierarchies: dict[float, Hierarchy] = {}
        self._aggregates = aggregated_hierarchy(system, self.column) if may_aggregate else None
        try:
            self.hierarchy = self._aggregates or self._hierarchy(_core.DROP_TOLERANCES[0])
        except Singular:
            raise ValueError(
                "the system is singular; see that each connected part has a boundary condition "
                "that fixes its values"
            ) from None

    def run(self, iteration: Iteration) -> str | None:
        fallback = None
        if self._aggregates is not None:
            iteration.accelerate(self.cycle, _core.PATIENCE[0])
            if iteration.finished:
                return None
        for tolerance, patience in zip(_core.DROP_TOLERANCES, _core.PATIENCE, strict=True):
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
        return bordered_cycle(hierarchy, self.column, f)

    def _hierarchy(self, tolerance: float) -> Hierarchy:
        if tolerance not in self._hierarchies:
            self._hierarchies[tolerance] = build_hierarchy(
                self.system, self.steps, tolerance, self.column
            )
        return self._hierarchies[tolerance]
