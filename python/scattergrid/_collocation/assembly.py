"""The rows of collocation: the PDE at each free node, and its condition at a ghost node."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, Mask, Rows, arrays_of, dots, from_scipy, lengths, to_scipy
from .._discretisation import Problem
from .._multigrid import System
from .._nodes import geometry_of
from .._operators import Cloud, Stencil, Terms, partial
from .coefficients import NodalOperator

# In spacings. At 1 the condition's weight on its own ghost is too weak for the smoother in 3D.
GHOST_DISTANCE = 0.6


class Assembly(ABC):
    """The columns are the nodes, in their order, and then any ghosts.

    ``f`` is by node, and ``g`` by slot, as `Boundary.data` returns it.
    """

    points: Floats  #: by column
    owners: Rows  #: the node of each ghost

    def __init__(self, problem: Problem, operator: NodalOperator, cloud: Cloud) -> None:
        self.problem, self.operator, self.cloud = problem, operator, cloud
        self.is_free = np.ones(len(cloud.points), dtype=bool)  #: whether a node has an equation
        self.is_free[: len(problem.nodes)] = ~problem.is_dirichlet
        self.points, self.owners = cloud.points, np.empty(0, dtype=np.int64)

    @abstractmethod
    def assemble(self) -> System: ...

    @abstractmethod
    def sources(self, f: Floats, g: Floats) -> Floats:
        """Return, by column, the right side of each equation."""

    @abstractmethod
    def derivatives(self, rows: Rows, operators: Sequence[Terms]) -> list[Any]:
        """Return SciPy matrices from the columns to some operators at these nodes."""

    @abstractmethod
    def flux(self, columns: Floats, g: Floats, name: str) -> float: ...

    @abstractmethod
    def summary(self) -> str: ...

    def unknowns(self) -> Rows:
        """Return the columns that are not Dirichlet, along a space-filling curve."""
        order = _core.curve_order(self.points).astype(np.int64)
        return order[np.append(self.is_free, np.ones(len(self.owners), dtype=bool))[order]]

    def flows(self, u: Floats, rows: Rows) -> Floats:
        """Return ``a grad u`` at some nodes."""
        gradient = self.cloud.gradient(self.cloud.points[rows], rows)
        parts = [along.multiply(u[: len(self.cloud.points)]) for along in gradient]
        return self.operator.conormals(rows, np.column_stack(parts))


class StencilAssembly(Assembly):
    """A Neumann or Robin node keeps its PDE row, and its condition is the row of a ghost outside.

    A corner has no normal, and so no condition and no ghost; those of its neighbours surround it.
    """

    @abstractmethod
    def normals(self, degree: int) -> Floats:
        """Return the outward normal at each ghost's node. Any fit is of this degree."""

    def matrices(
        self, rows: Rows, operators: Sequence[Terms], stencil: Stencil, surround: bool = False
    ) -> list[_core.Csr]:
        return stencil.matrices(self.points, self.points.take(rows, axis=0), operators, surround)

    def place_ghosts(self, owners: Rows) -> None:
        points, self.owners = self.cloud.points, owners
        if len(owners):
            count = 2 * points.shape[1]
            near = _core.nearest_points(points, points[owners], count)
            spacing = np.sum([lengths(points[k] - points[owners]) for k in near.T], 0) / (count - 1)
            steps = GHOST_DISTANCE * spacing[:, None] * self.ghost_normals
            self.points = np.vstack([points, points[owners] + steps])

    @cached_property
    def ghost_normals(self) -> Floats:
        return self.normals(self.cloud.stencil.degree)

    def assemble(self) -> System:
        count, stencil, unknowns = len(self.is_free), self.cloud.stencil, self.unknowns()
        is_owned = self.problem.share.owns(self.cloud.points)
        is_owned = np.append(is_owned, is_owned[self.owners])
        rows = unknowns[is_owned[unknowns] & (unknowns < count)]
        ghosts, others = np.flatnonzero(is_owned[count:]), unknowns[~is_owned[unknowns]]
        parts = [self.pde_rows(rows, stencil, surround=True)]
        self.inspect(rows, np.diff(parts[0].offsets))
        if len(ghosts):
            parts.append(self.condition_rows(ghosts, stencil))
        if len(others):  # another rank has their equations
            parts.append(from_scipy(scipy.sparse.identity(len(self.points), format="csr")[others]))
        matrix = _core.stack_rows(parts) if len(parts) > 1 else parts[0]
        del parts
        places = np.empty(len(self.points), dtype=np.int64)
        places[np.concatenate([rows, count + ghosts, others])] = np.arange(len(unknowns))
        dim = geometry_of(self.problem.nodes).dim
        return System.split(arrays_of(matrix), places[unknowns], unknowns, self.points, dim)

    def inspect(self, rows: Rows, sizes: Rows) -> None:
        """Look at the sizes that the stencils of some nodes have come to."""

    def pde_rows(self, rows: Rows, stencil: Stencil, surround: bool = False) -> _core.Csr:
        return self.matrices(rows, [self.operator.terms_at(rows)], stencil, surround)[0]

    def condition_rows(self, ghosts: Rows, stencil: Stencil) -> _core.Csr:
        a, _, _ = self._conditions
        factors = self._condition_factors[ghosts]
        terms: Terms = {partial(): factors * a[ghosts]}
        for axis, component in enumerate(self._directions(self.normals(stencil.degree))[ghosts].T):
            terms[partial(axis)] = factors * component
        return self.matrices(self.owners[ghosts], [terms], stencil)[0]

    def sources(self, f: Floats, g: Floats) -> Floats:
        return np.append(f, self._condition_factors * self._at_ghosts(g[:, 0], 0.0))

    def derivatives(self, rows: Rows, operators: Sequence[Terms]) -> list[Any]:
        return [to_scipy(own) for own in self.matrices(rows, operators, self.cloud.stencil, True)]

    def prescribed_fluxes(self, u: Floats, g: Floats) -> Floats:
        """Return ``(a grad u) . n`` at each ghost's node, as far as its condition tells that."""
        (a, b, is_flux), normals = self._conditions, self.ghost_normals
        along = dots(self.operator.conormals(self.owners, normals), normals)
        values = (self._at_ghosts(g[:, 0], 0.0) - a * u[self.owners]) / b
        return np.where(is_flux, values, values * along)

    def summary(self) -> str:
        size = self.cloud.stencil.nodes(geometry_of(self.problem.nodes).dim)
        return f"stencils of {size} nodes, and {len(self.owners):,} ghost nodes"

    def _at_ghosts(self, by_boundary_node: Any, inside: float) -> Any:
        values = np.full(len(self.is_free), inside, dtype=by_boundary_node.dtype)
        values[self.problem.boundary.rows] = by_boundary_node
        return values[self.owners]

    @cached_property
    def _conditions(self) -> tuple[Floats, Floats, Mask]:
        """For each ghost a, b, and whether it is on the flux. An interface is like `Neumann`."""
        own = self.problem.boundary
        a, b = self._at_ghosts(own.a, 0.0), self._at_ghosts(own.b, 1.0)
        return a, b, self._at_ghosts(own.is_flux[own.owners], False)

    def _directions(self, normals: Floats) -> Floats:
        """Return what the gradient is multiplied by, in the condition of each ghost."""
        _, b, is_flux = self._conditions
        return np.where(
            is_flux[:, None], self.operator.conormals(self.owners, normals), b[:, None] * normals
        )

    @cached_property
    def _condition_factors(self) -> Floats:
        """What gives the conditions' diagonals the sign of the PDE's."""
        return -self.operator.sign / dots(self._directions(self.ghost_normals), self.ghost_normals)
