"""Split the lines of a text table into cells, and find out what separates them."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .text_cells import is_number

BLANKS = " "  # as a delimiter: any run of spaces and tabs
COMMENT = re.compile(r"\s*(?:#(?![0-9A-Fa-f]{6}(?:[,;|\s]|$)|N/A|[A-Z/0]+[!?])|%|!|//)")
INVISIBLE = "\ufeff\u200b\x1a"  # byte-order marks of joined files, and DOS's end of file

_TOKEN = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+)')
_REMARK = r"(?:#(?![0-9A-Fa-f]{3,8}\b)|!|//)"


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: str = ""  # the whole line, if it is a comment; the cells then lack the mark


def split_rows(lines: Sequence[str], delimiter: str, first_line: int = 1) -> Iterator[Row]:
    """Yield the rows that have any text, with trimmed cells."""
    start = r"\s" if delimiter == BLANKS else re.escape(delimiter)
    gap = r"\s" if delimiter == BLANKS else " "
    remark = re.compile(
        rf"(?:^|{start}) ?[-+]?[0-9.,]{{1,40}}(?:[eEdD][-+]?\d+)?(?={gap}++{_REMARK})"
    )
    numbered = enumerate(lines, first_line)
    for number, line in numbered:
        line = line.strip(INVISIBLE)
        if mark := COMMENT.match(line):
            yield Row(number, split(line[mark.end() :].lstrip("#%!/ "), delimiter), line)
            continue
        if '"' not in line:
            if ("#" in line or "!" in line or "//" in line) and (end := remark.search(line)):
                line = line[: end.end()]
        elif delimiter != BLANKS and line.count('"') % 2:
            rest = ("\n" + text for _, text in numbered)
            yield Row(number, _split_across_lines(line, rest, delimiter, number))
            continue
        cells = split(line, delimiter)
        if any(cells):
            yield Row(number, cells)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == BLANKS:
        if '"' not in line:
            return line.split()
        return [bare or quoted.replace('""', '"').strip() for quoted, bare in _TOKEN.findall(line)]
    cells = line.split(delimiter)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def find_delimiter(lines: Sequence[str], decimal: str | None) -> str:
    """Return the delimiter that sets numbers apart in at least half the lines that have any."""
    lines = [line for line in lines if not COMMENT.match(line)][:200]
    votes = {
        delimiter: [line for line in lines if _separates(delimiter, line, decimal)]
        for delimiter in (";", "\t", "|", ",", BLANKS)
    }
    voters = set(itertools.chain(*votes.values()))
    total = sum(line in voters for line in lines)
    for delimiter, backers in votes.items():
        if backers and 2 * len(backers) >= total:
            return BLANKS if delimiter == "\t" and _tabs_only_align(backers) else delimiter
    return BLANKS


def _separates(delimiter: str, line: str, decimal: str | None) -> bool:
    cells = split(line, delimiter)
    if not any(map(is_number, cells)):
        return False
    if delimiter == BLANKS:
        return True
    if delimiter == "," and '"' not in line:
        words = line.split()
        in_numbers = all(is_number(word) for word in words if "," in word)
        if in_numbers and (len(words) > 1 or decimal == ","):
            return False
    first = next(cell for cell in cells if cell)
    words = first.split()
    holds_several = len(words) > 1 and all(map(is_number, words[:2])) and not is_number(first)
    return len(cells) > 1 and not holds_several and not (first[-1] == "," and is_number(first[:-1]))


def _tabs_only_align(lines: Sequence[str]) -> bool:
    words = [line.split() for line in lines]
    if len({len(row) for row in words}) > 1:
        return False
    if len({line.count("\t") for line in lines}) > 1:
        return True
    cells = [cell for cell in split(lines[-1], "\t") if cell]
    return all(map(is_number, words[-1])) and not all(map(is_number, cells))


def _split_across_lines(line: str, rest: Iterator[str], delimiter: str, number: int) -> list[str]:
    lines = itertools.chain([line], rest)
    try:
        cells = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        raise ValueError(
            f"line {number}: a quotation mark opens a cell and none closes it; add or remove one"
        ) from None
    return [cell.strip() for cell in cells]
