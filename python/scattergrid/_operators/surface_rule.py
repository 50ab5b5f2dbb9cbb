"""Integrals over a boundary, on facets that are curved to follow the nodes around them.

Each facet is a polynomial map of the unit simplex. Two facets share the points of their edge, so
the curved boundary is closed, and the slivers between it and the flat one are the missing volume.
"""

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

from .. import _core
from .._base import Floats, Mask, Rows, dots
from .._geometry import Walls
from .._nodes import CREASE
from .facet_fits import exponents, fit, monomials, tangents_of

_MOST_DEGREE = 6
_MISFIT = 0.01  # of the heights around a facet. Beyond it they have a kink, and the facet is flat.


def gauss_rule(degree: int, dim: int) -> tuple[Floats, Floats]:
    """Return points and weights on the unit segment or triangle that are exact to a degree."""
    points, weights = np.polynomial.legendre.leggauss((degree + dim + 1) // 2)
    points, weights = (points + 1) / 2, weights / 2
    if dim == 1:
        return points[:, None], weights
    s, t = (grid.ravel() for grid in np.meshgrid(points, points))
    return np.column_stack([s, t * (1 - s)]), np.outer(weights, weights).ravel() * (1 - s)


class SurfaceRule:
    """``seams`` are nodes between faces that the facets alone would join smoothly."""

    def __init__(self, walls: Walls, seams: Rows, degree: int) -> None:
        self._walls, self._degree = walls, min(max(degree, 2), _MOST_DEGREE)
        degree, span = self._degree, walls.dim - 1
        self._find_patches(seams)
        self._tangents = tangents_of(walls.normals)
        offsets = walls.points[self._near] - walls.centres[:, None]
        self._radii = np.linalg.norm(offsets, axis=2).max(axis=1)
        self._local = self._in_plane(np.arange(len(offsets)), walls.points[self._near])

        lattice = np.array(exponents(degree, span)) / degree
        corners = walls.points[walls.facets]
        edges = corners[:, 1:] - corners[:, :1]
        bulges = self._bulges(corners[:, :1] + lattice @ edges, lattice, offsets)
        places, weights = gauss_rule(degree + 1, span)
        to_basis = np.linalg.inv(monomials(lattice, degree))
        values = monomials(places, degree) @ to_basis
        slopes = [
            monomials(places + 1e-20j * e, degree).imag * 1e20 @ to_basis for e in np.eye(span)
        ]
        self._flat, self._moves = corners[:, :1] + places @ edges, values @ bulges

        def areas(part: float) -> Floats:
            along = [edges[:, k, None] + part * (slopes[k] @ bulges) for k in range(span)]
            across = along[0][..., ::-1] * [1, -1] if span == 1 else np.cross(along[0], along[1])
            return across * weights[:, None]

        self._areas = areas(1)  # outward, at each Gauss point
        self._slivers = np.sum((areas(0) + 4 * areas(0.5) + self._areas) * self._moves, axis=2) / 6

    def slivers(self, facets: Mask) -> tuple[Floats, Floats, Rows]:
        """Return points and weights for what the flat facets miss, and a node beside each."""
        facet, point = np.nonzero(facets[:, None] & (self._slivers != 0))
        points = self._flat[facet, point] + self._moves[facet, point] / 2
        return points, self._slivers[facet, point], self._walls.facets[facet, 0]

    def weights(self, facets: Rows, usable: Mask) -> Floats:
        """Return the nodes' weights for integrals over facets, from the ``usable`` nodes alone.

        The result is ``(N, 1 + d)``: for a function, and for a function times each part of the
        normal. Nodes on seams are left out if possible, since data may jump there.
        """
        near = self._near[facets]
        choices = self._is_near[facets] & usable[near]
        maps = fit(self._local[facets], [choices & ~self._is_seam[near], choices], self._degree)
        areas = self._areas[facets]
        areas = np.concatenate([np.linalg.norm(areas, axis=2, keepdims=True), areas], axis=2)
        basis = monomials(self._in_plane(facets, (self._flat + self._moves)[facets]), self._degree)
        parts = maps.transpose(0, 2, 1) @ (basis.transpose(0, 2, 1) @ areas)
        count = len(self._walls.points)
        return np.column_stack(
            [np.bincount(near.ravel(), part.ravel(), count) for part in parts.transpose(2, 0, 1)]
        )

    def _find_patches(self, seams: Rows) -> None:
        """Find the nodes near each facet on its own smooth patch."""
        walls, ridges = self._walls, self._walls.ridges
        self._is_crease = (np.abs(ridges.bends) > CREASE) | np.isin(ridges.nodes, seams).all(axis=1)
        self._is_seam = np.zeros(len(walls.points), dtype=bool)
        self._is_seam[ridges.nodes[self._is_crease]] = True
        # A node is one vertex for each patch that it is on.
        pairs, dim = ridges.facets[~self._is_crease], walls.dim
        links = [
            pairs * dim + (walls.facets[pairs] == nodes[:, None, None]).argmax(axis=2)
            for nodes in ridges.nodes[~self._is_crease].T
        ]
        ends, size = np.vstack(links).T, walls.facets.size
        graph = scipy.sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(size, size))
        count, vertices = scipy.sparse.csgraph.connected_components(graph, directed=False)
        rows = np.empty(count, dtype=np.int64)
        rows[vertices] = walls.facets.ravel()
        wanted = self._degree + 4 if dim == 2 else 5 * len(exponents(self._degree, 2)) // 2
        near = _core.nearest_along(walls.points[rows], vertices, wanted)[vertices[::dim]]
        self._is_near, self._near = near >= 0, rows[np.where(near < 0, near[:, :1], near)]

    def _in_plane(self, facets: Rows, points: Floats) -> Floats:
        offsets = (points - self._walls.centres[facets, None]) / self._radii[facets, None, None]
        return offsets @ self._tangents[facets].transpose(0, 2, 1)

    def _bulges(self, points: Floats, lattice: Floats, offsets: Floats) -> Floats:
        """Return the moves that take each facet's ``points``, at the lattice, on to the surface."""
        walls, degree = self._walls, self._degree
        heights = np.einsum("fkd,fd->fk", offsets, walls.normals)
        rows = np.flatnonzero(np.abs(heights).max(axis=1) > 1e-9 * self._radii)
        # A tight curve turns away from the plane, and only the nodes before that are of use.
        usable = self._is_near[rows] & (
            np.abs(heights[rows]) < 0.7 * np.linalg.norm(offsets[rows], axis=2)
        )
        degree += walls.dim == 2
        coefficients = fit(self._local[rows], [usable], degree) @ heights[rows, :, None]
        misfits = (monomials(self._local[rows], degree) @ coefficients)[:, :, 0] - heights[rows]
        is_smooth = np.abs(misfits * usable).max(axis=1) < _MISFIT * np.abs(heights[rows]).max(
            axis=1
        )
        rows, coefficients = rows[is_smooth], coefficients[is_smooth]
        lifts = np.zeros(points.shape[:2])
        lifts[rows] = (monomials(self._in_plane(rows, points[rows]), degree) @ coefficients)[
            :, :, 0
        ]
        shares = np.column_stack([1 - lattice.sum(axis=1), lattice])
        lifts -= lifts[:, shares.argmax(axis=0)] @ shares.T  # the nodes themselves stay
        bulges = lifts[:, :, None] * walls.normals[:, None]
        if walls.dim == 3:
            self._join_edges(bulges, lifts, np.rint(shares * self._degree).astype(np.int64))
        return bulges

    def _join_edges(self, bulges: Floats, lifts: Floats, steps: Rows) -> None:
        """Move each point of an edge so that it is on the surfaces of both its facets."""
        walls, ridges, degree = self._walls, self._walls.ridges, self._degree
        places = np.zeros((3, 3, degree + 1), dtype=np.int64)  # from a corner, to one, by steps
        for place, own in enumerate(steps):
            for start, end in np.argwhere((own[:, None] + own == degree) & ~np.eye(3, dtype=bool)):
                places[start, end, own[end]] = place
        facets = ridges.facets
        start, end = (
            (walls.facets[facets] == nodes[:, None, None]).argmax(axis=2)
            for nodes in ridges.nodes.T
        )
        index = facets[:, :, None], places[start, end]
        (first, second), (own, other) = walls.normals[facets.T], lifts[index].transpose(1, 0, 2)
        cosines = dots(first, second)[:, None]
        is_sharp = np.abs(cosines) < np.cos(CREASE)
        factors = np.where(is_sharp, 1 / np.where(is_sharp, 1 - cosines**2, 1), 0.5)
        own, other = (
            factors * (a - is_sharp * cosines * b) for a, b in ((own, other), (other, own))
        )
        bulges[index] = (own[:, :, None] * first[:, None] + other[:, :, None] * second[:, None])[
            :, None
        ]
