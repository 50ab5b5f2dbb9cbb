"""Turn a problem into a linear system, its data into a right side, and the unknowns into ``u``."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Field, Floats, Mask, Rows, arrays_of, evaluate, from_scipy, lengths, to_scipy
from .._multigrid import System
from .._nodes import find_normals, require_outward
from .._operators import Terms, partial
from .lowering import Reason, lopsided_rows
from .problem import Problem
from .roles import Roles
from .volumes import VolumeRows, volume_rows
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
        self._wanted = np.ones(len(nodes), dtype=bool) if wanted is None else wanted
        self.fixed = boundary.b == 0  #: of the boundary nodes
        self._normals = np.zeros((len(boundary.rows), nodes.points.shape[1]))
        if len(rows := boundary.rows[~self.fixed]):
            require_outward(nodes, rows[self._wanted[rows]])
            require_facets(nodes, rows[self._wanted[rows]], whole=wanted is None)
            self._normals[~self.fixed] = find_normals(nodes, rows, problem.stencil.degree)
        self._walls = nodes._walls()
        self._roles = roles = Roles(problem)
        #: the boundary nodes that have a ghost
        self.sloped = np.flatnonzero(
            (roles.is_unknown & (roles.lowering.reasons == 0))[boundary.rows]
        )
        self.points = (
            np.vstack([nodes.points, self._ghosts()]) if len(self.sloped) else nodes.points
        )
        #: whether each column is an unknown
        self.unknown = np.concatenate([roles.is_unknown, np.ones(len(self.sloped), dtype=bool)])
        self._creases = self._weights(roles.creases, {partial(): 1.0})
        self._lowered = np.empty(0, dtype=np.int64)
        self._balances: VolumeRows | None = None

    def _ghosts(self) -> Floats:
        points, rows, walls = self._problem.nodes.points, self.boundary_rows(), self._walls
        count = 2 * points.shape[1]
        if walls is None:
            near = _core.nearest_points(points, points[rows], count)
        else:
            near = walls.scene.nearest(rows, count)
        spacing = np.sum([lengths(points[others] - points[rows]) for others in near.T], axis=0)
        reach = _GHOST_DISTANCE * spacing / (count - 1)
        return points[rows] + reach[:, None] * self._normals[self.sloped]

    def assemble(self, rim: Floats) -> System:
        """``rim`` has the boundary nodes of the whole problem, to check the others against."""
        problem, lowering = self._problem, self._roles.lowering
        count = len(problem.nodes)
        order = _core.curve_order(self.points).astype(np.int64)
        wanted = np.concatenate([self._wanted, self._wanted[self.boundary_rows()]])
        unknowns = order[(self.unknown & wanted)[order]]
        rows = unknowns[unknowns < count]
        rows = rows[lowering.reasons[rows] == 0]
        parts = [self._weights(rows, problem.terms_at(rows), surround=True)]
        sizes, is_inner = np.diff(parts[0].offsets), ~problem.nodes.boundary[rows]
        lowering.add(rows[is_inner & (sizes == 0)], Reason.STENCIL)
        if self._walls is not None:
            lowering.add(lopsided_rows(self.points, rows, parts[0], is_inner), Reason.GRADING)
        lowered = np.flatnonzero((lowering.reasons != 0) & self._wanted)
        grown = rows[sizes > problem.stencil.nodes(self.points.shape[1])]
        require_marked_edges(problem.nodes, np.append(grown, lowered), rim)

        ghosts = np.flatnonzero(wanted[count:])
        if len(ghosts):
            parts.append(self._condition_rows(ghosts))
        if len(lowered):
            self._lowered = lowered[np.argsort(lowering.centres[lowered], kind="stable")]
            parts.append(self._volume_rows())
        places = np.empty(len(self.points), dtype=np.int64)  # among the rows of the parts
        first = 0
        for columns in (rows, count + ghosts, self._lowered):
            places[columns] = first + np.arange(len(columns))
            first += len(columns)
        matrix = _core.stack_rows(parts) if len(parts) > 1 else parts[0]
        del parts
        arrays = (matrix.shape[0], len(self.points)), *arrays_of(matrix)[1:]
        system = System.split(arrays, places[unknowns], unknowns, self.points)
        if self._balances is None:
            return system
        places[unknowns] = np.arange(len(unknowns))
        return system.with_cells(
            places[self._lowered], self._balances.volumes, self._balances.strengths
        )

    def boundary_rows(self) -> Rows:
        """Return the node of each ghost."""
        return self._problem.boundary.rows[self.sloped]

    def census(self) -> Rows:
        """Count the lowered rows by `Reason`, and by the degree that they keep."""
        counts = np.zeros((len(Reason) + 1, self._problem.stencil.degree + 1), dtype=np.int64)
        if self._balances is not None:
            reasons = self._roles.lowering.reasons[self._lowered]
            np.add.at(counts, (reasons, self._balances.degrees), 1)
        return counts

    def data(self, f: Field, g: Floats) -> tuple[Floats, Floats]:
        """Return, by column, each equation's right side and each given value. ``g`` is by slot."""
        nodes, boundary = self._problem.nodes, self._problem.boundary
        count = len(nodes)
        sources, given = np.zeros(len(self.points)), np.zeros(len(self.points))
        rows = np.flatnonzero(self.unknown[:count])
        sources[rows] = evaluate(f, nodes.points, "f", rows)
        sources[count:] = self._condition_factors() * g[self.sloped, 0]
        if self._balances is not None:
            slots = self._balances.data.indices
            if (missing := np.isnan(g.ravel()[slots])).any():
                boundary.refuse_missing(nodes, slots[missing][0])
            sources[self._lowered] -= self._balances.data @ g.ravel()
        given[boundary.rows[self.fixed]] = g[self.fixed, 0] / boundary.a[self.fixed]
        self._roles.extend(given[:count])
        return sources, given

    def complete(self, columns: Floats) -> None:
        """Fill in the nodes on creases, from the other columns."""
        if len(self._roles.creases):
            columns[self._roles.creases] = self._creases.multiply(columns)

    def _volume_rows(self) -> _core.Csr:
        roles = self._roles
        balances = volume_rows(
            self._problem, roles.conditions, self._normals, self._lowered, roles.lowering
        )
        self._balances, matrix = replace(balances, matrix=None), balances.matrix
        matrix.resize(matrix.shape[0], len(self.points))
        if len(roles.creases):
            is_column = np.ones(len(self.points))
            is_column[roles.creases] = 0
            through = matrix[:, roles.creases] @ to_scipy(self._creases)
            matrix = matrix @ scipy.sparse.diags(is_column) + through
        return from_scipy(matrix)

    def _condition_rows(self, ghosts: Rows) -> _core.Csr:
        boundary, places = self._problem.boundary, self.sloped[ghosts]
        terms: Terms = {partial(): self._condition_factors()[ghosts] * boundary.a[places]}
        for axis, component in enumerate(self._normals[places].T):
            terms[partial(axis)] = -self._problem.sign * component
        return self._weights(boundary.rows[places], terms)

    def _condition_factors(self) -> Floats:
        """Return what gives the conditions' diagonals the sign of the PDE's."""
        return -self._problem.sign / self._problem.boundary.b[self.sloped]

    def _weights(self, rows: Rows, terms: Terms, surround: bool = False) -> _core.Csr:
        if len(rows) == 0:
            return _core.stack_rows([])
        stencil, creases, walls = self._problem.stencil, self._roles.creases, self._walls
        points, targets = self.points, self.points.take(rows, axis=0)
        if walls is None:
            return stencil.matrices(points, targets, [terms], surround)[0]
        eyes = (
            np.vstack([walls.eyes, walls.eyes[self.boundary_rows()]])
            if len(self.sloped)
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
