"""The text of an Abaqus input file: its keywords, and the files that it includes."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from .parsing import LARGEST_MESH, Refusal, as_text, damaged

Keyword = tuple[str, dict[str, str], list[str]]  # its name, its options, and its lines of data

# A few small files that each include the next many times would stand for a text without end.
_DEEPEST = 8
_MOST_INCLUDES = 10_000
_MOST_GROWTH = 100  # of the text over its files, as when that many parts include one mesh
_SMALL_TEXT = 8 << 20  # bytes, which are read in moments however they came about

_INCLUDING = re.compile(r"(?im)^[^\S\n]*(\*(?:INCLUDE|NODE|ELEMENT)[^\S\n]*,.*)")


def keywords(path: Path) -> Iterator[Keyword]:
    files_of(path)  # the limits are checked before any work
    keyword: Keyword = "", {}, []
    for line in _lines(path):
        if line.startswith("*"):
            yield keyword
            keyword = " ".join(line[1:].split(",")[0].upper().split()), _options(line), []
        else:
            keyword[2].append(line)
    yield keyword


def files_of(path: Path) -> list[Path]:
    """Return the file and all that it includes, unless they are beyond the limits."""
    sizes: dict[Path, int] = {}  # by the true path

    @cache
    def survey(file: Path) -> tuple[int, list[Path]]:
        """Return the size of a file, and those that it includes."""
        size = sizes[file.resolve()] = file.stat().st_size
        _require_small(total + size)
        lines = [line for line in _INCLUDING.findall(_text(file)) if "INPUT" in line.upper()]
        _require_few_includes(len(lines))
        found = filter(None, (_included(file, line) for line in lines))
        return size, [own.parent.resolve() / own.name for own in found]

    waiting, count, total = [(path, 0)], 0, 0
    while waiting:
        file, depth = waiting.pop()
        if depth > _DEEPEST:
            raise damaged(f"its files include each other without end, or over {_DEEPEST} deep")
        size, included = survey(file)
        _require_small(total := total + size)
        _require_few_includes(count := count + len(included))
        waiting += [(own, depth + 1) for own in included]
    if total > max(_SMALL_TEXT, _MOST_GROWTH * sum(sizes.values())):
        raise Refusal(
            f"it includes the same files so often that its text is over {_MOST_GROWTH} times their "
            "size, which is the limit; use instances of one part"
        )
    return list(sizes)


def words(line: str) -> list[str]:
    return [word.strip() for word in re.findall(r'(?:"[^"]*"|[^,])+', line) if word.strip()]


def _require_small(size: int) -> None:
    if size > LARGEST_MESH:
        raise Refusal(f"with what it includes it is over {LARGEST_MESH >> 30} GiB; split it")


def _require_few_includes(count: int) -> None:
    if count > _MOST_INCLUDES:
        raise Refusal(
            f"it includes files over {_MOST_INCLUDES:,} times, which is the limit; join them"
        )


def _text(path: Path) -> str:
    """Return the text with each keyword and its options on one line."""
    return re.sub(
        r"(?m)^(\*[^*].*,)[ \t]*\n(?=[ \t]*[A-Za-z][\w ]*=)",
        r"\1",
        "\n".join(as_text(path.read_bytes()).splitlines()),
    )


def _lines(path: Path) -> Iterator[str]:
    for line in map(str.strip, _text(path).split("\n")):
        if line.startswith("**") or not line:
            continue
        if not line.upper().startswith("*INCLUDE"):
            yield line
        if _INCLUDING.match(line) and (included := _included(path, line)):
            yield from _lines(included)


def _included(path: Path, line: str) -> Path | None:
    if not (name := _options(line).get("INPUT")):
        return None
    if not (included := path.parent / name).is_file():
        raise Refusal(f"it includes {name}, which is not beside it")
    return included


def _options(line: str) -> dict[str, str]:
    pairs = (word.partition("=") for word in words(line)[1:])
    return {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
