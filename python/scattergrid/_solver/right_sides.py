"""Several right sides, given as the columns of arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base import Dependent, as_floats


def column_counts(*data: Any) -> set[int]:
    return {width for item in data for width in _widths(item)}


def split_columns(*data: Any, widths: set[int] | None = None) -> tuple[list[tuple[Any, ...]], bool]:
    """Return the data for each solve, and whether any of them had columns.

    ``widths`` stands in for the data's own `column_counts`.
    """
    widths = column_counts(*data) if widths is None else widths
    if not widths:
        return [data], False
    if len(widths) > 1 or 0 in widths:
        raise ValueError(f"the data have {sorted(widths)} columns; all need the same, at least 1")
    return [tuple(_column(item, k) for item in data) for k in range(max(widths))], True


def _widths(item: Any) -> list[int]:
    if isinstance(item, Mapping):
        return [width for value in item.values() for width in _widths(value)]
    if item is None or callable(item) or isinstance(item, Dependent) or np.isscalar(item):
        return []
    shape = as_floats(item, "the data").shape
    return [shape[1]] if len(shape) == 2 else []


def _column(item: Any, k: int) -> Any:
    if isinstance(item, Mapping):
        return {name: _column(value, k) for name, value in item.items()}
    return np.asarray(item)[:, k] if _widths(item) else item
