"""Properties that depend on u are taken at the nodes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, Rows, to_scipy
from .._discretisation import Discretisation, Medium, Places, Problem, Solution
from .._operators import Cloud, Coefficients, Summand, add_term, partial
from .coefficients import NodalOperator
from .layers import Layers, copies_by_region


class NodeMedium(Medium):
    """The walls are the slots of the boundary nodes."""

    def __init__(
        self,
        method: Discretisation,
        operator: NodalOperator,
        layers: Layers,
        cloud: Cloud,
        masses: Floats,
        alike: Callable[[Problem, NodalOperator], Discretisation],
    ) -> None:
        """``masses`` is the right side of a unit source."""
        self.method, self._operator, self._layers = method, operator, layers
        self._cloud, self._alike, self._all = cloud, alike, np.arange(len(cloud.points))
        nodes, system, count = method.problem.nodes, method.system, len(cloud.points)
        origins, regions = (
            copies_by_region(nodes) if nodes.regions else (self._all, np.zeros(count, np.int64))
        )
        spacing = _core.coarsen(cloud.points, system.dim)[1]
        self._factors = operator.sign * operator.factors_at(self._all)
        volumes = spacing**system.dim / np.where(self._factors, self._factors, np.inf)
        self.inside = Places(nodes.points[origins[:count]], regions[:count], volumes)
        groups, _, b = method.problem.boundary.by_slot()
        self._rows = method.problem.boundary.rows.repeat(groups.shape[1])
        is_used = (b != 0) & (np.arange(groups.shape[1]) == 0)
        areas = spacing[self._rows] ** (system.dim - 1) * is_used.ravel()
        self.walls = Places(nodes.points[self._rows], groups.ravel(), areas)
        self.mass = scipy.sparse.diags(masses) @ system.selection(count)

    def sampled(self, field: Any, name: str) -> Floats:
        return self._layers.values(field, self._all, name)

    def coefficients(self, inside: Floats) -> Floats:
        return inside[: len(self.method.problem.nodes)]

    def on_walls(self, solution: Solution) -> Floats:
        return solution.u[self._rows]

    def walls_from(self, inside: Floats) -> Floats:
        return inside[self._rows]

    def frozen(
        self,
        conductivity: tuple[Rows, Floats] | None,
        transfer: Floats | None,
        reaction: Floats | None,
        is_anchored: bool,
    ) -> Discretisation:
        terms, problem = dict(self._operator.terms), self.method.problem
        if conductivity is not None:
            rows, values = conductivity
            excess, cloud = np.zeros(len(self._all)), self._cloud
            excess[rows] = values - 1
            sampler = Coefficients(cloud, cloud.points, self._all)
            for orders, own in sampler.expanded((Summand((self._factors,), a=excess),))[0].items():
                add_term(terms, orders, own)
        if reaction is not None:
            add_term(terms, partial(), -reaction)
        groups, a, b = problem.boundary.by_slot()
        slots = np.dstack([groups, a if transfer is None else a + transfer.reshape(a.shape), b])
        boundary = problem.boundary.from_slots(
            problem.boundary.rows, slots, problem.boundary.is_flux
        )
        problem = replace(problem, boundary=boundary, is_anchored=is_anchored)
        return self._alike(problem, replace(self._operator, terms=terms))

    def with_inflow(self, data: tuple[Floats, Floats], inflow: Floats) -> tuple[Floats, Floats]:
        return data[0], data[1] + inflow.reshape(data[1].shape)

    def with_source(self, data: tuple[Floats, Floats], source: Floats) -> tuple[Floats, Floats]:
        return data[0] + source, data[1]

    def volumes(self, quadrature: Callable[[str | None], Floats]) -> Floats:
        weights, layers = quadrature(None), self._layers
        if layers.origins is not None:
            by_region = np.array([quadrature(name) for name in layers.nodes.regions])
            weights = by_region[layers.regions, layers.origins]
        return weights / np.where(self._factors, self._factors, np.inf)

    def conduction_change(self, frozen: Discretisation, u: Floats, a: Floats, slope: Floats) -> Any:
        gradient = map(to_scipy, self._cloud.gradient(self._cloud.points, self._all))
        change = sum(along @ scipy.sparse.diags(slope * (along @ u)) for along in gradient)
        return self.mass @ scipy.sparse.diags(self._factors) @ change

    def supply(self, data: tuple[Floats, Floats]) -> tuple[float, float]:
        (f, g), (_, a, _) = data, self.method.problem.boundary.by_slot()
        inflow = np.nansum(self.walls.weights * g.ravel()) - np.nansum(self.inside.weights * f)
        return float(inflow), float(np.sum(self.walls.weights * a.ravel()))

    def conductivities(self) -> Floats:
        return np.einsum("nii->n", self._operator.conductivities(self._all)) / self._operator.dim
