"""The curves that carry boundary nodes: the faces of a 2D shape, and the edges of a 3D one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._base import Floats, Rows, dots, lengths, units
from .bounds import Bounds
from .faces import Cut, Disk, Face, Outline, Rectangle, Sphere, Tube
from .level_set import chains, covering_grid, zero_segments

_NEWTON_STEPS = 6
_MOST_SIDES = 64
_SQUARE = 1e-13  # radians, within which two axes are parallel
_DAMPING = 1e-12  # holds a point still in the directions that no face fixes

#: Faces that meet at a smaller angle, in radians, touch and do not cross.
GRAZING = 1e-5


@dataclass(frozen=True)
class Curve:
    at: Callable[[Floats], Floats]  #: from arc lengths, which may be approximate, to points
    length: float
    is_closed: bool
    #: Arc lengths at which it jumps, if it is many pieces; its own ends are among them.
    breaks: Floats | None = None


def curves_of(face: Face) -> list[Curve]:
    """Return the curves that make up a 2D face."""
    if isinstance(face, Sphere):
        return [_circle(face.center, face.radius, np.eye(2))]
    if isinstance(face, Cut):
        return [_polyline(face.chain)]
    if isinstance(face, Outline):
        return [_polyline(np.vstack([face.vertices, face.vertices[:1]]))]
    return _trace([face], face.bounds)


def curves_between(first: Face, second: Face, tolerance: float) -> list[Curve]:
    """Return the curves along which two 3D faces meet. They may run on beyond the faces."""
    overlap = first.bounds.overlap(second.bounds)
    if overlap.extent <= tolerance:
        return []
    if isinstance(second, Rectangle | Disk) and not isinstance(first, Rectangle):
        first, second = second, first
    if isinstance(first, Rectangle | Disk) and isinstance(second, Tube | Disk):
        heights, normals = first.measure(second.start[None])
        slant = float(normals[0] @ second.axis)
        if np.linalg.norm(np.cross(normals[0], second.axis)) < _SQUARE:
            centre = second.start - heights[0] / slant * second.axis
            is_met = isinstance(second, Tube) and second.covers(centre[None], tolerance)[0]
            return [_circle(centre, second.radius, _across(second.axis))] * bool(is_met)
    if isinstance(first, Tube) and isinstance(second, Tube):
        offset = second.split(first.start[None])[1]
        if np.linalg.norm(np.cross(first.axis, second.axis)) < _SQUARE and not (
            abs(first.radius - second.radius) + tolerance
            < lengths(offset)[0]
            < first.radius + second.radius - tolerance
        ):
            return []
    if isinstance(first, Rectangle) and isinstance(second, Rectangle):
        return [] if first.axis == second.axis else [_polyline(np.array(overlap))]
    if isinstance(first, Rectangle) and isinstance(second, Sphere):
        height = first.position - second.center[first.axis]
        return _slice(second, np.eye(3)[first.axis], height, tolerance)
    if isinstance(first, Sphere) and isinstance(second, Sphere):
        between = second.center - first.center
        apart = float(np.linalg.norm(between))
        if apart <= tolerance:
            return []
        height = (apart**2 + first.radius**2 - second.radius**2) / (2 * apart)
        return _slice(first, between / apart, height, tolerance)
    return _trace([first, second], overlap)


def crossings(faces: Sequence[Face]) -> Floats:
    """Return the points at which slits and simple polygons cross, however thin those are."""
    lines = [face.chain for face in faces if isinstance(face, Cut)]
    simple = [f.vertices for f in faces if type(f) is Outline and len(f.vertices) <= _MOST_SIDES]
    lines += [np.vstack([vertices, vertices[:1]]) for vertices in simple]
    starts = np.vstack([np.empty((0, 2)), *(chain[:-1] for chain in lines)])
    steps = np.vstack([np.empty((0, 2)), *(np.diff(chain, axis=0) for chain in lines)])
    found = [starts[:0]]
    for k, (start, step) in enumerate(zip(starts, steps, strict=True)):
        offsets, across = starts[:k] - start, steps[:k, ::-1] * [1, -1]
        with np.errstate(divide="ignore", invalid="ignore"):
            own = dots(offsets, across) / (across @ step)
            theirs = offsets @ (step[::-1] * [1, -1]) / (across @ step)
        found.append(
            start + own[np.maximum(abs(own - 0.5), abs(theirs - 0.5)) < 0.5 - 1e-9, None] * step
        )
    return np.vstack(found)


def project_on_all(faces: Sequence[Face], points: Floats, reach: float) -> Floats:
    """Move each point to where those faces meet that are within ``reach`` of it."""
    dim = points.shape[1]
    for _ in range(_NEWTON_STEPS):
        matrices = np.tile(_DAMPING * np.eye(dim), (len(points), 1, 1))
        pulls = np.zeros_like(points)
        for face in faces:
            rows = np.flatnonzero(face.bounds.widened(reach).holds(points))
            distances, normals = face.measure(points[rows])
            normals[np.abs(distances) > reach] = 0.0
            matrices[rows] += normals[:, :, None] * normals[:, None, :]
            pulls[rows] += distances[:, None] * normals
        if not pulls.any():
            break
        moves = np.linalg.solve(matrices, pulls[:, :, None])[:, :, 0]
        points = points - np.clip(moves, -reach, reach)
    return points


def _circle(center: Floats, radius: float, axes: Floats) -> Curve:
    def at(arcs: Floats) -> Floats:
        angles = arcs[:, None] / radius
        return center + radius * (np.cos(angles) * axes[0] + np.sin(angles) * axes[1])

    return Curve(at, 2 * np.pi * radius, is_closed=True)


def _slice(sphere: Sphere, normal: Floats, height: float, tolerance: float) -> list[Curve]:
    """Return the circle that a plane cuts, ``height`` from the centre along its ``normal``."""
    if abs(height) >= sphere.radius - tolerance:
        return []
    radius = np.sqrt((sphere.radius - height) * (sphere.radius + height))
    return [_circle(sphere.center + height * normal, radius, _across(normal))]


def _across(normal: Floats) -> Floats:
    east = units(np.cross(normal, np.eye(3)[[np.argmin(np.abs(normal))]]))[0]
    return np.array([east, np.cross(normal, east)])


def pieces(vertices: Floats, runs: Sequence[Rows]) -> Curve:
    """Return one curve that takes the runs of vertices one after another."""
    rows, ends = np.concatenate(runs), np.cumsum([len(run) for run in runs])
    steps = lengths(np.diff(vertices[rows], axis=0))
    steps[ends[:-1] - 1] = 0
    knots = np.concatenate([[0.0], np.cumsum(steps)])
    return Curve(
        partial(_interpolate, knots, vertices[rows]),
        knots[-1],
        False,
        np.append(0, knots[ends - 1]),
    )


def _interpolate(knots: Floats, vertices: Floats, arcs: Floats) -> Floats:
    return np.column_stack([np.interp(arcs, knots, column) for column in vertices.T])


def _polyline(vertices: Floats, refine: Callable[[Floats], Floats] | None = None) -> Curve:
    knots = np.concatenate([[0.0], np.cumsum(lengths(np.diff(vertices, axis=0)))])

    def at(arcs: Floats) -> Floats:
        points = _interpolate(knots, vertices, arcs)
        return refine(points) if refine else points

    return Curve(at, knots[-1], is_closed=np.array_equal(vertices[0], vertices[-1]))


def _trace(faces: Sequence[Face], bounds: Bounds) -> list[Curve]:
    """Find curves on a grid; their points are then moved on to the faces themselves."""
    grid = covering_grid(bounds)
    points = grid.reshape(-1, grid.shape[-1])
    fields = [face.level(points).reshape(grid.shape[:-1]) for face in faces]
    vertices, segments = zero_segments(grid, fields)
    refine: Callable[[Floats], Floats] = faces[0].project
    if len(faces) == 2:
        refine = partial(project_on_all, faces, reach=bounds.extent / 32)
        # Faces that coincide would give a tangle of curves made of rounding errors.
        first, second = (face.measure(vertices)[1] for face in faces)
        crossing = lengths(np.cross(first, second)) > GRAZING
        segments = segments[crossing[segments].all(axis=1)]
    vertices = refine(vertices)
    curves = (_polyline(vertices[chain], refine) for chain in chains(len(vertices), segments))
    return [curve for curve in curves if curve.length > 0]
