"""A shape and its regions with a polytope in place of each simple shape, and all their facets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base import Floats, Mask, Rows, dots, lengths, units
from .boundary_mesh import NONE
from .bounds import Bounds
from .csg import Combination, Regrouped, Shape
from .faces import Sphere
from .facets import area_vectors
from .marching import tessellate_zero_set
from .part import Part, _Solid
from .polytopes import (
    Chain,
    Cuboid,
    Globe,
    Imported,
    ImportedSolid,
    Isosurface,
    Pattern,
    Primitive,
    Prism,
)
from .shapes import Ball, Box, Cylinder, Implicit, Polygon, Slit
from .shell import Shell
from .simplices import norms
from .skin import Skin
from .unit_rounds import unit_circle, unit_sphere

_SURROUNDINGS = 0.1  # of the shape's size: beyond this, boxes and level sets are cut short
_ALIKE = 0.05  # of a radius: round faces that differ by less, and in no other way, share a pattern


@dataclass(frozen=True)
class Soup:
    """The facets of all the primitives in their order, with the arrays of `Polytope` joined."""

    vertices: Floats
    facets: Rows
    bends: Floats
    faces: Rows
    groups: Rows
    cells: Rows
    shells: Rows
    owners: Rows  #: the number of the primitive
    is_slit: Mask

    @cached_property
    def corners(self) -> Floats:
        return self.vertices[self.facets]

    @cached_property
    def normals(self) -> Floats:
        return units(area_vectors(self.vertices, self.facets))

    @cached_property
    def sagittas(self) -> Floats:
        return norms(self.bends).max(axis=1) * (self.cells >= 0)


class CsgModel:
    """Region numbers, group names and the tolerance are those of `Skin`."""

    def __init__(self, shape: Shape, regions: Sequence[Shape]) -> None:
        skin = Skin(shape, regions)
        self.names = list(dict.fromkeys(skin.names))
        self.bounds, self.tolerance = shape._bounds, skin.tolerance
        self.primitives: list[Primitive] = []
        self._reach = self.bounds.widened(_SURROUNDINGS * self.bounds.extent)
        self._nothing = Cuboid(Bounds(self._reach.high, self._reach.low), [])
        self._made: dict[int, Shape] = {}
        self._rounds: list[tuple[Pattern, Floats]] = []
        self._round_keys = np.empty((0, 2 * len(self.bounds.low) + 1))  # centre, axis and radius
        self.shape, *self._regions = (self._convert(part) for part in (shape, *regions))
        self.soup = self._gather()

    def materials(self, points: Floats) -> Rows:
        """Return `NONE` outside, and inside the number of a region, or one more than the last."""
        rest = len(self._regions)
        numbers = np.where(self.shape._contains(points), rest, NONE)
        for number, region in enumerate(self._regions):
            rows = np.flatnonzero((numbers == rest) & region._bounds.holds(points))
            numbers[rows[region._contains(points[rows])]] = number
        return numbers

    def facets_of(self, shape: Shape) -> Mask:
        """Return which facets of the soup come from one of the shapes within the model."""
        pending, found = [self._made.get(id(shape))], set()
        while pending:
            found.add(id(own := pending.pop()))
            pending += own._parts if isinstance(own, Combination) else []
        return np.array([id(own) in found for own in self.primitives])[self.soup.owners]

    def measure(self, facets: Rows, points: Floats) -> tuple[Floats, Floats]:
        """The `Measure` of the soup."""
        soup = self.soup
        normals = soup.normals[facets]
        distances = dots(points - soup.corners[facets, 0], normals)
        curved = np.flatnonzero(soup.cells[facets] >= 0)
        for primitive, own in self.by_primitive(facets[curved]):
            rows = curved[own]
            distances[rows], normals[rows] = primitive.measure(
                soup.cells[facets[rows]], points[rows]
            )
        return distances, normals

    def by_primitive(self, facets: Rows) -> list[tuple[Primitive, Rows]]:
        """Return the primitives of some facets of the soup, each with its places among them."""
        order = np.argsort(self.soup.owners[facets], kind="stable")
        owners, starts = np.unique(self.soup.owners[facets[order]], return_index=True)
        places = np.split(order, starts)[1:]
        return [(self.primitives[k], own) for k, own in zip(owners, places, strict=True)]

    def refine(self, facets: Rows, allowed: Floats) -> bool:
        """Refine curved facets of the soup to the allowed sagittas. Return whether any changed."""
        is_coarse = self.soup.sagittas[facets] > allowed
        facets, allowed = facets[is_coarse], allowed[is_coarse]
        goals: dict[Pattern | None, Floats] = {}
        for primitive, own in self.by_primitive(facets):
            assert primitive.pattern is not None
            count = len(primitive.pattern.mesh.facets)
            goal = goals.setdefault(primitive.pattern, np.full(count, np.inf))
            np.minimum.at(goal, self.soup.cells[facets[own]], allowed[own] / primitive.scale)
        for pattern, goal in goals.items():
            assert pattern is not None
            pattern.mesh = pattern.mesh.refined(goal)
        for primitive in self.primitives:
            if primitive.pattern in goals:
                primitive.forget()
        if goals:
            self.soup = self._gather()
        return bool(goals)

    def _gather(self) -> Soup:
        polytopes = [primitive.polytope for primitive in self.primitives]
        owners = np.repeat(np.arange(len(polytopes)), [len(own.facets) for own in polytopes])
        numbers = {name: number for number, name in enumerate(self.names)}

        def joined(field: str, counts: Sequence[int]) -> Rows:
            """Number on from one polytope to the next."""
            rows = np.concatenate([getattr(own, field) for own in polytopes])
            return np.asarray((rows.T + np.cumsum([0, *counts])[owners]).T)

        names = [primitive.names for primitive in self.primitives]
        groups = np.array([numbers.get(name, NONE) for own in names for name in own])
        return Soup(
            np.vstack([own.vertices for own in polytopes]),
            joined("facets", [len(own.vertices) for own in polytopes]),
            np.vstack([own.bends for own in polytopes]),
            joined("faces", [own.faces.max() + 1 for own in polytopes]),
            groups[joined("labels", [len(own) for own in names])],
            np.concatenate([own.cells for own in polytopes]),
            joined("shells", [own.shells.max() + 1 for own in polytopes]),
            owners,
            np.array([isinstance(own, Chain) and own.width > 0 for own in self.primitives])[owners],
        )

    def _convert(self, shape: Shape) -> Shape:
        """A shape that is written twice, as for a region, gets one polytope."""
        if id(shape) not in self._made:
            self._made[id(shape)] = self._stand_in(shape)
        return self._made[id(shape)]

    def _stand_in(self, shape: Shape) -> Shape:
        if not _is_solid(box := shape._bounds.overlap(self._reach)):
            return self._nothing
        if isinstance(shape, Combination):
            # Its stand-ins may be larger than its parts, but only matter within reach.
            parts = [self._convert(part) for part in shape._parts]
            return Combination(shape._operator, parts, box.widened(_SURROUNDINGS * box.extent))
        if isinstance(shape, Regrouped):
            return self._convert(shape._shape)
        if isinstance(shape, Part):
            return self._imported(shape._shell)
        if isinstance(shape, _Solid):
            return ImportedSolid(self._imported(shape._shell), shape._number)
        if isinstance(shape, Implicit):
            return self._implicit(shape, box)
        if isinstance(shape, Box):
            return self._add(Cuboid(box, shape._names))
        if isinstance(shape, Polygon):
            return self._add(Chain(shape._outline))
        if isinstance(shape, Slit):
            return self._add(Chain(shape._cut, self.tolerance / 2))
        if isinstance(shape, Cylinder):
            side = shape._side
            pattern, frame = self._round(side.start, side.axis, side.radius)
            return self._add(Prism(shape._caps, side, pattern, frame))
        assert isinstance(shape, Ball)
        pattern, _ = self._round(shape._center, np.zeros_like(shape._center), shape._radius)
        return self._add(Globe(Sphere(shape._center, shape._radius, shape._name), pattern))

    def _add(self, primitive: Primitive) -> Primitive:
        self.primitives.append(primitive)
        return primitive

    def _imported(self, shell: Shell) -> Imported:
        if not isinstance(made := self._made.get(id(shell)), Imported):
            self._made[id(shell)] = made = Imported(shell)
            self._add(made)
        return made

    def _implicit(self, shape: Implicit, box: Bounds) -> Shape:
        if (found := tessellate_zero_set(shape._surface, box)) is None:
            return self._nothing
        mesh, curvatures = found
        inside = self._add(Isosurface(mesh, curvatures, shape._name))
        if not shape._is_cut and box.holds(mesh.vertices).all():
            return inside
        return inside & self._add(Cuboid(box, shape._box._names))

    def _round(self, centre: Floats, axis: Floats, radius: float) -> tuple[Pattern, Floats]:
        """Return the pattern and the frame of a cylinder, or with no axis those of a ball."""
        dim, keys = len(centre), self._round_keys
        offsets, axes = keys[:, :dim] - centre, keys[:, dim:-1]
        is_alike = np.abs(keys[:, -1] - radius) < _ALIKE * radius
        is_alike &= lengths(offsets - np.outer(offsets @ axis, axis)) < _ALIKE * radius
        is_alike &= np.minimum(lengths(axes - axis), lengths(axes + axis)) < 1e-6
        if is_alike.any():
            pattern, frame = self._rounds[is_alike.argmax()]
            frame = units(frame - np.outer(frame @ axis, axis))
        elif axis.any():
            first = units(np.cross(axis, np.eye(3)[np.abs(axis).argmin()])[None])[0]
            pattern, frame = Pattern(unit_circle(3)), np.array([first, np.cross(axis, first)])
        else:
            pattern, frame = Pattern(unit_circle(2) if dim == 2 else unit_sphere()), np.eye(dim)
        self._rounds.append((pattern, frame))
        self._round_keys = np.vstack([keys, [*centre, *axis, radius]])
        return pattern, frame


def _is_solid(box: Bounds) -> bool:
    return bool(np.all(box.low < box.high))
