"""The adaptive solve of a problem file, pass by pass."""

import itertools
from typing import Any, NamedTuple

from .._adaptive import Adaptation, Pass, Verdict
from .._discretisation import Discretisation
from .._geometry import bounds_of
from .._nodes import Nodes
from .._solver import Result
from .conditions import Conditions, Posed
from .domain import AdaptiveDomain
from .equation import Equation
from .settings import suggest
from .terminal import Progress, say


class Solved(NamedTuple):
    nodes: Nodes  #: with the groups of the file or the shapes
    posed: Posed
    result: Result
    scheme: str
    method: Discretisation | None = None  #: which spares the estimates a set-up while it lives
    is_interrupted: bool = False


def adapt(
    domain: AdaptiveDomain, equation: Equation, conditions: Conditions, progress: Progress
) -> Solved:
    """If it is interrupted, return the best result so far."""
    latest: list[Any] = []
    best: list[Solved] = []
    numbers = itertools.count(1)

    def pose(nodes: Nodes, degree: int) -> tuple[Nodes, Any, Any]:
        progress.show(f"solving on {len(nodes):,} nodes")
        latest[:] = nodes, (posed := conditions.pose(nodes, degree))
        if (goal := domain.options.get("goal")) and goal not in posed.nodes.groups:
            raise ValueError(f"nodes.goal is {goal!r}; {suggest(goal, posed.nodes.groups)}")
        return posed.nodes, posed.conditions, posed.data

    def tell(last: Pass, verdict: Verdict | None) -> None:
        found = (
            "the solve stalled"
            if verdict is None
            else f"estimate {verdict.error:.1e} of {verdict.measure}"
        )
        if verdict is not None and verdict is adaptation.best:
            best[:] = [Solved(latest[0], latest[1], verdict.result, str(last.method))]
        latest.append(last.method)
        say(
            f"pass {next(numbers)}: {len(last.result.u):,} nodes, "
            f"degree {last.method.degree}, {found}"
        )
        progress.show("adapting the nodes")

    operator = equation.operator(len(bounds_of(domain.shape).low))
    adaptation = Adaptation(
        domain.shape, operator, pose, equation.source, degree=equation.degree, **domain.options
    )
    try:
        verdict = adaptation.run(tell)
    except KeyboardInterrupt:
        if not best:
            raise
        return best[0]._replace(is_interrupted=True)
    nodes, posed, method = latest
    return Solved(nodes, posed, verdict.result, str(method), method)
