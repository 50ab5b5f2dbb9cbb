"""An operator as a sum of terms, in which a `Diffusion` is still in divergence form."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base import Floats
from .._nodes import with_leaves

Orders: TypeAlias = tuple[int, int, int]  #: how often to differentiate along each axis
Coefficient: TypeAlias = float | Floats  #: the same at all targets, or one for each
Terms: TypeAlias = dict[Orders, Coefficient]


def partial(*axes: int) -> Orders:
    """Return the orders of the derivative along each of ``axes`` in turn."""
    return axes.count(0), axes.count(1), axes.count(2)


def orders_up_to_second(dim: int) -> list[Orders]:
    """Return those of the value, the first derivatives and the second, as the core lists them."""
    second = [partial(i, j) for j in range(dim) for i in range(j + 1)]
    return [partial(), *(partial(axis) for axis in range(dim)), *second]


class Summand(NamedTuple):
    """The product of some fields and a partial derivative, or else ``div(a grad u)``.

    The fields are as the user gave them: numbers, arrays, functions, or dicts of those by region.
    """

    factors: tuple[Any, ...]
    orders: Orders | None = None
    a: Any = None
    #: If not, this is ``a : grad grad u``. Stored solvers have the rest among their other terms.
    is_divergence: bool = True


Form: TypeAlias = tuple[Summand, ...]


class SampledForm(NamedTuple):
    """A form with its factors evaluated."""

    terms: Terms  #: all but the diffusions
    diffusions: list[tuple[Coefficient, Summand]]

    @classmethod
    def of(cls, form: Form, sample: Callable[[Any], Coefficient]) -> "SampledForm":
        fields = {id(field): field for summand in form for field in summand.factors}
        values, found = {key: sample(field) for key, field in fields.items()}, cls({}, [])
        for summand in form:
            factor: Coefficient = 1.0
            for field in summand.factors:
                factor = factor * values[id(field)]
            if summand.orders is None:
                found.diffusions.append((factor, summand))
            else:
                add_term(found.terms, summand.orders, factor)
        return found

    @property
    def is_lone_diffusion(self) -> bool:
        """Whether one diffusion is all of second order. The flux then lacks the factor on it."""
        return len(self.diffusions) == 1 and all(sum(orders) != 2 for orders in self.terms)


def add_term(terms: Terms, orders: Orders, coefficient: Coefficient) -> None:
    terms[orders] = terms[orders] + coefficient if orders in terms else coefficient


def nonzero(terms: Terms) -> Terms:
    return {orders: value for orders, value in terms.items() if np.any(value)}


def with_fields(form: Form, change: Callable[[Any, bool], Any]) -> Form:
    """Apply ``change(field, is_conductivity)`` to each field, in a fixed order."""
    return tuple(
        summand._replace(
            factors=tuple(change(field, False) for field in summand.factors),
            a=change(summand.a, True) if summand.orders is None else None,
        )
        for summand in form
    )


def with_arrays(form: Form, change: Callable[[Floats], Floats]) -> Form:
    """Apply ``change`` to each array that has a value for each node, in a fixed order."""

    def on_arrays(field: Any, is_conductivity: bool) -> Any:
        def changed(own: Any) -> Any:
            is_array = isinstance(own, np.ndarray) and not (is_conductivity and own.ndim == 2)
            return change(own) if is_array else own

        return with_leaves(field, changed)

    return with_fields(form, on_arrays)


def is_by_region(form: Form) -> bool:
    return any(isinstance(field, Mapping) for own in form for field in (*own.factors, own.a))


def _constant(field: Any) -> float:
    """Return NaN for a field that may vary."""
    return field if isinstance(field, float) else np.nan


def is_laplacian(form: Form, dim: int) -> bool:
    """Return whether the derivatives are a constant times the Laplacian."""
    terms, diffusions = SampledForm.of(form, _constant)
    for factor, summand in diffusions:
        for axis in range(dim):
            add_term(terms, partial(axis, axis), factor * _constant(summand.a))
    terms = nonzero(terms | {partial(): 0.0})
    first = terms.get(partial(0, 0))
    return len(terms) == dim and all(terms.get(partial(k, k), np.nan) == first for k in range(dim))


def has_drift(form: Form) -> bool:
    """Return whether the operator may have first derivatives once it is in divergence form."""
    sampled = SampledForm.of(form, _constant)
    if any(sum(orders) == 1 for orders in nonzero(sampled.terms)):
        return True
    if not all(summand.is_divergence for _, summand in sampled.diffusions):
        return True
    second = [own for orders, own in sampled.terms.items() if sum(orders) == 2]
    second += [factor for factor, _ in sampled.diffusions]
    return not sampled.is_lone_diffusion and any(np.isnan(own) for own in second)
