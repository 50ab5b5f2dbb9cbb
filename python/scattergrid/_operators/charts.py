"""Weights on a surface, whose derivatives are tangential."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, Rows, from_scipy, to_scipy
from .._nodes import SurfaceNodes, gauss_rule, manifold_of
from .forms import Terms, partial
from .stencil import Stencil, listed
from .surface_elements import Elements


def chart_matrices(
    nodes: SurfaceNodes,
    stencil: Stencil,
    homes: Rows,
    operators: Sequence[Terms],
    targets: Floats | None = None,
    ghosts: tuple[Rows, Floats] | None = None,
    surround: bool = False,
) -> list[_core.Csr]:
    """Return rows at some nodes, or at targets near them. One with no sound stencil is empty.

    ``ghosts`` are the nodes that have one, and where those lie. Their columns come last.
    """
    owners, beyond = ghosts or (homes[:0], np.empty((0, 3)))
    ghost_of = np.full(len(nodes), -1, dtype=np.int32)
    ghost_of[owners] = np.arange(len(owners))
    targets = nodes.points.take(homes, axis=0) if targets is None else targets
    options = stencil.degree, stencil.size, stencil.phs, surround
    return manifold_of(nodes).core.weights(
        beyond, ghost_of, targets, homes, listed(operators), *options
    )


def on_surface(
    nodes: SurfaceNodes,
    stencil: Stencil,
    operators: Sequence[Terms],
    targets: Floats,
    rows: Rows | None = None,
) -> list[_core.Csr]:
    """Return rows at the targets, which may be the nodes ``rows``; by elements where need be."""
    homes = manifold_of(nodes).nearest_nodes(targets) if rows is None else rows
    found = chart_matrices(nodes, stencil, homes, operators, targets)
    if not found or not len(failed := np.flatnonzero(np.diff(found[0].offsets) == 0)):
        return found
    distinct, places = np.unique(homes[failed], return_inverse=True)
    elements = Elements(nodes, distinct)

    def spread(factors: Floats) -> scipy.sparse.csr_array:
        return scipy.sparse.csr_array((factors, (failed, places)), (len(homes), len(distinct)))

    matrices = []
    for matrix, terms in zip(found, operators, strict=True):
        total = to_scipy(matrix)
        for orders, value in terms.items():
            factors = np.broadcast_to(value, len(homes))[failed]
            total = total + spread(factors) @ elements.partial(orders)
            if orders == partial():
                offsets = targets[failed] - nodes.points[homes[failed]]
                for offset, along in zip(offsets.T, elements.gradient, strict=True):
                    total = total + spread(factors * offset) @ along
        matrices.append(from_scipy(total))
    return matrices


def area_weights(nodes: SurfaceNodes, degree: int) -> Floats:
    """Return the weights of an integral over the whole surface."""
    curve = manifold_of(nodes).boundary_curve(degree)
    cells = manifold_of(nodes).core.integrals(
        degree, *gauss_rule(degree), curve.places, curve.halves()
    )
    weights = np.bincount(cells.columns, cells.values, len(nodes)).astype(float)
    if len(rough := np.flatnonzero(np.diff(cells.offsets) == 0)):
        weights[rough] += Elements(nodes, rough).areas
    return weights


def tangential(nodes: SurfaceNodes, tensors: Floats) -> Floats:
    """Return the tensors' parts in the tangent planes, with their mean size along the normals."""
    normals = manifold_of(nodes).core.normals
    across = normals[:, :, None] * normals[:, None]
    within = (np.eye(3) - across) @ tensors @ (np.eye(3) - across)
    return within + np.einsum("nii->n", within)[:, None, None] / 2 * across
