"""Newton's method with damping, on a discretisation of the Laplacian.

The unknowns are `u` and its Laplacian at the nodes. The discretisation's own rows tie the two
together, so conditions, corners and periodic boundaries are treated as in any solve. The user's
equation sees second derivatives whose trace is that Laplacian, and eliminating it leaves one sparse
system for each step.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NoReturn, Protocol

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, place_of
from .._discretisation import Discretisation, Oscillation, Solution
from .._multigrid import LinearSolver, Stopping, linear_solver
from .._nodes import SurfaceNodes, geometry_of, manifold_of
from .._operators import HIGHEST_DEGREE, partial, principal_part
from .estimators import plain
from .pointwise import Jet
from .stored_solvers import restore_discretisation, state_of

_MOST_STEPS = 60
_LEAST_DAMPING = 2.0**-12
_NOISE = 1e-7  # of `u`: a step this small that gains nothing is rounding
_SLOPE_NOISE = 1e-6  # of a coefficient that comes of differences
_LOOSEST, _TIGHTEST = 1e-4, 1e-8  # for the solve of a step, which need only be as good as Newton's


class Failure(Exception):
    """Newton's method cannot go on."""


class Equation(Protocol):
    """As `Pointwise`."""

    def __call__(self, jet: Jet, everywhere: Floats) -> Floats: ...

    def derivatives(self, jet: Jet, everywhere: Floats, values: Floats) -> Jet: ...


@dataclass(frozen=True)
class Iterate:
    x: Floats  #: the unknowns
    laplacian: Floats  #: at the nodes that have an equation
    jet: Jet
    u: Floats  #: at all nodes
    values: Floats  #: of the equation


class Newton:
    def __init__(self, method: Discretisation, equation: Equation, data: Any) -> None:
        """``data`` are the method's samples of the boundary data, with no source."""
        self.method, self.data, self._equation, nodes = method, data, equation, method.problem.nodes
        self._rows, self._mass, self._derivatives = method.nodal_maps()
        self._b, self._columns = method.right_side(data)
        unknowns, self._dim = method.system.unknowns, nodes.points.shape[1]
        self._u = method.solution(np.zeros(len(unknowns)), data).u  # for its Dirichlet values
        self._to_columns = scipy.sparse.identity(len(self._columns), format="csr")[unknowns].T
        # The Laplacian's share of each second derivative, which on a surface is tangential.
        self._plane = np.eye(self._dim)[None]
        if isinstance(nodes, SurfaceNodes):
            normals = manifold_of(nodes).core.normals[self._rows]
            self._plane = self._plane - normals[:, :, None] * normals[:, None]
        self._shares = self._plane / geometry_of(nodes).dim
        self._pairs = [(i, j) for j in range(self._dim) for i in range(j + 1)]
        self.cycles, self.incompatibility, self.at_rounding_floor = 0, 0.0, False
        self.sizes = [1.0]  #: of the steps, over that of `u`

    def start(self, guess: Floats | None, laplacian: Floats | None = None) -> None:
        """Begin with the function that meets the conditions, and has the guess's Laplacian."""
        levels, jet = self.method.levels, None if guess is None else self._jet(guess)
        if laplacian is None:
            laplacian = np.zeros(len(self._rows)) if jet is None else self._trace(jet)
        x = self._solve(levels, self._b + self._mass @ laplacian, 1e-10)
        if levels.column is not None:
            x += (0 if jet is None else jet[partial()].mean()) - self._jet(x)[partial()].mean()
        self.last = self._at(x, laplacian)
        if not (is_finite := np.isfinite(self.last.values)).all():
            raise ValueError(
                f"equation is not finite at node {self._rows[is_finite.argmin()]} for the first "
                "guess; pass a guess at which it is defined"
            )

    def run(self, tol: float) -> None:
        damping, correct = 1.0, self._linearize(self.last)
        for _ in range(_MOST_STEPS):
            step, change = correct(self.last, min(_LOOSEST, max(self.sizes[-1] ** 2, _TIGHTEST)))
            # A step is taken if the same linearisation then asks for a smaller one.
            while True:
                trial = self._at(
                    self.last.x + damping * step, self.last.laplacian + damping * change
                )
                scale = max(np.abs(self.last.u).max(), np.abs(trial.u).max()) or 1.0
                if np.isfinite(trial.values).all():
                    again = correct(trial, _LOOSEST)[0]
                    size = np.abs(again).max() / scale
                    is_smaller = _norm(again) <= (1 - damping / 4) * _norm(step)
                    if is_smaller and damping == 1 and size <= tol:
                        self.last = trial
                        self.sizes.append(size)
                        return
                    if not is_smaller and np.abs(step).max() < _NOISE * scale:
                        self.at_rounding_floor = bool(np.abs(step).max() > tol * scale)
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

    def solution(self) -> Solution:
        """Return the last iterate as the solution of Poisson's equation that it is."""
        source = np.full(len(self._u), np.nan)
        source[self._rows] = self.last.laplacian
        data = self.method.with_source(self.data, source)
        return self.method.solution(self.last.x, data, is_centred=False)

    def objection(self) -> str | None:
        points, terms = self.method.problem.nodes.points, self.terms(self.last)
        spacing = _core.coarsen(points, self.method.system.dim)[1][self._rows]
        sign = float(np.sign(terms[partial(0, 0)][0]))
        watch = Oscillation(points[self._rows], spacing, dict(terms), sign)
        return watch.objection(self.last.laplacian[watch.is_watched], self.last.u)

    def terms(self, last: Iterate) -> Jet:
        """Return the coefficients of the linearised equation, with those along a normal made up."""
        found = self._equation.derivatives(last.jet, last.u, last.values)
        if not all(np.isfinite(own).all() for own in found.values()):
            raise Failure("the equation has no derivative at the last iterate")
        tensors = self._plane @ principal_part(dict(found), self._dim) @ self._plane
        mean = np.sum(tensors * self._shares, axis=(1, 2))
        tensors = tensors + mean[:, None, None] * (np.eye(self._dim) - self._plane)
        for i, j in self._pairs:
            found[partial(i, j)] = tensors[:, i, j] * (1 + (i != j))
        tensors = np.sign(np.median(mean)) * tensors
        minors = [np.linalg.det(tensors[:, :k, :k]) for k in range(1, self._dim + 1)]
        if not (is_definite := np.min(minors, axis=0) > 0).all():
            place = place_of(self.method.problem.nodes.points[self._rows[is_definite.argmin()]])
            raise Failure(f"the equation is not elliptic at {place} for the last iterate")
        return found

    def _linearize(self, about: Iterate) -> Callable[[Iterate, float], tuple[Floats, Floats]]:
        """Return what gives an iterate's steps, for the unknowns and for the Laplacian."""
        system, terms = self.method.system, self.terms(about)
        mean = self._trace(terms) / self._dim
        # What a change in the unknowns does to the Laplacian that the equation asks for.
        response = scipy.sparse.csr_array((len(self._rows), len(self._columns)))
        for orders, matrix in self._derivatives.items():
            factors = (max(orders) == 2) - terms[orders] / mean
            if np.abs(factors).max() > _SLOPE_NOISE * (sum(orders) == 2):
                response = response + scipy.sparse.diags(factors) @ matrix
        response = response @ self._to_columns
        jacobian = system.minus(self._mass @ response, self._mass @ np.ones(len(self._rows)))
        scales = jacobian.scales / system.scales
        try:
            levels = linear_solver(jacobian, self.method.levels.steps)
        except ValueError:
            raise Failure("the linearised equation is singular") from None

        def correct(iterate: Iterate, tol: float) -> tuple[Floats, Floats]:
            change = -iterate.values / mean
            source = self._mass @ (iterate.laplacian + change)
            b = scales * system.matrix.residual(iterate.x, self._b + source)
            step, self.incompatibility = self._solve(levels, b, tol), 0.0
            if levels.column is not None:
                self.incompatibility = levels.incompatibility(
                    scales * (np.abs(self._b) + np.abs(source)), step
                )
                step -= (self._derivatives[partial()] @ (self._to_columns @ step)).mean()
            return step, change + response @ step

        return correct

    def _solve(self, levels: LinearSolver, b: Floats, tol: float) -> Floats:
        x, outcome = levels.solve(b, None, Stopping(tol, 100, None))
        self.cycles += outcome.cycles
        if not outcome.converged:
            raise Failure("the linearised equation is singular, or too indefinite to solve")
        return x

    def _jet(self, x: Floats) -> Jet:
        columns = self._columns.copy()
        columns[self.method.system.unknowns] = x
        return {orders: matrix @ columns for orders, matrix in self._derivatives.items()}

    def _trace(self, jet: Jet) -> Floats:
        return np.sum([jet[partial(axis, axis)] for axis in range(self._dim)], axis=0)

    def _at(self, x: Floats, laplacian: Floats) -> Iterate:
        jet, u = self._jet(x), self._u.copy()
        excess, u[self._rows] = laplacian - self._trace(jet), jet[partial()]
        for i, j in self._pairs:
            jet[partial(i, j)] += excess * self._shares[:, i, j]
        return Iterate(x, laplacian, jet, u, self._equation(jet, u))


@dataclass(frozen=True)
class NewtonEstimator:
    """The equation linearised about the solution, which is solved again at a higher degree."""

    method: dict[str, Any]  #: as a `Solver` pickles it
    data: Any
    u: Floats
    laplacian: Floats
    terms: Jet
    source: Floats

    @classmethod
    def about(cls, newton: Newton) -> "NewtonEstimator":
        last, terms = newton.last, newton.terms(newton.last)
        source = sum(own * last.jet[orders] for orders, own in terms.items()) - last.values
        return cls(
            state_of(newton.method),
            plain(newton.data),
            newton.solution().u,
            last.laplacian,
            terms,
            source,
        )

    def __call__(self, jet: Jet, everywhere: Floats) -> Floats:
        return sum(own * jet[orders] for orders, own in self.terms.items()) - self.source

    def derivatives(self, jet: Jet, everywhere: Floats, values: Floats) -> Jet:
        return dict(self.terms)

    def flux_errors(self, groups: Sequence[str]) -> NoReturn:
        raise ValueError("a nonlinear equation has no known flux")

    def errors(self) -> list[Floats]:
        method = restore_discretisation(self.method, has_levels=False)
        method = method.with_problem(
            method.problem, min(method.degree + 1 + (method.system.dim < 3), HIGHEST_DEGREE)
        )
        method.build_levels()
        newton = Newton(method, self, self.data)
        newton.start(method.unknowns(self.u), self.laplacian)
        with suppress(Failure):
            newton.run(_TIGHTEST**2)
        return [self.u - newton.solution().u]

    def state(self) -> dict[str, Any]:
        return vars(self) | {"kind": "newton"}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "NewtonEstimator":
        return cls(**{name: own for name, own in state.items() if name != "kind"})


def _norm(vector: Floats) -> float:
    largest = float(np.abs(vector).max()) or 1.0
    return largest * float(np.sqrt(np.sum((vector / largest) ** 2)))
