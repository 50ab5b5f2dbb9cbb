"""The Point Cloud Library's PCD, as text, binary or compressed."""

import io
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base import Floats, require
from .model import Column, Mesh
from .parsing import Cursor, as_whole, damaged, numbers_in, require_few, require_word, unsupported

_MOST_PACKING = 100  # the most that LZF can make of a byte


class Native(NamedTuple):
    viewpoint: str
    codes: dict[str, str]  #: of the fields, in order


def read(path: Path) -> Mesh:
    cursor, header = Cursor(path.read_bytes()), dict[str, list[str]]()
    while "DATA" not in header:
        key, *words = cursor.line().split()
        header[key.upper()] = words
    names, encoding = header["FIELDS"], header["DATA"][0].lower()
    codes = [kind.lower() + size for kind, size in zip(header["TYPE"], header["SIZE"], strict=True)]
    widths = list(map(int, header.get("COUNT", ["1"] * len(names))))
    size = int(header.get("WIDTH", header.get("POINTS", []))[0]) * int(
        header.get("HEIGHT", ["1"])[0]
    )
    if require_few(size) != int(header.get("POINTS", [str(size)])[0]):
        raise damaged("its width and height do not make its number of points")
    fields = list(zip(names, codes, widths, strict=True))
    if encoding == "binary":
        records = cursor.take(size, [("", code, (width,)) for _, code, width in fields])
        columns = [records[key] for key in records.dtype.names or ()]
    elif encoding in ("ascii", "binary_compressed"):
        fields = [own for own in fields if own[0] != "_"]  # padding, which only plain binary has
        columns = (_spelt if encoding == "ascii" else _unpacked)(cursor, size, fields)
    else:
        raise unsupported(f"the PCD encoding {encoding}", "save it as binary")
    data = {
        name: column for (name, _, _), column in zip(fields, columns, strict=True) if name != "_"
    }
    if not {"x", "y"} <= data.keys():
        raise unsupported("a cloud with no fields x and y", "export its coordinates too")
    native = Native(
        " ".join(header.get("VIEWPOINT", [])),
        {name: code for name, code, _ in fields if name != "_"},
    )
    points = np.hstack([data.pop(axis) for axis in "xyz" if axis in data]).astype(float)
    return Mesh(points, data=data, native=native)


def _spelt(cursor: Cursor, size: int, fields: list[tuple[str, str, int]]) -> list[Column]:
    ends = np.cumsum([width for _, _, width in fields])
    values = numbers_in(text := cursor.data[cursor.at :])
    if len(values) != size * ends[-1]:
        raise damaged(f"it does not hold the {size:,} points that it declares")
    columns = []
    for (name, code, width), end in zip(fields, ends, strict=True):
        column: Column = values.reshape(size, ends[-1])[:, end - width : end]
        if code in ("i8", "u8"):  # which a double may not hold
            column = np.array(text.split()).reshape(size, -1)[:, end - width : end].astype(code)
        elif code[0] != "f":
            column = as_whole(column).astype(code)
        elif name in ("x", "y", "z"):  # map coordinates keep their digits
            real = column[np.isfinite(column)]
            is_far = len(real) and np.abs(real).max() > 10 * np.ptp(real)
            column = column if is_far else column.astype(code)
        elif name in ("rgb", "rgba") and code == "f4" and _are_bits(column, text, end - 1):
            column = column.astype("u4").view("f4")
        else:
            column = column.astype(code)
        columns.append(column)
    return columns


def _are_bits(colours: Column, text: bytes, place: int) -> bool:
    """A colour is the bits of a float. Some programs spell that float, and some those bits."""
    if not ((colours >= 0) & (colours < 2**32) & (np.floor(colours) == colours)).all():
        return False
    rows = filter(None, map(bytes.split, io.BytesIO(text)))
    return all(b"".join(words[place : place + 1]).isdigit() for words in rows)


def _unpacked(cursor: Cursor, size: int, fields: list[tuple[str, str, int]]) -> list[Column]:
    packed, length = cursor.take(2, "u4").tolist()
    if (
        length != size * sum(int(code[1]) * width for _, code, width in fields)
        or length > _MOST_PACKING * packed
    ):
        raise damaged(f"it does not hold the {size:,} points that it declares")
    plain = Cursor(require("lzf", "scan").decompress(cursor.take(packed, "u1").tobytes(), length))
    plain.at = 0
    return [plain.take(size * width, code).reshape(size, width) for _, code, width in fields]


def write(path: Path, points: Floats, data: dict[str, Column], native: Any) -> None:
    native = native if isinstance(native, Native) else Native("", {})
    is_single = native.codes.get("x", "f4") == "f4" and np.array_equal(points.astype("f4"), points)
    columns = dict(zip("xyz", points.astype("f4" if is_single else "f8").T, strict=True)) | data
    ranks = {name: rank for rank, name in enumerate(native.codes)}
    columns = dict(sorted(columns.items(), key=lambda item: ranks.get(item[0], len(ranks))))
    for name in columns:
        require_word(name, ".pcd")
    if "_" in columns:
        raise ValueError(".pcd takes a field named '_' for padding; rename that column")
    if lost := [name for name, own in columns.items() if own.dtype.kind == "O"]:
        raise ValueError(f".pcd would lose {', '.join(lost)}; write .vtu, .npz or .csv")
    records = np.empty(
        len(points),
        [(name, own.dtype.newbyteorder("<"), own.shape[1:]) for name, own in columns.items()],
    )
    for name, column in columns.items():
        records[name] = column
    header: dict[str, list[Any]] = {
        "VERSION": [0.7],
        "FIELDS": list(columns),
        "SIZE": [own.itemsize for own in columns.values()],
        "TYPE": [own.dtype.kind.upper() for own in columns.values()],
        "COUNT": [own[0].size for own in columns.values()],
        "WIDTH": [len(points)],
        "HEIGHT": [1],
        "VIEWPOINT": [native.viewpoint or "0 0 0 1 0 0 0"],
        "POINTS": [len(points)],
        "DATA": ["binary"],
    }
    text = "".join(f"{key} {' '.join(map(str, words))}\n" for key, words in header.items())
    path.write_bytes(text.encode() + records.tobytes())
