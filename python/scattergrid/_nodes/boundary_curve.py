"""The edge of a surface, as curves through its boundary nodes."""

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows

_CORNER = np.radians(30)


def gauss_rule(degree: int) -> tuple[Floats, Floats]:
    """Return points and weights on the unit interval, exact a little beyond the degree."""
    points, weights = np.polynomial.legendre.leggauss(degree // 2 + 1 + (degree < 4))
    return (points + 1) / 2, weights / 2


class BoundaryCurve:
    """Each node has two halves of curves, each towards a neighbour along the edge.

    A curve is a polynomial in the distance along its chord, through a window of nodes that passes
    no corner. Arrays run over `rows`, and then over the two halves.
    """

    def __init__(self, points: Floats, marked: Mask, surface: _core.Surface, degree: int) -> None:
        ends, self._points = surface.ends, points
        rows = np.flatnonzero(marked & (ends[:, 0] >= 0))
        self.rows = rows = rows[marked[ends[rows, :2]].all(axis=1)]
        self.places = np.full(len(points), -1)  #: of the nodes among `rows`
        self.places[rows] = np.arange(len(rows))
        self.ends = ends[rows, :2].astype(np.int64)  #: the neighbours
        offsets = points[ends[rows]] - points[rows, None]
        self.chords, inward = offsets[:, :2], offsets[:, 2:]
        self.spacing = np.linalg.norm(offsets, axis=2).mean(axis=1)
        along = _units(self.chords)
        self.is_corner = np.sum(along[:, 0] * along[:, 1], axis=1) > -np.cos(_CORNER)
        self._windows, self._fits = self._fit(min(degree + 1, 9))
        self._rule = gauss_rule(degree)

        normals = surface.normals[self._windows]
        own = surface.normals[rows, None, None]
        normals *= np.where(np.sum(normals * own, axis=3, keepdims=True) < 0, -1, 1)
        across = _units(np.cross(self._curves(np.zeros(1), slope=True)[:, :, 0], own[:, 0]))
        signs = np.where(np.sum(across * inward, axis=2, keepdims=True) > 0, -1, 1)
        self._normals = normals * signs[..., None]  # so that tangent x normal points outward
        across *= signs
        self.conormals = _units(across.sum(axis=1))  #: outward, and tangent to the surface
        self.is_concave = self.is_corner & (np.sum(across[:, 0] * along[:, 1], axis=1) > -1e-9)

    def _walk(self, steps: int) -> Rows:
        """Return the nodes that follow on each side, up to a corner, and then -1."""
        found, last, now = [], self.rows[:, None], self.ends
        for _ in range(steps):
            found.append(now)
            places = np.where(now >= 0, self.places[now], -1)
            first, second = np.moveaxis(self.ends[places], 2, 0)
            goes_on = (places >= 0) & ~self.is_corner[places] & ((first == last) | (second == last))
            last, now = now, np.where(goes_on, np.where(first == last, second, first), -1)
        return np.stack(found, axis=2)

    def _fit(self, degree: int) -> tuple[Rows, Floats]:
        """Return the windows, and the maps from values on them to coefficients."""
        ahead = self._walk(degree)
        behind = np.where(self.is_corner[:, None, None], -1, ahead[:, ::-1, ::-1])
        line = np.concatenate([behind, np.tile(self.rows[:, None, None], (1, 2, 1)), ahead], axis=2)
        offsets = self._points[line] - self._points[self.rows, None, None]
        sizes = np.linalg.norm(self.chords, axis=2, keepdims=True)
        t = np.einsum("rkwd,rkd->rkw", offsets, self.chords / sizes**2)
        is_step = np.diff(t) * sizes > 0.5 * np.linalg.norm(np.diff(offsets, axis=2), axis=3)
        is_step &= (line[:, :, 1:] >= 0) & (line[:, :, :-1] >= 0)
        after = np.cumprod(is_step[:, :, degree:], axis=2).sum(axis=2, keepdims=True)
        before = np.cumprod(is_step[:, :, degree - 1 :: -1], axis=2).sum(axis=2, keepdims=True)
        before = np.minimum(before, np.maximum(degree // 2, degree - after))
        each = np.arange(degree + 1)
        is_used = each <= before + after
        places = np.where(is_used, degree - before + each, degree)
        powers = np.take_along_axis(t, places, axis=2)[..., None] ** each
        is_inside = is_used[..., None] & is_used[:, :, None]
        fits = np.linalg.inv(np.where(is_inside, powers, np.eye(degree + 1))) * is_inside
        return np.take_along_axis(line, places, axis=2), fits

    def _basis(self, t: Floats, slope: bool = False) -> Floats:
        each = np.arange(self._fits.shape[2])
        powers = each * t[:, None] ** np.maximum(each - 1, 0) if slope else t[:, None] ** each
        return powers @ self._fits

    def _curves(self, t: Floats, slope: bool = False) -> Floats:
        origins = self._points[self.rows, None, None]
        return self._basis(t, slope) @ (self._points[self._windows] - origins) + origins * (
            not slope
        )

    def _steps(self) -> Floats:
        """Return the tangents at the points of the rule on each half, times their weights."""
        return self._curves(self._rule[0] / 2, slope=True) * self._rule[1][:, None] / 2

    def halves(self) -> Floats:
        """Return the curves as `_core.Surface.integrals` takes them."""
        return np.concatenate(
            [self._curves(np.append(1, self._rule[0]) / 2), self._steps()], axis=2
        )

    def weights(self, members: Rows) -> Floats:
        """Return ``(N, 4)`` weights along a group: for a value, and for a vector's outward part."""
        is_own, is_next = np.isin(self.rows, members)[:, None], np.isin(self.ends, members)
        chosen = np.where(self.is_corner[:, None], is_next, is_own)
        basis, steps = self._basis(self._rule[0] / 2)[chosen], self._steps()[chosen]
        sizes = np.linalg.norm(steps, axis=2, keepdims=True)
        outward = sizes * _units(np.cross(steps, basis @ self._normals[chosen]))
        weights = np.zeros((len(self._points), 4))
        parts = np.einsum("hgw,hgk->hwk", basis, np.concatenate([sizes, outward], axis=2))
        np.add.at(weights, self._windows[chosen], parts)
        return weights


def _units(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
