"""A node set taken apart at its interfaces, so that each region is a domain of its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, evaluate
from .._geometry import fans
from .nodes import Nodes
from .regions import as_tensors, in_region, require_each_region

_JUMP = 1e-3  # a function that differs by this part of itself just across an interface jumps there


class Sides:
    """A node on an interface has a copy for each of its regions, and the copies coincide.

    The first copy keeps the node's row, and the others come last. The interfaces are a last group
    of the boundary. On a line, where there are no facets, the pieces are moved apart instead.
    """

    def __init__(self, whole: Nodes) -> None:
        self.whole = whole
        count, dim = whole.points.shape
        first, self._copies = np.full(count, -1), []
        later: list[tuple[Rows, Rows]] = []
        for number, rows in enumerate(whole.regions.values()):
            is_later = first[rows] >= 0
            first[rows[~is_later]] = number
            start = count + sum(len(part) for part, _ in later)
            self._copies.append(np.where(is_later, start + np.cumsum(is_later) - 1, rows))
            later.append((rows[is_later], np.full(is_later.sum(), number)))
        #: For each copy: its node, and the number of its region.
        self.origins = np.concatenate([np.arange(count), *(rows for rows, _ in later)])
        self.regions = np.concatenate([first, *(numbers for _, numbers in later)])
        self._twins = np.empty(0, dtype=np.int64)  # what the copies for further wedges repeat
        if dim > 1:
            facets = self._facets()
        self.is_shared: Mask = (np.bincount(self.origins) > 1)[self.origins]

        is_outer = whole.boundary[self.origins]
        groups = {
            name: np.flatnonzero(np.isin(self.origins, rows)) for name, rows in whole.groups.items()
        }
        groups["interfaces" + " " * max(map(len, groups), default=0)] = np.flatnonzero(
            self.is_shared & ~is_outer
        )
        points = whole.points[self.origins]
        self._breaks = np.unique(points[self.is_shared]) if dim == 1 else np.empty(0)
        normals = None if whole.normals is None else whole.normals[self.origins]
        if dim == 1:
            self.nodes = Nodes(self._moved_apart(points), groups, normals)
            return
        seams = np.flatnonzero(np.isin(self.origins, whole._seams) | (self.is_shared & is_outer))
        self.nodes = Nodes(points, groups, normals)._with_facets(facets, seams)

    def _facets(self) -> Rows:
        """Return the regions' facets, and add a copy for each further wedge at a node."""
        members = self.whole.regions.values()
        parts = zip(self._copies, members, self.whole._facets_by_region(), strict=True)
        facets = np.vstack([copies[np.searchsorted(rows, own)] for copies, rows, own in parts])
        if len(facets) == 0:
            return facets
        wedges = fans(self.whole.points[self.origins], facets)
        rows = np.empty(wedges.max() + 1, dtype=np.int64)
        rows[wedges] = facets
        is_further = (np.bincount(self.origins) > 1)[self.origins[rows]]
        is_further[np.unique(rows, return_index=True)[1]] = False
        self._twins = rows[is_further]
        rows[is_further] = len(self.origins) + np.arange(len(self._twins))
        self.origins = np.append(self.origins, self.origins[self._twins])
        self.regions = np.append(self.regions, self.regions[self._twins])
        return rows[wedges]

    @staticmethod
    def require_shared(whole: Nodes, wanted: Mask) -> None:
        """Refuse regions that touch at ``wanted`` nodes, and have none in common there."""
        if whole._region_facets is not None:
            return
        names, regions, counts = list(whole.regions), *np.zeros((2, len(whole)), dtype=np.int64)
        for number, rows in enumerate(whole.regions.values()):
            regions[rows] = number
            counts[rows] += 1
        near = _core.nearest_points(whole.points, whole.points, min(len(whole), 2))
        is_plain = ((counts == 1) & ~whole.boundary)[near].all(axis=1)
        own = regions[near]
        if (apart := is_plain & wanted & (own[:, 0] != own[:, -1])).any():
            first, second = (names[number] for number in own[apart.argmax()])
            raise ValueError(
                f"the regions {first!r} and {second!r} meet at node {apart.argmax()}, but share no "
                "nodes there; put nodes on the interface, and list them in both"
            )

    def on_any_copy(self, flags: Mask) -> Mask:
        """Return which copies have a flag, or share their node with one that has."""
        return (np.bincount(self.origins, flags) > 0)[self.origins]

    def interfaces(self) -> Mask:
        """Return which facets of the copies lie between two regions."""
        walls, outer = self.nodes._walls(), self.whole._walls()
        assert walls is not None
        corners = self.origins[walls.facets]
        found = np.all(self.is_shared[walls.facets], axis=1)
        doubtful = np.flatnonzero(found & self.whole.boundary[corners].all(axis=1))
        if len(doubtful) and outer is not None:
            known = set(
                map(frozenset, outer.facets[self.is_shared[outer.facets].all(axis=1)].tolist())
            )
            found[doubtful] = [
                frozenset(facet) not in known for facet in corners[doubtful].tolist()
            ]
        return found

    def breaks(self) -> Floats | None:
        """Return, on a line, where the interfaces are and how far each moves what follows."""
        return np.column_stack([self._breaks, self._moves()[1:]]) if len(self._breaks) else None

    def moved(self, points: Floats) -> Floats:
        """Return where some points are among the copies, which on a line have been moved apart."""
        if len(self._breaks) == 0:
            return points
        return points + self._moves()[np.searchsorted(self._breaks, points)]

    def _moves(self) -> Floats:
        return 3 * np.ptp(self.whole.points) * np.arange(len(self._breaks) + 1)

    def _moved_apart(self, points: Floats) -> Floats:
        # A copy goes with the neighbour that is in its region.
        along, inner = points[:, 0].copy(), points[:, 0].copy()
        for copies in self._copies:
            shared, plain = copies[self.is_shared[copies]], copies[~self.is_shared[copies]]
            if len(shared) and len(plain):
                inner[shared] = along[
                    plain[_core.nearest_points(points[plain], points[shared], 1)[:, 0]]
                ]
        return (along + self._moves()[np.searchsorted(self._breaks, inner)])[:, None]

    def values(self, field: Any, rows: Rows, name: str) -> Floats:
        """Return a field, which may be a dict by region, at the copies ``rows``."""
        points, regions = self.whole.points, self.whole.regions
        if not isinstance(field, Mapping):
            values = evaluate(field, points, name, self.origins[rows]).copy()
            if callable(field):
                self._take_sides(lambda at: evaluate(field, at, name), values, rows)
            return values
        require_each_region(field, regions, name)
        values = np.empty(len(rows))
        for number, (region, members) in enumerate(regions.items()):
            own = self.regions[rows] == number
            label = f"{name}[{region!r}]"
            values[own] = in_region(field[region], points, members, self.origins[rows[own]], label)
        return values

    def tensors(self, field: Any, name: str) -> Floats:
        """Return a conductivity at all copies, as ``(n,)`` or ``(n, d, d)``."""
        points, regions = self.whole.points, self.whole.regions
        count, dim = points.shape
        if not isinstance(field, Mapping):
            values = as_tensors(field, points, np.arange(count), count, name)[self.origins]
            if callable(field):
                rows = np.arange(len(values))
                self._take_sides(lambda at: as_tensors(field, at, rows, count, name), values, rows)
            return values
        require_each_region(field, regions, name)
        parts = [
            as_tensors(field[region], points[rows], rows, count, f"{name} in {region!r}")
            for region, rows in regions.items()
            if len(rows)
        ]
        is_scalar = all(part.ndim == 1 for part in parts)
        values = np.empty((len(self.origins),) if is_scalar else (len(self.origins), dim, dim))
        for copies, part in zip(filter(len, self._copies), parts, strict=True):
            values[copies] = part if part.ndim == values.ndim else part[:, None, None] * np.eye(dim)
        values[len(values) - len(self._twins) :] = values[self._twins]
        return values

    def _take_sides(self, function: Any, values: Floats, rows: Rows) -> None:
        """Where a function jumps at an interface, put its value just inside each region."""
        places = np.flatnonzero(self.is_shared[rows])
        if len(places) == 0:
            return
        at, walls = self.whole.points[self.origins[rows[places]]], self.nodes._walls()
        if walls is None:
            own, inner = self.nodes.points[rows[places]], self.nodes.points[~self.is_shared]
            inside = at + 1e-5 * (inner[_core.nearest_points(inner, own, 1)[:, 0]] - own)
        else:
            inside = walls.eyes[rows[places]]
        beside = function(inside)
        gaps, sizes = (
            np.abs(v).reshape(len(places), -1).max(axis=1)
            for v in (beside - values[places], beside)
        )
        values[places[gaps > _JUMP * sizes]] = beside[gaps > _JUMP * sizes]
