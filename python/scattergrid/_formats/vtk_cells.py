"""VTK's types of cell, which its XML and legacy formats share, and SU2 borrows."""

import numpy as np

from .._base import Rows
from .cells import gathered, kind_of, polygons, shape_of, size_of
from .model import Cells
from .parsing import damaged, unsupported

KINDS = {1: "vertex", 3: "line", 5: "triangle", 7: "polygon", 9: "quad", 10: "tetra"}
KINDS |= {12: "hexahedron", 13: "wedge", 14: "pyramid", 21: "line3", 22: "triangle6", 23: "quad8"}
KINDS |= {24: "tetra10", 25: "hexahedron20", 26: "wedge15", 27: "pyramid13", 28: "quad9"}
KINDS |= {29: "hexahedron27", 32: "wedge18", 34: "triangle7", 35: "line4"}

#: The types of the lists of a POLYDATA set: vertices, lines, strips and polygons.
VERTICES, LINES, STRIPS, POLYGONS = 2, 4, 6, 7
_PIXEL, _VOXEL, _POLYHEDRON = 8, 11, 42
_LAGRANGE = {68: "line", 69: "triangle", 70: "quad", 71: "tetra", 72: "hexahedron", 73: "wedge"}
_TURNED_WEDGE = [0, 2, 1, 3, 5, 4]


def decode(types: Rows, ends: Rows, nodes: Rows) -> Cells:
    """``ends`` has the place in ``nodes`` after each cell."""
    sizes = np.diff(ends, prepend=0)
    if len(types) != len(ends) or (sizes < 0).any() or sizes.sum() != len(nodes):
        raise damaged("its cells do not add up to what it declares")
    keys, cells = types * (sizes.max(initial=0) + 1) + sizes, []
    for first in np.sort(np.unique(keys, return_index=True)[1]):
        number, size = int(types[first]), int(sizes[first])
        if number and size:
            cells.append(
                _block(number, nodes[ends[keys == keys[first], None] + np.arange(-size, 0)])
            )
    return gathered(cells)


def _block(number: int, rows: Rows) -> tuple[str, Rows]:
    size = rows.shape[1]
    if number in (VERTICES, LINES, STRIPS):
        width = min(number // 2, size)
        windows = np.lib.stride_tricks.sliding_window_view(rows, width, axis=1).copy()
        if number == STRIPS:
            windows[:, 1::2] = windows[:, 1::2, ::-1]
        parts = windows.reshape(-1, width)
        return polygons(parts[(np.diff(np.sort(parts, axis=1)) != 0).all(axis=1)])
    if number == POLYGONS:
        return polygons(rows)
    if number in (_PIXEL, _VOXEL):
        return KINDS[number + 1], rows[:, [0, 1, 3, 2, 4, 5, 7, 6][:size]]
    if number in _LAGRANGE:
        return _lagrange(_LAGRANGE[number], rows)
    if number not in KINDS:
        feature = "polyhedral cells" if number == _POLYHEDRON else f"VTK's cells of type {number}"
        raise unsupported(feature, "export tetrahedra, or the points alone")
    if size != size_of(kind := KINDS[number]):
        raise damaged(f"it has a {kind} cell of {size} nodes")
    return kind, rows[:, _TURNED_WEDGE] if kind == "wedge" else rows


def _lagrange(shape: str, rows: Rows) -> tuple[str, Rows]:
    """Solids of higher order are of a kind that has no facets, since their nodes' order differs."""
    kind = kind_of(shape, rows.shape[1])
    if shape == "quad":
        return kind, rows[:, _quad_order(rows.shape[1])]
    is_plain = shape in ("line", "triangle") or kind in (shape, "tetra10", "wedge18")
    return kind if is_plain else f"Lagrange {shape}", rows


def _quad_order(size: int) -> Rows:
    """Two sides of a Lagrange quadrilateral run against the way round. This is its own inverse."""
    order, inner = np.arange(size), round(size**0.5) - 2
    for side in (2, 3):
        order[4 + side * inner : 4 + (side + 1) * inner] = order[
            4 + side * inner : 4 + (side + 1) * inner
        ][::-1].copy()
    return order


def encode(kind: str, rows: Rows) -> tuple[int, Rows]:
    """Return the type of a block and its rows. Inner nodes of high order may be out of order."""
    numbers = {name: number for number, name in KINDS.items()}
    if kind == "pyramid14":
        return numbers["pyramid13"], rows[:, :13]
    if kind in numbers:
        return numbers[kind], rows[:, _TURNED_WEDGE] if kind == "wedge" else rows
    shape = shape_of(kind).removeprefix("Lagrange ")
    lagrange = {name: number for number, name in _LAGRANGE.items()}
    if shape not in ("line", "triangle", "quad") and not kind.startswith("Lagrange"):
        raise ValueError(f"VTK has no {kind} cells; write .npz or .csv")
    return lagrange[shape], rows[:, _quad_order(rows.shape[1])] if shape == "quad" else rows
