"""The linear system of the balances, and the levels on its two-point part that precondition it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from .. import _core
from .._base import Floats, Mask, Rows, place_of, to_scipy
from .._multigrid import (
    DefaultScheme,
    Iteration,
    Scheme,
    Singular,
    System,
    factorize,
)
from .cells import Cells

_PATIENCE = 5  # the cycles in which the two-point levels must gain a digit
_MOST_FACTORED = {2: 150_000, 3: 8000}  # unknowns, whose LU factors take about ten seconds


class TwoPointScheme(Scheme):
    """GCR on the full rows, with one V-cycle on the two-point matrix for each step.

    The levels are built on the cells alone. In the two-point scheme the sample of an interface's
    patch is just the value of the cell beyond it.

    Two-point fluxes are a poor guide across a strong flow or a strong grain. Then the levels are
    built on the full matrix, and if they stall too, a small system is factored.
    """

    advice = "The problem may be singular or indefinite, or too anisotropic for these nodes"

    def __init__(
        self,
        system: System,
        two_point: System,
        beyond: Rows,
        volumes: Floats | None,
        is_convective: bool,
    ) -> None:
        """``beyond`` has that cell's unknown, or -1. ``volumes`` border a singular system."""
        self.system, self._count, self._beyond = system, len(two_point.scales), beyond
        self._is_convective = is_convective
        column = None if volumes is None else volumes * two_point.scales
        self._levels = DefaultScheme(replace(two_point, symmetric=True), None, column)
        self.hierarchy, self.steps = self._levels.hierarchy, self._levels.steps
        if volumes is not None and column is not None:
            bordered = np.append(volumes, np.zeros(len(beyond))) * system.scales
            self.column = bordered / np.abs(column).max()

    def multiply(self, u: Floats) -> Floats:
        image = self.system.matrix.multiply(u)
        return image if self.column is None else image + u[: self._count].mean() * self.column

    def cycle(self, residual: Floats) -> Floats:
        in_cells, on_patches = np.split(residual / self.system.scales, [self._count])
        values = self._levels.cycle(in_cells * self._levels.system.scales)
        return np.append(values, on_patches + np.append(values, 0)[self._beyond])

    def run(self, iteration: Iteration) -> str | None:
        if not self._is_convective:
            iteration.accelerate(self.cycle, _PATIENCE)
        if iteration.finished:
            return None
        fallback = None if self._is_convective else "levels on the full matrix"
        if self._full_levels is not None:
            fallback = self._full_levels.run(iteration) or fallback
        if not iteration.finished and self._factors is not None:
            iteration.accelerate(self._factors, _PATIENCE)
            return "LU factors"
        return fallback

    @cached_property
    def _full_levels(self) -> DefaultScheme | None:
        try:
            return DefaultScheme(self.system, None, self.column)
        except ValueError:  # its coarsest level is singular
            return None

    @cached_property
    def _factors(self) -> Callable[[Floats], Floats] | None:
        if len(self.system.scales) > _MOST_FACTORED[self.system.dim] or self.column is not None:
            return None
        try:
            solve = factorize(to_scipy(self.system.matrix), is_on_line=False)
        except Singular:
            return None
        return lambda residual: solve(residual, False)

    def incompatibility(self, b: Floats, values: Floats) -> float:
        assert self.column is not None
        lost = values[: self._count].mean() * np.sum(self.column / self.system.scales)
        return float(min(abs(lost) / (np.abs(b / self.system.scales).sum() or 1.0), 1.0))


def is_floating(cells: Cells, two_point: _core.Csr, is_held: Mask) -> bool:
    """Return whether nothing fixes the level of the solution. Only a lone body may float."""
    count, bodies = connected_components(to_scipy(two_point), connection="strong")
    loose: Rows = np.flatnonzero(np.bincount(bodies, is_held) == 0)
    if len(loose) and count > 1:
        place = place_of(cells.centres[np.argmax(bodies == loose[-1])])
        raise ValueError(
            f"the part of the domain around {place} is cut off from the rest, and no condition "
            "fixes its level; solve each part by itself, or give this one a Dirichlet condition"
        )
    return bool(len(loose))
