"""Check the counts that a file declares before meshio, which trusts them, makes room for them."""

import math
import mmap
import re
from collections.abc import Iterator
from pathlib import Path

from .parsing import Refusal, damaged, require_few

#: A grid is given by its sides alone, so a file of a few bytes may stand for any number of points.
_LARGEST_BARE_GRID = 10_000_000

_COMMENTS = rb"(?:\s|#[^\n]*+)*+"
#: By meshio's name for a text format: patterns whose groups are counts of points, cells or values.
_COUNTS = {
    "off": rb"\A\s*OFF" + _COMMENTS + rb"(\d+)\s+(\d+)",
    "medit": rb"(?m)^[ \t]*(?!Identifier|Geometry)[A-Za-z]+\s+(\d+)",
    "netgen": rb"(?m)^[ \t]*[a-z][a-z_\d]*\s+(\d+)",
    "tetgen": rb"\A" + _COMMENTS + rb"(\d+)",
    "avsucd": rb"\A" + _COMMENTS + rb"(\d+)\s+(\d+)",
    "ugrid": rb"\A\s*" + rb"\s+".join([rb"(\d+)"] * 7),
    "tecplot": rb"(?i)[\s,](?:N|E|NODES|ELEMENTS)\s*=\s*(\d+)",
    "dolfin-xml": rb"<(?:vertices|cells)\s+size\s*=\s*[\"'](\d+)",
    "vtk": rb"(?im)^[ \t]*(?:POINTS|[XYZ]_COORDINATES|POINT_DATA|CELL_DATA)[ \t]+(\d+)",
}
_GRID = rb"(?im)^[ \t]*DIMENSIONS\s+(\d+)\s+(\d+)\s+(\d+)"
#: The first and last number of a zone's nodes, in hexadecimal.
_ANSYS_NODES = rb"(?i)\(\s*(?:[23]0)?10\s*\(\s*[\da-f]+\s+([\da-f]+)\s+([\da-f]+)"
_MEDIT_DIMENSION, _MEDIT_END = 3, 54  # keywords of the binary format
_MEDIT_LISTS = range(4, 11)  # those of vertices and cells


def require_held(path: Path, kind: str) -> None:
    """Nothing that is counted takes less than a byte."""
    if not (size := path.stat().st_size):
        raise damaged(f"{path.name} has no data")
    room = size
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        grid = math.prod(_matched(_GRID, data)[:3]) if kind == "vtk" else 0
        if kind == "ansys":
            ends = _matched(_ANSYS_NODES, data, 16)
            counts = [last - first + 1 for first, last in zip(ends[::2], ends[1::2], strict=True)]
        elif path.suffix.lower() == ".meshb":
            counts = list(_binary_medit(data))
        else:
            counts = _matched(_COUNTS[kind], data) if kind in _COUNTS else []
        if kind == "dolfin-xml":  # whose reader leaves what is missing as it finds it in memory
            room = sum(1 for _ in re.finditer(rb"<(?:vertex|triangle|tetrahedron)\s", data))
    if require_few(grid) > max(size, _LARGEST_BARE_GRID):
        raise Refusal(
            f"it declares a grid of {grid:,} points without their values, and the limit for that "
            f"is {_LARGEST_BARE_GRID:,}; use a coarser grid"
        )
    for count in [sum(counts)] if kind == "dolfin-xml" else counts:
        if count > room:
            require_few(count, "points or cells")
            raise damaged(f"it ends before the {count:,} points or cells that it declares")


def _matched(pattern: bytes, data: mmap.mmap, base: int = 10) -> list[int]:
    return [int(word, base) for match in re.finditer(pattern, data) for word in match.groups()]


def _binary_medit(data: mmap.mmap) -> Iterator[int]:
    """Each keyword is followed by the place of the next, and that of a list by its length."""

    def number(start: int, width: int) -> int:
        return int.from_bytes(data[start : start + width], "little" if data[0] else "big")

    version, at = number(4, 4), 8
    place_width, count_width = 8 if version > 2 else 4, 8 if version > 3 else 4
    while at < len(data) and (keyword := number(at, 4)) != _MEDIT_END:
        body = at + 4 + place_width
        if keyword in _MEDIT_LISTS:
            yield number(body, count_width)
        following = body + 4 if keyword == _MEDIT_DIMENSION else number(at + 4, place_width)
        at = following if following > at else len(data)
