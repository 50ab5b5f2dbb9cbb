"""Nodes with their boundary conditions, and how those shape the cells."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base import Floats, Mask, Rows
from .._conditions import Boundary, Neumann, Periodic, periodic_pairs
from .._geometry import NONE, BoundaryMesh, MeshSearch
from .._nodes import Nodes
from .cells import Cells
from .diagnostics import require_enclosed
from .grading import Singularities
from .periodic import Periods
from .sites import jittered

# By dimension, for a singular and for a smooth solution: the degree that reaches an engineer's
# accuracy soonest. docs/performance.md has the figures.
_DEFAULT_DEGREES = {2: (4, 4), 3: (2, 3)}
_MORE_DEGREES = {2: 2, 3: 1}  # for an estimate; in 3D one more already doubles time and memory


class Domain:
    """What does not depend on the operator. ``pairs`` names the periodic groups."""

    def __init__(
        self, nodes: Nodes, boundary: Boundary, pairs: list[tuple[str, str]], degree: int | None
    ) -> None:
        mesh, self.names = nodes._boundary_mesh(), list(nodes.groups)
        assert mesh is not None
        if not nodes._has_exact_boundary:
            mesh = _with_overlaps_held(mesh, boundary)
        self.nodes, self.mesh, self.boundary = nodes, mesh, boundary
        self.pairs = pairs
        self.periods = Periods.of(mesh, self.names, pairs)
        self._is_periodic = self.periods.is_periodic(len(self.names))
        groups, _, slopes = boundary.by_slot()
        is_held = np.isin(np.arange(len(self.names)), groups[slopes == 0])
        self._singularities = Singularities(mesh, is_held, self._is_periodic)
        is_smooth = nodes._follows_features and not self._singularities.has_corners
        self.degree = _DEFAULT_DEGREES[mesh.dim][is_smooth] if degree is None else degree
        self.grading = self._singularities.grade(nodes.points, self.degree)

    @classmethod
    def pose(cls, nodes: Nodes, conditions: Any, degree: int | None) -> "Domain":
        pairs = periodic_pairs(nodes, conditions)
        if pairs:  # the nodes of those groups then take no data, and fix no value
            conditions = {n: own for n, own in conditions.items() if not isinstance(own, Periodic)}
            conditions |= {name: Neumann() for pair in pairs for name in pair}
        boundary = Boundary.assign(nodes, conditions)
        require_enclosed(nodes, boundary)
        return cls(nodes, boundary, pairs, degree)

    @cached_property
    def pins(self) -> Rows:
        """The places among the boundary nodes of those that are held, but on no held facet."""
        boundary, mesh = self.boundary, self.mesh
        places = np.flatnonzero(boundary.b == 0)
        if self.nodes._has_exact_boundary:
            return places[~np.isin(boundary.owners[places], mesh.groups)]
        loose = places[_is_loose(mesh, boundary, places)]
        # A reconstruction may pass through a node without making it a vertex.
        if len(loose) and (is_held := np.isin(mesh.groups, boundary.owners[places])).any():
            search = MeshSearch(mesh.take(np.flatnonzero(is_held)))
            feet = search.nearest(self.nodes.points[boundary.rows[loose]], search.tolerance)
            loose = np.delete(loose, feet.rows)
        return loose

    @property
    def pin_points(self) -> Floats:
        return self.nodes.points[self.boundary.rows[self.pins]]

    def cut(self, has_drift: bool, stretch: Floats | None) -> Cells:
        points = self.periods.distinct(np.vstack([self.nodes.points, self.grading.sites]))

        def sites(seed: int) -> Floats:
            return self.periods.with_images(jittered(points, seed), self.mesh)

        # A flux is of one degree less than the solution, unless a flow carries it.
        degrees = self.degree, self.degree - (not has_drift)
        return Cells(self.mesh, sites, *degrees, self._is_periodic, self.pin_points, stretch)

    def with_named(self, names: frozenset[str]) -> "Domain":
        """Return the domain with some optional groups in effect, as Dirichlet ones."""
        nodes = self.nodes._with_named(names)
        return Domain(nodes, self.boundary.regrouped(self.nodes, nodes), self.pairs, self.degree)

    def finer(self) -> "Domain":
        """Return the domain with a higher degree, and graded further towards its singularities."""
        other = copy(self)
        other.degree = self.degree + _MORE_DEGREES[self.mesh.dim]
        other.grading = self._singularities.grade(self.nodes.points, self.degree, depth=2)
        return other

    def state(self) -> dict[str, Any]:
        plain = {"boundary": vars(self.boundary), "pairs": self.pairs, "degree": self.degree}
        return plain | {"nodes": self.nodes}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Domain":
        return cls(state["nodes"], Boundary(**state["boundary"]), state["pairs"], state["degree"])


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
