"""Linear differential operators and their algebra."""

import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np

from .._base import Field, Floats, as_floats, as_integer
from .._nodes import with_leaves

Orders: TypeAlias = tuple[int, int, int]  #: how often to differentiate along each axis
Coefficient: TypeAlias = float | Floats  #: the same at all targets, or one for each
Terms: TypeAlias = dict[Orders, Coefficient]


def partial(*axes: int) -> Orders:
    """Return the orders of the derivative along each of ``axes`` in turn."""
    return axes.count(0), axes.count(1), axes.count(2)


class Sampler(Protocol):
    """Evaluates coefficients where an operator is wanted."""

    dim: int

    def multiplier(self, field: Field) -> Coefficient: ...

    def conductivity(self, field: Field) -> tuple[Floats, Floats | None]:
        """Return a tensor ``(d, d)`` or ``(d, d, n)``, and any divergence ``(d, n)``."""


class Operator:
    """The base class of the operators.

    Operators add and subtract. They multiply, on either side, by a number, an array with a value
    for each node, a function of position, or a dict of those by region; the factor always applies
    after the derivatives.

    Examples
    --------
    >>> sg.Identity() - 0.1 * sg.Laplacian()
    (Identity() + -1.0 * 0.1 * Laplacian())
    """

    __array_ufunc__ = None  # makes NumPy leave ``array * operator`` to __rmul__

    def _pieces(self, sampler: Sampler) -> Iterable[tuple[Orders, Coefficient]]:
        raise NotImplementedError

    def _with_fields(self, change: Callable[[Any, bool], Any]) -> "Operator":
        """Apply ``change(field, is_conductivity)`` to each field, in a fixed order."""
        return self

    def _with_arrays(self, change: Callable[[Floats], Floats]) -> "Operator":
        """Return the operator with ``change`` applied to each per-node array, in a fixed order."""

        def on_arrays(field: Any, is_conductivity: bool) -> Any:
            def changed(own: Any) -> Any:
                is_array = isinstance(own, np.ndarray) and not (is_conductivity and own.ndim == 2)
                return change(own) if is_array else own

            return with_leaves(field, changed)

        return self._with_fields(on_arrays)

    def _is_by_region(self) -> bool:
        return False

    def _diffusions(self, sampler: Sampler) -> list[Coefficient | None]:
        """Return the factor on each part of second order, or None if it is no `Diffusion`."""
        return [None] * any(sum(orders) == 2 for orders, _ in self._pieces(sampler))

    def _diffusion_factor(self, sampler: Sampler) -> Coefficient:
        """Return the size of the factor on a lone `Diffusion`, which its flux does not have."""
        factors = self._diffusions(sampler)
        return np.abs(factors[0]) if len(factors) == 1 and factors[0] is not None else 1.0

    def __add__(self, other: "Operator") -> "Operator":
        if isinstance(other, int) and other == 0:  # the start of sum()
            return self
        return _Sum([self, require_operator(other, "what is added to an operator")])

    def __radd__(self, other: "Operator") -> "Operator":
        return self + other

    def __sub__(self, other: "Operator") -> "Operator":
        return self + -require_operator(other, "what is subtracted from an operator")

    def __rsub__(self, other: "Operator") -> "Operator":
        return -self + other

    def __neg__(self) -> "Operator":
        return self * -1.0

    def __mul__(self, factor: Field | Mapping[str, Field]) -> "Operator":
        if isinstance(factor, Operator):
            raise TypeError("operators do not compose; write the result with Derivative instead")
        return _Scaled(_frozen(factor, "a coefficient"), self)

    def __rmul__(self, factor: Field | Mapping[str, Field]) -> "Operator":
        return self * factor

    def __truediv__(self, divisor: float) -> "Operator":
        return self * (1 / divisor)


def require_operator(value: Any, name: str = "operator") -> Operator:
    if isinstance(value, Operator):
        return value
    if isinstance(value, type) and issubclass(value, Operator):
        raise TypeError(f"{name} must be an instance: write sg.{value.__name__}(), with brackets")
    hint = "; for a multiple of u, write c * sg.Identity()" * isinstance(value, numbers.Real)
    raise TypeError(f"{name} must be an operator such as sg.Laplacian(), not {value!r:.60}{hint}")


def terms_of(operator: Operator, sampler: Sampler) -> Terms:
    """Return the coefficient of each partial derivative."""
    terms: Terms = {}
    for orders, coefficient in require_operator(operator)._pieces(sampler):
        terms[orders] = terms[orders] + coefficient if orders in terms else coefficient
    return {orders: value for orders, value in terms.items() if np.any(value)}


class _Unsampled:
    """A sampler that looks at no field: a coefficient that may vary is NaN."""

    def __init__(self, dim: int) -> None:
        self.dim = dim

    def multiplier(self, field: Any) -> Coefficient:
        return field if isinstance(field, float) else np.nan

    def conductivity(self, field: Any) -> tuple[Floats, None]:
        return self.multiplier(field) * np.eye(self.dim), None


def is_laplacian(operator: Operator, dim: int) -> bool:
    """Return whether the derivatives are a constant times the Laplacian."""
    terms = terms_of(operator, _Unsampled(dim))
    terms.pop(partial(), None)
    first = terms.get(partial(0, 0))
    return len(terms) == dim and all(terms.get(partial(k, k), np.nan) == first for k in range(dim))


def has_drift(operator: Operator, dim: int) -> bool:
    """Return whether the operator may have first derivatives once it is in divergence form."""
    sampler = _Unsampled(dim)
    if any(sum(orders) == 1 for orders in terms_of(operator, sampler)):
        return True
    factors = operator._diffusions(sampler)
    if len(factors) == 1 and factors[0] is not None:
        return False
    unit = operator._with_fields(lambda field, is_conductivity: 1.0 if is_conductivity else field)
    return any(
        sum(orders) == 2 and np.isnan(own) for orders, own in terms_of(unit, sampler).items()
    )


def _frozen(field: Any, name: str) -> Any:
    """Copy an array, so that a later change to it does not change the operator."""
    if isinstance(field, Mapping):
        return {region: _frozen(value, f"{name} in {region!r}") for region, value in field.items()}
    if callable(field):
        return field
    values = as_floats(field, name)
    return values.copy() if values.ndim else float(values)


def _describe(field: Any) -> str:
    if isinstance(field, Mapping):
        return f"{{{', '.join(f'{name!r}: {_describe(value)}' for name, value in field.items())}}}"
    return f"<array {field.shape}>" if isinstance(field, np.ndarray) else repr(field)


class Laplacian(Operator):
    """The sum of the second derivatives along the axes."""

    def _pieces(self, sampler: Sampler) -> Iterable[tuple[Orders, Coefficient]]:
        return [(partial(axis, axis), 1.0) for axis in range(sampler.dim)]

    def __repr__(self) -> str:
        return "Laplacian()"


class Identity(Operator):
    """The value itself. Its weights interpolate."""

    def _pieces(self, sampler: Sampler) -> Iterable[tuple[Orders, Coefficient]]:
        return [(partial(), 1.0)]

    def __repr__(self) -> str:
        return "Identity()"


class Derivative(Operator):
    """A partial derivative.

    Parameters
    ----------
    orders : sequence of int
        How often to differentiate along each axis: ``(1, 0)`` is d/dx in 2D. An order above 2 in
        all needs a larger ``phs``.
    """

    def __init__(self, orders: Sequence[int] | int) -> None:
        listed = list(orders) if isinstance(orders, Iterable) else [orders]
        self._orders = tuple(as_integer(order, "each order", 0, 12) for order in listed)

    def _pieces(self, sampler: Sampler) -> Iterable[tuple[Orders, Coefficient]]:
        if len(self._orders) != sampler.dim:
            raise ValueError(f"{self!r} needs one order for each of the {sampler.dim} axes")
        x, y, z = (*self._orders, 0, 0)[:3]
        return [((x, y, z), 1.0)]

    def __repr__(self) -> str:
        return f"Derivative({self._orders})"


class Diffusion(Operator):
    """``div(a grad u)``, for a coefficient that the nodes resolve within each region.

    Parameters
    ----------
    a : number, array_like or callable, or a dict of those by region
        A scalar or a ``(d, d)`` tensor: one for all nodes, one for each node, or a function that
        returns one for each position. Its gradient is taken from its values at the nodes.
        Across an interface, ``u`` and the flux are continuous.
    """

    def __init__(self, a: Field | Mapping[str, Field]) -> None:
        self._a = _frozen(a, "a")

    def _pieces(self, sampler: Sampler) -> Iterator[tuple[Orders, Coefficient]]:
        tensor, divergence = sampler.conductivity(self._a)
        for i in range(sampler.dim):
            for j in range(sampler.dim):
                yield partial(i, j), tensor[i, j]
            if divergence is not None:
                yield partial(i), divergence[i]

    def _with_fields(self, change: Callable[[Any, bool], Any]) -> Operator:
        return Diffusion(change(self._a, True))

    def _is_by_region(self) -> bool:
        return isinstance(self._a, Mapping)

    def _diffusions(self, sampler: Sampler) -> list[Coefficient | None]:
        return [1.0]

    def __repr__(self) -> str:
        return f"Diffusion({_describe(self._a)})"


class _Sum(Operator):
    def __init__(self, parts: Sequence[Operator]) -> None:
        self._parts: list[Operator] = []
        for part in parts:
            self._parts += part._parts if isinstance(part, _Sum) else [part]

    def _pieces(self, sampler: Sampler) -> Iterator[tuple[Orders, Coefficient]]:
        for part in self._parts:
            yield from part._pieces(sampler)

    def _with_fields(self, change: Callable[[Any, bool], Any]) -> Operator:
        return _Sum([part._with_fields(change) for part in self._parts])

    def _is_by_region(self) -> bool:
        return any(part._is_by_region() for part in self._parts)

    def _diffusions(self, sampler: Sampler) -> list[Coefficient | None]:
        return [factor for part in self._parts for factor in part._diffusions(sampler)]

    def __repr__(self) -> str:
        return f"({' + '.join(map(repr, self._parts))})"


class _Scaled(Operator):
    def __init__(self, factor: Field, operator: Operator) -> None:
        self._factor = factor
        self._operator = operator

    def _pieces(self, sampler: Sampler) -> Iterable[tuple[Orders, Coefficient]]:
        factor = sampler.multiplier(self._factor)
        return [(orders, factor * value) for orders, value in self._operator._pieces(sampler)]

    def _with_fields(self, change: Callable[[Any, bool], Any]) -> Operator:
        return _Scaled(change(self._factor, False), self._operator._with_fields(change))

    def _is_by_region(self) -> bool:
        return isinstance(self._factor, Mapping) or self._operator._is_by_region()

    def _diffusions(self, sampler: Sampler) -> list[Coefficient | None]:
        inner = self._operator._diffusions(sampler)
        return [None if own is None else own * sampler.multiplier(self._factor) for own in inner]

    def __repr__(self) -> str:
        return f"{_describe(self._factor)} * {self._operator!r}"
