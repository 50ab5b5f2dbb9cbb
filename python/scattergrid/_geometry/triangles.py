"""The smooth patches of closed surfaces of triangles, and the creases between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from .._base import Floats, Mask, Rows, dots, lengths, units
from .facets import area_vectors

_SHARP = np.cos(np.radians(30.5))  # just beyond the sides of a dodecagon
_FOLDED = -1 + 1e-6  # the cosine between the normals of triangles that lie on one another
_NO_AREA = 1e-14  # of a triangle's longest side, squared


@dataclass(frozen=True)
class Triangles:
    vertices: Floats
    corners: Rows  #: anticlockwise from the front
    steps: Rows  #: as `_core.Solid` takes them
    patches: Rows  #: the number of each one's group
    faces: Rows  #: and of its smooth face, of which a group may have several
    creases: Rows  #: the two vertices of each sharp edge, or of each edge between faces

    @classmethod
    def by_angle(cls, vertices: Floats, corners: Rows) -> "Triangles":
        """Patches end at sharp edges, and are numbered from the largest."""
        edges, pairs, crowded = shared_edges(corners)
        normals = _normals(vertices, corners, edges, pairs)
        is_sharp = (dots(normals[pairs[:, 0]], normals[pairs[:, 1]]) < _SHARP) | crowded
        patches = components(len(corners), pairs[~is_sharp])
        areas = np.bincount(patches, lengths(area_vectors(vertices, corners)))
        # Patches of one size go by their centres, so that names do not depend on the file's order.
        centres = [
            np.bincount(patches, along * lengths(area_vectors(vertices, corners)))
            for along in vertices[corners].mean(axis=1).T
        ]
        scale = np.maximum(areas, 1e-300) * np.ptp(vertices, axis=0).max()
        keys = [
            np.round((centre - low * areas) / scale, 4)
            for centre, low in zip(centres, vertices.min(axis=0), strict=True)
        ]
        patches = np.argsort(np.lexsort([*keys[::-1], -np.round(areas / areas.max(), 5)]))[patches]
        steps = np.ones(len(corners), dtype=np.int64)
        return cls(vertices, corners, steps, patches, patches, edges[is_sharp])

    @classmethod
    def by_face(
        cls, vertices: Floats, corners: Rows, steps: Rows, patches: Rows, faces: Rows
    ) -> "Triangles":
        edges, pairs, crowded = shared_edges(corners)
        is_border = (faces[pairs[:, 0]] != faces[pairs[:, 1]]) | crowded
        return cls(vertices, corners, steps, patches, faces, edges[is_border])

    @cached_property
    def runs(self) -> list[Rows]:
        """The vertices of each crease, from corner to corner."""
        return _runs(self.vertices, self.creases)

    @cached_property
    def normals(self) -> Floats:
        return units(area_vectors(self.vertices, self.corners))

    @cached_property
    def areas(self) -> Floats:
        return lengths(area_vectors(self.vertices, self.corners))


def directed_edges(corners: Rows) -> Rows:
    """Edge ``3 t + k`` runs from corner k of triangle t to the next."""
    return np.column_stack([corners.ravel(), np.roll(corners, -1, axis=1).ravel()])


def sorted_edges(corners: Rows) -> tuple[Rows, Rows, Rows]:
    """Return an order of the `directed_edges` that brings like ones together, where each run of
    those starts, and how long it is.
    """
    edges = directed_edges(corners)
    keys = edges.min(axis=1) * (corners.max() + 1) + edges.max(axis=1)
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.append(True, np.diff(keys[order]) != 0))
    return order, starts, np.diff(np.append(starts, len(order)))


def shared_edges(corners: Rows) -> tuple[Rows, Rows, Mask]:
    """Return each edge that triangles share, two of those, and whether there are more."""
    order, starts, counts = sorted_edges(corners)
    starts, counts = starts[counts > 1], counts[counts > 1]
    pairs = np.column_stack([order[starts], order[starts + 1]]) // 3
    return directed_edges(corners)[order[starts]], pairs, counts > 2


def unfolded(vertices: Floats, corners: Rows) -> tuple[Rows, Rows]:
    """Flip the edges at which a triangle is folded back onto its neighbour by rounding.

    Also return the given triangle whose face each one is then a part of.
    """
    corners, roots = corners.copy(), np.arange(len(corners))
    while True:  # a flip lessens the area
        edges, pairs, crowded = shared_edges(corners)
        vectors = area_vectors(vertices, corners)
        areas, is_free = lengths(vectors), np.ones(len(corners), dtype=bool)
        is_folded = dots(*vectors[pairs.T]) < _FOLDED * areas[pairs].prod(axis=1)
        for edge, pair in zip(
            edges[is_folded & ~crowded], pairs[is_folded & ~crowded], strict=True
        ):
            left, right = corners[pair].sum(axis=1) - edge.sum()
            flipped = np.array([[edge[0], right, left], [edge[1], left, right]])
            is_smaller = lengths(area_vectors(vertices, flipped)).sum() < areas[pair].sum()
            is_new = not (np.isin(corners, [left, right]).sum(axis=1) == 2).any()
            if left != right and is_free[pair].all() and is_smaller and is_new:
                corners[pair], is_free[pair] = flipped, False
                roots[pair] = roots[pair[areas[pair].argmax()]]
        if is_free.all():
            return corners, roots


def components(count: int, pairs: Rows) -> Rows:
    graph = scipy.sparse.csr_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def _normals(vertices: Floats, corners: Rows, edges: Rows, pairs: Rows) -> Floats:
    """A triangle with no area, as at a T-junction, lies in the plane across its longest side."""
    vectors, sizes = area_vectors(vertices, corners), np.zeros(len(corners))
    spans = lengths(vertices[edges[:, 0]] - vertices[edges[:, 1]])
    np.maximum.at(sizes, pairs, spans[:, None])
    is_flat = lengths(vectors) <= _NO_AREA * sizes**2 + 1e-7 * np.abs(vertices).max() * sizes
    normals = units(vectors)
    for _ in range(3):
        for own, other in (pairs.T, pairs.T[::-1]):
            takes = is_flat[own] & (spans == sizes[own])
            normals[own[takes]] = normals[other[takes]]
    return normals


def _runs(vertices: Floats, edges: Rows) -> list[Rows]:
    """Join edges into runs that end where others meet or they turn sharply; a loop makes three."""
    around: dict[int, list[int]] = {}
    for first, second in edges.tolist():
        around.setdefault(first, []).append(second)
        around.setdefault(second, []).append(first)
    plain = np.array(
        [[vertex, *ends] for vertex, ends in around.items() if len(ends) == 2], np.int64
    )
    at = vertices[plain.reshape(-1, 3)]
    is_straight = dots(units(at[:, 0] - at[:, 1]), units(at[:, 2] - at[:, 0])) >= _SHARP
    passed, runs = set(plain.reshape(-1, 3)[is_straight, 0].tolist()), []
    for start in sorted(around, key=passed.__contains__):
        while around[start]:
            run = [start]
            while len(run) == 1 or (run[-1] in passed and run[-1] != start):
                run.append(around[run[-1]].pop())
                around[run[-1]].remove(run[-2])
            cuts = [0, len(run) // 3, 2 * len(run) // 3] if run[-1] == start else [0]
            ends = [*cuts[1:], len(run) - 1]
            runs += [np.array(run[a : b + 1]) for a, b in zip(cuts, ends, strict=True) if b > a]
    return runs
