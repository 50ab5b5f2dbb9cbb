"""Values of a problem file that may vary with u or with the time: formulas, and tables in u."""

from functools import partial
from typing import Any

import numpy as np

from .._base import Dependent, Floats
from .formula import Formula, as_formula

_TABLE = "of_u"


def is_table(value: Any) -> bool:
    return isinstance(value, dict) and list(value) == [_TABLE]


def as_property(value: Any, label: str, normals: bool = False, has_time: bool = False) -> Formula:
    if is_table(value):
        table = _checked(value[_TABLE], f"{label}.{_TABLE}")
        return Formula("u", label, extra="u").then(lambda u: np.interp(u, *table.T))
    formula = as_formula(value, label, normals, "u" + "t" * has_time)
    if formula.needs_normals and "u" in formula.variables:
        raise ValueError(f"{label} may use u or the normal, but not both")
    return formula


def _checked(rows: Any, label: str) -> Floats:
    def is_pair(row: Any) -> bool:
        return isinstance(row, list) and len(row) == 2 and {*map(type, row)} <= {int, float}

    if not isinstance(rows, list) or len(rows) < 2 or not all(map(is_pair, rows)):
        raise ValueError(f"{label} must list pairs of u and a value, as in [[300, 45], [600, 38]]")
    table = np.array(rows, dtype=float)
    if not np.isfinite(table).all() or (np.diff(table[:, 0]) <= 0).any():
        raise ValueError(f"{label} must be finite, and in the order of increasing u")
    return table


def as_field(formula: Formula, time: float = 0.0) -> Any:
    """Return what the library takes: a function of position, or a `Dependent`."""
    if "u" in formula.variables:
        return Dependent(lambda points, u: formula.unchecked(points, u=u, t=time))
    return partial(formula, t=time) if "t" in formula.variables else formula
