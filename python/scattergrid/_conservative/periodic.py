"""Periodic walls: sites that repeat, so that opposite walls are cut alike and share unknowns."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from .. import _core
from .._base import Floats, Indices, Mask, lengths, place_of
from .._geometry import BoundaryMesh, Bounds, Lattice
from .cells import Cells
from .sites import local_spacing

_ALIKE = 1e-3  # of their size: by how much two walls may differ, as their tessellations do
_SAME_SITE = 0.5  # in spacings
_REACH = 3.0  # in spacings; an image that is further from the domain has no cell in it


@dataclass(frozen=True)
class Periods:
    """Each pair of groups has a row; several pairs may have one translation."""

    groups: Indices  #: ``(n, 2)``
    translations: Floats  #: from the first group to the second

    @classmethod
    def of(cls, mesh: BoundaryMesh, names: list[str], pairs: list[tuple[str, str]]) -> "Periods":
        groups = np.array([[names.index(name) for name in pair] for pair in pairs], np.int32)
        found = [_translation(mesh, own, pair) for own, pair in zip(groups, pairs, strict=True)]
        periods = cls(groups.reshape(-1, 2), np.reshape(found, (-1, mesh.dim)))
        basis = periods.basis
        if pairs and np.linalg.matrix_rank(basis / lengths(basis)[:, None], 1e-3) < len(basis):
            raise ValueError(
                "the translations between the periodic groups are not independent; use a cell with "
                "one pair of walls for each direction, such as a parallelogram"
            )
        return periods

    @property
    def basis(self) -> Floats:
        """The distinct translations."""
        own = self.translations
        gaps = np.minimum(*(np.abs(own[:, None] + sign * own).max(axis=2) for sign in (1, -1)))
        is_same = gaps < _ALIKE * lengths(own)[:, None]
        return own[~np.tril(is_same, -1).any(axis=1)]

    def is_periodic(self, count: int) -> Mask:
        return np.isin(np.arange(count), self.groups)

    def distinct(self, points: Floats) -> Floats:
        """Return the points less those on a second wall that have a twin on the first."""
        for period in self.basis:
            moved = points - period
            twins = _core.nearest_points(points, moved, 1)[:, 0]
            is_twin = lengths(points[twins] - moved) < _SAME_SITE * local_spacing(points)[twins]
            points = points[~is_twin | is_twin[twins]]
        return points

    def with_images(self, sites: Floats, mesh: BoundaryMesh) -> Floats:
        basis = self.basis
        if not len(basis):
            return sites
        reach = Bounds.around(mesh.vertices).widened(_REACH * local_spacing(sites).max())
        images = (sites + steps @ basis for steps in product((0, -1, 1), repeat=len(basis)))
        return np.vstack([own[reach.holds(own)] for own in images])

    def partners(self, cells: Cells, names: list[str]) -> Indices:
        """Return the patch that shares each one's unknown, across an interface or a period."""
        partners, points, areas = cells.patch_partners.copy(), cells.patch_points, cells.patch_areas
        for groups, period in zip(self.groups, self.translations, strict=True):
            first, second = (np.flatnonzero(cells.patch_groups == own) for own in groups)
            there = _core.nearest_points(points[second], points[first] + period, 1)[:, 0]
            back = _core.nearest_points(points[first], points[second] - period, 1)[:, 0]
            one, two = first, second[there]
            sizes = areas[one] ** (1 / (cells.dim - 1))
            is_pair = back[there] == np.arange(len(first))
            is_pair &= lengths(points[one] + period - points[two]) < sizes / 2
            partners[one[is_pair]], partners[two[is_pair]] = two[is_pair], one[is_pair]
            both = np.append(first, second)
            lone = areas[both] * (partners[both] < 0)
            if lone.sum() > _ALIKE * areas[both].sum():
                raise ValueError(
                    f"{_mismatch([names[own] for own in groups])}, but there is nothing opposite "
                    f"to {place_of(points[both[lone.argmax()]])}"
                )
        return partners

    def lattice(self, cells: Cells) -> Lattice | None:
        """Return what moves a point into the domain."""
        if not len(basis := self.basis):
            return None
        anchors, normals = np.zeros((2, *basis.shape))
        for row, period in enumerate(basis):
            is_own = np.isin(cells.patch_groups, self.groups[self._is_along(period)])
            is_own &= cells.patch_normals @ period < 0
            points, normal = cells.patch_points[is_own], cells.patch_normals[is_own][0]
            anchors[row] = points[0]
            normals[row] = normal * (np.ptp(points @ normal) < 1e-9 * np.linalg.norm(period))
        return Lattice(
            basis, anchors, normals, cells.centres[: 0 if normals.any(1).all() else None]
        )

    def _is_along(self, period: Floats) -> Mask:
        return np.abs(self.translations @ period) > (1 - 1e-6) * (period @ period)


def _mismatch(names: tuple[str, str] | list[str]) -> str:
    return f"the periodic groups {names[0]!r} and {names[1]!r} must be a translation apart"


def _translation(mesh: BoundaryMesh, groups: Indices, names: tuple[str, str]) -> Floats:
    """Return the step from one wall's centroid to the other's."""
    centroids, areas, vectors = [], [], []
    for group in groups:
        if not len(own := np.flatnonzero(mesh.groups == group)):
            raise ValueError(f"{_mismatch(names)}, and each must bound the domain")
        middles = mesh.vertices[mesh.facets[own]].mean(axis=1)
        centroids.append(middles[0] + np.average(middles - middles[0], 0, mesh.flat_areas[own]))
        areas.append(mesh.flat_areas[own].sum())
        vectors.append(mesh.flat_areas[own] @ mesh.flat_normals[own])
    # Flat facets lack up to a per cent of a face with a round outline.
    slack = (1e-2 if mesh.shifts is not None else _ALIKE) * areas[0]
    if max(abs(areas[0] - areas[1]), float(np.linalg.norm(vectors[0] + vectors[1]))) > slack:
        raise ValueError(f"{_mismatch(names)}, but they differ in size or in direction")
    period = centroids[1] - centroids[0]
    return np.where(np.abs(period) > 1e-6 * np.abs(period).max(), period, 0.0)
