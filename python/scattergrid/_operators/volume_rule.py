"""Integrals over a domain: each node's cell, by its moments and the derivatives at the node."""

import math

import numpy as np

from .._base import Floats, Mask, Rows
from .._nodes import Nodes, find_normals
from .algebra import Orders, Terms
from .facet_fits import exponents
from .stencil import Stencil
from .surface_rule import SurfaceRule, gauss_rule


def volume_weights(nodes: Nodes, wanted: Mask, degree: int) -> Floats:
    """Return the weights for the part of the domain whose nodes are ``wanted``."""
    points, walls, rows = nodes.points, nodes._walls(), np.flatnonzero(wanted)
    dim = points.shape[1]
    orders: list[Orders] = [(*p, 0, 0)[:3] for p in exponents(degree - 1, dim)]  # type: ignore[misc]
    if dim == 1:
        moments = _interval_moments(nodes, degree)[rows]
    elif walls is not None:
        rule = np.column_stack(gauss_rule(degree - 1, 2)).tolist()
        moments = walls.scene.moments(rows, degree - 1, orders, rule)
    if (dim > 1 and walls is None) or not np.isfinite(moments).all():
        raise ValueError(
            "the boundary nodes do not close around the domain; mark all of them, and pass their "
            "outward normals to sg.Nodes"
        )

    def taylor(stencil: Stencil, left: Rows) -> list[Terms]:
        usable = [
            (k, p) for k, p in enumerate(orders) if sum(p) <= min(stencil.degree, stencil.phs - 1)
        ]
        return [{p: moments[left, k] / math.prod(map(math.factorial, p)) for k, p in usable}]

    ladder = [
        Stencil(lower, 0 if lower else 1, min(lower + 1, degree) | 1)
        for lower in range(degree, -1, -1)
    ]
    (cells,) = Stencil.at_best(ladder, points, points[rows], taylor, walls, rows)
    weights = np.bincount(cells.columns, cells.values, len(points)).astype(float)
    if walls is not None:
        surface = SurfaceRule(walls, nodes._seams, degree)
        places, sizes, beside = surface.slivers(wanted[walls.facets[:, 0]])
        if len(places):
            slivers = Stencil(max(degree - 2, 1)).interpolation(points, places, walls, beside)
            weights += slivers.transpose().multiply(sizes)
    return weights


def _interval_moments(nodes: Nodes, degree: int) -> Floats:
    along, rim = nodes.points[:, 0], np.flatnonzero(nodes.boundary)
    normals, order = np.zeros(len(along)), np.argsort(along)
    normals[rim] = find_normals(nodes, rim, degree)[:, 0]
    # A gap lies between two ends that face each other.
    halves = np.diff(along[order]) / 2 * ~((normals[order[:-1]] > 0) & (normals[order[1:]] < 0))
    low, high = np.empty((2, len(along), 1))
    low[order, 0], high[order, 0] = -np.append(0, halves), np.append(halves, 0)
    powers = np.arange(1, degree + 1)
    return (high**powers - low**powers) / powers
