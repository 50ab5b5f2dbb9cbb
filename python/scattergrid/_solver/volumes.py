"""Lowered rows: balances of fluxes, corrected for polynomials, and joined across interfaces.

The copies of a node on an interface have one equation, the sum of their balances, in which the flux
between them cancels. That keeps the flux continuous, and their one unknown keeps ``u`` so.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, Mask, Rows, from_scipy, to_scipy
from .._operators import partial
from .balance import Balance, sparse
from .lowering import ZONE, Lowering, Reason
from .problem import Problem
from .roles import Roles

_WIDE_POOL = 5  # times the zone
_LARGEST = 0.5  # the norm of a correction, over the diagonal, with which a row stays stable
# The strengths of singularities, fitted to exact solutions. Interfaces that cross give the worst.
_CORNER, _CROSSING = 1.4, 7.0


@dataclass(frozen=True)
class Equations:
    """``matrix @ u + data @ g = source @ f`` for the ``nodes``, with ``g`` by slot."""

    nodes: Rows
    matrix: Any
    data: Any
    source: Any
    volumes: Floats  #: what makes each row the flux out of its cell, but for the sign; or zero
    degrees: Rows  #: of the polynomials for which each row is exact


def volume_rows(
    problem: Problem, roles: Roles, normals: Floats, wanted: Rows, is_finer: bool = False
) -> Equations:
    """Return the equations of lowered nodes. ``normals`` are the boundary nodes'.

    Rows that are ``is_finer`` are too wide to solve with, but measure the error of the others.
    """
    walls, lowering, count = problem.nodes._walls(), roles.lowering, len(problem.nodes)
    assert walls is not None
    scene, origins, rows = walls.scene, problem.origins(), wanted
    is_shared = np.zeros(count, dtype=bool) if problem.sides is None else problem.sides.is_shared
    if is_shared[wanted].any():  # cells that reach an interface send it their flux
        near = np.unique(scene.nearest(wanted[is_shared[wanted]], 10 * walls.dim - 8))
        rows = np.union1d(wanted, near[(near >= 0) & (lowering.reasons[near] != 0)])
    rows = rows[np.argsort(lowering.centres[rows], kind="stable")]
    balance = Balance(problem, scene, roles.conditions, normals, rows)
    if is_finer:
        is_crossing = np.bincount(origins)[origins] > 3
        balance.add_third_derivatives(
            np.where(is_crossing, _CROSSING, _CORNER) * lowering.is_singular
        )
    cells, facets, areas = balance.contacts
    touch = np.bincount(cells, areas * roles.conditions.is_interface[facets], len(rows)).astype(
        float
    )
    corrections, degrees = _corrections(
        problem, scene, balance, lowering, rows, touch, normals, is_finer
    )

    # A correction leaves the flux across the interface to the node's own area, which differs a
    # little from side to side. So all of a node's copies are corrected and scaled, or none.
    least = np.full(count, problem.stencil.degree)
    np.minimum.at(least, origins[rows], np.where(is_shared[rows] & (touch == 0), 1, degrees))
    degrees, is_exact = least[origins[rows]], least[origins[rows]] > 1
    matrix = balance.matrix - scipy.sparse.diags(1.0 * is_exact) @ corrections
    scales = balance.to_flux.copy()
    is_scaled = is_exact & is_shared[rows]
    means = np.bincount(origins[rows], touch)[origins[rows]] / np.bincount(origins)[origins[rows]]
    scales[is_scaled] *= means[is_scaled] / touch[is_scaled]

    is_wanted: Mask = np.isin(rows, wanted)
    nodes, first, places = np.unique(
        origins[rows[is_wanted]], return_index=True, return_inverse=True
    )
    sizes = np.bincount(places, np.abs(scales[is_wanted])).astype(float)
    entries = problem.sign * scales[is_wanted] / sizes[places], places, np.flatnonzero(is_wanted)
    join = sparse(*entries, shape=(len(nodes), len(rows)))
    degrees = degrees[is_wanted][first]
    matrix = join @ matrix
    if problem.sides is not None:
        receivers = np.zeros(count)
        receivers[nodes] = problem.sign * (degrees < 2) * is_shared[nodes] / sizes
        corners = origins[walls.facets[balance.reached]]
        shares = (
            balance.shares
            * receivers[corners]
            * roles.conditions.is_interface[balance.reached, None]
        )
        which, corner = np.nonzero(shares)
        entries = shares[which, corner], np.searchsorted(nodes, corners[which, corner]), which
        matrix = matrix - sparse(*entries, shape=(len(nodes), len(corners))) @ balance.reaches
    source = join @ balance.by_node(np.ones(len(rows)), np.arange(len(rows)), rows)
    return Equations(nodes, matrix, join @ balance.data, source, sizes, degrees)


def _corrections(
    problem: Problem,
    scene: _core.Scene,
    balance: Balance,
    lowering: Lowering,
    rows: Rows,
    touch: Floats,
    normals: Floats,
    is_finer: bool,
) -> tuple[Any, Rows]:
    """Return what to subtract from the rows, and the degree for which each is then exact.

    ``touch`` is each cell's area on interfaces.
    """
    # What a row makes of a function and its data on the walls, less what the operator does.
    defects, each = dict(balance.data_parts), np.arange(len(rows))
    defects[partial()] = defects[partial()] + balance.matrix
    for orders, value in balance.terms.items():
        own = balance.by_node(-value * np.ones(len(rows)), each, rows)
        defects[orders] = defects[orders] + own if orders in defects else own
    cells = np.flatnonzero(touch * np.isin(rows, problem.boundary.rows))
    own = normals[np.searchsorted(problem.boundary.rows, rows[cells])]
    flows = np.einsum("nij,nj->in", problem.conductivities(rows[cells]), own)
    for axis, parts in enumerate(flows * touch[cells] / balance.to_flux[cells]):
        defects[partial(axis)] = defects[partial(axis)] + balance.by_node(parts, cells, rows[cells])

    scales = scipy.sparse.diags(1 / balance.diagonals)
    scaled = [(orders, scipy.sparse.csr_array(scales @ part)) for orders, part in defects.items()]
    dim, degree = problem.nodes.points.shape[1], problem.stencil.degree
    # Fits on an interface are one-sided, and away from corners a further degree makes up for that.
    is_smooth = (lowering.reasons[rows] == Reason.INTERFACE) & (lowering.centres[rows] == rows)
    is_smooth &= lowering.hazards[rows] == 0
    pool, largest = _WIDE_POOL * ZONE[dim], _LARGEST * (10 if is_finer else 1)
    parts, degrees = [], np.empty(len(rows), dtype=np.int64)
    for own, further in ((~is_smooth, 0), (is_smooth, 1)):
        if own.any():
            most = degree + (2 if is_finer else further)
            centres, starts = np.unique(lowering.centres[rows[own]], return_index=True)
            starts = np.append(starts, own.sum())
            terms = [(orders, from_scipy(part[own])) for orders, part in scaled]
            weights, exact = scene.corrections(
                centres, starts, terms, lowering.hazards, most, pool, largest
            )
            parts.append(to_scipy(weights))
            degrees[own] = np.repeat(exact.clip(max=degree), np.diff(starts))
    places = np.argsort(np.argsort(is_smooth, kind="stable"))
    return scipy.sparse.diags(balance.diagonals) @ scipy.sparse.vstack(parts, "csr")[
        places
    ], degrees
