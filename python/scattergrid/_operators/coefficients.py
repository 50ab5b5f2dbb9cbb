"""Evaluate an operator's coefficients at its targets."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, as_floats, evaluate, require_finite, to_scipy
from .._nodes import Nodes, Sides, SurfaceNodes, require_each_region
from .algebra import Coefficient
from .charts import surface_gradient, surface_interpolation, tangential
from .stencil import Stencil

# Of the roughness, beside a jump by a factor of 1.7 and of 1.03.
_ROUGH, _NOTICEABLE = 0.25, 4e-4
_STEPLIKE = 0.6  # the roughness over the squared change in a spacing; a smooth field has far less


class Coefficients:
    """The `Sampler` for some of the points, given by ``rows``, or for other ``targets``.

    If the points are those of ``nodes``, which may be the copies of ``sides``, stencils keep within
    their domain, and fields may be dicts by region.
    """

    def __init__(
        self,
        points: Floats,
        stencil: Stencil,
        targets: Floats,
        rows: Rows | None = None,
        nodes: Nodes | None = None,
        sides: Sides | None = None,
    ) -> None:
        self.dim = points.shape[1]
        self._points = points
        self._stencil = stencil
        self._targets = targets
        self._rows = rows
        self._nodes = nodes
        self._sides = sides
        self._varying: list[Floats] = []

    def multiplier(self, field: Any) -> Coefficient:
        name = "an operator's coefficient"
        if self._sides is None:
            field = self._only_region(field, name)
        if isinstance(field, float):
            require_finite(np.asarray(field), name)
            return field
        if self._rows is not None:
            if self._sides is not None:
                return self._sides.values(field, self._rows, name)
            return evaluate(field, self._points, name, self._rows)
        if callable(field) or np.shape(field) == (len(self._targets),):
            return evaluate(field, self._targets, name)
        return self._at_targets(evaluate(field, self._points, name))

    def conductivity(self, field: Any) -> tuple[Floats, Floats | None]:
        count, dim, name = len(self._points), self.dim, "the coefficient of Diffusion"
        field = (
            self._only_region(field, name)
            if self._sides is None
            else self._sides.tensors(field, name)
        )
        values = as_floats(field(self._points.copy()) if callable(field) else field, name)
        if values.shape not in ((), (dim, dim), (count,), (count, dim, dim)):
            raise ValueError(
                f"{name} must be a number or have shape {(dim, dim)}, {(count,)} or "
                f"{(count, dim, dim)}, not {values.shape}"
            )
        require_finite(values, name)
        if isinstance(self._nodes, SurfaceNodes) and values.ndim > 1:
            values = tangential(self._nodes, values)
        if values.ndim in (1, 3) and (values == values[0]).all():
            values = np.asarray(values[0])
        if values.ndim in (0, 2):
            return values if values.ndim else values * np.eye(dim), None
        axes = range(dim)
        if values.ndim == 1:
            tensor = np.eye(dim)[:, :, None] * self._at_targets(values)
        else:
            tensor = np.array([[self._at_targets(values[:, i, j]) for j in axes] for i in axes])
        if self._sides is not None:
            levels = np.zeros((self._sides.regions.max() + 1, *values.shape[1:]))
            levels[self._sides.regions] = values
            if (values == levels[self._sides.regions]).all():
                return tensor, None
        if values.ndim == 1:
            self._varying.append(values)
            return tensor, np.array([along.multiply(values) for along in self._gradient])
        self._varying += [values[:, axis, axis] for axis in axes]
        slopes = [[self._gradient[i].multiply(values[:, i, j]) for j in axes] for i in axes]
        return tensor, np.sum(slopes, axis=0)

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

    def _only_region(self, field: Any, name: str) -> Any:
        if not isinstance(field, Mapping):
            return field
        if self._nodes is None:
            raise TypeError(f"{name} is a dict by region, which only sg.Solver takes")
        require_each_region(field, self._nodes.regions, name)
        if len(field) != 1:
            raise ValueError(f"{name} must have a value for each region")
        return next(iter(field.values()))

    def _at_targets(self, values: Floats) -> Floats:
        if self._rows is not None:
            return values[self._rows]
        return values if self._targets is self._points else self._interpolation.multiply(values)

    @cached_property
    def _gradient(self) -> list[_core.Csr]:
        if isinstance(self._nodes, SurfaceNodes):
            return surface_gradient(self._nodes, self._stencil, self._targets, self._rows)
        walls = None if self._nodes is None else self._nodes._walls()
        return self._stencil.gradient(self._points, self._targets, walls, self._rows)

    @cached_property
    def _interpolation(self) -> _core.Csr:
        if isinstance(self._nodes, SurfaceNodes):
            return surface_interpolation(self._nodes, self._stencil, self._targets)
        return self._stencil.interpolation(self._points, self._targets)
