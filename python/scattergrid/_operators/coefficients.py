"""Evaluate an operator's coefficients at its targets."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, as_floats, evaluate, require_finite, to_scipy
from .clouds import Cloud
from .forms import Coefficient, Form, SampledForm, Terms, add_term, nonzero, partial

# Of the roughness, beside a jump by a factor of 1.7 and of 1.03.
_ROUGH, _NOTICEABLE = 0.25, 4e-4
_STEPLIKE = 0.6  # the roughness over the squared change in a spacing; a smooth field has far less


class Coefficients:
    """Samples at some of a cloud's points, given by ``rows``, or at other ``targets``."""

    def __init__(self, cloud: Cloud, targets: Floats, rows: Rows | None = None) -> None:
        self._cloud, self._points, self._targets, self._rows = cloud, cloud.points, targets, rows
        self._varying: list[Floats] = []

    def expanded(self, form: Form) -> tuple[Terms, Coefficient]:
        """Return the coefficient of each partial derivative, by the product rule.

        The second value is the size of the factor on a lone `Diffusion`, or else 1.
        """
        sampled, axes = SampledForm.of(form, self._multiplier), range(self._points.shape[1])
        terms = dict(sampled.terms)
        for factor, summand in sampled.diffusions:
            tensor, divergence = self._conductivity(summand.a)
            for i in axes:
                for j in axes:
                    add_term(terms, partial(i, j), factor * tensor[i, j])
                if divergence is not None and summand.is_divergence:
                    add_term(terms, partial(i), factor * divergence[i])
        return nonzero(terms), np.abs(
            sampled.diffusions[0][0]
        ) if sampled.is_lone_diffusion else 1.0

    def _multiplier(self, field: Any) -> Coefficient:
        _require_plain(field, name := "an operator's coefficient")
        if isinstance(field, float):
            require_finite(np.asarray(field), name)
            return field
        if self._rows is not None:
            return evaluate(field, self._points, name, self._rows)
        if callable(field) or np.shape(field) == (len(self._targets),):
            return evaluate(field, self._targets, name)
        return self._at_targets(evaluate(field, self._points, name))

    def _conductivity(self, field: Any) -> tuple[Floats, Floats | None]:
        """Return a tensor ``(d, d)`` or ``(d, d, n)``, and any divergence ``(d, n)``."""
        _require_plain(field, name := "the coefficient of Diffusion")
        count, dim = self._points.shape
        values = as_floats(field(self._points.copy()) if callable(field) else field, name)
        if values.shape not in ((), (dim, dim), (count,), (count, dim, dim)):
            raise ValueError(
                f"{name} must be a number or have shape {(dim, dim)}, {(count,)} or "
                f"{(count, dim, dim)}, not {values.shape}"
            )
        require_finite(values, name)
        values = self._cloud.acting(values) if values.ndim > 1 else values
        if values.ndim in (1, 3) and (values == values[0]).all():
            values = np.asarray(values[0])
        if values.ndim in (0, 2):
            return values if values.ndim else values * np.eye(dim), None
        if values.ndim == 1:
            self._varying.append(values)
            tensor = np.eye(dim)[:, :, None] * self._at_targets(values)
            return tensor, np.array([along.multiply(values) for along in self._gradient])
        axes = range(dim)
        self._varying += [values[:, axis, axis] for axis in axes]
        tensor = np.array([[self._at_targets(values[:, i, j]) for j in axes] for i in axes])
        parts = [[self._gradient[i].multiply(values[:, i, j]) for j in axes] for i in axes]
        return tensor, np.sum(parts, axis=0)

    def jumps(self, among: Mask, may_vanish: bool) -> tuple[int | None, int | None]:
        """Return a node by a large jump in the conductivities seen so far, and one by a small one.

        The roughness is the error of the discrete product rule for ``grad(a^2)``, times the spacing
        over ``a^2``. It falls with the order of the degree for a smooth ``a``, and is about
        ``(r - 1)^2 / 2`` beside a jump by a factor r.
        """
        assert self._rows is not None
        roughness, steepest = np.zeros(len(self._targets)), 0.0
        for values in self._varying:
            values = values / (np.abs(values).max() or 1.0)
            own = self._at_targets(values)
            for along in self._gradient:
                spacing, slope = 2 / abs(to_scipy(along)).sum(axis=1), along.multiply(values)
                error = np.abs(along.multiply(values**2) - 2 * own * slope) * spacing
                sizes = own**2
                if may_vanish:
                    sizes = np.maximum(sizes, abs(to_scipy(along)) @ values**2 * spacing)
                scales = among / np.maximum(sizes, 1e-300)
                roughness = np.maximum(roughness, error * scales)
                steepest = max(steepest, ((slope * spacing) ** 2 * scales).max(initial=0))
        if (worst := roughness.max(initial=0)) < _NOTICEABLE:
            return None, None
        node = int(self._rows[roughness.argmax()])
        return (
            (node, None)
            if worst > _ROUGH
            else (None, node if worst > _STEPLIKE * steepest else None)
        )

    def _at_targets(self, values: Floats) -> Floats:
        if self._rows is not None:
            return values[self._rows]
        return values if self._targets is self._points else self._interpolation.multiply(values)

    @cached_property
    def _gradient(self) -> list[_core.Csr]:
        return self._cloud.gradient(self._targets, self._rows)

    @cached_property
    def _interpolation(self) -> _core.Csr:
        return self._cloud.interpolation(self._targets)


def _require_plain(field: Any, name: str) -> None:
    if isinstance(field, Mapping):
        raise TypeError(f"{name} is a dict by region, which only sg.Solver takes")
