"""The face of a part: triangles in smooth patches, with creases between them."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, dots, lengths, units
from .bounds import Bounds
from .curves import Curve, pieces
from .faces import Surface
from .settle import Gauge
from .tessellation import Tessellation
from .triangles import Triangles

_SAMPLES = 4096
_NEAR = 1 / 25  # of the part's size, within which distances are measured; over a cell of a trace


class Shell(Surface):
    """``tessellation`` has the same triangles with their true faces, if those are others.

    In a surface file, whose bodies may overlap, ``bodies`` has the number of each triangle's.
    """

    def __init__(
        self,
        triangles: Triangles,
        names: Sequence[str],
        tessellation: Tessellation | None = None,
        bodies: Rows | None = None,
    ) -> None:
        super().__init__(Bounds.around(triangles.vertices), names)
        self.triangles, self.tessellation, self.bodies = triangles, tessellation, bodies
        self.truth = None if tessellation is None else tessellation.truth.measure
        self.longest_step = self.bounds.extent / 4
        self.solid = _core.Solid(triangles.vertices, triangles.corners, triangles.steps)

    def __reduce__(self) -> tuple[Any, ...]:
        return Shell, (self.triangles, self.names, self.tessellation, self.bodies)

    def is_in(self, number: int, points: Floats) -> Mask:
        """Return which points are in one solid."""
        if self.bodies is None:
            return self.solid.numbers_at(points) == number
        return self._by_body[number - 1].numbers_at(points) > 0

    @cached_property
    def _by_body(self) -> list[_core.Solid]:
        own, numbers = self.triangles, self.bodies
        assert numbers is not None
        rows = (numbers == k for k in range(1, numbers.max() + 1))
        return [_core.Solid(own.vertices, own.corners[k], own.steps[k]) for k in rows]

    def covers(self, points: Floats, tolerance: float) -> Mask:
        return self.is_within(points, np.full(len(points), 2 * tolerance))

    def is_within(self, points: Floats, margins: Floats) -> Mask:
        return self.solid.nearest(points, margins)[0] >= 0

    def measure(self, points: Floats) -> tuple[Floats, Floats]:
        reach = _NEAR * self.bounds.extent
        nearest, feet = self._nearest(points, reach)
        normals, offsets = self.triangles.normals[nearest] * (nearest >= 0)[:, None], points - feet
        distances = np.copysign(lengths(offsets), dots(offsets, normals))
        return np.where(nearest >= 0, distances, self.bounds.extent), normals

    def level(self, points: Floats) -> Floats:
        sizes = np.minimum(np.abs(self.measure(points)[0]), _NEAR * self.bounds.extent)
        return np.where(self.solid.numbers_at(points) > 0, -sizes, sizes)

    def project(self, points: Floats) -> Floats:
        return self._nearest(points)[1]

    def sides(self, points: Floats) -> Rows:
        return self.triangles.patches[self._nearest(points)[0]]

    def samples(self, random: np.random.Generator) -> tuple[Floats, float]:
        """Each patch has a sample too, however small it is."""
        triangles = self.triangles
        ends, by_area = np.cumsum(triangles.areas), np.argsort(-triangles.areas)
        chosen = np.searchsorted(ends, random.random(_SAMPLES) * ends[-1])
        largest = by_area[np.unique(triangles.patches[by_area], return_index=True)[1]]
        corners = triangles.vertices[triangles.corners[np.append(chosen, largest)]]
        shares = random.dirichlet([1, 1, 1], len(corners))
        shares[_SAMPLES:] = 1 / 3
        return np.einsum("nk,nkd->nd", shares, corners), float(ends[-1])

    def creases(self) -> list[Curve]:
        runs = self.triangles.runs
        return [pieces(self.triangles.vertices, runs)] if runs else []

    def along_creases(self, points: Floats) -> Floats:
        """Return the unit tangents at points on the creases."""
        segments, tree = self._segments
        ends = self.triangles.vertices[
            segments[tree.nearest(points, np.full(len(points), np.inf))[0]]
        ]
        return units(ends[:, 1] - ends[:, 0])

    @cached_property
    def _segments(self) -> tuple[Rows, _core.Solid]:
        """The segments of the creases, and a tree of them, in which each is a thin triangle."""
        segments = np.vstack([np.column_stack([run[:-1], run[1:]]) for run in self.triangles.runs])
        ends = self.triangles.vertices[segments]
        steps = ends[:, 1] - ends[:, 0]
        across = np.cross(steps, np.eye(3)[np.abs(steps).argmin(axis=1)])
        corners = np.hstack([ends, (ends.mean(axis=1) + 1e-6 * across)[:, None]]).reshape(-1, 3)
        return segments, _core.Solid(
            corners, np.arange(len(corners)), np.zeros(len(ends), np.int64)
        )

    def gauges(self, points: Floats, aside: float) -> Iterator[tuple[Rows, Gauge]]:
        """Yield the rows of the points on each patch, with a gauge for its true face."""
        assert self.truth is not None
        rows, triangles = np.arange(len(points)), self._nearest(points)[0]
        around = np.random.default_rng(0).normal(size=(24, 3))
        if self.triangles.runs:
            edges = np.flatnonzero(
                self._segments[1].nearest(points, np.full(len(points), aside))[0] >= 0
            )
            beside = (points[edges, None] + aside * units(around)).reshape(-1, 3)
            rows = np.append(rows, np.repeat(edges, len(around)))
            triangles = np.append(triangles, self._nearest(beside)[0])
        keys = self.triangles.faces[triangles] * len(points) + rows
        keys, first = np.unique(keys, return_index=True)
        starts = np.unique(keys // len(points), return_index=True)[1]
        for own in np.split(first, starts[1:]):
            yield rows[own], partial(self._gauge, points[rows[own]], triangles[own])

    def _gauge(self, known: Floats, triangles: Rows, points: Floats) -> tuple[Floats, Floats]:
        assert self.truth is not None
        return self.truth(triangles[_core.nearest_points(known, points, 1)[:, 0]], points)

    def _nearest(self, points: Floats, reach: float = np.inf) -> tuple[Rows, Floats]:
        triangles, feet = self.solid.nearest(points, np.full(len(points), reach))
        return triangles.astype(np.int64), feet
