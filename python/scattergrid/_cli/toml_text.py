"""Parse TOML as editors and web pages leave it, within limits that the parser does not have."""

import re
import tomllib
from typing import Any

# The parser's time and memory grow as the square of a key's parts, and it takes about a kilobyte
# for each part of each key. A problem needs six levels, and five keys for a shape.
_DEEPEST = 32
_MOST_KEYS = 100_000

# Each kind matches even if it is not closed, so no text is searched twice.
_STRING_OR_COMMENT = re.compile(
    r'("""(?:[^"\\]++|\\[\s\S]?|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.?)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+)"
)
_ODD_SPACE = re.compile("[\xa0\u2000-\u200b\u202f\u205f\u3000\ufeff]")
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_DEEPEST}}}")
_KEY = re.compile(r"(?m)(?<![\w. \t-])[\w. \t-]*+=|^[ \t]*+\[\[?[\w. \t-]*+\]")
_TOO_DEEP = f"its keys, lists or tables are nested too deeply; the limit is {_DEEPEST} levels"
_TOO_MANY = (
    f"it has over {_MOST_KEYS:,} keys, texts or comments, which is the limit; keep the nodes or "
    "the shape in a file of their own"
)


def parse(text: str) -> dict[str, Any]:
    pieces = _STRING_OR_COMMENT.split(text.replace("\r\n", "\n").replace("\r", "\n"), _MOST_KEYS)
    if _STRING_OR_COMMENT.search(pieces[-1]):
        raise ValueError(_TOO_MANY)
    pieces[::2] = [_ODD_SPACE.sub(" ", piece) for piece in pieces[::2]]
    _require_plain_keys("_".join(pieces[::2]))
    try:
        values = tomllib.loads("".join(pieces))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(
            f"not valid TOML: {error}; formulas and file names need quotes, and paths take /"
        ) from None
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    _require_shallow(values)
    return values


def _require_plain_keys(bare: str) -> None:
    """``bare`` is the text with a letter in place of each string and comment."""
    if _DEEP_KEY.search(bare):
        raise ValueError(_TOO_DEEP)
    count = 0
    for key in _KEY.finditer(bare):
        if (count := count + 1 + key[0].count(".")) > _MOST_KEYS:
            raise ValueError(_TOO_MANY)


def _require_shallow(values: dict[str, Any]) -> None:
    level: list[Any] = [values]
    for _ in range(_DEEPEST):
        members = (own.values() if isinstance(own, dict) else own for own in level)
        level = [item for own in members for item in own if isinstance(item, dict | list)]
    if level:
        raise ValueError(_TOO_DEEP)
