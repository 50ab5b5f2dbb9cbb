"""The flux of a solution through a boundary group.

Where a condition gives the flux, that is integrated. On a Dirichlet facet it is the gradient's or,
where the solution may be singular, what the cells beside the facet lack for their balance.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, dots, to_scipy
from .._geometry import Walls
from .._nodes import find_normals
from .._operators import SurfaceRule
from .balance import Balance
from .integrals import group_facets
from .problem import Problem
from .roles import Roles


class FluxMeter:
    """Only the facets whose first node is ``wanted`` count."""

    def __init__(self, problem: Problem, roles: Roles, normals: Floats, wanted: Mask) -> None:
        self._problem, self._roles, self._normals, self._wanted = problem, roles, normals, wanted
        self._walls = problem.nodes._walls()

    @cached_property
    def _rule(self) -> SurfaceRule:
        assert self._walls is not None
        return SurfaceRule(self._walls, self._problem.nodes._seams, self._problem.stencil.degree)

    def measure(self, u: Floats, f: Floats, g: Floats, name: str) -> float:
        """``u`` and ``f`` are by the problem's nodes, ``f`` NaN if unknown, and ``g`` by slot."""
        problem, walls = self._problem, self._walls
        if name not in problem.given.groups:
            known = ", ".join(map(repr, problem.given.groups))
            raise ValueError(f"there is no group {name!r}; the groups are {known}")
        if name not in problem.whole.groups:
            return self._through_periodic(u, name)
        if walls is None:
            rows = problem.nodes.groups[name]
            rows = rows[self._wanted[rows]]
            if len(rows) == 0:
                return 0.0
            return float(dots(self._flows(u, rows), find_normals(problem.nodes, rows, 2)).sum())
        conditions = self._roles.conditions
        facets = group_facets(problem.nodes, walls, name, problem.sides)
        if not facets.any() and self._wanted.all():
            raise ValueError(f"the nodes of {name!r} bound no part of the domain")
        facets &= self._wanted[walls.facets[:, 0]]
        is_rough = self._roles.is_rough[walls.facets].any(axis=1)
        total = self._by_balance(walls, u, f, g, facets & conditions.is_given & is_rough)
        total += self._by_gradient(
            walls, u, np.flatnonzero(facets & conditions.is_given & ~is_rough)
        )
        owners = problem.boundary.by_slot()[0].ravel()[conditions.slots.max(axis=1)]
        facets &= ~conditions.is_given
        for number in np.unique(owners[facets]):
            total += self._by_condition(u, g, number, np.flatnonzero(facets & (owners == number)))
        return total

    def _through_periodic(self, u: Floats, name: str) -> float:
        """Integrate at Gauss points of the wall's facets, just inside the cell."""
        problem, given = self._problem, self._problem.given
        dim, stencil = given.points.shape[1], replace(problem.stencil, sharing=1)
        if (walls := given._walls()) is None:
            targets = given.points[given.groups[name]]
            vectors = np.sign(targets - given.points.mean())
            targets = targets - 1e-9 * np.ptp(given.points) * vectors
        else:
            own = group_facets(given, walls, name, None)
            lean = 1 / np.sqrt(dim + 1)
            shares = (1 - lean) / dim + lean * np.eye(dim)
            inward = -1e-6 * walls.sizes[own, None] * walls.normals[own]
            targets = (shares @ given.points[walls.facets[own]] + inward[:, None]).reshape(-1, dim)
            vectors = np.repeat(walls.areas[own, None] * walls.normals[own] / dim, dim, axis=0)
        assert problem.tiling is not None
        targets = problem.tiling.lattice.wrap(targets)
        at = (
            problem.nodes.points,
            targets if problem.sides is None else problem.sides.moved(targets),
        )
        slopes = np.column_stack(
            [along.multiply(u) for along in stencil.gradient(*at, self._walls)]
        )
        tensors = problem.conductivities(np.arange(len(u))).reshape(len(u), -1)
        tensors = to_scipy(stencil.interpolation(*at, self._walls)) @ tensors
        return float(np.einsum("ni,nij,nj->", vectors, tensors.reshape(-1, dim, dim), slopes))

    def _flows(self, u: Floats, rows: Rows) -> Floats:
        """Return ``a grad u`` at some nodes."""
        problem, points = self._problem, self._problem.nodes.points
        gradient = problem.stencil.gradient(points, points[rows], self._walls, rows)
        slopes = np.column_stack([along.multiply(u) for along in gradient])
        return np.einsum("nij,nj->ni", problem.conductivities(rows), slopes)

    def _by_gradient(self, walls: Walls, u: Floats, facets: Rows) -> float:
        if len(facets) == 0:
            return 0.0
        weights = self._rule.weights(facets, np.ones(len(u), dtype=bool))[:, 1:]
        rows = np.flatnonzero(weights.any(axis=1))
        return float(np.sum(weights[rows] * self._flows(u, rows)))

    def _by_condition(self, u: Floats, g: Floats, number: int, facets: Rows) -> float:
        problem, boundary = self._problem, self._problem.boundary
        groups, a, b = boundary.by_slot()
        slots = (groups == number) & (b != 0)
        places, usable = np.nonzero(slots)[0], np.zeros(len(u), dtype=bool)
        rows = boundary.rows[places]
        usable[rows] = True
        weights = self._rule.weights(facets, usable)[rows, 0]
        used = weights != 0
        rows, values = rows[used], ((g[slots] - a[slots] * u[rows]) / b[slots])[used]
        tensors = problem.conductivities(rows)
        if boundary.is_flux[number]:
            return float(weights[used] @ (values * tensors.any(axis=(1, 2))))
        normals = self._normals[places[used]]
        conormals = np.einsum("nij,nj->ni", tensors, normals)
        along = dots(conormals, normals)
        values = values * along
        if np.abs(conormals - along[:, None] * normals).max(initial=0) > 1e-9 * along.max(
            initial=0
        ):
            slopes = np.einsum("nij,nj->ni", np.linalg.pinv(tensors), self._flows(u, rows))
            values += dots(conormals - along[:, None] * normals, slopes)
        return float(weights[used] @ values)

    def _by_balance(self, walls: Walls, u: Floats, f: Floats, g: Floats, facets: Mask) -> float:
        if not facets.any():
            return 0.0
        problem, scene = self._problem, walls.scene
        near = np.unique(scene.nearest(np.unique(walls.facets[facets]), 10 * walls.dim - 8))
        origins = problem.origins()
        rows = np.flatnonzero(np.isin(origins, origins[near[near >= 0]]))
        rows = rows[problem.conductivities(rows).any(axis=(1, 2))]
        balance = Balance(problem, scene, self._roles.conditions, self._normals, rows)
        # The source need not be defined where the value is given.
        sources, known = np.nan_to_num(f[rows]), np.flatnonzero(np.isfinite(f))
        missing = np.flatnonzero(np.isnan(f[rows]))
        if len(known) and len(missing):
            nearest = _core.nearest_points(walls.points[known], walls.eyes[rows[missing]], 1)[:, 0]
            sources[missing] = f[known[nearest]]
        lacks = (
            sources - balance.matrix @ u - balance.data @ np.nan_to_num(g).ravel()
        ) * balance.to_flux
        cells, own, areas = balance.contacts
        is_given = self._roles.conditions.is_given[own]
        nodes, own, areas = origins[rows[cells[is_given]]], own[is_given], areas[is_given]
        densities = (
            np.bincount(origins[rows], lacks, len(u))[nodes] / np.bincount(nodes, areas)[nodes]
        )
        return float(
            densities @ (areas * facets[own]) + (balance.reaches @ u) @ facets[balance.reached]
        )
