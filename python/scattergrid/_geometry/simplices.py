"""Arrays of segments or triangles: their edges, coordinates on them, and quadratic maps of them."""

import numpy as np

from .. import _core
from .._base import Floats, Rows, dots

#: By dimension, the two corners of each edge of a facet. A segment is its own edge.
EDGES = {2: np.array([[0, 1]]), 3: np.array([[0, 1], [1, 2], [2, 0]])}
#: By dimension, the barycentric coordinates of the corners and of the middles of the edges.
NODES = {dim: np.vstack([np.eye(dim), np.eye(dim)[EDGES[dim]].mean(axis=1)]) for dim in EDGES}


def edge_keys(facets: Rows) -> Rows:
    """Return for each edge of each facet a number that is the same from both sides."""
    starts, ends = (facets[:, corners] for corners in EDGES[facets.shape[1]].T)
    return (np.minimum(starts, ends) << 32) + np.maximum(starts, ends)


def numbered(keys: Rows) -> tuple[Rows, int]:
    """Return the rank of each key among the distinct ones, and how many those are."""
    distinct, ranks = np.unique(keys.ravel(), return_inverse=True)
    return ranks.reshape(keys.shape), len(distinct)


def edge_vectors(corners: Floats) -> Floats:
    starts, ends = EDGES[corners.shape[1]].T
    return corners[:, ends] - corners[:, starts]


def norms(vectors: Floats) -> Floats:
    """Return the lengths along the last axis."""
    return np.sqrt(np.einsum("...d,...d->...", vectors, vectors))


def barycentric(corners: Floats, points: Floats) -> Floats:
    """Return the coordinates of the foot of each point on the plane of its facet."""
    sides, offsets = corners[:, 1:] - corners[:, :1], points - corners[:, 0]
    if corners.shape[1] == 2:
        duals = [sides[:, 0]]
    else:
        normals = np.cross(sides[:, 0], sides[:, 1])
        normals /= np.maximum(np.abs(normals).max(axis=1, keepdims=True), np.finfo(float).tiny)
        duals = [np.cross(sides[:, 1], normals), np.cross(normals, sides[:, 0])]
    shares = np.zeros((len(points), corners.shape[1]))
    for k, dual in enumerate(duals):
        scales = dots(sides[:, k], dual)
        np.divide(dots(offsets, dual), scales, out=shares[:, k + 1], where=scales != 0)
    shares[:, 0] = 1 - shares.sum(axis=1)
    return shares


def bulge(bends: Floats, shares: Floats) -> Floats:
    """Return the quadratic that is 0 at a facet's corners and ``bends`` at its edges' middles.

    ``shares`` are ``(n, k, d)`` barycentric coordinates, k sets for each facet.
    """
    starts, ends = EDGES[shares.shape[-1]].T
    return (4 * shares[..., starts] * shares[..., ends]) @ bends


def overlapping(
    first: Floats, margins: Floats | float, second: Floats, owners: tuple[Rows, Rows] | None = None
) -> tuple[Rows, Rows]:
    """Return the pairs of point sets, ``(n, k, d)`` each, whose boxes are within the margins.

    Pairs whose ``owners`` are equal are left out.
    """
    own, theirs = owners or (np.zeros(len(first), np.int64), np.ones(len(second), np.int64))
    (low, high), reach = _boxes(first), np.reshape(margins, (-1, 1))
    pairs = _core.overlapping_boxes(low - reach, high + reach, own, *_boxes(second), theirs)
    return pairs[:, 0].astype(np.int64), pairs[:, 1].astype(np.int64)


def _boxes(corners: Floats) -> tuple[Floats, Floats]:
    by_corner = np.ascontiguousarray(corners.transpose(1, 0, 2))  # which reduces far faster
    return by_corner.min(axis=0), by_corner.max(axis=0)


def first_of_largest(keys: Rows, sizes: Floats) -> Rows:
    """Return for each distinct key, in ascending order, the row with the largest size."""
    order = np.lexsort([-sizes, keys])
    return order[np.diff(keys[order], prepend=-1) != 0]
