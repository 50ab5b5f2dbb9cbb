"""Exact solves, for the coarsest level and for a line."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg.lapack
import scipy.sparse.csgraph
import scipy.sparse.linalg

from .. import _core
from .._base import Floats, from_scipy, to_scipy

ExactSolve: TypeAlias = Callable[[Floats, bool], Floats]  #: of the matrix, or of its transpose

_WIDEST_BAND = 4  # times the longest row


class Singular(Exception):
    """The coarsest matrix has no LU factors."""


def factorize(matrix: Any, is_on_line: bool) -> ExactSolve:
    if not np.isfinite(matrix.data).all():
        raise Singular
    if matrix.shape[0] == 0:
        return lambda f, _: f.copy()
    if is_on_line:
        entries, widest = matrix.tocoo(), _WIDEST_BAND * np.diff(matrix.indptr).max()
        places = np.arange(matrix.shape[0], dtype=np.int32)
        if np.abs(entries.row - entries.col).max(initial=0) > widest:  # as on a ring
            places[scipy.sparse.csgraph.reverse_cuthill_mckee(matrix)] = places.copy()
        if np.abs(places[entries.row] - places[entries.col]).max(initial=0) <= widest:
            return _BandedFactors(entries, places).solve
    return _SparseFactors(matrix).solve


class _BandedFactors:
    def __init__(self, entries: Any, places: Any) -> None:
        rows, columns, self._places = places[entries.row], places[entries.col], places
        self._band = band = int(np.abs(rows - columns).max(initial=0))
        height = 3 * band + 1  # LAPACK's layout has room for what pivoting fills in
        cells = columns * np.int64(height) + (2 * band + rows - columns)
        packed = np.bincount(cells, entries.data, height * len(places)).reshape(-1, height).T
        self._lu, self._pivots, info = scipy.linalg.lapack.dgbtrf(
            packed, band, band, overwrite_ab=True
        )
        if info:
            raise Singular

    def solve(self, f: Floats, transposed: bool) -> Floats:
        side = np.empty(len(f))
        side[self._places] = f
        # The wrapper shifts the pivots in place while it runs, and threads may share these.
        arguments = self._lu, self._band, self._band, side, self._pivots.copy()
        return scipy.linalg.lapack.dgbtrs(*arguments, trans=int(transposed))[0][self._places]


class _SparseFactors:
    """SuperLU's own object leaks if another thread drops it, so only copies of it are kept."""

    def __init__(self, matrix: Any) -> None:
        try:
            factors = scipy.sparse.linalg.splu(matrix.tocsc())
        except RuntimeError:
            raise Singular from None
        self._rows, self._columns = factors.perm_r.copy(), factors.perm_c.copy()
        self._lower, self._upper = from_scipy(factors.L), from_scipy(factors.U.tocsr()[::-1, ::-1])

    @cached_property
    def _transposes(self) -> tuple[_core.Csr, _core.Csr]:
        first, second = (to_scipy(own).T.tocsr()[::-1, ::-1] for own in (self._upper, self._lower))
        return from_scipy(first), from_scipy(second)

    def solve(self, f: Floats, transposed: bool) -> Floats:
        """With the upper factor reversed, each of the two is solved by one sweep forwards."""
        before, after = (self._columns, self._rows) if transposed else (self._rows, self._columns)
        x = np.empty(len(f))
        x[before] = f
        for triangle in self._transposes if transposed else (self._lower, self._upper):
            _core.gauss_seidel(triangle, x, solved := np.zeros(len(f)))
            x = solved[::-1]
        return x[after]
