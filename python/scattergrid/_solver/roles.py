"""Decide, from the boundary alone, how each node gets its value.

| role     | where                                             | value                        |
|----------|---------------------------------------------------|------------------------------|
| given    | a Dirichlet condition                             | its data                     |
| extended | the rim of a Dirichlet face, but in another group | from that face's data        |
| lowered  | see `Lowering`                                    | a balance of fluxes          |
| crease   | any other free node on a corner or an edge        | interpolated, and no column  |
| stencil  | the rest                                          | the PDE, and any ghost's row |
"""

import numpy as np

from .._base import Floats, Rows, to_scipy
from .._geometry import Walls
from .._nodes import CREASE
from .._operators import partial
from .extension import extend_given
from .facet_conditions import FacetConditions
from .lowering import Lowering, Reason, rough_rows, steeply_graded
from .problem import Problem

_STEEP = 2.0  # the spacing at a node, over the finest in its stencil


class Roles:
    conditions: FacetConditions

    def __init__(self, problem: Problem) -> None:
        nodes, boundary = problem.nodes, problem.boundary
        self.is_unknown = np.ones(len(nodes), dtype=bool)
        self.is_unknown[boundary.rows[boundary.b == 0]] = False
        self.lowering = Lowering.none(len(nodes))
        self.creases = self._extended = np.empty(0, dtype=np.int64)
        if (walls := nodes._walls()) is None:
            return
        rough, degree = rough_rows(nodes), problem.stencil.degree
        self.conditions = FacetConditions.assign(walls, boundary, np.append(nodes._seams, rough))
        self._extended, self._extension = extend_given(walls, boundary, self.conditions, degree)
        self.is_unknown[self._extended] = False
        graded, failed = self._try_stencils(problem, walls)
        self.lowering = Lowering.choose(walls, self.conditions, rough, graded, degree)
        self.lowering.add(failed, Reason.STENCIL)

        # The data of a node on a crease may belong to either side, so if it can it takes no part.
        slots = self.conditions.slots
        is_read = np.isin(walls.rows, boundary.rows[slots[slots >= 0] // boundary.depth])
        is_crease = (walls.turns() > CREASE) & ~is_read
        self.lowering.add(walls.rows[self.conditions.is_seam & ~is_crease], Reason.SEAM)
        self.lowering.reasons[~self.is_unknown] = 0
        self.creases = walls.rows[
            is_crease & (self.is_unknown & (self.lowering.reasons == 0))[walls.rows]
        ]
        self.is_unknown[self.creases] = False

    def extend(self, given: Floats) -> None:
        """Fill in the extended nodes, from the given values."""
        if len(self._extended):
            given[self._extended] = self._extension @ given

    def _try_stencils(self, problem: Problem, walls: Walls) -> tuple[Rows, Rows]:
        """Return the free nodes on the boundary whose stencils are lopsided, and those with none.

        Whether a node has a ghost must be settled before the stencils that take ghosts in.
        """
        points, rim = walls.points, problem.boundary.rows
        rows = rim[self.is_unknown[rim]]
        if len(points) < 2 * problem.stencil.nodes(walls.dim):
            return rows[:0], np.flatnonzero(self.is_unknown)
        if len(rows) == 0:
            return rows, rows
        within = walls.core, walls.eyes, walls.eyes[rows]
        (trial,) = problem.stencil.matrices(points, points[rows], [{partial(): 1.0}], within=within)
        failed = rows[np.diff(trial.offsets) == 0]
        return np.setdiff1d(steeply_graded(points, rows, to_scipy(trial), _STEEP), failed), failed
