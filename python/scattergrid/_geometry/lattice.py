"""The translations of a periodic domain, and the way back into its cell."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from .. import _core
from .._base import Floats, lengths


@dataclass(frozen=True)
class Lattice:
    """Each array has a row for each direction."""

    periods: Floats  #: from the first wall to the second
    anchors: Floats  #: a point of the first wall
    normals: Floats  #: of the walls if they are flat, and otherwise zero
    inside: Floats  #: if any wall is curved, the nodes of the cell

    def wrap(self, points: Floats) -> Floats:
        """Return the points moved into the cell. One on a second wall goes to the first."""
        is_flat = self.normals.any(axis=1)
        if not is_flat.all():
            turns = (points - self.inside.mean(axis=0)) @ np.linalg.pinv(self.periods)
            start, least = points - np.round(turns) @ self.periods, np.full(len(points), np.inf)
            for shift in product((0, -1, 1), repeat=len(self.periods)):
                moved = start + shift @ self.periods
                gaps = lengths(
                    self.inside[_core.nearest_points(self.inside, moved, 1)[:, 0]] - moved
                )
                points, least = (
                    np.where((gaps < least)[:, None], moved, points),
                    np.minimum(gaps, least),
                )
        flat = (part[is_flat] for part in (self.periods, self.anchors, self.normals))
        for period, anchor, normal in zip(*flat, strict=True):
            width = period @ normal
            rounding = 1e-14 * (1 + np.abs(anchor).max() / abs(width))
            points = (
                points - np.floor((points - anchor) @ normal / width + rounding)[:, None] * period
            )
        return points
