"""Turn a problem into a linear system, its data into a right side, and the unknowns into ``u``."""

import numpy as np

from .. import _core
from .._base import Field, Floats, Mask, Rows, arrays_of, evaluate
from .._multigrid import System
from .._nodes import find_normals, is_known, require_outward
from .._operators import Terms, partial
from .ghosts import place_ghosts
from .problem import Problem
from .wellposed import require_marked_edges


class Layout:
    """Which equation each node has.

    Columns are the nodes, in their order, and then the ghosts. Nodes on creases are no columns of
    any row. Only the equations of the ``wanted`` nodes are assembled, by default all.
    """

    def __init__(self, problem: Problem, wanted: Mask | None = None) -> None:
        self._wanted = np.ones(len(problem.nodes), dtype=bool) if wanted is None else wanted
        self._problem = problem
        nodes, boundary = problem.nodes, problem.boundary
        self.fixed = boundary.b == 0  #: of the boundary nodes
        self.sloped = np.flatnonzero(~self.fixed)  #: the boundary nodes that have a ghost
        self.creases = np.empty(0, dtype=np.int64)
        self.points = nodes.points
        if len(self.sloped):
            _core.spatial_order(nodes.points)  # refuses repeated nodes, which have no normals
            self._add_ghosts()
        #: whether each column is an unknown
        self.unknown = np.ones(len(self.points), dtype=bool)
        self.unknown[boundary.rows[self.fixed]] = self.unknown[self.creases] = False

    def _add_ghosts(self) -> None:
        problem = self._problem
        nodes, rows = problem.nodes, problem.boundary.rows[self.sloped]
        require_outward(nodes, rows[self._wanted[rows]])
        normals = find_normals(nodes, rows, problem.stencil.degree)
        smooth = is_known(normals)
        for number, name in enumerate(nodes.groups):
            own = smooth[(problem.boundary.owners[self.sloped] == number) & self._wanted[rows]]
            # A few nodes of a group may all be on its edges, the more so if it is seen in part.
            if len(own) > (4 if self._wanted.all() else 100) and own.mean() < 0.2:
                raise ValueError(
                    f"the nodes of {name!r} are too few or too rough to have normals; refine "
                    "them, or pass normals to sg.Nodes"
                )
        self.creases, self.sloped, self._normals = (
            rows[~smooth],
            self.sloped[smooth],
            normals[smooth],
        )
        ghosts = place_ghosts(nodes.points, rows[smooth], self._normals)
        self.points = np.vstack([nodes.points, ghosts])

    def assemble(self, rim: Floats) -> System:
        """``rim`` has the boundary nodes of the whole problem, to check the others against."""
        order = _core.spatial_order(self.points).astype(np.int64)
        count = len(self._problem.nodes)
        wanted = np.concatenate([self._wanted, self._wanted[self.boundary_rows()]])
        unknowns = order[(self.unknown & wanted)[order]]
        is_node = unknowns < count
        matrix = self.pde_rows(unknowns[is_node])
        require_marked_edges(self._problem, unknowns[is_node], matrix, rim)
        rows = np.cumsum(is_node) - 1
        if len(self.sloped):
            places = np.cumsum(wanted[count:]) - 1
            rows[~is_node] = matrix.shape[0] + places[unknowns[~is_node] - count]
            matrix = _core.stack_rows([matrix, self.condition_rows()])
        return System.split(arrays_of(matrix), rows, unknowns, self.points)

    def boundary_rows(self) -> Rows:
        """Return the node of each ghost."""
        return self._problem.boundary.rows[self.sloped]

    def wanted_creases(self) -> Rows:
        return self.creases[self._wanted[self.creases]]

    def pde_rows(self, rows: Rows) -> _core.Csr:
        return self._weights(rows, self._problem.terms_at(rows), surround=True)

    def condition_rows(self) -> _core.Csr:
        boundary, factors = self._problem.boundary, self._condition_factors()
        own = self._wanted[self.boundary_rows()]
        terms: Terms = {partial(): (factors * boundary.a[self.sloped])[own]}
        for axis, component in enumerate(self._normals[own].T):
            terms[partial(axis)] = -self._problem.sign * component
        return self._weights(self.boundary_rows()[own], terms)

    def crease_rows(self) -> _core.Csr:
        return self._weights(self.wanted_creases(), {partial(): 1.0})

    def data(self, f: Field, g: Floats) -> tuple[Floats, Floats]:
        """Return, by column, each equation's right side and each given value."""
        nodes, boundary = self._problem.nodes, self._problem.boundary
        count = len(nodes)
        sources, given = np.zeros(len(self.points)), np.zeros(len(self.points))
        rows = np.flatnonzero(self.unknown[:count])
        sources[rows] = evaluate(f, nodes.points, "f", rows)
        sources[count:] = self._condition_factors() * g[self.sloped]
        given[boundary.rows[self.fixed]] = g[self.fixed] / boundary.a[self.fixed]
        return sources, given

    def _condition_factors(self) -> Floats:
        """Return what gives the conditions' diagonals the sign of the PDE's."""
        return -self._problem.sign / self._problem.boundary.b[self.sloped]

    def _weights(self, rows: Rows, terms: Terms, surround: bool = False) -> _core.Csr:
        stencil, targets = self._problem.stencil, self.points.take(rows, axis=0)
        if len(self.creases) == 0:
            return stencil.matrices(self.points, targets, [terms], surround)[0]
        # The last points fill the gaps, so that an error still names a node by the user's row.
        count = len(self.points) - len(self.creases)
        members = np.arange(count)
        spare = np.setdiff1d(np.arange(count, len(self.points)), self.creases)
        members[self.creases[self.creases < count]] = spare
        (matrix,) = stencil.matrices(self.points[members], targets, [terms], surround)
        matrix.renumber_columns(members, len(self.points))
        return matrix
