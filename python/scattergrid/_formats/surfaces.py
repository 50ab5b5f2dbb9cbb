"""Wavefront OBJ and STL."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from .._base import Floats, Rows
from .cells import polygons
from .model import Mesh
from .parsing import as_text, damaged, numbers_in, require_few, unsupported

_STL_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_COLOURS = ("red", "green", "blue", "alpha")
_LISTS = ("v", "vt", "vn")


def read_obj(path: Path) -> Mesh:
    text = re.sub(r"\\\r?\n|#[^\r\n]*", " ", as_text(path.read_bytes()))
    lists: dict[str, list[str]] = {key: [] for key in _LISTS}
    faces: dict[int, list[list[int]]] = {}  # by size: the vertex, vt and vn of each corner, from 1
    for line in text.splitlines():
        key, rest = [*line.split(maxsplit=1), "", ""][:2]
        if key in lists:
            lists[key].append(rest)
        elif key in ("f", "l"):
            corners = [_corner(word, lists) for word in rest.split()]
            for own in [corners] if key == "f" else pairwise(corners):
                faces.setdefault(len(own), []).extend(own)
        elif key in ("surf", "curv"):
            raise unsupported("free-form geometry in OBJ", "export it as polygons, or as STEP")
    if not lists["v"]:
        return Mesh(np.empty((0, 3)))
    table = _rows(lists["v"], "vertices")
    if table.shape[1] not in (2, 3, 4, 6, 7):
        raise damaged(f"its vertices have {table.shape[1]} numbers each")
    mesh = Mesh(table[:, :3])
    if table.shape[1] > 4:
        mesh.data = dict(zip(_COLOURS, table[:, 3:].T, strict=False))
    blocks = {size: np.array(own).reshape(-1, 3) - 1 for size, own in faces.items() if size}
    mesh.cells = [polygons(own[:, 0].reshape(-1, size)) for size, own in blocks.items()]
    uses = np.vstack([np.empty((0, 3), np.int64), *blocks.values()])
    for slot, key in enumerate(_LISTS[1:], 1):
        if (
            lists[key]
            and (rows := _by_vertex(uses[:, [0, slot]], len(table), len(lists[key]))) is not None
        ):
            mesh.data[f"obj:{key}"] = _rows(lists[key], "normals or texture coordinates")[rows]
    return mesh


def _corner(word: str, lists: dict[str, list[str]]) -> list[int]:
    numbers = [int(part or 0) for part in [*word.split("/"), "", ""][:3]]
    return [n + len(lists[key]) + 1 if n < 0 else n for n, key in zip(numbers, _LISTS, strict=True)]


def _rows(lines: list[str], what: str) -> Floats:
    if len(widths := {len(line.split()) for line in lines}) > 1:
        raise unsupported(
            f"{what} of which some have {min(widths)} numbers and some {max(widths)}",
            "export them all alike",
        )
    return numbers_in(" ".join(lines)).reshape(len(lines), widths.pop())


def _by_vertex(uses: Rows, vertices: int, listed: int) -> Rows | None:
    """Return the entry of a list that each vertex has, if the faces give each just one."""
    if not (uses[:, 1] >= 0).any():
        return np.arange(vertices) if listed == vertices else None
    if uses.min() < 0 or uses[:, 0].max() >= vertices or uses[:, 1].max() >= listed:
        return None
    rows = np.zeros(vertices, dtype=np.int64)
    rows[uses[:, 0]] = uses[:, 1]
    return rows if (rows[uses[:, 0]] == uses[:, 1]).all() else None


def read_stl(path: Path) -> Mesh:
    data = path.read_bytes()
    count = int.from_bytes(data[80:84], "little")
    # A binary file may start with "solid" too.
    if re.match(rb"(?i)(?:\xef\xbb\xbf)?\s*solid", data) and b"\0" not in data[80:4096]:
        if b"endsolid" not in data[-1024:].lower():
            raise damaged("it ends early")
        corners = numbers_in(b" ".join(re.findall(rb"(?im)^\s*vertex\s([^\r\n]*)", data)))
        if len(corners) != 9 * len(re.findall(rb"(?i)endfacet", data)):
            raise damaged("a facet does not have three vertices of three numbers")
    elif (
        len(data) < 84 + count * _STL_RECORD.itemsize
        or len(data) > 84 + (count + 1) * _STL_RECORD.itemsize
    ):
        if b"\0" not in data[:4096]:
            raise ValueError("it is text")
        raise damaged(f"its size is not that of the {count:,} triangles that it declares")
    else:
        corners = np.frombuffer(data, _STL_RECORD, require_few(count), 84)["corners"]
    corners = corners.reshape(-1, 3).astype(float) + 0.0
    order = np.lexsort(corners.T)
    is_new = np.append(True, (corners[order[1:]] != corners[order[:-1]]).any(axis=1))[: len(order)]
    first = np.empty(len(order), dtype=np.int64)
    first[order] = order[is_new][np.cumsum(is_new) - 1]
    kept, rows = np.unique(first, return_inverse=True)
    return Mesh(corners[kept], [("triangle", rows.reshape(-1, 3))])
