"""A boundary-value problem as plain arrays: what a Solver is made from, and pickles."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .._base import Floats, Mask, Rows
from .._nodes import Nodes
from .._operators import Coefficient, Coefficients, Operator, Stencil, Terms, partial, terms_of
from .conditions import Boundary

_ROUGH = 0.25  # Coefficients.roughness beside a jump by a factor of 1.7


@dataclass(frozen=True)
class Problem:
    nodes: Nodes
    boundary: Boundary
    stencil: Stencil
    terms: Terms  #: arrays have a value for each node, which is zero where ``u`` is given
    sign: float  #: of the second derivatives
    jump: int | None  #: a node beside a jump in the conductivity

    @classmethod
    def pose(
        cls,
        nodes: Nodes,
        operator: Operator,
        boundary: Boundary,
        stencil: Stencil,
        wanted: Mask | None = None,
    ) -> "Problem":
        """Coefficients are evaluated at the ``wanted`` nodes, by default all."""
        points = nodes.points
        free = np.ones(len(points), dtype=bool) if wanted is None else wanted.copy()
        free[boundary.rows[boundary.b == 0]] = False
        rows = np.flatnonzero(free)
        sampler = Coefficients(points, stencil, points.take(rows, axis=0), rows, nodes._walls)
        terms = terms_of(operator, sampler)
        sign = _elliptic_sign(terms, points.shape[1], rows)
        for orders, value in terms.items():
            terms[orders] = _spread(value, rows, len(points))
        roughness = sampler.roughness()
        jump = int(rows[roughness.argmax()]) if roughness.max(initial=0) > _ROUGH else None
        return cls(nodes, boundary, stencil, terms, sign, jump)

    def terms_at(self, rows: Rows) -> Terms:
        return {k: v[rows] if isinstance(v, np.ndarray) else v for k, v in self.terms.items()}

    def state(self) -> dict[str, Any]:
        return vars(self) | {"boundary": vars(self.boundary), "stencil": asdict(self.stencil)}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Problem":
        count = len(state["boundary"]["rows"])  # in version 1 a node has only its owner
        parts: dict[str, Any] = {
            "boundary": Boundary(**{"others": np.empty((count, 0, 3))} | state["boundary"]),
            "stencil": Stencil(**state["stencil"]),
        }
        return cls(**state | parts)


def principal_part(terms: Terms, dim: int) -> Floats:
    """Return the symmetric tensors of the second derivatives, ``(n, d, d)`` or ``(1, d, d)``."""
    axes = range(dim)
    entries = [terms.get(partial(i, j), 0.0) / (1 + (i != j)) for i in axes for j in axes]
    return np.stack(np.broadcast_arrays(*entries), axis=-1).reshape(-1, dim, dim)


def _spread(value: Coefficient, rows: Rows, count: int) -> Coefficient:
    if np.ndim(value) == 0:
        return float(value)
    values = np.zeros(count)
    values[rows] = value
    return values


def _elliptic_sign(terms: Terms, dim: int, rows: Rows) -> float:
    order = max(map(sum, terms), default=0)
    if order != 2:
        raise ValueError(f"the operator must be of second order, but is of order {order}")
    tensors = principal_part(terms, dim)
    sign = 1.0 if np.mean(tensors[:, 0, 0] > 0) >= 0.5 else -1.0
    tensors = sign * tensors
    for axis in range(dim):  # elimination meets only positive pivots just if they are definite
        pivots = tensors[:, :1, :1]
        if not (pivots > 0).all():
            raise ValueError(
                f"the operator is not elliptic at node {rows[np.argmin(pivots > 0)]}: its second "
                "derivatives must have definite coefficients, of one sign at all nodes"
            )
        if axis < dim - 1:
            tensors = tensors[:, 1:, 1:] - tensors[:, 1:, :1] * (tensors[:, :1, 1:] / pivots)
    return sign
