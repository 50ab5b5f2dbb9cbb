"""What a solution leaves over in the rows of a higher degree, on the same nodes and ghosts.

That is the source of its error: solving for it gives the error itself.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .. import _core
from .._base import Floats, Rows, to_scipy
from .._nodes import geometry_of
from .._operators import Stencil
from .assembly import StencilAssembly

_BATCH = 1 << 25  # entries of a matrix that are held at once
# These stencils are only applied, so they need not be stable: they are small, and shared.
_NODES_PER_TERM, _LEAST_PHS = 1.7, 7


class Defects:
    """``columns`` has some solutions and ``sources`` their right sides, each along a last axis."""

    def __init__(self, assembly: StencilAssembly, columns: Floats, sources: Floats) -> None:
        self._assembly, self._columns, self._sources = assembly, columns, sources
        self._stencil = finer_stencil(assembly)

    def of_all(self) -> Floats:
        """Return the defects by column; zero where there is no equation."""
        assembly, defects = self._assembly, np.zeros_like(self._columns)
        rows, count = np.flatnonzero(assembly.is_free), len(assembly.is_free)
        defects[rows] = self.of_pde(rows) + self._of_coefficients(rows)
        ghosts = np.arange(len(assembly.owners))
        defects[count:] = self._residuals(ghosts, assembly.condition_rows, self._sources[count:])
        return defects

    def of_pde(self, rows: Rows) -> Floats:
        return self._residuals(rows, self._assembly.pde_rows, self._sources[rows])

    def _residuals(
        self, rows: Rows, weights: Callable[[Rows, Stencil], _core.Csr], sources: Floats
    ) -> Floats:
        """Where the nodes do not allow the higher degree, the solver's own rows must do."""
        found, size = np.zeros_like(sources), _BATCH // self._stencil.size
        for some in (slice(start, start + size) for start in range(0, len(rows), size)):
            try:
                matrix = weights(rows[some], self._stencil)
            except _core.SingularStencil:
                matrix = weights(rows[some], self._assembly.cloud.stencil)
            is_sound = np.diff(matrix.offsets)[:, None] > 0
            found[some] = (to_scipy(matrix) @ self._columns - sources[some]) * is_sound
        return found

    def _of_coefficients(self, rows: Rows) -> Floats | float:
        """Return what comes of the error in the gradient of a varying `Diffusion`."""
        operator, cloud = self._assembly.operator, self._assembly.cloud
        varying = {sum(orders) for orders, value in operator.terms.items() if np.ndim(value)}
        if not {1, 2} <= varying or geometry_of(self._assembly.problem.nodes).dim < operator.dim:
            return 0.0
        count, targets = len(cloud.points), cloud.points[rows]
        tensors, own = operator.conductivities(np.arange(count)), cloud.gradient(targets)
        changes = np.zeros((len(rows), operator.dim))
        with suppress(_core.SingularStencil):
            finer = replace(cloud, stencil=self._stencil).gradient(targets)
            for axis, (low, high) in enumerate(zip(own, finer, strict=True)):
                changes += to_scipy(high) @ tensors[:, axis] - to_scipy(low) @ tensors[:, axis]
        gradients = [to_scipy(along) @ self._columns[:count] for along in own]
        return np.einsum(
            "n,nj,jnk->nk", operator.sign * operator.factors_at(rows), changes, gradients
        )


def finer_stencil(assembly: StencilAssembly) -> Stencil:
    own, (count, space) = assembly.cloud.stencil, assembly.cloud.points.shape
    dim, degree = geometry_of(assembly.problem.nodes).dim, own.raised(2).degree
    # On a line, a layer may have no more nodes than the solver's stencil. On a surface it is odd.
    size = own.nodes(1) if dim == 1 else int(_NODES_PER_TERM * math.comb(degree + dim, dim))
    size = min(size | (dim < space), count)
    while math.comb(degree + dim, dim) > size:
        degree -= 1
    phs = min(max(_LEAST_PHS, own.phs + 2), 2 * degree + 1)
    return Stencil(degree, size, phs) if dim == 1 else Stencil.shared(degree, size, phs, dim)
