"""A problem of linear elasticity, from the user's terms to a solution."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from .. import _core
from .._base import Floats, Indices, Mask, as_floats, lengths, place_of
from .._conservative import Domain, PolynomialBasis, VolumeData, doubling_sites
from .._discretisation import (
    LARGE_ERROR,
    Again,
    Discretisation,
    Indicator,
    Problem,
    Solution,
    boundary_warnings,
)
from .._geometry import Bounds
from .._multigrid import RigidMultigrid, Stopping
from .._nodes import distances_to, geometry_of, members_of
from .forces import Forces
from .loads import HELD, LOADED, SLIDING, Loads, LoadSampler
from .solid import Solid, Stresses

#: The solution of a bent beam is cubic. With less, thin walls are too stiff.
DEFAULT_DEGREE = 3
_STEP = 1.15  # the mean distance to the neighbours of a cell, in spacings
_DOUBTFUL = 0.015  # a sum of the shares of the error, from which on a solve is checked
_BESIDE = 1.5, 0.02  # a singularity, in spacings or of the size, whichever is more
_THOROUGHLY = Stopping(1e-9, 200, None)


class Elastic(Discretisation):
    """Its ``u`` is ``(N, d)``, its fluxes are forces, and its coefficients run over the axes."""

    name = "elastic"

    def __init__(self, domain: Domain, solid: Solid, data: VolumeData | None = None) -> None:
        self._domain, self._solid = domain, solid
        self.problem, self.degree = problem, degree = domain.problem, domain.degree
        self._data = data = data or VolumeData(domain.cut(False, None), problem.nodes, degree)
        names, (groups, _, b) = list(problem.nodes.groups), problem.boundary.by_slot()
        self._kinds = np.where(np.isin(np.arange(len(names)), groups[b == 0]), HELD, LOADED)
        self._kinds[[names.index(own) for own, slides in problem.walls.items() if slides]] = SLIDING
        self.stresses, self._loads = (
            Stresses.of(solid, data),
            LoadSampler(problem, data, self._kinds),
        )
        self._forces = Forces(data, self.stresses, self._kinds, list(problem.nodes.regions))
        self.system = self._forces.system
        self.basis: PolynomialBasis = PolynomialBasis.on(data.cells, degree, problem.nodes, None)

    @classmethod
    def pose(
        cls, problem: Problem, fields: tuple[Any, ...], degree: int | None, depth: int
    ) -> "Elastic":
        if not geometry_of(problem.nodes).has_volume:
            raise ValueError("Elasticity needs nodes whose boundary encloses a domain in 2D or 3D")
        problem.require_elastic()
        domain = Domain(problem, degree or DEFAULT_DEGREE, depth)
        if len(domain.pins):
            raise ValueError(
                f"the node at {place_of(domain.pin_points[0])} is held, but no face is there, and "
                "a point bears no load; hold a face"
            )
        data = VolumeData(domain.cut(False, None), problem.nodes, domain.degree)
        return cls(domain, Solid.sampled(fields, data), data)

    def build_levels(self, like: Discretisation | None = None) -> None:
        self.levels = RigidMultigrid(self.system, self._forces.frame)

    def sample(self, f: Any, g: Any) -> Loads:
        return self._loads.sample(f, g)

    def right_side(self, data: Loads) -> tuple[Floats, Floats]:
        b = self._forces.right_side(*self._loads.integrals(data))
        return b, np.zeros(len(b))

    def unknowns(self, guess: Any) -> Floats:
        points, nodes = self._forces.points, self.problem.nodes.points
        values = as_floats(guess(points.copy()) if callable(guess) else guess, "guess")
        if values.shape == nodes.shape and not callable(guess):
            values = values[_core.nearest_points(nodes, points, 1)[:, 0]]
        if (
            values.shape not in ((), points.shape[1:], points.shape)
            or not np.isfinite(values).all()
        ):
            raise ValueError("guess must be a finite vector, or one for each node")
        return np.broadcast_to(values, points.shape).flatten()

    def solution(self, unknowns: Floats, data: Loads, is_centred: bool = True) -> Solution:
        nodes, cells = self.problem.nodes, self._data.cells
        coefficients = self._forces.polynomials(self._forces.samples(unknowns))
        u = np.column_stack(
            [self.basis.within(own, self._homes, nodes.points)[:, 0] for own in coefficients]
        )
        for rows, kind, given in zip(nodes.groups.values(), self._kinds, data[1], strict=True):
            if kind == HELD and not isinstance(given, tuple):
                u[rows] = given
        forces = self._forces.patch_forces(unknowns, self._loads.integrals(data)[1])
        sums = [np.bincount(cells.patch_groups + 1, own, len(self._kinds) + 1) for own in forces.T]
        fluxes: Any = dict(zip(nodes.groups, np.column_stack(sums)[1:], strict=True))
        return Solution(u, coefficients, fluxes, unknowns, data)

    @cached_property
    def _homes(self) -> Indices:
        return self.basis.find(self.problem.nodes.points, self.problem.nodes.normals)

    def warnings(self) -> list[str]:
        return boundary_warnings(self.problem.nodes) + self._solid.warnings()

    def indicator(self, solution: Solution) -> Indicator:
        assert solution.unknowns is not None
        cells, samples = self._data.cells, self._forces.samples(solution.unknowns)
        energies, conductances = self._forces.jump_energies(samples, solution.coefficients)
        return Indicator(
            cells.centres, cells.spacings / _STEP, np.sqrt(energies / conductances), conductances
        )

    def error_shares(self, solution: Solution, indicator: Indicator) -> Floats:
        """Return what each cell may add to the relative error of the work of the loads.

        One part is the energy of its jumps. But forces balance in a cell, and moments do not: the
        forces of the jumps have a lever of half its size, and work through its rotation. Those
        works have either sign, and are added in quadrature.
        """
        cells, own = self._data.cells, self.stresses
        gradients = solution.coefficients[:, :, 1 : 1 + cells.dim].transpose(1, 0, 2)
        strains = (gradients + gradients.transpose(0, 2, 1)) / 2
        density = own.lame * np.einsum("nii->n", strains) ** 2 + 2 * own.shear * np.sum(
            strains**2, axis=(1, 2)
        )
        noise = own.shear * (1e-6 * np.abs(solution.u).max() / cells.spacings.clip(min=1e-300)) ** 2
        energy = float(cells.volumes @ (density + noise)) or 1.0
        turns = np.sqrt(np.sum((gradients - strains) ** 2, axis=(1, 2)) / 2)
        works = turns * indicator.sizes / 2 * indicator.conductances * indicator.errors / energy
        return indicator.weighted(indicator) / energy + works**2 / (np.linalg.norm(works) or 1.0)

    def inner_force(self, solution: Solution) -> float:
        """Return the size of the forces that the strains exert on a section through the body."""
        cells = self._data.cells
        slopes = np.abs(solution.coefficients[:, :, 1 : 1 + cells.dim]).max(axis=(0, 2))
        return (
            float(cells.volumes @ (self.stresses.shear * slopes))
            / Bounds.around(self._domain.mesh.vertices).extent
        )

    def screen(self, solution: Solution) -> str | None:
        indicator = self.indicator(solution)
        if not (shares := self.error_shares(solution, indicator)).sum() > _DOUBTFUL:
            return None
        errors = lengths(self.errors([solution])[0]) / lengths(solution.u).max()
        if not errors.max() > LARGE_ERROR:
            return None
        return (
            f"too few cells across the part near {place_of(indicator.points[shares.argmax()])}, "
            f"and the displacement may be off by {min(errors.max(), 1):.0%} or more; a wall that "
            "bends needs three. Use finer nodes, or sg.solve_adaptive"
        )

    def _refined(self, solution: Solution) -> Solution:
        indicator = self.indicator(solution)
        shares = self.error_shares(solution, indicator)
        finer = self.finer(doubling_sites(self._domain, self._data.cells, indicator, shares))
        finer.build_levels()
        guess = self.basis.values(list(solution.coefficients), finer._forces.points).ravel()
        x, _ = finer.levels.solve(finer.right_side(solution.data)[0], guess, _THOROUGHLY)
        return finer.solution(x, solution.data)

    def errors(self, solutions: Sequence[Solution]) -> list[Floats]:
        """If twice the cells halve an error, the error is twice the change."""
        return [2 * (own.u - self._refined(own).u) for own in solutions]

    def flux_errors(
        self, solution: Solution, groups: Sequence[str], again: Again | None = None
    ) -> Floats:
        assert solution.unknowns is not None
        old = self.solution(solution.unknowns, solution.data).fluxes or {}
        new = self._refined(solution).fluxes or {}
        members = (members_of(own, self.problem.nodes.groups) for own in groups)
        return np.array([2 * sum(old[name] - new[name] for name in own) for own in members])

    def finer(self, sites: Floats | None = None) -> "Elastic":
        domain = self._domain.finer() if sites is None else self._domain.with_sites(sites)
        return Elastic(domain, self._solid)

    def with_problem(self, problem: Problem, degree: int | None = None) -> "Elastic":
        return Elastic(Domain(problem, degree or self.degree, self._domain.depth), self._solid)

    def is_singular(self, points: Floats) -> Mask:
        """Return which points are by a place where the stress has no limit.

        That is a sharp inner corner, or where a held face or an interface meets a free face.
        """
        cells, ends = self._data.cells, self._domain.singular_edges
        size = Bounds.around(self._domain.mesh.vertices).extent
        reach = np.maximum(
            _BESIDE[0] * cells.spacings[self.basis.find(points, None)], _BESIDE[1] * size
        )
        counts = np.ceil(2 * lengths(ends[:, 1] - ends[:, 0]) / (_BESIDE[1] * size)).astype(int) + 1
        corners = np.vstack([points[:0], *map(np.linspace, ends[:, 0], ends[:, 1], counts)])
        kinds = np.append(self._kinds, HELD)[cells.patch_groups]
        held, free = (
            distances_to(cells.patch_points[kinds == own], points) for own in (HELD, LOADED)
        )
        return np.minimum(distances_to(corners, points), np.maximum(held, free)) < reach

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise ValueError(
            "Elasticity has only solves: no eigenpairs, no with_operator, no Dependent and no MPI"
        )

    spectrum = nodal_maps = with_source = medium = anchors = with_operator = _refuse

    def summary(self) -> str:
        return f"{len(self._data.cells):,} cells and {len(self._data.cells.patch_cells):,} patches"

    def state(self) -> dict[str, Any]:
        solid = tuple(tuple(own) if isinstance(own, tuple) else own for own in self._solid)
        return self.problem.state() | {
            "degree": self.degree,
            "depth": self._domain.depth,
            "solid": solid,
        }

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Elastic":
        domain = Domain(Problem.restore(state), state["degree"], state["depth"])
        return cls(domain, Solid.of(state["solid"]))
