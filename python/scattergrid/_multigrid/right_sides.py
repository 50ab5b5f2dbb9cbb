"""Several right sides, given as the columns of arrays."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import as_floats
from .result import Deferred, Result


def column_counts(*data: Any) -> set[int]:
    return {width for item in data for width in _widths(item)}


def solve_columns(
    solve: Callable[..., Result], *data: Any, widths: set[int] | None = None
) -> Result:
    """Call ``solve(*data)``, or once for each column if some of the data have columns.

    The joint result has the history of the column that took longest. ``widths`` stands in for the
    data's own `column_counts`.
    """
    widths = column_counts(*data) if widths is None else widths
    if not widths:
        return solve(*data)
    if len(widths) > 1 or 0 in widths:
        raise ValueError(f"the data have {sorted(widths)} columns; all need the same, at least 1")
    results = [solve(*(_column(item, k) for item in data)) for k in range(widths.pop())]
    fluxes = results[0]._fluxes
    if fluxes is not None:
        fluxes = Deferred(
            list(fluxes), lambda group: np.array([each.flux(group) for each in results])
        )
    return replace(
        max(results, key=lambda result: result.cycles),
        u=np.column_stack([result.u for result in results]),
        at_rounding_floor=any(result.at_rounding_floor for result in results),
        incompatibility=max(result.incompatibility for result in results),
        _fluxes=fluxes,
        _fields=tuple(field for result in results for field in result._fields),
        _solved=tuple(solved for result in results for solved in result._solved),
    )


def _widths(item: Any) -> list[int]:
    if isinstance(item, Mapping):
        return [width for value in item.values() for width in _widths(value)]
    if item is None or callable(item) or np.isscalar(item):
        return []
    shape = as_floats(item, "the data").shape
    return [shape[1]] if len(shape) == 2 else []


def _column(item: Any, k: int) -> Any:
    if isinstance(item, Mapping):
        return {name: _column(value, k) for name, value in item.items()}
    return np.asarray(item)[:, k] if _widths(item) else item
