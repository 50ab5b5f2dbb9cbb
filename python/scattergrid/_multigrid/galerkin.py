"""The levels of the default cycle: coarse operators R A P, smoothed by incomplete LU."""

from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._base import Floats
from .cycle import Hierarchy, IncompleteLu, Level
from .null_space import coarsest_level
from .system import System


@dataclass(frozen=True)
class Coarsening:
    """The step from one level to the next, which a similar matrix can take too."""

    spacing: Floats  #: at the finer points
    points: Floats  #: the coarser ones
    interpolation: _core.Csr
    profile: Floats | float = 1.0  #: that its rows are multiplied by; a level shares the matrix


def build_hierarchy(
    system: System, steps: list[Coarsening], tolerance: float, column: Floats | None
) -> Hierarchy:
    """``steps`` are used, and added to if need be. ``column`` borders a singular system."""
    levels: list[Level] = []
    points, matrix = system.points, system.matrix
    # On a line the matrix is banded, and its LU factors take linear time already.
    while len(points) > _core.COARSEST and system.dim > 1:
        is_new = len(steps) == len(levels)
        step = (
            Coarsening(*_core.next_transfer(points, matrix, system.dim))
            if is_new
            else steps[len(levels)]
        )
        smoother = IncompleteLu(matrix, _core.IncompleteLu(matrix, tolerance))
        # Coarse rows are sums of weighted fine ones, and so are integrals already.
        weights = np.ones(len(points)) if levels else system.row_weights(step.spacing)
        restriction = step.interpolation.transpose_scaled(
            weights / step.profile, _core.NEGLIGIBLE_WEIGHT
        )
        profile = _smooth_profile(smoother, len(points))
        interpolation = step.interpolation.scale_rows(
            profile / step.profile, _core.NEGLIGIBLE_WEIGHT
        )
        if is_new:
            steps.append(step := replace(step, interpolation=interpolation, profile=profile))
        levels.append(Level(points, matrix, smoother, restriction, interpolation))
        points, matrix = step.points, _core.galerkin_product(restriction, matrix, interpolation)
    return Hierarchy(levels, coarsest_level(levels, points, matrix, column))


def _smooth_profile(smoother: IncompleteLu, count: int) -> Floats:
    """Return what smoothing leaves of a constant error: 1 inside, and less by Dirichlet values.

    Corrections take this shape, so they meet the boundary conditions without knowing of them.
    """
    profile = np.ones(count)
    smoother.postsmooth(profile, np.zeros(count))
    return np.clip(profile, *_core.PROFILE_RANGE, out=profile)
