"""The levels of the default scheme: coarse operators R A P, smoothed by incomplete LU."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._base import Floats
from .._operators import Stencil
from .cycle import CoarsestLevel, Hierarchy, IncompleteLu, Level
from .floating import BorderedLevel, restrict
from .system import System

COARSEST = 300  # unknowns
INTERPOLATION_NODES = {1: 2, 2: 5, 3: 6}
NEGLIGIBLE = 1e-9  # an interpolation weight that is zero but for rounding
PROFILE_RANGE = 0.05, 1.5


@dataclass(frozen=True)
class Coarsening:
    """The step from one level to the next, as far as the points alone decide it."""

    spacing: Floats  #: at the finer points
    points: Floats  #: the coarser ones
    interpolation: _core.Csr


def coarsen(points: Floats) -> list[Coarsening]:
    steps = []
    # On a line the matrix is banded, and its LU factors take linear time already.
    while len(points) > COARSEST and points.shape[1] > 1:
        kept, spacing = _core.coarsen(points)
        coarse = points.take(kept, axis=0)
        stencil = Stencil(degree=0, size=INTERPOLATION_NODES[points.shape[1]], phs=1)
        steps.append(Coarsening(spacing, coarse, stencil.interpolation(coarse, points)))
        points = coarse
    return steps


def build_hierarchy(
    system: System, steps: Sequence[Coarsening], tolerance: float, column: Floats | None
) -> Hierarchy:
    """``column`` borders a system that is singular by a constant."""
    levels: list[Level] = []
    points, matrix = system.points, system.matrix
    for step in steps:
        smoother = IncompleteLu(matrix, _core.IncompleteLu(matrix, tolerance))
        # Coarse rows are sums of weighted fine ones, and so are integrals already.
        weights = np.ones(len(points)) if levels else system.row_weights(step.spacing)
        restriction = step.interpolation.scale_rows(weights, NEGLIGIBLE).transpose()
        profile = _smooth_profile(smoother, len(points))
        interpolation = step.interpolation.scale_rows(profile, NEGLIGIBLE)
        levels.append(Level(points, matrix, smoother, restriction, interpolation))
        points, matrix = step.points, _core.galerkin_product(restriction, matrix, interpolation)
    if column is not None:
        return Hierarchy(levels, BorderedLevel(points, matrix, restrict(levels, column)))
    return Hierarchy(levels, CoarsestLevel(points, matrix))


def _smooth_profile(smoother: IncompleteLu, count: int) -> Floats:
    """Return what smoothing leaves of a constant error: 1 inside, and less by given values.

    Corrections take this shape, so they meet the boundary conditions without knowing of them.
    """
    profile = np.ones(count)
    smoother.postsmooth(profile, np.zeros(count))
    return np.clip(profile, *PROFILE_RANGE, out=profile)
