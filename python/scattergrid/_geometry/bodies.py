"""Tell apart the bodies of a surface file, and close the gaps between those that are to touch."""

from collections.abc import Sequence

import numpy as np

from .._base import Floats, Rows, dots, units
from .assembly import Body, Overlap, neighbours
from .triangles import Triangles, components, directed_edges, sorted_edges

_LEAN = (
    1e-3  # radians, by which a triangle is leant into its body to tell it from one that it meets
)
_OPPOSED = -0.9  # the cosine between the normals of two faces that may be in contact
_MARGIN = 1.5  # on the widest gap that the probes have found
_DAMPING = 1e-3  # keeps a vertex from sliding along faces that are nearly one plane


def split(vertices: Floats, corners: Rows) -> tuple[Floats, Rows] | None:
    """Give bodies that share edges their own vertices. Return None if it is unclear which they are.

    Around such an edge, a triangle goes with the next one on its inner side.
    """
    (order, starts, counts), edges = sorted_edges(corners), directed_edges(corners)
    if counts.max() <= 2 or (counts % 2).any():
        return None
    numbers, own = np.repeat(np.arange(len(starts)), counts), edges[order]
    senses, far = np.sign(own[:, 1] - own[:, 0]), corners.sum(axis=1)[order // 3] - own.sum(axis=1)
    axes = units(vertices[own.max(axis=1)] - vertices[own.min(axis=1)])
    across = units(np.cross(axes, np.sqrt([[2.0, 3.0, 5.0]])))
    wings = vertices[far] - vertices[own[:, 0]]
    angles = np.arctan2(dots(wings, np.cross(axes, across)), dots(wings, across)) - _LEAN * senses
    around = np.lexsort([angles % (2 * np.pi), numbers])
    order, senses, first = order[around], senses[around], starts[numbers]
    partners = first + (np.arange(len(order)) - first - senses) % counts[numbers]
    if (senses[partners] == senses).any():
        return None
    shells = components(len(corners), np.column_stack([order, order[partners]]) // 3)
    keys, rows = np.unique(shells[:, None] * len(vertices) + corners, return_inverse=True)
    return vertices[keys % len(vertices)], rows.reshape(-1, 3)


def bodies_of(vertices: Floats, corners: Rows, numbers: Rows) -> list[Body]:
    """``numbers`` count from 1, and are 0 for the triangles of a cavity."""
    return [Body(vertices, corners[numbers == k]) for k in range(1, numbers.max() + 1)]


def in_contact(triangles: Triangles, numbers: Rows, tolerance: float) -> Floats:
    """Return the vertices, with the lesser of two faces that nearly touch pushed into the other.

    Faces cannot be made to coincide if they are curved and their triangles differ, but they can be
    made to overlap, and an overlap goes to one body.
    """
    vertices, normals, faces = triangles.vertices, triangles.normals, triangles.faces
    bodies = bodies_of(vertices, triangles.corners, numbers)
    rows = [np.flatnonzero(numbers == k + 1) for k in range(len(bodies))]
    areas, pushes = np.bincount(faces, triangles.areas), np.zeros(faces.max() + 1)
    rounding = 1e3 * np.spacing(np.abs(vertices).max())
    for pair in neighbours(bodies, tolerance):
        for a, b in pair, pair[::-1]:
            probes, found, gaps = bodies[a].facing(bodies[b], tolerance)
            own, other = rows[a][bodies[a].rows[probes]], rows[b][found]
            is_apart = (gaps > rounding) & (dots(normals[own], normals[other]) < _OPPOSED)
            is_apart &= bodies[b].solid.numbers_at(bodies[a].probes[probes]) == 0
            lesser = np.where(areas[faces[own]] <= areas[faces[other]], faces[own], faces[other])
            np.maximum.at(pushes, lesser[is_apart], _MARGIN * gaps[is_apart] + tolerance / 10)
    if not pushes.any():
        return vertices
    # Each vertex moves so that every triangle at it is pushed as it should be, by least squares.
    squares, pulls = np.zeros((len(vertices), 3, 3)), np.zeros((len(vertices), 3))
    for corner in triangles.corners.T:
        np.add.at(squares, corner, normals[:, :, None] * normals[:, None])
        np.add.at(pulls, corner, pushes[faces, None] * normals)
    inverses = np.linalg.pinv(squares, rcond=_DAMPING, hermitian=True)
    return np.asarray(vertices + np.einsum("nij,nj->ni", inverses, pulls))


def overlaps_of(bodies: Sequence[Body], depth: float) -> list[Overlap]:
    """Return the pairs that reach further than ``depth`` into each other, but for inserts."""
    found = []
    for pair in neighbours(bodies, 0.0):
        small, large = sorted(
            pair, key=lambda k: np.prod(bodies[k].bounds.high - bodies[k].bounds.low)
        )
        probes = bodies[small].probes
        is_inside = bodies[large].solid.numbers_at(probes) > 0
        is_deep = bodies[large].solid.nearest(probes, np.full(len(probes), depth))[0] < 0
        if (is_deep & is_inside).any() and (is_deep & ~is_inside).any():
            found.append(Overlap(small, large, probes[np.argmax(is_deep & is_inside)]))
    return found
