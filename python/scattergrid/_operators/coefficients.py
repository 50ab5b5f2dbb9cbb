"""Evaluate an operator's coefficients at its targets."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .. import _core
from .._base import Field, Floats, Rows, as_floats, evaluate, require_finite, to_scipy
from .._geometry import Walls
from .algebra import Coefficient
from .stencil import Stencil


class Coefficients:
    """The `Sampler` for some of the points, given by ``rows``, or for other ``targets``."""

    def __init__(
        self,
        points: Floats,
        stencil: Stencil,
        targets: Floats,
        rows: Rows | None = None,
        walls: Callable[[], Walls | None] = lambda: None,
    ) -> None:
        self.dim = points.shape[1]
        self._points = points
        self._stencil = stencil
        self._targets = targets
        self._rows = rows
        self._walls = walls
        self._varying: list[Floats] = []

    def multiplier(self, field: Field) -> Coefficient:
        name = "an operator's coefficient"
        if isinstance(field, float):
            require_finite(np.asarray(field), name)
            return field
        if self._rows is not None:
            return evaluate(field, self._points, name, self._rows)
        if callable(field) or np.shape(field) == (len(self._targets),):
            return evaluate(field, self._targets, name)
        return self._at_targets(evaluate(field, self._points, name))

    def conductivity(self, field: Field) -> tuple[Floats, Floats | None]:
        count, dim, name = len(self._points), self.dim, "the coefficient of Diffusion"
        values = as_floats(field(self._points.copy()) if callable(field) else field, name)
        if values.shape not in ((), (dim, dim), (count,), (count, dim, dim)):
            raise ValueError(
                f"{name} must be a number or have shape {(dim, dim)}, {(count,)} or "
                f"{(count, dim, dim)}, not {values.shape}"
            )
        require_finite(values, name)
        if values.ndim in (1, 3) and (values == values[0]).all():
            values = np.asarray(values[0])
        if values.ndim in (0, 2):
            return values if values.ndim else values * np.eye(dim), None
        if values.ndim == 1:
            self._varying.append(values)
            tensor = np.eye(dim)[:, :, None] * self._at_targets(values)
            return tensor, np.array([along.multiply(values) for along in self._gradient])
        self._varying += [values[:, axis, axis] for axis in range(dim)]
        axes = range(dim)
        tensor = np.array([[self._at_targets(values[:, i, j]) for j in axes] for i in axes])
        slopes = [[self._gradient[i].multiply(values[:, i, j]) for j in axes] for i in axes]
        return tensor, np.sum(slopes, axis=0)

    def roughness(self) -> Floats:
        """Return, for each target, how badly the nodes resolve the conductivities seen so far.

        This is the error of the discrete product rule for ``grad(a^2)``, times the spacing over
        ``a^2``. It falls with the order of the degree for a smooth ``a``, and is about
        ``(r - 1)^2 / 2`` beside a jump by a factor r.
        """
        worst = np.zeros(len(self._targets))
        for values in self._varying:
            values = values / (np.abs(values).max() or 1.0)
            own = self._at_targets(values)
            for along in self._gradient:
                error = np.abs(along.multiply(values**2) - 2 * own * along.multiply(values))
                inverse_spacing = abs(to_scipy(along)).sum(axis=1) / 2
                worst = np.maximum(worst, error / np.maximum(own**2 * inverse_spacing, 1e-300))
        return worst

    def _at_targets(self, values: Floats) -> Floats:
        if self._rows is not None:
            return values[self._rows]
        return values if self._targets is self._points else self._interpolation.multiply(values)

    @cached_property
    def _gradient(self) -> list[_core.Csr]:
        return self._stencil.gradient(self._points, self._targets, self._walls(), self._rows)

    @cached_property
    def _interpolation(self) -> _core.Csr:
        return self._stencil.interpolation(self._points, self._targets)
