"""One solve on a discretisation that has its levels, and the estimate that belongs to it."""

import weakref
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._discretisation import LARGE_ERROR, Discretisation, Solution, span_of, unresolved
from .._elasticity import Elastic
from .._heat import Steady, copied, depends, solve_steady
from .._multigrid import Outcome, Stopping
from .estimators import Estimator, LinearEstimator, NonlinearEstimator
from .result import ConvergenceError, Result, result_of
from .right_sides import column_counts, split_columns
from .stored_solvers import state_of


def solve_on(
    method: Discretisation, f: Any, g: Any, guess: Any, stopping: Stopping
) -> tuple[Result, list[Solution]]:
    """Return the result, and the solution for each column of the data. Nothing is warned of."""
    result, solutions, failure = attempt_on(method, f, g, guess, stopping)
    if failure:
        raise ConvergenceError(failure, result)
    return result, solutions


def attempt_on(
    method: Discretisation, f: Any, g: Any, guess: Any, stopping: Stopping
) -> tuple[Result, list[Solution], str | None]:
    """As `solve_on`, but if a column fails, return just that one, and why."""
    given = f, method.problem.spelled_out(g), guess
    columns, has_columns = (
        ([given], False) if isinstance(method, Elastic) else split_columns(*given)
    )
    solutions, outcomes, failure = [], [], None
    for own_f, own_g, own_guess in columns:
        data = method.sample(own_f, own_g)
        start = None if own_guess is None else method.unknowns(own_guess)
        x, outcome = method.levels.solve(method.right_side(data)[0], start, stopping)
        solutions.append(method.solution(x, data))
        outcomes.append(outcome)
        if failure := failure_of(method, solutions[-1], outcome, stopping, method.levels.advice):
            solutions, outcomes, has_columns = (
                solutions[-1:],
                [replace(outcome, converged=False)],
                False,
            )
            break
    estimator = LinearEstimator(state_of(method), solutions, weakref.ref(method))
    result = result_of(
        outcomes, solutions, has_columns, method.basis, method.problem.nodes, estimator
    )
    if isinstance(method, Elastic):  # whose axes are the result's columns
        coefficients = tuple(solutions[0].coefficients)
        result = replace(result, _coefficients=coefficients, _stresses=vars(method.stresses))
    return result, solutions, failure


def is_nonlinear(method: Discretisation, conductivity: Any, f: Any, g: Any) -> bool:
    return bool(method.problem.laws) or conductivity is not None or depends(f) or depends(g)


def attempt_nonlinear(
    base: Discretisation, conductivity: Any, f: Any, g: Any, guess: Any, stopping: Stopping
) -> tuple[Result, Steady]:
    """``base`` needs no levels."""
    if column_counts(f, g, guess):
        raise ValueError("a nonlinear problem takes one column of data; solve it once for each")
    if base.name == "paper":
        raise ValueError('scheme="paper" is for linear problems; leave the scheme out')
    method, solution, outcome, failure = found = solve_steady(
        base, conductivity, f, g, guess, stopping
    )
    estimator: Estimator | None = None
    if not failure:
        estimator = linear = LinearEstimator(state_of(method), [solution], weakref.ref(method))
        if conductivity is not None:
            fields = conductivity, copied(f), copied(g)
            estimator = NonlinearEstimator(linear, state_of(base), base.problem.laws, fields)
    return result_of([outcome], [solution], False, base.basis, base.problem.nodes, estimator), found


def failure_of(
    method: Discretisation, solution: Solution, outcome: Outcome, stopping: Stopping, advice: str
) -> str | None:
    """Return why a solution cannot be given to the user. A cause comes before a symptom."""
    return method.objection(solution.u if outcome.converged else None) or outcome.failure(
        stopping, advice
    )


def large_errors(result: Result) -> Iterator[str]:
    """Yield a warning for each column whose full estimate is large."""
    count = len(result.u)
    for u, errors in zip(
        result.u.reshape(count, -1).T,
        np.abs(result.estimate_error()).reshape(count, -1).T,
        strict=True,
    ):
        if not (share := errors.max() / span_of(u)) < LARGE_ERROR:
            yield unresolved("solution", result.nodes.points[errors.argmax()], share)
