"""Move rows of arrays between ranks, and share errors."""

import math
import pickle
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base import Floats, Rows
from . import MPI

Comm: TypeAlias = Any
_SHARED = "is_on_all_ranks"


@contextmanager
def together(comm: Comm, points: Floats | None = None) -> Iterator[None]:
    """Run work. If it fails on any rank, all raise the lowest's error.

    Before any communication, the work must itself pass through such a context.

    ``points`` are those whose numbers the work's errors may give.
    """
    error = None
    try:
        yield
    except BaseException as caught:  # Ctrl-C too: no rank may leave alone
        if getattr(caught, _SHARED, False):  # from a context within this one
            raise
        error = caught
    first = comm.allreduce(comm.size if error is None else comm.rank, MPI.MIN)
    if first == comm.size:
        return
    if error is not None:
        error.add_note(f"This arose on rank {comm.rank}." + whereabouts(str(error), points))
    shared = comm.bcast(_portable(error), root=first)
    error = error if error is not None and comm.rank == first else shared
    setattr(error, _SHARED, True)
    raise error


def whereabouts(message: str, points: Floats | None) -> str:
    """Return the positions of the nodes in a message, whose numbers mean nothing to the user."""
    if points is None:
        return ""
    pairs = re.findall(r"(?:node|point|row)s? (\d+)(?: and (\d+))?", message)
    rows = [int(row) for pair in pairs for row in pair if row and int(row) < len(points)]
    places = "; ".join(f"{row} is at {tuple(points[row].tolist())}" for row in rows)
    return places and f" The numbers are those after partitioning: {places}."


def _portable(error: BaseException | None) -> BaseException | None:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")


class Route:
    """Sends row ``rows[i]`` to rank ``ranks[i]``. Rows arrive in the order of their senders."""

    def __init__(self, comm: Comm, rows: Rows, ranks: Rows) -> None:
        self._comm = comm
        self._rows = rows[np.argsort(ranks, kind="stable")]
        self._sent = np.bincount(ranks, minlength=comm.size)
        self._received = np.array(comm.alltoall(self._sent.tolist()))

    def __len__(self) -> int:
        return int(self._received.sum())

    def forward(self, values: NDArray[Any]) -> NDArray[Any]:
        return self._swap(values[self._rows], self._sent, self._received)

    def extend(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return this rank's rows, and then those that it receives."""
        return np.concatenate([values, self.forward(values)])

    def backward(self, values: NDArray[Any]) -> NDArray[Any]:
        """Undo `forward`, for a route that sends each row once."""
        result = np.empty((len(self._rows), *values.shape[1:]), values.dtype)
        result[self._rows] = self._swap(values, self._received, self._sent)
        return result

    def _swap(self, values: NDArray[Any], sent: Rows, received: Rows) -> NDArray[Any]:
        result = np.empty((received.sum(), *values.shape[1:]), values.dtype)
        row = MPI.BYTE.Create_contiguous(values.itemsize * math.prod(values.shape[1:])).Commit()
        self._comm.Alltoallv(
            [np.ascontiguousarray(values), (sent, np.cumsum(sent) - sent), row],
            [result, (received, np.cumsum(received) - received), row],
        )
        row.Free()
        return result


def numbers(comm: Comm, count: int) -> Rows:
    """Return this rank's ``count`` numbers out of a sequence that runs through all ranks."""
    return np.arange(count) + (comm.exscan(count) or 0)
