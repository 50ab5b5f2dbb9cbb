"""Read a TOML file, and check its keys and their types."""

import codecs
import difflib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from . import toml_text

_VERSION = 3  # each adds to the one before, and changes nothing in it
_LARGEST = 16 << 20  # bytes
_KEYS = (
    "version",
    "nodes",
    "equation",
    "conditions",
    "contacts",
    "elasticity",
    "time",
    "exact",
    "output",
    "solver",
)
_KINDS = {
    str: "text in quotes",
    list: "a list",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    dict: "a table",
}


def suggest(word: str, known: Collection[str]) -> str:
    by_case = {name.lower(): name for name in known}
    if close := difflib.get_close_matches(word.lower(), by_case, n=1):
        return f"did you mean {by_case[close[0]]!r}?"
    return f"the choices are {', '.join(known)}"


@contextmanager
def blame(where: object) -> Iterator[None]:
    """Say where the bad input is."""
    try:
        yield
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{where}: {error}") from None


class Section:
    """A TOML table that may hold only the ``known`` keys. ``name`` is its dotted path."""

    def __init__(self, values: Any, name: str, known: Collection[str]) -> None:
        self.name = name
        if not isinstance(values, dict):
            raise ValueError(
                f"{name} must be a table with keys among {', '.join(known)}, not {values!r:.60}"
            )
        self.values: dict[str, Any] = values
        for key in values:
            if key not in known:
                misplaced = name and key in _KEYS
                hint = "move it above the first [table]" if misplaced else suggest(key, known)
                raise ValueError(f"unknown key {self.label(key)!r}; {hint}")

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def label(self, key: str) -> str:
        return f"{self.name}.{key}" if self.name else key

    def need(self, key: str, kind: type = object) -> Any:
        if key not in self.values:
            raise ValueError(f"the key {self.label(key)!r} is missing")
        value = self.values[key]
        fits = isinstance(value, int | float if kind is float else kind)
        if kind is not object and (isinstance(value, bool) != (kind is bool) or not fits):
            raise ValueError(f"{self.label(key)} must be {_KINDS[kind]}, not {value!r:.60}")
        return value

    def get(self, key: str, default: Any, kind: type = object) -> Any:
        return self.need(key, kind) if key in self.values else default

    def given(self, **kinds: type) -> dict[str, Any]:
        """Return those of the keys that are present, so that the library's defaults hold."""
        return {key: self.need(key, kind) for key, kind in kinds.items() if key in self.values}

    def section(self, key: str, known: Collection[str]) -> "Section":
        return Section(self.values.get(key, {}), self.label(key), known)


def load(path: Path) -> Section:
    with path.open("rb") as file:
        data = file.read(_LARGEST + 1)
    if len(data) > _LARGEST:
        raise ValueError(f"over {_LARGEST >> 20} MB is too large for a problem file, which is TOML")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"line {line} is not UTF-8; a problem file is TOML text in UTF-8"
        ) from None
    values = toml_text.parse(text)
    version = values.get("version", _VERSION)
    if type(version) is not int:
        hint = "drop the quotes" if isinstance(version, str) else "write it"
        raise ValueError(
            f"version must be a whole number, not {version!r:.60}; {hint}, as in "
            f"version = {_VERSION}"
        )
    if not 1 <= version <= _VERSION:
        raise ValueError(
            f"version is {version!r}, and this release reads versions 1 to {_VERSION}; "
            "correct it, or upgrade scattergrid"
        )
    return Section(values, "", _KEYS)
