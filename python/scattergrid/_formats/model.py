"""A mesh or a scan as its file has it: what each reader of this folder returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import Floats, Rows
from .parsing import damaged

Column = NDArray[Any]  # (N,) or (N, k) numbers, or (N,) Python strings
Cells = list[tuple[str, Rows]]  # blocks by the kinds of cells.py, in VTK's order of nodes

_ENTITIES = ("point", "curve", "surface", "volume")  # by dimension


class Named(NamedTuple):
    """Some cells of a group, one a row. A set of nodes is one row, of dimension 0."""

    name: str
    dim: int
    rows: Rows
    #: Whether its nodes also answer to the name of the rest of the boundary.
    is_in_rest: bool = False


@dataclass
class Mesh:
    points: Floats
    cells: Cells = field(default_factory=list)
    data: dict[str, Column] = field(default_factory=dict)  #: by point
    named: list[Named] = field(default_factory=list)
    aliases: dict[str, str] = field(default_factory=dict)  #: further names, and what they stand for
    native: Any = None  #: what a writer of the same format needs to lose nothing


def group_names(
    keys: Iterable[tuple[int, int]], given: Mapping[tuple[int, int], str], top: int
) -> dict[tuple[int, int], str]:
    """Return a name for each dimension and number, in a mesh of the dimension ``top``.

    Each dimension is numbered by itself. Of the groups below ``top`` that have one number and no
    name, the highest is called by it. Those of ``top`` are regions, whose names are apart.
    """
    names = {key: given.get(key, str(key[1])) for key in keys}
    taken = {name for key, name in names.items() if key in given and key[0] < top}
    for key in sorted(names.keys() - given.keys(), reverse=True):
        if key[0] < top:
            while names[key] in taken:
                names[key] = _ENTITIES[key[0]] + names[key]
            taken.add(names[key])
    return names


class Numbering:
    """From the labels that a file gives its nodes or its cells to their rows."""

    def __init__(self, labels: Rows, what: str = "node") -> None:
        self._order = np.argsort(labels, kind="stable")
        self._sorted, self._what = labels[self._order], what
        if (repeats := np.diff(self._sorted) == 0).any():
            raise damaged(f"it has two {what}s with the number {self._sorted[repeats.argmax()]}")

    def __call__(self, labels: Rows) -> Rows:
        places = np.searchsorted(self._sorted, labels)
        if (is_missing := np.append(self._sorted, -1)[places] != labels).any():
            raise damaged(f"it names the {self._what} {labels[is_missing][0]}, but has none such")
        return self._order[places]

    def within(self, span: range) -> Rows:
        """Return the rows of those labels of a range that there are, which must be some."""
        part = slice(*np.searchsorted(self._sorted, [span.start, span.stop]))
        rows = self._order[part][(self._sorted[part] - span.start) % span.step == 0]
        return rows if len(rows) else self(np.array(span[:1], dtype=np.int64))
