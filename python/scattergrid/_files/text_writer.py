"""Write a text table that reads back to the last bit, and that a spreadsheet opens safely."""

import re
from pathlib import Path

from .._formats import Column
from .names import axis_names, find_axes
from .table import Table
from .text_cells import guard

DELIMITERS = {".csv": ",", ".tsv": "\t", ".tab": "\t"} | dict.fromkeys(
    (".txt", ".dat", ".xyz", ".asc"), " "
)

_ROWS_AT_ONCE = 1 << 15
# A spreadsheet may split at any of these, whichever one the file uses.
_NEEDS_QUOTES = re.compile(r'[,;|\t\r\n"#!]|//|^\s*%')


def write(path: Path, table: Table) -> None:
    delimiter = DELIMITERS[path.suffix.lower()]
    columns = table.flat_columns()
    texts = [list(columns), *(c.tolist() for c in columns.values() if c.dtype.kind == "O")]
    if any("\0" in text for column in texts for text in column):
        raise ValueError("a text holds a zero byte, which a text table cannot; remove it")
    if table.named:
        _require_clear_header(list(columns), table, delimiter)
    # Excel takes a file without a byte-order mark for the local code page.
    is_ascii = all(text.isascii() for column in texts for text in column)
    encoding = "utf-8" if is_ascii or delimiter == " " else "utf-8-sig"
    is_bare_cloud = path.suffix.lower() == ".xyz" and not table.extras and len(columns) <= 3
    with path.open("w", encoding=encoding, newline="") as file:
        if table.named and not is_bare_cloud:
            # As a comment, gnuplot and numpy.loadtxt skip it.
            axes = find_axes(list(columns))
            mark = "# " if delimiter == " " and (len(axes) > 1 or axes == [0]) else ""
            file.write(mark + delimiter.join(_quoted(name, delimiter) for name in columns) + "\n")
        for start in range(0, len(table), _ROWS_AT_ONCE):
            cells = [_cells(c[start : start + _ROWS_AT_ONCE], delimiter) for c in columns.values()]
            file.write("\n".join(map(delimiter.join, zip(*cells, strict=True))) + "\n")


def _require_clear_header(names: list[str], table: Table, delimiter: str) -> None:
    """Refuse a name that would change which columns are read back as the coordinates."""
    if table.axes:  # the source's own header, which reads as it did there
        return
    axes = list(axis_names(table.points.shape[1]))
    others = [name for name in names if name not in axes]
    if [names[k] for k in find_axes(names)] != axes:
        wrong = [name for name in others if find_axes([*axes, name]) != list(range(len(axes)))]
        listed = ", ".join(map(repr, wrong or [names[k] for k in find_axes(names)]))
        raise ValueError(
            f"{listed} would be read back as a coordinate; rename those values, or write .npz or "
            ".vtu"
        )
    for name in others:
        if delimiter == " " and name.lstrip().startswith(("(", "[")):
            raise ValueError(f"{name!r} would be read back as a unit; rename it, or write .csv")


def _cells(column: Column, delimiter: str) -> list[str]:
    if column.dtype.kind == "O":
        spelled = {text: _quoted(text, delimiter) for text in set(column.tolist())}
        return [spelled[text] for text in column.tolist()]
    return list(map(str, (column.view("u1") if column.dtype.kind == "b" else column).tolist()))


def _quoted(text: str, delimiter: str) -> str:
    if delimiter == " " and ("\n" in text or "\r" in text):
        raise ValueError(f"the text {text[:40]!r} has a line break; write .csv instead")
    text = guard(text)
    if _NEEDS_QUOTES.search(text) or (delimiter == " " and text.split() != [text]):
        return '"' + text.replace('"', '""') + '"'
    return text
