"""The kinds of cell, and where their nodes lie.

A kind is a shape, and then its number of nodes if that is more than its corners. A node beyond the
corners is written as the corners that it lies between, so any format's order is one string.
"""

import re
from collections.abc import Iterable

import numpy as np

from .._base import Floats, Rows, place_of
from .model import Cells
from .parsing import Refusal

_SHAPES = {"vertex": (0, 1), "line": (1, 2), "triangle": (2, 3), "quad": (2, 4), "polygon": (2, 0)}
_SHAPES |= {"tetra": (3, 4), "pyramid": (3, 5), "wedge": (3, 6), "hexahedron": (3, 8)}

#: VTK's order, of which a cell may have only the first part.
BETWEEN = {
    "line": "01",
    "triangle": "01 12 02 012",
    "quad": "01 12 23 03 0123",
    "tetra": "01 12 02 03 13 23",
    "pyramid": "01 12 23 03 04 14 24 34 0123",
    "wedge": "01 12 02 34 45 35 03 14 25 0134 1245 0235",
    "hexahedron": "01 12 23 03 45 56 67 47 04 15 26 37 0347 1256 0145 2367 0123 4567 01234567",
}
QUADRATIC = (
    "line3",
    "triangle6",
    "triangle7",
    "quad8",
    "quad9",
    "tetra10",
    "pyramid13",
    "pyramid14",
    "wedge15",
    "wedge18",
    "hexahedron20",
    "hexahedron27",
)


def shape_of(kind: str) -> str:
    return re.sub(r"\d+$", "", kind)


def dim_of(kind: str) -> int:
    """A kind that no table here has is a solid."""
    return _SHAPES.get(shape_of(kind), (3,))[0]


def size_of(kind: str) -> int:
    return int(kind.removeprefix(shape_of(kind)) or _SHAPES[kind][1])


def kind_of(shape: str, size: int) -> str:
    return shape if size == _SHAPES[shape][1] or shape == "polygon" else f"{shape}{size}"


def polygons(rows: Rows) -> tuple[str, Rows]:
    size = rows.shape[1]
    return {1: "vertex", 2: "line", 3: "triangle", 4: "quad"}.get(size, "polygon"), rows


def places(kind: str, between: str | None = None) -> list[frozenset[int]]:
    """Return, for each node of a linear or quadratic cell, the corners that it lies between."""
    shape = shape_of(kind)
    words = [*map(str, range(_SHAPES[shape][1])), *(between or BETWEEN[shape]).split()]
    return [frozenset(map(int, word)) for word in words[: size_of(kind)]]


def reordered(kind: str, rows: Rows, orders: dict[str, str]) -> Rows:
    """Return cells in VTK's order. ``orders`` is a format's `BETWEEN`, where that differs."""
    if kind not in QUADRATIC or shape_of(kind) not in orders:
        return rows
    theirs = places(kind, orders[shape_of(kind)])
    return rows[:, [theirs.index(place) for place in places(kind)]]


def side_of(kind: str, rows: Rows, corners: str) -> Rows:
    """Return the nodes of the cells that lie on the side with these corners."""
    side = frozenset(map(int, corners))
    return rows[:, [k for k, place in enumerate(places(kind)) if place <= side]]


def gathered(cells: Iterable[tuple[str, Rows]]) -> Cells:
    """Return one block for each kind and size."""
    blocks: dict[tuple[str, int], list[Rows]] = {}
    for kind, rows in cells:
        if rows.size:
            blocks.setdefault((kind, rows.shape[1]), []).append(rows)
    return [(kind, np.concatenate(parts)) for (kind, _), parts in blocks.items()]


def chosen(cells: Cells, numbers: Rows) -> Cells:
    """Return some cells, which are numbered through all the blocks."""
    starts = np.cumsum([0, *(len(rows) for _, rows in cells)])
    owners = np.searchsorted(starts, numbers, side="right") - 1
    return [(cells[k][0], cells[k][1][numbers[owners == k] - starts[k]]) for k in np.unique(owners)]


def stray_mid_node(points: Floats, kind: str, rows: Rows) -> int | None:
    """Return a node that is not by the edge or the face that it should halve, if there is one.

    One that is as far off as on a half circle may be meant, but not in many cells.
    """
    for k, place in enumerate(places(kind) if kind in QUADRATIC else ()):
        if len(place) > 1:
            corners = points[rows[:, sorted(place)]]
            middles = corners.mean(axis=1)
            offsets = np.linalg.norm(points[rows[:, k]] - middles, axis=1)
            spans = 2 * np.linalg.norm(corners - middles[:, None], axis=2).max(axis=1)
            spans += 1e-3 * spans.mean()
            if (offsets > spans).any() or np.mean(offsets > 0.4 * spans) > 0.1:
                return int(rows[np.argmax(offsets - 0.4 * spans), k])
    return None


def require_mid_nodes(points: Floats, cells: Cells) -> None:
    for kind, rows in cells:
        if (row := stray_mid_node(points, kind, rows)) is not None:
            raise Refusal(
                f"the mid-nodes of its {kind} cells do not lie by their edges, as at "
                f"{place_of(points[row])}, so they are not in the format's order; save a mesh of "
                "first order"
            )
