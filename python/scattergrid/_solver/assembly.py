"""Turn a problem into a linear system, its data into a right side, and the unknowns into ``u``."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from .. import _core
from .._base import (
    Floats,
    Mask,
    Rows,
    arrays_of,
    dots,
    from_scipy,
    lengths,
    to_scipy,
)
from .._multigrid import System
from .._nodes import find_normals, require_outward
from .._operators import Stencil, Terms, partial
from .balance import sparse
from .fluxes import FluxMeter
from .lowering import Reason, lopsided_rows
from .problem import Problem
from .roles import Roles
from .slopes import slope_rows
from .volumes import Equations, volume_rows
from .wellposed import require_facets, require_marked_edges

# In spacings. At 1 the condition's weight on its own ghost is too weak for the smoother in 3D.
_GHOST_DISTANCE = 0.6


class Layout:
    """The equations of a problem's nodes, as their `Roles` have them.

    A Neumann or Robin node with a stencil keeps its PDE row, and its condition becomes the row of a
    ghost node just outside. Columns are the nodes, in their order, and then the ghosts. Only the
    equations of the ``wanted`` nodes are assembled, by default all.
    """

    def __init__(self, problem: Problem, wanted: Mask | None = None) -> None:
        self._problem = problem
        nodes, boundary = problem.nodes, problem.boundary
        self._wanted = (
            np.ones(len(nodes), dtype=bool) if wanted is None else wanted[problem.origins()]
        )
        self.fixed = boundary.b == 0  #: of the boundary nodes
        self.normals = np.zeros((len(boundary.rows), nodes.points.shape[1]))
        if len(rows := boundary.rows[~self.fixed]):
            require_outward(nodes, rows[self._wanted[rows]])
            require_facets(nodes, rows[self._wanted[rows]], whole=wanted is None)
            self.normals[~self.fixed] = find_normals(nodes, rows, problem.stencil.degree)
        self._walls = nodes._walls()
        self.roles = roles = Roles(problem)
        self.ghosted = np.flatnonzero(roles.has_stencil[boundary.rows])  #: those that have a ghost
        self.points = (
            np.vstack([nodes.points, self._ghosts()]) if len(self.ghosted) else nodes.points
        )
        #: whether each column is an unknown
        self.unknown = np.concatenate([roles.is_free, np.ones(len(self.ghosted), dtype=bool)])
        self.unknown[len(problem.whole) : len(nodes)] = False
        self._creases = self.weights(roles.creases, {partial(): 1.0})
        self.others: list[Equations] = []  #: than those of stencils, without their matrices
        self.meter = FluxMeter(problem, roles, self.normals, self._wanted)

    def _ghosts(self) -> Floats:
        points, rows, walls = self._problem.nodes.points, self.boundary_rows(), self._walls
        count = 2 * points.shape[1]
        if walls is None:
            near = _core.nearest_points(points, points[rows], count)
        else:
            near = walls.scene.nearest(rows, count)
        spacing = np.sum([lengths(points[others] - points[rows]) for others in near.T], axis=0)
        reach = _GHOST_DISTANCE * spacing / (count - 1)
        return points[rows] + reach[:, None] * self.normals[self.ghosted]

    def assemble(self, rim: Floats) -> System:
        """``rim`` has the boundary nodes of the whole problem, to check the others against."""
        problem, lowering = self._problem, self.roles.lowering
        count = len(problem.nodes)
        order = _core.curve_order(self.points).astype(np.int64)
        wanted = np.concatenate([self._wanted, self._wanted[self.boundary_rows()]])
        unknowns = order[(self.unknown & wanted)[order]]
        rows = unknowns[unknowns < count]
        rows = rows[self.roles.has_stencil[rows]]
        parts = [self.weights(rows, problem.terms_at(rows), surround=True)]
        sizes, is_inner = np.diff(parts[0].offsets), ~problem.nodes.boundary[rows]
        lowering.add(rows[is_inner & (sizes == 0)], Reason.STENCIL)
        if self._walls is not None:
            lowering.add(lopsided_rows(self.points, rows, parts[0], is_inner), Reason.GRADING)
        lowered = np.flatnonzero((lowering.reasons != 0) & self._wanted)
        grown = rows[sizes > problem.stencil.nodes(self.points.shape[1])]
        require_marked_edges(problem.nodes, np.append(grown, lowered), rim)

        raised = self.roles.by_interfaces
        raised = raised[self._wanted[raised] & (lowering.reasons[raised] == 0)]
        if len(raised):  # their stencils are one-sided, which a further degree makes up for
            finer = self.weights(raised, problem.terms_at(raised), True, problem.stencil.raised(1))
            is_sound = np.diff(finer.offsets) > 0
            raised = raised[is_sound]
            parts.append(from_scipy(to_scipy(finer)[is_sound]))
        ghosts = np.flatnonzero(wanted[count:])
        if len(ghosts):
            parts.append(self.condition_rows(ghosts))
        if len(lowered):
            parts.append(self._keep(volume_rows(problem, self.roles, self.normals, lowered)))
        if len(sloped := self.roles.sloped[self._wanted[self.roles.sloped]]):
            parts.append(self._keep(slope_rows(problem, self.normals, sloped)))
        places = np.empty(len(self.points), dtype=np.int64)  # among the rows of the parts
        first = 0
        for columns in (rows, raised, count + ghosts, *(other.nodes for other in self.others)):
            places[columns] = first + np.arange(len(columns))
            first += len(columns)
        matrix = _core.stack_rows(parts) if len(parts) > 1 else parts[0]
        del parts
        if problem.sides is not None:
            matrix.renumber_columns(self._joined()[: matrix.shape[1]], len(self.points))
        arrays = (matrix.shape[0], len(self.points)), *arrays_of(matrix)[1:]
        return self._weighted(System.split(arrays, places[unknowns], unknowns, self.points))

    def _weighted(self, system: System) -> System:
        """Tell the system what makes its rows fluxes, which its coarse levels then conserve."""
        problem, unknowns = self._problem, system.unknowns
        if not self.others and problem.sides is None:
            return system
        owners = np.append(np.arange(len(problem.nodes)), self.boundary_rows())
        sizes = np.einsum("nii->n", problem.conductivities(owners[unknowns])) / self.points.shape[1]
        volumes = np.full(len(self.points), np.nan)
        for other in self.others:
            volumes[other.nodes] = problem.sign * other.volumes
        return replace(system, conductivities=sizes, volumes=volumes[unknowns])

    def with_normals(self, degree: int) -> "Layout":
        """Return the same layout, with any fitted normals fitted to another degree."""
        other, rows = copy(self), self._problem.boundary.rows[~self.fixed]
        vars(other).pop("_directions", None)
        other.normals = np.zeros_like(self.normals)
        if len(rows):
            other.normals[~self.fixed] = find_normals(self._problem.nodes, rows, degree)
        return other

    def wall_normals(self) -> Floats:
        """Return, by node, the normals of the boundary and of interfaces."""
        nodes, rows = self._problem.nodes, self._problem.boundary.rows
        normals = np.zeros_like(nodes.points)
        normals[rows] = np.where(self.fixed[:, None], 0, self.normals)
        normals[rows[self.fixed]] = find_normals(nodes, rows[self.fixed], 2)
        return normals

    def boundary_rows(self) -> Rows:
        """Return the node of each ghost."""
        return self._problem.boundary.rows[self.ghosted]

    def census(self) -> Rows:
        """Count the lowered rows by `Reason`, and by the degree that they keep."""
        counts = np.zeros((len(Reason) + 1, self._problem.stencil.degree + 1), dtype=np.int64)
        for other in self.others:
            np.add.at(counts, (self.roles.lowering.reasons[other.nodes], other.degrees), 1)
        counts[0] = 0
        return counts

    def stencil_rows(self) -> Rows:
        """Return the nodes whose equations are stencils."""
        return np.flatnonzero(self.roles.has_stencil & (self.roles.lowering.reasons == 0))

    def rough_nodes(self) -> Mask:
        """Return which given nodes have a row that lost its degree, or is by a singularity."""
        lowering, is_rough = self.roles.lowering, np.zeros(len(self._problem.whole), dtype=bool)
        for other in self.others:
            is_singular = lowering.hazards[lowering.centres[other.nodes]] != 0
            is_rough[other.nodes] = is_singular | (other.degrees < self._problem.stencil.degree)
        return is_rough

    def source(self, f: Any) -> Floats:
        """Return ``f`` at the nodes that have an equation, and NaN at the others."""
        values, rows = (
            np.full(len(self._problem.nodes), np.nan),
            np.flatnonzero(self.roles.is_free),
        )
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
        self.roles.extend(given[: len(nodes)])
        return sources, given

    def unit_source(self) -> Floats:
        """Return, by column, the right side for ``f = 1`` and no data on the boundary."""
        boundary = self._problem.boundary
        return self.data(self.source(1.0), np.zeros((len(boundary.rows), boundary.depth)))[0]

    def complete(self, columns: Floats) -> None:
        """Fill in the later copies of nodes, and the nodes on creases, from the other columns."""
        if (sides := self._problem.sides) is not None:
            columns[: len(sides.origins)] = columns[sides.origins]
        if len(self.roles.creases):
            columns[self.roles.creases] = self._creases.multiply(columns)

    def _keep(self, equations: Equations) -> _core.Csr:
        """Note the equations, and return their matrix by column."""
        self.others.append(replace(equations, matrix=None))
        matrix, creases = scipy.sparse.csr_array(equations.matrix), self.roles.creases
        matrix.resize(matrix.shape[0], len(self.points))
        if len(creases):
            is_column = np.ones(len(self.points))
            is_column[creases] = 0
            through = matrix[:, creases] @ to_scipy(self._creases)
            matrix = matrix @ scipy.sparse.diags(is_column) + through
        if self._problem.sides is not None:
            each = np.arange(len(self.points))
            matrix = matrix @ sparse(
                np.ones(len(each)), each, self._joined(), shape=(len(each),) * 2
            )
        return from_scipy(matrix)

    def _joined(self) -> Rows:
        """Return the column that stands for each, which for a copy of a node is the first."""
        origins = self._problem.origins()
        return np.append(origins, np.arange(len(origins), len(self.points)))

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

    def weights(
        self, rows: Rows, terms: Terms, surround: bool = False, stencil: Stencil | None = None
    ) -> _core.Csr:
        """Return the rows of some nodes, by column. One that has no sound stencil is empty."""
        if len(rows) == 0:
            return _core.stack_rows([])
        stencil, creases, walls = stencil or self._problem.stencil, self.roles.creases, self._walls
        points, targets = self.points, self.points.take(rows, axis=0)
        if walls is None:
            return stencil.matrices(points, targets, [terms], surround)[0]
        eyes = (
            np.vstack([walls.eyes, walls.eyes[self.boundary_rows()]])
            if len(self.ghosted)
            else walls.eyes
        )
        if len(creases):
            # The last points fill the gaps, so that an error still names a node by the user's row.
            members = np.arange(len(points) - len(creases))
            spare = np.setdiff1d(np.arange(len(members), len(points)), creases)
            members[creases[creases < len(members)]] = spare
            points, eyes = points[members], eyes[members]
        within = walls.core, eyes, walls.eyes.take(rows, axis=0)
        (matrix,) = stencil.matrices(points, targets, [terms], surround, within)
        if len(creases):
            matrix.renumber_columns(members, len(self.points))
        return matrix
