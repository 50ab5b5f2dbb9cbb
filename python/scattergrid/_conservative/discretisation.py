"""A boundary-value problem in the conservative scheme, from the user's terms to a result's."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._base import Field, Floats
from .._multigrid import ConvergenceError, Result, Spectrum, Stopping, solve
from .._nodes import Nodes
from .._operators import Operator, has_drift
from .balances import Balances
from .coefficients import DivergenceForm
from .conditions import BoundaryData
from .diagnostics import coefficient_doubts, shape_doubts, unresolved_source
from .domain import Domain
from .solution import PiecewisePolynomial
from .volume_data import Scattered, VolumeData
from .wall_data import WallValues

_THOROUGHLY = Stopping(1e-12, 200, None)


class Conservative:
    name = "conservative"

    def __init__(self, domain: Domain, data: VolumeData, form: DivergenceForm) -> None:
        self._domain, self._data, self._form, self._boundary = domain, data, form, domain.boundary
        self.nodes, self.degree, cells = domain.nodes, domain.degree, data.cells
        self._is_given = np.zeros(len(self.nodes), dtype=bool)
        self._is_given[domain.boundary.rows[domain.boundary.b == 0]] = True
        #: The groups that take no data.
        self.periodic = [name for pair in domain.pairs for name in pair]
        pinned, first = np.unique(cells.locator.nearest(domain.pin_points), return_index=True)
        self._pins, partners = domain.pins[first], domain.periods.partners(cells, domain.names)
        self._balances = Balances(data, self.nodes, form, domain.boundary, partners, pinned)
        self.scheme, self._lattice = self._balances.scheme, domain.periods.lattice(cells)

    @classmethod
    def pose(
        cls, nodes: Nodes, operator: Operator, conditions: Any, degree: int | None
    ) -> "Conservative":
        return cls._sampling(operator, Domain.pose(nodes, conditions, degree), None)

    def with_operator(self, operator: Operator) -> "Conservative":
        return self._sampling(operator, self._domain, self._data)

    @classmethod
    def _sampling(
        cls, operator: Operator, domain: Domain, data: VolumeData | None
    ) -> "Conservative":
        """Sample on round cells, those of ``data`` if they will do, and again if a grain shows."""
        nodes, degree = domain.nodes, domain.degree
        drifts = has_drift(operator, domain.mesh.dim)
        if (
            not data
            or data.cells.stretch is not None
            or (drifts and data.cells.face_degree < degree)
        ):
            data = VolumeData(domain.cut(drifts, None), nodes, degree)
        form = DivergenceForm.of(operator, data, nodes)
        if (stretch := form.stretch()) is not None:
            data = VolumeData(domain.cut(drifts, stretch), nodes, degree)
            form = DivergenceForm.of(operator, data, nodes)
        return cls(domain, data, form)

    @classmethod
    def _sampled_before(
        cls, form: DivergenceForm, domain: Domain, stretch: Floats | None
    ) -> "Conservative":
        cells = domain.cut(bool(form.b.size), stretch)
        return cls(domain, VolumeData(cells, domain.nodes, domain.degree), form)

    def _on(self, domain: Domain) -> "Conservative":
        return self._sampled_before(self._form, domain, self._data.cells.stretch)

    def with_named(self, names: frozenset[str]) -> "Conservative":
        return self._on(self._domain.with_named(names))

    def for_source(self, f: Any) -> "Conservative":
        return self

    def doubts(self) -> list[str]:
        return shape_doubts(self.nodes, self._domain.grading) + self.coefficient_doubts()

    def coefficient_doubts(self) -> list[str]:
        return coefficient_doubts(self.nodes, self._balances)

    def solve(self, stopping: Stopping, f: Any, g: Any, guess: Field | None) -> Result:
        source, data = self._data.sampled(f, "f", self._is_given), self._sampled(g)
        start = None if guess is None else self._samples_of(guess)
        return self._solve(stopping, source, data, start, self._data.resampled(f, source))

    def screen(self, result: Result, f: Any) -> str | None:
        """Return a warning if the nodes do not resolve a source that is a function."""
        watched = self._homes[~self._is_given]
        return unresolved_source(self._data, self._form, self._balances, result, f, watched)

    def _sampled(self, g: Any) -> BoundaryData:
        if self.periodic and isinstance(g, Mapping) and not g.keys() <= self.nodes.regions.keys():
            for name in g.keys() & self.periodic:
                raise ValueError(f"{name!r} is periodic, and takes no data; leave it out of g")
            g = dict(g) | dict.fromkeys(self.periodic, 0.0)
        return self._balances.conditions.sample(g)

    def _solve(
        self,
        stopping: Stopping,
        f: Scattered | float,
        g: BoundaryData,
        start: Floats | None,
        other: Scattered | float,
    ) -> Result:
        """``other`` has the samples of ``f`` that are kept for the estimate."""
        balances, boundary, cells = self._balances, self._boundary, self._data.cells
        sources = self._data.integrals(self._form.divided(f, self._data))
        on_patches = balances.conditions.right_side(g)
        fixed = np.flatnonzero(boundary.b == 0)
        values = g.by_slot[:, 0] / np.where(boundary.b == 0, boundary.a, 1)
        b, given = balances.right_side(sources, on_patches, values[self._pins])

        def finish(unknowns: Floats) -> dict[str, Any]:
            samples = balances.completed(unknowns, given)
            field = self._polynomials(samples)
            u, incompatibility = self._at_nodes(field), 0.0
            u[boundary.rows[fixed]] = values[fixed]
            by_patch = balances.patch_fluxes(samples, field.coefficients)
            fluxes = np.bincount(
                np.append(cells.patch_groups, boundary.owners[self._pins]) + 1,
                np.append(by_patch, balances.pin_fluxes(samples, sources)),
                len(boundary.is_flux) + 1,
            )
            if self.scheme.column is not None:
                incompatibility = self.scheme.incompatibility(b, unknowns)
                field.coefficients[:, 0] -= u.mean()
                u -= u.mean()
            plain = [(groups, kind, tuple(own)) for groups, kind, own in g.sampled]
            return {
                "u": u,
                "incompatibility": incompatibility,
                "_nodes": self.nodes,
                "_fields": (field,),
                "_lattice": self._lattice,
                "_fluxes": dict(zip(self.nodes.groups, fluxes[1:].tolist(), strict=True)),
                "_solved": (
                    (
                        u.copy(),
                        tuple(other) if isinstance(other, tuple) else other,
                        g.by_slot,
                        plain,
                    ),
                ),
            }

        return solve(self.scheme, b, start, stopping, finish)

    def _polynomials(self, samples: Floats) -> PiecewisePolynomial:
        coefficients = self._balances.polynomials(samples)
        return PiecewisePolynomial.on(self._data.cells, self.degree, coefficients)

    @cached_property
    def _homes(self) -> Any:
        return self._data.cells.locator.nearest(self.nodes.points, -1, self.nodes.normals)

    def _at_nodes(self, field: PiecewisePolynomial) -> Floats:
        return field.within(self._homes, self.nodes.points)[:, 0].copy()

    def _samples_of(self, guess: Field) -> Floats:
        cells, sampled = self._data.cells, self._data.sampled(guess, "guess")
        if not isinstance(sampled, Scattered):
            return np.full(len(self.scheme.system.unknowns), sampled)
        values = self._data.at_centres(sampled)
        return np.append(values, values[cells.patch_cells])[self.scheme.system.unknowns]

    def errors(self, solved: Any) -> list[Floats]:
        """Return each solution less that on the finer domain, from other samples of the source."""
        finer, found = self._on(self._domain.finer()), []
        for u, f, by_slot, sampled in solved:
            data = [(groups, kind, WallValues(*own)) for groups, kind, own in sampled]
            source = Scattered(*f) if isinstance(f, tuple) else f
            try:
                result = finer._solve(_THOROUGHLY, source, BoundaryData(by_slot, data), None, 0.0)
            except ConvergenceError as error:
                result = error.result
            found.append(u - result.u)
        return found

    def spectrum(self) -> Spectrum:
        balances, data, system = self._balances, self._data, self.scheme.system
        cells, factor = data.cells, self._form.factor

        def mass(unknowns: Floats) -> Floats:
            samples = balances.completed(unknowns)
            if len(factor) == 1:
                polynomials = balances.polynomials(samples)
                moments = cells.moments[:, : polynomials.shape[1]]
                integrals = np.einsum("nk,nk->n", polynomials, moments) / factor[0, 0]
            else:
                values = Scattered(cells.centres, cells.regions, samples[: len(cells)])
                integrals = data.integrals(self._form.divided(values, data))
            rows = np.append(integrals, np.zeros(len(cells.patch_cells)))
            return rows[system.unknowns] * system.scales

        def nodal(unknowns: Floats) -> Floats:
            u = self._at_nodes(self._polynomials(balances.completed(unknowns)))
            u[self._is_given] = 0
            return u

        softness = balances.softness() / np.abs(factor).mean()
        count = int(np.searchsorted(system.unknowns, len(cells)))
        return Spectrum(self.scheme, mass, nodal, softness, count, bool(self._form.b.size))

    def summary(self) -> str:
        cells = self._data.cells
        return f"{len(cells):,} cells and {len(cells.patch_cells):,} patches"

    def state(self) -> dict[str, Any]:
        return self._domain.state() | {
            "form": vars(self._form),
            "stretch": self._data.cells.stretch,
        }

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Conservative":
        form = DivergenceForm(**state["form"])
        return cls._sampled_before(form, Domain.restore(state), state["stretch"])
