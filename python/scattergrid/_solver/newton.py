"""Newton's method with damping, on the rows and the levels of the Laplacian.

The unknowns are `u` and its Laplacian. The solver's own rows tie the two together, so conditions,
corners and periodic walls are treated as in any solve. The user's equation sees second derivatives
whose trace is that Laplacian, and eliminating it leaves one sparse system for each step.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse

from .._base import Floats, from_scipy, place_of, to_scipy
from .._multigrid import (
    ConvergenceError,
    DefaultScheme,
    Scheme,
    Stopping,
    annihilates_constants,
    solve,
)
from .._nodes import SurfaceNodes
from .._operators import Terms, partial, principal_part
from .layout import Layout
from .pointwise import Function, Jet, Pointwise, axes_up_to_second
from .problem import Problem

_MOST_STEPS = 60
_LEAST_DAMPING = 2.0**-12
_NOISE = 1e-7  # of `u`: a step this small that gains nothing is rounding


class Failure(Exception):
    """Newton's method cannot go on."""


@dataclass(frozen=True)
class Iterate:
    columns: Floats
    laplacian: Floats  #: at the nodes that have an equation
    jet: Jet
    values: Floats  #: of the equation


class Newton:
    def __init__(
        self, problem: Problem, layout: Layout, scheme: Scheme, equation: Function, g: Floats
    ) -> None:
        self._layout, self._scheme, system = layout, scheme, scheme.system
        self._is_node = system.unknowns < len(problem.nodes)
        self.rows = rows = system.unknowns[self._is_node]
        self._dim = dim = problem.nodes.points.shape[1]
        self._equation = Pointwise(equation, problem.given.points, rows)
        partials = [partial(*axes) for axes in axes_up_to_second(dim)[1:]]
        matrices = layout.derivatives(rows, [{orders: 1.0} for orders in partials])
        self._derivatives = dict(zip(partials, matrices, strict=True))
        self._masses = layout.unit_source(system)
        sources, self._given = layout.data(layout.source(0.0), g)
        self._data = system.right_side(sources[system.unknowns], self._given)

        places = np.full(len(layout.points), -1)
        places[system.unknowns] = np.arange(len(system.unknowns))
        places = places if layout.twins is None else places[layout.twins]
        self._to_columns = _selection(places, len(system.unknowns))
        self._from_nodes = _selection(
            np.where(self._is_node, np.cumsum(self._is_node) - 1, -1), len(rows)
        )
        # The Laplacian's share of each second derivative, which on a surface is tangential.
        self._plane = np.eye(dim)[None]
        if isinstance(problem.nodes, SurfaceNodes):
            normals = problem.nodes._surface.normals[rows]
            self._plane = self._plane - normals[:, :, None] * normals[:, None]
        self._shares = self._plane / problem.nodes._dim
        self.cycles, self.incompatibility, self.at_rounding_floor = 0, 0.0, False
        self.sizes = [1.0]  #: of the steps, over that of `u`

    def start(self, guess: Floats | None) -> None:
        """Begin with the function that meets the conditions, and has the guess's Laplacian."""
        laplacian = np.zeros(len(self.rows))
        if guess is not None:
            for axis in range(self._dim):
                laplacian += self._derivatives[partial(axis, axis)] @ guess
        x = self._solve(self._scheme, self._data + self._spread(laplacian), 1e-10)
        if self._scheme.column is not None:
            x += (0 if guess is None else guess[self.rows].mean()) - x[self._is_node].mean()
        self.last = self._at(x, laplacian)
        if not (is_finite := np.isfinite(self.last.values)).all():
            raise ValueError(
                f"equation is not finite at node {self.rows[is_finite.argmin()]} for the first "
                "guess; pass a guess at which it is defined"
            )

    def run(self, tol: float) -> None:
        damping, correct = 1.0, self._linearize(self.last)
        for _ in range(_MOST_STEPS):
            step, change = correct(self.last, min(1e-4, max(self.sizes[-1] ** 2, 1e-8)))
            x = self.last.columns[self._scheme.system.unknowns]
            # A step is taken if the same linearisation then asks for a smaller one.
            while True:
                trial = self._at(x + damping * step, self.last.laplacian + damping * change)
                scale = max(np.abs(self.last.columns).max(), np.abs(trial.columns).max()) or 1.0
                if np.isfinite(trial.values).all():
                    again = correct(trial, 1e-4)[0]
                    size, is_smaller = (
                        np.abs(again).max() / scale,
                        _norm(again) <= (1 - damping / 4) * _norm(step),
                    )
                    if is_smaller and damping == 1 and size <= tol:
                        self.last = trial
                        self.sizes.append(size)
                        return
                    if not is_smaller and np.abs(step).max() < _NOISE * scale:
                        self.at_rounding_floor = np.abs(step).max() > tol * scale
                        return
                    with suppress(Failure):  # a shorter step may stay elliptic
                        if is_smaller:
                            correct = self._linearize(trial)
                            break
                if (damping := damping / 2) < _LEAST_DAMPING:
                    raise Failure("no step towards a solution brings it nearer")
            self.last, damping = trial, min(1.0, 4 * damping)
            self.sizes.append(size)
        raise Failure(f"{_MOST_STEPS} steps did not reach it")

    def terms(self, last: Iterate) -> Terms:
        """Return the coefficients of the linearised equation, with those along a normal made up."""
        slopes = self._equation.slopes(last.jet, self._layout.nodal(last.columns), last.values)
        if not all(np.isfinite(own).all() for own in slopes.values()):
            raise Failure("the equation has no derivative at the last iterate")
        tensors = self._plane @ principal_part(dict(slopes), self._dim) @ self._plane
        mean = np.sum(tensors * self._shares, axis=(1, 2))
        tensors = tensors + mean[:, None, None] * (np.eye(self._dim) - self._plane)
        for axes in axes_up_to_second(self._dim)[self._dim + 1 :]:
            slopes[partial(*axes)] = tensors[:, axes[0], axes[1]] * len(set(axes))
        minors = [
            np.linalg.det(np.sign(np.median(mean)) * tensors[:, :k, :k])
            for k in range(1, self._dim + 1)
        ]
        if not (is_definite := np.min(minors, axis=0) > 0).all():
            place = place_of(self._layout.points[self.rows[is_definite.argmin()]])
            raise Failure(f"the equation is not elliptic at {place} for the last iterate")
        return dict(slopes)

    def _linearize(self, about: Iterate) -> Callable[[Iterate, float], tuple[Floats, Floats]]:
        """Return what gives an iterate's steps, for the unknowns and for the Laplacian."""
        system, terms = self._scheme.system, self.terms(about)
        mean = np.einsum("nii->n", principal_part(terms, self._dim)) / self._dim
        # What a change in the unknowns does to the Laplacian that the equation asks for.
        response = scipy.sparse.diags(-terms[partial()] / mean) @ self._from_nodes.T
        for orders, matrix in self._derivatives.items():
            factors = (max(orders) == 2) - terms[orders] / mean
            noise = 1e-6 * (sum(orders) == 2)  # of the differences
            if np.abs(factors).max() > noise:
                response = response + scipy.sparse.diags(factors) @ matrix @ self._to_columns
        jacobian = (
            to_scipy(system.matrix) - scipy.sparse.diags(self._masses) @ self._from_nodes @ response
        )
        scales = 1 / np.asarray(abs(jacobian).sum(axis=1)).ravel()
        matrix = from_scipy(scipy.sparse.diags(scales) @ jacobian)
        scaled = replace(
            system,
            matrix=matrix,
            scales=system.scales * scales,
            strength=system.strength * scales,
            drift=system.drift * scales,
        )
        column = scales * self._masses if annihilates_constants(matrix) else None
        try:
            scheme = DefaultScheme(scaled, self._scheme.steps, column)
        except ValueError:
            raise Failure("the linearised equation is singular") from None

        def correct(iterate: Iterate, tol: float) -> tuple[Floats, Floats]:
            change = -iterate.values / mean
            b = self._data + self._spread(iterate.laplacian + change)
            b = scales * system.matrix.residual(iterate.columns[system.unknowns], b)
            step, self.incompatibility = self._solve(scheme, b, tol), 0.0
            if column is not None:
                whole = scales * (
                    np.abs(self._data) + np.abs(self._spread(iterate.laplacian + change))
                )
                self.incompatibility = scheme.incompatibility(whole, step)
                step -= step[self._is_node].mean()
            return step, change + response @ step

        return correct

    def _solve(self, scheme: Scheme, b: Floats, tol: float) -> Floats:
        try:
            result = solve(scheme, b, None, Stopping(tol, 100, None), lambda u: {"u": u})
        except ConvergenceError as error:
            self.cycles += error.result.cycles
            raise Failure(
                "the linearised equation is singular, or too indefinite to solve"
            ) from None
        self.cycles += result.cycles
        return result.u

    def _spread(self, laplacian: Floats) -> Floats:
        return self._masses * (self._from_nodes @ laplacian)

    def _at(self, x: Floats, laplacian: Floats) -> Iterate:
        columns = self._given.copy()
        columns[self._scheme.system.unknowns] = x
        self._layout.complete(columns)
        jet = {partial(): columns[self.rows]}
        jet |= {orders: matrix @ columns for orders, matrix in self._derivatives.items()}
        excess = laplacian - sum(jet[partial(axis, axis)] for axis in range(self._dim))
        for axes in axes_up_to_second(self._dim)[self._dim + 1 :]:
            jet[partial(*axes)] += excess * self._shares[:, axes[0], axes[1]]
        return Iterate(columns, laplacian, jet, self._equation(jet, self._layout.nodal(columns)))


def _selection(places: Any, width: int) -> Any:
    """Return the matrix whose row i has a 1 at ``places[i]``, unless that is negative."""
    rows = np.flatnonzero(places >= 0)
    return scipy.sparse.csr_array((np.ones(len(rows)), (rows, places[rows])), (len(places), width))


def _norm(vector: Floats) -> float:
    largest = float(np.abs(vector).max()) or 1.0
    return largest * float(np.sqrt(np.sum((vector / largest) ** 2)))
