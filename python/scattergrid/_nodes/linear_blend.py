"""The spacing of the paper's test problems."""

import numpy as np
from numpy.typing import ArrayLike

from .._base import Floats, as_number, as_points, lengths
from .._geometry import as_position


class LinearBlend:
    """A spacing that changes linearly with the distance from a point, between two constants.

    Parameters
    ----------
    inner, outer : float
        The spacing within ``radius`` of the centre, and beyond ``radius + width``.
    radius, width : float
        Where the blend starts, and how wide it is.
    center : (2,) or (3,) array_like, optional
        The origin by default.

    Examples
    --------
    >>> spacing = sg.LinearBlend(0.01, 0.03, radius=0.1, width=0.2)
    >>> spacing([[0, 0], [0.2, 0], [0, 0.5]])
    array([0.01, 0.02, 0.03])
    """

    def __init__(
        self,
        inner: float,
        outer: float,
        radius: float,
        width: float,
        center: ArrayLike | None = None,
    ) -> None:
        self._spacings = as_number(inner, "inner", above=0), as_number(outer, "outer", above=0)
        self._radius = as_number(radius, "radius")
        if self._radius < 0:
            raise ValueError(f"radius must be at least 0, not {radius}")
        self._width = as_number(width, "width", above=0)
        self._center = None if center is None else as_position(center, "center")

    def __repr__(self) -> str:
        inner, outer = self._spacings
        center = "" if self._center is None else f", center={self._center.tolist()}"
        return f"LinearBlend({inner}, {outer}, radius={self._radius}, width={self._width}{center})"

    def __call__(self, points: ArrayLike) -> Floats:
        """Return the ``(n,)`` spacings at ``(n, d)`` points."""
        offsets = as_points(points)
        if self._center is not None:
            if offsets.shape[1] != len(self._center):
                raise ValueError(
                    f"center has {len(self._center)} coordinates, but the points have shape "
                    f"{offsets.shape}; give center one coordinate for each axis"
                )
            offsets = offsets - self._center
        radii = [self._radius, self._radius + self._width]
        return np.interp(lengths(offsets), radii, self._spacings)
