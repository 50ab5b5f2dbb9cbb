"""What a solve returns, or raises."""

import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import Floats, Rows, as_points, require_version
from .._geometry import Lattice, Walls
from .._nodes import Nodes, SurfaceNodes
from .._operators import Stencil, surface_gradient, surface_interpolation

# Version 1 has no facets and does not know its problem, and version 2 has no `_fields`.
_STATE_VERSION = 3
#: Of the range of the solution: an error that a plain solve warns of.
LARGE_ERROR = 0.05


class Field(Protocol):
    """A solution that knows its own values between the nodes."""

    def at(self, points: Floats, outward: Floats | None = None) -> Floats:
        """Return the value and then the gradient. On a slit, the normals tell the side."""

    def state(self) -> dict[str, Any]: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A solution, and how it was reached.

    Attributes
    ----------
    u : (N,) ndarray
        The values at the nodes, in their order.
    converged : bool
        False only in the partial result that a `ConvergenceError` carries.
    cycles : int
        The V-cycles applied.
    residuals : (cycles + 1,) ndarray
        The residual's norm over the right side's, at the start and after each cycle, for the
        row-scaled system without the given boundary values. The last is recomputed from ``u``.
    at_rounding_floor : bool
        Whether the solve ended above ``tol`` because double precision allows no better.
    fallback : str or None
        The stronger method that took over, if the default one stalled.
    incompatibility : float
        With Neumann conditions alone, by how much the integral of ``f`` misses the flux, over the
        integrals of their magnitudes. A constant was taken from ``f`` to make up for it.
    """

    u: Floats = field(repr=False)
    converged: bool
    cycles: int
    residuals: Floats = field(repr=False)
    at_rounding_floor: bool = False
    fallback: str | None = None
    incompatibility: float = 0.0
    _points: Floats | None = field(default=None, repr=False)
    _stencil: Stencil = field(default=Stencil(4), repr=False)
    _walls: Walls | None = field(default=None, repr=False)
    #: If nodes on interfaces have several points: the node of each, and on a line `Sides.breaks`.
    _origins: Rows | None = field(default=None, repr=False)
    _breaks: Floats | None = field(default=None, repr=False)
    _lattice: Lattice | None = field(default=None, repr=False)  #: then images are further points
    _fluxes: Mapping[str, Any] | None = field(default=None, repr=False)
    _nodes: Nodes | None = field(default=None, repr=False)
    _maker: "Maker | None" = field(default=None, repr=False)
    #: For each column. Without them, values between the nodes come from stencils.
    _fields: tuple[Field, ...] = field(default=(), repr=False)
    _solved: tuple[tuple[Any, ...], ...] = field(default=(), repr=False)  #: for each column

    @property
    def nodes(self) -> Nodes:
        """The nodes of ``u``. Those of a `Multilevel` result are bare points."""
        return Nodes(self._nodes_and(None)[1], ()) if self._nodes is None else self._nodes

    def estimate_error(self) -> Floats:
        """Return an estimate of ``u`` minus the true solution, in the shape of ``u``.

        Its largest magnitude is that of the true error to within a factor of about 3, or of 10 if
        the solution is singular or the nodes do not resolve it. It includes what the iteration
        left. It cannot know of data that lie wholly between the nodes.

        Examples
        --------
        >>> nodes = sg.generate_nodes(sg.Ball([0, 0], 1), spacing=0.05)
        >>> exact = np.exp(3 * nodes.points[:, 0]) * np.cos(3 * nodes.points[:, 1])
        >>> result = sg.solve_poisson(nodes, 0, exact)
        >>> print(round(abs(result.estimate_error()).max() / abs(result.u - exact).max()))
        1
        """
        return np.stack(self._estimates, axis=1).reshape(self.u.shape)

    @cached_property
    def _estimates(self) -> list[Floats]:
        if self._maker is None:
            raise ValueError(
                "this result does not know its equation, so its error cannot be estimated; that "
                "takes a result of sg.Solver, and not of Multilevel, mpi.Solver or an old pickle"
            )
        return self._maker.solver()._errors(self._solved)

    def flux(self, group: str) -> Any:
        """Return the integral of ``(a grad u) . n`` over a boundary group, with n outward.

        ``a`` is as in `Flux`. For a temperature this is the heat that flows in. There is one value
        for each column of ``u``.
        """
        if self._fluxes is None:
            raise ValueError(
                "this result knows no fluxes; they come from sg.Solver, or from the gradient "
                "and sg.quadrature"
            )
        if group not in list(self._fluxes):
            raise ValueError(
                f"there is no group {group!r}; the groups are {', '.join(map(repr, self._fluxes))}"
            )
        return self._fluxes[group]

    def evaluate(self, points: ArrayLike) -> Floats:
        """Return the solution at ``(M, d)`` points, to the order of the solve.

        Outside the domain this extrapolates, which is of use for about one spacing. On a slit
        it takes either side, and so does `gradient` on an interface. A point beyond a periodic
        wall is moved into the cell, and one near a surface on to it.
        """
        if self._fields:
            return self._from_fields(points)[:, 0]
        if isinstance(self._nodes, SurfaceNodes):
            targets = self._nodes_and(points)[1]
            return self._apply(surface_interpolation(self._nodes, self._stencil, targets))
        return self._apply(self._stencil.interpolation(*self._nodes_and(points), self._walls))

    def gradient(self, points: ArrayLike | None = None) -> Floats:
        """Return the solution's gradient, ``(M, d)``, at the points or else at the nodes."""
        if self._fields:
            return self._from_fields(points)[:, 1:]
        return self._gradient(points, np.arange(len(self.u)) if points is None else None)

    def _from_fields(self, points: ArrayLike | None) -> Floats:
        nodes = self.nodes
        if points is None:
            found = [own.at(nodes.points, nodes.normals) for own in self._fields]
        else:
            targets = as_points(points, dim=nodes.points.shape[1])
            targets = targets if self._lattice is None else self._lattice.wrap(targets)
            found = [own.at(targets) for own in self._fields]
        return found[0] if self.u.ndim == 1 else np.stack(found, axis=-1)

    def _gradient(self, points: ArrayLike | None, rows: Rows | None = None) -> Floats:
        nodes, targets = self._nodes_and(points)
        if isinstance(self._nodes, SurfaceNodes):
            matrices = surface_gradient(self._nodes, self._stencil, targets, rows)
        else:
            rows = rows if self._lattice is None else None
            matrices = self._stencil.gradient(nodes, targets, self._walls, rows)
        return np.stack([self._apply(matrix) for matrix in matrices], axis=1)

    def _nodes_and(self, points: ArrayLike | None) -> tuple[Floats, Floats]:
        nodes = self._points
        if nodes is None:
            raise ValueError("a stored result of one rank has too few nodes to be evaluated")
        if points is None and self._lattice is None:
            return nodes, nodes[: len(self.u)]
        targets = self.nodes.points if points is None else as_points(points, dim=nodes.shape[1])
        if self._lattice is not None:
            targets = self._lattice.wrap(targets)
        if self._breaks is not None:
            places, moves = self._breaks.T
            targets = targets + np.append(0, moves)[np.searchsorted(places, targets)]
        return nodes, targets

    def _apply(self, matrix: _core.Csr) -> Floats:
        u = self.u if self._origins is None else self.u[self._origins]
        if u.ndim == 1:
            return matrix.multiply(u)
        return np.column_stack([matrix.multiply(column) for column in u.T])

    def __getstate__(self) -> dict[str, Any]:
        facets = None if self._walls is None else self._walls.facets
        plain: dict[str, Any] = {
            "_stencil": asdict(self._stencil),
            "_walls": facets,
            "_lattice": None if self._lattice is None else asdict(self._lattice),
            "_fluxes": self._known_fluxes(),
        }
        plain["_maker"] = None if self._maker is None else self._maker.recipe
        kept = {name: value for name, value in vars(self).items() if name != "_estimates"}
        if not kept.pop("_fields", ()):
            return kept | plain | {"version": 2}
        fields = tuple(own.state() for own in self._fields)
        return kept | plain | {"version": _STATE_VERSION, "_fields": fields}

    def _known_fluxes(self) -> dict[str, Any] | None:
        if self._fluxes is None:
            return None
        known = {}
        for group in self._fluxes:
            with suppress(ValueError):  # such as a group of pinned values
                known[group] = self._fluxes[group]
        return known

    def __setstate__(self, state: dict[str, Any]) -> None:
        require_version(state, _STATE_VERSION, "Result")
        facets = state.get("_walls")
        walls = None if facets is None else Walls(state["_points"], facets)
        vars(self).update(state, _stencil=Stencil(**state["_stencil"]), _walls=walls)
        del vars(self)["version"]
        if state.get("_lattice") is not None:
            vars(self)["_lattice"] = Lattice(**state["_lattice"])
        if state.get("_maker") is not None:
            vars(self)["_maker"] = Maker(state["_maker"])
        if stored := state.get("_fields"):
            restore = state["_maker"][0]._restore_field
            vars(self)["_fields"] = tuple(restore(own, self.nodes) for own in stored)


class Maker:
    """The solver of a result. Its levels are not kept alive, but set up again if need be."""

    def __init__(self, recipe: tuple[Any, dict[str, Any]], solver: Any = None) -> None:
        self.recipe = recipe  #: the class, and the state that it pickles as
        self._alive = None if solver is None else weakref.ref(solver)

    def solver(self) -> Any:
        if self._alive is None or (solver := self._alive()) is None:
            kind, state = self.recipe
            solver = kind.__new__(kind)
            solver.__setstate__(state)
        return solver


class Deferred(Mapping[str, Any]):
    """Values by name, each computed when it is asked for."""

    def __init__(self, names: list[str], compute: Callable[[str], Any]) -> None:
        self._names, self._compute = names, compute

    def __getitem__(self, name: str) -> Any:
        return self._compute(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class ConvergenceError(RuntimeError):
    """A solve did not converge. The attribute ``result`` holds how far it got."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.result)
