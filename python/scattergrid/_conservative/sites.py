"""The sites of the Voronoi cells."""

from typing import Any

import numpy as np

from .. import _core
from .._base import Floats
from .._geometry import BoundaryMesh, Bounds

# In spacings. The cutter needs sites in general position, and a lattice, or a face that halves the
# gap between two nodes, is not. Cells are only control volumes, so moving them costs no accuracy.
_JITTER = 1e-4
_STEPS = 2.0**32  # across the domain: points that are nearer than one may move alike
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], dtype=np.uint64)


def local_spacing(points: Floats) -> Floats:
    """Return the distance to the third nearest point, which twins on a slit do not make zero."""
    near = _core.nearest_points(points, points, min(len(points), 4))
    offsets = points[near] - points[:, None]
    return np.sqrt(np.einsum("nkd,nkd->nk", offsets, offsets).max(axis=1))


def jittered(points: Floats, mesh: BoundaryMesh, seed: int) -> Floats:
    """Return the distinct points, each moved a little by a hash of its place in the domain.

    So neither their order, nor the units, nor which others a rank has makes a difference.
    """
    points = points[np.lexsort(points.T)]
    points = points[np.append(True, (points[1:] != points[:-1]).any(axis=1))]
    bounds = Bounds.around(mesh.vertices[mesh.facets.ravel()])
    steps = np.maximum(_JITTER * local_spacing(points), 16 * np.spacing(np.abs(bounds).max()))
    places = (
        np.rint((points - bounds.low) / bounds.extent * _STEPS).astype(np.int64).view(np.uint64)
    )
    bits = np.full(len(points), seed + 1, dtype=np.uint64)
    for along in places.T:
        bits = _mixed(bits + along)
    moves = np.column_stack([bits := _mixed(bits) for _ in places.T]).view(np.int64) / 2.0**63
    return points + steps[:, None] * moves


def _mixed(bits: Any) -> Any:
    """One step of SplitMix64."""
    bits = bits + _MIXERS[0]
    for factor, shift in zip(_MIXERS[1:], (30, 27), strict=True):
        bits = (bits ^ (bits >> np.uint64(shift))) * factor
    return bits ^ (bits >> np.uint64(31))
