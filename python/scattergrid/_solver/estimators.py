"""How a result estimates its error, when it is asked to."""

import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Protocol

from .._base import Floats
from .._conditions import WallLaw
from .._discretisation import Discretisation, Solution
from .._heat import Failure, solve_steady
from .._multigrid import Stopping
from .stored_solvers import restore_discretisation


class Estimator(Protocol):
    """Its lists have an entry for each column of the result."""

    def errors(self) -> list[Floats]: ...

    def flux_errors(self, groups: Sequence[str]) -> list[Floats]: ...

    def state(self) -> dict[str, Any] | None: ...


@dataclass(frozen=True)
class LinearEstimator:
    """It does not keep the discretisation alive, but sets it up again if need be."""

    method: dict[str, Any]  #: as a `Solver` pickles it
    solutions: list[Solution]
    alive: weakref.ref[Discretisation] | None = None

    def _discretisation(self) -> Discretisation:
        return (self.alive and self.alive()) or restore_discretisation(self.method)

    def errors(self) -> list[Floats]:
        return _by_column(self._discretisation().errors(self.solutions))

    def flux_errors(self, groups: Sequence[str]) -> list[Floats]:
        method = self._discretisation()
        return _by_column([method.flux_errors(own, groups) for own in self.solutions])

    def state(self) -> dict[str, Any]:
        solutions = [plain(own._replace(fluxes=None)) for own in self.solutions]
        return {"kind": "linear", "method": self.method, "solutions": solutions}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "LinearEstimator":
        return cls(state["method"], [Solution(*own) for own in state["solutions"]])


@dataclass(frozen=True)
class NonlinearEstimator:
    """Solves again with the conductivity as it depends on u, which the linear problem has frozen.

    A pickle has only that one, since it cannot hold the user's functions.
    """

    linear: LinearEstimator
    base: dict[str, Any]  #: as a `Solver` pickles it
    laws: Mapping[str, WallLaw]
    fields: tuple[Any, Any, Any]  #: the conductivity, f and g

    def _again(self, sites: Floats | None) -> tuple[Discretisation, Solution]:
        finer = restore_discretisation(self.base, has_levels=False).finer(sites)
        finer.problem = replace(finer.problem, laws=self.laws)
        found = solve_steady(finer, *self.fields, None, Stopping(1e-12, 200, None))
        if found.failure:
            raise Failure(found.failure)
        return found.method, found.solution

    def errors(self) -> list[Floats]:
        with suppress(Failure):
            return [self.linear.solutions[0].u - self._again(None)[1].u]
        return self.linear.errors()

    def flux_errors(self, groups: Sequence[str]) -> list[Floats]:
        method, (solution,) = self.linear._discretisation(), self.linear.solutions
        with suppress(Failure):
            return [method.flux_errors(solution, groups, self._again)]
        return [method.flux_errors(solution, groups)]

    def state(self) -> dict[str, Any]:
        return self.linear.state()


def _by_column(found: list[Floats]) -> list[Floats]:
    """A displacement is one solution, with a column for each axis."""
    return [column for own in found for column in own.reshape(len(own), -1).T]


def plain(value: Any) -> Any:
    """A pickle must not name a private class."""
    if isinstance(value, tuple | list):
        return (tuple if isinstance(value, tuple) else list)(map(plain, value))
    return value
