"""Steps in time for ``capacity du/dt = operator u - f``.

The method is Kvaerno's ESDIRK of order 3, which is L-stable and stiffly accurate. Its third stage
is a solution of order 2, and the difference sets the step. It is applied to the heat that is
stored, the integral of the capacity over u, which so changes by just what flows in.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base import Floats, place_of
from .._discretisation import Discretisation, Solution, span_of
from .._nodes import merged
from .capacity import Capacity
from .control import StepControl
from .laws import Undefined
from .loads import Loads
from .newton import Failure, Newton, Step
from .states import State

_G = 0.43586652150845899942  # the root of 6 g^3 - 18 g^2 + 9 g - 1 that gives L-stability
#: The implicit stages: each one's time, and its weights on the rates so far and then on its own.
_ESDIRK = [
    (2 * _G, [_G, _G]),
    (1.0, [(6 * _G - 4 * _G**2 - 1) / (4 * _G), (1 - 2 * _G) / (4 * _G), _G]),
    (
        1.0,
        [
            (6 * _G - 1) / (12 * _G),
            1 / (12 * _G * (1 - 2 * _G)),
            (6 * _G * (1 - _G) - 1) / (6 * _G - 3),
            _G,
        ],
    ),
]
_EULER = [(1.0, [0.0, 1.0])]
_FARTHEST_GUESS = 4.0  # last steps, over which a guess is extrapolated
_NEWTON = 0.03  # of the accuracy: what a stage may be off by
_MOST_NEWTON = 10  # steps for a stage
_LEAST_CONTRACTION = 1e-5
_LINEAR = 1e-2  # of the accuracy: what a linear solve leaves of the change that it makes
# Of the range of u, and in depths of penetration: a jump, and a spacing, that lose a layer.
_ROUGH, _DEPTHS = 0.01, 1.5
_FROZEN = 0.3  # of the accuracy: the change in a conductivity that is not worth a new matrix


class Rate(NamedTuple):
    """Of the stored heat inside, and of the heat through each group, and then from the source."""

    inside: Floats
    flows: Floats


class Moment(NamedTuple):
    time: float
    solution: Solution
    stored: float  #: since the start
    flowed: Floats  #: likewise, as in `Rate`
    step: Step | None
    changed_at: float  #: the time of the start, or of the last sudden change in the data


def _flows(fluxes: Mapping[str, float]) -> Iterator[float]:
    for name in fluxes:
        try:
            yield fluxes[name]
        except ValueError:  # collocation knows none for a group of pinned values
            yield np.nan


class Stepper:
    def __init__(
        self,
        base: Discretisation,
        conductivity: Any,
        capacity: Any,
        fields_at: Callable[[float], tuple[Any, Any]],
        varies: bool,
        accuracy: float,
        quadrature: Callable[[str | None], Floats],
    ) -> None:
        """``fields_at`` gives f and g at a time, and ``varies`` tells whether they do."""
        self._medium = medium = base.medium()
        if (medium.inside.weights < 0).any():
            raise ValueError(
                "capacity du/dt = operator u - f runs forwards only for an operator such as "
                "Diffusion(k), and this is its negative; change its sign, and that of f"
            )
        self.newton, self._accuracy = (
            Newton(medium, conductivity, True, _FROZEN * accuracy),
            accuracy,
        )
        self._fields_at, self._varies, self._capacity = (
            fields_at,
            varies,
            Capacity(medium, capacity),
        )
        self._volumes = medium.volumes(quadrature)
        self._loads, self._loaded_at = Loads.of(medium, *fields_at(0.0), True), 0.0
        self._range, self._contraction = (np.inf, -np.inf), 1.0

    def run(
        self, initial: Any, times: Floats, stops: Floats, report: Callable[[float], Any]
    ) -> Iterator[Moment]:
        """Yield the solution at each of the times. Steps also end at the ``stops``.

        ``report`` is told the time after each step.
        """
        newton, medium = self.newton, self._medium
        state = before = newton.state_of(initial, "initial", self._loads)
        newton.losses.require_kelvin(state.u, medium.inside.points, is_given=True)
        groups = len(medium.method.problem.nodes.groups)
        rate, stored, flowed = Rate(0 * state.u, np.zeros(groups + 1)), 0.0, np.zeros(groups + 1)
        time, last, step, control = 0.0, np.inf, None, StepControl(self._accuracy, times[-1])
        self._widen(state.u)
        # The first levels choose the coarse points, and must see the conduction.
        newton.prepare(state, self._loads, self._capacity(state.u) / (times[-1] or 1.0))
        for goal in np.union1d(times, stops[stops < times[-1]]).tolist():
            while time < goal:
                end = control.next_end(time, goal)
                stages = _EULER if control.is_short else _ESDIRK
                guess = before.towards(state, 1 + min((end - time) / last, _FARTHEST_GUESS))
                try:
                    new, rates, error = self._attempt(stages, state, guess, rate, time, end)
                except (Failure, Undefined) as cause:
                    control.fail(str(cause))
                    continue
                if not control.accepts(error):
                    continue
                stored += float(self._volumes @ self._capacity.stored(state.u, new.state.u))
                flowed = flowed + (end - time) * np.dot(stages[-1][1], [own.flows for own in rates])
                before, state, rate, step = state, new.state, rates[-1], new
                last, time = end - time, end
                self._widen(state.u)
                newton.losses.require_kelvin(state.u, medium.inside.points, is_given=False)
                report(time)
            if goal in times:
                solution = step.solution if step else self._initial_solution(initial, state)
                yield Moment(goal, solution, stored, flowed, step, control.changed_at)

    def _initial_solution(self, initial: Any, state: State) -> Solution:
        """Its fluxes are those that the conditions would draw from it."""
        nodes = (method := self.newton.method).problem.nodes
        data = self.newton.data_at(state, self._loads)
        u = merged(initial, nodes.points, nodes.regions, np.arange(len(nodes)), "initial")
        solution = method.solution(state.x, data, is_centred=False)
        return solution._replace(u=np.array(u), coefficients=self._medium.coefficients(state.u))

    def warnings(self, moment: Moment) -> list[str]:
        """Test the one step of Euler's method since the last change that has the same solution."""
        assert moment.step is not None
        medium, (_, u, _) = self._medium, moment.step.state
        slope = self._capacity(u) / (moment.time - moment.changed_at)
        method, solution = self.newton.linearised(moment.step, slope)
        # That test would miss a layer that is thinner than the cells, as just after a change.
        indicator, span = method.indicator(solution), self._range[1] - self._range[0]
        near = _core.nearest_points(medium.inside.points, indicator.points, 1)[:, 0]
        depths = np.sqrt(self.newton.conductivities(u) / np.where(slope, slope, 1e-100))[near]
        errors = indicator.errors * (indicator.sizes > _DEPTHS * depths)
        if errors.max() > _ROUGH * max(span, span_of(u)):
            worst = errors.argmax()
            found: str | None = (
                f"the heat has gone only about {depths[worst]:.2g} deep at "
                f"{place_of(indicator.points[worst])}, where the spacing is "
                f"{indicator.sizes[worst]:.2g}, so the result is rough; refine the nodes there"
            )
        else:
            found = method.screen(solution)
        return method.warnings() + [f"at t = {moment.time:g}, {found}"] * bool(found)

    def _widen(self, u: Floats) -> None:
        self._range = min(self._range[0], u.min()), max(self._range[1], u.max())

    def _allowed(self, u: Floats) -> float:
        """Return the accuracy times the range of u so far, as far as rounding allows that."""
        low, high = min(self._range[0], u.min()), max(self._range[1], u.max())
        return float(max(self._accuracy * (high - low), 1e-12 * max(-low, high), 1e-300))

    def _attempt(
        self,
        stages: list[tuple[float, list[float]]],
        start: State,
        guess: State,
        rate: Rate,
        time: float,
        end: float,
    ) -> tuple[Step, list[Rate], float]:
        """Return the last stage, the rates of all, and the error over what is allowed."""
        rates, length, found = [rate], end - time, []
        for share, (*weights, own) in stages:
            known = length * np.dot(weights, [each.inside for each in rates])
            # Data that jump just at the end of a step have not yet done so.
            at = float(np.nextafter(end, -np.inf)) if share == 1 else time + share * length
            step, rate = self._stage(start.u, known, own * length, start.towards(guess, share), at)
            guess = start.towards(step.state, 1 / share)
            found.append(step.state.u)
            rates.append(rate)
        errors = np.abs(found[-1] - found[-2]) if len(found) > 1 else np.zeros(len(start.u))
        errors += self._capacity.errors(start.u, found[-1])
        return step, rates, float(errors.max()) / self._allowed(found[-1])

    def _stage(
        self, start: Floats, known: Floats, length: float, guess: State, time: float
    ) -> tuple[Step, Rate]:
        """Solve for the u whose stored heat exceeds the ``known`` by its rate times a length."""
        if self._varies and time != self._loaded_at:
            self._loads, self._loaded_at = (
                Loads.of(self._medium, *self._fields_at(time), True),
                time,
            )
        loads, newton = self._loads, self.newton
        is_linear = newton.is_linear(loads) and not self._capacity.varies

        def storing(u: Floats) -> tuple[Floats, Floats]:
            return (self._capacity.stored(start, u) - known) / length, self._capacity(u) / length

        def is_done(step: Step, before: float) -> bool:
            # A first step is judged by how fast earlier ones shrank, which is trusted less each
            # time. A peak of the capacity would not show in that.
            if before < np.inf:
                self._contraction = max(2 * step.size / (before or 1.0), _LEAST_CONTRACTION)
            else:
                self._contraction = (
                    1.0 if self._capacity.varies else min(1.0, 1.5 * self._contraction)
                )
            size = step.size * self._capacity.leverage(step.state.u)
            return is_linear or size * self._contraction <= _NEWTON * self._allowed(step.state.u)

        step = newton.solve(guess, loads, storing, is_done, _LINEAR * self._accuracy, _MOST_NEWTON)
        source, fluxes = loads.source + loads.f(step.state.u), step.solution.fluxes or {}
        flows = [*_flows(fluxes), -np.sum(self._volumes * source)]
        return step, Rate(step.source - source, np.array(flows))
