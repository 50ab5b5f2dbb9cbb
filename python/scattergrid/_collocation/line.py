"""Collocation on a line, with its interfaces, periodic ends and axes."""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, Rows, dots, from_scipy, to_scipy
from .._discretisation import Problem, unenclosed
from .._geometry import Lattice
from .._nodes import Nodes, require_outward
from .._operators import Cloud, Stencil, Terms, partial
from .assembly import StencilAssembly
from .coefficients import NodalOperator
from .layers import Layers

# On an axis the equation is one of first order if its drift is this much of the diffusion's slope.
_LEAST_DRIFT = 0.3


class LineAssembly(StencilAssembly):
    """A *joint* is two ends, of neighbouring layers or of a periodic line.

    The rows of its two ghosts are constraints: the fluxes sum to zero, and the values are equal.
    """

    def __init__(
        self, problem: Problem, operator: NodalOperator, cloud: Cloud, layers: Layers
    ) -> None:
        super().__init__(problem, operator, cloud)
        boundary, interfaces = problem.boundary, layers.interfaces
        require_outward(problem.nodes, ends := boundary.rows[boundary.b != 0])
        self.is_free[interfaces[:, 1]] = self.is_free[interfaces[:, 0]]
        self._is_end = np.isin(np.arange(len(self.points)), np.append(boundary.rows, interfaces))
        joints = np.vstack([interfaces[self.is_free[interfaces[:, 0]]], periodic_ends(problem)])
        on_axis = ~operator.conductivities(ends).any(axis=(1, 2))
        self._level = self._level_axes(ends[on_axis])
        self.place_ghosts(np.union1d(ends[~on_axis], joints))
        self._joints = np.searchsorted(self.owners, joints)

    def _inward(self, rows: Rows) -> Rows:
        inner, points = np.flatnonzero(~self._is_end), self.cloud.points
        return inner[_core.nearest_points(points[inner], points[rows], 1)[:, 0]]

    def _outward(self, rows: Rows) -> Floats:
        return np.sign(self.cloud.points[rows] - self.cloud.points[self._inward(rows)])

    def normals(self, degree: int) -> Floats:
        return self._outward(self.owners)

    def _level_axes(self, rows: Rows) -> Rows:
        """Return the axes at which the equation says nothing, and give them ``du/dn = 0``."""
        own, inner = self.operator, self._inward(rows)
        steps = (self.points[inner] - self.points[rows])[:, 0]
        rises = own.conductivities(inner)[:, 0, 0] * own.factors_at(inner)
        rows = rows[
            own.sign * own.terms_at(rows).get(partial(0), 0.0) * steps <= _LEAST_DRIFT * rises
        ]
        if len(rows):
            terms = {
                k: own.terms.get(k, 0.0) * np.ones(len(self.points))
                for k in (partial(), partial(0))
            }
            terms[partial()][rows], terms[partial(0)][rows] = (
                0,
                -own.sign * self._outward(rows)[:, 0],
            )
            self.operator = replace(own, terms=own.terms | terms)
        return rows

    def inspect(self, rows: Rows, sizes: Rows) -> None:
        along = self.problem.nodes.points[:, 0]
        for row in along.argmin(), along.argmax():
            if not self.problem.nodes.boundary[row]:
                raise unenclosed(self.problem.nodes, int(row))

    def condition_rows(self, ghosts: Rows, stencil: Stencil) -> _core.Csr:
        if not len(self._joints):
            return super().condition_rows(ghosts, stencil)
        rows = to_scipy(super().condition_rows(np.arange(len(self.owners)), stencil)).tolil()
        sizes = self.operator.conductivities(self.owners)[:, 0, 0]
        for first, second in self._joints:
            rows[[first]] = sizes[first] * rows[[first]] + sizes[second] * rows[[second]]
            rows[[second]] = scipy.sparse.lil_array((1, len(self.points)))
            rows[second, self.owners[[second, first]]] = [1, -1]
        return from_scipy(rows.tocsr()[ghosts])

    def sources(self, f: Floats, g: Floats) -> Floats:
        values = super().sources(f, g)
        values[self._level] = values[len(f) + self._joints] = 0
        return values

    def flux(self, columns: Floats, g: Floats, name: str) -> float:
        rows = self.problem.nodes.groups[name]
        rows = rows[self.problem.share.owns(self.points[rows])]
        return self.problem.share.total(
            float(dots(self.flows(columns, rows), self._outward(rows)).sum())
        )


def periodic_ends(problem: Problem) -> Rows:
    """Return the two nodes of each periodic pair."""
    found = [[problem.nodes.groups[name] for name in pair] for pair in problem.pairs]
    for (one, two), names in zip(found, problem.pairs, strict=True):
        if len(one) != 1 or len(two) != 1 or one == two:
            raise ValueError(
                f"the periodic groups {names[0]!r} and {names[1]!r} must be a translation apart, "
                "and each must bound the domain"
            )
    return np.array(found, dtype=np.int64).reshape(-1, 2)


def line_lattice(problem: Problem) -> Lattice | None:
    if not problem.pairs:
        return None
    first, second = problem.nodes.points[periodic_ends(problem)[:1].T]
    return Lattice(second - first, first, np.ones((1, 1)), first[:0])


def line_weights(nodes: Nodes, region: str | None, degree: int) -> Floats:
    """Integrate each node's Taylor polynomial over the halves of the intervals beside it."""
    layers = Layers.of(nodes, 2, is_needed=True)
    origins = np.arange(len(nodes)) if layers.origins is None else layers.origins
    is_end = nodes.boundary[origins] | np.isin(np.arange(len(origins)), layers.interfaces)
    order, weights = np.argsort(layers.points[:, 0]), np.zeros(len(nodes))
    # There is no domain between two ends that follow each other.
    for piece in np.split(order, np.flatnonzero(is_end[order[1:]] & is_end[order[:-1]]) + 1):
        if region is None or np.isin(origins[piece], nodes.regions[region]).all():
            np.add.at(
                weights, origins[piece], _interval_weights(nodes.points[origins[piece]], degree)
            )
    return weights


def _interval_weights(points: Floats, degree: int) -> Floats:
    halves, degree = np.diff(points[:, 0]) / 2, min(degree, len(points) - 1)
    if degree == 0:
        return np.zeros(1)
    low, high = -np.append(0, halves), np.append(halves, 0)
    terms: Terms = {
        (k, 0, 0): (high ** (k + 1) - low ** (k + 1)) / math.factorial(k + 1) for k in range(degree)
    }
    stencil = Stencil(degree, min(len(points), 2 * degree + 2), degree | 1)
    return to_scipy(stencil.matrices(points, points, [terms])[0]).sum(axis=0)
