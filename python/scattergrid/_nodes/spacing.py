"""The distance wanted between nodes, as a checked function of position."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import Floats, as_floats, as_number
from .image_spacing import ImageSpacing

SpacingLike: TypeAlias = float | Callable[[Floats], ArrayLike]

# Relative to the largest coordinate. Rounding then moves a node by under 1% of the spacing.
_FINEST = 128 * float(np.finfo(np.float64).eps)
_COARSEST = 1e6  # any coarser gives the same nodes, and its square might overflow


class Spacing:
    """A user's ``spacing``, for a domain whose coordinates are at most ``magnitude`` in size."""

    def __init__(self, spacing: SpacingLike, magnitude: float) -> None:
        if isinstance(spacing, np.ndarray) and spacing.ndim == 0:
            spacing = spacing.item()
        if not callable(spacing):
            try:
                spacing = as_number(spacing, "spacing", above=0)
            except TypeError:
                raise TypeError(
                    "spacing must be a number, or a function from (n, d) positions to (n,) "
                    f"values, not {type(spacing).__name__}"
                ) from None
        self._given = spacing
        #: The value, unless it is a function.
        self.constant = None if callable(spacing) else min(spacing, _COARSEST * magnitude)
        self._magnitude = magnitude

    def __call__(self, points: Floats) -> Floats:
        """Return the spacing at ``(n, d)`` points, as an ``(n,)`` array that may be read-only."""
        if not len(points):
            return np.empty(0)
        given = self._given(points.copy()) if callable(self._given) else self._given
        values = as_floats(given, "what spacing returns")
        if values.shape not in ((), (len(points),), (len(points), 1)):
            raise ValueError(
                f"spacing must map positions of shape {points.shape} to values of shape "
                f"({len(points)},), but returned shape {values.shape}; "
                "the x coordinates are p[:, 0]"
            )
        values = values.ravel()
        self._require_usable(values, points)
        return np.broadcast_to(np.minimum(values, _COARSEST * self._magnitude), len(points))

    def details(self) -> Floats | None:
        """Return points in fine spots that are too small for a survey to find, if any are known."""
        return self._given._details() if isinstance(self._given, ImageSpacing) else None

    def _require_usable(self, values: Floats, points: Floats) -> None:
        usable = (values >= _FINEST * self._magnitude) & (values < np.inf)
        if usable.all():
            return
        row = np.argmin(usable)
        position = ", ".join(f"{coordinate:.10g}" for coordinate in points[row])
        found = f"spacing is {values[row]:.3g} at ({position})"
        if not 0 < values[row] < np.inf:
            raise ValueError(
                f"{found}, but must be positive and finite all over the shape; "
                "correct the function there, or bound it with np.clip"
            )
        raise ValueError(
            f"{found}, too fine for double precision at coordinates as large as "
            f"{self._magnitude:.3g}; keep it above {_FINEST * self._magnitude:.3g}, "
            "or move the shape nearer to the origin"
        )
