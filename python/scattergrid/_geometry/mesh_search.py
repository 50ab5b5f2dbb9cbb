"""Where points lie with respect to a boundary mesh."""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, dots, lengths
from .boundary_mesh import NONE, BoundaryMesh
from .bounds import Bounds

_INVERSE_STEPS = 3  # each gains a factor of about the angle that a facet spans
_ACROSS = -0.1  # a mean of the normals at a corner has a larger cosine with each of them


class Feet(NamedTuple):
    """Points on the flat facets that are near some of a batch of points."""

    rows: Rows  #: in the batch
    facets: Rows
    points: Floats

    def take(self, wanted: Mask) -> "Feet":
        return Feet(self.rows[wanted], self.facets[wanted], self.points[wanted])


class MeshSearch:
    """A tree of the flat facets. In 2D each segment is the foot of an upright triangle."""

    def __init__(self, mesh: BoundaryMesh) -> None:
        self.mesh = mesh
        #: Points that are closer than this are the same.
        self.tolerance = Bounds.around(mesh.vertices).tolerance
        vertices, triangles = mesh.vertices, mesh.facets
        if mesh.dim == 2:
            # All are equally high, so that a ray at height 0 counts as just above their feet.
            tops = vertices[triangles].mean(axis=1)
            heights = np.full(len(tops), np.median(mesh.flat_areas))
            triangles = np.column_stack([triangles, len(vertices) + np.arange(len(tops))])
            vertices = np.vstack([_in_space(vertices), np.column_stack([tops, heights])])
        self._solid = _core.Solid(vertices, triangles, mesh.regions[:, 0] - mesh.regions[:, 1])

    def regions_at(self, points: Floats) -> Rows:
        """Return the number of the region within the flat facets, or `NONE` outside."""
        return self._solid.numbers_at(_in_space(points)).astype(np.int64) - 1

    def nearest(self, points: Floats, reach: Floats | float = np.inf) -> Feet:
        """Return the nearest facet of each point that has one within reach."""
        facets, feet = self._solid.nearest(_in_space(points), np.full(len(points), reach))
        rows = np.flatnonzero(facets >= 0)
        return Feet(rows, facets[rows].astype(np.int64), feet[rows, : self.mesh.dim])

    def within(self, points: Floats, reach: Floats | float) -> Feet:
        """Return all the facets that are within reach of each point."""
        rows, facets, feet = self._solid.within(_in_space(points), np.full(len(points), reach))
        return Feet(rows.astype(np.int64), facets.astype(np.int64), feet[:, : self.mesh.dim])

    def weights(self, feet: Feet) -> Floats:
        """Return the barycentric weights of points on facets."""
        return barycentric(self.mesh, feet.facets, feet.points)

    def unshifted(self, points: Floats) -> Floats:
        """Return where points lie against the flat facets, as they do against the curved faces."""
        if not (reach := 2 * self.mesh.sags.max(initial=0.0)):
            return points
        result, rows = points.copy(), np.arange(len(points))
        for _ in range(_INVERSE_STEPS):
            feet = self.nearest(result[rows], reach)
            rows = rows[feet.rows]
            result[rows] = points[rows] - self.mesh.shifts_at(feet.facets, self.weights(feet))
            rows = rows[self.mesh.sags[feet.facets] > 0]
        return result

    def touching(self, points: Floats, normals: Floats | None = None) -> Feet:
        """Return all the facets that points on the true faces lie on.

        The points' outward ``normals`` tell on which side of a slit they are.
        """
        flat = self.unshifted(points)
        feet = self.nearest(flat, 2 * self.mesh.sags.max(initial=0.0) + self.tolerance)
        # The quadratic map misses the true face by a small part of its shift.
        slack = self.tolerance + 0.05 * self.mesh.sags[feet.facets]
        is_on = lengths(feet.points - flat[feet.rows]) <= slack
        found = self.within(feet.points[is_on], slack[is_on])
        found = found._replace(rows=feet.rows[is_on][found.rows])
        if normals is None:
            return found
        is_across = dots(normals[found.rows], self.mesh.flat_normals[found.facets]) < _ACROSS
        is_across &= self.mesh.regions[found.facets, 1] == NONE
        return found.take(~is_across)


def barycentric(mesh: BoundaryMesh, facets: Rows, points: Floats) -> Floats:
    """Return the weights of points on flat facets; they are kept within those that are slivers."""
    corners = mesh.vertices[mesh.facets[facets]] - points[:, None]
    if mesh.dim == 2:
        parts = np.column_stack([lengths(corners[:, 1]), lengths(corners[:, 0])])
    else:
        normals = mesh.flat_normals[facets]
        parts = np.column_stack(
            [dots(np.cross(corners[:, k - 2], corners[:, k - 1]), normals) for k in range(3)]
        )
    parts = np.maximum(parts, np.finfo(float).tiny)
    return parts / parts.sum(axis=1, keepdims=True)


def _in_space(points: Floats) -> Floats:
    return points if points.shape[1] == 3 else np.column_stack([points, np.zeros(len(points))])
