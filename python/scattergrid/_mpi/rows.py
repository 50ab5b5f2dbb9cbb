"""A rank's rows of a distributed matrix in the core's form, and the Galerkin product from them.

PETSc's own products and its extraction of overlapping blocks take about three times as long.
"""

from typing import Any

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, Indices, Rows, from_scipy, to_scipy
from .exchange import Comm, Route, together


class Columns:
    """Numbers a rank's own columns from 0, and then its *ghosts*: the others that it ``uses``."""

    def __init__(self, comm: Comm, count: int, uses: Rows) -> None:
        self._comm, self.count = comm, count
        self._ends = np.cumsum(comm.allgather(count))
        self.first, self.total = int(self._ends[comm.rank]) - count, int(self._ends[-1])
        self.ghosts = np.unique(uses[self._is_foreign(uses)]).astype(np.int64)
        self.width = count + len(self.ghosts)
        self.earlier = int(np.searchsorted(self.ghosts, self.first))  #: ghosts before the own

    def _is_foreign(self, columns: Rows) -> Any:
        return (columns < self.first) | (columns >= self.first + self.count)

    def local(self, columns: Rows) -> Indices:
        """Return the local numbers of some columns, with -1 for those that have none."""
        local, foreign = columns - self.first, np.flatnonzero(self._is_foreign(columns))
        places = np.searchsorted(self.ghosts, columns[foreign])
        is_ghost = np.append(self.ghosts, -1)[places] == columns[foreign]
        local[foreign] = np.where(is_ghost, self.count + places, -1)
        return local.astype(np.int32, copy=False)

    def owners(self, columns: Rows) -> Rows:
        return np.searchsorted(self._ends, columns, side="right")

    def fetch(self, offsets: Rows, columns: Rows, values: Floats) -> tuple[Rows, Rows, Floats]:
        """Return the ghosts' rows of a matrix, given the arrays of each rank's own."""
        comm, ghosts = self._comm, self.ghosts
        ask = Route(comm, np.arange(len(ghosts)), self.owners(ghosts))
        wanted = ask.forward(ghosts) - self.first
        askers = ask.forward(np.full(len(ghosts), comm.rank))
        lengths = (offsets[wanted + 1] - offsets[wanted]).astype(np.int64)
        shifts = np.repeat(offsets[wanted + 1] - np.cumsum(lengths), lengths)
        answer = Route(comm, np.arange(len(shifts)) + shifts, np.repeat(askers, lengths))
        ends = np.cumsum(ask.backward(lengths))
        return np.append(0, ends), answer.forward(columns), answer.forward(values)


class LocalRows:
    """A rank's rows of a square PETSc matrix."""

    def __init__(self, comm: Comm, matrix: Any) -> None:
        self._comm = comm
        offsets, columns, values = matrix.getValuesCSR()
        self.columns = own = Columns(comm, len(offsets) - 1, columns)
        self._ghost_rows = own.fetch(offsets, columns, values)
        with together(comm):
            self.matrix = _core.Csr(((own.count, own.width), offsets, own.local(columns), values))

    def overlapping_block(self) -> _core.Csr:
        """Return the square matrix on the own unknowns and the ghosts, in their global order."""
        own, (offsets, columns, values) = self.columns, self._ghost_rows
        local = own.local(columns)
        kept = np.flatnonzero(local >= 0)
        arrays = values[kept], local[kept], np.searchsorted(kept, offsets)
        ghosts = scipy.sparse.csr_array(arrays, (len(own.ghosts), own.width))
        before, after = from_scipy(ghosts[: own.earlier]), from_scipy(ghosts[own.earlier :])
        block = _core.stack_rows([before, self.matrix, after])
        places = np.arange(own.width, dtype=np.int32)
        places[: own.earlier + own.count] = np.roll(places[: own.earlier + own.count], -own.earlier)
        block.renumber_columns(places, own.width)
        return block

    def galerkin_product(self, interpolation: Any, weights: Floats, count: int) -> Any:
        """Return this rank's ``count`` rows of ``P^T diag(weights) A P``, given its rows of P."""
        comm, p = self._comm, interpolation
        offsets, columns, values = self.columns.fetch(p.indptr, p.indices.astype(np.int64), p.data)
        coarse = Columns(comm, count, np.append(p.indices, columns))
        with together(comm):
            own, ghosts = (
                _core.Csr(((len(starts) - 1, coarse.width), starts, coarse.local(places), entries))
                for starts, places, entries in (
                    (p.indptr, p.indices, p.data),
                    (offsets, columns, values),
                )
            )
            part = to_scipy(
                _core.galerkin_product(
                    own.transpose_scaled(weights, 0), self.matrix, _core.stack_rows([own, ghosts])
                )
            )
        return _summed(comm, part, coarse)


def _summed(comm: Comm, part: Any, columns: Columns) -> Any:
    """Return the own rows of the sum of all ranks' parts, whose rows and columns are local."""
    numbers = np.append(columns.first + np.arange(columns.count), columns.ghosts)
    end, shape = part.indptr[columns.count], (columns.count, columns.total)
    places = numbers[part.indices]
    own = scipy.sparse.csr_array(
        (part.data[:end], places[:end], part.indptr[: shape[0] + 1]), shape
    )
    own.sort_indices()
    rows = np.repeat(columns.ghosts, np.diff(part.indptr[columns.count :]))
    route = Route(comm, np.arange(len(rows)), columns.owners(rows))
    at = route.forward(rows) - columns.first, route.forward(places[end:])
    return own + scipy.sparse.csr_array((route.forward(part.data[end:]), at), shape)
