"""Which parts of its faces are the boundary of a shape.

A point of a face is on the boundary if the shape lies on just one side of it. That one test serves
for any nesting of shapes, and for faces that coincide. Of several that do, the first is exposed.
A slit has the shape on both sides, and an interface another region on each.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._base import Floats, Mask, Rows, dots, lengths, units
from .bounds import Bounds
from .csg import Shape
from .curves import GRAZING, project_on_all
from .faces import Cut, Face, Rectangle, Surface
from .settle import Gauge, settle
from .shell import Shell

#: The label of a point that is not on the boundary. Others index ``Skin.names``, or are
#: one past its end on an interface.
HIDDEN = np.iinfo(np.int64).max

#: A point has this many "sheets": the outward normals of the faces that it is on, and then zeros.
SHEETS = 5

_SAME_DIRECTION = 1 - 1e-6  # the cosine between two normals that count as one


class Contact(NamedTuple):
    """An exposed piece of one face beside some of a batch of points."""

    face: int
    rows: Rows
    normals: Floats
    labels: Rows


class Skin:
    """The faces of a shape, by number, and the tests that say where they are exposed.

    Of several ``regions`` that hold a point, the first takes it.
    """

    def __init__(self, shape: Shape, regions: Sequence[Shape] = ()) -> None:
        self._shape, self.regions = shape, regions
        self.bounds = shape._bounds
        self.dim = len(shape._bounds.low)
        reach = self.bounds.widened(self.bounds.tolerance)
        self.faces = [
            face for part in (shape, *regions) for face in part._faces() if face.bounds.meets(reach)
        ]
        # A face far larger than the shape brings its own rounding, unless it lies along the axes.
        roundings = [face.bounds.rounding for face in self.faces if not isinstance(face, Rectangle)]
        roundings += [face.bounds.tolerance / 4 for face in self.faces if isinstance(face, Cut)]
        #: Faces that are closer than this coincide.
        self.tolerance = max(self.bounds.tolerance, 4 * max(roundings, default=0.0))
        # How far from an edge a face is tested; at a sharp one it must be clear of the other face.
        self._aside = 128 * self.tolerance
        #: How far from a corner the tests may change their answer.
        self.blur = 16 * self._aside
        self._face_bounds = Bounds.stack([face.bounds for face in self.faces])
        self.names = [name for face in self.faces for name in face.names]
        self._first_labels = np.cumsum([0] + [len(face.names) for face in self.faces])

    def faces_near(self, bounds: Bounds) -> list[int]:
        return np.flatnonzero(self._face_bounds.meets(bounds.widened(self.blur))).tolist()

    def materials(self, points: Floats) -> Rows:
        """Return -1 outside, and inside the number of a region, or one more than the last."""
        numbers = np.where(self._shape._contains(points), len(self.regions), -1)
        for number, region in enumerate(self.regions):
            rows = np.flatnonzero((numbers == len(self.regions)) & region._bounds.holds(points))
            numbers[rows[region._contains(points[rows])]] = number
        return numbers

    def beside(self, points: Floats, normals: Floats) -> Rows:
        """Return the `materials` just behind points on faces, and just ahead: ``(n, 2)``."""
        step = self.tolerance * normals
        return np.column_stack([self.materials(points - step), self.materials(points + step)])

    def of_region(self, number: int | None) -> "Skin":
        """Return the skin of one material, or for None that of the whole shape without regions."""
        return Skin(self._shape if number is None else _Material(self, number))

    def exposure(self, face: int, points: Floats) -> tuple[Floats, Rows]:
        """Return the outward normals and the labels of points that were put on a face."""
        rows, normals = self._on_face(face, points, self.tolerance)
        on_face, step = points.take(rows, axis=0), self.tolerance * normals
        back, front = np.split(self.materials(np.vstack([on_face - step, on_face + step])), 2)
        behind, ahead, exposed = back >= 0, front >= 0, back != front
        is_inner = exposed & behind & ahead
        exposed[is_inner] = self._shape._contains(on_face[is_inner])  # or else a slit runs along it
        if is_cut := isinstance(self.faces[face], Cut):
            exposed = behind & ahead & ~self._shape._contains(on_face)
            is_inner[:] = False
        for earlier in self.faces_near(Bounds.around(on_face)):
            if earlier < face and isinstance(self.faces[earlier], Cut) <= is_cut:
                shared, theirs = self._on_face(earlier, on_face, self.tolerance)
                exposed[shared[np.abs(dots(theirs, normals[shared])) > _SAME_DIRECTION]] = False
        outward, labels = np.zeros_like(points), np.full(len(points), HIDDEN)
        # Nested layers alternate in parity, so the two sides of a thin one face opposite ways.
        is_along = np.where((back - front) % 2 == 1, back % 2 == 1, back < front)
        is_along = np.where(is_inner, is_along, behind)
        outward[rows] = np.where(is_along[:, None], normals, -normals) + 0.0  # no negative zeros
        labels[rows[exposed]] = self._first_labels[face] + self.faces[face].sides(on_face[exposed])
        labels[rows[exposed & is_inner]] = len(self.names)
        return outward, labels

    def is_within(self, points: Floats, margins: Floats) -> Mask:
        """Return which 3D points are closer than their margins to an exposed part of a face."""
        within = np.zeros(len(points), dtype=bool)
        by_column, widest = np.asfortranarray(points), margins.max(initial=0.0)
        for index in self.faces_near(Bounds.around(by_column).widened(widest)):
            face = self.faces[index]
            assert isinstance(face, Surface)
            rows = np.flatnonzero(face.bounds.widened(widest).holds(by_column))
            rows = rows[face.is_within(points.take(rows, axis=0), margins[rows])]
            if len(rows):
                within[rows] |= self.exposure(index, face.project(points[rows]))[1] != HIDDEN
        return within

    def holds_around(self, points: Floats, margins: Floats) -> Mask:
        """Return which 3D points are inside, and not on a face."""
        inside = self._shape._contains(points)
        for step in np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]):
            inside[inside] = self._shape._contains(points[inside] + margins[inside, None] * step)
        return inside

    def snap(self, points: Floats) -> Floats:
        """Move points that are within the blur of a corner on to it."""
        near = [self.faces[face] for face in self.faces_near(Bounds.around(points))]
        return project_on_all(near, points, self.blur)

    def settle(self, points: Floats, sheets: Floats) -> tuple[Floats, Floats]:
        """Move points and their sheets from the triangles of CAD parts on to the true faces."""
        if not any(isinstance(face, Shell) and face.truth for face in self.faces):
            return points, sheets
        gauges: list[tuple[Rows, Gauge]] = []
        for number, rows, _ in self._faces_through(points):
            face = self.faces[number]
            if isinstance(face, Shell) and face.truth:
                gauges += [
                    (rows[own], gauge) for own, gauge in face.gauges(points[rows], self._aside)
                ]
            else:
                gauges.append((rows, face.measure))
        return settle(gauges, points, sheets)

    def at_corners(self, points: Floats) -> tuple[Floats, Rows]:
        """Return the sheets and the lowest label of the faces around each point."""
        directions = _directions(self.dim)
        contacts = [
            self._contact(
                face, points, np.repeat(rows, len(directions)), np.tile(directions, (len(rows), 1))
            )
            for face, rows, _ in self._faces_through(points)
        ]
        return _merge(points, contacts)

    def along_edge(self, pair: tuple[int, int], points: Floats) -> tuple[Floats, Rows, Rows]:
        """Return sheets, labels and states for points on the curve where two faces meet.

        If the two are one, it is the creases of a `Shell`.
        The state is 0 where the curve is no edge, and changes where the faces beside it do.
        """
        first, second = (self.faces[face] for face in pair)
        if isinstance(first, Shell) and first is second:
            tangents = first.along_creases(points)
        else:
            tangents = np.cross(first.measure(points)[1], second.measure(points)[1])
        contacts = []
        for face, rows, normals in self._faces_through(points):
            across = units(np.cross(tangents[rows], normals))
            directions = [across, -across]
            if isinstance(self.faces[face], Shell):  # whose other side may leave at any angle
                turns = 0.3 + np.arange(6) * np.pi / 3
                directions = [np.cos(turn) * across + np.sin(turn) * normals for turn in turns]
            around = np.tile(rows, len(directions)), np.vstack(directions)
            contacts.append(self._contact(face, points, *around))
        touching, own, states = np.zeros((3, len(points)), dtype=np.int64)
        for contact in contacts:
            rows = np.unique(contact.rows)
            touching[rows] += 1
            own[rows] += contact.face in pair
            states[rows] = (1009 * states[rows] + contact.face + 1) % 2**48
        # The edge of a box is also where its side hands over to another in the same plane.
        one_box = first.owner is not None and first.owner is second.owner
        is_edge: Mask = (touching > 1) & (own > (not one_box)) & (lengths(tangents) > GRAZING)
        if isinstance(first, Shell) and first is second:
            is_edge = own > 0
        sheets, labels = _merge(points, contacts)
        return sheets, np.where(is_edge, labels, HIDDEN), states * is_edge

    def _on_face(self, face: int, points: Floats, tolerance: float) -> tuple[Rows, Floats]:
        """Return the rows of the points that lie on a face, and its normals there."""
        rows = np.flatnonzero(self.faces[face].covers(points, tolerance))
        if not len(rows):
            return rows, points[:0]
        distances, normals = self.faces[face].measure(points.take(rows, axis=0))
        close = np.abs(distances) <= tolerance
        return rows[close], normals[close]

    def _faces_through(self, points: Floats) -> Iterator[tuple[int, Rows, Floats]]:
        for face in self.faces_near(Bounds.around(points)):
            rows, normals = self._on_face(face, points, 4 * self.tolerance)
            if len(rows):
                yield face, rows, normals

    def _contact(self, face: int, points: Floats, rows: Rows, directions: Floats) -> Contact:
        centers = points[rows]
        beside = self.faces[face].project(centers + self._aside * directions)
        normals, labels = self.exposure(face, beside)
        found = (labels != HIDDEN) & (lengths(beside - centers) > self._aside / 2)
        return Contact(face, rows[found], normals[found], labels[found])


class _Material(Shape):
    def __init__(self, skin: Skin, number: int) -> None:
        self._skin, self._number, self._bounds = skin, number, skin.bounds

    def _contains(self, points: Floats) -> Mask:
        return self._skin.materials(points) == self._number

    def _faces(self) -> list[Face]:
        return self._skin.faces


def _directions(dim: int) -> Floats:
    """Return unit vectors all around, none of them along an axis."""
    if dim == 2:
        angles = 2 * np.pi * (np.arange(12) + 0.37) / 12
        return np.column_stack([np.cos(angles), np.sin(angles)])
    steps = np.arange(128) + 0.5
    heights, angles = 1 - steps / 64, np.pi * (3 - np.sqrt(5)) * steps
    rings = np.sqrt(1 - heights**2)
    return np.column_stack([rings * np.cos(angles), rings * np.sin(angles), heights])


def as_sheets(normals: Floats) -> Floats:
    """Return the sheets of points that are on one face each."""
    return np.pad(normals[:, None], ((0, 0), (0, SHEETS - 1), (0, 0)))


def mean_normals(sheets: Floats) -> Floats:
    total = sheets.sum(axis=1)
    is_single = ~sheets[:, 1].any(axis=1)
    # Where two parts touch at a point the normals cancel, and one of them has to do.
    return np.where((is_single | (lengths(total) < 1e-3))[:, None], sheets[:, 0], units(total))


def _merge(points: Floats, contacts: list[Contact]) -> tuple[Floats, Rows]:
    """Return for each point its distinct normals, and its lowest label."""
    sheets, labels = as_sheets(np.zeros_like(points)), np.full(len(points), HIDDEN)
    if not contacts:
        return sheets, labels
    rows = np.concatenate([contact.rows for contact in contacts])
    normals = np.vstack([contact.normals for contact in contacts])
    np.minimum.at(labels, rows, np.concatenate([contact.labels for contact in contacts]))
    for slot in range(SHEETS):
        taken, first = np.unique(rows, return_index=True)
        sheets[taken, slot] = normals[first]
        other = dots(normals, sheets[rows, slot]) < _SAME_DIRECTION
        other[first] = False
        rows, normals = rows[other], normals[other]
    return sheets, labels
