"""The sites of the Voronoi cells."""

import numpy as np

from .. import _core
from .._base import Floats

# In spacings. The cutter needs sites in general position, and a lattice, or a face that halves the
# gap between two nodes, is not. Cells are only control volumes, so moving them costs no accuracy.
_JITTER = 1e-4


def local_spacing(points: Floats) -> Floats:
    """Return the distance to the third nearest point, which twins on a slit do not make zero."""
    near = _core.nearest_points(points, points, min(len(points), 4))
    offsets = points[near] - points[:, None]
    return np.sqrt(np.einsum("nkd,nkd->nk", offsets, offsets).max(axis=1))


def jittered(points: Floats, seed: int) -> Floats:
    """Return the points, moved a little at random, in a way that their order does not affect."""
    points = points[np.lexsort(points.T)]
    points = points[np.append(True, (points[1:] != points[:-1]).any(axis=1))]
    steps = np.maximum(_JITTER * local_spacing(points), 16 * np.spacing(np.abs(points).max()))
    return points + steps[:, None] * np.random.default_rng(seed).uniform(-1, 1, points.shape)
