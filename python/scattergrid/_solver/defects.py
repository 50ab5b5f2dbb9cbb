"""What a solution leaves over in equations of a higher degree, on the same nodes and ghosts.

That is the source of its error: solving for it gives the error itself.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, to_scipy
from .._multigrid import System
from .._operators import Stencil, partial
from .layout import Layout
from .problem import Problem

_BATCH = 1 << 25  # entries of a matrix that are held at once


class Defects:
    """All arrays end in an axis for the right sides.

    ``columns`` is the solution by the layout's columns, ``f`` is by node, and ``g`` by slot.
    """

    def __init__(
        self, problem: Problem, layout: Layout, columns: Floats, f: Floats, g: Floats
    ) -> None:
        self._problem, self._columns, self._f, self._g = problem, columns, f, g
        self._layout, self._ladder = layout, _finer_stencils(problem)
        self._sides = np.column_stack(
            [self._layout.data(f[..., k], g[..., k])[0] for k in range(f.shape[-1])]
        )

    def of_all(self) -> Floats:
        """Return the defects by column; zero where there is no equation."""
        problem, layout = self._problem, self._layout
        defects, ghosts = np.zeros_like(self._columns), np.arange(len(layout.ghosted))
        rows = layout.stencil_rows()
        defects[rows] = self.of_stencils(rows) + self._of_coefficients(rows)
        columns = len(problem.nodes) + ghosts
        defects[columns] = self._left(ghosts, layout.condition_rows, self._sides[columns])

        u, g = self._columns[: len(problem.nodes)], self._g.reshape(-1, self._g.shape[-1])
        others = layout.other_defects(u, self._f, g, self._ladder[0])
        for equations, left in zip(layout.others, others, strict=True):
            defects[equations.nodes] = left
        return defects

    def residuals(self, system: System) -> Floats:
        """Return what the iteration has left in the solver's own, scaled equations."""
        inner = to_scipy(system.matrix) @ self._columns[system.unknowns]
        given = to_scipy(system.coupling) @ self._columns
        return inner + given - system.scales[:, None] * self._sides[system.unknowns]

    def of_stencils(self, rows: Rows) -> Floats:
        def weights(some: Rows, stencil: Stencil) -> _core.Csr:
            return self._layout.weights(some, self._problem.terms_at(some), stencil=stencil)

        return self._left(rows, weights, self._sides[rows])

    def of_creases(self) -> Floats:
        """Return the errors of interpolation at the nodes on creases."""
        rows = self._layout.creases

        def weights(some: Rows, stencil: Stencil) -> _core.Csr:
            return self._layout.weights(some, {partial(): 1.0}, stencil=stencil)

        return -self._left(rows, weights, self._columns[rows])

    def _left(
        self, rows: Rows, weights: Callable[[Rows, Stencil], _core.Csr], sides: Floats
    ) -> Floats:
        """Return the residuals of the rows, each with the best stencil that its nodes allow."""
        left, places = np.zeros_like(sides), np.arange(len(rows))
        for stencil in self._ladder:
            failed, size = [places[:0]], _BATCH // stencil.size
            for some in (places[start : start + size] for start in range(0, len(places), size)):
                is_sound: Mask = np.zeros(len(some), dtype=bool)
                with suppress(ValueError):  # nodes that are too close or too flat for this degree
                    matrix = weights(rows[some], stencil)
                    is_sound = np.diff(matrix.offsets) > 0
                    left[some] = (to_scipy(matrix) @ self._columns - sides[some]) * is_sound[
                        :, None
                    ]
                failed.append(some[~is_sound])
            places = np.concatenate(failed)
        return left

    def _of_coefficients(self, rows: Rows) -> Floats | float:
        """Return what comes of the error in the gradient of a varying `Diffusion`."""
        problem, walls = self._problem, self._problem.nodes._walls()
        points, varying = (
            problem.nodes.points,
            [sum(orders) for orders, value in problem.terms.items() if np.ndim(value)],
        )
        if problem.is_exact or problem.nodes._dim < points.shape[1]:
            return 0.0
        if 1 not in varying or 2 not in varying or len(rows) == 0:
            return 0.0
        at = points, points[rows], walls, rows
        tensors, own = problem.conductivities(np.arange(len(points))), problem.stencil.gradient(*at)
        changes = np.zeros((len(rows), points.shape[1]))
        for axis, (low, high) in enumerate(zip(own, self._ladder[0].gradient(*at), strict=True)):
            changes += to_scipy(high) @ tensors[:, axis] - to_scipy(low) @ tensors[:, axis]
        slopes = [to_scipy(along) @ self._columns[: len(points)] for along in own]
        return np.einsum("n,nj,jnk->nk", problem.sign * problem.factors_at(rows), changes, slopes)


def _finer_stencils(problem: Problem) -> list[Stencil]:
    """Return stencils to try in turn. They are only applied, so need not be stable, or large."""
    own, (count, dim) = problem.stencil, (len(problem.nodes), problem.nodes._dim)
    ladder = []
    for degree in (own.raised(2).degree, own.raised(1).degree, own.degree):
        # On a line, a layer may have no more nodes than the solver's stencil.
        size = own.nodes(1) if dim == 1 else 17 * math.comb(degree + dim, dim) // 10
        phs = min(max(7, own.phs + 2), 2 * degree + 1)
        ladder.append(
            Stencil(
                degree,
                min(size | (dim < problem.nodes.points.shape[1]), count, 1000),
                phs,
                sharing=1 if dim == 1 else 8,
            )
        )
    return ladder
