"""The equations in a volume: stencils, balances of fluxes, and rows on slopes."""

from collections.abc import Sequence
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
    from_scipy,
    lengths,
    to_scipy,
)
from .._multigrid import System
from .._nodes import find_normals, require_outward
from .._operators import Stencil, Terms, partial
from .balance import sparse
from .fluxes import FluxMeter
from .layout import GHOST_DISTANCE, Layout
from .lowering import Reason, describe, lopsided_rows
from .problem import Problem
from .roles import Roles
from .slopes import slope_rows
from .volumes import Equations, volume_rows
from .wellposed import require_facets, require_marked_edges


class VolumeLayout(Layout):
    """Each node has the equation that its role asks for."""

    def __init__(self, problem: Problem, wanted: Mask | None = None) -> None:
        super().__init__(problem, wanted)
        nodes, boundary = problem.nodes, problem.boundary
        if len(rows := boundary.rows[~self.fixed]):
            require_outward(nodes, rows[self._wanted[rows]])
            require_facets(nodes, rows[self._wanted[rows]], whole=wanted is None)
            self.normals[~self.fixed] = find_normals(nodes, rows, problem.stencil.degree)
        self._walls = nodes._walls()
        self.roles = roles = Roles(problem)
        self.is_free, self.creases = roles.is_free, roles.creases
        self.ghosted = np.flatnonzero(roles.has_stencil[boundary.rows])  #: those that have a ghost
        self.points = (
            np.vstack([nodes.points, self._ghosts()]) if len(self.ghosted) else nodes.points
        )
        #: whether each column is an unknown
        self.unknown = np.concatenate([roles.is_free, np.ones(len(self.ghosted), dtype=bool)])
        self.unknown[len(problem.whole) : len(nodes)] = False
        self._creases = self.weights(roles.creases, {partial(): 1.0})
        self._meter = FluxMeter(problem, roles, self.normals, self._wanted)

    def _ghosts(self) -> Floats:
        points, rows, walls = self._problem.nodes.points, self.boundary_rows(), self._walls
        count = 2 * points.shape[1]
        if walls is None:
            near = _core.nearest_points(points, points[rows], count)
        else:
            near = walls.scene.nearest(rows, count)
        spacing = np.sum([lengths(points[others] - points[rows]) for others in near.T], axis=0)
        reach = GHOST_DISTANCE * spacing / (count - 1)
        return points[rows] + reach[:, None] * self.normals[self.ghosted]

    def assemble(self, rim: Floats) -> System:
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
        matrix = _core.stack_rows(parts) if len(parts) > 1 else parts[0]
        del parts
        if problem.sides is not None:
            matrix.renumber_columns(self._joined()[: matrix.shape[1]], len(self.points))
        return self._system(matrix, (rows, raised, count + ghosts), unknowns)

    @cached_property
    def twins(self) -> Rows | None:
        problem, owners = self._problem, self.boundary_rows()
        if problem.tiling is None:
            return None
        nodes, ghost_of = problem.tiling.twins[problem.origins()], np.full(len(problem.nodes), -1)
        ghost_of[owners] = len(problem.nodes) + np.arange(len(owners))
        return np.append(nodes, ghost_of[nodes[owners]])

    def with_normals(self, degree: int) -> Layout:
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

    def census(self) -> Rows:
        """Count the lowered rows by `Reason`, and by the degree that they keep."""
        counts = np.zeros((len(Reason) + 1, self._problem.stencil.degree + 1), dtype=np.int64)
        for other in self.others:
            np.add.at(counts, (self.roles.lowering.reasons[other.nodes], other.degrees), 1)
        counts[0] = 0
        return counts

    def stencil_rows(self) -> Rows:
        roles = self.roles
        return np.flatnonzero(roles.has_stencil & (roles.lowering.reasons == 0) & self._wanted)

    def rough_nodes(self) -> Mask:
        """Return which given nodes have a row that lost its degree, or is by a singularity."""
        lowering, is_rough = self.roles.lowering, np.zeros(len(self._problem.whole), dtype=bool)
        for other in self.others:
            is_singular = lowering.hazards[lowering.centres[other.nodes]] != 0
            is_rough[other.nodes] = is_singular | (other.degrees < self._problem.stencil.degree)
        return is_rough

    def lowered(self) -> str:
        return describe(self.census())

    def other_defects(self, u: Floats, f: Floats, g: Floats, finer: Stencil) -> list[Floats]:
        problem, roles, found = self._problem, self.roles, []
        if len(lowered := np.flatnonzero((roles.lowering.reasons != 0) & self._wanted)):
            found.append(volume_rows(problem, roles, self.normals, lowered, is_finer=True))
        if len(sloped := roles.sloped[self._wanted[roles.sloped]]):
            found.append(slope_rows(replace(problem, stencil=finer), self.normals, sloped))
        return [
            (new.matrix @ u + new.data @ g - new.source @ f) * (new.degrees >= old.degrees)[:, None]
            for new, old in zip(found, self.others, strict=True)
        ]

    def flux(self, u: Floats, f: Floats, g: Floats, name: str) -> float:
        return self._meter.measure(u, f, g, name)

    def _extend(self, given: Floats) -> None:
        self.roles.extend(given[: len(self._problem.nodes)])
        self._repeat(given)

    def _repeat(self, columns: Floats) -> None:
        if self.twins is not None:
            columns[:] = columns[self.twins]

    def complete(self, columns: Floats) -> None:
        """Fill in images, the later copies of nodes and the nodes on creases, from the others."""
        self._repeat(columns)
        if (sides := self._problem.sides) is not None:
            columns[: len(sides.origins)] = columns[sides.origins]
        if len(self.creases):
            columns[self.creases] = self._creases.multiply(columns)
            self._repeat(columns)

    def nodal(self, columns: Floats) -> Floats:
        if (tiling := self._problem.tiling) is None:
            return super().nodal(columns)
        u = columns[: len(tiling.given)].copy()
        u[~tiling.wanted[: len(u)]] = self._to_second_walls.multiply(
            columns[: len(self._problem.nodes)]
        )
        return u

    @cached_property
    def _to_second_walls(self) -> _core.Csr:
        problem, tiling = self._problem, self._problem.tiling
        assert tiling is not None
        count, stencil = len(tiling.given), replace(problem.stencil, sharing=1)
        targets = tiling.lattice.wrap(tiling.given.points[~tiling.wanted[:count]])
        if problem.sides is not None:
            targets = problem.sides.moved(targets)
        return stencil.interpolation(problem.nodes.points, targets, self._walls)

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

    def derivatives(self, rows: Rows, operators: Sequence[Terms]) -> list[Any]:
        left = np.arange(len(rows))
        totals: list[Any] = []
        for stencil in (self._problem.stencil, Stencil(2), Stencil(1)):
            if len(left) == 0 or stencil.nodes(self.points.shape[1]) > len(self.points) - len(
                self.creases
            ):
                continue
            own = [
                {o: c for o, c in terms.items() if sum(o) <= stencil.degree} for terms in operators
            ]
            found = [
                to_scipy(m) for m in self.matrices(rows[left], own, stencil.degree > 2, stencil)
            ]
            spread = sparse(
                np.ones(len(left)), left, np.arange(len(left)), shape=(len(rows), len(left))
            )
            totals = (
                [a + spread @ b for a, b in zip(totals, found, strict=True)] if totals else found
            )
            left = left[np.diff(found[0].indptr) == 0]
        return totals

    def matrices(
        self, rows: Rows, operators: Sequence[Terms], surround: bool, stencil: Stencil
    ) -> list[_core.Csr]:
        creases, walls = self.creases, self._walls
        points, targets = self.points, self.points.take(rows, axis=0)
        if walls is None:
            return stencil.matrices(points, targets, operators, surround)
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
        found = stencil.matrices(points, targets, operators, surround, within)
        for matrix in found if len(creases) else ():
            matrix.renumber_columns(members, len(self.points))
        return found
