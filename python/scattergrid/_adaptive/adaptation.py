"""The loop of an adaptive solve: generate nodes, solve, estimate, and choose the next spacing."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .._base import Floats, as_integer, as_number, place_of
from .._geometry import Shape
from .._multigrid import ConvergenceError, Result
from .._nodes import (
    GradedSpacing,
    Grading,
    Nodes,
    TooCoarse,
    TooFine,
    generate_resolving_nodes,
    require_shape,
)
from .._operators import Operator
from .probes import missed_features
from .refinement import Refinement
from .rounds import Round

#: From generated nodes and a degree to the nodes to solve on, their conditions, and ``g``.
Pose = Callable[[Nodes, int], tuple[Nodes, Any, Any]]

_FIRST_NODES = {2: 1000, 3: 3000}  # in the bounding box, at degree 4
_AIM = 0.4  # of the accuracy, for each part of the error
_MOST_SPENT = 2.3  # the nodes of all earlier rounds, over those of the next
_MOST_GROWTH = 12.0  # of the nodes, in one round
_MOST_ROUNDS = 30
_MOST_STALLED = 20_000  # nodes, beyond which more of them are no cure for a solve that stalls
_FINEST = 3e-8  # of the shape's size, which is about how well its corners are found

# By dimension.
_DEGREE_STEPS = {2: [5e-4, 2e-5], 3: [5e-5]}  # accuracies below which the degree is two more
_FAR = {2: 30, 3: 100}  # times the accuracy; a smooth error beyond that is worth two more too
_SLOPE = {2: 0.66, 3: 0.9}  # over degree + 2; steeper grading would cost stencils their degree


class _Best(NamedTuple):
    rank: tuple[bool, float]  #: whether there is an objection, and the error
    result: Result
    objection: str | None


class Adaptation:
    def __init__(
        self,
        shape: Shape,
        operator: Operator | None,
        pose: Pose,
        f: Any,
        accuracy: float,
        regions: Mapping[str, Shape] | None = None,
        max_nodes: int = 1_000_000,
        degree: int | None = None,
        seed: int = 0,
    ) -> None:
        self._shape, self._operator, self._pose, self._f = require_shape(shape), operator, pose, f
        self._accuracy = as_number(accuracy, "accuracy", above=0)
        if self._accuracy >= 1:
            raise ValueError(
                f"accuracy is the largest error over the range of u, such as 1e-4, not {accuracy}"
            )
        self._regions, self._seed, self._spent = regions, seed, 0
        self._margin = 1.2  # the factor by which estimates are taken to be too low
        self._max_nodes = as_integer(max_nodes, "max_nodes", 1, 2**31 - 2)
        bounds = shape._bounds
        sides, self._dim = bounds.high - bounds.low, len(bounds.low)
        if degree is None:
            steps = _DEGREE_STEPS[self._dim]
            self._degree = 4 + 2 * sum(self._accuracy < step for step in steps)
            self._highest = 4 + 2 * len(steps)
        else:
            self._degree = self._highest = as_integer(degree, "degree", 2, 12)
        self._finest = max(_FINEST * bounds.extent, 1e5 * bounds.rounding)
        cell = np.prod(sides / bounds.extent) / (_FIRST_NODES[self._dim] * self._degree / 4)
        self._first = float(min(bounds.extent * cell ** (1 / self._dim), sides.min() / 4))

    def run(self, report: Callable[[Round], None] = lambda _: None) -> Round:
        """Return the first round that is accurate enough. ``report`` is told of each."""
        found, guess, is_capped, best = self._first_nodes(), None, False, None
        for number in range(1, _MOST_ROUNDS + 1):
            last = self._solve(*found, guess)
            report(last)
            is_accurate = (
                self._margin * (1 + (number == 1)) * last.error <= self._accuracy
                and last.objection is None
            )
            details = self._details(last, probe=is_accurate or number == 1)
            if is_accurate and not len(details[0]):
                return last
            stop = self._dead_end(last, is_capped, np.inf if best is None else best.rank[1])
            own = _Best((last.objection is not None, last.error), last.result, last.objection)
            best = own if best is None or own.rank < best.rank else best
            if stop or number == _MOST_ROUNDS:
                break
            spacing, is_capped = self._next_spacing(last, *details)
            found, guess = self._generate(spacing), last.result
            del last  # and its levels
        assert best is not None
        self._give_up(stop or f"in {_MOST_ROUNDS} rounds", best)

    def _first_nodes(self) -> tuple[Nodes, Floats]:
        """A shape may fill little of its box, and a region may be small."""
        enough = min(_FIRST_NODES[self._dim] / 8, self._max_nodes / 64)
        spacing = self._first
        for _ in range(8 // self._dim):
            with suppress(TooCoarse):
                nodes, values = self._generate(partial(_times, spacing, _ones))
                if (~nodes.boundary).sum() > enough:
                    return nodes, values
            spacing /= 2
        return self._generate(partial(_times, spacing, _ones))

    def _generate(self, spacing: Callable[[Floats], Floats]) -> tuple[Nodes, Floats]:
        """Return nodes and their spacing, which is widened if they would be too many."""
        options: dict[str, Any] = {"regions": self._regions, "max_nodes": self._max_nodes}
        for factor in 1.25 ** (np.arange(30) / self._dim):
            widened = partial(_times, factor, spacing)
            try:
                nodes = generate_resolving_nodes(self._shape, widened, self._seed, **options)
            except TooFine:
                continue
            return nodes, widened(nodes.points)
        raise ValueError(f"max_nodes={self._max_nodes:,} is too few to fill {self._shape!r}")

    def _solve(self, nodes: Nodes, spacing: Floats, last: Result | None) -> Round:
        nodes, conditions, self._g = self._pose(nodes, self._degree)
        self._spent += len(nodes)
        posed = self._operator, conditions, (self._f, self._g)
        new = Round.solve(nodes, spacing, *posed, self._degree, self._accuracy, last)
        is_near = last is not None and last.converged and new.error < 30 * self._accuracy
        if last is not None and is_near:  # an estimate that was too low once is likely to be again
            self._margin = max(self._margin, new.shortfall_of(last))
        return new

    def _details(self, last: Round, probe: bool) -> tuple[Floats, Floats]:
        """Return points where the shape or the data need finer nodes, and the spacing there."""
        extent, accuracy = self._shape._bounds.extent, self._accuracy
        finest = max(np.sqrt(accuracy) / 10 * extent, self._finest)
        found = [last.coarse_details(accuracy / 10 * extent, finest)]
        if probe:
            posed = last.result.nodes, last.spacing, self._f, self._g
            found.append(missed_features(self._shape, *posed, accuracy))
        points, spacings = zip(*found, strict=True)
        return np.vstack(points), np.concatenate(spacings)

    def _next_spacing(
        self, last: Round, places: Floats, needed: Floats
    ) -> tuple[GradedSpacing, bool]:
        """Return the spacing for the next round, and whether ``max_nodes`` has limited it."""
        points, spacing, count = last.result.nodes.points, last.spacing, len(last.spacing)
        tolerance = self._accuracy * last.span
        refinement = None
        if not last.has_stalled:
            refinement = Refinement(points, spacing, last.attribution(), self._spent > count)
            if refinement.by_smooth > _FAR[self._dim] * tolerance and last.objection is None:
                self._degree = min(self._degree + 2, self._highest)
        everywhere = np.vstack([points, places])
        slope = min(_SLOPE[self._dim] / (self._degree + 2), 0.2)
        grading = Grading(everywhere, slope)

        def spacing_for(factors: Floats) -> Floats:
            wanted = np.append(factors * spacing, needed)
            return grading(wanted.clip(self._finest, 1.5 * self._first))

        def graded(factors: Floats) -> Floats:
            return spacing_for(factors)[:count] / spacing

        if refinement is None:
            values = spacing_for(np.full(count, 0.5))
            return GradedSpacing(everywhere, values, slope), count << self._dim > self._max_nodes
        most = min(_MOST_GROWTH * count, 0.9 * self._max_nodes)
        least = min(self._spent / _MOST_SPENT, most / 1.3)
        goal, low, high = _AIM * tolerance / self._margin, 0.0, np.inf
        for _ in range(12):
            values = spacing_for(refinement.factors(goal, self._degree, graded))
            expected = _count(values[:count] / spacing, slope, self._dim)
            if least <= expected <= most:
                break
            low, high, least = (goal, high, most / 1.3) if expected > most else (low, goal, least)
            goal = np.clip(np.sqrt(low * high) if low else 0, goal / 4, goal * 8)
        is_capped = (low > 0 and expected > 0.6 * self._max_nodes) or count > 0.7 * self._max_nodes
        return GradedSpacing(everywhere, values, slope), is_capped

    def _dead_end(self, last: Round, is_capped: bool, best_before: float) -> str | None:
        """Return why no further round would help, if so."""
        u = last.result.u
        if last.has_stalled and len(u) > _MOST_STALLED:
            return f"because on {len(u):,} nodes {last.objection}"
        if is_capped:
            return f"within max_nodes={self._max_nodes:,}"
        if last.has_stalled:
            return None
        if (is_finest := last.spacing < 10 * self._finest).any():
            found = last.attribution()
            made = found.made * is_finest
            if (
                last.spacing[made.argmax()] < 3 * self._finest
                and np.abs(found.error_from(is_finest)).max() > self._accuracy * last.span
            ):
                return (
                    "because the solution is too singular at "
                    f"{place_of(last.result.nodes.points[made.argmax()])}, where the spacing is "
                    "as fine as double precision allows"
                )
        noise = 100 * np.finfo(float).eps * np.abs(u).max() * len(u) ** (2 / self._dim)
        if best_before / 2 < last.error < noise / last.span:
            return "because of rounding in double precision"
        return None

    def _give_up(self, why: str, best: _Best) -> NoReturn:
        found = f"its error is estimated at {best.rank[1]:.1e} of the range of u"
        if best.rank[1] <= self._accuracy:
            found += ", which leaves too little margin, or misses details of the shape or the data"
        raise ConvergenceError(
            f"an accuracy of {self._accuracy:g} cannot be reached {why}. The best result has "
            f"{len(best.result.u):,} nodes, and {best.objection or found}",
            replace(best.result, converged=False),
        )


def _times(factor: float, spacing: Callable[[Floats], Floats], points: Floats) -> Floats:
    return factor * spacing(points)


def _ones(points: Floats) -> Floats:
    return np.ones(len(points))


def _count(factors: Floats, slope: float, dim: int) -> float:
    """Return about how many nodes there will be. A very fine one is the tip of a cone of them."""
    blunt = np.maximum(factors, slope)
    return float(np.sum(blunt**-dim * (1 + 2**dim * np.log(blunt / factors))))
