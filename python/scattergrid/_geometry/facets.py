"""The boundary of a domain as facets between its nodes."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from .._base import Floats, Mask, Rows, dots, lengths, units

_INSET = 1e-5  # of a facet's size: well above rounding, and too little to see


@dataclass(frozen=True)
class Ridges:
    """Where two facets meet: a node in 2D, and an edge in 3D."""

    nodes: Rows  #: ``(n, d - 1)``
    facets: Rows  #: ``(n, 2)``
    bends: Floats  #: radians between the normals; positive where the corner is re-entrant


class Facets:
    """Segments with the domain on their left, or triangles that run anticlockwise from outside.

    ``facets`` is ``(F, d)`` rows of ``points``. They may be only a part of a boundary.
    """

    def __init__(self, points: Floats, facets: Rows) -> None:
        self.points = points
        vectors = area_vectors(points, facets)
        real = vectors.any(axis=1)
        self.facets, self.normals = facets[real], units(vectors[real])
        self.areas = lengths(vectors[real])
        self.dim = points.shape[1]
        #: The rows of the nodes that are on facets, and the facets by their places among those.
        self.rows, inverse = np.unique(self.facets, return_inverse=True)
        self.places = inverse.reshape(self.facets.shape)

    @cached_property
    def sizes(self) -> Floats:
        """The mean length of each facet's edges."""
        pairs = combinations(self.facets.T, 2)
        return np.mean([lengths(self.points[a] - self.points[b]) for a, b in pairs], axis=0)

    @cached_property
    def centres(self) -> Floats:
        return self.points[self.facets].mean(axis=1)

    @cached_property
    def ridges(self) -> Ridges:
        count, dim = self.facets.shape
        turned = [np.roll(self.facets, -k, axis=1) for k in range(dim)]
        ends, far = np.vstack(turned)[:, :-1], np.vstack(turned)[:, -1]
        owners = np.tile(np.arange(count), dim)
        keys = ends.min(axis=1) * len(self.points) + ends.max(axis=1)
        order = np.argsort(keys, kind="stable")
        shared = np.flatnonzero(keys[order[:-1]] == keys[order[1:]])
        first, second = order[shared], order[shared + 1]
        own, other = self.normals[owners[first]], self.normals[owners[second]]
        across = units(self.points[far[second]] - self.points[ends[first, 0]])
        # The two sides of a crack lie in one plane, and its tip is re-entrant.
        signs = np.where(dots(across, own) > -1e-9, 1, -1)
        facets = np.column_stack([owners[first], owners[second]])
        return Ridges(ends[first], facets, signs * angles(own, other))

    def at_nodes(self, values: Floats) -> Floats:
        """Return, for each of `rows`, the sum of a value or a vector over its facets."""
        sums = np.zeros((len(self.rows), *values.shape[1:]))
        for places in self.places.T:
            np.add.at(sums, places, values)
        return sums

    def mean_normals(self) -> Floats:
        """Return the facets' mean normal at each of `rows`."""
        # On a circle, weights of one over the length make the mean exact.
        weights = 1 / self.areas[:, None] if self.dim == 2 else 1.0
        return units(self.at_nodes(self.normals * weights))

    def inset_points(self) -> Floats:
        """Return the points, with those on facets moved just inside, and so apart on a slit."""
        points, sizes = (
            self.points.copy(),
            self.at_nodes(self.sizes) / np.bincount(self.places.ravel()),
        )
        points[self.rows] -= _INSET * sizes[:, None] * self.mean_normals()
        return points

    def turns(self) -> Floats:
        """Return the sharpest bend, of either sign, at each of `rows`."""
        turns = np.zeros(len(self.rows))
        for nodes in self.ridges.nodes.T:
            np.maximum.at(turns, np.searchsorted(self.rows, nodes), np.abs(self.ridges.bends))
        return turns

    def holds(self, rows: Rows) -> Mask:
        """Return which of these nodes are on a facet."""
        return np.isin(rows, self.rows)


def area_vectors(points: Floats, facets: Rows) -> Floats:
    """Return the outward normals of facets, with their lengths or areas as lengths."""
    first = points[facets[:, 1]] - points[facets[:, 0]]
    if points.shape[1] == 2:
        return first[:, ::-1] * [1, -1]
    return np.cross(first, points[facets[:, 2]] - points[facets[:, 0]]) / 2


def oriented(points: Floats, facets: Rows, outward: Floats) -> Rows:
    """Return the facets, turned where need be to face along ``outward``."""
    inward = dots(area_vectors(points, facets), outward) < 0
    return np.where(inward[:, None], facets[:, ::-1], facets)


def angles(first: Floats, second: Floats) -> Floats:
    """Return the angles between unit vectors."""
    return 2 * np.arcsin(np.minimum(np.linalg.norm(first - second, axis=-1) / 2, 1))
