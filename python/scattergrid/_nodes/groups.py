"""Groups of nodes by name: choosing them, and those that take effect only when they are named."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from .._base import Floats, Mask, Rows, as_rows


class Groups(dict[str, Rows]):
    """Optional groups are found by name but not listed, so a loop over all leaves them out."""

    def __init__(self, groups: Mapping[str, Rows], optional: Mapping[str, Rows]) -> None:
        super().__init__(groups)
        self._optional = optional

    def __missing__(self, name: str) -> Rows:
        return self._optional[name]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self._optional

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(name, self._optional.get(name, default))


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


def ask(function: Callable[[Floats], Any], points: Floats, name: str) -> Mask:
    """Return what the user's function for a group says of some points."""
    mask = np.asarray(function(points))
    if mask.dtype != bool or mask.shape != (len(points),):
        raise ValueError(
            f"groups[{name!r}] must map positions of shape {points.shape} to truth values of "
            f"shape {(len(points),)}, but returned {mask.dtype} of shape {mask.shape}"
        )
    return mask


def without(groups: Mapping[str, Rows], taken: Iterable[Rows]) -> dict[str, Rows]:
    """Return the groups less some rows, and less those that this leaves empty."""
    gone = np.concatenate([np.empty(0, dtype=np.int64), *taken])
    left = {name: np.setdiff1d(rows, gone) for name, rows in groups.items()}
    return {name: rows for name, rows in left.items() if len(rows)}
