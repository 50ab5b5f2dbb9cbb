"""Ghost nodes for conditions on the normal derivative.

A node with such a condition keeps its PDE row, and the condition becomes the row of an extra
unknown just outside. A node on a corner or an edge has no one normal, and its data may belong to
either side, so it takes no part and is interpolated afterwards.
"""

import numpy as np

from .. import _core
from .._base import Floats, Rows

# In spacings. At 1 the condition's weight on its own ghost is too weak for the smoother in 3D.
_DISTANCE = 0.6


def place_ghosts(points: Floats, rows: Rows, normals: Floats) -> Floats:
    """Return a point outside each of ``points[rows]``, nearer where there is little room."""
    origins = points[rows]
    reach = _DISTANCE * _distances(points, origins, 2 * points.shape[1]).mean(axis=1)
    nearby = points[np.unique(_core.nearest_points(points, origins, min(len(points), 12)))]
    for _ in range(4):
        ghosts = origins + reach[:, None] * normals
        crowded = _distances(np.vstack([nearby, ghosts]), ghosts, 2)[:, 0] < 0.6 * reach
        reach[crowded] *= 0.6
    return origins + reach[:, None] * normals


def _distances(points: Floats, members: Floats, count: int) -> Floats:
    """Return the ascending distances from each member to its ``count - 1`` nearest others."""
    offsets = points[_core.nearest_points(points, members, count)] - members[:, None]
    return np.sort(np.linalg.norm(offsets, axis=2), axis=1)[:, 1:]
