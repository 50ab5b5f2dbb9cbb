"""Cut the polygons of a surface into triangles."""

import numpy as np

from .._base import Floats, Mask, Rows, place_of
from .._geometry import area_vectors

_MOST_CORNERS = 10_000  # the time grows as their square, and is some seconds for so many
_SLACK = 1e-12  # of a polygon's size: well above the rounding of a distance from a side


def as_triangles(points: Floats, faces: Rows) -> Rows:
    """Cut ears off all the polygons at once: at each step, the plumpest that holds no corner."""
    count, size = faces.shape
    if size == 3:
        return faces
    if size > _MOST_CORNERS:
        raise ValueError(
            f"it has a polygon of {size:,} corners, and the limit is {_MOST_CORNERS:,}; export "
            "triangles"
        )
    rings = _Rings(points, faces)
    found = np.empty((size - 2, count, 3), dtype=faces.dtype)
    steps, rows = np.zeros(count, dtype=np.int64), np.arange(count)
    while len(rows):
        tips = rings.scores[rows].argmax(axis=1)
        if (is_stuck := rings.scores[rows, tips] == -np.inf).any():
            place = place_of(points[faces[rows[is_stuck.argmax()]]].mean(axis=0))
            raise ValueError(f"the polygon at {place} crosses itself; export triangles")
        ears = rings.ears(rows, tips)
        is_free = ~rings.is_blocked(rows, ears) | (rings.scores[rows, tips] <= 0)
        # An ear that is blocked stays so until a corner beside it goes, which scores it anew.
        rings.scores[rows, tips] = -np.inf
        if len(cut := rows[is_free]):
            found[steps[cut], cut] = ears[is_free]
            rings.remove(cut, tips[is_free])
            steps[cut] += 1
        rows = rows[steps[rows] < size - 3]
    found[-1] = faces[rings.is_left].reshape(count, 3)
    return found.reshape(-1, 3)


class _Rings:
    """What is left of polygons of one size. ``tips`` are a corner of each of the ``rows``."""

    def __init__(self, points: Floats, faces: Rows) -> None:
        count, size = faces.shape
        self._points, self._faces = points, faces
        at = points[faces] - points[faces[:, :1]]
        self._normals = np.cross(at, np.roll(at, -1, axis=1)).sum(axis=1)
        self._offsets = np.ascontiguousarray(at.transpose(0, 2, 1))
        self._slack = _SLACK * np.abs(at).max(axis=(1, 2))
        self._before = np.tile(np.roll(np.arange(size), 1), (count, 1))
        self._after = np.tile(np.roll(np.arange(size), -1), (count, 1))
        self.is_left = np.ones(faces.shape, dtype=bool)
        self.scores = self._score(*np.divmod(np.arange(faces.size), size)).reshape(faces.shape)

    def ears(self, rows: Rows, tips: Rows) -> Rows:
        corners = np.column_stack([self._before[rows, tips], tips, self._after[rows, tips]])
        return self._faces[rows[:, None], corners]

    def remove(self, rows: Rows, tips: Rows) -> None:
        before, after = self._before[rows, tips], self._after[rows, tips]
        self._after[rows, before], self._before[rows, after] = after, before
        self.is_left[rows, tips] = False
        beside = np.concatenate([rows, rows]), np.concatenate([before, after])
        self.scores[beside] = self._score(*beside)

    def is_blocked(self, rows: Rows, ears: Rows) -> Mask:
        """Return which ears hold another corner, if only on a side."""
        corners = self._points[ears]
        inward = np.cross(self._normals[rows, None], corners[:, [1, 2, 0]] - corners)
        # A product of matrices rules out most corners, and only the others are tested exactly.
        levels = (inward * (corners - self._points[self._faces[rows, :1]])).sum(axis=2)
        levels -= self._slack[rows, None] * np.abs(inward).sum(axis=2)
        is_near = (inward @ self._offsets[rows] >= levels[:, :, None]).all(axis=1)
        owners, near = np.nonzero(is_near & self.is_left[rows])
        apart = self._points[self._faces[rows[owners], near]][:, None] - corners[owners]
        is_inside = (np.einsum("nkd,nkd->nk", inward[owners], apart) >= 0).all(axis=1)
        is_other = np.all(np.any(apart, axis=2), axis=1)
        return np.bincount(owners[is_inside & is_other], minlength=len(rows)) > 0

    def _score(self, rows: Rows, tips: Rows) -> Floats:
        """Return how plump the ears are, which is negative at a hollow corner."""
        ears = self.ears(rows, tips)
        corners = self._points[ears]
        sides = corners[:, [1, 2, 0]] - corners
        areas = np.einsum("nd,nd->n", area_vectors(self._points, ears), self._normals[rows])
        return areas / np.maximum((sides**2).sum(axis=(1, 2)), 1e-300)
