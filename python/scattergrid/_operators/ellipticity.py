"""The second derivatives of an operator, and whether they make it elliptic."""

from collections.abc import Callable

import numpy as np

from .._base import Floats
from .forms import Terms, partial


def principal_part(terms: Terms, dim: int) -> Floats:
    """Return the symmetric tensors of the second derivatives, ``(n, d, d)`` or ``(1, d, d)``."""
    axes = range(dim)
    entries = [terms.get(partial(i, j), 0.0) / (1 + (i != j)) for i in axes for j in axes]
    return np.stack(np.broadcast_arrays(*entries), axis=-1).reshape(-1, dim, dim)


def elliptic_sign(tensors: Floats, terms: Terms, node_of: Callable[[int], int]) -> float:
    """Return the sign of the second derivatives, which are the ``tensors``; the rest are ``terms``.

    ``node_of`` names the node at a coefficient.
    """
    order = max([2 * int(tensors.any() or not len(tensors)), *map(sum, terms)])
    if order != 2:
        raise ValueError(f"the operator must be of second order, but is of order {order}")
    tensors, dim = (tensors + tensors.transpose(0, 2, 1)) / 2, tensors.shape[1]
    sign = 1.0 if 2 * np.sum(tensors[:, 0, 0] > 0) >= len(tensors) else -1.0
    tensors = sign * tensors
    for axis in range(dim):  # elimination meets only positive pivots just if they are definite
        pivots = tensors[:, :1, :1]
        if not (pivots > 0).all():
            node = node_of(int(np.argmin(pivots > 0)))
            raise ValueError(
                f"the operator is not elliptic at node {node}: its second "
                "derivatives must have definite coefficients, of one sign at all nodes"
            )
        if axis < dim - 1:
            tensors = tensors[:, 1:, 1:] - tensors[:, 1:, :1] * (tensors[:, :1, 1:] / pivots)
    return sign
