"""The ``time`` of a problem file, and its solve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import as_integer, as_number
from .._discretisation import Problem
from .._nodes import Nodes, merged
from .._operators import form_of
from .._solver import Options, Result
from .._transient import Series, Transient, checked_times
from .conditions import Posed
from .equation import Equation, by_region
from .formula import as_formula
from .settings import Section
from .terminal import Progress, say

_MOST_RESULTS = 100_000


class Marched(NamedTuple):
    result: Result  #: the last
    scheme: str
    steps: int
    span: float  #: of u, over the start and all results
    is_interrupted: bool


class Timing:
    def __init__(self, problem: Section) -> None:
        section = problem.section("time", ["times", "end", "count", "initial", "accuracy"])
        if ("times" in section) == ("end" in section) or {
            "times",
            "count",
        } <= section.values.keys():
            raise ValueError("time needs either times = [1, 10, 60], or an end and perhaps a count")
        if "times" in section:
            self.times = checked_times(section.need("times", list), "time.times")
        else:
            end = as_number(section.need("end", float), "time.end", above=0)
            count = as_integer(section.get("count", 10, int), "time.count", 1, _MOST_RESULTS)
            self.times = np.linspace(0, end, count + 1)
        self.initial = by_region(section.need("initial"), "time.initial", as_formula)
        self.accuracy = section.get("accuracy", 1e-4, float)


def march(
    nodes: Nodes,
    posed: Posed,
    equation: Equation,
    timing: Timing,
    series: Sequence[Series],
    progress: Progress,
) -> Marched:
    """If it is interrupted, return the last result so far."""
    dim, end, steps = nodes.points.shape[1], float(timing.times[-1]), 0
    run = Transient(
        Problem.pose(posed.nodes, posed.conditions),
        form_of(-equation.operator(dim), dim),
        Options(degree=equation.degree),
        lambda time: (equation.sink_at(time), posed.data_at(time)),
        equation.varies or posed.varies,
        timing.initial,
        timing.times,
        equation.capacity,
        timing.accuracy,
    )

    def report(time: float) -> None:
        nonlocal steps
        steps += 1
        progress.show(f"step {steps}, t = {time:.4g}", time / end)

    progress.show(f"setting up on {len(nodes):,} nodes")
    method, last = run.discretise(), None
    start = merged(timing.initial, nodes.points, nodes.regions, np.arange(len(nodes)), "initial")
    low, high = start.min(), start.max()
    try:
        for result in run.results(method, report):
            assert result.time is not None
            for own in series:
                own.add(result.time, nodes, {"u": result.u})
            say(f"t = {result.time:g}: u from {result.u.min():.6g} to {result.u.max():.6g}")
            last, low, high = result, min(low, result.u.min()), max(high, result.u.max())
    except KeyboardInterrupt:
        if last is None:
            raise
        return Marched(last, str(method), steps, high - low, True)
    return Marched(result, str(method), steps, high - low, False)


def describe_heat(result: Result) -> str:
    groups = {name: result.heat(name) for name in result.nodes.groups}
    listed = [f"{heat:.6g} in through {name}" for name, heat in groups.items()]
    rest = result.heat() - sum(groups.values())
    size = max(map(abs, (result.heat(), *groups.values())))
    listed += [f"{rest:.6g} from within"] * (abs(rest) > 1e-6 * size)
    return f"{result.heat():.6g} stored: {', '.join(listed)}"
