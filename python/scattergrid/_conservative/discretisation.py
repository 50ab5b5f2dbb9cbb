"""A boundary-value problem in the conservative scheme, from the user's terms to a solution."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from .._base import Field, Floats, Indices, to_scipy
from .._discretisation import (
    Again,
    Discretisation,
    Indicator,
    NodalMaps,
    Problem,
    Solution,
    Spectrum,
    boundary_warnings,
    span_of,
    unbounded_fluxes,
)
from .._multigrid import Stopping, System
from .._nodes import members_of
from .._operators import Form, has_drift, orders_up_to_second
from .balances import Balances
from .basis import PolynomialBasis
from .coefficients import DivergenceForm
from .data import Data
from .diagnostics import (
    coefficient_warnings,
    grading_warnings,
    large_change,
    typical_flux,
    unresolved_source,
)
from .domain import Domain, doubling_sites
from .medium import CellMedium
from .volume_data import Scattered, VolumeData

_STEP = 1.15  # the mean distance to the neighbours of a cell, in spacings
_ROUGH = 0.01  # of the energy, in jumps. The error of a flux is at most a few times their share.
_THOROUGHLY = Stopping(1e-12, 200, None)


class Conservative(Discretisation):
    """Its columns are the samples of `Cells`."""

    name = "conservative"

    def __init__(self, domain: Domain, data: VolumeData, form: DivergenceForm) -> None:
        self._domain, self._data, self._form, cells = domain, data, form, data.cells
        self.problem, self.degree = domain.problem, domain.degree
        pinned, first = np.unique(cells.locator.nearest(domain.pin_points), return_index=True)
        self._pins, self._pinned = domain.pins[first], pinned
        self._partners = domain.periods.partners(cells, domain.names)
        self._assemble()
        self.basis: PolynomialBasis = PolynomialBasis.on(
            cells, self.degree, self.problem.nodes, domain.periods.lattice(cells)
        )

    def _assemble(self) -> None:
        self._balances = Balances(
            self._data,
            self.problem,
            self._form,
            self._partners,
            self._pinned,
            self._domain.depth == 0 or self.problem.is_anchored,
        )
        self._last_source: tuple[Any, Floats] = None, np.empty(0)
        self._last_boundary: tuple[Any, Floats] = None, np.empty(0)

    def _with_form(self, form: DivergenceForm, is_anchored: bool) -> "Conservative":
        """The form is sampled on these cells."""
        other = copy(self)
        other._form, other.problem = form, replace(self.problem, is_anchored=is_anchored)
        vars(other).pop("levels", None)
        other._assemble()
        return other

    def medium(self) -> CellMedium:
        return CellMedium(self, self._data, self._form, self._balances, self._with_form)

    def finer(self, sites: Floats | None = None) -> "Conservative":
        return self._on(self._domain.finer() if sites is None else self._domain.with_sites(sites))

    @property
    def system(self) -> System:
        return self._balances.system

    @system.setter
    def system(self, system: System) -> None:
        self._balances.system = system

    @classmethod
    def pose(
        cls, problem: Problem, form: Form, degree: int | None, depth: int = 1
    ) -> "Conservative":
        return cls._sampling(form, Domain(problem, degree, depth), None)

    def with_operator(self, form: Form) -> "Conservative":
        return self._sampling(form, self._domain, self._data)

    @classmethod
    def _sampling(cls, form: Form, domain: Domain, data: VolumeData | None) -> "Conservative":
        """Sample on round cells, those of ``data`` if they will do, and again if a grain shows."""
        problem, degree, drifts = domain.problem, domain.degree, has_drift(form)
        if (
            not data
            or data.cells.stretch is not None
            or (drifts and data.cells.face_degree < degree)
        ):
            data = VolumeData(domain.cut(drifts, None), problem.nodes, degree)
        sampled = DivergenceForm.of(form, data, problem.nodes)
        if (stretch := sampled.stretch(problem.share)) is not None:
            data = VolumeData(domain.cut(drifts, stretch), problem.nodes, degree)
            sampled = DivergenceForm.of(form, data, problem.nodes)
        return cls(domain, data, sampled)

    @classmethod
    def _sampled_before(
        cls, form: DivergenceForm, domain: Domain, stretch: Floats | None
    ) -> "Conservative":
        cells = domain.cut(bool(form.b.size), stretch)
        return cls(domain, VolumeData(cells, domain.problem.nodes, domain.degree), form)

    def _on(self, domain: Domain) -> "Conservative":
        return self._sampled_before(self._form, domain, self._data.cells.stretch)

    def with_problem(self, problem: Problem, degree: int | None = None) -> "Conservative":
        return self._on(Domain(problem, degree or self.degree, self._domain.depth))

    def sample(self, f: Any, g: Any) -> Data:
        source = self._data.sampled(f, "f", self.problem.is_dirichlet)
        return Data(source, self._balances.conditions.sample(g), self._data.resampled(f, source))

    def right_side(self, data: Data) -> tuple[Floats, Floats]:
        return self._balances.right_side(*self._integrated(data))

    def _integrated(self, data: Data) -> tuple[Floats, Floats, Floats]:
        """Return the source by cell, the data by patch, and the pinned values."""
        data = Data.of(data)
        f, sources = self._last_source  # a solve asks for the same several times
        if f is not (key := data.f.values if isinstance(data.f, Scattered) else data.f):
            sources = self._data.integrals(self._form.divided(data.f, self._data))
            self._last_source = key, sources
        by_slot, on_patches = self._last_boundary
        if by_slot is not data.g.by_slot:
            on_patches = self._balances.conditions.right_side(data.g)
            self._last_boundary = data.g.by_slot, on_patches
        if data.inflow is not None:
            on_patches = on_patches + self._balances.conditions.integrals(data.inflow)
        return sources, on_patches, self._dirichlet_values(data)[self._pins]

    def _dirichlet_values(self, data: Data) -> Floats:
        boundary = self.problem.boundary
        return data.g.by_slot[:, 0] / np.where(boundary.b == 0, boundary.a, 1)

    def unknowns(self, guess: Field) -> Floats:
        cells, sampled = self._data.cells, self._data.sampled(guess, "guess")
        if not isinstance(sampled, Scattered):
            return np.full(len(self.system.unknowns), sampled)
        values = self._data.at_centres(sampled)
        return np.append(values, values[cells.patch_cells])[self.system.unknowns]

    def solution(self, unknowns: Floats, data: Data, is_centred: bool = True) -> Solution:
        balances, cells, problem = self._balances, self._data.cells, self.problem
        sources, *rest = self._integrated(data := Data.of(data))
        samples, boundary = (
            balances.completed(unknowns, balances.prescribed(*rest)),
            problem.boundary,
        )
        coefficients = balances.polynomials(samples)
        u = self._at_nodes(coefficients)
        u[problem.is_dirichlet] = self._dirichlet_values(data)[boundary.b == 0]
        parts = np.append(
            balances.patch_fluxes(samples, coefficients), balances.pin_fluxes(samples, sources)
        )
        parts *= problem.share.owns(cells.centres)[np.append(cells.patch_cells, balances.pinned)]
        groups = np.append(cells.patch_groups, boundary.owners[self._pins])
        fluxes = problem.share.total(np.bincount(groups + 1, parts, len(boundary.is_flux) + 1))
        if self.system.column is not None and is_centred:
            level = problem.share.mean(problem.nodes.points, u)
            coefficients[:, 0] -= level
            u -= level
        by_name = dict(zip(problem.nodes.groups, fluxes[1:].tolist(), strict=True))
        return Solution(u, coefficients, by_name, unknowns, data)

    @cached_property
    def _homes(self) -> Indices:
        nodes = self.problem.nodes
        homes = self.basis.find(nodes.points, nodes.normals)
        if self.problem.joints:  # a node has the value of its first region
            for number, rows in reversed(list(enumerate(nodes.regions.values()))):
                outward = None if nodes.normals is None else nodes.normals[rows]
                homes[rows] = self._data.cells.locator.nearest(nodes.points[rows], number, outward)
        return homes

    def _at_nodes(self, coefficients: Floats) -> Floats:
        return self.basis.within(coefficients, self._homes, self.problem.nodes.points)[:, 0].copy()

    def warnings(self) -> list[str]:
        found = boundary_warnings(self.problem.nodes) + grading_warnings(self._domain.grading)
        return found + coefficient_warnings(self.problem.nodes, self._balances)

    def screen(self, solution: Solution) -> str | None:
        watched, (f, _, other, _) = self._homes[~self.problem.is_dirichlet], Data.of(solution.data)
        found = unresolved_source(
            self._data, self._form, self._balances, self.levels, solution.u, (f, other), watched
        )
        if found or span_of(solution.u) > np.ptp(solution.u):
            return found
        indicator = self.indicator(solution)
        flux, shares = typical_flux(indicator, solution), indicator.weighted(indicator)
        if not shares.sum() > _ROUGH * flux * np.ptp(solution.u) or self._has_jump(solution.data):
            return None
        better = self._refined(
            doubling_sites(self._domain, self._data.cells, indicator, shares), solution
        )[1]
        return large_change(self.problem.nodes, solution, better, flux)

    def _has_jump(self, data: Data) -> bool:
        """Where Dirichlet data jump, no refinement lowers the largest error or settles a flux."""
        slots, values = self.problem.boundary.by_slot()[0], Data.of(data).g.by_slot
        levels = {name: np.unique(values[slots == k]) for k, name in enumerate(self._domain.names)}
        return bool(
            unbounded_fluxes(
                self.problem, {name: own[0] for name, own in levels.items() if len(own) == 1}
            )
        )

    def errors(self, solutions: Sequence[Solution]) -> list[Floats]:
        """Return each solution less that of a higher degree, on cells that are graded further."""
        finer = self.finer()
        finer.build_levels()
        return [own.u - finer._solved_again(own).u for own in solutions]

    def flux_errors(
        self, solution: Solution, groups: Sequence[str], again: Again | None = None
    ) -> Floats:
        """Refine where the weighted jumps are large, and solve again.

        If that halves an error, the error is twice the change. The weighted jumps that are left
        allow for errors that cancel in the change.
        """
        assert solution.unknowns is not None
        indicator = self.indicator(solution)
        shares = np.max([indicator.weighted(self.adjoint_indicator(own)) for own in groups], axis=0)
        old, sites = (
            self.solution(solution.unknowns, solution.data),
            doubling_sites(self._domain, self._data.cells, indicator, shares),
        )
        finer, better = again(sites) if again else self._refined(sites, solution)
        indicator = finer.indicator(better)
        left = [indicator.weighted(finer.adjoint_indicator(own)).sum() for own in groups]
        by_group = {
            name: own - (better.fluxes or {})[name] for name, own in (old.fluxes or {}).items()
        }
        members = (members_of(own, self.problem.nodes.groups) for own in groups)
        changes = np.array([sum(by_group[name] for name in own) for own in members])
        return np.copysign(2 * np.abs(changes) + left, changes)

    def _refined(self, sites: Floats, solution: Solution) -> tuple[Discretisation, Solution]:
        (finer := self.finer(sites)).build_levels()
        return finer, finer._solved_again(solution)

    def _solved_again(self, solution: Solution) -> Solution:
        """Solve for the data of another discretisation, with its other samples of the source."""
        data = Data.of(solution.data)
        data = data._replace(f=data.resampled)
        x, _ = self.levels.solve(self.right_side(data)[0], None, _THOROUGHLY)
        return self.solution(x, data)

    def indicator(self, solution: Solution) -> Indicator:
        balances, cells = self._balances, self._data.cells
        assert solution.unknowns is not None
        samples = balances.completed(
            solution.unknowns, balances.prescribed(*self._integrated(solution.data)[1:])
        )
        coefficients = solution.coefficients.copy()
        coefficients[:, 0] = samples[: len(cells)]  # before any mean was taken off
        energies, conductances = balances.jump_energies(samples, coefficients)
        return Indicator(
            cells.centres, cells.spacings / _STEP, np.sqrt(energies / conductances), conductances
        )

    def _adjoint_data(self, members: list[str]) -> Data:
        data = super()._adjoint_data(members)
        if self._form.transfer is None:
            return data
        points, groups, values = self._form.transfer
        is_member = np.isin(self._domain.names, members)[groups]
        return data._replace(inflow=(points, groups, values * is_member))

    def spectrum(self) -> Spectrum:
        balances, data, system = self._balances, self._data, self.system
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
            u = self._at_nodes(balances.polynomials(balances.completed(unknowns)))
            u[self.problem.is_dirichlet] = 0
            return u

        softness = balances.softness() / np.abs(factor).mean()
        count = int(np.searchsorted(system.unknowns, len(cells)))
        return Spectrum(mass, nodal, softness, count, bool(self._form.b.size))

    def nodal_maps(self) -> NodalMaps:
        """The derivatives are those of polynomials that are fitted to the cells' values."""
        cells, system, is_free = self._data.cells, self.system, ~self.problem.is_dirichlet
        rows, width = np.flatnonzero(is_free), system.coupling.shape[1]
        weights = (
            np.atleast_1d(self._data.integrals(self._form.divided(1.0, self._data))) / cells.volumes
        )
        integrals = scipy.sparse.diags(weights) @ self._data.integrals_of_nodes(is_free)
        pick = scipy.sparse.eye(width, len(cells), format="csr")
        mass = scipy.sparse.diags(system.scales) @ pick[system.unknowns] @ integrals
        orders = orders_up_to_second(cells.dim)
        terms = self._data.from_centres.terms_at(
            self.problem.nodes.points[rows], self._homes[rows], len(orders)
        )
        derivatives = {
            own: math.prod(map(math.factorial, own)) * to_scipy(matrix) @ pick.T
            for own, matrix in zip(orders, terms, strict=True)
        }
        return NodalMaps(rows, mass, derivatives)

    def with_source(self, data: Data, f: Floats) -> Data:
        source = self._data.at_nodes(f, "f", ~self.problem.is_dirichlet)
        return Data(source, Data.of(data).g, source)

    def anchors(self) -> Floats:
        cells = self._data.cells
        return np.vstack([cells.centres, cells.centres[cells.patch_cells]])[self.system.unknowns]

    def summary(self) -> str:
        cells, share = self._data.cells, self.problem.share
        is_owned = share.owns(cells.centres)
        counts = share.total(np.array([is_owned.sum(), is_owned[cells.patch_cells].sum()]))
        return f"{counts[0]:,} cells and {counts[1]:,} patches"

    def state(self) -> dict[str, Any]:
        plain = {
            "degree": self.degree,
            "depth": self._domain.depth,
            "form": vars(self._form),
            "stretch": self._data.cells.stretch,
        }
        return self.problem.state() | plain

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Conservative":
        domain = Domain(Problem.restore(state), state["degree"], state["depth"])
        return cls._sampled_before(DivergenceForm(**state["form"]), domain, state["stretch"])
