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


def annihilates_constants(matrix: _core.Csr) -> bool:
    """For a matrix whose rows have absolute sums of 1."""
    sums = matrix.multiply(np.ones(matrix.shape[1]))
    return len(sums) > 0 and bool(np.abs(sums).max() < 1e-13)


class BorderedLevel(CoarsestLevel):
    """The coarsest level of such a system, with ``c`` as an extra column."""

    def __init__(self, points: Floats, matrix: _core.Csr, column: Floats) -> None:
        inner = to_scipy(matrix)
        size = np.abs(inner.data).max() / np.abs(column).max()
        ones = np.full((1, len(column)), np.abs(inner.data).max())
        bordered = scipy.sparse.bmat([[inner, size * column[:, None]], [ones, None]], format="csr")
        super().__init__(points, from_scipy(bordered))
        self.matrix = matrix
        self._size = size

    def solve(self, f: Floats, transposed: bool = False) -> Floats:
        return super().solve(np.append(f, 0.0), transposed)[:-1]

    def incompatibility(self, f: Floats) -> float:
        return float(self._size * super().solve(np.append(f, 0.0))[-1])


def restrict(levels: Sequence[Level], vector: Floats) -> Floats:
    for level in levels:
        vector = level.restriction.multiply(vector)
    return vector


def floating_cycle(hierarchy: Hierarchy, column: Floats, f: Floats) -> Floats:
    """Apply one V-cycle for ``A + c mean``."""
    assert isinstance(hierarchy.coarsest, BorderedLevel)
    shift = hierarchy.coarsest.incompatibility(restrict(hierarchy.levels, f))
    u = hierarchy.cycle(f - shift * column)
    return u + (shift - u.mean())
