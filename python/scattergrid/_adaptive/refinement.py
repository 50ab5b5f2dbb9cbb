"""From where the error is made to the spacing that brings it down to a goal.

With the fewest nodes, each makes the same share. The defect of a stencil of degree p falls as the
spacing to the power p + 2, in the units of ``u``, and that at a singular point far more slowly.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.optimize

from .. import _core
from .._base import Floats, Indices, Mask

# Limits on the factor for a spacing.
_COARSEST = 1.6
_FINEST = 1 / 4  # the order says little of nodes that resolve nothing yet
_FINEST_ON_EDGE = 1 / 6  # or the nodes would be fine only around the old ones
_FINEST_AT_SPOT = 1 / 16  # which may lie anywhere between the nodes
_FINEST_AT_CORNER = 1 / 3000

_SINGULAR_ORDER, _SPOT_ORDER, _ROUGH_ORDER = 0.55, 1.0, 3.0
_NEIGHBORS = {2: 12, 3: 24}
_AROUND_SPOT = {2: 80, 3: 200}  # nodes whose stencils feel it
_FEW = 6  # peaks of the defect that are points, and not the beads on a line


class Attribution(NamedTuple):
    """An estimated error, and where it is made. Arrays are by node."""

    error: Floats
    error_from: Callable[[Mask], Floats]  #: the part of it that some nodes make
    made: Floats  #: the size of each row's defect, over the absolute sum of the row
    is_rough: Mask  #: whether a row has lost its degree, or is by a singularity
    is_singular: Mask  #: by the shape or the conditions
    is_corner: Mask  #: a point at which the data may make it so


class Refinement:
    """The error is split among rough rows, isolated spots that stand out, and the smooth rest.

    Spots are looked for only if the error ``is_stubborn``, since a smooth peak starts as one too.
    """

    def __init__(
        self, points: Floats, spacing: Floats, found: Attribution, is_stubborn: bool
    ) -> None:
        count, dim = points.shape
        self._dim, self._found, self._reach = dim, found, (spacing / spacing.max()) ** (dim - 2)
        near = _core.nearest_points(points, points, min(count, _NEIGHBORS[dim])).T
        self._unit = found.made.max() or 1.0
        squares = (found.made * ~found.is_rough / self._unit) ** 2
        self._spots = np.flatnonzero(_isolated_peaks(squares, near) & is_stubborn)
        by_spots, self._corners = np.zeros(count, dtype=bool), self._spots
        if len(self._spots):
            by_spots[
                _core.nearest_points(points, points[self._spots], min(count, _AROUND_SPOT[dim]))
            ] = True
            self._corners = np.intersect1d(near[:, self._spots], np.flatnonzero(found.is_corner))
        # A single defect may vanish by chance, and a given value has none.
        squares[by_spots] = 0
        self._smooth = np.sqrt(squares[near].sum(axis=0) / (squares > 0)[near].sum(axis=0).clip(1))
        self._rough = (found.made * found.is_rough)[near].max(axis=0)
        self._is_point = found.is_singular
        if dim == 3:  # the singular node that is nearest to each isolated peak
            peaks = _isolated_peaks(found.made**2 * found.is_rough, near)
            self._is_point = np.zeros(count, dtype=bool)
            if peaks.any() and len(rows := np.flatnonzero(found.is_singular)):
                self._is_point[rows[_core.nearest_points(points[rows], points[peaks], 1)]] = True
        parts = [found.error_from(rows) for rows in (found.is_rough, by_spots & ~found.is_rough)]
        self._by_rough, self._by_spots, self.by_smooth = (
            float(np.abs(part).max()) for part in (*parts, found.error - sum(parts))
        )

    def factors(self, goal: float, degree: int, graded: Callable[[Floats], Floats]) -> Floats:
        """Return the factor for each spacing. ``graded`` spreads factors to the nodes around."""
        factors = np.full(len(self._smooth), _COARSEST)
        if self._by_rough > 0:
            level, rows = self._rough.max() * goal / self._by_rough, self._found.is_singular
            factors = _towards(self._rough, level, _ROUGH_ORDER).clip(min=_FINEST)
            finest = np.where(self._is_point[rows], _FINEST_AT_CORNER, _FINEST_ON_EDGE)
            factors[rows] = _towards(self._rough[rows], level, _SINGULAR_ORDER).clip(min=finest)
        if self._by_spots > 0:
            steep = min(goal / self._by_spots, 1) ** (1 / _SPOT_ORDER)
            for own, least in ((self._spots, _FINEST_AT_SPOT), (self._corners, _FINEST_AT_CORNER)):
                factors[own] = factors[own].clip(max=max(steep, least))
        if self.by_smooth > 0:
            limits = graded(factors) if factors.min() < _FINEST else factors
            level = min(self._level(limits, degree, goal / self.by_smooth), 0.1 * goal / self._unit)
            factors = np.minimum(
                factors, _towards(self._smooth, level, degree + 2).clip(min=_FINEST)
            )
        return factors

    def _level(self, limits: Floats, degree: int, share: float) -> float:
        """Return what each node may make, for the error to fall to a ``share`` of what it is."""
        weights = self._smooth * self._reach
        weights /= weights.sum() or 1.0

        def excess(exponent: float) -> float:
            factors = np.minimum(_towards(self._smooth, np.exp(exponent), degree + 2), limits)
            return float(weights @ factors**degree) - share

        low, high = -80.0, 5.0
        if excess(high) <= 0 or excess(low) >= 0:
            return float(np.exp(high if excess(high) <= 0 else low))
        return float(np.exp(scipy.optimize.brentq(excess, low, high, xtol=0.05)))


def _towards(made: Floats, level: float, order: float) -> Floats:
    """A node is refined if it makes more than the level, and coarsened if it makes far less."""
    ratios = level / np.maximum(made, 1e-30 * level)
    return np.minimum(ratios.clip(max=np.maximum(ratios / 4, 1)) ** (1 / order), _COARSEST)


def _isolated_peaks(squares: Floats, near: Indices) -> Mask:
    is_peak = (squares == squares[near].max(axis=0)) & (squares > 0.05 * squares.max())
    return np.asarray(is_peak & (is_peak.sum() <= _FEW))
