"""Collocation on a smooth surface, by stencils in the tangent planes."""

from collections.abc import Sequence

import numpy as np

from .. import _core
from .._base import Floats, Rows, from_scipy, place_of, to_scipy
from .._discretisation import Problem
from .._nodes import SurfaceNodes, manifold_of
from .._operators import Cloud, Stencil, Terms, chart_matrices, partial
from .assembly import GHOST_DISTANCE, Assembly, StencilAssembly
from .coefficients import NodalOperator


class NotSmooth(Exception):
    """Stencils cannot do this surface, for the reason given."""


class OnSurface(Assembly):
    """What stencils and elements share. Normals are those of the edge, and so are tangents."""

    def __init__(self, problem: Problem, operator: NodalOperator, cloud: Cloud) -> None:
        super().__init__(problem, operator, cloud)
        assert isinstance(problem.nodes, SurfaceNodes)
        self.nodes, self.manifold = problem.nodes, manifold_of(problem.nodes)
        self.edge = self.manifold.boundary_curve(cloud.stencil.degree)
        for name, members in self.nodes.groups.items():
            own = members[self.is_free[members]]
            if np.sum(self.manifold.core.ends[own, 0] == -1) > len(own) / 2:
                raise ValueError(
                    f"{name!r} is not on the surface's edge, and can only be Dirichlet"
                )

    def flux(self, columns: Floats, g: Floats, name: str) -> float:
        weights = self.edge.weights(self.nodes.groups[name])[:, 1:]
        if not len(rows := np.flatnonzero(weights.any(axis=1))):
            raise ValueError(f"the nodes of {name!r} bound no part of the surface")
        return float(np.sum(weights[rows] * self.flows(columns, rows)))


class SurfaceAssembly(OnSurface, StencilAssembly):
    def __init__(self, problem: Problem, operator: NodalOperator, cloud: Cloud) -> None:
        super().__init__(problem, operator, cloud)
        if self.manifold.core.is_rough[self.is_free].any():
            raise NotSmooth("sharp edges, tight bends, noise or stretched points")
        if self._may_be_singular():
            raise NotSmooth(
                "a re-entrant corner, or a Dirichlet condition that ends or lies inside"
            )
        self.place_ghosts(self.edge.rows[self.is_free[self.edge.rows] & ~self.edge.is_corner])

    def _may_be_singular(self) -> bool:
        nodes, edge, is_free = self.nodes, self.edge, self.is_free
        changes = is_free[edge.rows] & ~is_free[edge.ends].all(axis=1) & ~edge.is_corner
        changes &= ~(edge.is_corner[edge.places[edge.ends]] & ~is_free[edge.ends]).any(axis=1)
        # A single node may be pinned, but across a line of them `u` has a kink.
        inner = self.manifold.fan_triangles(nodes.boundary & (edge.places < 0))
        inner = inner[nodes.boundary[inner[:, 0]] & (edge.places[inner[:, 0]] < 0)]
        return bool(changes.any() or edge.is_concave.any() or nodes.boundary[inner[:, 1:]].any())

    def normals(self, degree: int) -> Floats:
        return self.edge.conormals[self.edge.places[self.owners]]

    def place_ghosts(self, owners: Rows) -> None:
        """The surface is carried on by its own interpolant."""
        points, self.owners = self.nodes.points, owners
        if len(owners):
            reach = GHOST_DISTANCE * self.edge.spacing[self.edge.places[owners]]
            beyond = points[owners] + reach[:, None] * self.ghost_normals
            (matrix,) = chart_matrices(
                self.nodes, self.cloud.stencil, owners, [{partial(): 1.0}], beyond
            )
            self.inspect(owners, np.diff(matrix.offsets))
            self.points = np.vstack([points, points[0] + to_scipy(matrix) @ (points - points[0])])

    def matrices(
        self, rows: Rows, operators: Sequence[Terms], stencil: Stencil, surround: bool = False
    ) -> list[_core.Csr]:
        """A row that has no sound stencil is empty."""
        ghosts = self.owners, self.points[len(self.nodes) :]
        is_corner = np.isin(rows, self.edge.rows[self.edge.is_corner])
        found = chart_matrices(self.nodes, stencil, rows, operators, None, ghosts, surround)
        if not surround or not is_corner.any():
            return found
        # Nothing surrounds a corner, so it takes the stencil that it can get.
        loose = chart_matrices(self.nodes, stencil, rows, operators, None, ghosts)
        places = np.arange(len(rows)) + len(rows) * is_corner
        return [
            from_scipy(to_scipy(_core.stack_rows(own))[places])
            for own in zip(found, loose, strict=True)
        ]

    def inspect(self, rows: Rows, sizes: Rows) -> None:
        if not sizes.all():
            raise NotSmooth("tight bends or irregular points")


def surface_warnings(nodes: SurfaceNodes) -> list[str]:
    if not len(rows := manifold_of(nodes).unmarked_edge()):
        return []
    return [
        f"the surface has an edge or a hole at {place_of(nodes.points[rows[0]])}, with "
        f"{len(rows):,} nodes in no boundary group, and nothing flows through there; mark them as "
        "boundary, or add points if the surface should be closed"
    ]
