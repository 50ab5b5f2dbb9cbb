"""VTK's legacy format, for unstructured grids and polygonal data."""

from pathlib import Path
from urllib.parse import unquote

import numpy as np

from .._base import Rows
from . import meshio_calls, vtk_cells
from .model import Column, Mesh
from .parsing import Cursor, damaged, like_records, require_few, unsupported

_TYPES = {"char": "i1", "short": "i2", "int": "i4", "long": "i8", "float": "f4", "double": "f8"}
_TYPES |= {f"unsigned_{name}": f"u{code[1]}" for name, code in _TYPES.items() if code[0] == "i"}
_TYPES |= {f"vtktype{u}int{8 * n}": f"{u or 'i'}{n}" for u in ("", "u") for n in (1, 2, 4, 8)}
_TYPES |= {"signed_char": "i1", "vtkidtype": "i4"}
_LISTS = {"VERTICES": vtk_cells.VERTICES, "LINES": vtk_cells.LINES}
_LISTS |= {"POLYGONS": vtk_cells.POLYGONS, "TRIANGLE_STRIPS": vtk_cells.STRIPS}
_WIDTHS = {
    "VECTORS": 3,
    "NORMALS": 3,
    "TENSORS": 9,
    "TENSORS6": 6,
    "GLOBAL_IDS": 1,
    "PEDIGREE_IDS": 1,
}


def read(path: Path) -> Mesh:
    cursor = Cursor(path.read_bytes(), ">")
    version = float(cursor.line().lower().removeprefix("# vtk datafile version"))
    cursor.raw_line()
    reader = _Reader(cursor, {"ASCII": True, "BINARY": False}[cursor.line().upper()], version)
    if cursor.line().upper().split()[1] not in ("POLYDATA", "UNSTRUCTURED_GRID"):
        return meshio_calls.read(path)
    while words := reader.words():
        reader.section(words[0].upper(), words[1:])
    if reader.waiting is not None:
        raise damaged("it ends early, before the types of its cells")
    return reader.mesh


class _Reader:
    def __init__(self, cursor: Cursor, is_text: bool, version: float) -> None:
        self._cursor, self._is_text, self._version = cursor, is_text, version
        self.mesh = Mesh(np.empty((0, 3)))
        self.waiting: tuple[Rows, Rows] | None = None  #: cells whose types are still to come
        self._rows, self._arrays = 0, dict[str, Column]()

    def words(self) -> list[str]:
        while (line := self._cursor.line()).upper() == "METADATA":
            while self._cursor.raw_line().strip():
                pass
        return line.split()

    def section(self, key: str, words: list[str]) -> None:
        mesh = self.mesh
        if key == "POINTS":
            mesh.points = self._array(require_few(int(words[0])), 3, words[1])
        elif key == "CELLS":
            self.waiting = self._cells(int(words[0]), int(words[1]))
        elif key == "CELL_TYPES" and self.waiting is not None:
            types = self._array(int(words[0]), 1, "int").ravel().astype(np.int64)
            mesh.cells, self.waiting = vtk_cells.decode(types, *self.waiting), None
        elif key in _LISTS:
            ends, nodes = self._cells(int(words[0]), int(words[1]))
            mesh.cells += vtk_cells.decode(np.full(len(ends), _LISTS[key]), ends, nodes)
        elif key in ("POINT_DATA", "CELL_DATA"):
            self._rows, self._arrays = int(words[0]), mesh.data if key == "POINT_DATA" else {}
        elif key == "FIELD":
            for _ in range(int(words[1])):
                if (own := self.words()) != ["NULL_ARRAY"]:
                    self._arrays[unquote(own[0])] = self._array(int(own[2]), int(own[1]), own[3])
        elif not key[0].isalpha():
            raise damaged("it holds more numbers than it declares")
        elif key == "LOOKUP_TABLE":
            self._colours(int(words[1]), 4)
        else:
            self._arrays[unquote(words[0])] = self._attribute(key, words[1:])

    def _attribute(self, key: str, words: list[str]) -> Column:
        if key == "SCALARS":
            start = self._cursor.at
            if not self._cursor.line().upper().startswith("LOOKUP_TABLE"):
                self._cursor.at = start
            return self._array(self._rows, int(words[1]) if words[1:] else 1, words[0])
        if key == "COLOR_SCALARS":
            return self._colours(self._rows, int(words[0]))
        if key == "TEXTURE_COORDINATES":
            return self._array(self._rows, int(words[0]), words[1])
        return self._array(self._rows, _WIDTHS[key], words[0])

    def _colours(self, rows: int, width: int) -> Column:
        if self._is_text:
            return np.rint(255 * self._array(rows, width, "float")).astype(np.uint8)
        return self._array(rows, width, "unsigned_char")

    def _array(self, rows: int, width: int, kind: str) -> Column:
        if kind.lower() not in _TYPES:
            raise unsupported(f"an array of the type {kind}", "leave it out, or save a .vtu file")
        if self._is_text:
            self._cursor.spelt(rows * width)  # the name of the next array may look like a number
        values = self._cursor.take(rows * width, _TYPES[kind.lower()])
        self._cursor.finish()
        return values.reshape(rows, width)

    def _cells(self, count: int, size: int) -> tuple[Rows, Rows]:
        """Return where each cell ends, and their nodes."""
        if self._version >= 5:
            starts = self._array(count, 1, self.words()[1]).ravel().astype(np.int64)
            return starts[1:], self._array(size, 1, self.words()[1]).ravel().astype(np.int64)
        values = self._array(size, 1, "int").ravel().astype(np.int64)
        runs = list(like_records(values, count, lambda at: 1 + at[0], [0]))
        if sum(run.size for run in runs) != size:
            raise damaged("its cells do not add up to what it declares")
        sizes = np.concatenate([values[:0], *(run[:, 0] for run in runs)])
        return np.cumsum(sizes), np.concatenate([values[:0], *(run[:, 1:].ravel() for run in runs)])
