"""One pass of an adaptive solve: its nodes, and their solution."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._discretisation import Discretisation, Indicator, Solution
from .._heat import linear_part
from .._multigrid import Stopping
from .._solver import Result, attempt_nonlinear, attempt_on, is_nonlinear

_STALLED = 1e-4  # a relative residual beyond which a solution tells nothing of the error
_ALGEBRAIC = 1e-6  # of the accuracy. The error of an iterate can be far larger than its residual.


@dataclass(frozen=True)
class Pass:
    method: Discretisation
    g: Any
    result: Result
    solution: Solution
    objection: str | None  #: why the result cannot be trusted, whatever the estimate

    @classmethod
    def solve(
        cls,
        method: Discretisation,
        conductivity: Any,
        f: Any,
        g: Any,
        accuracy: float,
        last: Result | None,
    ) -> "Pass":
        guess, tol = None, _ALGEBRAIC * accuracy
        # To evaluate a result of collocation takes longer than the cycles that it would save.
        if last is not None and last.converged and method.name != "collocation":
            guess, tol = last.evaluate, tol * np.ptp(last.u) / (np.abs(last.u).max() or 1.0)
        if is_nonlinear(method, conductivity, f, g):
            guess = last.evaluate if last is not None and last.converged else None
            stopping = Stopping(tol, 200, None)
            result, found = attempt_nonlinear(method, conductivity, f, g, guess, stopping)
            return cls(found.method, linear_part(g), result, found.solution, found.failure)
        method.build_levels()
        result, solutions, failure = attempt_on(method, f, g, guess, Stopping(tol, 200, None))
        return cls(method, g, result, solutions[0], failure)

    @property
    def has_stalled(self) -> bool:
        return self.objection is not None and not self.result.residuals[-1] < _STALLED

    @cached_property
    def indicator(self) -> Indicator:
        return self.method.indicator(self.solution)
