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

_CHUNK = 1 << 24  # bytes of points that are unpacked at once
_MOST_RECORDS = 100_000  # of variable length, of which a file has a few; laspy makes each an object
_RECORD, _EXTENDED_RECORD = 54, 60  # the bytes of their headers
_COMPRESSED = 0x80  # in the number of the points' format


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
            for chunk in _chunks(reader):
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
        # Only unpacking shows whether a compressed file has the points that it declares.
        points = np.empty((min(header.point_count, path.stat().st_size), 3))
        for chunk in _chunks(reader):
            if start + len(chunk) > len(points):
                points.resize(
                    (min(2 * (start + len(chunk)), header.point_count), 3), refcheck=False
                )
            points[start : start + len(chunk)] = np.column_stack([chunk.x, chunk.y, chunk.z])
            start += len(chunk)
    if start != header.point_count:
        raise damaged(f"it ends before the {header.point_count:,} points that it declares")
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
    _require_records(path)
    with require("laspy", "scan").open(path) as reader:
        if reader.header.are_points_compressed:
            require("lazrs", "scan")
        yield reader


def _chunks(reader: Any) -> Iterator[Any]:
    header = reader.header
    try:
        yield from reader.chunk_iterator(_CHUNK // header.point_format.size)
    except RuntimeError:  # as lazrs raises
        raise damaged(
            f"it ends before the {header.point_count:,} points that it declares, or they cannot be "
            "unpacked"
        ) from None


def _require_records(path: Path) -> None:
    """Check the counts and lengths that laspy and lazrs would trust."""
    size = path.stat().st_size
    with path.open("rb") as file:

        def number(place: int, width: int) -> int:
            file.seek(min(place, size))
            return int.from_bytes(file.read(width), "little")

        if file.read(4) != b"LASF":
            raise ValueError("it does not start as LAS")
        points_at, records = number(96, 4), number(100, 4)
        has_extended = number(25, 1) >= 4  # the minor version
        extended_at, extended = (number(235, 8), number(243, 4)) if has_extended else (0, 0)
        if (count := max(records, extended)) > _MOST_RECORDS:
            raise damaged(
                f"it declares {count:,} records of variable length, and the limit is "
                f"{_MOST_RECORDS:,}"
            )
        if not records * _RECORD <= points_at <= size:
            raise damaged("it ends before the records or the points that it declares")
        for _ in range(extended):
            if (length := number(extended_at + 20, 8)) > size:
                raise damaged(f"it declares a record of {length:,} bytes, which it does not hold")
            extended_at += _EXTENDED_RECORD + length
        if number(104, 1) & _COMPRESSED:
            table_at = number(points_at, 8)
            if table_at == 2**64 - 1:  # a writer that cannot go back leaves it at the end
                table_at = number(size - 8, 8)
            if table_at > points_at and (chunks := number(table_at + 4, 4)) > size:
                raise damaged(f"it declares {chunks:,} chunks of points, which it does not hold")


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
