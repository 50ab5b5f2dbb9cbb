"""Move points from a close approximation of a boundary on to its true faces."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from .._base import Floats, Rows

#: From points near a face to their signed distances, and the unit normals there.
Gauge: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]

_STEPS = 3
_DAMPING = 1e-6  # faces that meet at less than its root, in radians, count as one
_ALIKE = 0.95  # the cosine between a sheet and the true normal that it stands for


def settle(
    gauges: Sequence[tuple[Rows, Gauge]], points: Floats, sheets: Floats
) -> tuple[Floats, Floats]:
    """Return the points and their sheets. Each gauge comes with the rows that are on its face."""
    points, sheets = points.copy(), sheets.copy()
    is_moving, likeness = np.ones(len(points), dtype=bool), np.full(sheets.shape[:2], _ALIKE)
    faces = np.bincount(np.concatenate([rows for rows, _ in gauges]), minlength=len(points))
    rough, dim = sheets.copy(), points.shape[1]
    for _ in range(_STEPS):
        matrices, pulls = np.zeros((*points.shape, dim)), np.zeros_like(points)
        likeness[is_moving] = _ALIKE
        for rows, gauge in gauges:
            if not len(rows := rows[is_moving[rows]]):
                continue
            distances, normals = gauge(points[rows])
            matrices[rows] += normals[:, :, None] * normals[:, None, :]
            pulls[rows] += distances[:, None] * normals
            cosines = np.einsum("nkd,nd->nk", rough[rows], normals)
            own, slots = np.nonzero(np.abs(cosines) > likeness[rows])
            likeness[rows[own], slots] = np.abs(cosines[own, slots])
            sheets[rows[own], slots] = np.sign(cosines[own, slots, None]) * normals[own]
        moves = np.linalg.solve(matrices + _DAMPING * np.eye(dim), pulls[:, :, None])[:, :, 0]
        moves[faces == 1] = pulls[faces == 1]
        points -= moves
        is_moving &= (faces > 1) & (moves.any(axis=1))
    return points, sheets
