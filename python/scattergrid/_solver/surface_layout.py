"""The equations on a surface: stencils if it is smooth, and otherwise linear elements."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, Rows, dots, from_scipy, place_of, to_scipy
from .._multigrid import System
from .._nodes import SurfaceNodes
from .._operators import (
    Elements,
    Stencil,
    Terms,
    chart_matrices,
    on_surface,
    partial,
    principal_part,
    surface_gradient,
)
from .balance import sparse
from .layout import GHOST_DISTANCE, Layout
from .problem import Problem
from .volumes import Equations

# Each element among stencils is a small false source, so with more than a few, all are elements.
_MOST_LOWERED = 16


class SurfaceLayout(Layout):
    """Its ``normals`` are those of the edge, which are tangent to the surface."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert isinstance(problem.nodes, SurfaceNodes)
        self._nodes, rows = problem.nodes, problem.boundary.rows
        self._rim = rim = self._nodes._rim_of(problem.stencil.degree)
        self.normals[np.searchsorted(rows, rim.rows)] = rim.conormals
        self.creases = rows[:0]
        self.is_free = np.ones(len(self._nodes), dtype=bool)
        self.is_free[rows[self.fixed]] = False
        for name, members in self._nodes.groups.items():
            own = members[self.is_free[members]]
            if np.sum(self._nodes._surface.ends[own, 0] == -1) > len(own) / 2:
                raise ValueError(
                    f"{name!r} is not on the surface's edge, and can only be Dirichlet"
                )
        self._is_lowered = np.zeros(len(self._nodes), dtype=bool)
        self._lower(
            np.flatnonzero(self._nodes._surface.is_rough[:, 0]),
            "sharp edges, tight bends, noise or stretched points",
        )
        self._lower(self._corners(), "corners of the edge")
        if self._may_be_singular():
            self._lower(
                np.arange(len(self._nodes)),
                "a re-entrant corner, or a Dirichlet condition that ends or lies inside",
            )
        while len(failed := self._place_ghosts()):
            self._lower(failed, "irregular points")

    def _lower(self, rows: Rows, reason: str) -> None:
        if (self._is_lowered | ~self.is_free)[rows].all():
            return
        self._is_lowered[rows], self._reason = self.is_free[rows], reason
        if self._is_lowered.sum() > _MOST_LOWERED:
            self._is_lowered[:] = self.is_free

    def _corners(self) -> Rows:
        """Return the boundary nodes that have no one direction out of the surface."""
        is_corner = self._nodes.boundary.copy()
        is_corner[self._rim.rows] = self._rim.is_corner
        return np.flatnonzero(is_corner)

    def _may_be_singular(self) -> bool:
        nodes, rim, is_free = self._nodes, self._rim, self.is_free
        changes = is_free[rim.rows] & ~is_free[rim.ends].all(axis=1) & ~rim.is_corner
        changes &= ~(rim.is_corner[rim.places[rim.ends]] & ~is_free[rim.ends]).any(axis=1)
        # A single node may be pinned, but across a line of them `u` has a kink.
        inner = nodes._fan_triangles(nodes.boundary & (rim.places < 0))
        inner = inner[nodes.boundary[inner[:, 0]] & (rim.places[inner[:, 0]] < 0)]
        return bool(changes.any() or rim.is_concave.any() or nodes.boundary[inner[:, 1:]].any())

    def _place_ghosts(self) -> Rows:
        """Give ghosts to the free boundary nodes that are not lowered, and return any that fail."""
        nodes, rows, stencil = self._nodes, self._problem.boundary.rows, self._problem.stencil
        self.ghosted = np.flatnonzero(~self.fixed & ~self._is_lowered[rows])
        self.points, owners = nodes.points, rows[self.ghosted]
        if len(owners) == 0:
            return owners
        reach = GHOST_DISTANCE * self._rim.spacing[self._rim.places[owners]]
        beyond = nodes.points[owners] + reach[:, None] * self.normals[self.ghosted]
        (trial,) = chart_matrices(nodes, stencil, owners, [{partial(): 1.0}], beyond)
        if np.diff(trial.offsets).all():
            origin = nodes.points[0]  # the surface is carried on by its own interpolant
            self.points = np.vstack(
                [nodes.points, origin + to_scipy(trial) @ (nodes.points - origin)]
            )
            trial = self.weights(owners, {partial(): 1.0}, surround=True)
        return owners[np.diff(trial.offsets) == 0]

    def matrices(
        self, rows: Rows, operators: Sequence[Terms], surround: bool, stencil: Stencil
    ) -> list[_core.Csr]:
        ghosts = self.boundary_rows(), self.points[len(self._nodes) :]
        return chart_matrices(self._nodes, stencil, rows, operators, None, ghosts, surround)

    def derivatives(self, rows: Rows, operators: Sequence[Terms]) -> list[Any]:
        nodes, stencil = self._nodes, self._problem.stencil
        found = [to_scipy(matrix) for matrix in self.matrices(rows, operators, True, stencil)]
        if not len(failed := np.flatnonzero(np.diff(found[0].indptr) == 0)):
            return found
        each, widen = np.arange(len(failed)), scipy.sparse.eye(len(nodes), len(self.points))
        spread = sparse(np.ones(len(failed)), failed, each, shape=(len(rows), len(failed)))
        rest = on_surface(nodes, stencil, operators, nodes.points[rows[failed]], rows[failed])
        return [
            own + spread @ to_scipy(more) @ widen for own, more in zip(found, rest, strict=True)
        ]

    def assemble(self, rim: Floats) -> System:
        count = len(self._nodes)
        order = _core.curve_order(self.points).astype(np.int64)
        unknowns = order[np.append(self.is_free, np.ones(len(self.ghosted), dtype=bool))[order]]
        rows = unknowns[unknowns < count]
        rows = rows[~self._is_lowered[rows]]
        parts = [self.weights(rows, self._problem.terms_at(rows), surround=True)]
        self._lower(rows[np.diff(parts[0].offsets) == 0], "tight bends or irregular points")
        if len(self.ghosted) and self._is_lowered[self.boundary_rows()].any():
            self._place_ghosts()
            return self.assemble(rim)
        if len(ghosts := np.arange(len(self.ghosted))):
            parts.append(self.condition_rows(ghosts))
        if len(lowered := np.flatnonzero(self._is_lowered)):
            equations = self._element_rows(lowered)
            self.others.append(replace(equations, matrix=None))
            parts.append(from_scipy(equations.matrix))
        matrix = _core.stack_rows(parts) if len(parts) > 1 else parts[0]
        del parts
        return self._system(matrix, (rows, count + ghosts), unknowns)

    def _element_rows(self, rows: Rows) -> Equations:
        problem, nodes = self._problem, self._nodes
        elements, terms = Elements(nodes, rows), problem.terms_at(rows)
        tensors, own = principal_part(problem.terms, 3), elements.partial(partial())
        drifts = np.column_stack(
            [np.broadcast_to(terms.get(partial(axis), 0.0), len(rows)) for axis in range(3)]
        )
        if len(tensors) > 1:  # the elements have the part that comes of Diffusion already
            gradient = surface_gradient(nodes, problem.stencil, nodes.points[rows], rows)
            for axis, along in enumerate(gradient):
                drifts = drifts - to_scipy(along) @ tensors[:, axis]
        data, loss = self._through_edges(rows, elements.areas)
        matrix = (
            elements.diffusion(tensors) + scipy.sparse.diags(terms.get(partial(), 0.0) - loss) @ own
        )
        for drift, along in zip(drifts.T, elements.gradient, strict=True):
            matrix = matrix + scipy.sparse.diags(drift) @ along
        return Equations(
            rows, matrix, data, own, elements.areas, np.ones(len(rows), dtype=np.int64)
        )

    def _through_edges(self, rows: Rows, areas: Floats) -> tuple[Any, Floats]:
        """Return what the data add to each cell through the surface's edge, and what `u` takes."""
        problem, boundary, rim = self._problem, self._problem.boundary, self._rim
        cells = np.repeat(np.flatnonzero(rim.places[rows] >= 0), 2)
        own, sides = rows[cells], np.arange(len(cells)) % 2
        places = rim.places[own]
        # A corner's data may belong to either side, so each side takes those of the next node.
        beside = rim.ends[places, sides]
        slots = np.searchsorted(
            boundary.rows, np.where(rim.is_corner[places] & self.is_free[beside], beside, own)
        )
        normals = rim.conormals[places]
        along = dots(np.einsum("nij,nj->ni", problem.conductivities(own), normals), normals)
        gains = np.where(boundary.is_flux[boundary.owners[slots]], 1, along / boundary.b[slots])
        gains *= problem.sign * problem.factors_at(own) / areas[cells]
        gains *= np.linalg.norm(rim.chords[places, sides], axis=1) / 2
        shape = len(rows), len(boundary.rows) * boundary.depth
        loss = np.bincount(cells, gains * boundary.a[slots], len(rows)).astype(float)
        return sparse(gains, cells, slots * boundary.depth, shape=shape), loss

    def stencil_rows(self) -> Rows:
        return np.flatnonzero(self.is_free & ~self._is_lowered)

    def other_defects(self, u: Floats, f: Floats, g: Floats, finer: Stencil) -> list[Floats]:
        if not self.others:
            return []
        problem, rows = self._problem, self.others[0].nodes
        elements, tensors = Elements(self._nodes, rows), principal_part(problem.terms, 3)
        reaction = problem.terms.get(partial(), 0.0)
        columns = [
            elements.defects(tensors, own, source - reaction * own)
            for own, source in zip(u.T, f.T, strict=True)
        ]
        return [np.column_stack(columns)]

    def flux(self, u: Floats, f: Floats, g: Floats, name: str) -> float:
        problem, nodes = self._problem, self._nodes
        weights = self._rim.weights(nodes.groups[name])[:, 1:]
        if not len(rows := np.flatnonzero(weights.any(axis=1))):
            raise ValueError(f"the nodes of {name!r} bound no part of the surface")
        gradient = surface_gradient(nodes, problem.stencil, nodes.points[rows], rows)
        slopes = np.column_stack([along.multiply(u) for along in gradient])
        flows = np.einsum("nij,nj->ni", problem.conductivities(rows), slopes)
        return float(np.sum(weights[rows] * flows))

    def lowered(self) -> str:
        count = self._is_lowered.sum()
        if count and count == self.is_free.sum():
            return f"all rows, to linear elements, because of {self._reason}"
        return f"{count:,} rows, at corners or irregular points" if count else "none"


def surface_doubts(nodes: SurfaceNodes) -> list[str]:
    if not len(rows := nodes._unmarked_edge()):
        return []
    return [
        f"the surface has an edge or a hole at {place_of(nodes.points[rows[0]])}, with "
        f"{len(rows):,} nodes in no boundary group, and nothing flows through there; mark them as "
        "boundary, or add points if the surface should be closed"
    ]
