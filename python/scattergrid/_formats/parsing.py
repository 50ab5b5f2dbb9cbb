"""What the readers share: their errors, and a cursor over lines and numbers."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._base import Floats, Rows

MOST_POINTS = 500_000_000

_NEXT_WORD = re.compile(rb"\n[ \t]*(?!(?i:nan|inf(?:inity)?)\s)[A-Za-z_$]")


class Refusal(ValueError):
    """An error whose message is fit for the user."""


def damaged(cause: str) -> Refusal:
    return Refusal(f"it is damaged: {cause}; copy or export it again")


def unsupported(feature: str, instead: str) -> Refusal:
    return Refusal(f"{feature} cannot be read; {instead}")


def require_few(count: int) -> int:
    if count > MOST_POINTS:
        raise Refusal(f"it declares {count:,} points, and the limit is {MOST_POINTS:,}; split it")
    return count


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
    try:
        return np.fromstring(text, sep=" ")
    except (ValueError, DeprecationWarning):
        raise damaged("it has text where numbers should be") from None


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

    def spelt(self) -> None:
        """Parse the text up to the next line that starts with a word."""
        word = _NEXT_WORD.search(self.data, max(self.at - 1, 0))
        end = word.start() + 1 if word else len(self.data)
        self._spelt, self.at = numbers_in(self.data[self.at : end]), end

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
