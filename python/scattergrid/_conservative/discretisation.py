"""A boundary-value problem in the conservative scheme, from the user's terms to a result's."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._base import Field, Floats, Rows
from .._conditions import Boundary, Neumann, Periodic, periodic_pairs
from .._multigrid import Result, Spectrum, Stopping, solve
from .._nodes import Nodes
from .._operators import Operator, has_drift
from .balances import Balances
from .cells import Cells
from .coefficients import DivergenceForm
from .conditions import BoundaryData
from .diagnostics import coefficient_doubts, require_enclosed, shape_doubts, unresolved_source
from .grading import grade
from .periodic import Periods
from .sites import jittered
from .solution import PiecewisePolynomial
from .volume_data import Scattered, VolumeData
from .wall_data import WallValues

#: By dimension: the degree that reaches an engineer's accuracy soonest; see docs/performance.md.
DEFAULT_DEGREE = {2: 4, 3: 2}


class Conservative:
    """``operator`` may also be the `DivergenceForm` that another has sampled."""

    name = "conservative"

    def __init__(
        self,
        nodes: Nodes,
        operator: Operator | DivergenceForm,
        boundary: Boundary,
        pairs: list[tuple[str, str]],
        degree: int,
        cells: Cells | None = None,
        stretch: Floats | None = None,
    ) -> None:
        self.nodes, self.degree, self._boundary, self._pairs = nodes, degree, boundary, pairs
        self.periodic = [name for pair in pairs for name in pair]
        mesh, names = nodes._boundary_mesh(), list(nodes.groups)
        assert mesh is not None
        periods = Periods.of(mesh, names, pairs)
        require_enclosed(nodes, boundary)
        pins, groups = self._pinned_places(), np.arange(len(names))
        slots, _, slopes = boundary.by_slot()
        is_held = np.isin(groups, slots[slopes == 0])
        self._grading = grade(mesh, nodes.points, is_held, periods.is_periodic(len(names)), degree)
        is_sampled = isinstance(operator, DivergenceForm)
        self._has_drift = bool(operator.b.size) if is_sampled else has_drift(operator, mesh.dim)
        # A flux is of one degree less than the solution, unless the flow carries it.
        face_degree = degree - (not self._has_drift)
        points = periods.distinct(np.vstack([nodes.points, self._grading.sites]))

        def sampled_on(cells: Cells | None, stretch: Floats | None) -> Cells:
            cells = cells or Cells(
                mesh,
                lambda seed: periods.with_images(jittered(points, seed), mesh),
                degree,
                face_degree,
                periods.is_periodic(len(names)),
                nodes.points[boundary.rows[pins]],
                stretch,
            )
            self._data = VolumeData(cells, nodes, degree)
            self._form = operator if is_sampled else DivergenceForm.of(operator, self._data, nodes)
            return cells

        is_reused = cells is not None and cells.face_degree >= face_degree and cells.stretch is None
        cells = sampled_on(cells if is_reused else None, stretch)
        if stretch is None and (stretch := self._form.stretch()) is not None:
            cells = sampled_on(None, stretch)
        held = cells.locator.nearest(nodes.points[boundary.rows[pins]])
        held, first = np.unique(held, return_index=True)
        self._pins = pins[first]
        partners = periods.partners(cells, names)
        self._balances = Balances(self._data, nodes, self._form, boundary, degree, partners, held)
        self.scheme, self._lattice = self._balances.scheme, periods.lattice(cells)

    @classmethod
    def pose(cls, nodes: Nodes, operator: Operator, conditions: Any, degree: int) -> "Conservative":
        pairs = periodic_pairs(nodes, conditions)
        if pairs:  # the nodes of those groups then take no data, and fix no value
            conditions = {n: own for n, own in conditions.items() if not isinstance(own, Periodic)}
            conditions |= {name: Neumann() for pair in pairs for name in pair}
        return cls(nodes, operator, Boundary.assign(nodes, conditions), pairs, degree)

    def _pinned_places(self) -> Rows:
        """Return the boundary nodes at which u is given, but on none of the facets around them."""
        boundary, mesh = self._boundary, self.nodes._boundary_mesh()
        assert mesh is not None
        places = np.flatnonzero(boundary.b == 0)
        if self.nodes._has_exact_boundary:
            return places[~np.isin(boundary.owners[places], mesh.groups)]
        is_held = np.isin(mesh.groups, boundary.owners[places])
        return places[~np.isin(boundary.rows[places], mesh.facets[is_held])]

    def with_operator(self, operator: Operator) -> "Conservative":
        posed = self._boundary, self._pairs, self.degree, self._data.cells
        return Conservative(self.nodes, operator, *posed)

    def with_named(self, names: frozenset[str]) -> "Conservative":
        """Return the problem with some optional groups in effect, as Dirichlet ones."""
        nodes = self.nodes._with_named(names)
        boundary = self._boundary.regrouped(self.nodes, nodes)
        return self._like(nodes, boundary, self.degree)

    def _like(self, nodes: Nodes, boundary: Boundary, degree: int) -> "Conservative":
        stretch = self._data.cells.stretch
        return Conservative(nodes, self._form, boundary, self._pairs, degree, None, stretch)

    def for_source(self, f: Any) -> "Conservative":
        return self

    def doubts(self) -> list[str]:
        return shape_doubts(self.nodes, self._grading) + self.coefficient_doubts()

    def coefficient_doubts(self) -> list[str]:
        return coefficient_doubts(self.nodes, self._balances)

    def solve(self, stopping: Stopping, f: Any, g: Any, guess: Field | None) -> Result:
        is_given = np.zeros(len(self.nodes), dtype=bool)
        is_given[self._boundary.rows[self._boundary.b == 0]] = True
        source, data = self._data.sampled(f, "f", is_given), self._sampled(g)
        start = None if guess is None else self._samples_of(guess)
        return self._solve(stopping, source, data, start)

    def screen(self, result: Result, f: Any) -> str | None:
        """Return a warning if the nodes do not resolve a source that is a function."""
        return unresolved_source(self._data, self._form, self._balances, result, f)

    def _sampled(self, g: Any) -> BoundaryData:
        if self._pairs and isinstance(g, Mapping) and not g.keys() <= self.nodes.regions.keys():
            for name in g.keys() & self.periodic:
                raise ValueError(f"{name!r} is periodic, and takes no data; leave it out of g")
            g = dict(g) | dict.fromkeys(self.periodic, 0.0)
        return self._balances.conditions.sample(g)

    def _solve(
        self, stopping: Stopping, f: Scattered | float, g: BoundaryData, start: Floats | None
    ) -> Result:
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
                "_solved": ((u.copy(), tuple(f) if isinstance(f, tuple) else f, g.by_slot, plain),),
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
        """Return each solution less that of two degrees more, on the same cells."""
        finer = self._like(self.nodes, self._boundary, self.degree + 2)
        found = []
        for u, f, by_slot, sampled in solved:
            data = [(groups, kind, WallValues(*own)) for groups, kind, own in sampled]
            source = Scattered(*f) if isinstance(f, tuple) else f
            stopping = Stopping(1e-13, 200, None)
            found.append(u - finer._solve(stopping, source, BoundaryData(by_slot, data), None).u)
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
            u[self._boundary.rows[self._boundary.b == 0]] = 0
            return u

        softness = balances.softness() / np.abs(factor).mean()
        count = int(np.searchsorted(system.unknowns, len(cells)))
        return Spectrum(self.scheme, mass, nodal, softness, count, bool(self._form.b.size))

    def summary(self) -> str:
        cells = self._data.cells
        return f"{len(cells):,} cells and {len(cells.patch_cells):,} patches"

    def state(self) -> dict[str, Any]:
        posed = {"form": vars(self._form), "boundary": vars(self._boundary), "pairs": self._pairs}
        return posed | {
            "nodes": self.nodes,
            "degree": self.degree,
            "stretch": self._data.cells.stretch,
        }

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Conservative":
        form, boundary = DivergenceForm(**state["form"]), Boundary(**state["boundary"])
        return cls(
            state["nodes"], form, boundary, state["pairs"], state["degree"], None, state["stretch"]
        )
