"""A boundary-value problem by collocation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._base import Field, Floats
from .._conditions import Boundary, Periodic, Robin, with_named_groups
from .._multigrid import (
    ConvergenceError,
    DefaultScheme,
    Deferred,
    PaperScheme,
    Result,
    Scheme,
    Spectrum,
    Stopping,
    annihilates_constants,
    solve,
)
from .._nodes import Nodes, SurfaceNodes
from .._operators import Laplacian, Operator, Stencil, surface_interpolation
from .assembly import VolumeLayout
from .doubts import coefficient_doubts, doubts_about
from .estimate import Estimate, estimate
from .injection_levels import build_paper_hierarchy
from .layout import Layout
from .pairs import find_pairs
from .problem import Problem
from .screening import screen
from .surface_layout import SurfaceLayout, surface_doubts
from .tiling import Tiling
from .wellposed import Resolution, blaming_jumps, require_anchored


class Collocation:
    """RBF-FD rows at the nodes. Where a stencil cannot be trusted, a row is a balance of fluxes."""

    name = "collocation"

    @classmethod
    def pose(
        cls,
        nodes: Nodes,
        operator: Operator | None,
        conditions: Mapping[str, Robin | Periodic] | Robin | None,
        stencil: Stencil,
        scheme: str = "default",
        min_boundary: int = 120,
        is_free: bool = True,
    ) -> "Collocation":
        _require_solvable(nodes, stencil, may_lower=scheme == "default" and not stencil.size)
        nodes, conditions = with_named_groups(nodes, conditions)
        pairs, tiling = find_pairs(nodes, conditions), None
        if scheme == "paper" and (pairs or isinstance(nodes, SurfaceNodes)):
            raise ValueError('scheme="paper" takes no surface and no Periodic; leave it out')
        if isinstance(nodes, SurfaceNodes):
            stencil = stencil.suited_to_surface(nodes.points, is_free)
        elif scheme == "default":
            stencil = stencil.suited_to(nodes.points, is_free)
        if pairs and isinstance(conditions, Mapping):
            tiling = Tiling.of(nodes, pairs, stencil)
            nodes, conditions = tiling.nodes, tiling.conditions(conditions)
        operator = Laplacian() if operator is None else operator
        boundary = Boundary.assign(nodes, conditions)
        problem = Problem.pose(nodes, operator, boundary, stencil, tiling=tiling)
        return cls(problem, scheme, min_boundary)

    def doubts(self) -> list[str]:
        problem = self._problem
        if isinstance(problem.nodes, SurfaceNodes):
            return surface_doubts(problem.nodes) + coefficient_doubts(problem)
        return doubts_about(problem, problem.whole._facets is None, problem.wanted)

    def coefficient_doubts(self) -> list[str]:
        return coefficient_doubts(self._problem)

    def __init__(
        self,
        problem: Problem,
        scheme: str,
        min_boundary: int,
        like: Scheme | None = None,
    ) -> None:
        self._problem = problem
        self._options: dict[str, Any] = {"scheme": scheme, "min_boundary": min_boundary}
        is_surface = isinstance(problem.nodes, SurfaceNodes)
        layout = SurfaceLayout(problem) if is_surface else VolumeLayout(problem, problem.wanted)
        self._layout: Layout = layout
        self._to_ghosts: _core.Csr | None = None  # made when first needed
        self._split: Collocation | None = None  # for a source that is given by region; likewise
        self.nodes, self.degree = problem.given, problem.stencil.degree
        #: The groups that take no data.
        self.periodic = set(self.nodes.groups) - set(problem.whole.groups) if problem.tiling else ()
        self._scheme: Scheme
        if scheme == "paper":
            if not layout.fixed.all():
                raise ValueError(
                    'scheme="paper" takes only Dirichlet conditions and one material; leave it out'
                )
            self._scheme = PaperScheme(*build_paper_hierarchy(problem, min_boundary))
        else:
            rim = problem.boundary.rows[: 0 if problem.tiling else None]
            system, column = layout.assemble(problem.nodes.points[rim]), None
            if is_surface or problem.tiling or not layout.fixed.all():
                if annihilates_constants(system.matrix):
                    column = layout.unit_source(system)
                require_anchored(system, floating=column is not None)
            # Coarse nodes follow the materials.
            is_alike = (
                like is not None
                and problem.sides is None
                and np.array_equal(like.system.unknowns, system.unknowns)
            )
            self._scheme = DefaultScheme(system, like.steps if like and is_alike else None, column)
        self._resolution = Resolution(problem, self._scheme.system, self._scheme.spacing)

    def with_operator(self, operator: Operator) -> "Collocation":
        old = self._problem
        boundary = old.whole_boundary or old.boundary
        return self._for(
            Problem.pose(old.whole, operator, boundary, old.stencil, tiling=old.tiling)
        )

    def with_named(self, names: frozenset[str]) -> "Collocation":
        return self._for(self._problem.with_named(names))

    def screen(self, result: Result, f: Any) -> str | None:
        if self._options["scheme"] == "paper":
            return None
        posed = self._problem, self._layout, self._scheme
        return next(filter(None, (screen(*posed, *own) for own in result._solved)), None)

    def spectrum(self) -> Spectrum:
        problem, layout, system = self._problem, self._layout, self._scheme.system
        masses = layout.unit_source(system)

        def nodal(unknowns: Floats) -> Floats:
            return layout.nodal(layout.columns_from(system, unknowns))

        def objection(mode: Floats) -> str | None:
            everywhere = problem.values(mode, np.arange(len(problem.nodes)), "a mode")
            return self._resolution.objection(everywhere, mode)

        softness = np.abs(masses / system.strength) * self._scheme.spacing() ** 2
        has_drift = any(sum(orders) == 1 for orders in problem.terms)
        count = int(np.count_nonzero(masses))
        return Spectrum(self._scheme, masses.__mul__, nodal, softness, count, has_drift, objection)

    def for_source(self, f: Any) -> "Collocation":
        """A source that is given by region needs the problem split at its interfaces."""
        problem = self._problem
        if not isinstance(f, Mapping) or problem.sides or len(problem.nodes.regions) < 2:
            return self
        if self._split is None:
            self._split = self._for(problem.split())
        return self._split

    def solve(self, stopping: Stopping, f: Any, g: Any, guess: Field | None) -> Result:
        problem, layout, system = self._problem, self._layout, self._scheme.system
        source, data = layout.source(f), problem.boundary_data(g)
        sources, columns = layout.data(source, data)
        b = system.right_side(sources[system.unknowns], columns)

        def finish(values: Floats) -> dict[str, Any]:
            columns[system.unknowns] = values
            layout.complete(columns)
            incompatibility = 0.0
            if self._scheme.column is not None:
                incompatibility = self._scheme.incompatibility(b, values)
                columns[:] -= layout.nodal(columns).mean()
            return self._fields(columns, source, data) | {"incompatibility": incompatibility}

        start = None if guess is None else self._columns_of(guess)[system.unknowns]
        with blaming_jumps(problem):
            result = solve(self._scheme, b, start, stopping, finish)
        if objection := self._resolution.objection(columns, result.u):
            raise ConvergenceError(objection, replace(result, converged=False))
        return result

    def _fields(self, columns: Floats, source: Floats, data: Floats) -> dict[str, Any]:
        """Return what a `Result` holds of a solution."""
        problem, layout, nodes = self._problem, self._layout, self._problem.nodes
        measure = partial(layout.flux, columns[: len(nodes)], source, data)
        found = {
            "u": layout.nodal(columns),
            "_stencil": replace(problem.stencil, sharing=1),  # or points would affect each other
            "_points": nodes.points,
            "_walls": nodes._walls(),
            "_fluxes": Deferred(list(problem.given.groups), measure),
            "_nodes": problem.given,
            "_solved": ((columns, source, data),),
        }
        if (sides := problem.sides) is not None:
            found |= {"_origins": sides.origins, "_breaks": sides.breaks()}
        if (tiling := problem.tiling) is not None:
            found |= {"_origins": tiling.twins[problem.origins()], "_lattice": tiling.lattice}
        return found

    def estimates(self, solved: Sequence[tuple[Floats, ...]]) -> list[Estimate]:
        own = self
        if isinstance(self._scheme, PaperScheme):  # whose rows the layout does not know
            own = Collocation(self._problem, "default", self._options["min_boundary"])
        arrays = (np.stack(parts, axis=-1) for parts in zip(*solved, strict=True))
        return estimate(self._problem, own._layout, own._scheme, *arrays)

    def errors(self, solved: Sequence[tuple[Floats, ...]]) -> list[Floats]:
        return [each.error for each in self.estimates(solved)]

    def _for(self, problem: Problem) -> "Collocation":
        return Collocation(problem, **self._options, like=self._scheme)

    def _columns_of(self, guess: Field) -> Floats:
        nodes, stencil, layout = self._problem.nodes, self._problem.stencil, self._layout
        values = self._problem.values(guess, np.arange(len(nodes)), "guess")
        if not len(ghosts := layout.points[len(nodes) :]):
            return values
        if self._to_ghosts is None and isinstance(nodes, SurfaceNodes):
            self._to_ghosts = surface_interpolation(nodes, stencil, ghosts)
        elif self._to_ghosts is None:
            walls, owners = nodes._walls(), layout.boundary_rows()
            self._to_ghosts = stencil.interpolation(nodes.points, ghosts, walls, owners)
        return np.concatenate([values, self._to_ghosts.multiply(values)])

    @property
    def scheme(self) -> Scheme:
        return self._scheme

    def summary(self) -> str:
        return f"lowered: {self._layout.lowered()}"

    def state(self) -> dict[str, Any]:
        return {"problem": self._problem.state(), **self._options}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Collocation":
        return cls(Problem.restore(state["problem"]), state["scheme"], state["min_boundary"])


def _require_solvable(nodes: Nodes, stencil: Stencil, may_lower: bool) -> None:
    count, dim = nodes.points.shape
    if isinstance(nodes, SurfaceNodes) and not nodes.boundary.all():
        return
    if dim > 3:
        raise ValueError(f"nodes must be in 1D, 2D or 3D, but their points have {dim} coordinates")
    if count < stencil.nodes(dim) and not (may_lower and dim > 1):
        raise ValueError(
            f"too few nodes: a stencil of degree {stencil.degree} in {dim}D takes "
            f"{stencil.nodes(dim)}, and there are {count}; add nodes, or lower the degree"
        )
    if not nodes.boundary.any():
        raise ValueError(
            "nodes has no boundary, so the problem has no conditions; mark the boundary nodes "
            "in sg.Nodes(points, boundary), or for points on a surface use sg.SurfaceNodes"
        )
    if nodes.boundary.all() and not (may_lower and nodes._facets is not None):
        raise ValueError("every node is marked as a boundary node; there must be some inside")
