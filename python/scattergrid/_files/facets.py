"""The boundary of a mesh that fills its space: the facets of one cell only, and their normals."""

import math
from itertools import chain, pairwise

import numpy as np
import scipy.sparse

from .._base import Floats, Rows, dots
from .._formats import QUADRATIC, Cells, are_free, places, shape_of, sorted_sets
from .._geometry import DEFAULT_GROUP, NONE, Facets, area_vectors
from .._nodes import fit_normals, guessed_groups

# The corners of each face, in cyclic order.
_SOLIDS = {
    "tetra": "012 013 123 023",
    "pyramid": "0123 014 124 234 034",
    "wedge": "012 345 0143 1254 0253",
    "hexahedron": "0374 1265 0154 3267 0123 4567",
}
_FIT_DEGREE = {2: 8, 3: 4}


def outer_facets(points: Floats, cells: Cells) -> Rows:
    """Return the facets as `Facets` takes them, cut at any mid-nodes; on a line, the ends."""
    sides = [(block, *own) for kind, block in cells for own in _local_facets(kind, block.shape[1])]
    dim = points.shape[1]
    free = are_free([block[:, corners] for block, corners, _ in sides], dim)
    outer: dict[int, list[Rows]] = {}  # by the number of corners
    for (block, corners, simplices), mask in zip(sides, free, strict=True):
        owners, found = block[mask], outer.setdefault(len(corners), [])
        if dim == 1:
            found.append(owners[:, corners])
            continue
        # The corners alone tell the way round, however curved the cell is.
        at = points[owners[:, corners]]
        outward = at.mean(axis=1) - points[owners].mean(axis=1)
        fans = [corners] if dim == 2 else [[corners[0], *pair] for pair in pairwise(corners[1:])]
        area = np.sum([area_vectors(points, owners[:, fan]) for fan in fans], axis=0)
        inward = dots(area, outward)[:, None] < 0
        found += [np.where(inward, owners[:, one[::-1]], owners[:, one]) for one in simplices]
    facets = np.vstack([np.empty((0, dim), dtype=np.int64), *chain(*outer.values())])
    # A cell that repeats a node, as a triangle stored as a quadrilateral does, has an empty facet.
    return facets if dim == 1 else facets[area_vectors(points, facets).any(axis=1)]


def groups_by_elements(
    points: Floats, facets: Rows, groups: dict[str, Rows], elements: list[tuple[str, Rows]]
) -> Rows | None:
    """Return the group of each facet from named blocks of boundary elements, or `NONE`.

    It is None if the groups of the nodes say the same, as they do unless a face is very narrow.
    """
    if not elements or len(groups) == 1:
        return None

    def incidence(rows: Rows) -> scipy.sparse.csr_matrix:
        places = np.repeat(np.arange(len(rows)), rows.shape[1]), rows.ravel()
        matrix = scipy.sparse.csr_matrix((np.ones(rows.size), places), (len(rows), len(points)))
        return matrix.sign()

    names, own, labels = list(groups), incidence(facets), np.full(len(facets), NONE)
    # What has no element is the rest, unless a set of nodes may claim it.
    node_sets = groups.keys() - {name for name, _ in elements} - {DEFAULT_GROUP}
    if DEFAULT_GROUP in groups:
        claimed = np.concatenate([facets[0, :0], *(groups[name] for name in node_sets)])
        labels[~np.isin(facets, claimed).all(axis=1)] = names.index(DEFAULT_GROUP)
    for name, block in sorted(elements, key=lambda item: -len(groups[item[0]])):
        shared = (own @ incidence(block).T).tocoo()
        labels[shared.row[shared.data == facets.shape[1]]] = names.index(name)
    is_same = (labels == guessed_groups(points, facets, groups)) | (labels == NONE)
    return None if is_same.all() else labels


def rim_rows(cells: Cells) -> Rows:
    """Return the nodes on those edges of a surface's cells that only one cell has."""
    ends, pieces = [], []
    for kind, block in cells:
        for corners, segments in _local_facets(kind, block.shape[1]):
            ends.append(block[:, corners])
            pieces.append(block[:, np.ravel(segments)])
    masks = are_free(ends, 2)
    return np.unique(
        np.concatenate([own[mask].ravel() for own, mask in zip(pieces, masks, strict=True)])
    )


def distinct_cells(block: Rows) -> Rows:
    order, is_new = sorted_sets(block)
    return block[np.sort(order[is_new])]


def cell_numbers(block: Rows) -> Rows:
    """Return a number for each cell, which is the same for those of the same nodes."""
    order, is_new = sorted_sets(block)
    numbers = np.empty(len(block), dtype=np.int64)
    numbers[order] = np.cumsum(is_new)
    return numbers


def outward_normals(points: Floats, facets: Rows, cells: Cells) -> Floats:
    normals = np.zeros_like(points)
    if points.shape[1] == 1:
        for _, block in cells:
            np.add.at(normals, block[:, :2], points[block[:, :2]] - points[block[:, 1::-1]])
        return np.sign(normals) * np.isin(np.arange(len(points)), facets)[:, None]
    walls = Facets(points, facets)
    normals[walls.rows] = fit_normals(walls, _FIT_DEGREE[walls.dim])
    return normals


def _local_facets(kind: str, size: int) -> list[tuple[list[int], list[list[int]]]]:
    """Return each facet's corners within a cell of ``size`` nodes, and simplices that cover it."""
    shape = shape_of(kind)
    if shape == "line":
        return [([0], [[0]]), ([1], [[1]])]
    if shape in ("triangle", "quad", "polygon"):
        sides, inner = {
            "triangle": (3, (math.isqrt(8 * size + 1) - 5) // 2),
            "quad": (4, 1 if size == 8 else math.isqrt(size) - 2),
            "polygon": (size, 0),
        }[shape]
        chains = [
            [i, *range(sides + i * inner, sides + (i + 1) * inner), (i + 1) % sides]
            for i in range(sides)
        ]
        return [([own[0], own[-1]], [*map(list, pairwise(own))]) for own in chains]
    if kind not in _SOLIDS and kind not in QUADRATIC:
        raise ValueError(f"cannot find the boundary of {kind} cells; save a mesh of first order")
    mid_of, facets = {place: k for k, place in enumerate(places(kind))}, []
    for face in _SOLIDS[shape].split():
        ring = corners = [int(corner) for corner in face]
        simplices = []
        if kind in QUADRATIC:  # cut off the corners, which leaves the ring of mid-nodes
            ring = [mid_of[frozenset(pair)] for pair in pairwise([*corners, corners[0]])]
            simplices = [[ring[k - 1], corner, ring[k]] for k, corner in enumerate(corners)]
        centre = mid_of.get(frozenset(corners))
        fan = ring if centre is None else [centre, *ring, ring[0]]
        facets.append((corners, simplices + [[fan[0], *pair] for pair in pairwise(fan[1:])]))
    return facets
