"""How a result estimates its error, when it is asked to."""

import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from .._base import Floats
from .._discretisation import Discretisation, Solution
from .stored_solvers import restore_discretisation


class Estimator(Protocol):
    """Its lists have an entry for each column of the result."""

    def errors(self) -> list[Floats]: ...

    def flux_errors(self, groups: Sequence[str]) -> list[Floats]: ...

    def state(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class LinearEstimator:
    """It does not keep the discretisation alive, but sets it up again if need be."""

    method: dict[str, Any]  #: as a `Solver` pickles it
    solutions: list[Solution]
    alive: weakref.ref[Discretisation] | None = None

    def _discretisation(self) -> Discretisation:
        return (self.alive and self.alive()) or restore_discretisation(self.method)

    def errors(self) -> list[Floats]:
        return self._discretisation().errors(self.solutions)

    def flux_errors(self, groups: Sequence[str]) -> list[Floats]:
        method = self._discretisation()
        return [method.flux_errors(own, groups) for own in self.solutions]

    def state(self) -> dict[str, Any]:
        solutions = [plain(own._replace(fluxes=None)) for own in self.solutions]
        return {"kind": "linear", "method": self.method, "solutions": solutions}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "LinearEstimator":
        return cls(state["method"], [Solution(*own) for own in state["solutions"]])


def plain(value: Any) -> Any:
    """A pickle must not name a private class."""
    if isinstance(value, tuple | list):
        return (tuple if isinstance(value, tuple) else list)(map(plain, value))
    return value
