"""The normals of a node set: given ones checked, and missing ones fitted along the facets."""

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, dots
from .._geometry import CREASE, Facets, angles
from .nodes import Nodes, geometry_of


def find_normals(nodes: Nodes, rows: Rows, degree: int) -> Floats:
    """Return outward normals at boundary ``rows``: the given ones, or else fitted ones.

    On a corner that is a mean, and for a node on no facet zero.
    """
    normals = np.zeros_like(nodes.points[rows]) if nodes.normals is None else nodes.normals[rows]
    missing, geometry = ~is_known(normals), geometry_of(nodes)
    if geometry.dim == 1:
        interior = nodes.points[~nodes.boundary]
        ends = nodes.points[rows[missing]]
        normals[missing] = np.sign(ends - interior[_core.nearest_points(interior, ends, 1)[:, 0]])
    elif missing.any() and (walls := geometry.facets) is not None:
        missing &= walls.holds(rows)
        normals[missing] = fit_normals(walls, degree)[np.searchsorted(walls.rows, rows[missing])]
    return normals


def fit_normals(walls: Facets, degree: int) -> Floats:
    """Return, for ``walls.rows``, fitted normals where the facets agree, or else their mean.

    The mean is only of first or second order on a curved boundary, but knows the outside and the
    corners, which a fit to the points can only guess.
    """
    mean = walls.mean_normals()
    spread = np.zeros(len(mean))
    np.maximum.at(spread, walls.places, angles(mean[walls.places], walls.normals[:, None]))
    is_smooth = spread < 0.7 * CREASE
    # The facets of an inflection or a mid-node agree, so borrow the neighbours' curvature.
    allowed = np.zeros(len(mean))
    np.maximum.at(allowed, walls.places, (spread * is_smooth)[walls.places].max(axis=1)[:, None])
    if not (allowed > 1e-12).any():
        return mean
    fitted = _core.fit_normals(walls.points[walls.rows], walls.places, degree)
    fitted *= np.sign(dots(fitted, mean))[:, None]
    agrees = is_known(fitted) & is_smooth & (angles(fitted, mean) < allowed)
    return np.where(agrees[:, None], fitted, mean)


def is_known(normals: Floats) -> Mask:
    return np.asarray(normals.any(axis=1))


def require_outward(nodes: Nodes, rows: Rows) -> None:
    """Refuse given normals that point inwards at most of a group's ``rows``."""
    inward = geometry_of(nodes).inward_normals
    for name, members in nodes.groups.items():
        own = inward[np.intersect1d(rows, members, assume_unique=True)]
        if own.sum() > len(own) / 2:
            raise ValueError(f"the normals of {name!r} point into the domain; negate them")
