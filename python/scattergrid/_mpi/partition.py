"""Divide points among the ranks by position, and find the halo that each rank needs."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from .. import _core
from .._base import Floats, Mask, Rows
from .._discretisation import Share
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
        return Route(self._comm, np.arange(len(points)), self._ranks(points))

    def owns(self, points: Floats) -> Mask:
        return self._ranks(points) == self._comm.rank

    def _ranks(self, points: Floats) -> Rows:
        ranks = np.zeros(len(points), dtype=np.int64)
        for cut in self._cuts:
            _apply(cut, points, ranks)
        return ranks


class RankShare(Share):
    """A rank owns its cell of the partition, and sees what is in some balls around its points."""

    is_whole = False

    def __init__(self, comm: Comm, partition: Partition, points: Floats, balls: Floats) -> None:
        self._comm, self._partition = comm, partition
        others = (box for rank, box in enumerate(_boxes(comm, points)) if rank != comm.rank)
        wide = np.column_stack([balls[:, :-1], 2 * balls[:, -1]])  # a site may be outside of a box
        self._balls = balls[
            np.any([np.zeros(len(balls)), *(_reaches(wide, *box) for box in others)], 0)
        ]

    def owns(self, points: Floats) -> Mask:
        return self._partition.owns(points)

    def sees(self, points: Floats) -> Mask:
        is_seen = self.owns(points)
        if len(self._balls):
            others = np.flatnonzero(~is_seen)
            is_seen[others[_within(points[others], self._balls)]] = True
        return is_seen

    def together(self) -> AbstractContextManager[None]:
        return together(self._comm)

    def gather(self, value: Any) -> list[Any]:
        with together(self._comm):  # another rank may have failed on its way here
            pass
        return self._comm.allgather(value)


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


def neighborhoods(points: Floats, count: int) -> Floats:
    """Return balls, as rows of centre and radius, that hold each point's ``count`` nearest.

    Other ranks' points can only bring those neighbours nearer, so this rank's own set the radius.
    """
    if len(points) == 0:
        return np.empty((0, points.shape[1] + 1))
    centres = points[::_CLUSTER]
    owners, extents = _core.nearest_points(centres, points, 1)[:, 0], np.zeros(len(centres))
    np.maximum.at(extents, owners, np.linalg.norm(points - centres[owners], axis=1))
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


def halo(comm: Comm, points: Floats, balls: Floats, is_common: Mask | None = None) -> Route:
    """Return the route of the other ranks' points in this rank's balls, and of all common ones."""
    boxes = _boxes(comm, points)
    asked = comm.alltoall(
        [balls[_reaches(balls, *box) & (rank != comm.rank)] for rank, box in enumerate(boxes)]
    )
    none = np.empty(0, dtype=np.int64)
    common = none if is_common is None else np.flatnonzero(is_common)
    with together(comm):
        wanted = [np.union1d(common, _within(points, own) if len(own) else none) for own in asked]
    wanted[comm.rank] = none
    ranks = np.repeat(np.arange(comm.size), [len(rows) for rows in wanted])
    return Route(comm, np.concatenate(wanted), ranks)


def _boxes(comm: Comm, points: Floats) -> list[tuple[Floats, Floats]]:
    return comm.allgather((points.min(axis=0, initial=1e100), points.max(axis=0, initial=-1e100)))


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
