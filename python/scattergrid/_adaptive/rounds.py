"""One round of an adaptive solve: its nodes, its solution, and what is wrong with them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base import Floats, Mask
from .._geometry import angles
from .._multigrid import ConvergenceError, Result, Stopping
from .._nodes import CREASE, Nodes
from .._operators import Operator, Stencil
from .._solver import (
    Collocation,
    Estimate,
    Solver,
    VolumeLayout,
    response,
    spacings_for_details,
    span_of,
    warn_of,
)
from .refinement import Attribution

_MOST_TURN = np.radians(7)  # of a curved wall, from the middle of a facet to its nodes


@dataclass(frozen=True)
class Round:
    solver: Solver
    result: Result
    spacing: Floats  #: at the nodes
    objection: str | None  #: why the result cannot be trusted, whatever the estimate

    @classmethod
    def solve(
        cls,
        nodes: Nodes,
        spacing: Floats,
        operator: Operator | None,
        conditions: Any,
        data: tuple[Any, Any],
        degree: int,
        accuracy: float,
        last: Result | None,
    ) -> "Round":
        method, guess, tol = (
            Collocation.pose(nodes, operator, conditions, Stencil(degree)),
            None,
            0.0,
        )
        if method.periodic:
            raise ValueError(
                "an adaptive solve takes no Periodic conditions; give a spacing, and check the "
                "result by its estimate"
            )
        solver = Solver._around(method.for_source(data[0]))
        if last is not None and last.converged:
            guess = replace(last, _stencil=Stencil(2, sharing=16)).evaluate(nodes.points)
            tol = 1e-6 * accuracy * np.ptp(last.u) / (np.abs(last.u).max() or 1.0)
        try:
            return cls(
                solver, solver._iterate(Stopping(tol, 200, None), *data, guess), spacing, None
            )
        except ConvergenceError as error:
            return cls(solver, error.result, spacing, str(error))

    @property
    def _layout(self) -> VolumeLayout:
        assert isinstance(self.method._layout, VolumeLayout)
        return self.method._layout

    @property
    def method(self) -> Collocation:
        assert isinstance(self.solver._method, Collocation)
        return self.solver._method

    @cached_property
    def estimate(self) -> Estimate:
        (estimate,) = self.method.estimates(self.result._solved)
        vars(self.result)["_estimates"] = [estimate.error]  # which the user then has at no cost
        return estimate

    @property
    def span(self) -> float:
        return span_of(self.result.u)

    @property
    def has_stalled(self) -> bool:
        return not self.result.residuals[-1] < 1e-4

    @property
    def error(self) -> float:
        """The largest estimate over the range."""
        return np.inf if self.has_stalled else float(np.abs(self.estimate.error).max() / self.span)

    def shortfall_of(self, last: Result) -> float:
        """Return the factor by which this solution shows the last estimate to have been too low."""
        quick = replace(self.result, _stencil=replace(self.result._stencil, sharing=16))
        change = last.u - quick.evaluate(last.nodes.points)
        if self.method._scheme.column is not None:
            change -= change.mean()
        lack = np.abs(change).max() / (np.abs(last.estimate_error()).max() or np.inf)
        return min(float(lack), 10.0)

    def warn(self) -> None:
        """Give the warnings that a plain solve would have."""
        warn_of(self.method.doubts(), depth=4)
        self.solver._require_compatible(self.result, depth=5)

    def attribution(self) -> Attribution:
        problem, layout, scheme = self.method._problem, self._layout, self.method._scheme
        count, sources, walls = len(self.spacing), self.estimate.sources, problem.whole._walls()
        assert walls is not None
        owners = np.append(np.arange(len(problem.nodes)), layout.boundary_rows())
        owners = problem.origins()[owners[scheme.system.unknowns]]
        made, is_corner = np.zeros(count), np.zeros(count, dtype=bool)
        np.maximum.at(made, owners, np.abs(sources))
        is_corner[walls.rows] = (walls.turns() > CREASE) & (walls.dim == 2)
        is_singular = problem.on_any_copy(layout.roles.lowering.is_singular)[:count]

        def error_from(rows: Mask) -> Floats:
            return response(layout, scheme, sources * rows[owners])[:count]

        return Attribution(
            self.estimate.error, error_from, made, layout.rough_nodes(), is_singular, is_corner
        )

    def coarse_details(self, tolerance: float, finest: float) -> tuple[Floats, Floats]:
        """Return nodes at which the shape needs a finer spacing, and that spacing.

        A wall may be missed by the ``tolerance``, and nothing below ``finest`` is asked for.
        """
        problem = self.method._problem
        walls, origins = problem.nodes._walls(), problem.origins()
        assert walls is not None
        needed, layout = spacings_for_details(problem), self._layout
        # Rough rows take a curved wall for its chords. On a polygon, a node has the facet's normal.
        turns = angles(layout.wall_normals()[walls.facets], walls.normals[:, None]).min(axis=1)
        is_bent = (turns > _MOST_TURN) & layout.rough_nodes()[origins[walls.facets]].any(axis=1)
        is_bent &= walls.sizes * turns / 2 > tolerance
        sizes = walls.sizes[is_bent] * np.maximum(0.7 * _MOST_TURN / turns[is_bent], 1 / 4)
        np.minimum.at(needed, walls.facets[is_bent], sizes[:, None])
        needed = needed.clip(min=finest)
        rows = np.flatnonzero(needed < 0.7 * self.spacing[origins])
        return problem.nodes.points[rows], needed[rows]
