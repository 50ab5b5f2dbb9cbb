"""Nodes with their boundary conditions, and how those shape the cells."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._base import Floats, Mask, Rows
from .._conditions import Boundary
from .._discretisation import (
    ENERGY_ORDER,
    LEAST_FACTOR,
    Indicator,
    Problem,
    equidistributed,
    require_enclosed,
)
from .._geometry import NONE, BoundaryMesh, Bounds, MeshSearch
from .._nodes import Refinement, clear_of, geometry_of, require_outward
from .cells import Cells
from .grading import Singularities
from .periodic import Periods
from .sites import jittered

# By dimension, for a singular and for a smooth solution: the degree that reaches an engineer's
# accuracy soonest. docs/performance.md has the figures.
_DEFAULT_DEGREES = {2: (4, 4), 3: (2, 3)}
_SLOPE = 0.5  # of the spacing around cells that are refined for an estimate
_MORE_DEGREES = {2: 2, 3: 1}  # for an estimate; in 3D one more already doubles time and memory


class Domain:
    """What does not depend on the operator."""

    def __init__(self, problem: Problem, degree: int | None, depth: int = 1) -> None:
        """``depth`` is as in `Singularities.grade`."""
        nodes, boundary, geometry = problem.nodes, problem.boundary, geometry_of(problem.nodes)
        require_outward(nodes, boundary.rows[boundary.b != 0])
        require_enclosed(nodes, np.flatnonzero(~nodes.boundary))
        mesh = geometry.mesh if geometry.is_exact else _with_overlaps_held(geometry.mesh, boundary)
        self.problem, self.mesh, self.names = problem, mesh, list(nodes.groups)
        self.periods = Periods.of(mesh, self.names, problem.pairs)
        self._is_periodic = self.periods.is_periodic(len(self.names))
        groups, _, b = boundary.by_slot()
        is_held = np.isin(np.arange(len(self.names)), groups[b == 0])
        self._singularities = Singularities(mesh, is_held, self._is_periodic, bool(problem.walls))
        is_smooth = geometry.resolves_features and not self._singularities.has_corners
        self.degree = _DEFAULT_DEGREES[mesh.dim][is_smooth] if degree is None else degree
        if degree is None and depth == 0 and self._singularities.has_corners:
            self.degree = 2  # wider stencils only spread the error of a corner that is not graded
        self.grading = self._singularities.grade(nodes.points, problem.share, self.degree, depth)
        self.depth = depth

    @cached_property
    def pins(self) -> Rows:
        """The places among the boundary nodes of those that are held, but on no held facet."""
        boundary, mesh = self.problem.boundary, self.mesh
        is_seen = self.problem.share.sees(self.problem.nodes.points[boundary.rows])
        places = np.flatnonzero((boundary.b == 0) & is_seen)
        if geometry_of(self.problem.nodes).is_exact:
            return places[~np.isin(boundary.owners[places], mesh.groups)]
        loose = places[_is_loose(mesh, boundary, places)]
        # A reconstruction may pass through a node without making it a vertex.
        if len(loose) and (is_held := np.isin(mesh.groups, boundary.owners[boundary.b == 0])).any():
            search = MeshSearch(mesh.take(np.flatnonzero(is_held)))
            feet = search.nearest(self.problem.nodes.points[boundary.rows[loose]], search.tolerance)
            loose = np.delete(loose, feet.rows)
        return loose

    @property
    def singular_edges(self) -> Floats:
        return self._singularities.corners

    @property
    def pin_points(self) -> Floats:
        return self.problem.nodes.points[self.problem.boundary.rows[self.pins]]

    def cut(self, has_drift: bool, stretch: Floats | None) -> Cells:
        points, share = (
            np.vstack([self.problem.nodes.points, self.grading.sites]),
            self.problem.share,
        )
        points = self.periods.distinct(points[share.sees(points)])

        def sites(seed: int) -> Floats:
            return self.periods.with_images(jittered(points, self.mesh, seed), self.mesh)

        # A flux is of one degree less than the solution, unless a flow carries it.
        degrees = self.degree, self.degree - (not has_drift)
        return Cells(self.mesh, sites, *degrees, self._is_periodic, self.pin_points, stretch, share)

    def with_sites(self, sites: Floats) -> "Domain":
        other = copy(self)
        other.grading = self.grading._replace(sites=np.vstack([self.grading.sites, sites]))
        return other

    def finer(self) -> "Domain":
        """Return the domain with a higher degree, and graded further towards its singularities."""
        other = copy(self)
        other.degree = self.degree + _MORE_DEGREES[self.mesh.dim]
        other.grading = self._singularities.grade(
            self.problem.nodes.points, self.problem.share, other.degree, depth=2
        )
        return other


def doubling_sites(domain: Domain, cells: Cells, indicator: Indicator, shares: Floats) -> Floats:
    """Return further sites that about double the cells, where the shares of an error are large."""
    factors = equidistributed(shares, ENERGY_ORDER, cells.dim, LEAST_FACTOR, 0.0, 2.0)
    refinement = Refinement(indicator.points, indicator.sizes, factors * indicator.sizes, _SLOPE)
    sites, spacing = refinement.candidates(Bounds.around(domain.mesh.vertices))
    return sites[clear_of(cells.sites, sites, spacing)]


def has_singular_corners(problem: Problem) -> bool:
    groups, _, b = problem.boundary.by_slot()
    is_held = np.isin(np.arange(len(problem.nodes.groups)), groups[b == 0])
    return Singularities(
        geometry_of(problem.nodes).mesh, is_held, np.zeros_like(is_held)
    ).has_corners


def _is_loose(mesh: BoundaryMesh, boundary: Boundary, places: Rows) -> Mask:
    """Return which of the held nodes at these ``places`` are a vertex of no held facet."""
    return ~np.isin(
        boundary.rows[places], mesh.facets[np.isin(mesh.groups, boundary.owners[places])]
    )


def _with_overlaps_held(mesh: BoundaryMesh, boundary: Boundary) -> BoundaryMesh:
    """Where groups overlap the Dirichlet one holds, on facets between nodes as it does at those."""
    places = np.flatnonzero(boundary.b == 0)
    owners, is_loose = np.full(len(mesh.vertices), NONE), np.zeros(len(mesh.vertices), dtype=bool)
    owners[boundary.rows[places]] = boundary.owners[places]
    is_loose[boundary.rows[places]] = _is_loose(mesh, boundary, places)
    at_corners = owners[mesh.facets]
    is_taken = (at_corners != NONE).all(axis=1) & is_loose[mesh.facets].any(axis=1)
    is_taken &= mesh.groups != NONE
    return replace(mesh, groups=np.where(is_taken, at_corners.max(axis=1), mesh.groups))
