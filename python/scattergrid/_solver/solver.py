"""Boundary-value problems on a node set: check, discretise, and solve."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from .._base import Field, Floats, as_choice, as_integer, require_version
from .._conditions import Periodic, Robin, spelled_out, with_named_groups
from .._conservative import Conservative, PiecewisePolynomial
from .._multigrid import ConvergenceError, Maker, Result, Stopping, solve_columns
from .._nodes import Nodes
from .._operators import Laplacian, Operator, Stencil, require_operator
from .choice import has_cells, suits_collocation
from .collocation import Collocation
from .compatibility import report_incompatibility
from .eigen import eigenpairs

# In version 1 a boundary node has only one group, and before version 3 all is collocation.
_STATE_VERSION = 3
_SCHEMES = "default", "conservative", "collocation", "paper"

Discretisation = Collocation | Conservative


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
        The default is collocation on a line or a surface, with a ``stencil_size`` or a ``phs``, and
        for a Laplacian inside one smooth group that the nodes resolve. Otherwise it is
        conservative. ``"paper"`` is collocation with the published cycle, for Dirichlet conditions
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
        scheme = as_choice(scheme, "scheme", _SCHEMES)
        min_boundary = as_integer(min_boundary, "min_boundary", 1)
        stencil = Stencil.checked(4 if degree is None else degree, stencil_size, phs)
        operator = Laplacian() if operator is None else require_operator(operator)
        nodes, conditions = with_named_groups(nodes, conditions)
        is_rbf = stencil_size is not None or phs is not None
        if scheme == "default" and not is_rbf and has_cells(nodes):
            scheme = "collocation" if suits_collocation(nodes, operator) else "conservative"
        if scheme != "conservative":
            cycle = "paper" if scheme == "paper" else "default"
            posed = nodes, operator, conditions, stencil, cycle, min_boundary
            self._hold(Collocation.pose(*posed, is_free=phs is None))
        elif is_rbf:
            raise ValueError('stencil_size and phs are for scheme="collocation"; leave them out')
        elif not has_cells(nodes):
            raise ValueError(
                'scheme="conservative" needs nodes whose boundary encloses a domain in 2D or 3D; '
                "on a line or a surface leave the scheme out"
            )
        else:
            degree = None if degree is None else as_integer(degree, "degree", 1, 12)
            self._hold(Conservative.pose(nodes, operator, conditions, degree))
        warn_of(self._method.doubts())

    def _hold(self, method: Discretisation) -> None:
        self._method = method
        self._named: tuple[frozenset[str], Solver] | None = None  # for optional groups
        self._split: Solver | None = None  # for a source that is given by region

    @classmethod
    def _around(cls, method: Discretisation) -> "Solver":
        solver = cls.__new__(cls)
        solver._hold(method)
        return solver

    def with_operator(self, operator: Operator) -> "Solver":
        """Return a solver for another operator, which reuses the cells or coarse nodes of this."""
        method = self._method.with_operator(require_operator(operator))
        warn_of(method.coefficient_doubts())
        return self._around(method)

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
        solver = self._for_groups(g)._for_source(f)
        result = solve_columns(partial(solver._solve, stopping), f, g, guess)
        warn_of(filter(None, [solver._method.screen(result, f)]))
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
        return eigenpairs(self._method.spectrum(), count)

    def _for_groups(self, g: Any) -> "Solver":
        """Data for an optional group bring it into effect."""
        nodes = self._method.nodes
        names = frozenset(g if isinstance(g, Mapping) else ()) & nodes._optional.keys()
        if not (names := frozenset(names - set(nodes.groups))):
            return self
        if (named := self._named) is None or named[0] != names:
            named = self._named = names, self._around(self._method.with_named(names))
        return named[1]

    def _for_source(self, f: Any) -> "Solver":
        """Collocation needs another set-up for a source that is given by region."""
        if (method := self._method.for_source(f)) is self._method:
            return self
        if self._split is None:
            self._split = self._around(method)
        return self._split

    def _solve(self, stopping: Stopping, f: Any, g: Any, guess: Field | None) -> Result:
        result = self._iterate(stopping, f, g, guess)
        self._require_compatible(result, depth=6)
        return result

    def _iterate(self, stopping: Stopping, f: Any, g: Any, guess: Field | None) -> Result:
        method, maker = self._method, Maker((Solver, self.__getstate__()), self)
        try:
            result = method.solve(stopping, f, spelled_out(g, method.nodes, method.periodic), guess)
        except ConvergenceError as error:
            error.result = replace(error.result, _maker=maker)
            raise
        return replace(result, _maker=maker)

    def _require_compatible(self, result: Result, depth: int) -> None:
        nodes, degree = self._method.nodes, self._method.degree
        report_incompatibility(result.incompatibility, len(nodes), nodes._dim, degree, depth)

    def _errors(self, solved: Any) -> list[Floats]:
        return self._method.errors(solved)

    _restore_field = staticmethod(PiecewisePolynomial.restore)

    def _describe(self) -> str:
        return f"{self._method.name}, degree {self._method.degree}; {self._method.summary()}"

    def __repr__(self) -> str:
        table = self._method.scheme.hierarchy.table()
        return f"Solver on {len(self._method.nodes):,} nodes\n{table}\n{self._describe()}"

    def __getstate__(self) -> dict[str, Any]:
        if isinstance(self._method, Collocation):
            return self._method.state() | {"version": 2}
        return self._method.state() | {"version": _STATE_VERSION, "scheme": "conservative"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        require_version(state, _STATE_VERSION, "Solver")
        kind = Conservative if state["scheme"] == "conservative" else Collocation
        self._hold(kind.restore(state))


def warn_of(doubts: Iterable[str], depth: int = 3) -> None:
    """``depth`` is how many frames up the user's call is."""
    for doubt in doubts:
        warnings.warn(doubt, RuntimeWarning, stacklevel=depth)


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
