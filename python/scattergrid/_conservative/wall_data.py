"""Boundary data on the patches, from values at nodes or at other points of the boundary."""

from typing import NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._base import Floats, Indices, Mask, Rows, dots, to_scipy
from .._nodes import Nodes, geometry_of
from .cells import Cells
from .volume_data import terms_of_degree

_POINTS_PER_TERM = 3  # of a polynomial along the boundary
_POOL = 3  # times as many are looked at if only those of one face count, as three meet at a corner
_ROUNDING = 1e-13  # by which the points of two cuts of the same cells differ
_ROUGH = 0.05  # the misfit, over the range of the data, beyond which they are taken to jump
# Both are cosines. A flux jumps at an edge, so it is fitted only to points that face the way that
# the patch does, and not to those on the edge itself, whose normal is a mean.
_SAME_FACE, _ON_FACE = 0.7, 0.98


#: Wall points, their groups and values there, which other cells take from the nearest.
OnWalls: TypeAlias = tuple[Floats, Indices, Floats]


class WallValues(NamedTuple):
    """Values at points of the boundary."""

    points: Floats
    normals: Floats  #: outward
    values: Floats


class WallData:
    def __init__(self, cells: Cells, nodes: Nodes, degree: int) -> None:
        self.cells, self._nodes, self._degree = cells, nodes, degree
        self._boundary_count = sum(map(len, nodes.groups.values()))

    def at_nodes(self, rows: Rows, values: Floats) -> WallValues:
        return WallValues(
            self._nodes.points[rows], geometry_of(self._nodes).outward_normals[rows], values
        )

    def carried(self, field: OnWalls | None) -> Floats | float:
        """Return the values at the wall points."""
        if field is None:
            return 0.0
        (points, groups, values), cells = field, self.cells
        if np.array_equal(points, cells.wall_points):
            return values
        step = 3 * np.ptp(points, axis=0).max() * np.eye(cells.dim)[0]  # keeps the groups apart
        targets = cells.wall_points + np.outer(cells.patch_groups[cells.wall_patches], step)
        return values[_core.nearest_points(points + np.outer(groups, step), targets, 1)[:, 0]]

    def wall_rows(self, patches: Rows) -> tuple[Rows, Rows]:
        """Return the wall points of some patches, and the place of each one's patch among those."""
        starts, counts = self.cells.wall_starts[patches], np.diff(self.cells.wall_starts)[patches]
        places = np.repeat(np.arange(len(patches)), counts)
        return np.arange(len(places)) + (starts - np.cumsum(counts) + counts)[places], places

    def values(self, given: WallValues, patches: Rows) -> tuple[Floats, Mask]:
        """Return the values at the patches' points, and at which of them the fit is convincing."""
        places = np.arange(len(patches))
        return self._fitted(given, patches, self.cells.patch_points[patches], places, False)

    def fluxes(self, given: WallValues, patches: Rows) -> Floats:
        """Return, at the patches' wall points, data that may jump at edges."""
        rows, places = self.wall_rows(patches)
        return self._fitted(given, patches, self.cells.wall_points[rows], places, True)[0]

    def weights(self, group: int, members: Rows) -> Floats:
        """Return the weights on the nodes that integrate over a group."""
        cells, patches = self.cells, np.flatnonzero(self.cells.patch_groups == group)
        rows, places = self.wall_rows(patches)
        centres, given = cells.patch_points[patches], self.at_nodes(members, np.empty(0))
        offsets = cells.wall_points[rows] - centres[places]
        moments = [
            np.bincount(
                places, cells.wall_weights[rows] * np.prod(offsets**powers, 1), len(patches)
            )
            for powers in _core.monomial_exponents(cells.dim, self._degree)
        ]
        fits = centres, given.points, self._stencils(given, patches, False), self._degree
        weights = np.zeros(len(self._nodes))
        weights[members] = to_scipy(_core.fitted_rows(*fits, np.column_stack(moments))).sum(axis=0)
        return weights

    def _fitted(
        self, given: WallValues, patches: Rows, targets: Floats, places: Rows, by_face: bool
    ) -> tuple[Floats, Mask]:
        span = np.ptp(given.values)
        if span == 0 or not len(patches):
            return np.full(len(targets), given.values[0]), np.ones(len(patches), dtype=bool)
        size = _ROUNDING * np.ptp(given.points, axis=0).max()
        if given.points.shape == targets.shape and np.abs(given.points - targets).max() <= size:
            return given.values, np.ones(len(patches), dtype=bool)
        centres, stencils = (
            self.cells.patch_points[patches],
            self._stencils(given, patches, by_face),
        )
        flat, misfits = _core.fitted_polynomials(
            centres, given.points, stencils, self._degree, given.values[:, None]
        )
        values = _core.polynomial_values(flat, self._degree, places, targets - centres[places])[
            :, 0
        ]
        is_smooth = misfits <= _ROUGH * span
        rough = np.flatnonzero(~is_smooth[places])  # these take the nearest value, not to overshoot
        near = stencils[places[rough]]
        distances = np.linalg.norm(given.points[near] - targets[rough, None], axis=2)
        nearest = np.where(near < 0, np.inf, distances).argmin(axis=1)
        values[rough] = given.values[near[np.arange(len(rough)), nearest]]
        return values, is_smooth & (stencils[:, -1] >= 0)

    def _stencils(self, given: WallValues, patches: Rows, by_face: bool) -> Indices:
        cells = self.cells
        count = _POINTS_PER_TERM * terms_of_degree(cells.dim - 1, self._degree)
        homes = cells.locator.nearest(given.points, -1, given.normals)
        if len(homes) > self._boundary_count:  # the points of a rule, several to a patch
            count *= round(len(homes) / len(np.unique(homes)))
        # Data have a kink at an interface, so a point on one must count for the cells on each side.
        owners, wanted = np.arange(len(homes)), cells.regions[cells.patch_cells[patches]]
        for region in np.unique(wanted) if cells.regions.any() else ():
            others = np.flatnonzero(cells.regions[homes[: len(given.points)]] != region)
            nudged = self._beside_interfaces(given.points[others], region)
            owners = np.append(owners, others[nudged >= 0])
            homes = np.append(homes, nudged[nudged >= 0])
        found = cells.stencils(cells.patch_cells[patches], homes, count * (_POOL if by_face else 1))
        stencils = np.append(owners, -1)[found].astype(np.int32)
        if len(lost := np.flatnonzero(stencils[:, 0] < 0)):
            stencils[lost, :1] = _core.nearest_points(
                given.points, cells.patch_points[patches[lost]], 1
            )
        if not by_face:
            return stencils
        normals = given.normals * self._is_on_face(given)[:, None]
        cosines = np.einsum("nkd,nd->nk", normals[stencils], cells.patch_normals[patches])
        is_kept = (stencils >= 0) & (cosines > _SAME_FACE)
        is_kept[~is_kept.any(axis=1), 0] = True
        order = np.argsort(~is_kept, axis=1, kind="stable")[:, :count]
        return np.take_along_axis(np.where(is_kept, stencils, -1), order, axis=1)

    def _beside_interfaces(self, points: Floats, region: int) -> Indices:
        """Return the cell in a region for those points that are its nodes, and otherwise -1."""
        members = self._nodes.points[list(self._nodes.regions.values())[region]]
        is_member = (members[_core.nearest_points(members, points, 1)[:, 0]] == points).all(axis=1)
        return np.where(is_member, self.cells.locator.inside(points, region), -1)

    def _is_on_face(self, given: WallValues) -> Mask:
        """Return which points have the normal of the wall beside them, unlike one on an edge."""
        cells = self.cells
        near = _core.nearest_points(cells.wall_points, given.points, min(len(cells.wall_points), 4))
        return np.any([dots(given.normals, cells.wall_normals[k]) > _ON_FACE for k in near.T], 0)
