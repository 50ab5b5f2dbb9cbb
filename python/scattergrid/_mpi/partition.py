"""Divide points among the ranks by position, and find the halo that each rank needs."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from .. import _core
from .._base import Floats, Mask, Rows
from . import MPI
from .exchange import Comm, Route, together

_CLUSTER = 24  # points that share one ball when a halo is asked for


def _combined(comm: Comm, values: Any, operation: Any) -> NDArray[Any]:
    result = np.array(values)
    comm.Allreduce(MPI.IN_PLACE, result, operation)
    return result


class Partition:
    """Recursive bisection: halve the ranks, and cut their points in proportion."""

    def __init__(self, comm: Comm, points: Floats) -> None:
        self._comm = comm
        self._cuts = list(_bisect(comm, points))

    def route(self, points: Floats) -> Route:
        """Return the route of any points to the ranks in whose cells they lie."""
        ranks = np.zeros(len(points), dtype=np.int64)
        for cut in self._cuts:
            _apply(cut, points, ranks)
        return Route(self._comm, np.arange(len(points)), ranks)


class _Cut(NamedTuple):
    """One generation of the bisection, by the first rank of each part."""

    axes: Rows
    places: Floats
    middles: Rows  #: the first rank of the part's upper half


def _apply(cut: _Cut, points: Floats, ranks: Rows) -> None:
    above = points[np.arange(len(points)), cut.axes[ranks]] >= cut.places[ranks]
    ranks[above] = cut.middles[ranks[above]]


def _bisect(comm: Comm, points: Floats) -> Iterator[_Cut]:
    ranks = np.zeros(len(points), dtype=np.int64)
    parts = [(0, comm.size)]
    while parts := [(first, last) for first, last in parts if last - first > 1]:
        members = [np.flatnonzero(ranks == first) for first, _ in parts]
        lows = _combined(comm, [points[m].min(axis=0, initial=1e200) for m in members], MPI.MIN)
        highs = _combined(comm, [points[m].max(axis=0, initial=-1e200) for m in members], MPI.MAX)
        axes, each = np.argmax(highs - lows, axis=1), np.arange(len(parts))
        keys = [np.sort(points[m, axis]) for m, axis in zip(members, axes, strict=True)]
        middles = [(first + last) // 2 for first, last in parts]
        shares = np.array([(last - first) // 2 / (last - first) for first, last in parts])
        wanted = shares * _combined(comm, [len(m) for m in members], MPI.SUM)
        low, high = lows[each, axes], highs[each, axes]
        for _ in range(50):
            cuts = (low + high) / 2
            below = [np.searchsorted(key, cut) for key, cut in zip(keys, cuts, strict=True)]
            too_low = _combined(comm, below, MPI.SUM) < wanted
            low, high = np.where(too_low, cuts, low), np.where(too_low, high, cuts)
        step = _Cut(np.zeros(comm.size, np.int64), np.zeros(comm.size), np.arange(comm.size))
        firsts = [first for first, _ in parts]
        step.axes[firsts], step.places[firsts], step.middles[firsts] = axes, high, middles
        _apply(step, points, ranks)
        yield step
        parts = [
            half
            for (first, last), middle in zip(parts, middles, strict=True)
            for half in ((first, middle), (middle, last))
        ]


def neighborhoods(points: Floats, count: int, around: Floats | None = None) -> Floats:
    """Return balls, as rows of centre and radius, that hold the ``count`` nearest neighbours of
    each of the points, or of ``around``.

    Other ranks' points can only bring those neighbours nearer, so this rank's own set the radius.
    """
    if len(points) == 0 or (around is not None and len(around) == 0):
        return np.empty((0, points.shape[1] + 1))
    if around is None:
        centres = points[::_CLUSTER]
        owners = _core.nearest_points(centres, points, 1)[:, 0]
        extents = np.zeros(len(centres))
        np.maximum.at(extents, owners, np.linalg.norm(points - centres[owners], axis=1))
    else:
        centres, extents = around, np.zeros(len(around))
    reach = _reach(points, centres, min(count, len(points)))
    # With too few points of its own, a rank guesses that the others' are as dense.
    reach = reach * max(count / len(points), 1) ** (1 / points.shape[1])
    return np.column_stack([centres, reach + 2 * extents])


def _reach(points: Floats, centres: Floats, count: int) -> Floats:
    """Return the distance from each centre to the last of its ``count`` nearest points."""
    near = _core.nearest_points(points, centres, count)
    squares = np.zeros(near.shape)
    for along, middle in zip(points.T, centres.T, strict=True):
        squares += (along[near] - middle[:, None]) ** 2
    return np.sqrt(squares.max(axis=1))


def halo(comm: Comm, points: Floats, *wishes: tuple[Floats, Mask | None]) -> Route:
    """Return the route of the other ranks' points in this rank's balls.

    A wish is a set of balls, and a mask of this rank's points that such balls may take, or None.
    """
    box = points.min(axis=0, initial=1e100), points.max(axis=0, initial=-1e100)
    boxes = comm.allgather(box)
    wanted = [np.empty(0, dtype=np.int64)] * comm.size
    for balls, offered in wishes:
        asks = [
            balls[_reaches(balls, *other) & (rank != comm.rank)] for rank, other in enumerate(boxes)
        ]
        asked = comm.alltoall(asks)
        with together(comm):
            for rank, theirs in enumerate(asked):
                if len(theirs):
                    rows = _within(points, theirs)
                    wanted[rank] = np.union1d(
                        wanted[rank], rows if offered is None else rows[offered[rows]]
                    )
    ranks = np.repeat(np.arange(comm.size), [len(rows) for rows in wanted])
    return Route(comm, np.concatenate(wanted), ranks)


def _reaches(balls: Floats, low: Floats, high: Floats) -> Mask:
    gaps = np.maximum(np.maximum(low - balls[:, :-1], balls[:, :-1] - high), 0)
    return np.linalg.norm(gaps, axis=1) <= balls[:, -1]


def _within(points: Floats, balls: Floats) -> Rows:
    near = np.arange(len(points))
    for axis in range(points.shape[1]):  # the balls lie along one side, so this leaves few
        low, high = np.min(balls[:, axis] - balls[:, -1]), np.max(balls[:, axis] + balls[:, -1])
        along = points[near, axis]
        near = near[(low <= along) & (along <= high)]
    tree = cKDTree(points[near], balanced_tree=False)
    inside = np.zeros(tree.n, dtype=bool)
    for start in range(0, len(balls), 256):  # bounds the memory of the lists
        some = balls[start : start + 256]
        for rows in tree.query_ball_point(some[:, :-1], some[:, -1], return_sorted=False):
            inside[rows] = True
    return near[inside]
