"""Newton's method for ``operator u = f + s(u)``, with a conductivity and wall losses that vary.

Each step solves a linear problem with the properties frozen at the last iterate. Its matrix is kept
while the steps still shrink fast, and its levels while they are near enough to precondition.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from .._base import Floats, Rows
from .._discretisation import Discretisation, Medium, Solution
from .._multigrid import LinearSolver, Stopping, linear_solver
from .laws import Law, Undefined, with_slope
from .loads import Loads, Losses
from .states import Anderson, State

#: From u inside to a further source, and its slope.
Source = Callable[[Floats], tuple[Floats, Floats]]

_SLOW = 0.05  # the ratio of two steps, from which on the wall losses are linearised again
_STALE = 3.0  # the ratio by which rows may have changed since the levels were built
# Of the range of u. After a longer step the conductivity is just frozen, which is Picard's method
# and keeps the iterates within the bounds of the data.
_FAR = 0.1
_LEAST_DAMPING = 2.0**-10
_MOST_CYCLES = 100


class Failure(Exception):
    """Newton's method cannot go on."""


class Step(NamedTuple):
    """Where a step has led."""

    state: State
    solution: Solution
    size: float  #: the largest change in u
    source: Floats  #: inside, as the step has linearised it
    is_solved: bool  #: whether its linear system was


class Newton:
    def __init__(
        self, medium: Medium, conductivity: Any, is_anchored: bool, slack: float = 0.0
    ) -> None:
        """If it ``is_anchored``, a source that varies with u may fix its level.

        A conductivity may change by the ``slack``, as a ratio, before it is frozen again.
        """
        self.medium, self.losses, self._is_anchored = medium, Losses(medium), is_anchored
        self.method, regions = medium.method, medium.method.problem.nodes.regions
        name = "the coefficient of Diffusion"
        self._conductivity = Law.of(conductivity, regions, medium.inside, name, True)
        self._transfer: Floats | None = None  # that `method` has
        self._levels: LinearSolver | None = None
        self._frozen: tuple[Rows, Floats] | None = None  # likewise the conductivity
        self._built_for, self._aim = np.empty(0), np.nan
        self._steps: Any = None  # of the levels
        self._sizes = abs(medium.mass)
        self._pick = self.method.system.selection(len(medium.inside.weights)).T.tocsr()
        self.cycles, self._slack = 0, slack

    def is_linear(self, loads: Loads) -> bool:
        return not (self._conductivity or self.losses or loads.f or loads.g)

    def state_of(self, guess: Any, name: str, loads: Loads) -> State:
        u = np.array(self.medium.sampled(guess, name))
        w = self.medium.walls_from(u) if self.losses or loads.g else np.empty(0)
        return State(self.medium.method.unknowns(guess), u, w)

    def outflow(self, loads: Loads) -> Callable[[Floats], Floats]:
        return lambda w: self.losses(w) - loads.g(w)

    def data_at(self, state: State, loads: Loads) -> Any:
        """Return the data that make up for what `method` lacks of the losses at a state."""
        if self._transfer is None:
            return loads.data
        inflow = self._transfer * state.w - self.outflow(loads)(state.w)
        return self.medium.with_inflow(loads.data, inflow)

    def solve(
        self,
        state: State,
        loads: Loads,
        source: Source | None,
        is_done: Callable[[Step, float], bool],
        tol: float,
        most_steps: int,
    ) -> Step:
        """``is_done`` is told each step and the size of the one before.

        The linear systems are solved to ``tol`` of the first residual.
        """
        mixer, sizes, last, self._aim = Anderson(), [np.inf, np.inf], state, np.nan
        for _ in range(most_steps):
            try:
                step = self._step(state, loads, source, tol, sizes)
            except Undefined as error:
                if state is last:
                    raise
                if np.abs(state.u - last.u).max() < _LEAST_DAMPING * sizes[-1]:
                    raise Failure(error) from None
                state = last.towards(state, 0.5)
                continue
            if not np.isfinite(step.size):
                raise Failure("the iterates overflow")
            if step.is_solved and is_done(step, sizes[-1]):
                return step
            # Steps that shrink fast are Newton's own, which mixing would only spoil.
            is_slow = step.size > _SLOW * sizes[-1] and bool(self._conductivity)
            last, state = state, mixer.next(state, step.state, is_slow)
            sizes.append(step.size)
        raise Failure(f"{most_steps} steps did not reach it")

    def _step(
        self, state: State, loads: Loads, source: Source | None, tol: float, sizes: list[float]
    ) -> Step:
        medium, (x, u, w) = self.medium, state
        change = self._freeze(state, loads, source is None or sizes[-1] > _SLOW * sizes[-2])
        if source is None and sizes[-1] > _FAR * np.ptp(u):
            change = None
        method, system = self.method, self.method.system
        data = self.data_at(state, loads)
        b, columns = method.right_side(data)
        columns[system.unknowns] = x
        u = columns[: len(u)].copy()
        values, slope = with_slope(loads.f, u) if loads.f else np.zeros((2, len(u)))
        if source is not None:
            more, steeper = source(u)
            values, slope = values + more, slope + steeper
        values = values + loads.source
        residual = system.matrix.residual(x, b) / system.scales + medium.mass @ values
        levels = self.levels_for(slope)

        def multiply(step: Floats) -> Floats:
            inside = self._pick @ step
            image = system.matrix.multiply(step) / system.scales - medium.mass @ (slope * inside)
            return levels.system.scales * (image if change is None else image + change @ inside)

        residual *= levels.system.scales
        size = float(np.abs(residual).max(initial=0))
        self._aim = tol * size if np.isnan(self._aim) else self._aim
        aim = float(np.clip(self._aim / (size or 1.0), tol, 0.01))
        step, outcome = levels.solve(residual, None, Stopping(aim, _MOST_CYCLES, None), multiply)
        self.cycles += outcome.cycles
        if not outcome.converged:
            self._levels = None
        solution, inside = method.solution(x + step, data, is_centred=False), self._pick @ step
        new = State(x + step, u + inside, medium.on_walls(solution) if len(w) else w)
        size = max(np.abs(a - b).max(initial=0) for a, b in zip(new[1:], state[1:], strict=True))
        return Step(new, solution, float(size), values + slope * inside, outcome.converged)

    def _freeze(self, state: State, loads: Loads, is_due: bool) -> Any:
        """Make `method` the linear problem at a state. Return what a varying conductivity adds."""
        frozen, rows = self._frozen, self._conductivity.rows
        is_due = bool(len(state.w)) and (is_due or self._transfer is None)
        if self._conductivity:
            values, slope = with_slope(self._conductivity, state.u)
            is_due |= frozen is None or np.abs(values[rows] / frozen[1] - 1).max() >= self._slack
            frozen = rows, values[rows]
        if not is_due:
            return None
        transfer = with_slope(self.outflow(loads), state.w)[1] if len(state.w) else None
        self.method = self.medium.frozen(frozen, transfer, None, self._is_anchored)
        self._frozen, self._transfer = frozen, transfer
        if frozen is None:
            return None
        a = self.conductivities(state.u)
        return self.medium.conduction_change(self.method, state.u, a, slope)

    def conductivities(self, u: Floats) -> Floats:
        found, rows = self.medium.conductivities().copy(), self._conductivity.rows
        found[rows] = self._conductivity(u)[rows]
        return found

    def prepare(self, state: State, loads: Loads, slope: Floats) -> None:
        """Build the first levels, whose coarse points all later ones take."""
        self._freeze(state, loads, True)
        self.levels_for(slope)

    def levels_for(self, slope: Floats) -> LinearSolver:
        """Return levels for the present matrix less the mass matrix times a slope."""
        medium, system = self.medium, self.method.system
        # The sizes of the rows, and of all that holds the smoothest error.
        holding = np.abs(slope) @ np.abs(medium.inside.weights)
        holding += 0.0 if self._transfer is None else np.abs(self._transfer) @ medium.walls.weights
        sizes = np.append(1 / system.scales + self._sizes @ np.abs(slope), holding or 1e-300)
        if self._levels is not None and np.abs(np.log(sizes / self._built_for)).max() < np.log(
            _STALE
        ):
            return self._levels
        if slope.any():
            mass = scipy.sparse.diags(system.scales) @ medium.mass
            change = mass @ scipy.sparse.diags(slope) @ self._pick
            system = system.minus(change, mass @ np.ones(len(slope)))
        if system.column is not None:
            raise ValueError(
                "no condition fixes the level of u, on which the properties depend; add a "
                "Dirichlet condition, or a Flux with h or radiation"
            )
        try:
            self._levels, self._built_for = linear_solver(system, self._steps), sizes
        except ValueError:
            raise Failure("the linearised problem is singular") from None
        self._steps = self._levels.steps
        return self._levels

    def linearised(self, step: Step, slope: Floats) -> tuple[Discretisation, Solution]:
        """Return a linear problem, with its levels, that has the solution of the last step.

        Its operator is less ``slope`` times u.
        """
        method, data = self.method, step.solution.data
        if slope.any() or step.source.any():
            method = self.medium.frozen(self._frozen, self._transfer, slope, False)
            data = self.medium.with_source(data, step.source - slope * step.state.u)
        method.levels = linear_solver(method.system, self._steps)
        return method, step.solution._replace(data=data)
