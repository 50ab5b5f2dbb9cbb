"""Boxes along the axes."""

from typing import NamedTuple

import numpy as np

from .._base import Floats, Mask


class Bounds(NamedTuple):
    """An axis-aligned box, or with ``(k, d)`` corners a stack of them."""

    low: Floats
    high: Floats

    @staticmethod
    def around(points: Floats) -> "Bounds":
        """Return the smallest box that holds the points, which is empty if there are none."""
        return Bounds(
            np.array([column.min(initial=np.inf) for column in points.T]),
            np.array([column.max(initial=-np.inf) for column in points.T]),
        )

    @staticmethod
    def stack(boxes: "list[Bounds]") -> "Bounds":
        return Bounds(np.array([box.low for box in boxes]), np.array([box.high for box in boxes]))

    @property
    def extent(self) -> float:
        """The longest side."""
        return float(np.max(self.high - self.low))

    @property
    def rounding(self) -> float:
        """The gap between floating-point numbers at the largest coordinate."""
        return float(np.spacing(np.abs(self).max()))

    @property
    def tolerance(self) -> float:
        """The distance below which two faces in the box coincide."""
        return max(1e-11 * self.extent, 8 * self.rounding)

    def widened(self, margin: float) -> "Bounds":
        return Bounds(self.low - margin, self.high + margin)

    def overlap(self, other: "Bounds") -> "Bounds":
        return Bounds(np.maximum(self.low, other.low), np.minimum(self.high, other.high))

    def meets(self, other: "Bounds") -> Mask:
        return np.asarray(np.all((self.low <= other.high) & (other.low <= self.high), axis=-1))

    def holds(self, points: Floats) -> Mask:
        inside = np.ones(len(points), dtype=bool)
        for column, low, high in zip(points.T, self.low, self.high, strict=True):
            inside &= (column >= low) & (column <= high)
        return inside
