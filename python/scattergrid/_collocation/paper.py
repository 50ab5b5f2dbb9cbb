"""The paper's scheme, its Algorithm 4: injection, and operators made afresh."""

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Rows, arrays_of, from_scipy, to_scipy
from .._discretisation import Discretisation, Problem, Solution
from .._multigrid import CoarsestLevel, GaussSeidel, Hierarchy, Level, PaperMultigrid, System
from .._nodes import SurfaceNodes
from .._operators import Cloud, Stencil
from .._points import subsample
from .assembly import Assembly
from .discretisation import Collocation

_INTERPOLATION = Stencil(degree=0, size=5, phs=1)
_MOST_KEPT = 0.9  # of a level's nodes; subsampling that keeps more has come to an end


class PaperCollocation(Collocation):
    """The same rows in sweep order, whatever the shape, with the published cycle."""

    name = "paper"

    @staticmethod
    def _require_suited(problem: Problem, stencil: Stencil) -> None:
        if problem.pairs or isinstance(problem.nodes, SurfaceNodes):
            raise ValueError('scheme="paper" takes no surface and no Periodic; leave it out')
        if problem.boundary.b.any():
            raise ValueError('scheme="paper" takes only Dirichlet conditions; leave it out')

    def _assemble(self) -> System:
        if self._layers.origins is not None:
            raise ValueError('scheme="paper" takes only one material; leave it out')
        system, self._hierarchy = _build_levels(self._assembly, self._min_boundary)
        return system

    def build_levels(self, like: Discretisation | None = None) -> None:
        self.levels = PaperMultigrid(self.system, self._hierarchy)

    def screen(self, solution: Solution) -> None:
        return None


def _build_levels(assembly: Assembly, min_boundary: int) -> tuple[System, Hierarchy]:
    """Return the finest level's system, and all levels."""
    nodes, stencil = assembly.problem.nodes, assembly.cloud.stencil
    points, boundary = nodes.points, nodes.boundary

    def discretize(rows: Rows) -> tuple[System, Rows]:
        # Gauss-Seidel converges well only if it visits the nodes in sweep order.
        inside = np.flatnonzero(~boundary[rows])
        inside = inside[_core.sweep_order(points[rows[inside]])]
        terms = assembly.operator.terms_at(rows[inside])
        (matrix,) = stencil.matrices(points[rows], points[rows[inside]], [terms])
        return System.split(arrays_of(matrix), np.arange(len(inside)), inside, points[rows]), rows[
            inside
        ]

    fewest = max(stencil.nodes(points.shape[1]), _INTERPOLATION.size)
    rows = np.arange(len(points))
    finest, unknowns = discretize(rows)
    fine = finest
    levels: list[Level] = []
    while True:
        kept = rows[subsample(points[rows], boundary=boundary[rows])]
        outer = np.count_nonzero(boundary[kept])
        if (
            outer < min_boundary
            or outer == len(kept)
            or not fewest <= len(kept) < _MOST_KEPT * len(rows)
        ):
            return finest, Hierarchy(levels, CoarsestLevel(fine.points, fine.matrix))
        coarse, coarse_unknowns = discretize(kept)
        places = np.empty(len(points), dtype=np.int64)
        places[unknowns] = np.arange(len(unknowns))
        # Corrections vanish on the boundary, so its columns are left out.
        weights = to_scipy(Cloud(points[kept], _INTERPOLATION).interpolation(fine.points))
        interpolation = from_scipy(weights[:, coarse.unknowns])
        injection = _injection(fine, coarse, places[coarse_unknowns])
        smoother = GaussSeidel(fine.matrix)
        levels.append(Level(fine.points, fine.matrix, smoother, injection, interpolation))
        rows, fine, unknowns = kept, coarse, coarse_unknowns


def _injection(fine: System, coarse: System, places: Rows) -> _core.Csr:
    """Copy the residuals at ``places``, from one level's row scaling into the other's."""
    arrays = coarse.scales / fine.scales[places], places, np.arange(len(places) + 1)
    return from_scipy(scipy.sparse.csr_array(arrays, shape=(len(places), len(fine.scales))))
