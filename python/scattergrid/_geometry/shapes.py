"""Domains to generate nodes in."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._base import Floats, Mask, as_floats, as_number, as_points, lengths, require_finite
from .bounds import Bounds
from .csg import Shape
from .faces import Cut, Disk, Face, Outline, Rectangle, Sphere, Tube, ZeroSet
from .level_set import LevelSet

DEFAULT_GROUP = "boundary"

_SIZE_RANGE = 1e100  # squares of distances must neither overflow nor vanish
_SIDE_SAMPLES = 1 << 16


class Ball(Shape):
    """A disk in 2D, or a ball in 3D.

    Shapes combine by ``|`` (union), ``-`` (difference) and ``&`` (intersection).

    Parameters
    ----------
    center : (2,) or (3,) array_like
    radius : float
    name : str, optional
        The name of the group of its boundary nodes.

    Examples
    --------
    >>> sg.Ball([0, 0], 0.5, name="rim")
    Ball([0.0, 0.0], 0.5, name='rim')
    """

    def __init__(self, center: ArrayLike, radius: float, name: str = DEFAULT_GROUP) -> None:
        self._center = as_position(center, "center")
        self._radius = as_number(radius, "radius", above=0)
        _require_size(self._radius, "radius", self._center)
        self._name = _as_name(name)
        self._bounds = Bounds(self._center - self._radius, self._center + self._radius)

    def __repr__(self) -> str:
        return f"Ball({self._center.tolist()}, {self._radius}{_show_names([self._name])})"

    def _contains(self, points: Floats) -> Mask:
        return lengths(points - self._center) < self._radius

    def _faces(self) -> list[Face]:
        return [Sphere(self._center, self._radius, self._name)]


class Box(Shape):
    """A rectangle in 2D, or a cuboid in 3D, with its sides along the axes.

    Shapes combine by ``|`` (union), ``-`` (difference) and ``&`` (intersection).

    Parameters
    ----------
    low, high : (2,) or (3,) array_like
        Opposite corners.
    name : str or sequence of str, optional
        The name of the group of its boundary nodes, or one name for each side in the order low x,
        high x, low y, high y, low z, high z. Names may repeat. A node on an edge or a corner
        belongs to the first of its sides.

    Examples
    --------
    >>> channel = sg.Box([0, 0], [2, 1], name=["inlet", "outlet", "wall", "wall"])
    >>> {name: len(rows) for name, rows in sg.generate_nodes(channel, 0.1).groups.items()}
    {'inlet': 11, 'outlet': 11, 'wall': 38}
    """

    def __init__(
        self, low: ArrayLike, high: ArrayLike, name: str | Sequence[str] = DEFAULT_GROUP
    ) -> None:
        self._bounds = as_bounds(low, high)
        dim = len(self._bounds.low)
        order = ", ".join(f"{end} {axis}" for axis in "xyz"[:dim] for end in ("low", "high"))
        self._names = _as_names(name, 2 * dim, f"in the order {order}")

    def __repr__(self) -> str:
        low, high = self._bounds
        return f"Box({low.tolist()}, {high.tolist()}{_show_names(self._names)})"

    def _contains(self, points: Floats) -> Mask:
        return self._bounds.holds(points)

    def _faces(self) -> list[Face]:
        if len(self._bounds.low) == 3:
            return [
                Rectangle(self._bounds, side // 2, side % 2 == 1, name)
                for side, name in enumerate(self._names)
            ]
        (left, bottom), (right, top) = self._bounds
        vertices = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
        return [Outline(vertices, self._names, np.array([2, 1, 3, 0]))]


class Cylinder(Shape):
    """A rod in 3D, with flat ends.

    Shapes combine by ``|`` (union), ``-`` (difference) and ``&`` (intersection).

    Parameters
    ----------
    start, end : (3,) array_like
        The centres of its ends.
    radius : float
    name : str or sequence of str, optional
        The name of the group of its boundary nodes, or three names: start, end and side.

    Examples
    --------
    >>> rod = sg.Cylinder([0, 0, 0], [1, 0, 0], 0.2, name=["hot", "cold", "wall"])
    >>> list(sg.generate_nodes(rod, 0.1).groups), rod.high
    (['hot', 'cold', 'wall'], array([1. , 0.2, 0.2]))
    """

    def __init__(
        self,
        start: ArrayLike,
        end: ArrayLike,
        radius: float,
        name: str | Sequence[str] = DEFAULT_GROUP,
    ) -> None:
        self._ends = start, end = as_position(start, "start"), as_position(end, "end")
        if len(start) != 3 or len(end) != 3:
            raise ValueError("start and end must be [x, y, z]; in 2D use a Box or a Polygon")
        radius = as_number(radius, "radius", above=0)
        _require_size(radius, "radius", start)
        _require_size(length := math.dist(start, end), "the distance from start to end", start)
        self._names, axis = (
            _as_names(name, 3, "in the order start, end, side"),
            (end - start) / length,
        )
        self._side = Tube(start, end, axis, radius, self._names[2])
        self._caps = [
            Disk(start, start, -axis, radius, self._names[0]),
            Disk(end, end, axis, radius, self._names[1]),
        ]
        self._bounds = self._side.bounds
        for face in self._faces():
            face.owner = self._ends

    def __repr__(self) -> str:
        start, end = (point.tolist() for point in self._ends)
        return f"Cylinder({start}, {end}, {self._side.radius}{_show_names(self._names)})"

    def _contains(self, points: Floats) -> Mask:
        return self._side.covers(points, 0.0)

    def _faces(self) -> list[Face]:
        return [*self._caps, self._side]


class Polygon(Shape):
    """The inside of a closed chain of straight sides in 2D.

    A vertex gets a node if the outline turns there by more than 25 degrees, if both its sides are
    over two spacings long, or if they differ in name. So a finely sampled curve gets nodes at the
    spacing, and not at its vertices.

    Shapes combine by ``|`` (union), ``-`` (difference) and ``&`` (intersection).

    Parameters
    ----------
    vertices : (n, 2) array_like
        In order, either way round. The first may be repeated at the end. The outline must not
        cross or touch itself.
    name : str or sequence of str, optional
        The name of the group of its boundary nodes, or one name for each side; side ``i`` runs from
        vertex ``i`` to the next. Names may repeat. A corner belongs to the first of its sides.

    Examples
    --------
    >>> wedge = sg.Polygon([[0, 0], [4, 0], [0, 3]], name=["floor", "slope", "wall"])
    >>> {name: len(rows) for name, rows in sg.generate_nodes(wedge, 0.1).groups.items()}
    {'floor': 41, 'slope': 50, 'wall': 29}
    """

    def __init__(self, vertices: ArrayLike, name: str | Sequence[str] = DEFAULT_GROUP) -> None:
        given = as_points(vertices, "vertices", dim=2)
        starts = np.empty(0, dtype=np.int64)  # of the sides that have a length
        if len(given):
            self._bounds = Bounds.around(given)
            # A curve sampled from 0 to 2 pi closes only to rounding.
            negligible = max(1e-13 * self._bounds.extent, 4 * self._bounds.rounding)
            starts = np.flatnonzero(lengths(np.roll(given, -1, axis=0) - given) > negligible)
        if len(starts) < 3:
            raise ValueError(
                f"vertices must hold at least 3 distinct points, not {given.tolist()[:3]}; "
                "give the corners as [[x0, y0], [x1, y1], [x2, y2], ...]"
            )
        _require_size(self._bounds.extent, "the width of vertices", self._bounds.low)
        count = len(given) - int(starts[-1] < len(given) - 1)
        names = _as_names(name, count, "starting with that from vertex 0 to vertex 1")
        self._outline = Outline(given[starts], names, starts)
        folds = np.flatnonzero(np.abs(self._outline.turns) > np.pi - 1e-12)
        crossing = (folds[0] - 1, folds[0]) if len(folds) else self._outline.tree.crossing()
        if crossing:
            first, second = starts[list(crossing)]
            raise ValueError(
                f"vertices make an outline that intersects itself: the sides that start at "
                f"vertices {first} and {second} cross, touch or overlap. List the vertices in "
                "order around the outline, and cut holes with `polygon - hole`"
            )

    def __repr__(self) -> str:
        return (
            f"Polygon({_show_vertices(self._outline.vertices)}{_show_names(self._outline.names)})"
        )

    def _contains(self, points: Floats) -> Mask:
        return self._outline.tree.contains(points)

    def _faces(self) -> list[Face]:
        return [self._outline]


class Slit(Shape):
    """A cut of no width in 2D, to subtract from a shape. Each side of it gets its own nodes.

    Parameters
    ----------
    vertices : (n, 2) array_like
        The two ends, with any bends between them. It may reach beyond the shape.
    name : str, optional
        The name of the group of the nodes on both sides.

    Examples
    --------
    >>> disk = sg.Ball([0, 0], 1, name="rim") - sg.Slit([[0, 0], [1, 0]], name="crack")
    >>> len(sg.generate_nodes(disk, 0.1).groups["crack"])  # the tip, and 9 on each side
    19
    """

    def __init__(self, vertices: ArrayLike, name: str = DEFAULT_GROUP) -> None:
        given = as_points(vertices, "vertices", dim=2)
        given = given[np.r_[True, np.diff(given, axis=0).any(axis=1)][: len(given)]]
        if len(given) < 2:
            raise ValueError(
                f"vertices must hold at least 2 distinct points, not {given.tolist()}; "
                "give the ends as [[x0, y0], [x1, y1]]"
            )
        self._cut = Cut(given, _as_name(name))
        _require_size(self._cut.bounds.extent, "the length of vertices", self._cut.bounds.low)
        self._bounds = self._cut.bounds.widened(self._cut.bounds.tolerance)

    def __repr__(self) -> str:
        return f"Slit({_show_vertices(self._cut.chain)}{_show_names(self._cut.names)})"

    def _contains(self, points: Floats) -> Mask:
        return np.abs(self._cut.level(points)) < self._cut.bounds.tolerance / 2

    def _faces(self) -> list[Face]:
        return [self._cut]


class Implicit(Shape):
    """The part of a box in which a function is negative, in 2D or 3D.

    The boundary is found on a grid of about 700 points a side in 2D and 80 in 3D, so keep the box
    tight: a separate piece or a hole smaller than a cell can be missed. Creases in the function get
    no nodes of their own; to keep them, build the shape from smooth parts.

    Shapes combine by ``|`` (union), ``-`` (difference) and ``&`` (intersection).

    Parameters
    ----------
    distance : callable
        Maps ``(n, d)`` positions to ``(n,)`` values that are negative inside. It need not be a true
        distance, but must be continuous, pass through zero with a slope, and be finite in the box
        and a few percent beyond.
    low, high : (2,) or (3,) array_like
        Opposite corners of the box. Where the function is negative on a side, that side is part of
        the boundary.
    name : str, optional
        The name of the group of its boundary nodes.

    Examples
    --------
    >>> ellipse = sg.Implicit(lambda p: p[:, 0] ** 2 / 4 + p[:, 1] ** 2 - 1, [-2, -1], [2, 1])
    >>> int(sg.generate_nodes(ellipse, 0.1).boundary.sum())
    97
    """

    def __init__(
        self,
        distance: Callable[[Floats], ArrayLike],
        low: ArrayLike,
        high: ArrayLike,
        name: str = DEFAULT_GROUP,
    ) -> None:
        if not callable(distance):
            raise TypeError(
                "distance must be a function from (n, d) positions to (n,) values, "
                f"not {type(distance).__name__}"
            )
        self._function = LevelSet(distance)
        self._name = _as_name(name)
        self._box = Box(low, high, self._name)
        # A box that only touches the shape must not shave it.
        margin = max(1e-7 * self._box._bounds.extent, 1024 * self._box._bounds.rounding)
        wider = self._box._bounds.widened(margin)
        self._is_cut = bool(np.any(self._function(_on_sides(wider)) < 0))
        self._bounds = self._box._bounds if self._is_cut else wider
        self._surface = ZeroSet(self._function, self._bounds, self._name)
        if not self._is_cut and not self._surface.is_found():
            raise ValueError(
                "distance is not negative anywhere on a fine grid from low to high, so the shape "
                "is empty; make it negative inside, and fit the box closely around the shape"
            )
        if not self._surface.is_sharp():
            raise ValueError(
                "distance jumps, is flat or is noisy where it changes sign, so the boundary cannot "
                "be located; use a continuous function with a slope there, computed in float64"
            )

    @property
    def low(self) -> Floats:
        return self._box.low

    @property
    def high(self) -> Floats:
        return self._box.high

    def __repr__(self) -> str:
        low, high = self._box._bounds
        return f"Implicit(<distance>, {low.tolist()}, {high.tolist()}{_show_names([self._name])})"

    def _contains(self, points: Floats) -> Mask:
        inside = self._bounds.holds(points)
        inside[inside] = self._function(points.compress(inside, axis=0)) < 0
        return inside

    def _faces(self) -> list[Face]:
        sides = self._box._faces() if self._is_cut else []
        return [self._surface, *sides]


def as_position(value: ArrayLike, name: str) -> Floats:
    """Return a copy of one finite point in 2D or 3D."""
    position = as_floats(value, name).copy()
    if position.shape not in ((2,), (3,)):
        raise ValueError(
            f"{name} must be [x, y] or [x, y, z], not an array of shape {position.shape}"
        )
    require_finite(position, name)
    return position


def as_bounds(low: ArrayLike, high: ArrayLike) -> Bounds:
    """Return a box that has a width along every axis."""
    low, high = as_position(low, "low"), as_position(high, "high")
    if len(low) != len(high):
        raise ValueError(
            f"low has {len(low)} coordinates and high has {len(high)}; give both the same number"
        )
    if np.any(low >= high):
        raise ValueError(
            f"low must be below high along every axis, but low is {low.tolist()} and high is "
            f"{high.tolist()}; pass two opposite corners, the smaller coordinates first"
        )
    for side in high - low:
        _require_size(side, "high - low", low)
    return Bounds(low, high)


def _require_size(size: float, name: str, position: Floats) -> None:
    if not 1 / _SIZE_RANGE < size < _SIZE_RANGE:
        raise ValueError(
            f"{name} must be between {1 / _SIZE_RANGE:g} and {_SIZE_RANGE:g}, not {size}; "
            "use other units"
        )
    if size < 1e-12 * np.abs(position).max():
        raise ValueError(
            f"{name} is {size}, which is lost in the rounding of {position.tolist()}; "
            "move the shape nearer to the origin"
        )


def _as_name(name: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f"name must be a string, not {name!r}")
    return str(name)


def _as_names(name: str | Sequence[str], sides: int, order: str) -> list[str]:
    if isinstance(name, str):
        return [str(name)] * sides
    if not isinstance(name, Sequence | np.ndarray) or not all(isinstance(one, str) for one in name):
        raise TypeError(f"name must be a string, or a list of one for each side, not {name!r}")
    if len(name) != sides:
        raise ValueError(
            f"name has {len(name)} entries for {sides} sides; give one string, or one for each "
            f"side {order}"
        )
    return [str(one) for one in name]


def _show_vertices(vertices: Floats) -> str:
    return str(vertices.tolist()) if len(vertices) <= 8 else f"<{len(vertices):,} vertices>"


def _show_names(names: Sequence[str]) -> str:
    if len(set(names)) > 1:
        return f", name={list(names)}" if len(names) <= 8 else ", name=[...]"
    return "" if names[0] == DEFAULT_GROUP else f", name={names[0]!r}"


def _on_sides(bounds: Bounds) -> Floats:
    """Return points all over the sides of a box."""
    dim = len(bounds.low)
    lines = np.linspace(*bounds, round(_SIDE_SAMPLES ** (1 / (dim - 1)))).T
    sides = []
    for axis in range(dim):
        axes = [line[[0, -1]] if other == axis else line for other, line in enumerate(lines)]
        sides.append(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, dim))
    return np.vstack(sides)
