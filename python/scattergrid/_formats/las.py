"""LAS and LAZ, through laspy. Only the coordinates are held until some rows are asked for."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._base import Rows, require
from .model import Column, Mesh
from .parsing import Refusal, damaged, parsing, require_few

_CHUNK = 500_000


@dataclass(frozen=True)
class Records:
    """Points as the file stores them, under its header."""

    header: Any
    points: Any

    def columns(self) -> dict[str, Column]:
        names = [
            name for name in self.points.point_format.dimension_names if name not in ("X", "Y", "Z")
        ]
        return {name: np.array(self.points[name]) for name in names}

    def take(self, rows: Rows) -> "Records":
        return Records(self.header, self.points[rows])


@dataclass(frozen=True)
class Unread:
    """A file whose other attributes are still to be read."""

    path: Path
    stamp: tuple[int, int]

    def take(self, rows: Rows) -> Records:
        if _stamp(self.path) != self.stamp:
            raise Refusal(f"{self.path} has changed since its points were read")
        order = np.argsort(rows, kind="stable")
        with parsing("LAS"), _opened(self.path) as reader:
            header, start = reader.header, 0
            kept = require("laspy", "scan").ScaleAwarePointRecord.zeros(len(rows), header=header)
            for chunk in reader.chunk_iterator(_CHUNK):
                own = order[
                    slice(*np.searchsorted(rows, [start, start + len(chunk)], sorter=order))
                ]
                kept.array[own] = chunk.array[rows[own] - start]
                start += len(chunk)
        return Records(header, kept)


def read(path: Path) -> Mesh:
    with _opened(path) as reader:
        header, start = reader.header, 0
        size = (
            header.offset_to_point_data + require_few(header.point_count) * header.point_format.size
        )
        if not header.are_points_compressed and path.stat().st_size < size:
            raise damaged(f"it ends before the {header.point_count:,} points that it declares")
        points = np.empty((header.point_count, 3))
        for chunk in reader.chunk_iterator(_CHUNK):
            points[start : start + len(chunk)] = np.column_stack([chunk.x, chunk.y, chunk.z])
            start += len(chunk)
    if start != len(points):
        raise damaged(f"it ends before the {len(points):,} points that it declares")
    return Mesh(points, native=Unread(path, _stamp(path)))


def write(path: Path, native: Any, names: list[str]) -> None:
    """``names`` are those of the columns to keep."""
    if not isinstance(native, Records):
        raise ValueError("only points from a LAS or LAZ file can be written as one; write .ply")
    if lost := set(names) - set(native.points.point_format.dimension_names):
        raise ValueError(f"{path.suffix} would lose {', '.join(sorted(lost))}; write .ply or .npz")
    header = copy.deepcopy(native.header)
    # The index of a cloud-optimised file is of all its points.
    header.vlrs[:] = [own for own in header.vlrs if own.user_id != "copc"]
    extended = [own for own in header.evlrs or () if own.user_id != "copc"]
    laspy = require("laspy", "scan")
    with laspy.open(path, "w", header=header, do_compress=path.suffix.lower() == ".laz") as writer:
        writer.write_points(native.points)
        if extended:
            writer.write_evlrs(laspy.vlrs.vlrlist.VLRList(extended))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with require("laspy", "scan").open(path) as reader:
        if reader.header.are_points_compressed:
            require("lazrs", "scan")
        yield reader


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
