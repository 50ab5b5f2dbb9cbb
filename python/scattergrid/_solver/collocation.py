"""Boundary-value problems on a node set."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._base import Field, Floats, as_choice, as_integer, require_version
from .._multigrid import (
    ConvergenceError,
    DefaultScheme,
    Deferred,
    Maker,
    PaperScheme,
    Result,
    Scheme,
    Stopping,
    annihilates_constants,
    solve,
    solve_columns,
)
from .._nodes import Nodes, SurfaceNodes
from .._operators import Laplacian, Operator, Stencil, surface_interpolation
from .assembly import VolumeLayout
from .._conditions import Boundary, Periodic, Robin
from .doubts import coefficient_doubts, doubts_about
from .eigen import eigenpairs
from .estimate import Estimate, estimate
from .injection_levels import build_paper_hierarchy
from .layout import Layout
from .pairs import find_pairs
from .problem import Problem
from .screening import screen
from .surface_layout import SurfaceLayout, surface_doubts
from .tiling import Tiling
from .wellposed import Resolution, blaming_jumps, require_anchored

_STATE_VERSION = 2  # in version 1 a boundary node has only one group


class Solver:
    """Set up ``operator u = f`` with its boundary conditions once, and solve it many times.

    Where a stencil cannot be trusted, as by a re-entrant corner or in a thin wall, a row is lowered
    to a balance of fluxes. Printing the solver tells how many are, and why. A wall that the nodes
    do not resolve is a ``RuntimeWarning``.

    A solver does not change, so threads may share it. It pickles as its problem, with the
    coefficients evaluated, and sets itself up again when it is loaded.

    Parameters
    ----------
    nodes : Nodes or SurfaceNodes
        In 1D, 2D or 3D.
    operator : Operator, optional
        Elliptic and of second order. The default is the Laplacian.
    conditions : dict of Dirichlet, Neumann, Robin, Flux or Periodic by group name, optional
        The other groups are Dirichlet. One condition, without a dict, holds for all groups.
    degree, stencil_size, phs
        As in `weight_matrix`. The error falls as the spacing to the power ``degree``. If
        neither of the others is given, from degree 5 on they are chosen for speed.
    scheme : {"default", "paper"}
        ``"paper"`` is the published algorithm, for Dirichlet conditions on regular nodes.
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
        degree: int = 4,
        *,
        stencil_size: int | None = None,
        phs: int | None = None,
        scheme: str = "default",
        min_boundary: int = 120,
    ) -> None:
        scheme = as_choice(scheme, "scheme", ("default", "paper"))
        min_boundary = as_integer(min_boundary, "min_boundary", 1)
        stencil = Stencil.checked(degree, stencil_size, phs)
        self._pose(nodes, operator, conditions, stencil, scheme, min_boundary, is_free=phs is None)
        self._warn_of_doubts(depth=3)

    def _pose(
        self,
        nodes: Nodes,
        operator: Operator | None,
        conditions: Mapping[str, Robin | Periodic] | Robin | None,
        stencil: Stencil,
        scheme: str = "default",
        min_boundary: int = 120,
        is_free: bool = True,
    ) -> None:
        _require_solvable(nodes, stencil, may_lower=scheme == "default" and not stencil.size)
        if isinstance(conditions, Mapping):
            nodes = nodes._with_named(conditions)
        pairs, tiling = find_pairs(nodes, conditions), None
        if scheme == "paper" and (pairs or isinstance(nodes, SurfaceNodes)):
            raise ValueError('scheme="paper" takes no surface and no Periodic; leave it out')
        if isinstance(nodes, SurfaceNodes):
            stencil = stencil.suited_to_surface(nodes.points, is_free)
        elif scheme == "default":
            stencil = stencil.suited_to(nodes.points, is_free)
        if pairs and isinstance(conditions, Mapping):
            tiling = Tiling.of(nodes, pairs, stencil)
            nodes, conditions = tiling.nodes, tiling.conditions(conditions)
        operator = Laplacian() if operator is None else operator
        boundary = Boundary.assign(nodes, conditions)
        problem = Problem.pose(nodes, operator, boundary, stencil, tiling=tiling)
        self._set_up(problem, scheme, min_boundary)

    def _warn_of_doubts(self, depth: int) -> None:
        problem = self._problem
        if isinstance(problem.nodes, SurfaceNodes):
            doubts = surface_doubts(problem.nodes) + coefficient_doubts(problem)
        else:
            doubts = doubts_about(problem, problem.whole._facets is None, problem.wanted)
        for doubt in doubts:
            warnings.warn(doubt, RuntimeWarning, stacklevel=depth)

    def _set_up(
        self,
        problem: Problem,
        scheme: str,
        min_boundary: int,
        like: Scheme | None = None,
    ) -> None:
        self._problem = problem
        self._options = {"scheme": scheme, "min_boundary": min_boundary}
        is_surface = isinstance(problem.nodes, SurfaceNodes)
        layout = SurfaceLayout(problem) if is_surface else VolumeLayout(problem, problem.wanted)
        self._layout: Layout = layout
        self._to_ghosts: _core.Csr | None = None  # made when first needed
        self._split: Solver | None = None  # for a source that is given by region; likewise
        self._named: tuple[frozenset[str], Solver] | None = None  # and for optional groups
        self._scheme: Scheme
        if scheme == "paper":
            if not layout.fixed.all():
                raise ValueError(
                    'scheme="paper" takes only Dirichlet conditions and one material; leave it out'
                )
            self._scheme = PaperScheme(*build_paper_hierarchy(problem, min_boundary))
        else:
            rim = problem.boundary.rows[: 0 if problem.tiling else None]
            system, column = layout.assemble(problem.nodes.points[rim]), None
            if is_surface or problem.tiling or not layout.fixed.all():
                if annihilates_constants(system.matrix):
                    column = layout.unit_source(system)
                require_anchored(system, floating=column is not None)
            # Coarse nodes follow the materials.
            is_alike = (
                like is not None
                and problem.sides is None
                and np.array_equal(like.system.unknowns, system.unknowns)
            )
            self._scheme = DefaultScheme(system, like.steps if like and is_alike else None, column)
        self._resolution = Resolution(problem, self._scheme.system, self._scheme.spacing)

    def with_operator(self, operator: Operator) -> "Solver":
        """Return a solver for another operator, which reuses the coarse nodes of this one."""
        old = self._problem
        boundary = old.whole_boundary or old.boundary
        problem = Problem.pose(old.whole, operator, boundary, old.stencil, tiling=old.tiling)
        for doubt in coefficient_doubts(problem):
            warnings.warn(doubt, RuntimeWarning, stacklevel=2)
        return self._for(problem)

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
        g : the same, or a dict of those by group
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
        if solver._options["scheme"] == "default":
            posed = solver._problem, solver._layout, solver._scheme
            if doubt := next(filter(None, (screen(*posed, *own) for own in result._solved)), None):
                warnings.warn(doubt, RuntimeWarning, stacklevel=2)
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
        values, vectors = eigenpairs(self._problem, self._layout, self._scheme, count)
        for mode in vectors.real.T:
            everywhere = self._problem.values(mode, np.arange(len(self._problem.nodes)), "a mode")
            if objection := self._resolution.objection(everywhere, mode):
                last = Result(u=vectors, converged=False, cycles=0, residuals=np.ones(1))
                raise ConvergenceError(objection, last)
        return values, vectors

    def _for_groups(self, g: Any) -> "Solver":
        """Data for an optional group bring it into effect."""
        nodes = self._problem.whole
        names = frozenset(g if isinstance(g, Mapping) else ()) & nodes._optional.keys()
        if not (names := frozenset(names - set(nodes.groups))):
            return self
        if (named := self._named) is None or named[0] != names:
            named = self._named = names, self._for(self._problem.with_named(names))
        return named[1]

    def _for_source(self, f: Any) -> "Solver":
        """A source that is given by region needs the problem split at its interfaces."""
        problem = self._problem
        if not isinstance(f, Mapping) or problem.sides or len(problem.nodes.regions) < 2:
            return self
        if self._split is None:
            self._split = self._for(problem.split())
        return self._split

    def _solve(self, stopping: Stopping, f: Any, g: Any, guess: Field | None) -> Result:
        result = self._iterate(stopping, f, g, guess)
        self._require_compatible(result, depth=6)
        return result

    def _require_compatible(self, result: Result, depth: int) -> None:
        problem = self._problem
        report_incompatibility(
            result.incompatibility,
            len(result.u),
            problem.nodes._dim,
            problem.stencil,
            depth,
        )

    def _iterate(self, stopping: Stopping, f: Any, g: Any, guess: Field | None) -> Result:
        problem, layout, system = self._problem, self._layout, self._scheme.system
        source, data = layout.source(f), problem.boundary_data(g)
        sources, columns = layout.data(source, data)
        b = system.right_side(sources[system.unknowns], columns)

        def finish(values: Floats) -> dict[str, Any]:
            columns[system.unknowns] = values
            layout.complete(columns)
            incompatibility = 0.0
            if self._scheme.column is not None:
                incompatibility = self._scheme.incompatibility(b, values)
                columns[:] -= layout.nodal(columns).mean()
            return self._fields(columns, source, data) | {"incompatibility": incompatibility}

        start = None if guess is None else self._columns_of(guess)[system.unknowns]
        with blaming_jumps(problem):
            result = solve(self._scheme, b, start, stopping, finish)
        if objection := self._resolution.objection(columns, result.u):
            raise ConvergenceError(objection, replace(result, converged=False))
        return result

    def _fields(self, columns: Floats, source: Floats, data: Floats) -> dict[str, Any]:
        """Return what a `Result` holds of a solution."""
        problem, layout, nodes = self._problem, self._layout, self._problem.nodes
        measure = partial(layout.flux, columns[: len(nodes)], source, data)
        found = {
            "u": layout.nodal(columns),
            "_stencil": replace(problem.stencil, sharing=1),  # or points would affect each other
            "_points": nodes.points,
            "_walls": nodes._walls(),
            "_fluxes": Deferred(list(problem.given.groups), measure),
            "_nodes": problem.given,
            "_maker": Maker((Solver, self.__getstate__()), self),
            "_solved": ((columns, source, data),),
        }
        if (sides := problem.sides) is not None:
            found |= {"_origins": sides.origins, "_breaks": sides.breaks()}
        if (tiling := problem.tiling) is not None:
            found |= {"_origins": tiling.twins[problem.origins()], "_lattice": tiling.lattice}
        return found

    def _estimate(self, solved: Sequence[tuple[Floats, ...]]) -> list[Estimate]:
        solver = self
        if isinstance(self._scheme, PaperScheme):  # whose rows the layout does not know
            solver = Solver.__new__(Solver)
            solver.__setstate__(self.__getstate__() | {"scheme": "default"})
        arrays = (np.stack(parts, axis=-1) for parts in zip(*solved, strict=True))
        return estimate(self._problem, solver._layout, solver._scheme, *arrays)

    def _for(self, problem: Problem) -> "Solver":
        solver = Solver.__new__(Solver)
        options: Any = self._options
        solver._set_up(problem, **options, like=self._scheme)
        return solver

    def _columns_of(self, guess: Field) -> Floats:
        nodes, stencil, layout = self._problem.nodes, self._problem.stencil, self._layout
        values = self._problem.values(guess, np.arange(len(nodes)), "guess")
        if not len(ghosts := layout.points[len(nodes) :]):
            return values
        if self._to_ghosts is None and isinstance(nodes, SurfaceNodes):
            self._to_ghosts = surface_interpolation(nodes, stencil, ghosts)
        elif self._to_ghosts is None:
            walls, owners = nodes._walls(), layout.boundary_rows()
            self._to_ghosts = stencil.interpolation(nodes.points, ghosts, walls, owners)
        return np.concatenate([values, self._to_ghosts.multiply(values)])

    def __repr__(self) -> str:
        table = self._scheme.hierarchy.table()
        return f"Solver on {len(self._problem.given):,} nodes\n{table}\nlowered: {self._lowered()}"

    def _lowered(self) -> str:
        return self._layout.lowered()

    def __getstate__(self) -> dict[str, Any]:
        return {"version": _STATE_VERSION, "problem": self._problem.state(), **self._options}

    def __setstate__(self, state: dict[str, Any]) -> None:
        require_version(state, _STATE_VERSION, "Solver")
        self._set_up(Problem.restore(state["problem"]), state["scheme"], state["min_boundary"])


def _require_solvable(nodes: Nodes, stencil: Stencil, may_lower: bool) -> None:
    if not isinstance(nodes, Nodes):
        raise TypeError(f"nodes must be sg.Nodes(points, boundary), not {type(nodes).__name__}")
    count, dim = nodes.points.shape
    if isinstance(nodes, SurfaceNodes) and not nodes.boundary.all():
        return
    if dim > 3:
        raise ValueError(f"nodes must be in 1D, 2D or 3D, but their points have {dim} coordinates")
    if count < stencil.nodes(dim) and not (may_lower and dim > 1):
        raise ValueError(
            f"too few nodes: a stencil of degree {stencil.degree} in {dim}D takes "
            f"{stencil.nodes(dim)}, and there are {count}; add nodes, or lower the degree"
        )
    if not nodes.boundary.any():
        raise ValueError(
            "nodes has no boundary, so the problem has no conditions; mark the boundary nodes "
            "in sg.Nodes(points, boundary), or for points on a surface use sg.SurfaceNodes"
        )
    if nodes.boundary.all() and not (may_lower and nodes._facets is not None):
        raise ValueError("every node is marked as a boundary node; there must be some inside")


def report_incompatibility(
    share: float, count: int, dim: int, stencil: Stencil, depth: int
) -> None:
    """``depth`` is how many frames up the user's call is."""
    expected = np.clip((10 / count ** (1 / dim)) ** stencil.degree, 1e-3, 0.25)
    if share <= expected:
        return
    message = (
        f"f and g are incompatible by {share:.1%} of their size: with Neumann conditions alone, "
        "or with no boundary, "
        "the integral of f must equal the flux through the boundary"
    )
    if share > 0.1:
        raise ValueError(
            f"{message}; check the sign of g, or give some group a Dirichlet condition"
        )
    warnings.warn(f"{message}. A constant was taken from f", RuntimeWarning, stacklevel=depth)


def solve_poisson(
    nodes: Nodes,
    f: Field,
    g: Field | Mapping[str, Field],
    degree: int = 4,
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
