"""The linear system of the balances, and the levels on its two-point part that precondition it."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from .._base import Floats, Indices, Mask, Rows, arrays_of, place_of, to_scipy
from .._multigrid import (
    DefaultScheme,
    Iteration,
    Scheme,
    Singular,
    System,
    factorize,
)
from .cells import Cells

_PATIENCE = 15  # the cycles in which the two-point levels must gain a digit
_MOST_FACTORED = {2: 150_000, 3: 20_000}  # unknowns, whose LU factors take about a gigabyte


class TwoPointScheme(Scheme):
    """GCR on the full rows, with one V-cycle on the two-point matrix for each step.

    In that matrix a patch is joined only to its cells, so the patches are eliminated exactly, and
    the levels are built on the cells alone.
    """

    advice = "The problem may be singular or indefinite, or too anisotropic for these nodes"

    def __init__(
        self, system: System, two_point: scipy.sparse.csr_array, cells: Cells, masses: Floats | None
    ) -> None:
        """``two_point`` is over the unknowns, unscaled. ``masses`` border a singular system."""
        self.system, count = system, int(np.searchsorted(system.unknowns, len(cells)))
        self._count, self._inverses = count, 1 / two_point.diagonal()[count:]
        self._to_cells = two_point[:count, count:] @ scipy.sparse.diags_array(self._inverses)
        self._to_patches = two_point[count:, :count]
        condensed = two_point[:count, :count] - self._to_cells @ self._to_patches
        rows = np.arange(count)
        inner = System.split(arrays_of(condensed), rows, rows, system.points[:count])
        column = None if masses is None else masses[:count] * inner.scales
        self._levels = DefaultScheme(replace(inner, symmetric=True), None, column)
        self.hierarchy, self.steps = self._levels.hierarchy, self._levels.steps
        if masses is not None and column is not None:
            self.column = masses * system.scales / np.abs(column).max()

    def multiply(self, u: Floats) -> Floats:
        image = self.system.matrix.multiply(u)
        return image if self.column is None else image + u[: self._count].mean() * self.column

    def cycle(self, residual: Floats) -> Floats:
        in_cells, on_patches = np.split(residual / self.system.scales, [self._count])
        condensed = (in_cells - self._to_cells @ on_patches) * self._levels.system.scales
        values = self._levels.cycle(condensed)
        return np.append(values, (on_patches - self._to_patches @ values) * self._inverses)

    def run(self, iteration: Iteration) -> str | None:
        iteration.accelerate(self.cycle, _PATIENCE)
        if iteration.finished:
            return None
        if self._factors is not None:
            iteration.accelerate(self._factors, _PATIENCE)
            return "LU factors"
        iteration.accelerate(self.cycle, 100)
        return None

    @cached_property
    def _factors(self):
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


def two_point_matrix(
    cells: Cells, fluxes: tuple[Floats, ...], diagonal: Floats, numbers: Indices
) -> scipy.sparse.csr_array:
    """Return the balances with constant polynomials, over the unknowns.

    ``fluxes`` are those of `_core.two_point_fluxes`. ``diagonal`` has the rest of each sample's own
    entry, and ``numbers`` its unknown, or -1 if its value is given.
    """
    faces, patches, face_drifts, patch_drifts = fluxes
    first, second = numbers[cells.face_cells].T
    inner, outer = numbers[cells.patch_cells], numbers[len(cells) :]
    rows = np.concatenate([first, second, inner, outer])
    columns = np.concatenate([second, first, outer, inner])
    values = np.concatenate(
        [
            faces + face_drifts.clip(min=0),
            faces - face_drifts.clip(max=0),
            patches + patch_drifts.clip(min=0),
            patches,
        ]
    )
    count, is_kept = numbers.max() + 1, (rows >= 0) & (columns >= 0)
    sums = np.bincount(numbers + 1, diagonal, count + 1) - np.bincount(rows + 1, values, count + 1)
    entries = values[is_kept], (rows[is_kept], columns[is_kept])
    return scipy.sparse.csr_array(entries, (count, count)) + scipy.sparse.diags_array(sums[1:])


def is_floating(cells: Cells, partners: Indices, is_held: Mask) -> bool:
    """Return whether nothing fixes the level of the solution. ``is_held`` is by cell.

    One body may float, but not one of several.
    """
    paired = np.flatnonzero(partners >= 0)
    links = np.hstack([cells.face_cells.T, cells.patch_cells[np.array([paired, partners[paired]])]])
    graph = scipy.sparse.csr_matrix(
        (np.ones(links.shape[1], dtype=bool), tuple(links)), (len(cells),) * 2
    )
    count, bodies = connected_components(graph, directed=False)
    loose: Rows = np.flatnonzero(np.bincount(bodies, is_held) == 0)
    if len(loose) and count > 1:
        place = place_of(cells.centres[np.argmax(bodies == loose[-1])])
        raise ValueError(
            f"the part of the domain around {place} is cut off from the rest, and no condition "
            "fixes its level; solve each part by itself, or give this one a Dirichlet condition"
        )
    return bool(len(loose))
