"""What the equations in a volume and on a surface share: their columns, data and conditions."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, arrays_of, dots
from .._multigrid import System
from .._operators import Stencil, Terms, partial
from .problem import Problem
from .volumes import Equations

# In spacings. At 1 the condition's weight on its own ghost is too weak for the smoother in 3D.
GHOST_DISTANCE = 0.6


class Layout:
    """The equations of a problem's nodes.

    A Neumann or Robin node with a stencil keeps its PDE row, and its condition becomes the row of a
    ghost node just outside. Columns are the nodes, in their order, and then the ghosts. Only the
    equations of the ``wanted`` nodes are assembled, by default all.
    """

    points: Floats  #: by column
    ghosted: Rows  #: the boundary nodes that have a ghost
    is_free: Mask  #: whether a node has an equation
    creases: Rows  #: the nodes that are interpolated from the others

    def __init__(self, problem: Problem, wanted: Mask | None = None) -> None:
        self._problem = problem
        nodes, boundary = problem.nodes, problem.boundary
        self._wanted = (
            np.ones(len(nodes), dtype=bool) if wanted is None else wanted[problem.origins()]
        )
        self.fixed = boundary.b == 0  #: of the boundary nodes
        self.normals = np.zeros((len(boundary.rows), nodes.points.shape[1]))
        self.others: list[Equations] = []  #: than those of stencils, without their matrices

    def assemble(self, rim: Floats) -> System:
        """``rim`` has the boundary nodes of the whole problem, to check the others against."""
        raise NotImplementedError

    def matrices(
        self, rows: Rows, operators: Sequence[Terms], surround: bool, stencil: Stencil
    ) -> list[_core.Csr]:
        """Return the rows of some nodes, by column. One that has no sound stencil is empty."""
        raise NotImplementedError

    def derivatives(self, rows: Rows, operators: Sequence[Terms]) -> list[Any]:
        """Return SciPy matrices of constant operators, as good as each node allows."""
        raise NotImplementedError

    def stencil_rows(self) -> Rows:
        """Return the wanted nodes whose equations are stencils."""
        raise NotImplementedError

    def other_defects(self, u: Floats, f: Floats, g: Floats, finer: Stencil) -> list[Floats]:
        """Return what each of the `others` misses. The arrays end in an axis for right sides."""
        raise NotImplementedError

    def flux(self, u: Floats, f: Floats, g: Floats, name: str) -> float:
        raise NotImplementedError

    def lowered(self) -> str:
        """Say how many rows are lowered, and why."""
        raise NotImplementedError

    def with_normals(self, degree: int) -> "Layout":
        """Return the same layout, with any fitted normals fitted to another degree."""
        return self

    @cached_property
    def twins(self) -> Rows | None:
        """The column whose unknown each one has, if the problem is periodic."""
        return None

    def complete(self, columns: Floats) -> None:
        """Fill in the columns that follow from the others."""

    def nodal(self, columns: Floats) -> Floats:
        """Return the values at the user's nodes, from complete columns."""
        return columns[: len(self._problem.whole)].copy()

    def _extend(self, given: Floats) -> None:
        """Fill in the given values that follow from the others."""

    def weights(
        self, rows: Rows, terms: Terms, surround: bool = False, stencil: Stencil | None = None
    ) -> _core.Csr:
        if len(rows) == 0:
            return _core.stack_rows([])
        return self.matrices(rows, [terms], surround, stencil or self._problem.stencil)[0]

    def boundary_rows(self) -> Rows:
        """Return the node of each ghost."""
        return self._problem.boundary.rows[self.ghosted]

    def source(self, f: Any) -> Floats:
        """Return ``f`` at the nodes that have an equation, and NaN at the others."""
        values, rows = np.full(len(self._problem.nodes), np.nan), np.flatnonzero(self.is_free)
        values[rows] = self._problem.values(f, rows, "f")
        return values

    def data(self, f: Floats, g: Floats) -> tuple[Floats, Floats]:
        """Return, by column, each equation's right side and each given value. ``g`` is by slot."""
        nodes, boundary = self._problem.nodes, self._problem.boundary
        sources = np.concatenate([f, self._condition_factors() * g[self.ghosted, 0]])
        for other in self.others:
            slots = other.data.indices
            if (missing := np.isnan(g.ravel()[slots])).any():
                boundary.refuse_missing(nodes, slots[missing][0])
            sources[other.nodes] = other.source @ f - other.data @ g.ravel()
        given = np.zeros(len(self.points))
        given[boundary.rows[self.fixed]] = g[self.fixed, 0] / boundary.a[self.fixed]
        self._extend(given)
        return sources, given

    def unit_source(self, system: System) -> Floats:
        """Return the system's right side for ``f = 1`` and no data on the boundary."""
        boundary = self._problem.boundary
        sources, _ = self.data(self.source(1.0), np.zeros((len(boundary.rows), boundary.depth)))
        return system.scales * sources[system.unknowns]

    def columns_from(self, system: System, unknowns: Floats) -> Floats:
        """Return complete columns from the system's unknowns, with all given values zero."""
        columns = np.zeros(len(self.points))
        columns[system.unknowns] = unknowns
        self.complete(columns)
        return columns

    def condition_rows(self, ghosts: Rows, stencil: Stencil | None = None) -> _core.Csr:
        """Return the rows of some ghosts, whose right sides `data` gives."""
        boundary, places = self._problem.boundary, self.ghosted[ghosts]
        factors = self._condition_factors()[ghosts]
        terms: Terms = {partial(): factors * boundary.a[places]}
        for axis, component in enumerate(self._directions[ghosts].T):
            terms[partial(axis)] = factors * component
        return self.weights(boundary.rows[places], terms, stencil=stencil)

    @cached_property
    def _directions(self) -> Floats:
        """What the gradient is multiplied by, in the condition of each ghost."""
        boundary, normals = self._problem.boundary, self.normals[self.ghosted]
        flows = np.einsum("nij,nj->ni", self._problem.conductivities(self.boundary_rows()), normals)
        is_flux = boundary.is_flux[boundary.owners[self.ghosted], None]
        return np.where(is_flux, flows, boundary.b[self.ghosted, None] * normals)

    def _condition_factors(self) -> Floats:
        """Return what gives the conditions' diagonals the sign of the PDE's."""
        return -self._problem.sign / dots(self._directions, self.normals[self.ghosted])

    def _system(self, matrix: _core.Csr, owners: Sequence[Rows], unknowns: Rows) -> System:
        """The matrix has rows for the ``owners`` in turn, and then `others`; a later one counts."""
        places, first = np.empty(len(self.points), dtype=np.int64), 0
        for columns in (*owners, *(other.nodes for other in self.others)):
            places[columns] = first + np.arange(len(columns))
            first += len(columns)
        arrays = (matrix.shape[0], len(self.points)), *arrays_of(matrix)[1:]
        problem, dim = self._problem, self._problem.nodes._dim
        system = System.split(arrays, places[unknowns], unknowns, self.points, self.twins, dim)
        if not self.others and problem.sides is None:
            return system
        # Tell the system what makes its rows fluxes, which its coarse levels then conserve.
        nodes = np.append(np.arange(len(problem.nodes)), self.boundary_rows())
        sizes = np.einsum("nii->n", problem.conductivities(nodes[unknowns])) / self.points.shape[1]
        volumes = np.full(len(self.points), np.nan)
        for other in self.others:
            volumes[other.nodes] = problem.sign * other.volumes
        return replace(system, conductivities=sizes, volumes=volumes[unknowns])
