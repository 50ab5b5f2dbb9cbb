"""Put nodes on the boundary of a shape: on its corners, then its curves, then its surfaces."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, lengths, place_of
from .._core import TooManyNodes
from .._geometry import (
    HIDDEN,
    OPPOSED,
    Cut,
    Outline,
    Shell,
    Skin,
    Surface,
    as_sheets,
    crossings,
    curves_between,
    curves_of,
    mean_normals,
    reconstruct,
)
from .chain import Links, attach, link, open_slits
from .curve_sampler import CurveSampler
from .geometry import NodeFacets
from .placer import Placer, Sites, TooCoarse
from .spacing import Spacing

# In spacings.
_CLOSEST = 0.55  # of two boundary nodes that are closer, the later gives way
_LONG_SIDE = 2.0  # a vertex between two such sides is a corner, however blunt
_MOST_SETTLING = 0.4  # from the triangles of a CAD part to its true faces
_NEAR_SURFACE = 1.5  # nodes that are further from a surface do not affect it

_COUNTED = 1024  # the first samples of a face, which are spread by area; later ones may not be
_FINE_SAMPLES = 16  # fewer on a fine spot say too little of its area
_SURELY_MORE = 1.25  # times the limit: an estimate of the nodes from samples is not off by so much

# In radians.
_SHARP_TURN = np.radians(25)
_NO_TURN = 1e-6


class BoundaryNodes(NamedTuple):
    """Nodes on the boundary and then on interfaces, with normals, named groups, and facets."""

    points: Floats
    normals: Floats
    groups: dict[str, Rows]
    #: Finds the facets when it is first called. Those by region have the skin's numbers.
    facets: Callable[[], NodeFacets]


class _Marks(NamedTuple):
    """Boundary nodes so far."""

    points: Floats
    sheets: Floats
    labels: Rows
    spacing: Floats

    def take(self, rows: Rows | Mask) -> "_Marks":
        return _Marks(self.points[rows], self.sheets[rows], self.labels[rows], self.spacing[rows])


#: Returns the facets between marks: those of the whole shape, and those of each material.
_Join = Callable[[], tuple[Rows, Rows]]


def place_boundary(
    skin: Skin, spacing: Spacing, placer: Placer, finest: float = 0.0
) -> BoundaryNodes | None:
    """Return nodes on the boundary at the local spacing, or None if the shape is empty.

    A tightly curved face gets closer nodes, but `TooCoarse` if that is below ``finest`` spacings.
    """
    if not skin.faces:
        return None
    work = _BoundaryPlacer(skin, spacing, placer, finest)
    marks, normals, join = work.on_curves() if skin.dim == 2 else work.on_surfaces()
    if not len(marks.points):
        return None
    groups = work.group_numbers[marks.labels]
    order = np.argsort(groups, kind="stable")
    rows, places = (
        np.split(np.arange(len(order)), np.cumsum(np.bincount(groups))),
        np.argsort(order),
    )
    names = dict.fromkeys(skin.names)
    named = {name: group for name, group in zip(names, rows, strict=False) if len(group)}

    @cache
    def find_facets() -> NodeFacets:
        facets, by_region = join()
        # Such a node went to the first of its faces, so a facet of a later one has it too.
        is_seam, own = np.zeros(len(groups), dtype=bool), marks.labels[facets]
        is_mixed = np.ptp(groups[facets], axis=1, keepdims=True) > 0
        is_seam[facets[is_mixed & (own < own.max(axis=1, keepdims=True, initial=0))]] = True
        by_region = np.column_stack([places[by_region[:, :-1]], by_region[:, -1]])
        return NodeFacets(places[facets], np.flatnonzero(is_seam[order]), by_region)

    return BoundaryNodes(marks.points[order], normals[order], named, find_facets)


class _BoundaryPlacer:
    def __init__(self, skin: Skin, spacing: Spacing, placer: Placer, finest: float) -> None:
        self._skin = skin
        self._spacing = spacing
        self._placer = placer
        self._finest = finest
        self._cuts = [face for face in skin.faces if isinstance(face, Cut)]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(skin.names))}
        self.group_numbers = np.array(
            [*(numbers[name] for name in skin.names), len(numbers)]
        )  #: by label

    def on_curves(self) -> tuple[_Marks, Floats, _Join]:
        """Return the marks of a 2D shape, their normals, and the segments in all and by region."""
        tracks = list(self._tracks())
        vertices = [self._polygon_corners(track) for track in tracks]
        met = crossings(self._skin.faces)
        met = met[self._skin.at_corners(met)[0][:, 1].any(axis=1) | self._on_slit(met)]
        corners = self._corners(tracks, [*(at for _, at in vertices), met])
        parts, firm, links = [corners], [self._is_firm(corners, tracks, vertices)], []
        for track, (arcs, _) in zip(tracks, vertices, strict=True):
            stops = track.stops(arcs, corners.points)
            arcs = track.divide(stops)
            sheets, labels, _ = track.look(points := track.curve.at(arcs))
            arcs, first = arcs[labels != HIDDEN], sum(len(part.points) for part in parts)
            parts.append(self._exposed(points, sheets, labels))
            firm.append(track.is_straight(arcs, parts[-1].spacing))
            links.append(link(self._skin, track, stops, arcs, first, corners.points))
        marks = _joined(parts)
        if not len(marks.points):
            return (
                marks,
                marks.points,
                lambda: (np.empty((0, 2), np.int64), np.empty((0, 3), np.int64)),
            )

        # Nodes on slits come last and give way only to their like, so no ligament is lost.
        on_slit = self._on_slit(marks.points)
        order = np.argsort(on_slit, kind="stable")
        sheets = marks.sheets * (np.concatenate(firm) & ~on_slit)[:, None, None]
        spacing = np.where(on_slit, np.minimum(marks.spacing, 4 * self._skin.blur), marks.spacing)
        keepers = np.empty_like(order)
        keepers[order] = order[self._thin(marks.points[order], spacing[order], sheets[order])]
        kept, rows = np.unique(keepers, return_inverse=True)
        whole = Links(*map(np.concatenate, zip(*links, strict=True)))
        ends = rows[whole.ends]
        real = ends[:, 0] != ends[:, 1]
        whole = Links(*(part[real] for part in whole._replace(ends=ends)))
        marks, whole = self._with_short_sides(marks.take(kept), whole)
        is_outer = whole.labels < len(self._skin.names)
        outer, inner = (Links._make(part[rows] for part in whole) for rows in (is_outer, ~is_outer))
        normals, ends, across = mean_normals(self._sheets_of(None, marks)), outer.ends, inner.ends
        if outer.is_cut.any():
            sources, normals, ends = open_slits(marks.points, normals, ends, outer.is_cut)
            across, marks = attach(marks.points, sources, normals, across), marks.take(sources)
        materials = np.concatenate(
            [outer.materials[:, 0], outer.materials[outer.is_cut, 1], *inner.materials.T]
        )
        by_region = np.column_stack([np.vstack([ends, across, across[:, ::-1]]), materials])
        return marks, normals, lambda: (ends, by_region)

    def on_surfaces(self) -> tuple[_Marks, Floats, _Join]:
        """Return the marks of a 3D shape, their normals, and the triangles in all and by region."""
        starts = self._survey_surfaces()
        tracks = list(self._tracks())
        parts = [self._corners(tracks, [])]
        for track in tracks:
            points = track.curve.at(track.divide(track.stops(np.empty(0), parts[0].points)))
            parts.append(self._exposed(points, *track.look(points)[:2]))
        marks = self._thinned(_joined(parts))
        for face, own in enumerate(starts):
            marks = _joined([marks, self._fill_surface(face, marks, own)])
        marks = self._thinned(marks)
        if len(marks.points) > self._placer.max_nodes:
            raise TooManyNodes

        sheets, materials = self._sheets_of(None, marks), range(len(self._skin.regions) + 1)

        def join() -> tuple[Rows, Rows]:
            by_region = [np.empty((0, 4), dtype=np.int64)]
            for number in materials if self._skin.regions else ():
                own = self._triangles(number, marks, self._sheets_of(number, marks))
                by_region.append(np.column_stack([own, np.full(len(own), number)]))
            return self._triangles(None, marks, sheets), np.vstack(by_region)

        points, settled = self._skin.settle(marks.points, sheets)
        if (is_far := lengths(points - marks.points) > _MOST_SETTLING * marks.spacing).any():
            raise ValueError(
                f"the spacing at {place_of(points[is_far.argmax()])} is too fine for the curved "
                "face there, which is first approximated to 1e-4 of the part's size; make it wider"
            )
        return marks._replace(points=points), mean_normals(settled), join

    def _sheets_of(self, region: int | None, marks: _Marks) -> Floats:
        """Return the marks' sheets on one material, or on the whole shape; zeros if not on it."""
        if not self._skin.regions:
            return marks.sheets
        materials = self._skin.beside(marks.points, marks.sheets[:, 0])
        behind, ahead = (materials >= 0 if region is None else materials == region).T
        sheets = marks.sheets * (1.0 * behind - ahead)[:, None, None]
        rows = np.flatnonzero(marks.sheets[:, 1].any(axis=1))
        sheets[rows] = self._skin.of_region(region).at_corners(marks.points[rows])[0]
        return sheets

    def _triangles(self, region: int | None, marks: _Marks, sheets: Floats) -> Rows:
        skin, rows = self._skin.of_region(region), np.flatnonzero(sheets.any(axis=(1, 2)))

        def judge(cells: Rows, centres: Floats, _: Floats) -> Mask:
            return skin.holds_around(centres, 1e-5 * marks.spacing[rows[cells]].min(axis=1))

        sheets = sheets[rows, : max(sheets.any(axis=(0, 2)).sum(), 1)]
        return rows[reconstruct(marks.points[rows], sheets, judge)]

    def _corners(self, tracks: list[CurveSampler], vertices: list[Floats]) -> _Marks:
        # Points that are known exactly go before those that a search has found.
        exact = [track.curve.at(track.ends()) for track in tracks]
        found = [self._skin.snap(track.curve.at(track.changes())) for track in tracks]
        corners = np.vstack([np.empty((0, self._skin.dim)), *exact, *vertices, *found])
        return self._exposed(corners, *self._skin.at_corners(corners))

    def _is_firm(
        self, corners: _Marks, tracks: list[CurveSampler], vertices: list[tuple[Floats, Floats]]
    ) -> Mask:
        """Return which corners have a straight side, unlike the teeth of a jagged outline."""
        firm = np.ones(len(corners.points), dtype=bool)
        for track, (arcs, at) in zip(tracks, vertices, strict=True):
            if len(teeth := at[~track.is_straight(arcs, self._spacing(at))]):
                firm[_core.nearest_points(corners.points, teeth, 1)[:, 0]] = False
        return firm

    def _on_slit(self, points: Floats) -> Mask:
        near = np.zeros(len(points), dtype=bool)
        for cut in self._cuts:
            near |= np.abs(cut.level(points)) < self._skin.blur
        return near

    def _with_short_sides(self, marks: _Marks, links: Links) -> tuple[_Marks, Links]:
        """Put a node in the middle of a side whose two ends belong to other groups."""
        own = self.group_numbers[links.labels]
        bare = (self.group_numbers[marks.labels[links.ends]] != own[:, None]).all(axis=1)
        bare = np.flatnonzero(bare)
        middles = self._exposed(
            links.middles[bare], as_sheets(links.normals[bare]), links.labels[bare]
        )
        count = len(own)
        links = Links._make(np.concatenate([part, part[bare]]) for part in links)
        links.ends[bare, 1] = links.ends[count:, 0] = len(marks.points) + np.arange(len(bare))
        return _joined([marks, middles]), links

    def _tracks(self) -> Iterator[CurveSampler]:
        skin, limit = self._skin, self._placer.max_nodes
        for index, face in enumerate(skin.faces):
            if skin.dim == 2:
                for curve in curves_of(face):
                    yield CurveSampler(skin, (index,), curve, self._spacing, limit)
                continue
            for curve in face.creases() if isinstance(face, Shell) else ():
                yield CurveSampler(skin, (index, index), curve, self._spacing, limit)
            for other in skin.faces_near(face.bounds):
                if other > index:
                    for curve in curves_between(face, skin.faces[other], skin.blur):
                        yield CurveSampler(skin, (index, other), curve, self._spacing, limit)

    def _polygon_corners(self, track: CurveSampler) -> tuple[Floats, Floats]:
        """Return the arc lengths and the positions of the vertices that get a node."""
        face = self._skin.faces[track.faces[0]]
        if not isinstance(face, Outline):
            return np.empty(0), np.empty((0, self._skin.dim))
        sheets, labels = self._skin.at_corners(face.vertices)
        arcs = np.cumsum(face.side_lengths) - face.side_lengths
        rows = np.flatnonzero((labels != HIDDEN) & (arcs < track.curve.length * (1 - 1e-12)))
        spacing = self._spacing(face.vertices[rows])
        names = np.array(face.names)[face.side_names]
        renamed = names[rows] != names[rows - 1]
        turns = np.abs(face.turns[rows])
        shorter = np.minimum(face.side_lengths[rows], face.side_lengths[rows - 1])
        between_long = (shorter > _LONG_SIDE * spacing) & (turns > _NO_TURN)
        wanted = np.flatnonzero(renamed | between_long | (turns > _SHARP_TURN))
        wanted = wanted[np.lexsort([-turns[wanted], ~renamed[wanted]])]
        rows, spacing = rows[wanted], spacing[wanted]
        sheets = sheets[rows] * track.is_straight(arcs[rows], spacing)[:, None, None]
        rows = rows[np.unique(self._thin(face.vertices[rows], spacing, sheets))]
        return arcs[rows], face.vertices[rows]

    def _probe_surface(self, index: int, trials: Floats) -> Sites:
        face = self._skin.faces[index]
        assert isinstance(face, Surface)
        points = face.project(trials)
        normals, labels = self._skin.exposure(index, points)
        exposed = labels != HIDDEN
        spacing = np.zeros(len(points))
        spacing[exposed] = np.minimum(self._spacing(points[exposed]), face.longest_step)
        return Sites(points, spacing, normals)

    def _survey_surfaces(self) -> list[Sites]:
        """Return sites all over each face. They refuse too fine a spacing before any work."""
        starts, expected = [], 0.0
        for index, face in enumerate(self._skin.faces):
            assert isinstance(face, Surface)
            samples, area = face.samples(np.random.default_rng(self._placer.seed))
            points, spacing, normals = self._probe_surface(index, samples)
            assert normals is not None
            rows = np.flatnonzero(spacing)
            starts.append(Sites(points[rows], spacing[rows], normals[rows]))
            if len(rows) and face.longest_step < self._finest * self._spacing(points[rows]).min():
                raise TooCoarse("spacing is too coarse for a tightly curved face")
            if len(counted := np.sort(spacing[rows[rows < _COUNTED]])):
                # A sample that falls on a small fine spot must not sway the count.
                least = counted[min(_FINE_SAMPLES, len(counted) // 2)]
                with np.errstate(over="ignore"):
                    densities = np.maximum(counted, least) ** -2.0
                    expected += area * densities.sum() / min(len(samples), _COUNTED)
            if expected > _SURELY_MORE * self._placer.max_nodes:
                raise TooManyNodes
        return starts

    def _fill_surface(self, index: int, placed: _Marks, starts: Sites) -> _Marks:
        face = self._skin.faces[index]
        fixed = self._near_surface(index, placed)
        low, high = face.bounds.overlap(self._skin.bounds.widened(self._skin.blur))
        placer = replace(self._placer, low=low, high=high)
        filled = placer.fill(partial(self._probe_surface, index), fixed, starts)
        points = filled.points[len(fixed.points) :]
        normals, labels = self._skin.exposure(index, points)
        return self._exposed(points, as_sheets(normals), labels)

    def _near_surface(self, index: int, placed: _Marks) -> Sites:
        """Return the nodes that the front on a surface sets out from and keeps away from."""
        face = self._skin.faces[index]
        beyond = lengths(placed.points - np.clip(placed.points, *face.bounds))
        placed = placed.take(np.flatnonzero(beyond < _NEAR_SURFACE * placed.spacing))
        distances, normals = face.measure(np.clip(placed.points, *face.bounds))
        near = np.abs(distances) < _NEAR_SURFACE * placed.spacing
        # Those across a gap or a wall do not count.
        off = np.flatnonzero(near & (np.abs(face.measure(placed.points)[0]) > self._skin.blur))
        outward = self._skin.exposure(
            index, face.project(np.clip(placed.points[off], *face.bounds))
        )[0]
        near[off] = np.einsum("ikd,id->ik", placed.sheets[off], outward).min(axis=1) > OPPOSED
        if isinstance(face, Shell):  # the front sets out from a crease on each side of it
            rows, slots = np.nonzero(placed.sheets.any(axis=2) & near[:, None])
            return Sites(placed.points[rows], placed.spacing[rows], placed.sheets[rows, slots])
        return Sites(placed.points[near], placed.spacing[near], normals[near])

    def _exposed(self, points: Floats, sheets: Floats, labels: Rows) -> _Marks:
        rows = labels != HIDDEN
        return _Marks(points[rows], sheets[rows], labels[rows], self._spacing(points[rows]))

    def _thin(self, points: Floats, spacing: Floats, sheets: Floats) -> Rows:
        return self._placer.thin(points, spacing, sheets, _CLOSEST)

    def _thinned(self, marks: _Marks) -> _Marks:
        return marks.take(np.unique(self._thin(marks.points, marks.spacing, marks.sheets)))


def _joined(parts: list[_Marks]) -> _Marks:
    return _Marks(*map(np.concatenate, zip(*parts, strict=True)))
