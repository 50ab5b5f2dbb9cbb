"""What the text of one cell means: a number as people and programs spell it, or a label."""

import re
from collections.abc import Iterable

import numpy as np

from .._formats import Column

_EXPONENT = r"(?:[eEdD][-+]?[0-9]+|(?<=[.,0-9]{5})[-+][0-9]{3})?"  # Fortran drops the E past 99
_SPACERS = " '\u2019\u00a0\u202f\u2009"
_MINUS = str.maketrans("\u2212\u2013", "--")


def _number(decimal: str, thousands: str) -> str:
    whole = rf"(?:[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACERS}][0-9]{{3}})+|[0-9]+)"
    return rf"[-+\u2212\u2013]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}"


_NUMBER = {".": re.compile(_number(".", ",")), ",": re.compile(_number(",", "."))}
_NOT_FINITE = re.compile(r"(?i)[-+]?(?:nan|inf|infinity)")
_EITHER_WAY = re.compile(r"[-+\u2212]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_INTEGERS = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,17})\n)*+")
_ONLY_A_LABEL = re.compile(r"(?m)^(?:[-+]?0[0-9]+|[-+]?[0-9]{16,})$")
_NEGATIVE = re.compile(r"-[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?")


def is_number(cell: str) -> bool:
    return not cell.endswith(",") and any(
        pattern.fullmatch(cell) for pattern in (*_NUMBER.values(), _NOT_FINITE)
    )


def to_number(cell: str, decimal: str, grouped: bool) -> float:
    """Return a finite number. Unless ``grouped``, a lone other mark is not taken for thousands."""
    other = "," if decimal == "." else "."
    if not cell:
        raise ValueError("is empty; fill it in or delete the row")
    if _NOT_FINITE.fullmatch(cell):
        raise ValueError(f"is {cell!r}, and must be finite; correct or delete the row")
    if not _NUMBER[decimal].fullmatch(cell) or (
        not grouped and other in cell and _EITHER_WAY.fullmatch(cell)
    ):
        if is_number(cell):
            raise ValueError(
                f"is {cell!r}, but the decimal mark of this table is {decimal!r}; "
                "correct it, or say which is meant with decimal="
            )
        raise ValueError(
            f"is {cell[:40]!r}, which is not a number; correct it, or start the line with #"
        )
    text = re.sub(f"[{other}{_SPACERS}]", "", cell.translate(_MINUS)).replace(",", ".")
    number = float(re.sub(r"[dD]|(?<=[0-9.])(?=[-+])", "e", text))
    if np.isinf(number):
        raise ValueError(f"is {cell[:40]!r}, which is too large; correct or delete the row")
    return number


def respell(text: str, decimal: str) -> str:
    """Return many numbers as NumPy spells them; raise ValueError if they mix decimal marks."""
    if decimal == ",":
        if "." in text:
            raise ValueError("a point among decimal commas")
        text = text.replace(",", ".")
    return text.replace("D", "e").replace("d", "e")


def to_numbers(text: str, decimal: str) -> Column:
    """Convert lines of one plain number each, quickly; raise ValueError if any is not."""
    if not text.isascii() or "_" in text:
        raise ValueError("not plain numbers")
    return np.array(respell(text, decimal).split("\n"), dtype=np.float64)


def find_decimal(cells: Iterable[tuple[int, str]], usual: str | None) -> str | None:
    """Return the decimal mark that cells, given with their lines, show; None if they show none.

    1,234 and 1.234 show nothing, but are accepted if their mark is the ``usual`` one.
    """
    unsure: dict[str, tuple[int, str]] = {}
    for line, cell in cells:
        if "." not in cell and "," not in cell:
            continue
        marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
        if len(marks) == 1:
            return marks[0]
        if marks:
            unsure.setdefault("," if "," in cell else ".", (line, cell))
    for mark, (line, cell) in unsure.items():
        if mark != usual:
            raise ValueError(
                f"line {line}: the {mark!r} in {cell!r} may mark decimals or thousands; "
                "say which mark is the decimal one with decimal="
            )
    return usual if unsure else None


class ColumnBuilder:
    """Collects an extra column, which becomes numbers only if no label would change by it."""

    def __init__(self) -> None:
        self._parts: list[
            str
        ] = []  # NUL, which no text table holds, stands for a cell's line break

    def add(self, cells: Iterable[str]) -> None:
        self._parts.append("\0".join(map(str.strip, cells)).translate({0: "\n", 10: "\0"}))

    def is_blank(self) -> bool:
        return not any(part.strip("\n") for part in self._parts)

    def finish(self, decimal: str, is_label: bool) -> Column:
        if all(_INTEGERS.fullmatch(part + "\n") for part in self._parts):
            return np.concatenate([np.fromstring(p, dtype=np.int64, sep="\n") for p in self._parts])
        if not is_label and (numbers := self._decimals(decimal)) is not None:
            return numbers
        return np.concatenate([self._texts(part) for part in self._parts])

    def _decimals(self, decimal: str) -> Column | None:
        if not any(decimal in part or "e-" in part for part in self._parts):
            return None
        if any(_ONLY_A_LABEL.search(part) for part in self._parts):
            return None
        try:
            return np.concatenate([self._numbers(part, decimal) for part in self._parts])
        except ValueError:
            return None

    @staticmethod
    def _numbers(part: str, decimal: str) -> Column:
        try:
            return to_numbers(part, decimal)
        except ValueError:
            return np.array([to_number(cell, decimal, False) for cell in part.split("\n")])

    @staticmethod
    def _texts(part: str) -> Column:
        cells = part.split("\n")
        shared = {cell: unguard(cell.replace("\0", "\n")) for cell in set(cells)}
        return np.array([shared[cell] for cell in cells], dtype=object)


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _is_formula(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _is_formula(text) else text


def _is_formula(text: str) -> bool:
    """Apostrophes are skipped, so that text which starts with its own comes back with them."""
    bare = text.lstrip("'")
    starts = bare.lstrip().startswith(tuple("=+-@\uff1d\uff0b\uff0d\uff20"))
    return starts and not _NEGATIVE.fullmatch(bare)
