"""Decide, from the boundary alone, how each node gets its value.

| role     | where                                             | value                        |
|----------|---------------------------------------------------|------------------------------|
| given    | a Dirichlet condition                             | its data                     |
| extended | the rim of a Dirichlet face, but in another group | from that face's data        |
| sloped   | an axis, or an interface on a line                | a row on first derivatives   |
| lowered  | see `Lowering`, and any other interface           | a balance of fluxes          |
| crease   | any other free node on a corner or an edge        | interpolated, and no column  |
| stencil  | the rest                                          | the PDE, and any ghost's row |

The copies of a node on an interface have the same role, and only the first is an unknown.
"""

import numpy as np

from .._base import Floats, Mask, Rows
from .._geometry import Walls
from .._nodes import CREASE
from .._operators import partial
from .extension import extend_given
from .facet_conditions import FacetConditions
from .lowering import ZONE, Lowering, Reason, rough_rows
from .problem import Problem

_LAYER = {2: 8, 3: 20}  # the nearest nodes of one on a wall, which make up the first layer


class Roles:
    conditions: FacetConditions
    is_rough: Mask  #: whether a node, given or not, is where the gradient cannot be trusted

    def __init__(self, problem: Problem) -> None:
        nodes, boundary = problem.nodes, problem.boundary
        #: whether a node has an equation, which its copies share
        self.is_free = np.ones(len(nodes), dtype=bool)
        self.is_free[boundary.rows[boundary.b == 0]] = False
        self.lowering = Lowering.none(len(nodes))
        self.creases = self._extended = np.empty(0, dtype=np.int64)
        is_sloped = np.zeros(len(nodes), dtype=bool)
        is_sloped[boundary.rows] = ~problem.conductivities(boundary.rows).any(axis=(1, 2))
        if (walls := nodes._walls()) is not None:
            self._follow(problem, walls, problem.on_any_copy(is_sloped))
        elif problem.sides is not None:
            is_sloped |= problem.sides.is_shared
        self.sloped = np.flatnonzero(problem.on_any_copy(is_sloped) & self.is_free)
        self.has_stencil = self.is_free & (self.lowering.reasons == 0)
        self.has_stencil[self.sloped] = False
        if problem.tiling is not None:  # an image has a ghost just if its twin has
            count = len(problem.whole)
            self.has_stencil[:count] = self.has_stencil[problem.tiling.twins]
        self.by_interfaces = self._by_interfaces(problem)  #: the inner nodes of the first layer

    def extend(self, given: Floats) -> None:
        """Fill in the extended nodes, from the given values."""
        if len(self._extended):
            given[self._extended] = self._extension @ given

    def _follow(self, problem: Problem, walls: Walls, on_axis: Mask) -> None:
        nodes, boundary, lowering = problem.nodes, problem.boundary, self.lowering
        rough, degree = rough_rows(nodes), problem.stencil.degree
        self.conditions = FacetConditions.assign(
            walls, boundary, np.append(nodes._seams, rough), problem.sides
        )
        self._extended, self._extension = extend_given(walls, boundary, self.conditions, degree)
        self.is_free[self._extended] = False
        self._extended = problem.origins()[self._extended]
        self.is_free = ~problem.on_any_copy(~self.is_free)

        groups, a, b = (
            part.ravel()[self.conditions.slots.max(axis=1)] for part in boundary.by_slot()
        )
        is_cooled = (a != 0) & (b != 0) & (self.conditions.slots.max(axis=1) >= 0)
        lowering.add_walls(
            walls, self.conditions, rough, degree, is_cooled & boundary.is_flux[groups]
        )
        lowering.add_graded(
            walls, boundary.rows[self.is_free[boundary.rows]], problem.stencil.nodes(walls.dim)
        )
        lowering.add(self._without_stencils(problem, walls), Reason.STENCIL)
        if problem.sides is not None:
            lowering.add_interfaces(walls, problem.sides, self.conditions)
        lowering.add_pockets(walls)
        self.is_rough = lowering.rough()
        ends = np.intersect1d(walls.facets[is_cooled], walls.facets[self.conditions.is_given])
        if len(ends):
            near = walls.scene.nearest(ends, ZONE[walls.dim])
            self.is_rough[near[near >= 0]] = True
        if problem.sides is not None:
            lowering.add(np.flatnonzero(problem.sides.is_shared), Reason.INTERFACE)

        # The data of a node on a crease may belong to either side, so if it can it takes no part.
        slots = self.conditions.slots
        is_read = np.isin(walls.rows, boundary.rows[slots[slots >= 0] // boundary.depth])
        is_crease = (walls.turns() > CREASE) & ~is_read
        lowering.add(walls.rows[self.conditions.is_seam & ~is_crease], Reason.SEAM)
        lowering.reasons[~self.is_free | on_axis] = 0
        self.creases = walls.rows[
            is_crease & (self.is_free & ~on_axis & (lowering.reasons == 0))[walls.rows]
        ]
        self.is_free[self.creases] = False

    def _by_interfaces(self, problem: Problem) -> Rows:
        nodes, walls = problem.nodes, problem.nodes._walls()
        if (
            problem.sides is None
            or walls is None
            or len(nodes) < 4 * problem.stencil.nodes(walls.dim)
        ):
            return np.empty(0, dtype=np.int64)
        near = walls.scene.nearest(np.flatnonzero(problem.sides.is_shared), _LAYER[walls.dim])
        near = np.unique(near[near >= 0])
        return near[self.has_stencil[near] & ~nodes.boundary[near]]

    def _without_stencils(self, problem: Problem, walls: Walls) -> Rows:
        """Whether a node has a ghost must be settled before the stencils that take ghosts in."""
        points, rim = walls.points, problem.boundary.rows
        if len(points) < 2 * problem.stencil.nodes(walls.dim):
            return np.flatnonzero(self.is_free)
        rows = rim[self.is_free[rim] & (self.lowering.reasons[rim] == 0)]
        if len(rows) == 0:
            return rows
        within = walls.core, walls.eyes, walls.eyes[rows]
        (trial,) = problem.stencil.matrices(points, points[rows], [{partial(): 1.0}], within=within)
        return rows[np.diff(trial.offsets) == 0]
