"""The boundary of a domain and the interfaces within it, as a mesh that is independent of nodes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base import Floats, Rows, lengths, units
from .facets import area_vectors

#: In place of a region's number, beyond the boundary; in place of a group's, on an interface.
NONE = -1


class Edges(NamedTuple):
    """The sides of the facets, each once. In 2D a facet is its own one side."""

    ends: Rows  #: ``(E, 2)``, the lower vertex first
    of_facets: Rows  #: ``(F, 1)`` or ``(F, 3)``: the edge from each corner to the next


@dataclass(frozen=True, eq=False)
class BoundaryMesh:
    """Segments in 2D or triangles in 3D, which close around each region and do not cross.

    The mesh is conforming: facets that meet share their vertices. A facet's normal is that of
    `area_vectors`, and points from the region behind it to what lies ahead. An interface is there
    once. A slit is there twice, once for each side, with `NONE` ahead of both.

    A curved face is a quadratic map of the flat facets: a point x of a facet stands for
    ``x + s(x)``, where s interpolates the ``shifts``. That map is continuous from facet to facet.
    """

    vertices: Floats  #: ``(V, d)``
    facets: Rows  #: ``(F, d)`` rows of the vertices
    regions: Rows  #: ``(F, 2)``: the number of the region behind, and of that ahead or `NONE`
    groups: Rows  #: ``(F,)``: the number of the boundary group, or `NONE` on an interface
    faces: Rows  #: ``(F,)``: the number of the smooth face; edges and corners lie between faces
    #: ``(F, 3, 2)`` or ``(F, 6, 3)``: at the corners, and then at the middle of the side from each
    #: corner to the next. None if all facets are flat.
    shifts: Floats | None = None

    @property
    def dim(self) -> int:
        return self.vertices.shape[1]

    @cached_property
    def edges(self) -> Edges:
        first = self.facets[:, : 2 * self.dim - 3]
        second = np.roll(self.facets, -1, axis=1)[:, : first.shape[1]]
        count = np.int64(len(self.vertices))
        keys = np.minimum(first, second) * count + np.maximum(first, second)
        keys, numbers = np.unique(keys.ravel(), return_inverse=True)
        return Edges(np.column_stack(np.divmod(keys, count)), numbers.reshape(first.shape))

    @cached_property
    def flat_normals(self) -> Floats:
        return units(area_vectors(self.vertices, self.facets))

    @cached_property
    def flat_areas(self) -> Floats:
        return lengths(area_vectors(self.vertices, self.facets))

    @cached_property
    def sags(self) -> Floats:
        """The longest shift of each facet."""
        if self.shifts is None:
            return np.zeros(len(self.facets))
        return np.sqrt(np.einsum("fkd,fkd->fk", self.shifts, self.shifts).max(axis=1))

    def flat_points(self, facets: Rows, weights: Floats) -> Floats:
        """Return points on the flat facets, from ``(n, d)`` barycentric weights."""
        corners = self.vertices[self.facets[facets]]
        # By differences, a coordinate that all corners share is kept to the bit.
        return corners[:, 0] + np.einsum("nk,nkd->nd", weights, corners - corners[:, :1])

    def shifts_at(self, facets: Rows, weights: Floats) -> Floats:
        if self.shifts is None:
            return np.zeros(weights.shape)
        sides = (4 * weights * np.roll(weights, -1, axis=1))[:, : 2 * self.dim - 3]
        basis = np.hstack([weights * (2 * weights - 1), sides])
        return np.einsum("nk,nkd->nd", basis, self.shifts[facets])

    def points_at(self, facets: Rows, weights: Floats) -> Floats:
        """Return points on the curved faces."""
        return self.flat_points(facets, weights) + self.shifts_at(facets, weights)

    def normals_at(self, facets: Rows, weights: Floats) -> Floats:
        """Return the unit normals of the curved faces."""
        return units(self.area_vectors_at(facets, weights))

    def area_vectors_at(self, facets: Rows, weights: Floats) -> Floats:
        """Return the normals, each as long as its facet would be large if all of it were so."""
        normals, curved = (
            area_vectors(self.vertices, self.facets[facets]),
            np.flatnonzero(self.sags[facets]),
        )
        own, at, corners = (
            facets[curved],
            weights[curved],
            self.vertices[self.facets[facets[curved]]],
        )
        # A central difference is exact for a quadratic.
        tangents = [
            corners[:, k]
            - corners[:, 0]
            + self.shifts_at(own, at + step)
            - self.shifts_at(own, at - step)
            for k, step in enumerate((np.eye(self.dim)[1:] - np.eye(self.dim)[0]) / 2, 1)
        ]
        across = (
            tangents[0][:, ::-1] * [1, -1] if self.dim == 2 else np.cross(tangents[0], tangents[1])
        )
        normals[curved] = across / (self.dim - 1)
        return normals

    def take(self, facets: Rows) -> "BoundaryMesh":
        """Return some of the facets, which need not close."""
        labels = self.regions[facets], self.groups[facets], self.faces[facets]
        shifts = None if self.shifts is None else self.shifts[facets]
        return BoundaryMesh(self.vertices, self.facets[facets], *labels, shifts)
