"""Collocation in 2D and 3D."""

import math
from functools import cached_property

import numpy as np

from .. import _core
from .._base import Floats, Rows, dots, lengths, place_of
from .._discretisation import Problem, require_enclosed
from .._geometry import MeshSearch, boundary_rule
from .._nodes import find_normals, geometry_of, on_creases, require_outward
from .._operators import Cloud
from .assembly import StencilAssembly
from .coefficients import NodalOperator
from .suitability import unsuited

_POINTS_PER_TERM = 3  # of a polynomial along the boundary
_POOL = 3  # times as many are looked at, since three faces meet at a corner
_SAME_FACE = 0.7  # a cosine: a flux jumps at an edge, so it is fitted on each side by itself


class VolumeAssembly(StencilAssembly):
    def __init__(self, problem: Problem, operator: NodalOperator, cloud: Cloud) -> None:
        super().__init__(problem, operator, cloud)
        rows = problem.boundary.rows[problem.boundary.b != 0]
        require_outward(problem.nodes, rows)
        self.owners = self._on_faces(rows)
        conormals = operator.conormals(self.owners, self.ghost_normals)
        if len(lost := self.owners[~conormals.any(axis=1)]):
            raise unsuited(
                f"an axis, or a node with no normal, at {place_of(self.points[lost[0]])}"
            )
        self.place_ghosts(self.owners)

    def _on_faces(self, rows: Rows) -> Rows:
        """Return those of some boundary nodes that are on no corner and no edge."""
        geometry = geometry_of(self.problem.nodes)
        if not len(rows) or not geometry.has_volume:
            return rows
        return rows[~on_creases(MeshSearch(geometry.mesh), self.points[rows])]

    def normals(self, degree: int) -> Floats:
        return find_normals(self.problem.nodes, self.owners, degree)

    def inspect(self, rows: Rows, sizes: Rows) -> None:
        """An unmarked node on the boundary has a one-sided stencil, which has had to grow."""
        size = self.cloud.stencil.nodes(self.points.shape[1])
        require_enclosed(self.problem.nodes, rows[sizes > size])

    def flux(self, columns: Floats, g: Floats, name: str) -> float:
        """Fit the flux at the group's nodes, and integrate that over the group's facets."""
        problem, points, degree = self.problem, self.cloud.points, self.cloud.stencil.degree
        mesh, rows = geometry_of(problem.nodes).mesh, self._on_faces(problem.nodes.groups[name])
        facets = np.flatnonzero(mesh.groups == list(problem.nodes.groups).index(name))
        if not len(facets) or not len(rows):
            raise ValueError(f"the nodes of {name!r} bound no part of the domain")
        normals = find_normals(problem.nodes, rows, degree)
        densities, is_owned = np.zeros(len(rows)), problem.share.owns(points[rows])
        densities[is_owned] = self._densities(columns, g, rows[is_owned], normals[is_owned])
        densities = problem.share.total(densities)

        rule, dim = boundary_rule(mesh, facets, self._longest_piece), mesh.dim
        count = _POINTS_PER_TERM * math.comb(degree + dim - 1, degree)
        near = _core.nearest_points(points[rows], rule.points, min(len(rows), _POOL * count))
        gaps = np.linalg.norm(points[rows][near] - rule.points[:, None], axis=2)
        is_other = np.einsum("nkd,nd->nk", normals[near], rule.normals) < _SAME_FACE
        is_other &= ~is_other.all(axis=1, keepdims=True)
        order = np.lexsort([gaps, is_other])[:, :count]
        stencils = np.take_along_axis(np.where(is_other, -1, near), order, axis=1)
        fits = _core.fitted_polynomials(
            rule.points, points[rows], stencils, degree, densities[:, None]
        )[0]
        return float(rule.weights @ fits.reshape(len(stencils), -1)[:, 0])

    def _densities(self, u: Floats, g: Floats, rows: Rows, normals: Floats) -> Floats:
        """Return ``(a grad u) . n``, from the condition wherever that tells all of it."""
        boundary, conormals = self.problem.boundary, self.operator.conormals(rows, normals)
        is_flux = boundary.is_flux[boundary.owners[np.searchsorted(boundary.rows, rows)]]
        is_told = self.is_free[rows] & (
            is_flux | np.isclose(dots(conormals, normals), lengths(conormals), 1e-12, 0)
        )
        found = np.empty(len(rows))
        found[is_told] = self.prescribed_fluxes(u, g)[np.searchsorted(self.owners, rows[is_told])]
        found[~is_told] = dots(self.flows(u, rows[~is_told]), normals[~is_told])
        return found

    def _longest_piece(self, middles: Floats) -> Floats:
        """Return about three spacings."""
        points = self._boundary_points
        near = _core.nearest_points(points, middles, min(len(points), 20 * points.shape[1] - 34))
        return np.linalg.norm(points[near] - middles[:, None], axis=2).max(axis=1)

    @cached_property
    def _boundary_points(self) -> Floats:
        return self.cloud.points[self.problem.boundary.rows]
