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

from .._base import Floats, Rows
from .._geometry import Walls
from .._nodes import CREASE
from .._operators import partial
from .extension import extend_given
from .facet_conditions import FacetConditions
from .lowering import Lowering, Reason, rough_rows
from .problem import Problem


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
        self.lowering.add_walls(walls, self.conditions, rough, degree)
        self.lowering.add_graded(
            walls, boundary.rows[self.is_unknown[boundary.rows]], problem.stencil.nodes(walls.dim)
        )
        self.lowering.add(self._without_stencils(problem, walls), Reason.STENCIL)
        self.lowering.add_pockets(walls)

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

    def _without_stencils(self, problem: Problem, walls: Walls) -> Rows:
        """Whether a node has a ghost must be settled before the stencils that take ghosts in."""
        points, rim = walls.points, problem.boundary.rows
        if len(points) < 2 * problem.stencil.nodes(walls.dim):
            return np.flatnonzero(self.is_unknown)
        rows = rim[self.is_unknown[rim] & (self.lowering.reasons[rim] == 0)]
        if len(rows) == 0:
            return rows
        within = walls.core, walls.eyes, walls.eyes[rows]
        (trial,) = problem.stencil.matrices(points, points[rows], [{partial(): 1.0}], within=within)
        return rows[np.diff(trial.offsets) == 0]
