"""The normals of a node set: given ones checked, and missing ones fitted."""

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows
from .nodes import Nodes

_CREASE = np.radians(15)


def find_normals(nodes: Nodes, wanted: Rows, degree: int) -> Floats:
    """Return the outward normals at the rows ``wanted``, with zeros on corners and edges."""
    rim = np.flatnonzero(nodes.boundary)
    points, places = nodes.points[rim], np.searchsorted(rim, wanted)
    normals = np.zeros_like(points) if nodes.normals is None else nodes.normals[rim]
    unknown = ~is_known(normals)
    normals[_on_crease(points, normals)] = 0
    if unknown[places].any():
        estimates = _core.estimate_normals(points, nodes.points[~nodes.boundary], degree)
        normals[unknown] = estimates[unknown]
    return normals[places]


def is_known(normals: Floats) -> Mask:
    return np.asarray(normals.any(axis=1))


def _on_crease(points: Floats, normals: Floats) -> Mask:
    """Return where the normal turns sharply towards most neighbours, as it does not beside them."""
    dim = points.shape[1]
    count = 3 if dim == 2 else 7
    if dim == 1 or len(points) < count or not normals.any():
        return np.zeros(len(points), dtype=bool)
    near = _core.nearest_points(points, points, count)
    angles = np.arccos(np.einsum("id,ikd->ik", normals, normals[near]).clip(-1, 1))
    angles[~is_known(normals)[near]] = 0
    turn = np.sort(angles, axis=1)[:, count // 2 + (dim == 3)]
    calmest = turn[near].min(axis=1)
    sharp = (turn > _CREASE) & (turn > 3 * (calmest if dim == 2 else calmest[near].min(axis=1)))
    if dim == 3:  # the neighbours that share an edge node's normal are in line, unlike a face's
        offsets = points[near[sharp]] - points[sharp, None]
        offsets *= (angles[sharp] < _CREASE / 2)[:, :, None]
        spread = np.linalg.svd(offsets, compute_uv=False)
        sharp[sharp] = spread[:, 1] <= 0.3 * spread[:, 0]
    return sharp


def require_outward(nodes: Nodes, rows: Rows) -> None:
    """Refuse given normals that point inwards at most of a group's ``rows``."""
    if nodes.normals is None or not (normals := nodes.normals[rows]).any():
        return
    interior = nodes.points[~nodes.boundary]
    near = _core.nearest_points(interior, nodes.points[rows], min(len(interior), 4))
    offsets = interior[near] - nodes.points[rows, None]
    inward = (np.einsum("ikd,id->ik", offsets, normals) > 0).all(axis=1)
    for name, members in nodes.groups.items():
        own = inward[np.isin(rows, members)]
        if own.sum() > len(own) / 2:
            raise ValueError(f"the normals of {name!r} point into the domain; negate them")
