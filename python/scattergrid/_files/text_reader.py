"""Read a text table block by block: by NumPy where a block is clean, and row by row where not."""

import codecs
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from .._base import Floats
from .layout import Layout, find_layout
from .names import Columns, axis_names, is_label, unique_names
from .rows import BLANKS, COMMENT, INVISIBLE, Row, find_delimiter, split_rows
from .table import Table
from .text_cells import ColumnBuilder, find_decimal, is_number, respell, to_number, to_numbers

_BLOCK = 1 << 18  # characters
_XYZ_FIRST = (".xyz", ".pts", ".asc", ".xyzn", ".xyzrgb")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_TOTAL = re.compile(r"(?i)(?:(?:grand |sub)?totals?|summ?[ea]?|somme|gesamt|mean|average|avg):?")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": BLANKS}


def read(
    path: Path,
    columns: Columns | None,
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
) -> Table:
    if delimiter is not None:
        delimiter = _DELIMITER_NAMES.get(delimiter, delimiter)
        if not isinstance(delimiter, str) or not re.fullmatch(r'[^\w"\r\n.+-]', delimiter):
            raise ValueError(f"delimiter= must be one character such as ';', not {delimiter!r}")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal= must be '.' or ',', not {decimal!r}")
    candidates = _encodings(path, encoding)
    for candidate in candidates:
        try:
            with path.open(encoding=candidate) as file:
                table = _parse(file, columns, delimiter, decimal, path.suffix.lower() in _XYZ_FIRST)
        except UnicodeError:
            continue
        return table if candidate == candidates[0] else replace(table, doubt=_doubt(table))
    raise ValueError(
        f"line {_undecodable_line(path, candidates[0])}: this is not {candidates[0]} text; "
        "save the file as UTF-8, or name its encoding with encoding="
    )


def _encodings(path: Path, encoding: str | None) -> list[str]:
    """Return the encodings to try. Any code page spells digits and delimiters as ASCII does."""
    if encoding is not None:
        try:
            "".encode(encoding)
        except LookupError:
            raise ValueError(f"encoding={encoding!r} is unknown; try 'utf-8' or 'cp1252'") from None
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, name in _MARKS:
        if start.startswith(mark):
            return [name]
    if encoding is not None:
        return [encoding]
    for offset, name in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) / 4 > 4 * start[1 - offset :: 2].count(0):
            return [name]
    return ["utf-8", "cp1252", "latin-1"]


def _undecodable_line(path: Path, encoding: str) -> int:
    with path.open(encoding=encoding, errors="replace") as file:
        try:
            return next((n for n, line in enumerate(file, 1) if "\ufffd" in line), 1)
        except UnicodeError:  # UTF-16 without its mark
            return 1


def _doubt(table: Table) -> str:
    texts = (column for column in table.extras.values() if column.dtype.kind == "O")
    for text in itertools.chain(table.order, *texts):
        if not text.isascii():
            return (
                f"the file is not UTF-8, and was read as Western European text, giving {text!r}; "
                "if that is wrong, name its code page with encoding=, such as cp1250 or cp1251"
            )
    return ""


def _parse(
    file: TextIO, columns: Columns | None, delimiter: str | None, decimal: str | None, xyz: bool
) -> Table:
    blocks = _blocks(file)
    top: list[str] = []
    filled = 0
    for _, lines, _ in blocks:
        top += lines
        filled += sum(bool(line.strip()) and not COMMENT.match(line) for line in lines[:5000])
        if filled > 100:
            break
    if top and (hint := re.fullmatch(r'(?i)"?sep=(.)"?[,;\s]*', top[0].strip(INVISIBLE))):
        delimiter, top[0] = delimiter or hint[1], ""
    layout = find_layout(top, delimiter or find_delimiter(top, decimal), columns, xyz)
    body = _Body(layout, decimal)
    del top[: layout.first_line - 1]
    body.add("\n".join(top), top, layout.first_line)
    for block in blocks:
        body.add(*block)
    return body.finish()


def _blocks(file: TextIO) -> Iterator[tuple[str, list[str], int]]:
    """Yield whole lines, as one text and as a list, with the number of the first."""
    number = 1
    while text := file.read(_BLOCK):
        parts = [text, file.readline()]
        if '"' in text or '"' in parts[1]:  # do not cut a quoted cell that spans lines
            quotes = text.count('"') + parts[1].count('"')
            while quotes % 2 and len(parts) < 1000 and parts[-1]:
                parts.append(file.readline())
                quotes += parts[-1].count('"')
        text = "".join(parts).removesuffix("\n")
        if "\0" in text:
            line = number + text.count("\n", 0, text.index("\0"))
            raise ValueError(
                f"line {line}: found a zero byte, so the file is damaged, or is not a text table "
                "and needs the suffix of its format"
            )
        lines = text.split("\n")
        yield text, lines, number
        number += len(lines)


def _load(lines: list[str], delimiter: str | None, dtype: np.dtype[Any]) -> Any:
    rows = np.loadtxt(lines, dtype, comments=None, delimiter=delimiter, quotechar='"', ndmin=2)
    if len(rows) != len(lines) - lines.count(""):
        raise ValueError("a quoted cell that spans lines, or a line of blanks")
    return rows


class _Body:
    """Collects the rows below the header."""

    def __init__(self, layout: Layout, decimal: str | None) -> None:
        self._layout = layout
        self._decimal = decimal
        self._grouped = decimal is not None
        self._points: list[Floats] = []
        self._last_lines: tuple[list[str], int] = ([], 1)
        self._extras = {i: ColumnBuilder() for i in range(layout.width) if i not in layout.axes}

    def add(self, text: str, lines: list[str], first_line: int) -> None:
        layout = self._layout
        if not text or text.isspace():
            return
        self._last_lines = lines, first_line
        has_commas = "," in text and (layout.delimiter != "," or '"' in text)
        if self._decimal is None and ("." in text or has_commas):
            rows = self._rows(lines, first_line)
            cells = ((row.line, row.cells[axis]) for row in rows for axis in layout.axes)
            self._decimal = find_decimal(cells, "," if layout.delimiter == ";" else ".")
        try:
            self._add_clean(text, lines)
        except ValueError:
            self._add_rows(list(self._rows(lines, first_line)))

    def finish(self) -> Table:
        layout = self._layout
        if not self._points:
            raise ValueError(f"line {layout.first_line}: found no rows of numbers below the header")
        points = np.concatenate(self._points)
        self._points.clear()
        if layout.stated_count and int(layout.stated_count.cells[0]) != len(points):
            raise ValueError(
                f"line {layout.stated_count.line}: a lone {layout.stated_count.cells[0]} is "
                f"neither a whole row nor the number of rows, {len(points)}; correct or delete it"
            )
        self._refuse_total(points)
        given = layout.header or [""] * layout.width
        defaults = dict(zip(layout.axes, axis_names(len(layout.axes)), strict=True))
        names = unique_names([name or defaults.get(i, "") for i, name in enumerate(given)])
        decimal = self._decimal or ("," if layout.delimiter == ";" else ".")
        extras = {
            names[index]: column.finish(decimal, is_label(names[index]))
            for index, column in self._extras.items()
            if given[index] or not column.is_blank()
        }
        axes = tuple(names[axis] for axis in layout.axes)
        return Table(points, extras, axes=axes, order=tuple(names), named=bool(layout.header))

    def _refuse_total(self, points: Floats) -> None:
        """A spreadsheet's row of sums or means would pass for one more point."""
        if not self._extras or len(points) < 3:
            return
        for row in list(self._rows(*self._last_lines))[-1:]:
            if any(map(_TOTAL.fullmatch, row.cells)):
                total = points[:-1].sum(axis=0)
                if np.isclose(points[-1], [total, total / (len(points) - 1)], rtol=0.01).any():
                    raise ValueError(
                        f"line {row.line}: this row sums up the others, and is not a point; "
                        "delete it, or start the line with #"
                    )

    def _add_clean(self, text: str, lines: list[str]) -> None:
        """Add a block that has nothing but whole rows, or raise ValueError and add nothing."""
        layout, decimal = self._layout, self._decimal or "."
        delimiter = None if layout.delimiter == BLANKS else layout.delimiter
        if decimal == delimiter:
            raise ValueError("quoted decimal commas")
        if '"' in text and (not delimiter or ' "' in text or text.count('"') % 2):
            raise ValueError("quotes that NumPy reads in another way")
        if not self._extras:
            if (plain := respell(text, decimal)) is not text:
                lines = plain.split("\n")
            block = _load(lines, delimiter, np.dtype(np.float64))
            if block.shape[1] != layout.width:
                raise ValueError("another width")
            self._add_finite(block.take(layout.axes, axis=1))
            return
        if any(mark in text for mark in ("#", "%", "!", "//", *INVISIBLE)):
            raise ValueError("comments, perhaps")
        is_plain = [index in layout.axes and decimal == "." for index in range(layout.width)]
        fields = np.dtype([("", "f8" if plain else "O") for plain in is_plain])
        records = _load(lines, delimiter, fields)[:, 0]
        axes = [records[f"f{axis}"] for axis in layout.axes]
        if decimal != ".":
            axes = [to_numbers("\n".join(axis), decimal) for axis in axes]
        self._add_finite(np.column_stack(axes))
        for index, column in self._extras.items():
            column.add(records[f"f{index}"].tolist())

    def _add_finite(self, points: Floats) -> None:
        if not np.isfinite(points).all():
            raise ValueError("not finite")
        self._points.append(points)

    def _add_rows(self, rows: list[Row]) -> None:
        if not rows:
            return
        axes, decimal = self._layout.axes, self._decimal or "."
        cells = [row.cells[axis] for row in rows for axis in axes]
        try:
            self._add_finite(to_numbers("\n".join(cells), decimal).reshape(len(rows), len(axes)))
        except ValueError:
            self._grouped |= any("." in cell and "," in cell and is_number(cell) for cell in cells)
            self._points.append(np.array([self._coordinates(row) for row in rows]))
        for index, column in self._extras.items():
            column.add([row.cells[index] for row in rows])

    def _coordinates(self, row: Row) -> list[float]:
        numbers = []
        for axis in self._layout.axes:
            try:
                numbers.append(to_number(row.cells[axis], self._decimal or ".", self._grouped))
            except ValueError as error:
                raise ValueError(
                    f"line {row.line}: {self._layout.describe(axis)} {error}"
                ) from None
        return numbers

    def _rows(self, lines: Sequence[str], first_line: int) -> Iterator[Row]:
        """Yield the rows of data, each with one cell for every column."""
        layout = self._layout
        width, header = layout.width, layout.header
        for row in split_rows(lines, layout.delimiter, first_line):
            if row.comment:
                self._require_comment(row)
            elif len(row.cells) != width:
                if row.cells != header and (cells := self._fitted(row)) != header:
                    yield Row(row.line, cells)
            elif row.cells != header:  # files that were joined repeat it
                yield row

    def _fitted(self, row: Row) -> list[str]:
        layout, count = self._layout, len(row.cells)
        if count > layout.width and not any(row.cells[layout.width :]):
            return row.cells[: layout.width]
        if max(layout.axes) < count < layout.width and not any(layout.numeric[count:]):
            return row.cells + [""] * (layout.width - count)
        fix = "correct it, or start the line with #"
        if count > layout.width and layout.delimiter in (",", BLANKS):
            inside = "a comma" if layout.delimiter == "," else "a space"
            fix = f"put quotation marks around any number or text that has {inside} in it"
        raise ValueError(
            f"line {row.line}: found {count} cell{'s' * (count != 1)} where "
            f"{'the header has' if layout.header else 'the other rows have'} {layout.width}, "
            f"in {layout.delimiter.join(row.cells)[:60]!r}; {fix}"
        )

    def _require_comment(self, row: Row) -> None:
        """Refuse to skip what may be a row whose first cell is a label such as #12."""
        layout, text = self._layout, row.comment.lstrip()
        could_be_row = 0 not in layout.axes and len(row.cells) == layout.width
        if (
            could_be_row
            and not text.lstrip("#%!/").startswith(" ")
            and all(is_number(row.cells[axis]) for axis in layout.axes)
        ):
            raise ValueError(
                f"line {row.line}: {text[:40]!r} may be a comment or a row; put a space after the "
                f"{text[0]} of a comment, or quotation marks around a label"
            )
