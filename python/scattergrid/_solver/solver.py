"""Boundary-value problems on a node set: check, discretise, and solve."""

from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any

from .._base import Field
from .._conditions import Periodic, Robin
from .._discretisation import Discretisation, Problem, Unsuited
from .._multigrid import LU_FACTORS, Stopping
from .._nodes import Nodes
from .._operators import Laplacian, Operator, form_of, require_operator
from .choice import Options
from .compatibility import report_incompatibility, warn_of
from .eigen import eigenpairs
from .result import Result
from .solving import large_errors, solve_on
from .stored_solvers import restore_discretisation, state_of


class Solver:
    """Set up ``operator u = f`` with its boundary conditions once, and solve it many times.

    There are two discretisations. The conservative one balances the fluxes of cells that are cut by
    the domain's own boundary, so it takes any shape at any spacing. Collocation is the paper's
    RBF-FD, for smooth solutions on nodes that resolve a smooth shape. Printing the solver tells
    which it has.

    A solver does not change, so threads may share it. It pickles as its problem, with the
    coefficients evaluated, and sets itself up again when it is loaded.

    Parameters
    ----------
    nodes : Nodes or SurfaceNodes
        In 1D, 2D or 3D.
    operator : Operator, optional
        Elliptic and of second order. The default is the Laplacian.
    conditions : dict of Dirichlet, Neumann, Robin, Flux or Periodic by group name, optional
        ``"*"`` stands for all groups that are not named; without it those are Dirichlet. One
        condition, without a dict, holds for all groups.
    degree : int, optional
        The error falls as the spacing to this power. The default is 4. For the conservative scheme
        in 3D it is 3, and 2 for parts and wherever an edge makes the solution singular.
    stencil_size, phs
        For collocation, as in `weight_matrix`. If neither is given, from degree 5 on they are
        chosen for speed.
    scheme : {"default", "conservative", "collocation", "paper"}
        The default is collocation on a line or a surface, and, if the nodes resolve the shape and
        it has one material, with a ``stencil_size`` or a ``phs`` or for a Laplacian inside one
        smooth group. Otherwise it is conservative.
        ``"paper"`` is collocation with the published cycle, for Dirichlet conditions
        on regular nodes.
    min_boundary : int
        The fewest boundary nodes on a level of the paper's scheme.

    Examples
    --------
    >>> ring = sg.Ball([0, 0], 1, name="outer") - sg.Ball([0, 0], 0.5, name="hole")
    >>> nodes = sg.generate_nodes(ring, spacing=0.03)
    >>> solver = sg.Solver(nodes, sg.Laplacian(), conditions={"hole": sg.Neumann()})
    >>> result = solver.solve(4.0, {"outer": 1.0, "hole": -1.0})
    >>> np.allclose(result.u, np.sum(nodes.points**2, axis=1))
    True
    """

    def __init__(
        self,
        nodes: Nodes,
        operator: Operator | None = None,
        conditions: Mapping[str, Robin | Periodic] | Robin | None = None,
        degree: int | None = None,
        *,
        stencil_size: int | None = None,
        phs: int | None = None,
        scheme: str = "default",
        min_boundary: int = 120,
    ) -> None:
        options = Options(scheme, degree, stencil_size, phs, min_boundary)
        problem = Problem.pose(nodes, conditions)
        method = options.discretise(problem, form_of(operator, nodes.points.shape[1]))
        method.build_levels()
        self._hold(method)
        warn_of(method.warnings())

    def _hold(self, method: Discretisation) -> None:
        self._method = method
        self._named: tuple[frozenset[str], Discretisation] | None = None  # for optional groups

    def with_operator(self, operator: Operator) -> "Solver":
        """Return a solver for another operator, which reuses the cells or coarse nodes of this."""
        old, solver = self._method, Solver.__new__(Solver)
        form = form_of(require_operator(operator), old.problem.nodes.points.shape[1])
        try:
            method = old.with_operator(form)
        except Unsuited:
            method = Options("conservative", old.degree).discretise(old.problem, form)
        method.build_levels(like=old)
        solver._hold(method)
        warn_of(own for own in method.warnings() if own not in old.warnings())
        return solver

    def solve(
        self,
        f: Field | Mapping[str, Field] = 0.0,
        g: Field | Mapping[str, Field] = 0.0,
        tol: float = 1e-10,
        *,
        guess: Field | None = None,
        max_cycles: int = 200,
        callback: Callable[[int, float], Any] | None = None,
    ) -> Result:
        """Solve for a source and boundary data.

        With Neumann conditions alone, the solution is the one whose mean over the nodes is zero.
        If a quick test shows that the nodes do not resolve the source or the solution, that is a
        ``RuntimeWarning``; `Result.estimate_error` is the thorough one.

        Parameters
        ----------
        f : number, function of position, or (N,) array_like, or a dict of those by region
        g : the same, or a dict of those by group, where ``"*"`` stands for the rest
            An array may also hold just the values of the boundary or the group, by ascending row.
            If any array is ``(N, k)``, each column is solved for, and ``u`` is ``(N, k)``.
        tol : float
            For the residual over the right side. 0 asks for all that double precision allows.
        guess : like ``f``, optional
        max_cycles : int
        callback : callable, optional
            Called as ``callback(cycles, residual)`` after each cycle.

        Raises
        ------
        ConvergenceError
            If the solve does not converge, or the nodes do not resolve the problem.
        ValueError
            If pure Neumann data are far from compatible. A smaller mismatch is a warning.
        """
        stopping = Stopping(tol, max_cycles, callback)
        method = self._for_groups(g)
        result, solutions = solve_on(method, f, g, guess, stopping)
        report_incompatibility(result.incompatibility, method)
        if result.fallback == LU_FACTORS:  # what stalls the cycles also escapes the quick test
            warn_of(islice(large_errors(result), 1))
        else:
            warn_of(islice(filter(None, map(method.screen, solutions)), 1))
        return result

    def eigenpairs(self, count: int) -> tuple[Any, Any]:
        """Return the ``count`` solutions of ``operator u = value u`` whose values are nearest zero.

        The boundary data are zero. Modes that the nodes do not resolve are a ``RuntimeWarning``.

        Returns
        -------
        values : (count,) ndarray
            By ascending size, and repeated as often as they occur. The Laplacian's are negative.
            They are complex only if convection makes them so.
        vectors : (N, count) ndarray
            Each has a 2-norm of 1.

        Examples
        --------
        >>> drum = sg.generate_nodes(sg.Ball([0, 0], 1), spacing=0.04)
        >>> print(np.sqrt(-sg.Solver(drum).eigenpairs(3)[0]).round(3))
        [2.405 3.832 3.832]
        """
        return eigenpairs(self._method, count)

    def _for_groups(self, g: Any) -> Discretisation:
        """Data for an optional group bring it into effect."""
        if not (names := self._method.problem.activated_by(g)):
            return self._method
        if (named := self._named) is None or named[0] != names:
            method = self._method.with_problem(self._method.problem.with_named(names))
            method.build_levels()
            named = self._named = names, method
        return named[1]

    def __repr__(self) -> str:
        method = self._method
        table = method.levels.hierarchy.table()
        return f"Solver on {len(method.problem.nodes):,} nodes\n{table}\n{method}"

    def __getstate__(self) -> dict[str, Any]:
        return state_of(self._method)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._hold(restore_discretisation(state))


def discretisation_of(solver: Solver) -> Discretisation:
    return solver._method


def solve_poisson(
    nodes: Nodes,
    f: Field,
    g: Field | Mapping[str, Field],
    degree: int | None = None,
    *,
    tol: float = 1e-10,
    **options: Any,
) -> Result:
    """Solve ``lap u = f`` inside, with ``u = g`` on the boundary.

    The other keywords are those of `Solver` and `Solver.solve`.

    Examples
    --------
    >>> nodes = sg.generate_nodes(sg.Ball([0, 0], 1), spacing=0.05)
    >>> result = sg.solve_poisson(nodes, f=-4, g=0)
    >>> print(result.evaluate([[0, 0]]).round(6))
    [1.]
    """
    later = {key: options.pop(key) for key in ("guess", "max_cycles", "callback") if key in options}
    return Solver(nodes, Laplacian(), degree=degree, **options).solve(f, g, tol, **later)
