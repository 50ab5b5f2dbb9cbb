"""An operator in divergence form: ``factor (div(a grad u) + b . grad u + c u)``."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats
from .._nodes import Nodes
from .._operators import (
    Coefficient,
    Operator,
    elliptic_sign,
    partial,
    principal_part,
    require_operator,
    terms_of,
)
from .volume_data import Scattered, VolumeData

_CANCELLED = 1e-13  # what is left of a coefficient, over its size, when its parts are taken off

_SLIGHT_GRAIN = 5  # a ratio of conductivities that round cells bear as well as long ones
_MOST_AVERAGED = 10_000  # tensors


@dataclass(frozen=True)
class DivergenceForm:
    """Each coefficient is ``(points, parts)``, or ``(1, parts)`` if it is constant.

    ``a`` has one part or ``d * d``, and is positive. A ``b`` or ``c`` of zero has no parts.
    """

    points: Floats
    regions: Any
    factor: Floats
    a: Floats
    b: Floats
    c: Floats

    @classmethod
    def of(cls, operator: Operator, data: VolumeData, nodes: Nodes) -> "DivergenceForm":
        """Second derivatives outside a `Diffusion` bring a drift, by the product rule."""
        sampler, cells, dim = _Sampler(data), data.cells, data.cells.dim
        terms = terms_of(require_operator(operator), sampler)
        tensors = list(sampler.tensors)

        def node_near(cell: int) -> int:
            return int(_core.nearest_points(nodes.points, cells.centres[[cell]], 1)[0, 0])

        factor = elliptic_sign(terms, dim, node_near) * operator._diffusion_factor(sampler)
        a = principal_part(terms, dim)
        b = np.column_stack(np.broadcast_arrays(*(terms.get(partial(k), 0.0) for k in range(dim))))
        factors = operator._diffusions(sampler)
        if len(factors) == 1 and tensors:
            a = _column(factors[0])[:, :, None] * tensors[0]
        else:
            rest = a
            for own, tensor in zip([f for f in factors if f is not None], tensors, strict=True):
                mirrored = tensor.transpose(0, 2, 1)
                rest = rest - _column(own)[:, :, None] * (tensor + mirrored) / 2
                a = a + _column(own)[:, :, None] * (tensor - mirrored) / 2
                b = b - (_gradients(data, _column(own)) @ tensor)[:, 0]
            rest = np.where(np.abs(rest) > _CANCELLED * np.abs(a).max(), rest, 0)
            slopes = _gradients(data, rest.reshape(-1, dim * dim))
            b = b - np.einsum("niji->nj", slopes.reshape(-1, dim, dim, dim))
        if (a == a[:, :1, :1] * np.eye(dim)).all():
            a = a[:, :1, :1]
        parts = a.reshape(len(a), -1), b, _column(terms.get(partial(), 0.0))
        divided = [_compact(own / _column(factor)) for own in parts]
        return cls(cells.centres, cells.regions, _compact(_column(factor)), *divided)

    def polynomials(self, data: VolumeData) -> tuple[list[Floats], Floats | None]:
        """Return a, b and c as the core takes them, and a place where ``a`` jumps."""
        found, jump = [], None
        for values in (self.a, self.b, self.c):
            if len(values) == 1:
                found.append(values[:, :, None])
                continue
            polynomials, is_rough = data.polynomials(Scattered(self.points, self.regions, values))
            found.append(polynomials)
            if values is self.a and is_rough.any():
                jump = data.cells.centres[is_rough.argmax()]
        return found, jump

    def stretch(self) -> Floats | None:
        """Return the map that draws the cells out along the mean grain, unless that is slight.

        The cells of the map ``a^(-1/2)`` would suit the equation best, but are too long for a
        source or data that vary along the grain. The fourth root is half way.
        """
        if self.a.shape[1] == 1:
            return None
        dim = self.points.shape[1]
        tensors = self.a[:: len(self.a) // _MOST_AVERAGED + 1].reshape(-1, dim, dim)
        values, axes = np.linalg.eigh(tensors + tensors.transpose(0, 2, 1))
        mean = np.einsum("nik,nk,njk->ij", axes, np.log(values), axes) / len(tensors)
        logs, axes = np.linalg.eigh(mean)
        if np.ptp(logs) < np.log(_SLIGHT_GRAIN):
            return None
        return axes * np.exp((logs.mean() - logs) / 4) @ axes.T

    def divided(self, f: Scattered | float, data: VolumeData) -> Scattered | float:
        """Return a source over the factor."""
        if len(self.factor) == 1:
            factor = float(self.factor[0, 0])
            return f._replace(values=f.values / factor) if isinstance(f, Scattered) else f / factor
        factors = data.at_centres(Scattered(self.points, self.regions, self.factor[:, 0]))
        values = data.at_centres(f) if isinstance(f, Scattered) else f
        return Scattered(data.cells.centres, data.cells.regions, values / factors)


class _Sampler:
    """Samples at the cells' centres, and keeps the tensor of each `Diffusion`."""

    def __init__(self, data: VolumeData) -> None:
        self._data, self.dim = data, data.cells.dim
        self.tensors: list[Floats] = []

    def multiplier(self, field: Any) -> Coefficient:
        sampled = self._data.sampled(field, "an operator's coefficient")
        return self._data.at_centres(sampled) if isinstance(sampled, Scattered) else sampled

    def conductivity(self, field: Any) -> tuple[Floats, None]:
        sampled = self._data.sampled_tensor(field, "the coefficient of Diffusion")
        values = _compact(self._data.at_centres(sampled), keep=True)
        is_scalar = values.shape[1] == 1
        tensor = values[:, :, None] * np.eye(self.dim) if is_scalar else values
        self.tensors.append(tensor := tensor.reshape(-1, self.dim, self.dim))
        return (tensor[0] if len(tensor) == 1 else tensor.transpose(1, 2, 0)), None


def _column(values: Any) -> Floats:
    return np.reshape(values, (-1, 1))


def _compact(values: Floats, keep: bool = False) -> Floats:
    """Return one row if all are the same, and no parts if all are zero, unless told to ``keep``."""
    if not keep and not values.any():
        return np.empty((1, 0))
    return values[:1].copy() if (values == values[0]).all() else values


def _gradients(data: VolumeData, values: Floats) -> Floats:
    """Return the ``(cells or 1, parts, d)`` gradients of values at the centres."""
    cells = data.cells
    if len(values) > 1:
        polynomials, _ = data.polynomials(Scattered(cells.centres, cells.regions, values))
        if polynomials.shape[2] > 1:
            return polynomials[:, :, 1 : cells.dim + 1]
    return np.zeros((1, values.shape[1], cells.dim))
