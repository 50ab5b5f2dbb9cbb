"""Number the unknowns across all ranks, and join the rows that each owns into one matrix."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse
from scipy.spatial import cKDTree

from .. import _core
from .._base import Rows, to_scipy
from .._discretisation import Discretisation
from .._multigrid import System
from . import MPI
from .exchange import Comm, numbers
from .partition import Partition

# Of the distance to the next unknown: two ranks put one unknown at the same place but for rounding.
_SAME = 1e-6


class Numbering:
    """An unknown of the halo is its owner's one at the same place, if the halo is deep enough."""

    def __init__(self, comm: Comm, partition: Partition, method: Discretisation) -> None:
        self._comm, anchors = comm, method.anchors()
        is_owned, keys = partition.owns(anchors), np.hstack([anchors, method.system.points])
        self.own, self._others = np.flatnonzero(is_owned), np.flatnonzero(~is_owned)
        self._route = partition.route(anchors[self._others])
        asked = self._route.forward(keys[self._others])
        #: For each unknown that another rank asks for, its place among the owned, or -1.
        self._asked = np.full(len(asked), -1)
        if len(asked) and len(self.own) > 1:
            gaps, near = cKDTree(keys[self.own], balanced_tree=False).query(asked, 2)
            self._asked = np.where(gaps[:, 0] <= _SAME * gaps[:, 1], near[:, 0], -1)

    def spread(self, values: Any, blank: float) -> Any:
        """From the owned unknowns to all local ones."""
        local = np.empty(len(self.own) + len(self._others), dtype=values.dtype)
        local[self.own] = values
        local[self._others] = self._route.backward(
            np.append(values, blank).astype(values.dtype)[self._asked]
        )
        return local

    def columns(self, count: int) -> Rows:
        """Number the first ``count`` local unknowns. The rest, and any that are lost, get -1."""
        own = np.full(len(self.own), -1)
        own[self.own < count] = numbers(self._comm, int(np.sum(self.own < count)))
        return self.spread(own, -1)

    def rows(self, system: System) -> scipy.sparse.csr_array | None:
        """Return the owned rows of a matrix on the first unknowns, or None if some are cut off."""
        count = len(system.scales)
        own, places = self.own[self.own < count], self.columns(count)
        rows = to_scipy(system.matrix)[own]
        columns, total = places[rows.indices], self._comm.allreduce(len(own))
        if self._comm.allreduce((columns < 0).any(), MPI.LOR):
            return None
        return scipy.sparse.csr_array((rows.data, columns, rows.indptr), (len(own), total))

    def owned(self, system: System) -> System:
        """Return what a system knows of the owned rows, without its matrices."""
        own, empty = self.own[self.own < len(system.scales)], _core.stack_rows([])
        names = "scales", "points", *(() if system.symmetric else ("strength", "drift"))
        arrays: Any = {name: getattr(system, name)[own] for name in names}
        column = None if system.column is None else system.column[own]
        return replace(
            system, matrix=empty, coupling=empty, column=column, auxiliary=None, **arrays
        )
