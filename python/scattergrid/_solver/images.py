"""Carry a periodic cell on past its walls, with images of its nodes and of its other facets.

The nodes of each second wall give way to images of the first, so the two need not match.
"""

from itertools import pairwise, product

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, lengths, place_of
from .._geometry import Walls
from .._nodes import Nodes
from .integrals import group_facets
from .pairs import Pair

_MOST_REPEATS = 8  # of a cell that is thinner than a stencil
_CODES = 32 ** np.arange(3)  # make one number of the repeats in each direction


class Images:
    """A node that stays keeps its row. Images take the rows of those that go, and then more."""

    def __init__(self, given: Nodes, pairs: list[Pair], reach: int) -> None:
        """Images are among the ``reach`` nearest nodes of a wall."""
        self._given, self._pairs = given, pairs
        self._periods = np.array([pair.period for pair in pairs])
        self.on_wall = np.isin(
            np.arange(len(given)), np.concatenate([[*p.first, *p.second] for p in pairs])
        )
        self._stays = ~np.isin(np.arange(len(given)), np.concatenate([p.second for p in pairs]))
        rows, shifts = self._find(reach)
        places = np.append(np.flatnonzero(~self._stays), len(given) + np.arange(len(rows)))
        self.twins = np.arange(self._stays.sum() + len(rows))  #: the given row of each node
        self._shifts = np.zeros((len(self.twins), len(pairs)), dtype=np.int64)
        self.twins[places[: len(rows)]], self._shifts[places[: len(rows)]] = rows, shifts
        self._points = given.points[self.twins] + self._shifts @ self._periods

    def _find(self, reach: int) -> tuple[Rows, Rows]:
        points, wall = self._given.points, self._given.points[self.on_wall]
        near = _core.nearest_points(points, wall, min(reach // 2, len(points)))
        radii = np.max([lengths(points[others] - wall) for others in near.T], axis=0)
        radii = np.maximum(radii, radii * (reach / 2 / near.shape[1]))
        low, high = points.min(axis=0) - radii.max(), points.max(axis=0) + radii.max()
        repeats = np.minimum(np.ceil(radii.max() / lengths(self._periods)), _MOST_REPEATS).astype(
            int
        )
        repeats += repeats > 1
        rows, shifts = [], []
        for shift in filter(any, product(*(range(-most, most + 1) for most in repeats))):
            moved = points + shift @ self._periods
            own = np.flatnonzero(self._stays & ((low <= moved) & (moved <= high)).all(axis=1))
            nearest = _core.nearest_points(wall, moved[own], 1)[:, 0]
            own = own[lengths(moved[own] - wall[nearest]) <= radii[nearest]]
            if points.shape[1] == 1:  # each layer must have enough nodes, so none is cut short
                own = np.flatnonzero(self._stays & ~(self.on_wall & (shift[0] == -repeats[0])))
            rows.append(own)
            shifts.append(np.tile(shift, (len(own), 1)))
        return np.concatenate(rows), np.vstack(shifts)

    def nodes(self) -> Nodes:
        given, walls = self._given, self._given._walls()
        paired = {name for pair in self._pairs for name in pair.names}
        groups = {name: rows for name, rows in given.groups.items() if name not in paired}
        regions, by_region = given.regions, None
        if walls is None:
            facets = None
            for pair in self._pairs:
                regions = {
                    name: np.append(rows, pair.first[np.isin(pair.second, rows)])
                    for name, rows in regions.items()
                }
        else:
            outer = walls.facets[~self._is_on_wall(walls.facets)]
            stand_ins = self._stand_ins(outer)
            facets = self._repeated(outer, *stand_ins)
            for name, rows in groups.items():
                rim = np.unique(walls.facets[group_facets(given, walls, name, None)])
                groups[name] = stand_ins[0][np.union1d(rows, rim[self.on_wall[rim]])]
            if len(regions) > 1:
                regions, by_region = self._regions(outer)
        normals = (
            None if given.normals is None else (given.normals * ~self.on_wall[:, None])[self.twins]
        )
        members = self._spread(regions)
        if by_region is not None:
            _unshare(list(members.values()), by_region)
        nodes = Nodes(self._points, self._spread(groups), normals, regions=members or None)
        seams = np.flatnonzero(np.isin(self.twins, given._seams) & ~self.on_wall[self.twins])
        return nodes._with_facets(facets, seams, by_region)

    def _spread(self, named: dict[str, Rows]) -> dict[str, Mask]:
        return {name: np.isin(self.twins, rows) for name, rows in named.items()}

    def _is_on_wall(self, facets: Rows) -> Mask:
        ends = [end for pair in self._pairs for end in (pair.first, pair.second)]
        return np.any([np.isin(facets, end).all(axis=1) for end in ends], axis=0)

    def _regions(self, outer: Rows) -> tuple[dict[str, Rows], Rows]:
        """A wall with another region behind its partner is an interface."""
        given, points = self._given, self._given.points
        parts = given._facets_by_region()
        facets, numbers = np.vstack(parts), np.repeat(np.arange(len(parts)), list(map(len, parts)))
        is_kept = ~self._is_on_wall(facets)
        kept, labels = [facets[is_kept]], [numbers[is_kept]]
        centres = points[facets].mean(axis=1)
        for pair in self._pairs:
            one, two = (
                np.flatnonzero(np.isin(facets, end).all(axis=1))
                for end in (pair.first, pair.second)
            )
            behind = self._regions_behind(
                centres[one] + pair.period, Walls(points, facets[two]), numbers[two]
            )
            is_interface = behind != numbers[one]
            kept += [facets[one[is_interface]], facets[one[is_interface], ::-1]]
            labels += [numbers[one[is_interface]], behind[is_interface]]
        facets, numbers = np.vstack(kept), np.concatenate(labels)
        stand_ins = self._stand_ins(outer, facets)
        regions, by_region = {}, []
        for number, (name, rows) in enumerate(given.regions.items()):
            own = facets[numbers == number]
            regions[name] = np.union1d(rows, stand_ins[0][own])
            own = self._repeated(own, *stand_ins)
            by_region.append(np.column_stack([own, np.full(len(own), number)]))
        return regions, np.vstack(by_region)

    @staticmethod
    def _regions_behind(targets: Floats, wall: Walls, numbers: Rows) -> Rows:
        """Return the number of the facet that each target is most nearly inside."""
        near = _core.nearest_points(wall.centres, targets, min(8, len(wall.centres)))
        corners = wall.points[wall.facets[near]]
        edges = corners[:, :, 1:] - corners[:, :, :1]
        shares = ((targets[:, None] - corners[:, :, 0])[:, :, None] @ np.linalg.pinv(edges))[
            :, :, 0
        ]
        depths = np.minimum(shares.min(axis=2), 1 - shares.sum(axis=2))
        return numbers[near[np.arange(len(near)), depths.argmax(axis=1)]]

    def _stand_ins(self, *kinds: Rows) -> tuple[Rows, Rows]:
        """Return the node whose image stands for each given one in facets, and its repeats.

        It is the nearest on the first wall that has facets of the same kind.
        """
        points, count = self._given.points, len(self._given)
        rows, shifts = np.arange(count), np.zeros((count, len(self._pairs)), dtype=np.int64)
        maps = [np.full(count, -1) for _ in self._pairs]
        for facets in kinds[::-1]:
            sizes = np.zeros(count)
            np.maximum.at(
                sizes, facets, lengths(points[facets[:, 1]] - points[facets[:, 0]])[:, None]
            )
            for pair, known in zip(self._pairs, maps, strict=True):
                one, two = (end[sizes[end] > 0] for end in (pair.first, pair.second))
                self._require_opposite(pair, two, one, sizes)
                known[two] = one[
                    _core.nearest_points(points[one], points[two] - pair.period, 1)[:, 0]
                ]
        for number, known in 2 * list(enumerate(maps)):
            moves = known[rows] >= 0
            rows[moves] = known[rows[moves]]
            shifts[moves, number] += 1
        return rows, shifts

    def _require_opposite(self, pair: Pair, own: Rows, other: Rows, sizes: Floats) -> None:
        """Only the second wall is checked: the first also has the interface that it may be."""
        points, shift = self._given.points, -pair.period
        if len(own) == 0:
            return
        gaps = np.full(len(own), np.inf)
        if len(other):
            near = other[_core.nearest_points(points[other], points[own] + shift, 1)[:, 0]]
            gaps = lengths(points[near] - points[own] - shift) / np.maximum(sizes[near], sizes[own])
        if gaps.max() > (1e-3 if points.shape[1] == 2 else 1.5):
            raise ValueError(
                f"the wall or the interface that meets {pair.names[1]!r} at "
                f"{place_of(points[own[gaps.argmax()]])} does not go on from {pair.names[0]!r}"
            )

    def _repeated(self, facets: Rows, stand_ins: Rows, shifts: Rows) -> Rows:
        """Return all images of the facets whose nodes have images."""
        count, codes = len(self._given), _CODES[: len(self._pairs)]
        keys = self.twins + count * (self._shifts @ codes)
        order = np.argsort(keys)
        own, found = (stand_ins + count * (shifts @ codes))[facets], []
        own = own[(own != np.roll(own, 1, axis=1)).all(axis=1)]
        steps = np.array(list(product((-1, 0), repeat=len(codes)))) @ codes
        for code in np.unique(np.unique(self._shifts @ codes)[:, None] + steps):
            wanted = own + count * code
            rows = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
            found.append(rows[(keys[rows] == wanted).all(axis=1)])
        facets = np.vstack(found)
        return self._stitched(facets) if facets.shape[1] == 3 else facets

    def _stitched(self, facets: Rows) -> Rows:
        """Cut each triangle whose edge on a wall passes nodes that the other side has there."""
        points, on_wall = self._points, self.on_wall[self.twins]
        is_near = on_wall[facets].sum(axis=1) > 1
        apexes = {
            (a, b): c
            for shift in range(3)
            for a, b, c in np.roll(facets[is_near], shift, 1).tolist()
        }
        loose = [(a, b) for a, b in apexes if on_wall[a] and on_wall[b] and (b, a) not in apexes]
        onward: dict[int, list[int]] = {}
        for a, b in loose:
            onward.setdefault(a, []).append(b)
        for a, b in loose:
            path = [b]
            while path[-1] != a:
                nearer = [
                    row
                    for row in onward.get(path[-1], [])
                    if (points[row] - points[a]) @ (points[row] - points[path[-1]]) <= 0
                    and row not in path
                ]
                if not nearer:
                    break
                path.append(nearer[0])
            if path[-1] == a and (a, b) in apexes:
                c = apexes.pop((a, b))
                for end, start in pairwise(path):
                    apexes |= {(start, end): c, (end, c): start, (c, start): end}
        cut = [(a, b, c) for (a, b), c in apexes.items() if a < b and a < c]
        return np.vstack([facets[~is_near], np.array(cut, dtype=np.int64).reshape(-1, 3)])


def _unshare(members: list[Mask], by_region: Rows) -> None:
    """Where the images end, leave a node that has lost its interface in just one of its regions."""
    counts = np.sum(members, axis=0)
    for number, is_member in enumerate(members):
        is_loose = is_member & (counts > 1)
        is_loose[by_region[by_region[:, -1] == number, :-1]] = False
        is_member &= ~is_loose
        counts -= is_loose
