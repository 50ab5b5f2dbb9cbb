"""The heat capacity, and its integral over u: the heat that is stored."""

from typing import Any

import numpy as np

from .._base import Floats
from .._discretisation import Medium
from .._nodes import distances_to
from .laws import Law, linear_part

_RULE, _COARSER = (np.polynomial.legendre.leggauss(count) for count in (7, 4))
_PANELS = 1 << 14  # of a scan for peaks


class Capacity:
    def __init__(self, medium: Medium, field: Any) -> None:
        self._fixed = medium.sampled(linear_part(field, 1.0), "capacity").copy()
        lacking = medium.inside.points[self._fixed <= 0]  # as it may be on an axis
        if self._fixed.min() < 0 or distances_to(medium.walls.points, lacking).any():
            raise ValueError(f"capacity must be positive, but is {self._fixed.min():g}")
        regions = medium.method.problem.nodes.regions
        self._law = Law.of(field, regions, medium.inside, "capacity", True)
        self.varies, self._rows = bool(self._law), self._law.rows
        self._fixed[self._rows] = 0
        self._least = np.full(len(self._rows), np.inf)  # so far
        self._is_stepped = np.ravel(abs(medium.mass).sum(axis=0)) > 0  # or else u is given

    def __call__(self, u: Floats) -> Floats:
        return self._fixed + self._law(u) if self.varies else self._fixed

    def stored(self, start: Floats, end: Floats, rule: Any = _RULE) -> Floats:
        """Return the integral from one temperature to another."""
        mean = self._fixed
        for x, weight in zip(*rule, strict=True) if self.varies else ():
            mean = mean + weight / 2 * self._law(start + (1 + x) / 2 * (end - start))
        return mean * (end - start)

    def leverage(self, u: Floats) -> float:
        """Return by how much an error in u, within a peak, grows once that has been passed."""
        return float((self._law(u)[self._rows] / self._least).max(initial=1.0))

    def errors(self, start: Floats, end: Floats) -> Floats:
        """Return the error in u that the rule leaves, as where it passes over a peak."""
        found, rows = np.zeros(len(start)), self._rows
        if not self.varies:
            return found
        self._least = np.minimum(self._least, self._law(start)[rows])
        end = np.where(self._is_stepped, end, start)
        missed = np.abs(self.stored(start, end) - self.stored(start, end, _COARSER))
        for own, points, function in self._law.pieces:
            low, high = np.sort([start[own], end[own]], axis=0)
            grid = np.linspace(low.min(), high.max(), _PANELS + 1)
            place = points[[np.argmax(high - low)]].repeat(len(grid), 0)
            with np.errstate(all="ignore"):
                values = np.nan_to_num(function(place, grid) + 0 * grid)
            missed[own] = np.maximum(missed[own], _missed_in_scan(grid, values, low, high))
        found[rows] = missed[rows] / self._least
        return found


def _missed_in_scan(grid: Floats, values: Floats, low: Floats, high: Floats) -> Floats:
    """Return how far the rule is off on some intervals, beyond what the scan itself may be."""
    panel = grid[1] - grid[0]
    sums = np.append(0, np.cumsum(values[1:] + values[:-1]) * panel / 2)
    doubts = np.append(0, np.cumsum(np.abs(np.diff(values))) * panel)
    gap = np.interp(high, grid, sums) - np.interp(low, grid, sums)
    for x, weight in zip(*_RULE, strict=True):
        gap -= weight / 2 * (high - low) * np.interp(low + (1 + x) / 2 * (high - low), grid, values)
    return (
        np.abs(gap) - np.interp(high + panel, grid, doubts) + np.interp(low - panel, grid, doubts)
    )
