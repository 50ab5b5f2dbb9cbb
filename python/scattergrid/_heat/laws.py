"""The `Dependent` parts of fields, and their values and slopes at the places of a medium."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Dependent, Floats, Rows, as_floats, place_of
from .._discretisation import Places
from .._nodes import expanded, with_leaves
from .._operators import Form, SampledForm

_STEP = 1e-7  # of the largest value, for a difference quotient


class Undefined(ValueError):
    """A property has no admissible value at some ``u``."""


def depends(field: Any) -> bool:
    leaves = field.values() if isinstance(field, Mapping) else [field]
    return any(isinstance(own, Dependent) for own in leaves)


def linear_part(field: Any, filler: float = 0.0) -> Any:
    return with_leaves(field, lambda own: filler if isinstance(own, Dependent) else own)


def copied(field: Any) -> Any:
    """Return a field that a later change to the user's arrays leaves as it is."""
    return with_leaves(field, lambda own: own.copy() if isinstance(own, list | np.ndarray) else own)


def split_form(form: Form) -> tuple[Form, Any]:
    """Return the form with 1 for a `Dependent` conductivity, and the rest of that, or None."""
    if not (found := [own.a for own in form if depends(own.a)]):
        return form, None
    if not SampledForm.of(form, lambda _: 1.0).is_lone_diffusion:
        raise ValueError("a Dependent Diffusion must be the operator's only term of second order")
    form = tuple(own._replace(a=linear_part(own.a, 1.0)) for own in form)
    return form, with_leaves(found[0], lambda own: own if isinstance(own, Dependent) else None)


@dataclass(frozen=True)
class Law:
    """A function of u at some of the places, and zero at the others."""

    name: str
    pieces: list[tuple[Rows, Floats, Callable[[Floats, Floats], Any]]]  #: rows, points, function
    is_positive: bool = False

    @classmethod
    def of(
        cls, field: Any, names: Mapping[str, Rows], places: Places, name: str, is_positive: bool
    ) -> "Law":
        """``names`` are the regions or the groups, by which the field may be given."""
        if not depends(field):
            return cls(name, [])
        if not isinstance(field, Mapping):
            rows = np.flatnonzero(places.labels >= 0)
            return cls(name, [(rows, places.points[rows], field.function)], is_positive)
        by_name = expanded(field, names)
        each = [by_name.get(own) for own in names]
        pieces = [
            (rows, places.points[rows], law.function)
            for law, rows in alike([own if depends(own) else None for own in each], places)
        ]
        return cls(name, pieces, is_positive)

    def __bool__(self) -> bool:
        return bool(self.pieces)

    @property
    def rows(self) -> Rows:
        return np.concatenate([np.empty(0, np.int64), *(own for own, _, _ in self.pieces)])

    def __call__(self, u: Floats) -> Floats:
        values = np.zeros(len(u))
        for rows, points, function in self.pieces:
            with np.errstate(all="ignore"):
                own = as_floats(function(points.copy(), u[rows]), f"what {self.name} returns")
            if own.shape not in ((), rows.shape):
                raise ValueError(
                    f"the Dependent {self.name} must return one number for each of the "
                    f"{len(rows)} points, not shape {own.shape}"
                )
            values[rows] = own
            is_fine = np.isfinite(own) & ((own > 0) | (not self.is_positive))
            if not is_fine.all():
                place = int(np.argmin(is_fine))
                raise Undefined(
                    f"{self.name} must be {'positive' if self.is_positive else 'finite'}, but is "
                    f"{values[rows[place]]:.6g} for u = {u[rows[place]]:.6g}, at "
                    f"{place_of(points[place])}"
                )
        return values


def alike(by_label: Collection[Any], places: Places) -> list[tuple[Any, Rows]]:
    """Return each distinct object but None, with the places whose label has it."""
    found = []
    for own in {id(own): own for own in by_label if own is not None}.values():
        has_it = np.array([*(other is own for other in by_label), False])
        if len(rows := np.flatnonzero(has_it[places.labels])):
            found.append((own, rows))
    return found


def with_slope(function: Callable[[Floats], Floats], u: Floats) -> tuple[Floats, Floats]:
    values, step = function(u), _STEP * (np.abs(u).max(initial=0) or 1.0)
    try:
        return values, (function(u + step) - values) / step
    except Undefined:
        return values, (values - function(u - step)) / step
