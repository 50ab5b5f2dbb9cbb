"""The closed polygons and polyhedra that stand for simple shapes while those are combined."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows
from .bounds import Bounds
from .csg import Shape
from .faces import Cut, Disk, Face, Outline, Sphere, Tube
from .shell import Shell
from .simplices import EDGES
from .tessellation import Tessellation
from .triangles import components, directed_edges, unfolded

_CORNER = np.radians(25)  # a polygon that turns by more at a vertex has a corner there
_CURVE_SIDE = 0.02  # of a polygon's perimeter: a longer side is no sample of a curve
_BOX_SIDES = np.array(
    [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
)


@dataclass(frozen=True)
class Polytope:
    """Facets that face outwards. All arrays but the first have a row for each."""

    vertices: Floats
    facets: Rows
    bends: Floats  #: as in `Tessellation`
    faces: Rows  #: the number of the smooth face
    labels: Rows  #: the row of the group's name in `Primitive.names`
    cells: Rows  #: the facet of the pattern that a curved one is made from, or else -1
    shells: Rows  #: facets of different shells may cross

    @classmethod
    def flat(cls, vertices: Floats, facets: Rows, faces: Rows, labels: Rows) -> "Polytope":
        count, dim = facets.shape
        bends, zeros = np.zeros((count, len(EDGES[dim]), dim)), np.zeros(count, np.int64)
        return cls(vertices, facets, bends, faces, labels, zeros - 1, zeros)


@dataclass(eq=False)
class Pattern:
    """A tessellation that is refined as needed. Primitives that share one cannot cross."""

    mesh: Tessellation


class Primitive(Shape, ABC):
    """A simple shape as a polytope, which holds just the points that its facets enclose."""

    names: Sequence[str]
    pattern: Pattern | None = None
    scale = 1.0  #: from the pattern's lengths to its own
    is_analytic = True  #: or else it is from a file, and as fine as its reader has made it

    @property
    def size(self) -> float:
        """The length that its details are judged against."""
        return self._bounds.extent

    @cached_property
    def polytope(self) -> Polytope:
        return self._build()

    def forget(self) -> None:
        """Drop what was made from the pattern, which has changed."""
        for name in ("polytope", "_trees"):
            vars(self).pop(name, None)

    def measure(self, cells: Rows, points: Floats) -> tuple[Floats, Floats]:
        """The `Measure` of its curved faces."""
        assert self.pattern is not None
        return self.pattern.mesh.truth.measure(self.pattern.mesh.roots[cells], points)

    def curvatures(self, cells: Rows) -> Floats:
        """Return the largest curvature at each cell; this is for a pattern of radius 1."""
        return np.full(len(cells), 1 / self.scale)

    @abstractmethod
    def _build(self) -> Polytope: ...

    @cached_property
    def _trees(self) -> list[_core.Outline] | _core.Solid:
        vertices, facets = self.polytope.vertices, self.polytope.facets
        if vertices.shape[1] == 3:
            return _core.Solid(vertices, facets, np.ones(len(facets), np.int64))
        starts = np.flatnonzero(facets[1:, 0] != facets[:-1, 1]) + 1
        return [_core.Outline(loop) for loop in np.split(vertices[facets[:, 0]], starts)]

    def _contains(self, points: Floats) -> Mask:
        if isinstance(self._trees, list):
            return np.asarray(
                np.logical_xor.reduce([loop.contains(points) for loop in self._trees])
            )
        return self._trees.numbers_at(points) > 0

    def _faces(self) -> list[Face]:
        return []


class Cuboid(Primitive):
    """A box in 2D or 3D. ``names`` has one for each side."""

    def __init__(self, bounds: Bounds, names: Sequence[str]) -> None:
        self._bounds, self.names = bounds, names

    def _contains(self, points: Floats) -> Mask:
        return self._bounds.holds(points)

    def _build(self) -> Polytope:
        dim = len(self._bounds.low)
        vertices = np.where(np.indices((2,) * dim).reshape(dim, -1).T, *self._bounds[::-1])
        if dim == 2:
            facets = np.array([[1, 0], [2, 3], [0, 2], [3, 1]])
        else:
            facets = _BOX_SIDES[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
        sides = np.arange(2 * dim).repeat(dim - 1)
        return Polytope.flat(vertices, facets, sides, sides)


class Chain(Primitive):
    """A polygon, or one side of a slit, which holds the points within ``width`` of it."""

    def __init__(self, outline: Outline, width: float = 0.0) -> None:
        self.outline, self.width, self.names = outline, width, outline.names
        self._bounds = outline.bounds.widened(width)

    def _contains(self, points: Floats) -> Mask:
        if self.width:
            return np.abs(self.outline.level(points)) < self.width
        return self.outline.tree.contains(points)

    def _build(self) -> Polytope:
        outline = self.outline
        count = len(outline.chain) - 1 if isinstance(outline, Cut) else len(outline.vertices)
        rows, labels = np.arange(count), outline.side_names[:count]
        facets = np.column_stack([rows, (rows + 1) % len(outline.vertices)])
        if not self.width and outline.turns.sum() < 0:
            facets = facets[:, ::-1]
        spans, names = outline.side_lengths[:count], np.asarray(self.names)[labels]
        is_long = spans > _CURVE_SIDE * spans.sum()
        is_corner = np.abs(outline.turns[:count]) > _CORNER
        is_corner |= is_long | np.roll(is_long, 1) | (names != np.roll(names, 1))
        faces = np.cumsum(is_corner) % max(is_corner.sum(), 1)
        return Polytope.flat(outline.vertices, facets, faces, labels)


class Globe(Primitive):
    """A disk or a ball, whose pattern is on the unit circle or sphere."""

    def __init__(self, sphere: Sphere, pattern: Pattern) -> None:
        self._sphere, self.pattern, self.scale = sphere, pattern, sphere.radius
        self._bounds, self.names = sphere.bounds, sphere.names

    def measure(self, cells: Rows, points: Floats) -> tuple[Floats, Floats]:
        return self._sphere.measure(points)

    def _build(self) -> Polytope:
        assert self.pattern is not None
        unit = self.pattern.mesh
        vertices, cells = (
            self._sphere.center + self.scale * unit.vertices,
            np.arange(len(unit.facets)),
        )
        zeros = np.zeros_like(cells)
        return Polytope(vertices, unit.facets, self.scale * unit.bends, zeros, zeros, cells, zeros)


class Prism(Primitive):
    """A cylinder, whose pattern is on the unit circle in the plane of the two rows of ``frame``."""

    def __init__(self, caps: list[Disk], side: Tube, pattern: Pattern, frame: Floats) -> None:
        self._side, self.pattern, self.scale, self._frame = side, pattern, side.radius, frame
        self._bounds, self.names = side.bounds, [face.names[0] for face in (*caps, side)]
        self._ends = np.array([cap.start for cap in caps])

    @property
    def size(self) -> float:
        return 2 * self.scale

    def measure(self, cells: Rows, points: Floats) -> tuple[Floats, Floats]:
        return self._side.measure(points)

    def _build(self) -> Polytope:
        assert self.pattern is not None
        unit = self.pattern.mesh
        count, spokes = len(unit.facets), self.scale * unit.vertices @ self._frame
        vertices = np.vstack([*(self._ends[:, None] + spokes), self._ends])
        (a, b), (c, d) = unit.facets.T, unit.facets.T + count
        start, end = np.full((2, count), [[2 * count], [2 * count + 1]])
        facets = np.array([[b, a, start], [c, d, end], [a, b, d], [d, c, a]]).transpose(0, 2, 1)
        is_bent = np.array([[1, 0, 0], [1, 0, 0], [1, 0, 1], [1, 0, 1]])
        bends = is_bent[:, None, :, None] * (self.scale * unit.bends @ self._frame)
        facets, bends = facets.reshape(-1, 3), bends.reshape(-1, 3, 3)
        if np.cross(*self._frame) @ self._side.axis < 0:
            facets, bends = facets[:, ::-1], bends[:, [1, 0, 2]]
        faces = np.repeat([0, 1, 2, 2], count)
        cells = np.where(faces == 2, np.tile(np.arange(count), 4), -1)
        return Polytope(vertices, facets, bends, faces, faces, cells, np.zeros_like(faces))


class Isosurface(Primitive):
    """Where a function is negative, in and just around a box."""

    def __init__(self, mesh: Tessellation, curvatures: Floats, name: str) -> None:
        self.pattern, self._curvatures, self.names = Pattern(mesh), curvatures, [name]
        tight = Bounds.around(mesh.vertices)
        self._bounds = tight.widened(0.1 * tight.extent)  # for the vertices that refinement adds

    def curvatures(self, cells: Rows) -> Floats:
        assert self.pattern is not None
        return self._curvatures[self.pattern.mesh.roots[cells]]

    def _build(self) -> Polytope:
        assert self.pattern is not None
        mesh = self.pattern.mesh
        zeros = np.zeros(len(mesh.facets), np.int64)
        cells = np.where(mesh.truth.is_curved[mesh.roots], np.arange(len(zeros)), -1)
        return Polytope(mesh.vertices, mesh.facets, mesh.bends, zeros, zeros, cells, zeros)


class Imported(Primitive):
    """The triangles of a part, which face from its higher solids to its lower ones."""

    is_analytic = False

    def __init__(self, shell: Shell) -> None:
        self._shell, self.names = shell, shell.names
        self._bounds = shell.bounds.widened(0.1 * shell.bounds.extent)  # as for an `Isosurface`
        self.pattern = None if shell.tessellation is None else Pattern(shell.tessellation)

    def is_in(self, number: int, points: Floats) -> Mask:
        """Return which points are in one solid."""
        if self.pattern is None:
            return self._shell.is_in(number, points)
        assert isinstance(self._trees, _core.Solid)
        return self._trees.numbers_at(points) == number

    @cached_property
    def _trees(self) -> list[_core.Outline] | _core.Solid:
        if self.pattern is None or (mesh := self.pattern.mesh) is self._shell.tessellation:
            return self._shell.solid
        return _core.Solid(mesh.vertices, mesh.facets, self._shell.triangles.steps[mesh.roots])

    def _build(self) -> Polytope:
        given = self._shell.triangles
        if self.pattern is None:
            vertices, (facets, roots) = given.vertices, unfolded(given.vertices, given.corners)
            bends, cells = np.zeros((len(facets), 3, 3)), np.full(len(facets), -1)
        else:
            mesh = self.pattern.mesh
            vertices, facets, roots, bends = mesh.vertices, mesh.facets, mesh.roots, mesh.bends
            cells = np.where(mesh.truth.is_curved[roots], np.arange(len(roots)), -1)
        is_inward = given.steps[roots] < 0
        facets = np.where(is_inward[:, None], facets[:, ::-1], facets)
        bends = np.where(is_inward[:, None, None], bends[:, [1, 0, 2]], bends)
        shells = components(len(vertices), directed_edges(facets))[facets[:, 0]]
        faces, labels = given.faces[roots], given.patches[roots]
        return Polytope(vertices, facets, bends, faces, labels, cells, shells)


class ImportedSolid(Shape):
    """One of the solids of a part."""

    def __init__(self, part: Imported, number: int) -> None:
        self._part, self._number, self._bounds = part, number, part._bounds

    def _contains(self, points: Floats) -> Mask:
        return self._part.is_in(self._number, points)

    def _faces(self) -> list[Face]:
        return []
