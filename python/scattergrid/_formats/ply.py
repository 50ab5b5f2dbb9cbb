"""PLY, with any properties and elements, as text or in either byte order."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from .._base import Floats
from .cells import gathered, polygons
from .model import Cells, Column, Mesh
from .parsing import (
    Cursor,
    as_text,
    as_whole,
    damaged,
    numbers_in,
    require_few,
    require_word,
    unsupported,
)

_NAMES = {"i1": "char", "u1": "uchar", "i2": "short", "u2": "ushort", "i4": "int", "u4": "uint"}
_NAMES |= {"f4": "float", "f8": "double"}
_TYPES = {name: code for code, name in _NAMES.items()}
_TYPES |= {np.dtype(code).name: code for code in (*_NAMES, "i8", "u8")}
_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_CORNERS = ("vertex_indices", "vertex_index")


class _Property(NamedTuple):
    name: str
    code: str
    count_code: str | None  #: if it is a list


@dataclass
class Native:
    """What a PLY file has beside its vertices' values and its faces."""

    is_text: bool = False
    comments: list[str] = field(default_factory=list)
    codes: dict[str, str] = field(default_factory=dict)  #: of the vertices' properties, in order
    #: Elements that name no vertices, such as a camera, with the codes of their properties.
    others: dict[str, tuple[dict[str, Column], dict[str, str]]] = field(default_factory=dict)


def read(path: Path) -> Mesh:
    data = path.read_bytes()
    if not re.match(rb"(?:\xef\xbb\xbf)?ply\s", data):
        raise ValueError("it does not start as PLY")
    if not (end := re.search(rb"(?m)(?:^|\r)end_header[ \t]*(?:\r?\n|\r|\Z)", data)):
        raise damaged("it ends early, within its header")
    native, order, elements = _header(as_text(data[: end.start()]).splitlines()[1:])
    cursor = Cursor(numbers_in(data[end.end() :]).tobytes() if native.is_text else data, order)
    cursor.at = 0 if native.is_text else end.end()
    mesh = Mesh(np.empty((0, 3)), native=native)
    for name, count, properties in elements:
        runs = _runs(cursor, count, properties, native.is_text)
        codes = {own.name: own.code for own in properties}
        if name == "vertex" and runs:
            mesh.data, native.codes = _columns(runs, codes), codes
            axes = [own if own in mesh.data else own.upper() for own in "xyz"]
            axes = [axis for axis in axes if axis in mesh.data]
            if not axes:
                raise unsupported("vertices with no property x", "export their coordinates too")
            mesh.points = np.column_stack([mesh.data.pop(axis) for axis in axes]).astype(float)
        elif name == "face":
            corners = [run[key] for run in runs for key in _CORNERS if key in codes]
            mesh.cells = gathered(polygons(as_whole(rows)) for rows in corners)
        elif runs and not any(
            own.count_code or own.name.startswith("vertex") for own in properties
        ):
            native.others[name] = _columns(runs, codes), codes
    if len(cursor.data) - cursor.at > (0 if native.is_text else 2):
        raise damaged("it holds more than its header declares")
    return mesh


def _header(lines: list[str]) -> tuple[Native, str, list[tuple[str, int, list[_Property]]]]:
    native, order = Native(), ""
    elements: list[tuple[str, int, list[_Property]]] = []
    for line in filter(str.strip, lines):
        key, *words = line.split()
        if key == "format":
            native.is_text, order = words[0] == "ascii", _ORDERS[words[0]]
        elif key == "element":
            elements.append((words[0], require_few(int(words[1])), []))
        elif key == "property":
            count_code = _TYPES[words[1]] if words[0] == "list" else None
            kind, *name = words[2 * bool(count_code) :]
            if kind not in _TYPES:
                raise unsupported(f"PLY properties of the type {kind}", "export numbers alone")
            elements[-1][2].append(_Property(" ".join(name), _TYPES[kind], count_code))
        else:
            native.comments.append(line)
    return native, order, elements


def _runs(cursor: Cursor, count: int, properties: list[_Property], is_text: bool) -> list[Any]:
    """Return an element's records, in runs whose lists have the same lengths."""
    runs, guess = [], count
    while count > 0 and properties:
        fields: list[tuple[Any, ...]] = []
        start = cursor.at
        for name, code, count_code in properties:
            shape: tuple[int, ...] = ()
            if count_code:
                fields.append((f" {name}", "f8" if is_text else count_code))
                shape = (cursor.one(fields[-1][1]),)
            fields.append((name, "f8" if is_text else code, shape))
            cursor.take(int(np.prod(shape)), fields[-1][1])
        cursor.at = start
        ahead = cursor.rest(fields)[: min(count, guess)]
        is_alike = np.append(np.ones(len(ahead), dtype=bool), False)
        for name in (own[0] for own in fields if own[0].startswith(" ")):
            is_alike[:-1] &= ahead[name] == ahead[name][0]
        runs.append(cursor.take(int(is_alike.argmin()), fields))
        count, guess = count - len(runs[-1]), 4 * len(runs[-1])
    return runs


def _columns(runs: list[Any], codes: dict[str, str]) -> dict[str, Column]:
    columns = {}
    for name, code in codes.items():
        if len({run[name].shape[1:] for run in runs}) > 1:
            texts = (" ".join(map(str, row)) for run in runs for row in run[name].tolist())
            columns[name] = np.array(list(texts), dtype=object)
            continue
        values = np.concatenate([run[name] for run in runs])
        if code[0] != "f" and values.dtype.kind == "f":  # as text, where floats keep their digits
            if not np.array_equal(whole := as_whole(values).astype(code), values):
                raise damaged(f"its property {name} is beyond the range of its type")
            values = whole
        columns[name] = values
    return columns


def write(path: Path, points: Floats, cells: Cells, data: dict[str, Column], native: Any) -> None:
    native = native if isinstance(native, Native) else Native()
    if any(kind not in ("triangle", "quad", "polygon") for kind, _ in cells):
        raise ValueError(".ply would lose the cells; write .vtu, .npz or .csv")
    columns = dict(zip("xyz", points.T, strict=True)) | data
    ranks = {name: rank for rank, name in enumerate(native.codes)}
    columns = dict(sorted(columns.items(), key=lambda item: ranks.get(item[0], len(ranks))))
    elements = {"vertex": (columns, native.codes), **native.others}
    header = [
        "ply",
        f"format {'ascii' if native.is_text else 'binary_little_endian'} 1.0",
        *native.comments,
    ]
    tables: list[list[tuple[Column, str]]] = []
    for name, (own, codes) in elements.items():
        header.append(f"element {name} {len(next(iter(own.values())))}")
        tables.append([])
        for key, column in own.items():
            code = _code_for(key, column, codes.get(key), native.is_text)
            # meshio misreads the older names of integers in binary files.
            spelt = _NAMES[code] if native.is_text or code[0] == "f" else np.dtype(code).name
            header.append(f"property {'list uint ' * (column.ndim > 1)}{spelt} {key}")
            if column.ndim > 1:
                tables[-1].append((np.full(len(column), column.shape[1]), "u4"))
            tables[-1].append((column, code))
    if cells:
        header += [
            f"element face {sum(len(rows) for _, rows in cells)}",
            "property list uchar int vertex_indices",
        ]
        tables += [[(np.full(len(rows), rows.shape[1]), "u1"), (rows, "i4")] for _, rows in cells]
    with path.open("wb") as file:
        file.write("\n".join([*header, "end_header\n"]).encode())
        for table in tables:
            _write_records(file, table, native.is_text)


def _code_for(name: str, column: Column, given: str | None, is_text: bool) -> str:
    """Return a type that holds the values, and if possible the one that they had."""
    require_word(name, ".ply")
    if column.dtype.kind == "O":
        raise ValueError(f".ply would lose {name}; write .vtu, .npz or .csv")
    for code in filter(_NAMES.__contains__, (given, column.dtype.str[1:], "i4", "u4", "f8")):
        with np.errstate(all="ignore"):
            short = column.astype(code)
            # Text that a float spells to the last digit loses nothing.
            back = short.astype(str).astype(float) if is_text and code == "f4" else short
            is_float = column.dtype.kind == "f"
            if np.array_equal(back, column, is_float) and np.array_equal(
                back.astype(column.dtype), column, is_float
            ):
                return str(code)
    raise ValueError(f".ply would lose digits of {name}; write .vtu, .npz or .csv")


def _write_records(file: BinaryIO, table: list[tuple[Column, str]], is_text: bool) -> None:
    count = len(table[0][0])
    if not is_text:
        records = np.empty(count, [("", f"<{code}", column.shape[1:]) for column, code in table])
        for name, (column, _) in zip(records.dtype.names or (), table, strict=True):
            records[name] = column
        file.write(records.tobytes())
        return
    for start in range(0, count, 1 << 16):
        parts = (column[start : start + (1 << 16)].astype(code) for column, code in table)
        words = np.hstack([part.astype(str).reshape(len(part), -1) for part in parts])
        file.write("".join(" ".join(row) + "\n" for row in words.tolist()).encode())
