"""Find the exposed stretches of a curve, and divide them by the spacing."""

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, lengths
from .._core import TooManyNodes
from .._geometry import HIDDEN, Bounds, Curve, Cut, Skin, as_sheets
from .spacing import Spacing

_FIRST_SAMPLES = 256
_SAMPLES_ACROSS_FACE = 64
_SAMPLE_GAP = 0.5  # in spacings
_SEARCH_PARTS = 32  # a call costs more than its points, so this beats bisection
_FEWEST_ON_LOOP = 3


class CurveSampler:
    """A curve on one face in 2D, or between two in 3D, sampled more finely than the spacing."""

    def __init__(
        self, skin: Skin, faces: tuple[int, ...], curve: Curve, spacing: Spacing, max_nodes: int
    ) -> None:
        self.curve = curve
        self.faces = faces
        self.is_cut = isinstance(skin.faces[faces[0]], Cut)
        self._skin = skin
        self._spacing = spacing
        self._arcs = self._first_arcs()
        self._states, self._density = self._sample(self._arcs)
        self._refine(max_nodes)

    def look(self, points: Floats) -> tuple[Floats, Rows, Rows]:
        """Return sheets, labels and states. A corner lies where the state changes."""
        if len(self.faces) == 2:
            return self._skin.along_edge((self.faces[0], self.faces[1]), points)
        normals, labels = self._skin.exposure(self.faces[0], points)
        return as_sheets(normals), labels, (labels != HIDDEN).astype(np.int64)

    def ends(self) -> Floats:
        """Return the arc lengths of the curve's own ends, if they are exposed."""
        if self.curve.breaks is not None:
            return self._piece_ends(1e-3 * self._skin.tolerance)
        exposed = (self._states[[0, -1]] != 0) & (not self.curve.is_closed)
        return np.array([0.0, self.curve.length])[exposed]

    def _piece_ends(self, margin: float) -> Floats:
        assert self.curve.breaks is not None
        breaks = self.curve.breaks
        margins = np.minimum(max(margin, 2 * np.spacing(breaks[-1])), np.diff(breaks) / 4)
        return np.sort(np.append(breaks[:-1] + margins, breaks[1:] - margins))

    def changes(self) -> Floats:
        """Return the arc lengths at which other faces meet the curve."""
        rows = np.flatnonzero((np.diff(self._states) != 0) & ~self._jumps())
        arcs = self._arcs[rows + (self._states[rows] == 0)]
        across_start = self.curve.is_closed and self._states[0] != self._states[-1]
        return np.append(arcs, 0.0) if across_start else arcs

    def _jumps(self) -> Mask:
        """Return which gaps between samples lead from one piece to the next."""
        breaks = np.empty(0) if self.curve.breaks is None else self.curve.breaks
        return np.asarray(np.diff(np.searchsorted(breaks, self._arcs)) != 0)

    def stops(self, vertices: Floats, corners: Floats) -> Floats:
        """Return the arc lengths of all the corners on the curve, given those of its ``vertices``.

        A narrow gap can slip between the samples of this curve, but its own have found ``corners``.
        """
        stops, blur = np.concatenate([self.ends(), self.changes(), vertices]), self._skin.blur
        for face in (self._skin.faces[face] for face in self.faces):
            corners = corners[face.covers(corners, blur)]
            corners = corners[np.abs(face.measure(corners)[0]) < blur]
        if len(stops) and len(corners):
            known = self.curve.at(stops)
            nearest = known[_core.nearest_points(known, corners, 1)[:, 0]]
            corners = corners[lengths(nearest - corners) > 4 * blur]
        return np.append(stops, self._locate(np.unique(corners, axis=0)))

    def _locate(self, points: Floats) -> Floats:
        """Return the arc lengths of those of the points that lie on the curve."""
        samples, found = self.curve.at(self._arcs), []
        for point in points:
            row = int(np.argmin(lengths(samples - point)))
            low, high = self._arcs[max(row - 1, 0)], self._arcs[min(row + 1, len(samples) - 1)]
            for _ in range(12):
                arcs = np.linspace(low, high, _SEARCH_PARTS + 1)
                distances = lengths(self.curve.at(arcs) - point)
                row = int(np.argmin(distances))
                low, high = arcs[max(row - 1, 0)], arcs[min(row + 1, _SEARCH_PARTS)]
                if distances[row] > 2 * (high - low) + self._skin.blur:
                    break
            if distances[row] < self._skin.blur:
                found.append(arcs[row])
        return np.array(found)

    def is_straight(self, arcs: Floats, reach: Floats) -> Mask:
        """Return where the curve runs nearly straight for ``reach``, one way or the other."""
        here, straight = self.curve.at(arcs), np.zeros(len(arcs), dtype=bool)
        for there in (arcs - reach, arcs + reach):
            wrapped = there % self.curve.length if self.curve.is_closed else there
            straight |= lengths(self.curve.at(wrapped) - here) > 0.9 * reach
        return straight

    def divide(self, stops: Floats) -> Floats:
        """Return arc lengths a spacing apart, between those of the corners."""
        density = (self._density[:-1] + self._density[1:]) / 2
        steps = np.concatenate([[0.0], np.cumsum(np.diff(self._arcs) * density)])
        total = steps[-1]
        if total == 0:
            return np.empty(0)
        stops = np.interp(np.sort(stops), self._arcs, steps)
        if self.curve.is_closed and not len(stops):
            count = max(_FEWEST_ON_LOOP, round(total))
            return np.interp(np.arange(count) * total / count, steps, self._arcs)
        if self.curve.is_closed:
            stops = np.append(stops, stops[0] + total)
        spans = np.diff(stops)
        counts = np.maximum(np.rint(spans), 1).astype(np.int64)
        if self.is_cut and counts.max(initial=2) == 1:  # a slit needs a node to open at
            counts[spans.argmax()] = 2
        pieces, parts = _subdivide(counts)
        return np.interp((stops[pieces] + parts * spans[pieces]) % total, steps, self._arcs)

    def _first_arcs(self) -> Floats:
        """Sample so that no small face nearby can slip between two samples."""
        # At its very ends an open curve is in the blur of a corner.
        margin = 0.0 if self.curve.is_closed else min(self._skin.blur, self.curve.length / 4)
        arcs = np.linspace(margin, self.curve.length - margin, _FIRST_SAMPLES + 1)
        if self.curve.breaks is not None:
            arcs = np.union1d(arcs, self._piece_ends(margin))
        gap = self.curve.length / _FIRST_SAMPLES
        for face in self._skin.faces_near(Bounds.around(self.curve.at(arcs)).widened(gap)):
            bounds = self._skin.faces[face].bounds
            widest = max(bounds.extent / _SAMPLES_ACROSS_FACE, self._skin.tolerance)
            while widest < gap:
                gaps = np.diff(arcs)[:, None]
                points = self.curve.at(arcs[:-1])
                wide = (gaps[:, 0] > widest) & bounds.meets(Bounds(points - gaps, points + gaps))
                if not wide.any():
                    break
                arcs = np.insert(arcs, *_between(arcs, np.where(wide, 4, 1)))
        return arcs

    def _sample(self, arcs: Floats) -> tuple[Rows, Floats]:
        """Return the states, and the nodes wanted for each unit of length."""
        points = self.curve.at(arcs)
        states = self.look(points)[2]
        density = np.zeros(len(arcs))
        density[states != 0] = 1 / self._spacing(points[states != 0])
        return states, density

    def _refine(self, max_nodes: int) -> None:
        while True:
            gaps = np.diff(self._arcs)
            before, after = self._density[:-1], self._density[1:]
            if np.sum(gaps * np.minimum(before, after)) > max_nodes:
                raise TooManyNodes
            parts = np.where(gaps * np.maximum(before, after) > _SAMPLE_GAP, 2, 1)
            parts[(np.diff(self._states) != 0) & (gaps > self._skin.tolerance)] = _SEARCH_PARTS
            parts[self._jumps()] = 1
            parts[gaps < 2 * parts * np.spacing(self._arcs[1:])] = 1
            rows, arcs = _between(self._arcs, parts)
            if not len(rows):
                return
            states, density = self._sample(arcs)
            self._arcs = np.insert(self._arcs, rows, arcs)
            self._states = np.insert(self._states, rows, states)
            self._density = np.insert(self._density, rows, density)


def _subdivide(counts: Rows) -> tuple[Rows, Floats]:
    """Return the piece and the fraction of it for each cut that makes ``counts`` equal parts."""
    cuts = counts - 1
    pieces = np.repeat(np.arange(len(counts)), cuts)
    ranks = np.arange(len(pieces)) - (np.cumsum(cuts) - cuts)[pieces]
    return pieces, (ranks + 1) / counts[pieces]


def _between(arcs: Floats, counts: Rows) -> tuple[Rows, Floats]:
    """Return the rows and values to insert, to cut each gap into ``counts`` parts."""
    pieces, parts = _subdivide(counts)
    return pieces + 1, arcs[pieces] + parts * (arcs[pieces + 1] - arcs[pieces])
