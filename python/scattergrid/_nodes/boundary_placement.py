"""Put nodes on the boundary of a shape: on its corners, then its curves, then its surfaces."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base import Floats, Rows, lengths
from .._core import TooManyNodes
from .._geometry import HIDDEN, Outline, Skin, Surface, curves_between, curves_of
from .placer import Placer, Sites
from .spacing import Spacing
from .track import Track

# In spacings.
_CLOSEST = 0.55  # of two boundary nodes that are closer, the later gives way
_LONG_SIDE = 2.0  # a vertex between two such sides is a corner, however blunt
_NEAR_SURFACE = 1.5  # nodes that are further from a surface do not affect it

# In radians.
_SHARP_TURN = np.radians(25)
_NO_TURN = 1e-6


class BoundaryNodes(NamedTuple):
    """Boundary nodes, their outward normals, and the rows of each named group."""

    points: Floats
    normals: Floats
    groups: dict[str, Rows]


class _Marks(NamedTuple):
    """Boundary nodes so far."""

    points: Floats
    normals: Floats
    labels: Rows
    spacing: Floats

    def take(self, rows: Rows) -> "_Marks":
        return _Marks(self.points[rows], self.normals[rows], self.labels[rows], self.spacing[rows])


def place_boundary(skin: Skin, spacing: Spacing, placer: Placer) -> BoundaryNodes:
    """Return distinct nodes on the boundary at the local spacing; none if the shape is empty."""
    if not skin.faces:
        return BoundaryNodes(np.empty((0, skin.dim)), np.empty((0, skin.dim)), {})
    marks = _BoundaryPlacer(skin, spacing, placer).place()
    numbers = {name: number for number, name in enumerate(dict.fromkeys(skin.names))}
    groups = np.array([numbers[name] for name in skin.names])[marks.labels]
    order = np.argsort(groups, kind="stable")
    rows = np.split(np.arange(len(order)), np.cumsum(np.bincount(groups)))
    named = {name: group for name, group in zip(numbers, rows, strict=False) if len(group)}
    return BoundaryNodes(marks.points[order], marks.normals[order], named)


class _BoundaryPlacer:
    def __init__(self, skin: Skin, spacing: Spacing, placer: Placer) -> None:
        self._skin = skin
        self._spacing = spacing
        self._placer = placer

    def place(self) -> _Marks:
        tracks = list(self._tracks())
        vertices = [self._polygon_corners(track) for track in tracks]
        # Points that are known exactly go before those that a search has found.
        exact = [track.curve.at(track.ends()) for track in tracks] + [at for _, at in vertices]
        found = [self._skin.snap(track.curve.at(track.changes())) for track in tracks]
        corners = np.vstack([np.empty((0, self._skin.dim)), *exact, *found])
        parts = [self._exposed(corners, *self._skin.at_corners(corners))]
        for track, (arcs, _) in zip(tracks, vertices, strict=True):
            points = track.curve.at(track.divide(arcs))
            parts.append(self._exposed(points, *track.look(points)[:2]))
        marks = self._thinned(parts)
        if self._skin.dim == 2:
            return marks
        for face in range(len(self._skin.faces)):
            marks = _joined([marks, self._fill_surface(face, marks)])
        return self._thinned([marks])

    def _tracks(self) -> Iterator[Track]:
        skin, limit = self._skin, self._placer.max_nodes
        for index, face in enumerate(skin.faces):
            if skin.dim == 2:
                for curve in curves_of(face):
                    yield Track(skin, (index,), curve, self._spacing, limit)
                continue
            for other in skin.faces_near(face.bounds):
                if other > index:
                    for curve in curves_between(face, skin.faces[other], skin.blur):
                        yield Track(skin, (index, other), curve, self._spacing, limit)

    def _polygon_corners(self, track: Track) -> tuple[Floats, Floats]:
        """Return the arc lengths and the positions of the vertices that get a node."""
        face = self._skin.faces[track.faces[0]]
        if not isinstance(face, Outline):
            return np.empty(0), np.empty((0, self._skin.dim))
        rows = np.flatnonzero(self._skin.at_corners(face.vertices)[1] != HIDDEN)
        spacing = self._spacing(face.vertices[rows])
        names = np.array(face.names)[face.side_names]
        renamed = names[rows] != names[rows - 1]
        turns = np.abs(face.turns[rows])
        shorter = np.minimum(face.side_lengths[rows], face.side_lengths[rows - 1])
        between_long = (shorter > _LONG_SIDE * spacing) & (turns > _NO_TURN)
        wanted = np.flatnonzero(renamed | between_long | (turns > _SHARP_TURN))
        wanted = wanted[np.lexsort([-turns[wanted], ~renamed[wanted]])]
        rows = rows[wanted]
        rows = rows[self._placer.thin(face.vertices[rows], spacing[wanted], _CLOSEST)]
        return (np.cumsum(face.side_lengths) - face.side_lengths)[rows], face.vertices[rows]

    def _fill_surface(self, index: int, placed: _Marks) -> _Marks:
        face = self._skin.faces[index]
        assert isinstance(face, Surface)

        def probe(trials: Floats) -> Sites:
            points = face.project(trials)
            normals, labels = self._skin.exposure(index, points)
            exposed = labels != HIDDEN
            spacing = np.zeros(len(points))
            spacing[exposed] = np.minimum(self._spacing(points[exposed]), face.longest_step)
            return Sites(points, spacing, normals)

        samples, area = face.samples(np.random.default_rng(self._placer.seed))
        points, spacing, normals = probe(samples)
        assert normals is not None
        rows = np.flatnonzero(spacing)
        if len(rows):
            # The median is not swayed by a sample that falls on a small fine spot.
            expected = area * len(rows) / len(samples) / np.median(spacing[rows]) ** 2
            if len(placed.points) + expected / 2 > self._placer.max_nodes:
                raise TooManyNodes
        fixed = self._near_surface(face, placed)
        low, high = face.bounds.overlap(self._skin.bounds.widened(self._skin.blur))
        placer = replace(self._placer, low=low, high=high)
        filled = placer.fill(probe, fixed, Sites(points[rows], spacing[rows], normals[rows]))
        points = filled.points[len(fixed.points) :]
        return self._exposed(points, *self._skin.exposure(index, points))

    @staticmethod
    def _near_surface(face: Surface, placed: _Marks) -> Sites:
        """Return the nodes that the front on a surface sets out from and keeps away from."""
        beyond = lengths(placed.points - np.clip(placed.points, *face.bounds))
        placed = placed.take(np.flatnonzero(beyond < _NEAR_SURFACE * placed.spacing))
        distances, normals = face.measure(np.clip(placed.points, *face.bounds))
        near = np.abs(distances) < _NEAR_SURFACE * placed.spacing
        return Sites(placed.points[near], placed.spacing[near], normals[near])

    def _exposed(self, points: Floats, normals: Floats, labels: Rows) -> _Marks:
        rows = labels != HIDDEN
        return _Marks(points[rows], normals[rows], labels[rows], self._spacing(points[rows]))

    def _thinned(self, parts: list[_Marks]) -> _Marks:
        marks = _joined(parts)
        return marks.take(self._placer.thin(marks.points, marks.spacing, _CLOSEST).astype(np.int64))


def _joined(parts: list[_Marks]) -> _Marks:
    return _Marks(*map(np.concatenate, zip(*parts, strict=True)))
