"""Properties that depend on u are taken at the cells' centres, and at the wall points."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, Rows, to_scipy
from .._discretisation import Discretisation, Medium, Places, Solution
from .balances import Balances
from .coefficients import DivergenceForm
from .data import Data
from .volume_data import Scattered, VolumeData
from .wall_data import OnWalls


class CellMedium(Medium):
    def __init__(
        self,
        method: Discretisation,
        data: VolumeData,
        form: DivergenceForm,
        balances: Balances,
        with_form: Callable[[DivergenceForm, bool], Discretisation],
    ) -> None:
        self.method, self._data, self._balances = method, data, balances
        self._with_form, cells, system = with_form, data.cells, method.system
        parts: Any = {
            name: self._at_centres(form, getattr(form, name)) for name in ("factor", *"abc")
        }
        self._form = replace(form, points=cells.centres, regions=cells.regions, **parts)
        self._factor = np.broadcast_to(self._form.factor[:, 0], len(cells))
        self._wall_cells = cells.patch_cells[cells.wall_patches]
        self._offsets = cells.wall_points - cells.centres[self._wall_cells]
        self.inside = Places(cells.centres, cells.regions, cells.volumes / self._factor)
        areas = cells.wall_weights * balances.conditions.is_free[cells.wall_patches]
        self.walls = Places(cells.wall_points, cells.patch_groups[cells.wall_patches], areas)
        rows = system.selection(len(cells))
        self.mass = rows @ data.mass_matrix() @ scipy.sparse.diags(1 / self._factor)

    def _at_centres(self, form: DivergenceForm, values: Floats) -> Floats:
        """A form may have been sampled on other cells."""
        if len(values) == 1:
            return values
        return self._data.at_centres(Scattered(form.points, form.regions, values))

    def sampled(self, field: Any, name: str) -> Floats:
        sample = self._data.one_sided if self.method.problem.joints else self._data.sampled
        return self._inside(sample(field, name))

    def _inside(self, field: Scattered | float) -> Floats:
        if isinstance(field, Scattered):
            return self._data.at_centres(field)
        return np.full(len(self._factor), field)

    def coefficients(self, inside: Floats) -> Floats:
        return self._data.from_centres.polynomials(inside)[0][:, 0]

    def on_walls(self, solution: Solution) -> Floats:
        fits = solution.coefficients, self.method.degree
        return _core.polynomial_values(*fits, self._wall_cells, self._offsets)[:, 0].copy()

    def walls_from(self, inside: Floats) -> Floats:
        return inside[self._wall_cells]

    def frozen(
        self,
        conductivity: tuple[Rows, Floats] | None,
        transfer: Floats | None,
        reaction: Floats | None,
        is_anchored: bool,
    ) -> Discretisation:
        a, c = self._form.a, self._form.c
        if conductivity is not None:
            rows, values = conductivity
            factors = np.ones((len(self._factor), 1))
            factors[rows, 0] = values
            a = a * factors
        if reaction is not None:
            c = (c if c.size else 0.0) - (reaction / self._factor)[:, None]
        form = replace(self._form, a=a, c=c, transfer=self._on_walls(transfer))
        return self._with_form(replace(form, is_frozen=conductivity is not None), is_anchored)

    def _on_walls(self, values: Floats | None) -> OnWalls | None:
        if values is None:
            return None
        return self.walls.points, np.asarray(self.walls.labels, np.int32), values

    def with_inflow(self, data: Data, inflow: Floats) -> Data:
        return data._replace(inflow=self._on_walls(inflow))

    def with_source(self, data: Data, source: Floats) -> Data:
        f = Scattered(*self.inside[:2], self._inside(data.f) + source)
        return data._replace(f=f, resampled=f)

    def volumes(self, quadrature: Callable[[str | None], Floats]) -> Floats:
        return np.ravel(self.mass.sum(axis=0))

    def conduction_change(self, frozen: Discretisation, u: Floats, a: Floats, slope: Floats) -> Any:
        """Each two-point flux changes as the harmonic mean of its two conductivities does."""
        assert frozen.system.auxiliary is not None
        two_point = frozen.system.auxiliary.system
        links = to_scipy(two_point.matrix).tocoo()
        own, other = two_point.unknowns[links.row], two_point.unknowns[links.col]
        fluxes = links.data / two_point.scales[links.row] * (u[other] - u[own])
        shares = a[other] / (a[own] + a[other])
        # What the faces bring to a cell by a held wall leaves through that, with its own a.
        is_held = np.zeros(len(u))
        is_held[self._data.cells.patch_cells[self._balances.conditions.is_dirichlet]] = 1
        rates = slope / a
        values = [
            fluxes * (shares - is_held[own]) * rates[own],
            fluxes * (1 - shares) * rates[other],
        ]
        places = np.tile(links.row, 2), np.append(own, other)
        return scipy.sparse.csr_array((np.concatenate(values), places), shape=self.mass.shape)

    def supply(self, data: Data) -> tuple[float, float]:
        conditions = self._balances.conditions
        inflow = conditions.right_side(data.g)[conditions.is_free].sum()
        sink = np.sum(self._inside(data.f) * self.inside.weights)
        return float(inflow - sink), float(conditions.transfer.sum())

    def conductivities(self) -> Floats:
        diagonals = self._form.a[:, :: self._data.cells.dim + 1]
        return np.broadcast_to(diagonals.mean(axis=1), len(self._factor))
