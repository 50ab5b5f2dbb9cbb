"""The levels of the default scheme: coarse operators R A P, smoothed by incomplete LU."""

from dataclasses import dataclass, replace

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
MOST_KEPT = 0.7  # of a level's points; a matrix that asks for more is not followed
PROFILE_RANGE = 0.05, 1.5


@dataclass(frozen=True)
class Coarsening:
    """The step from one level to the next, which a similar matrix can take too."""

    spacing: Floats  #: at the finer points
    points: Floats  #: the coarser ones
    interpolation: _core.Csr
    profile: Floats | float = 1.0  #: that its rows are multiplied by; a level shares the matrix


def coarsen(points: Floats, matrix: _core.Csr, dim: int) -> Coarsening:
    if (step := _merge_repeats(points, dim)) is not None:
        return step
    kept, spacing = _core.coarsen(points, dim)
    stencil = Stencil(0, min(INTERPOLATION_NODES[dim], len(kept)), phs=1)
    interpolation = stencil.interpolation(points.take(kept, axis=0), points)
    promoted, followed = _core.follow_matrix(matrix, points, spacing, kept, interpolation)
    if len(kept) + len(promoted) < MOST_KEPT * len(points):
        kept, interpolation = np.append(kept, promoted), followed
    if len(promoted):
        order = np.argsort(kept)
        kept = kept[order]
        interpolation.renumber_columns(np.argsort(order), len(kept))
    return Coarsening(spacing, points.take(kept, axis=0), interpolation)


def _merge_repeats(points: Floats, dim: int) -> Coarsening | None:
    """Return the step to continuous functions, if many points coincide. Such are next in order."""
    is_new = np.append(True, (points[1:] != points[:-1]).any(axis=1))
    if not 1 < is_new.sum() < MOST_KEPT * len(points):
        return None
    places, count = np.cumsum(is_new) - 1, len(points)
    spacing = _core.coarsen(points[is_new], dim)[1] / np.bincount(places) ** (1 / dim)
    arrays = (
        (count, int(is_new.sum())),
        np.arange(count + 1),
        places.astype(np.int32),
        np.ones(count),
    )
    return Coarsening(spacing[places], points[is_new], _core.Csr(arrays))


def build_hierarchy(
    system: System, steps: list[Coarsening], tolerance: float, column: Floats | None
) -> Hierarchy:
    """``steps`` are used, and added to if need be. ``column`` borders a singular system."""
    levels: list[Level] = []
    points, matrix = system.points, system.matrix
    # On a line the matrix is banded, and its LU factors take linear time already.
    while len(points) > COARSEST and system.dim > 1:
        is_new = len(steps) == len(levels)
        step = coarsen(points, matrix, system.dim) if is_new else steps[len(levels)]
        smoother = IncompleteLu(matrix, _core.IncompleteLu(matrix, tolerance))
        # Coarse rows are sums of weighted fine ones, and so are integrals already.
        weights = np.ones(len(points)) if levels else system.row_weights(step.spacing)
        restriction = step.interpolation.scale_rows(weights / step.profile, NEGLIGIBLE).transpose()
        profile = _smooth_profile(smoother, len(points))
        interpolation = step.interpolation.scale_rows(profile / step.profile, NEGLIGIBLE)
        if is_new:
            steps.append(step := replace(step, interpolation=interpolation, profile=profile))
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
