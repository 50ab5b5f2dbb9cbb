"""The smooth pieces that boundaries are made of: curves in 2D and surfaces in 3D."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Indices, Mask, Rows, dots, lengths, units
from .bounds import Bounds
from .level_set import LevelSet, covering_grid, zero_crossings

_SAMPLES = 1024
_NEWTON_STEPS = 40


class Face(ABC):
    """The whole boundary of a simple shape, or one flat side of it."""

    #: A longer step along a tangent plane would say little about the face.
    longest_step = np.inf
    #: What the faces of one simple shape have in common, if it has several.
    owner: object = None

    def __init__(self, bounds: Bounds, names: Sequence[str]) -> None:
        self.bounds = bounds
        self.names = names

    @abstractmethod
    def measure(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the signed distances and the unit normals, both positive out of the simple shape.

        They need to be accurate only near the face, which is continued beyond its bounds.
        """

    def covers(self, points: Floats, tolerance: float) -> Mask:
        """Return which points may be on the face itself, and not on its continuation."""
        return self.bounds.widened(tolerance).holds(points)

    def level(self, points: Floats) -> Floats:
        """Return a function that changes sign at the face."""
        return self.measure(points)[0]

    def project(self, points: Floats) -> Floats:
        """Return the points, moved on to the face."""
        distances, normals = self.measure(points)
        return points - distances[:, None] * normals

    def sides(self, points: Floats) -> Rows:
        """Return the index in ``names`` for points on the face."""
        return np.zeros(len(points), dtype=np.int64)


class Surface(Face):
    """A face that can be part of a 3D shape."""

    @abstractmethod
    def samples(self, random: np.random.Generator) -> tuple[Floats, float]:
        """Return points spread over the face, and roughly its area."""

    def is_within(self, points: Floats, margins: Floats) -> Mask:
        """Return which points are closer to the face than their margins."""
        return np.abs(self.level(points)) < margins


class Sphere(Surface):
    """A circle or a sphere."""

    def __init__(self, center: Floats, radius: float, name: str) -> None:
        super().__init__(Bounds(center - radius, center + radius), [name])
        self.center = center
        self.radius = self.longest_step = radius

    def measure(self, points: Floats) -> tuple[Floats, Floats]:
        offsets = points - self.center
        return lengths(offsets) - self.radius, units(offsets)

    def level(self, points: Floats) -> Floats:
        return lengths(points - self.center) - self.radius

    def project(self, points: Floats) -> Floats:
        return self.center + self.radius * units(points - self.center)

    def samples(self, random: np.random.Generator) -> tuple[Floats, float]:
        directions = units(random.normal(size=(_SAMPLES, 3)))
        return self.center + self.radius * directions, 4 * np.pi * self.radius**2


class Rectangle(Surface):
    """The low or the high side of a 3D ``box`` along one axis."""

    def __init__(self, box: Bounds, axis: int, is_high: bool, name: str) -> None:
        low, high = box.low.copy(), box.high.copy()
        low[axis] = high[axis] = self.position = box[is_high][axis]
        super().__init__(Bounds(low, high), [name])
        self.owner = box
        self.axis = axis
        self._normal = np.zeros(3)
        self._normal[axis] = 1 if is_high else -1

    def measure(self, points: Floats) -> tuple[Floats, Floats]:
        distances = self._normal[self.axis] * (points[:, self.axis] - self.position)
        return distances, np.tile(self._normal, (len(points), 1))

    def project(self, points: Floats) -> Floats:
        projected = points.copy()
        projected[:, self.axis] = self.position
        return projected

    def samples(self, random: np.random.Generator) -> tuple[Floats, float]:
        sides = self.bounds.high - self.bounds.low
        points = self.bounds.low + sides * random.random((_SAMPLES, 3))
        return points, float(np.prod(np.delete(sides, self.axis)))


class Round(Surface):
    """A face of a cylinder, which reaches ``length`` from ``start`` along its unit ``axis``."""

    def __init__(self, start: Floats, end: Floats, axis: Floats, radius: float, name: str) -> None:
        reach = radius * np.sqrt(np.roll(axis, 1) ** 2 + np.roll(axis, 2) ** 2)
        super().__init__(
            Bounds(np.minimum(start, end) - reach, np.maximum(start, end) + reach), [name]
        )
        self.start, self.axis, self.radius = start, axis, radius
        self.length = float(np.linalg.norm(end - start))

    def split(self, points: Floats) -> tuple[Floats, Floats]:
        """Return how far along the axis the points are, and their offsets from it."""
        along = (points - self.start) @ self.axis
        return along, points - self.start - along[:, None] * self.axis

    def covers(self, points: Floats, tolerance: float) -> Mask:
        along, offsets = self.split(points)
        is_along = (along >= -tolerance) & (along <= self.length + tolerance)
        return is_along & (lengths(offsets) <= self.radius + tolerance)

    def _spokes(self, random: np.random.Generator) -> Floats:
        return self.radius * units(np.cross(self.axis, random.normal(size=(_SAMPLES, 3))))


class Tube(Round):
    """The side of a cylinder."""

    @property
    def longest_step(self) -> float:  # type: ignore[override]
        return self.radius

    def measure(self, points: Floats) -> tuple[Floats, Floats]:
        offsets = self.split(points)[1]
        return lengths(offsets) - self.radius, units(offsets)

    def samples(self, random: np.random.Generator) -> tuple[Floats, float]:
        along = self.length * random.random((_SAMPLES, 1)) * self.axis
        return self.start + along + self._spokes(random), 2 * np.pi * self.radius * self.length


class Disk(Round):
    """An end of a cylinder, whose ``axis`` points outwards."""

    def measure(self, points: Floats) -> tuple[Floats, Floats]:
        return (points - self.start) @ self.axis, np.tile(self.axis, (len(points), 1))

    def samples(self, random: np.random.Generator) -> tuple[Floats, float]:
        spokes = np.sqrt(random.random((_SAMPLES, 1))) * self._spokes(random)
        return self.start + spokes, np.pi * self.radius**2


class Outline(Face):
    """The sides of a polygon. Side ``i`` starts at vertex ``i`` and has ``names[sides[i]]``."""

    def __init__(self, vertices: Floats, names: Sequence[str], sides: Rows) -> None:
        super().__init__(Bounds.around(vertices), names)
        self.vertices = vertices
        self.side_names = sides
        self.tree = _core.Outline(vertices)
        steps = np.roll(vertices, -1, axis=0) - vertices
        self.side_lengths = lengths(steps)
        self._tangents = units(steps)
        before = np.roll(self._tangents, 1, axis=0)
        to_right = self._tangents[:, ::-1] * [1, -1]
        #: In radians at each vertex, positive to the left.
        self.turns = np.arctan2(dots(before, to_right), dots(before, self._tangents))
        self._normals = to_right * np.sign(self.turns.sum())

    def __reduce__(self) -> tuple[Any, ...]:
        return Outline, (self.vertices, self.names, self.side_names)

    def measure(self, points: Floats) -> tuple[Floats, Floats]:
        sides = self.tree.nearest_sides(points)
        offsets, normals = points - self._nearest_on(sides, points), self._normals[sides]
        return np.copysign(lengths(offsets), dots(offsets, normals)), normals

    def project(self, points: Floats) -> Floats:
        return self._nearest_on(self.tree.nearest_sides(points), points)

    def sides(self, points: Floats) -> Rows:
        return self.side_names[self.tree.nearest_sides(points)]

    def _nearest_on(self, sides: Indices, points: Floats) -> Floats:
        starts, tangents = self.vertices[sides], self._tangents[sides]
        along = np.clip(dots(points - starts, tangents), 0, self.side_lengths[sides])
        return starts + along[:, None] * tangents


class Cut(Outline):
    """A chain of sides with the shape on both sides of it: an outline that goes there and back."""

    def __init__(self, chain: Floats, name: str) -> None:
        vertices = np.vstack([chain, chain[-2:0:-1], chain[:2].mean(axis=0)])  # at least three
        super().__init__(vertices, [name], np.zeros(len(vertices), dtype=np.int64))
        self.chain = chain
        self._normals = self._tangents[:, ::-1] * [1, -1]

    def __reduce__(self) -> tuple[Any, ...]:
        return Cut, (self.chain, self.names[0])


class ZeroSet(Surface):
    """Where a function vanishes. Its value over its slope stands in for the distance."""

    def __init__(self, function: LevelSet, bounds: Bounds, name: str) -> None:
        super().__init__(bounds, [name])
        self._function = function
        self._difference = max(1e-6 * bounds.extent, 1024 * bounds.rounding)
        self.longest_step = bounds.extent / 2

    def level(self, points: Floats) -> Floats:
        return self._function(points)

    def measure(self, points: Floats) -> tuple[Floats, Floats]:
        slopes = np.empty_like(points)
        for axis, step in enumerate(self._difference * np.eye(points.shape[1])):
            ahead, behind = points + step, points - step
            rise = self._function(ahead) - self._function(behind)
            slopes[:, axis] = rise / (ahead[:, axis] - behind[:, axis])
        values, steepness = self._function(points), lengths(slopes)
        distances = np.copysign(self.bounds.extent, values)
        near = np.abs(values) < self.bounds.extent * steepness
        distances[near] = values[near] / steepness[near]
        return distances, units(slopes)

    def project(self, points: Floats) -> Floats:
        """Run Newton's method, which turns into bisection where it overshoots."""
        points = points.copy()
        reach = self.bounds.widened(self._difference)
        settled = max(1e-13 * self.bounds.extent, self.bounds.rounding)
        rows = np.arange(len(points))
        limits = np.full(len(points), self.bounds.extent / 32)
        last = np.zeros(len(points))
        was_outside = np.zeros(len(points), dtype=bool)
        for _ in range(_NEWTON_STEPS):
            # The function need not be defined far outside its box.
            points[rows] = np.clip(points[rows], *reach)
            distances, normals = self.measure(points[rows])
            limits = np.where(distances * last < 0, np.abs(last) / 2, limits)
            last = np.clip(distances, -limits, limits)
            points[rows] -= last[:, None] * normals
            is_outside = ~reach.holds(points[rows])
            moving = (np.abs(last) > settled) & ~(is_outside & was_outside[rows])
            was_outside[rows] = is_outside
            rows, limits, last = rows[moving], limits[moving], last[moving]
            if not len(rows):
                break
        return points

    def samples(self, random: np.random.Generator) -> tuple[Floats, float]:
        # All are kept, so that no small separate piece of the surface goes without.
        points, step, _ = self.crossings
        return random.permutation(points), len(points) * step**2 / np.sqrt(3)

    def is_within(self, points: Floats, margins: Floats) -> Mask:
        # One value rules out most points; the slope costs six more.
        near = np.abs(self._function(points)) < 2 * self.crossings[2] * margins
        near[near] = np.abs(self.measure(points[near])[0]) < margins[near]
        return near

    def is_found(self) -> bool:
        """Return whether the function changes sign within the bounds."""
        return len(self.crossings[0]) > 0

    def is_sharp(self) -> bool:
        """Return whether most of the surface can be located to within rounding."""
        points = self.crossings[0]
        points = self.project(points[:: len(points) // _SAMPLES + 1])
        points = points[self.bounds.holds(points)]
        distances, normals = self.measure(points)
        step = self.bounds.tolerance * normals
        missed = (self._function(points - step) >= 0) | (self._function(points + step) < 0)
        missed |= np.abs(distances) > self.bounds.tolerance
        return bool(missed.sum() <= len(points) / 4)

    @cached_property
    def crossings(self) -> tuple[Floats, float, float]:
        """Where the lines of a grid pierce the surface, its step, and the steepest slope there."""
        grid = covering_grid(self.bounds)
        values = self._function(grid.reshape(-1, grid.shape[-1])).reshape(grid.shape[:-1])
        step = float(np.max(grid[1] - grid[0]))
        points, rise = zero_crossings(grid, values)
        return points[self.bounds.holds(points)], step, rise / step
