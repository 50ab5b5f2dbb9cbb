"""The boundary of a mesh that fills its space: the facets of one cell only, and their normals."""

import math
import re
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows
from .table import Cells

# Corners of each face in cyclic order, and the edges in the order of their mid-nodes, as in VTK.
_SOLIDS = {
    "tetra": ("012 013 123 023", "01 12 02 03 13 23"),
    "pyramid": ("0123 014 124 234 034", "01 12 23 03 04 14 24 34"),
    "wedge": ("012 345 0143 1254 0253", "01 12 02 34 45 35 03 14 25"),
    "hexahedron": ("0374 1265 0154 3267 0123 4567", "01 12 23 03 45 56 67 47 04 15 26 37"),
}
_QUADRATIC = ("tetra10", "pyramid13", "wedge15", "hexahedron20", "hexahedron27")
_CORNER = math.radians(20)  # between a node's mean normal and that of one of its facets
_FIT_DEGREE = {1: 1, 2: 8, 3: 4}


@dataclass
class Facets:
    """Facets of one kind."""

    nodes: Rows  # (n, k), corners first
    normals: Floats  # (n, d), outward and of unit length
    sizes: Floats  # (n,), the distance from the centre to a corner


def outer_facets(points: Floats, cells: Cells) -> list[Facets]:
    by_corners: dict[int, list[tuple[Rows, list[int]]]] = {}
    for kind, block in cells:
        for corners, local in _local_facets(kind, block.shape[1]):
            by_corners.setdefault(corners, []).append((block, local))
    outer = []
    for corners, sides in by_corners.items():
        keys = np.concatenate([block[:, local[:corners]] for block, local in sides])
        ends = np.cumsum([len(block) for block, _ in sides])
        alone = np.split(_occurs_once(keys), ends[:-1])
        for (block, local), mask in zip(sides, alone, strict=True):
            if mask.any():
                outer.append(_measured(points, block[mask], local, corners))
    return outer


def distinct_cells(block: Rows) -> Rows:
    order, is_new = _sorted_sets(block)
    return block[np.sort(order[is_new])]


def outward_normals(points: Floats, boundary: Mask, facets: list[Facets]) -> Floats:
    """Return fitted normals where the facets bear them out, and else the facets' mean.

    The mean is only of first or second order on a curved boundary, but knows the outside and the
    corners, which a fit to the points can only guess.
    """
    mean = np.zeros_like(points)
    for part in facets:
        # On a circle, weights of one over the length make the mean exact.
        weights = 1 / part.sizes[:, None] if points.shape[1] == 2 else 1
        np.add.at(mean, part.nodes, (part.normals * weights)[:, None])
    mean = _unit(mean)
    if boundary.all():
        return mean

    spread = np.zeros(len(points))
    for part in facets:
        np.maximum.at(spread, part.nodes, _angle(mean[part.nodes], part.normals[:, None]))
    is_smooth = spread < _CORNER
    # The facets of an inflection or a mid-node agree, so borrow the neighbours' curvature.
    allowed = np.zeros(len(points))
    for part in facets:
        np.maximum.at(allowed, part.nodes, (spread * is_smooth)[part.nodes].max(axis=1)[:, None])

    degree = _FIT_DEGREE[points.shape[1]]
    fitted = _core.estimate_normals(points[boundary], points[~boundary], degree)
    rough = mean[boundary]
    fitted *= np.sign((fitted * rough).sum(axis=1, keepdims=True))
    agrees = fitted.any(axis=1) & is_smooth[boundary] & (_angle(fitted, rough) < allowed[boundary])
    mean[boundary] = np.where(agrees[:, None], fitted, rough)
    return mean


def _local_facets(kind: str, size: int) -> list[tuple[int, list[int]]]:
    """Return each facet's number of corners, and its nodes within a cell of ``size`` nodes."""
    shape = re.sub(r"\d+$", "", kind)
    if shape == "line":
        return [(1, [0]), (1, [1])]
    if shape in ("triangle", "quad", "polygon"):
        sides, inner = {
            "triangle": (3, (math.isqrt(8 * size + 1) - 5) // 2),
            "quad": (4, 1 if size == 8 else math.isqrt(size) - 2),
            "polygon": (size, 0),
        }[shape]
        return [
            (2, [i, (i + 1) % sides, *range(sides + i * inner, sides + (i + 1) * inner)])
            for i in range(sides)
        ]
    if kind not in _SOLIDS and kind not in _QUADRATIC:
        raise ValueError(f"cannot find the boundary of {kind} cells; save a mesh of first order")
    faces, edges = (part.split() for part in _SOLIDS[shape])
    first_mid = int(max("".join(faces))) + 1
    facets = []
    for index, face in enumerate(faces):
        local = [int(corner) for corner in face]
        if kind in _QUADRATIC:
            local += [first_mid + i for i, edge in enumerate(edges) if set(edge) <= set(face)]
        if kind == "hexahedron27":
            local.append(20 + index)
        facets.append((len(face), local))
    return facets


def _sorted_sets(rows: Rows) -> tuple[Rows, Mask]:
    """Return an order that brings rows of the same nodes together, and where each run starts."""
    keys = np.sort(rows, axis=1)
    if keys.shape[1] > 1:  # half as many passes of the sort
        span = int(keys.max(initial=0)) + 1
        pairs = keys.shape[1] // 2 * 2
        keys = np.hstack([keys[:, 0:pairs:2] * span + keys[:, 1:pairs:2], keys[:, pairs:]])
    order = np.lexsort(keys.T)
    keys = keys[order]
    return order, np.r_[True, (keys[1:] != keys[:-1]).any(axis=1)]


def _occurs_once(rows: Rows) -> Mask:
    order, is_new = _sorted_sets(rows)
    once = np.empty(len(rows), dtype=bool)
    once[order] = is_new & np.r_[is_new[1:], True]
    return once


def _measured(points: Floats, owners: Rows, local: list[int], corners: int) -> Facets:
    nodes = owners[:, local]
    at = points[nodes[:, :corners]]
    centres = at.mean(axis=1)
    outward = centres - points[owners].mean(axis=1)
    if corners == 1:
        normals = outward
    elif corners == 2:
        normals = (at[:, 1] - at[:, 0])[:, ::-1] * [1, -1]
    else:  # the diagonals of a quadrilateral, or two sides of a triangle
        normals = np.cross(at[:, 2] - at[:, 0], at[:, -1] - at[:, 1])
    normals = _unit(normals * np.sign((normals * outward).sum(axis=1, keepdims=True)))
    sizes = np.linalg.norm(at[:, 0] - centres, axis=1)
    # A cell that repeats a node, as a triangle stored as a quadrilateral does, has an empty facet.
    real = normals.any(axis=1)
    return Facets(nodes[real], normals[real], sizes[real])


def _unit(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1.0)


def _angle(first: Floats, second: Floats) -> Floats:
    return 2 * np.arcsin(np.minimum(np.linalg.norm(first - second, axis=-1) / 2, 1))
