"""Systems that fix their solution only up to a constant, as with Neumann conditions alone.

``A u + s c = b`` is solved for a zero-mean ``u`` and the number ``s``, which takes up whatever part
of ``b`` is incompatible. The iteration carries ``s`` as the mean of its vector, so that its matrix
is ``A + c mean``. No node is singled out.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, from_scipy, to_scipy
from .cycle import CoarsestLevel, Hierarchy, Level
from .factors import Singular


class BorderedLevel(CoarsestLevel):
    """The coarsest level of such a system, with ``c`` as an extra column.

    Doubling one diagonal entry makes the matrix regular, and keeps its band. A right side in the
    range of ``A`` then leaves that node's value zero, which tells how much ``c`` must take up.
    """

    def __init__(self, points: Floats, matrix: _core.Csr, column: Floats) -> None:
        inner = to_scipy(matrix)
        self._pin = pin = int(np.abs(inner.diagonal() * column).argmax())
        extra = scipy.sparse.csr_array(([inner.diagonal()[pin]], ([pin], [pin])), inner.shape)
        super().__init__(points, from_scipy(inner + extra))
        self.matrix = matrix
        self._response = super().solve(column)
        if not abs(self._response[pin]) > 0:
            raise Singular

    def solve(self, f: Floats, transposed: bool = False) -> Floats:
        if transposed:
            f = f - f.mean()
            f[self._pin] -= self._response @ f / self._response[self._pin]
            return super().solve(f, transposed)
        u = super().solve(f)
        u -= u[self._pin] / self._response[self._pin] * self._response
        return u - u.mean()

    def incompatibility(self, f: Floats) -> float:
        return float(super().solve(f)[self._pin] / self._response[self._pin])


def coarsest_level(
    levels: Sequence[Level], points: Floats, matrix: _core.Csr, column: Floats | None
) -> CoarsestLevel:
    """Return the level below ``levels``, bordered if the finest has a ``column``."""
    if column is None:
        return CoarsestLevel(points, matrix)
    return BorderedLevel(points, matrix, restrict(levels, column))


def restrict(levels: Sequence[Level], vector: Floats) -> Floats:
    for level in levels:
        vector = level.restriction.multiply(vector)
    return vector


def bordered_cycle(hierarchy: Hierarchy, column: Floats, f: Floats) -> Floats:
    """Apply one V-cycle for ``A + c mean``."""
    assert isinstance(hierarchy.coarsest, BorderedLevel)
    shift = hierarchy.coarsest.incompatibility(restrict(hierarchy.levels, f))
    u = hierarchy.cycle(f - shift * column)
    return u + (shift - u.mean())
