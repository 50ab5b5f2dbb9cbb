"""Repeat a cycle until the residual is small: on its own, or inside GCR."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, as_integer, as_number
from .cycle import Cycle

_LONG_ROWS = 8  # times the rounding of a usual row, in those of a displacement


@dataclass(frozen=True)
class Stopping:
    """When a solve ends, and whom it tells of its progress."""

    tol: float
    max_cycles: int
    callback: Callable[[int, float], Any] | None

    def __post_init__(self) -> None:
        if as_number(self.tol, "tol") < 0:
            raise ValueError(f"tol must not be negative, but is {self.tol}")
        as_integer(self.max_cycles, "max_cycles", 1)
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be a function, not {type(self.callback).__name__}")


@dataclass(frozen=True)
class Outcome:
    """How a solve ended. `Result` documents the fields."""

    converged: bool
    cycles: int
    residuals: Floats
    at_rounding_floor: bool = False
    fallback: str | None = None
    incompatibility: float = 0.0

    def failure(self, stopping: Stopping, advice: str) -> str | None:
        """Return what to tell the user, unless it converged."""
        if self.converged:
            return None
        first, last = self.residuals[[0, -1]]
        state = (
            f"the relative residual is {last:.1e} after {self.cycles} cycles, not {stopping.tol:g}"
        )
        if not last <= first:
            return f"the solve diverged: {state}. {advice}"
        if self.cycles >= stopping.max_cycles:
            return f"the solve did not converge: {state}. Raise max_cycles"
        return f"the solve stalled: {state}. {advice}"


def has_stalled(residuals: list[float], patience: int) -> bool:
    """Return whether the last ``patience`` cycles gained less than a digit."""
    return len(residuals) > patience and not residuals[-1] < 0.1 * residuals[-1 - patience]


def _norm(vector: Floats) -> float:
    return math.sqrt(_core.dots([vector], vector)[0])


class Iteration:
    """The state of one solve of ``A u = b``, for a matrix whose rows have absolute sums of 1."""

    def __init__(
        self,
        multiply: Cycle,
        b: Floats,
        guess: Floats | None,
        stopping: Stopping,
        growth: float,
        bends: bool = False,
    ) -> None:
        """``growth`` is how far u may plausibly exceed b. If it ``bends``, that is squared."""
        self._growth, self._bends = growth ** (1 + bends), bends
        largest = float(np.abs(b).max(initial=0.0))
        if not largest < math.inf:
            raise ValueError("the right side overflows once it is scaled; use smaller units")
        # A power of two changes no digit, and keeps the squares in the norms in range.
        self._unit = math.ldexp(1.0, math.frexp(largest)[1] - 1)
        self._multiply = multiply
        self._stopping = stopping
        self._b = b / self._unit
        self._b_norm = _norm(self._b) or 1.0
        self._u, self._r = np.zeros(len(b)), self._b.copy()
        self._floor = 0.0
        self.residuals = [_norm(self._r) / self._b_norm]
        if guess is not None and largest > 0:
            self._u = guess / self._unit
            self._recompute_residual()

    @property
    def u(self) -> Floats:
        return self._u * self._unit

    @property
    def cycles(self) -> int:
        return len(self.residuals) - 1

    @property
    def converged(self) -> bool:
        return self.residuals[-1] <= max(self._stopping.tol, self._floor)

    @property
    def at_rounding_floor(self) -> bool:
        return self.converged and self.residuals[-1] > self._stopping.tol

    @property
    def finished(self) -> bool:
        return self.converged or self.cycles >= self._stopping.max_cycles

    def repeat(self, cycle: Cycle) -> None:
        """Apply bare cycles, the paper's Algorithm 2, until they converge or clearly diverge."""
        while not self.finished and self.residuals[-1] < 1e8 * min(self.residuals):
            self._u += cycle(self._r)
            self.residuals.append(math.nan)
            self._recompute_residual()
            self._report()

    def accelerate(self, cycle: Cycle, patience: int) -> None:
        """Run GCR until it converges, or gains less than a digit in ``patience`` cycles."""
        start = self.cycles

        def stalled() -> bool:
            return has_stalled(self.residuals[start:], patience)

        while not self.finished and not stalled() and self._gcr(cycle, stalled):
            pass

    def _gcr(self, cycle: Cycle, stalled: Callable[[], bool]) -> bool:
        """Run to the next restart, and return whether that did any good.

        The images ``A z`` of the corrections are made orthogonal, and each is taken out of the
        residual. That is the generalised conjugate residual method, GCR.
        """
        corrections: list[Floats] = []
        images: list[Floats] = []
        squares, steps = np.zeros(_core.RESTART), np.zeros(_core.RESTART)
        triangle = np.eye(_core.RESTART)
        start, before, source = self.residuals[-1], self._u, self._r
        aim = self._stopping.tol
        for k in range(_core.RESTART):
            correction = cycle(source)
            image = self._multiply(correction)
            for _ in range(2):  # the second pass is needed only after heavy cancellation
                shares = _core.dots(images, image) / squares[:k]
                _core.add_combination(images, -shares, image)
                triangle[:k, k] += shares
                squares[k], overlap = _core.dots([image, self._r], image)
                if not squares[k] < 1e-2 * float(np.sum(shares**2 * squares[:k])):
                    break
            if not 0 < squares[k] < 1e100:
                self.residuals.append(self.residuals[-1])
                break
            if k == 0:
                floor = 0.25 * self._floor_at(before + correction)
                aim = max(aim, floor if self._bends else min(floor, 1e-12))
            corrections.append(correction)
            images.append(image)
            steps[k] = overlap / squares[k]
            _core.add_combination([image], -steps[k : k + 1], self._r)
            self.residuals.append(_norm(self._r) / self._b_norm)
            self._report()
            if self.residuals[-1] <= aim or self.finished or stalled():
                break
            # A residual that has hardly moved would give nearly the same correction again.
            moved = self.residuals[-1] < 0.9 * self.residuals[-2]
            source = self._r if moved else image / math.sqrt(squares[k])

        count = len(corrections)
        del images  # before further vectors are made, which would raise the peak of memory
        for k in reversed(range(count)):
            steps[:k] -= steps[k] * triangle[:k, k]
        self._u = before.copy()
        _core.add_combination(corrections, steps[:count], self._u)
        del corrections
        self._recompute_residual()
        if self.residuals[-1] < start:
            return True
        self._u = before
        self._recompute_residual()
        return False

    def _floor_at(self, u: Floats) -> float:
        size = _norm(u) / self._b_norm * (_LONG_ROWS if self._bends else 1)
        return _core.rounding_floor(size, self._growth)

    def _recompute_residual(self) -> None:
        self._r = self._b - self._multiply(self._u)
        self.residuals[-1] = _norm(self._r) / self._b_norm
        self._floor = self._floor_at(self._u)

    def _report(self) -> None:
        if self._stopping.callback is not None:
            self._stopping.callback(self.cycles, self.residuals[-1])
