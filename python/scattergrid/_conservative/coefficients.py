"""An operator in divergence form: ``factor (div(a grad u) + b . grad u + c u)``."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Mask
from .._discretisation import Share
from .._nodes import Nodes
from .._operators import (
    Coefficient,
    Form,
    SampledForm,
    elliptic_sign,
    nonzero,
    partial,
    principal_part,
)
from .volume_data import Scattered, VolumeData
from .wall_data import OnWalls

_SLIGHT_GRAIN = 5  # a ratio of conductivities that round cells bear as well as long ones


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
    transfer: OnWalls | None = None  #: what is added to ``h`` of the conditions
    is_frozen: bool = False  #: whether ``a`` depends on u, and is taken at an iterate

    @classmethod
    def of(cls, form: Form, data: VolumeData, nodes: Nodes) -> "DivergenceForm":
        """What is not a lone `Diffusion` brings a drift, by the product rule."""
        cells, dim = data.cells, data.cells.dim

        def multiplier(field: Any) -> Coefficient:
            sampled = data.sampled(field, "an operator's coefficient")
            return data.at_centres(sampled) if isinstance(sampled, Scattered) else sampled

        def node_near(cell: int) -> int:
            return int(_core.nearest_points(nodes.points, cells.centres[[cell]], 1)[0, 0])

        sampled = SampledForm.of(form, multiplier)
        terms, is_lone = sampled.terms, sampled.is_lone_diffusion
        a = principal_part(terms, dim)
        b = np.column_stack(np.broadcast_arrays(*(terms.get(partial(k), 0.0) for k in range(dim))))
        b = b - _divergence(data, a)
        for own, summand in sampled.diffusions:
            tensor, factors = _conductivity(data, summand.a), _column(own)
            a = a + factors[:, :, None] * tensor
            if not summand.is_divergence:
                b = b - factors * _divergence(data, tensor)
            if not is_lone:
                b = b - (_gradients(data, factors) @ tensor)[:, 0]
        factor = _column(
            elliptic_sign(a, nonzero(terms), node_near)
            * (np.abs(sampled.diffusions[0][0]) if is_lone else 1.0)
        )
        if (a == a[:, :1, :1] * np.eye(dim)).all():
            a = a[:, :1, :1]
        parts = a.reshape(len(a), -1), b, _column(terms.get(partial(), 0.0))
        a, b, c = (_compact(own / factor) for own in parts)
        return cls(cells.centres, cells.regions, _compact(factor), a, b, c)

    def polynomials(self, data: VolumeData) -> tuple[list[Floats], Mask]:
        """Return a, b and c as the core takes them, and the cells in which ``a`` jumps."""
        nowhere = np.zeros(len(data.cells), dtype=bool)

        def fitted(values: Floats, is_frozen: bool = False) -> tuple[Floats, Mask]:
            if len(values) == 1:
                return values[:, :, None], nowhere
            field = Scattered(self.points, self.regions, values)
            if is_frozen:
                return data.from_centres.exponentials(data.at_centres(field)), nowhere
            return data.polynomials(field)

        a, is_rough = fitted(self.a, self.is_frozen)
        return [a, fitted(self.b)[0], fitted(self.c)[0]], is_rough

    def stretch(self, share: Share) -> Floats | None:
        """Return the map that draws the cells out along the mean grain, unless that is slight.

        The cells of the map ``a^(-1/2)`` would suit the equation best, but are too long for a
        source or data that vary along the grain. The fourth root is half way.
        """
        dim, is_owned = self.points.shape[1], share.owns(self.points)
        total = np.zeros((dim, dim))
        if self.a.shape[1] > 1:
            tensors = (self.a if len(self.a) == 1 else self.a[is_owned]).reshape(-1, dim, dim)
            values, axes = np.linalg.eigh(tensors + tensors.transpose(0, 2, 1))
            logs = np.log(values) - np.log(values).mean(axis=1, keepdims=True)
            total = np.einsum("nik,nk,njk->ij", axes, logs, axes) * is_owned.sum() / len(tensors)
        # Rounded, so that the order of the sum makes no difference.
        logs, axes = np.linalg.eigh((share.total(total) / share.total(is_owned.sum())).round(6))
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


def _conductivity(data: VolumeData, field: Any) -> Floats:
    """Return ``(cells or 1, d, d)`` tensors."""
    dim, sampled = data.cells.dim, data.sampled_tensor(field, "the coefficient of Diffusion")
    values = _compact(data.at_centres(sampled), keep=True)
    return (values[:, :, None] * np.eye(dim) if values.shape[1] == 1 else values).reshape(
        -1, dim, dim
    )


def _divergence(data: VolumeData, tensors: Floats) -> Floats:
    count, dim, _ = tensors.shape
    return np.einsum(
        "niji->nj", _gradients(data, tensors.reshape(count, -1)).reshape(-1, dim, dim, dim)
    )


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
