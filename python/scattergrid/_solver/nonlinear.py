"""`solve_nonlinear`."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import Field, Floats, as_number
from .._conditions import Flux, Periodic, Robin, spelled_out
from .._multigrid import ConvergenceError, Maker, Result
from .._nodes import Nodes
from .._operators import Stencil, Terms, principal_part
from .collocation import Collocation
from .newton import Failure, Newton
from .pointwise import Function
from .screening import screen
from .solver import Solver, warn_of
from .wellposed import Resolution


def solve_nonlinear(
    nodes: Nodes,
    equation: Function,
    g: Field | Mapping[str, Field] = 0.0,
    conditions: Mapping[str, Robin | Periodic] | Robin | None = None,
    *,
    guess: Field | None = None,
    degree: int = 4,
    tol: float = 1e-10,
) -> Result:
    """Solve ``equation(x, u, du, ddu) = 0`` at each node, by Newton's method with damping.

    Parameters
    ----------
    nodes : Nodes or SurfaceNodes
    equation : callable
        Takes the ``(N, d)`` positions, the ``(N,)`` values, the ``(N, d)`` gradients and the
        ``(N, d, d)`` second derivatives, and returns ``(N,)`` values, each from its own node alone.
        Those where ``u`` is given are ignored. It must be elliptic, and is differentiated for you.
    g, conditions, degree
        As in `Solver` and `Solver.solve`, without `Flux`.
    guess : number, function of position, or (N,) array_like, optional
        It need not meet the conditions. The default is the solution of Laplace's equation.
    tol : float
        For the next step, over the largest ``|u|``.

    Returns
    -------
    Result
        Its ``residuals`` are those sizes after each step, and its ``cycles`` are the total.

    Raises
    ------
    ConvergenceError
        If no solution is found. Its ``result`` is the last iterate.

    Examples
    --------
    >>> nodes = sg.generate_nodes(sg.Box([0, 0], [1, 1]), spacing=0.03)
    >>> def bratu(x, u, du, ddu):
    ...     return np.trace(ddu, axis1=1, axis2=2) + 6 * np.exp(u)
    >>> print(sg.solve_nonlinear(nodes, bratu, 0).evaluate([[0.5, 0.5]]).round(3))
    [0.797]
    """
    if as_number(tol, "tol") < 0:
        raise ValueError(f"tol must not be negative, but is {tol}")
    each = conditions.values() if isinstance(conditions, Mapping) else [conditions]
    if any(isinstance(condition, Flux) for condition in each):
        raise ValueError(
            "solve_nonlinear cannot tell an equation's flux, and so takes no Flux; use Neumann or "
            "Robin, which are on du/dn"
        )
    posed = Collocation.pose(nodes, None, conditions, Stencil.checked(degree, None, None))
    front = Solver._around(posed)._for_groups(g)
    solver = front._method
    assert isinstance(solver, Collocation)
    warn_of(solver.doubts())
    problem = solver._problem
    data = problem.boundary_data(spelled_out(g, solver.nodes, solver.periodic))
    newton = Newton(problem, solver._layout, solver._scheme, equation, data)
    try:
        newton.start(None if guess is None else solver._columns_of(guess))
    except Failure:
        front.solve(0.0, g)  # which says why even Laplace's equation fails on these nodes
        raise
    try:
        newton.run(tol)
        terms = newton.terms(newton.last)
    except Failure as failure:
        raise ConvergenceError(
            f"Newton's method failed at step {len(newton.sizes)}: {failure}. There may be no "
            "solution near the guess; try another, or reach the problem in stages",
            _result(solver, newton, data, None),
        ) from None
    result = _result(solver, newton, data, terms)
    front._require_compatible(result, depth=4)
    return result


def _result(solver: Collocation, newton: Newton, g: Floats, terms: Terms | None) -> Result:
    """A solution also solves its linearised equation, which gives the checks and the estimate."""
    problem, last = solver._problem, newton.last
    source = np.full(len(problem.nodes), np.nan)
    fields = solver._fields(last.columns, source, g)
    del fields["_fluxes"]
    result = Result(
        **fields,
        converged=terms is not None,
        cycles=newton.cycles,
        residuals=np.array(newton.sizes),
        at_rounding_floor=bool(newton.at_rounding_floor),
        incompatibility=newton.incompatibility,
    )
    if terms is None:
        return result

    def spread(values: Any) -> Floats:
        everywhere = np.zeros(len(problem.nodes))
        everywhere[newton.rows] = values
        return everywhere

    terms = {orders: own for orders, own in terms.items() if np.any(own)}
    source[:] = spread(sum(own * last.jet[orders] for orders, own in terms.items()) - last.values)
    sign = float(np.sign(principal_part(terms, problem.nodes.points.shape[1])[0, 0, 0]))
    linear = replace(
        problem,
        terms={orders: spread(own) for orders, own in terms.items()},
        sign=sign,
        is_exact=True,
    )
    linear = linear._filled(np.sort(newton.rows))
    state = Solver._around(solver).__getstate__() | {"problem": linear.state()}
    result = replace(result, _maker=Maker((Solver, state)))
    scheme = solver._scheme
    if objection := Resolution(linear, scheme.system, scheme.spacing).objection(
        last.columns, result.u
    ):
        raise ConvergenceError(objection, replace(result, converged=False))
    laplacian = solver._layout.source(0.0) + spread(last.laplacian)
    with suppress(ConvergenceError):
        if doubt := screen(problem, solver._layout, scheme, last.columns, laplacian, g):
            warnings.warn(doubt, RuntimeWarning, stacklevel=3)
    return result
