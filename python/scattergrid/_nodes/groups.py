"""Groups of nodes by name: choosing them, and those that take effect only when they are named."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._base import Floats, Mask, Rows, as_rows
from .._geometry import ask


class Groups(dict[str, Rows]):
    """Groups or regions. Optional ones and aliases are found by name, but not listed."""

    def __init__(
        self,
        listed: Mapping[str, Rows],
        optional: Mapping[str, Rows],
        aliases: Mapping[str, Sequence[str]],
    ) -> None:
        super().__init__(listed)
        self._optional = optional
        members = {name: [own for own in each if own in listed] for name, each in aliases.items()}
        self._aliases = {name: own for name, own in members.items() if own}

    def __missing__(self, name: str) -> Rows:
        if name in self._aliases:
            return np.unique(np.concatenate([self[own] for own in self._aliases[name]]))
        return self._optional[name]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self._optional or name in self._aliases

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


def members_of(name: str, listed: Mapping[str, Rows]) -> list[str]:
    """Return the groups or regions that a name stands for, which is usually itself."""
    others = listed._aliases.get(name, []) if isinstance(listed, Groups) else []
    return others + [name] * (not others or name in list(listed))


def expanded(by_name: Mapping[str, Any], listed: Mapping[str, Rows]) -> Mapping[str, Any]:
    """Spell out the aliases among the keys. Of two names for one thing, the narrower holds."""
    if not isinstance(listed, Groups):
        return by_name
    members = {name: members_of(name, listed) for name in by_name}
    order = sorted(by_name, key=lambda name: (-len(members[name]), name in members[name]))
    return {own: by_name[name] for name in order for own in members[name]}


def select(groups: Mapping[str, Any], points: Floats, boundary: Mask) -> dict[str, Rows]:
    if not isinstance(groups, Mapping) or not all(isinstance(name, str) for name in groups):
        raise TypeError('groups must be a dict by name, such as {"hot": lambda p: p[:, 0] < 1e-9}')
    marked, chosen = np.flatnonzero(boundary), {}
    for name, selection in groups.items():
        label = f"groups[{name!r}]"
        if callable(selection):
            chosen[name] = marked[ask(selection, points[marked], name)]
        else:
            chosen[name] = np.intersect1d(as_rows(selection, len(points), label), marked)
        if not len(chosen[name]):
            raise ValueError(
                f"{label} selects no boundary node; allow for rounding, as in x < 1e-9"
            )
    return chosen


def without(groups: Mapping[str, Rows], taken: Iterable[Rows]) -> dict[str, Rows]:
    """Return the groups less some rows, and less those that this leaves empty."""
    gone = np.concatenate([np.empty(0, dtype=np.int64), *taken])
    left = {name: np.setdiff1d(rows, gone) for name, rows in groups.items()}
    return {name: rows for name, rows in left.items() if len(rows)}
