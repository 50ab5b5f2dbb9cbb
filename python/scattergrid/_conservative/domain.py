"""Nodes with their boundary conditions, and how those shape the cells."""

from functools import cached_property
from typing import Any

import numpy as np

from .._base import Floats, Rows
from .._conditions import Boundary, Neumann, Periodic, periodic_pairs
from .._nodes import Nodes
from .cells import Cells
from .diagnostics import require_enclosed
from .grading import grade
from .periodic import Periods
from .sites import jittered


class Domain:
    """What does not depend on the operator. ``pairs`` names the periodic groups."""

    def __init__(
        self, nodes: Nodes, boundary: Boundary, pairs: list[tuple[str, str]], degree: int
    ) -> None:
        mesh, self.names = nodes._boundary_mesh(), list(nodes.groups)
        assert mesh is not None
        self.nodes, self.mesh, self.boundary = nodes, mesh, boundary
        self.pairs, self.degree = pairs, degree
        self.periods = Periods.of(mesh, self.names, pairs)
        self._is_periodic = self.periods.is_periodic(len(self.names))
        groups, _, slopes = boundary.by_slot()
        is_held = np.isin(np.arange(len(self.names)), groups[slopes == 0])
        self.grading = grade(mesh, nodes.points, is_held, self._is_periodic, degree)

    @classmethod
    def pose(cls, nodes: Nodes, conditions: Any, degree: int) -> "Domain":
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
        is_held = np.isin(mesh.groups, boundary.owners[places])
        return places[~np.isin(boundary.rows[places], mesh.facets[is_held])]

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

    def with_degree(self, degree: int) -> "Domain":
        return Domain(self.nodes, self.boundary, self.pairs, degree)

    def state(self) -> dict[str, Any]:
        plain = {"boundary": vars(self.boundary), "pairs": self.pairs, "degree": self.degree}
        return plain | {"nodes": self.nodes}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Domain":
        return cls(state["nodes"], Boundary(**state["boundary"]), state["pairs"], state["degree"])
