"""What the readers share: their errors, and a cursor over lines and numbers."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._base import Floats, Rows

MOST_POINTS = 500_000_000
LARGEST_MESH = 8 << 30  # bytes

_NEXT_WORD = re.compile(rb"\n[ \t]*(?!(?i:nan|inf(?:inity)?)\s)[A-Za-z_$]")
_LAST_NUMBER = " -7.0312598164203e-291"  # which no file has, so it shows that all was parsed
_BLOCK = 1 << 22  # bytes that are searched for words at once
_NUMBER_WIDTH = 32  # characters, which few numbers exceed


class Refusal(ValueError):
    """An error whose message is fit for the user."""


def damaged(cause: str) -> Refusal:
    return Refusal(f"it is damaged: {cause}; copy or export it again")


def unsupported(feature: str, instead: str) -> Refusal:
    return Refusal(f"{feature} cannot be read; {instead}")


def require_few(count: int, what: str = "points") -> int:
    if count > MOST_POINTS:
        raise Refusal(f"it declares {count:,} {what}, and the limit is {MOST_POINTS:,}; split it")
    return count


def require_word(name: str, suffix: str) -> None:
    """Refuse a name that would break a header of words and lines."""
    if not re.fullmatch(r"[^\s\x00-\x1f]+", name):
        raise ValueError(
            f"{suffix} would lose {name!r}, since a name there is one word; rename that column, or "
            "write .vtu, .npz or .csv"
        )


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Whatever else goes wrong in a reader, or in its library, comes of what the file holds."""
    try:
        yield
    except (Refusal, ImportError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and (error.errno or 0) > 0:
            raise
        raise Refusal(
            f"it cannot be read as {kind}; check that it is whole and has the right suffix, or "
            "export it again"
        ) from None


def numbers_in(text: bytes | str) -> Floats:
    if not text or text.isspace():
        return np.empty(0)
    # Older NumPy stops at stray text with no more than a warning, which is hidden by default.
    marked = text + _LAST_NUMBER if isinstance(text, str) else text + _LAST_NUMBER.encode()
    with suppress(ValueError, DeprecationWarning):
        values = np.fromstring(marked, sep=" ")
        if len(values) and values[-1] == float(_LAST_NUMBER):
            return values[:-1]
    raise damaged("it has text where numbers should be")


def as_whole(values: NDArray[Any]) -> Rows:
    if values.dtype.kind == "f" and not (np.abs(values) < 2**53).all() | (values.size == 0):
        raise damaged("a count or a node's number is out of range")
    whole = values.astype(np.int64)
    if values.dtype.kind == "f" and (whole != values).any():
        raise damaged("it has a fraction where a whole number should be")
    return whole


class Cursor:
    """Takes lines, and numbers that are binary or, once they are `spelt`, text."""

    def __init__(self, data: bytes, order: str = "<") -> None:
        self.data, self.order = data, order
        self.at = 3 * data.startswith(b"\xef\xbb\xbf")
        self._spelt: Floats | None = None

    def line(self) -> str:
        """Return the next line that is not blank, or "" at the end."""
        while self.at < len(self.data):
            if text := self.raw_line().strip():
                return text
        return ""

    def raw_line(self) -> str:
        start, self.at = self.at, self.data.find(b"\n", self.at) + 1 or len(self.data)
        return as_text(self.data[start : self.at])

    def spelt(self, count: int | None = None) -> None:
        """Parse the lines that hold ``count`` numbers, or else those before a line with a word."""
        if count is None:
            word = _NEXT_WORD.search(self.data, max(self.at - 1, 0))
            end = word.start() + 1 if word else len(self.data)
        else:
            end = self._after_words(count)
        self._spelt, self.at = numbers_in(self.data[self.at : end]), end

    def _after_words(self, count: int) -> int:
        """Return the end of the line on which ``count`` more words are complete."""
        start = self.at
        while count > 0 and start < len(self.data):
            size = min(_NUMBER_WIDTH * count, _BLOCK)
            is_word = np.frombuffer(self.data[start : start + size + 1], np.uint8) > ord(" ")
            ends = np.flatnonzero(is_word[:-1] & ~is_word[1:])
            if len(ends) >= count:
                return self.data.find(b"\n", start + int(ends[count - 1])) + 1 or len(self.data)
            start, count = start + size, count - len(ends)
        return min(start, len(self.data))

    def rest(self, dtype: DTypeLike) -> NDArray[Any]:
        """Return, and do not pass, all that could be taken."""
        if self._spelt is not None:
            return self._spelt
        kind = np.dtype(dtype).newbyteorder(self.order)  # type: ignore[arg-type]
        return np.frombuffer(self.data, kind, (len(self.data) - self.at) // kind.itemsize, self.at)

    def take(self, count: int, dtype: DTypeLike) -> NDArray[Any]:
        """Spelt numbers keep all their digits, and are made whole if the type is."""
        values = self.rest(dtype)
        if not 0 <= count <= len(values):
            raise damaged("it ends early, or holds less than it declares")
        if self._spelt is None:
            self.at += count * values.itemsize
            return values[:count].astype(values.dtype.newbyteorder("="))
        self._spelt = values[count:]
        return (
            values[:count]
            if np.dtype(dtype).kind == "f"
            else as_whole(values[:count]).astype(dtype)
        )

    def one(self, dtype: DTypeLike) -> int:
        return int(self.take(1, dtype)[0])

    def finish(self) -> None:
        """End a stretch of spelt numbers."""
        if self._spelt is not None and len(self._spelt):
            raise damaged("it holds more numbers than it declares")
        self._spelt = None


def as_text(data: bytes) -> str:
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def like_records(
    values: NDArray[Any], count: int, width_of: Callable[[NDArray[Any]], int], keys: list[int]
) -> Iterator[NDArray[Any]]:
    """Yield ``count`` records of varying width from flat values, in runs of the same ``keys``."""
    start, guess = 0, 64
    while count > 0:
        width = width_of(values[start:]) if start + max(keys) < len(values) else 0
        size = min(count, guess, (len(values) - start) // width) if width > max(keys) else 0
        if size == 0:
            raise damaged("it ends early, or holds less than it declares")
        run = values[start : start + size * width].reshape(size, width)
        size = int(np.argmin(np.append((run[:, keys] == run[0, keys]).all(axis=1), False)))
        yield run[:size]
        start, count, guess = start + size * width, count - size, 4 * size
