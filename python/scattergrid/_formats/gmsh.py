"""Gmsh's formats 2 and 4, as text or binary."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from .._base import Floats, Rows
from .cells import dim_of, gathered, reordered, size_of
from .model import Mesh, Named, Numbering, group_names
from .parsing import Cursor, as_whole, damaged, like_records, require_few, unsupported

_KINDS = {
    first + offset: kind
    for first, kinds in {
        1: "line triangle quad tetra hexahedron wedge pyramid line3 triangle6 quad9 tetra10 "
        "hexahedron27 wedge18 pyramid14 vertex quad8 hexahedron20 wedge15 pyramid13",
        21: "triangle10",
        23: "triangle15",
        25: "triangle21 line4 line5 line6 tetra20 tetra35 tetra56",
        36: "quad16 quad25 quad36",
        42: "triangle28 triangle36 triangle45 triangle55 triangle66 quad49 quad64 quad81 quad100 "
        "quad121",
        62: "line7 line8 line9 line10 line11",
        71: "tetra84 tetra120 tetra165 tetra220 tetra286",
        90: "wedge40 wedge75 hexahedron64 hexahedron125 hexahedron216",
    }.items()
    for offset, kind in enumerate(kinds.split())
}
_ORDERS = {
    "tetra": "01 12 02 03 23 13",
    "pyramid": "01 03 04 12 14 23 24 34 0123",
    "wedge": "01 02 03 12 14 25 34 35 45 0134 0235 1245",
    "hexahedron": "01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567 01234567",
}


def read(path: Path) -> Mesh:
    return _Reader(path.read_bytes()).mesh()


def _kind(number: int) -> str:
    if number not in _KINDS:
        raise unsupported(f"Gmsh's elements of type {number}", "save a mesh of order 1 or 2")
    return _KINDS[number]


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._cursor, self._version, self._is_text, self._size = Cursor(data), 0.0, True, "u8"
        self._names: dict[tuple[int, int], str] = {}  # by dimension and tag, as are the next two
        self._groups: dict[tuple[int, int], list[int]] = {}
        self._partitions: dict[tuple[int, int], list[int]] = {}
        self._partition_count, self._ghosts, self._filled = 0, set[int](), set[int]()
        self._nodes: list[tuple[Rows, Floats]] = []
        self._blocks: list[tuple[str, Rows, list[int]]] = []  # with the labels of their nodes
        self._data: dict[str, list[tuple[Rows, Floats]]] = {}

    def mesh(self) -> Mesh:
        cursor = self._cursor
        while line := cursor.line():
            if line == "$NOD":
                raise unsupported("Gmsh's format 1", "save it in format 4.1 or 2.2")
            if not line.startswith("$") or not (
                self._version or line in ("$MeshFormat", "$Comments")
            ):
                raise ValueError(line)
            end = f"$End{line[1:]}".encode()
            is_read = self._section(line[1:])
            cursor.finish()
            if (place := cursor.data.find(end, cursor.at)) < 0:
                raise damaged(f"it ends early, within {line}")
            if is_read and cursor.data[cursor.at : place].strip():
                raise damaged(f"{line} holds more than it declares")
            cursor.at = place + len(end)
        if 0 < len(self._filled) < self._partition_count:
            raise unsupported(
                f"{len(self._filled)} of a mesh's {self._partition_count} partitions",
                "save all of them in one file",
            )
        return self._assemble() if self._nodes else Mesh(np.empty((0, 3)))

    def _section(self, name: str) -> bool:
        cursor = self._cursor
        if name == "MeshFormat":
            version, is_binary, size = cursor.line().split()
            self._version, self._is_text, self._size = float(version), is_binary == "0", f"u{size}"
            if not 2 <= self._version <= 4.1 or 3 <= self._version < 4:
                raise unsupported(f"Gmsh's format {version}", "save it in format 4.1 or 2.2")
            if not self._is_text and cursor.one("i4") != 1:
                cursor.order = ">"
        elif name == "PhysicalNames":
            for _ in range(int(cursor.line())):
                dim, tag, text = cursor.line().split(maxsplit=2)
                self._names[int(dim), int(tag)] = re.sub(r'^"|"$', "", text)
        elif name in ("Entities", "PartitionedEntities"):
            self._entities(is_partitioned=name != "Entities")
        elif name in ("Nodes", "ParametricNodes"):
            self._old_nodes(name != "Nodes") if self._version < 4 else self._new_nodes()
        elif name == "Elements":
            self._old_elements() if self._version < 4 else self._new_elements()
        elif name == "NodeData":
            self._node_data()
        else:
            return False
        return True

    def _numbers(self) -> Cursor:
        if self._is_text:
            self._cursor.spelt()
        return self._cursor

    def _labelled(self, count: int, width: int) -> tuple[Rows, Floats]:
        """Take rows of a label and some values."""
        if self._is_text:
            table = self._cursor.take(count * (1 + width), "f8").reshape(count, 1 + width)
            return as_whole(table[:, 0]), table[:, 1:]
        records = self._cursor.take(count, [("label", "i4"), ("values", "f8", (width,))])
        return records["label"].astype(np.int64), records["values"]

    def _entities(self, is_partitioned: bool) -> None:
        cursor, size = self._numbers(), self._size

        def listed() -> list[int]:
            return list(map(abs, cursor.take(cursor.one(size), "i4").tolist()))

        if is_partitioned:
            if self._version < 4.1:
                raise unsupported("partitions in Gmsh's format 4.0", "save it in format 4.1")
            self._partition_count = cursor.one(size)
            self._ghosts = set(cursor.take(2 * cursor.one(size), "i4")[::2].tolist())
        for dim, count in enumerate(cursor.take(4, size).tolist()):
            for _ in range(count):
                key = parent = dim, cursor.one("i4")
                if is_partitioned:
                    parent = cursor.one("i4"), cursor.one("i4")
                    self._partitions[key] = listed()
                cursor.take(6 if dim or self._version < 4.1 else 3, "f8")
                own = listed()
                # What lies between partitions is in no group of the user's.
                self._groups[key] = self._groups.get(parent, own) if parent[0] == dim else []
                if dim:
                    listed()

    def _header(self) -> tuple[int, int]:
        blocks, total = self._numbers().take(2 if self._version < 4.1 else 4, self._size)[:2]
        return int(blocks), int(total)

    def _block(self) -> tuple[int, int, int, int]:
        """Return the entity's dimension and tag, a type, and a count."""
        first, second, kind = self._cursor.take(3, "i4").tolist()
        dim, tag = (second, first) if self._version < 4.1 else (first, second)
        return dim, tag, kind, self._cursor.one(self._size)

    def _new_nodes(self) -> None:
        cursor, (blocks, left) = self._cursor, self._header()
        require_few(left)
        for _ in range(blocks):
            dim, _, is_parametric, count = self._block()
            width = 3 + dim * bool(is_parametric)
            if self._version < 4.1:
                labels, values = self._labelled(count, width)
            else:
                labels = cursor.take(count, self._size).astype(np.int64)
                values = cursor.take(count * width, "f8").reshape(count, width)
            self._nodes.append((labels, values[:, :3]))
            left -= count
        if left:
            raise damaged("it has another number of nodes than it declares")

    def _new_elements(self) -> None:
        blocks, left = self._header()
        for _ in range(blocks):
            dim, tag, number, count = self._block()
            kind, label = _kind(number), "i4" if self._version < 4.1 else self._size
            rows = self._cursor.take(count * (1 + size_of(kind)), label).astype(np.int64)
            left -= count
            if count and not (tag in self._ghosts and (dim, tag) not in self._groups):
                self._blocks.append(
                    (kind, rows.reshape(count, -1)[:, 1:], self._groups.get((dim, tag), []))
                )
                if len(partitions := self._partitions.get((dim, tag), [])) == 1:
                    self._filled.add(partitions[0])
        if left:
            raise damaged("it has another number of elements than it declares")

    def _old_nodes(self, is_parametric: bool) -> None:
        count, cursor = require_few(int(self._cursor.line())), self._numbers()
        if not is_parametric:
            self._nodes.append(self._labelled(count, 3))
        for _ in range(count * is_parametric):
            self._nodes.append(self._labelled(1, 3))
            cursor.take(int(cursor.take(2, "i4")[0]) % 3, "f8")

    def _old_elements(self) -> None:
        count, cursor = int(self._cursor.line()), self._numbers()
        runs: list[
            tuple[int, int, Any]
        ] = []  # the type, the number of tags, and those and the nodes
        while count > 0 and not self._is_text:  # each run has a header, and may be one element
            number, size, tags = cursor.rest("i4")[:3].tolist()
            width = 1 + tags + size_of(_kind(number))
            fit = min(count // size, len(cursor.rest("i4")) // (3 + size * width), 4096)
            heads = cursor.rest("i4")[: fit * (3 + size * width)].reshape(fit, -1)[:, :3]
            alike = int(np.argmin(np.append((heads == heads[0]).all(axis=1), False)))
            run = cursor.take(alike * (3 + size * width), "i4").reshape(alike, -1)
            runs.append((number, tags, run[:, 3:].reshape(-1, width)[:, 1:]))
            count -= alike * size
        if self._is_text:
            values = as_whole(cursor.rest("i8"))
            for run in like_records(
                values, count, lambda at: 3 + at[2] + size_of(_kind(at[1])), [1, 2]
            ):
                runs.append((run[0, 1], run[0, 2], run[:, 3:]))
                cursor.take(run.size, "f8")
        for kind, table in gathered(
            (_kind(number), np.insert(run[:, tags:], 0, run[:, 0] * (tags > 0), axis=1))
            for number, tags, run in runs
        ):
            table = table.astype(np.int64)
            self._blocks.append((kind, table[:, 1:], []))
            for tag in np.unique(np.abs(table[table[:, 0] != 0, 0])).tolist():
                self._blocks.append((kind, table[np.abs(table[:, 0]) == tag, 1:], [-tag]))

    def _node_data(self) -> None:
        cursor = self._cursor
        texts, _, counts = ([cursor.line() for _ in range(int(cursor.line()))] for _ in range(3))
        self._numbers()
        self._data.setdefault(texts[0].strip('"'), []).append(
            self._labelled(int(counts[2]), int(counts[1]))
        )

    def _assemble(self) -> Mesh:
        labels, points = (np.concatenate(parts) for parts in zip(*self._nodes, strict=True))
        numbering, cells, named = Numbering(labels), [], []
        ranks = {key: rank for rank, key in enumerate(self._names) if self._version >= 4}
        names = group_names(
            [(dim_of(kind), abs(tag)) for kind, _, tags in self._blocks for tag in tags],
            self._names,
            max((dim_of(kind) for kind, _, _ in self._blocks), default=0),
        )
        for kind, block, tags in self._blocks:
            rows = reordered(kind, numbering(block), _ORDERS)
            if not tags or tags[0] > 0:  # a negative tag marks cells that are listed already
                cells.append((kind, rows))
            for key in ((dim_of(kind), abs(tag)) for tag in tags):
                named.append((ranks.get(key, len(ranks)), Named(names[key], key[0], rows)))
        data = {}
        for name, parts in self._data.items():
            data[name] = np.full((len(points), parts[-1][1].shape[1]), np.nan)
            for own, values in parts:
                data[name][numbering(own)] = values
        return Mesh(
            points, cells, data, [own for _, own in sorted(named, key=lambda item: item[0])]
        )
