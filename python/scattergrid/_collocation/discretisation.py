"""A boundary-value problem by collocation, from the user's terms to a solution."""

from collections import Counter
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import asdict, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from .. import _core
from .._base import Deferred, Field, Floats, place_of, to_scipy
from .._discretisation import (
    Again,
    Discretisation,
    Indicator,
    NodalMaps,
    Oscillation,
    Problem,
    Solution,
    Spectrum,
    boundary_warnings,
)
from .._multigrid import ROW_ROUNDING, System
from .._nodes import SurfaceNodes, geometry_of
from .._operators import (
    HIGHEST_DEGREE,
    Cloud,
    Form,
    Stencil,
    Terms,
    cloud_of,
    is_by_region,
    orders_up_to_second,
)
from .._operators import partial as derivative
from .assembly import Assembly, StencilAssembly
from .basis import StencilBasis
from .coefficients import NodalOperator
from .defects import finer_stencil
from .elements import ElementAssembly
from .estimate import error_sources
from .layers import Layers
from .line import LineAssembly, line_lattice
from .medium import NodeMedium
from .screening import screen
from .suitability import obstacle, unsuited
from .surface import NotSmooth, SurfaceAssembly, surface_warnings
from .volume import VolumeAssembly

_BY_REGION = "give the nodes regions= with nodes on the interface, and the coefficient by region"


class Collocation(Discretisation):
    """Its data are ``f`` by node, which is NaN at Dirichlet nodes, and ``g`` by slot."""

    name = "collocation"
    _last_errors: tuple[Floats | None, Floats] = None, np.empty(0)

    def __init__(
        self,
        problem: Problem,
        operator: NodalOperator,
        layers: Layers,
        stencil: Stencil,
        min_boundary: int,
    ) -> None:
        self.problem, self.degree, self._operator = problem, stencil.degree, operator
        self._layers, self._min_boundary = layers, min_boundary
        self._cloud = cloud = _cloud_on(layers, stencil)
        self._assembly: Assembly
        try:
            self._assembly = self._stencil_assembly()
            self.system = self._assemble()
        except NotSmooth as reason:
            self._assembly = ElementAssembly(problem, operator, cloud, str(reason))
            self.system = self._assemble()
        lattice = line_lattice(problem)
        self.basis = StencilBasis(cloud, layers.origins, layers.breaks, lattice)

    @classmethod
    def pose(cls, problem: Problem, form: Form, stencil: Stencil, min_boundary: int = 0) -> Self:
        """Raise `Unsuited` if it is a problem for the conservative scheme."""
        cls._require_suited(problem, stencil)
        layers = Layers.of(problem.nodes, stencil.nodes(1), is_by_region(form))
        try:
            operator = NodalOperator.sample(
                layers.resolved(form), problem, _cloud_on(layers, stencil)
            )
            return cls(problem, operator, layers, stencil, min_boundary)
        except _core.SingularStencil as error:
            if not geometry_of(problem.nodes).has_volume:
                raise
            raise unsuited(f"these nodes: {error}") from None

    @staticmethod
    def suited_stencil(problem: Problem, stencil: Stencil, is_free: bool) -> Stencil:
        """Fit what the user has left open to the nodes, as `Stencil.suited_to` does."""
        points = problem.nodes.points
        if isinstance(problem.nodes, SurfaceNodes):
            return stencil.suited_to_surface(points, is_free)
        points = points if problem.share.is_whole else points[problem.share.owns(points)]
        return Counter(problem.share.gather(stencil.suited_to(points, is_free))).most_common(1)[0][
            0
        ]

    @staticmethod
    def _require_suited(problem: Problem, stencil: Stencil) -> None:
        geometry, count = geometry_of(problem.nodes), len(problem.nodes)
        if problem.joints:
            if geometry.has_volume:
                raise unsuited("a Contact")
            raise ValueError("Contact needs a domain in 2D or 3D; in place of a line take a strip")
        if geometry.has_volume and (found := obstacle(problem, stencil)):
            raise unsuited(found)
        if geometry.dim == 1 and count < stencil.nodes(1):
            raise ValueError(
                f"too few nodes: a stencil of degree {stencil.degree} in 1D takes "
                f"{stencil.nodes(1)}, and there are {count}; add nodes, or lower the degree"
            )

    def _stencil_assembly(self) -> StencilAssembly:
        posed = self.problem, self._operator, self._cloud
        if isinstance(self.problem.nodes, SurfaceNodes):
            return SurfaceAssembly(*posed)
        return (
            LineAssembly(*posed, self._layers)
            if self._operator.dim == 1
            else VolumeAssembly(*posed)
        )

    def _assemble(self) -> System:
        system, share = self._assembly.assemble(), self.problem.share
        if (
            self.problem.is_dirichlet.any()
            and not len(self._assembly.owners)
            and system.dim == self._operator.dim
        ):
            return system
        sums = system.row_sums()[share.owns(self._anchors(system))]
        if max(share.gather(np.abs(sums).max(initial=0))) < ROW_ROUNDING:
            system = replace(system, column=self._masses(system))
        if share.is_whole and not self.problem.is_anchored:
            _require_anchored(system)
        return system

    def _masses(self, system: System) -> Floats:
        """Return the right side for ``f = 1`` and no data on the boundary."""
        boundary = self.problem.boundary
        zeros = np.zeros((len(boundary.rows), boundary.depth))
        return (
            system.scales
            * self._assembly.sources(1.0 * self._assembly.is_free, zeros)[system.unknowns]
        )

    def sample(self, f: Any, g: Any) -> tuple[Floats, Floats]:
        if isinstance(f, Mapping):  # which a line that could not be split cannot take
            Layers.of(
                self.problem.nodes, self._cloud.stencil.nodes(1), self._layers.origins is None
            )
        values, rows = (
            np.full(len(self._cloud.points), np.nan),
            np.flatnonzero(self._assembly.is_free),
        )
        values[rows] = self._layers.values(f, rows, "f")
        return values, self.problem.boundary.data(self.problem.nodes, g)

    def right_side(self, data: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        columns, sources = self._columns(0.0, data[1]), self._assembly.sources(*data)
        return self.system.right_side(sources[self.system.unknowns], columns), columns

    def _columns(self, unknowns: Floats | float, g: Floats | None) -> Floats:
        boundary, columns = self.problem.boundary, np.zeros(len(self._assembly.points))
        if g is not None:
            is_dirichlet = boundary.b == 0
            columns[boundary.rows[is_dirichlet]] = g[is_dirichlet, 0] / boundary.a[is_dirichlet]
            first, second = self._layers.interfaces.T
            columns[second] = columns[first]
        columns[self.system.unknowns] = unknowns
        return columns

    def unknowns(self, guess: Field) -> Floats:
        values = self._layers.values(guess, np.arange(len(self._cloud.points)), "guess")
        if len(self._assembly.owners):
            values = np.append(values, self._to_ghosts @ values)
        return values[self.system.unknowns]

    @cached_property
    def _to_ghosts(self) -> Any:
        ghosts = self._assembly.points[len(self._cloud.points) :]
        own = np.flatnonzero(self.problem.share.owns(self._cloud.points[self._assembly.owners]))
        spread = scipy.sparse.identity(len(ghosts), format="csr")[own].T
        return spread @ to_scipy(self._cloud.interpolation(ghosts[own]))

    def solution(
        self, unknowns: Floats, data: tuple[Floats, Floats], is_centred: bool = True
    ) -> Solution:
        nodes, columns = self.problem.nodes, self._columns(unknowns, data[1])
        if self.system.column is not None and is_centred:
            columns -= self.problem.share.mean(nodes.points, columns[: len(nodes)])
        u, fluxes = (
            columns[: len(nodes)],
            Deferred(list(nodes.groups), partial(self._assembly.flux, columns, data[1])),
        )
        return Solution(u, u, fluxes, columns[self.system.unknowns], data)

    def warnings(self) -> list[str]:
        nodes, row = self.problem.nodes, self._operator.smeared
        found = (
            surface_warnings(nodes) if isinstance(nodes, SurfaceNodes) else boundary_warnings(nodes)
        )
        if row is not None:
            found.append(
                f"the coefficient of Diffusion jumps near {self._place(row)}, and that is "
                f"smeared out; {_BY_REGION}"
            )
        return found

    def _place(self, row: int) -> str:
        origins = self._layers.origins
        return place_of(self.problem.nodes.points[row if origins is None else origins[row]])

    def objection(self, u: Floats | None) -> str | None:
        share, row = self.problem.share, self._operator.jump
        if place := share.first(None if row is None else self._place(row)):
            return (
                "the coefficient of Diffusion jumps, or changes faster than the nodes resolve, at "
                f"{place}; {_BY_REGION}, or refine the nodes there"
            )
        if u is None:
            return None
        origins, found = self._layers.origins, None
        own = u[share.owns(self.problem.nodes.points)]
        extremes = np.ravel(share.gather((own.min(), own.max())))
        if any(sum(orders) < 2 for orders in self._operator.terms):
            watch, laplacian = self._oscillation
            found = watch.objection(
                laplacian.multiply(u if origins is None else u[origins]), extremes
            )
        return share.first(found)

    @cached_property
    def _oscillation(self) -> tuple[Oscillation, _core.Csr]:
        points, operator = self._cloud.points, self._operator
        rows = np.flatnonzero(self._assembly.is_free & self.problem.share.owns(points))
        spacing = _core.coarsen(points, self.system.dim)[1][rows]
        watch = Oscillation(points[rows], spacing, operator.terms_at(rows), operator.sign)
        terms: Terms = {derivative(axis, axis): 1.0 for axis in range(operator.dim)}
        rows, cloud = rows[watch.is_watched], replace(self._cloud, stencil=Stencil(2))
        return watch, cloud.matrices([terms], points[rows], rows)[0]

    def screen(self, solution: Solution) -> str | None:
        if not isinstance(self._assembly, StencilAssembly):
            return None
        return screen(self._assembly, self.levels, self._columns_of(solution), *solution.data)

    def _columns_of(self, solution: Solution) -> Floats:
        assert solution.unknowns is not None
        return self._columns(solution.unknowns, solution.data[1])

    def errors(self, solutions: Sequence[Solution]) -> list[Floats]:
        errors = [
            self._nodal(self.levels.solve_roughly(b)) for b in self._error_sources(solutions).T
        ]
        return errors if self.system.column is None else [own - own.mean() for own in errors]

    def _error_sources(self, solutions: Sequence[Solution]) -> Floats:
        """An adaptive pass asks for the same twice, and they take longer than the solve."""
        known, found = self._last_errors
        if len(solutions) > 1 or known is not solutions[0].unknowns:
            found = self._defects(solutions)
            self._last_errors = solutions[0].unknowns if len(solutions) == 1 else None, found
        return found

    def _defects(self, solutions: Sequence[Solution]) -> Floats:
        columns = np.column_stack([self._columns_of(own) for own in solutions])
        f = np.column_stack([own.data[0] for own in solutions])
        sources = np.column_stack([self._assembly.sources(*own.data) for own in solutions])
        return error_sources(self._assembly, self.system, columns, f, sources)

    def flux_errors(
        self, solution: Solution, groups: Sequence[str], again: Again | None = None
    ) -> Floats:
        """Compare with the flux of the solution less its error, taken to a higher degree."""
        errors = self._columns(
            self.levels.solve_roughly(self._error_sources([solution])[:, 0]), None
        )
        columns, g, finer = self._columns_of(solution), solution.data[1], copy(self._assembly)
        if isinstance(finer, StencilAssembly):
            finer.cloud = replace(self._cloud, stencil=replace(finer_stencil(finer), sharing=1))
        return np.array(
            [
                self._assembly.flux(columns, g, own) - finer.flux(columns - errors, g, own)
                for own in groups
            ]
        )

    def indicator(self, solution: Solution) -> Indicator:
        sizes, errors = self.levels.spacing(), np.abs(self._error_sources([solution])[:, 0])
        return Indicator(self.anchors(), sizes, errors, sizes ** (self.system.dim - 2))

    def _nodal(self, unknowns: Floats) -> Floats:
        return self._columns(unknowns, None)[: len(self.problem.nodes)]

    def spectrum(self) -> Spectrum:
        masses = self._masses(self.system)
        softness = np.abs(masses / self.system.strength) * self.levels.spacing() ** 2
        has_drift = any(sum(orders) == 1 for orders in self._operator.terms)
        return Spectrum(
            masses.__mul__, self._nodal, softness, int(np.count_nonzero(masses)), has_drift
        )

    def nodal_maps(self) -> NodalMaps:
        rows, orders = (
            np.flatnonzero(~self.problem.is_dirichlet),
            orders_up_to_second(self._operator.dim),
        )
        pick = scipy.sparse.identity(len(self._assembly.points), format="csr")
        matrices = [
            pick[rows],
            *self._assembly.derivatives(rows, [{own: 1.0} for own in orders[1:]]),
        ]
        origins = np.arange(len(self._assembly.points))  # both copies of a node have its source
        origins[self._layers.interfaces[:, 1]] = self._layers.interfaces[:, 0]
        mass = (
            scipy.sparse.diags(self._masses(self.system))
            @ pick[origins[self.system.unknowns]][:, rows]
        )
        return NodalMaps(rows, mass, dict(zip(orders, matrices, strict=True)))

    def with_source(self, data: tuple[Floats, Floats], f: Floats) -> tuple[Floats, Floats]:
        return f if self._layers.origins is None else f[self._layers.origins], data[1]

    def medium(self) -> NodeMedium:
        def alike(problem: Problem, operator: NodalOperator) -> "Collocation":
            return type(self)(
                problem, operator, self._layers, self._cloud.stencil, self._min_boundary
            )

        masses = self._masses(self.system) / self.system.scales
        return NodeMedium(self, self._operator, self._layers, self._cloud, masses, alike)

    def finer(self, sites: Floats | None = None) -> Self:
        degree = min(self.degree + 1 + (self.system.dim < 3), HIGHEST_DEGREE)
        return self.with_problem(self.problem, degree)

    def anchors(self) -> Floats:
        return self._anchors(self.system)

    def _anchors(self, system: System) -> Floats:
        points = self._cloud.points
        return np.vstack([points, points[self._assembly.owners]])[system.unknowns]

    def with_operator(self, form: Form) -> Self:
        return self.pose(self.problem, form, self._cloud.stencil, self._min_boundary)

    def with_problem(self, problem: Problem, degree: int | None = None) -> Self:
        stencil = self._cloud.stencil
        if degree is not None:
            stencil = self.suited_stencil(problem, Stencil(degree), is_free=True)
        layers = replace(self._layers, nodes=problem.nodes)
        return type(self)(problem, self._operator, layers, stencil, self._min_boundary)

    def summary(self) -> str:
        return self._assembly.summary()

    def state(self) -> dict[str, Any]:
        options = {"stencil": asdict(self._cloud.stencil), "min_boundary": self._min_boundary}
        return self.problem.state() | options | {"operator": vars(self._operator)}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        problem, stencil = Problem.restore(state), Stencil(**state["stencil"])
        layers = Layers.of(problem.nodes, stencil.nodes(1), False)
        return cls(
            problem, NodalOperator(**state["operator"]), layers, stencil, state["min_boundary"]
        )


def _cloud_on(layers: Layers, stencil: Stencil) -> Cloud:
    return replace(cloud_of(layers.nodes, stencil), points=layers.points)


def _require_anchored(system: System) -> None:
    """Refuse a part of the nodes that is cut off from the rest, and has only Neumann conditions."""
    count, labels = connected_components(to_scipy(system.matrix), connection="strong")
    if count == 1:
        return
    # A part is held if its rows do not annihilate the constant on that part alone.
    matrix = to_scipy(system.matrix).tocoo()
    within = labels[matrix.row] == labels[matrix.col]
    sums = np.bincount(matrix.row[within], matrix.data[within], len(labels))
    loose = np.setdiff1d(np.arange(count), labels[np.abs(sums) > ROW_ROUNDING])
    if len(loose) > (system.column is not None):
        node = system.unknowns[labels == loose[-1]].min()
        raise ValueError(
            f"the nodes around node {node} are cut off from the others, and no condition fixes "
            "their level; solve each part by itself, or give this one a Dirichlet condition"
        )
