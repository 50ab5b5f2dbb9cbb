"""What `SurfaceNodes` know of their surface. Other folders get it from `manifold_of`."""

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows
from .boundary_curve import BoundaryCurve

_CANDIDATES = 8  # nodes near a target, which is enough to have some on each of two close sheets
_OFF_SHEET = 100  # the weight of the squared height over a node's tangent plane


class Manifold:
    def __init__(
        self, points: Floats, boundary: Mask, normals: Floats | None, triangles: Rows | None
    ) -> None:
        self.points, self._boundary = points, boundary
        self.given_normals, self.triangles = normals, triangles
        self.core = _core.Surface(points, boundary, normals, triangles)
        self._curves: dict[int, BoundaryCurve] = {}

    def boundary_curve(self, degree: int) -> BoundaryCurve:
        if degree not in self._curves:
            self._curves[degree] = BoundaryCurve(self.points, self._boundary, self.core, degree)
        return self._curves[degree]

    def unmarked_edge(self) -> Rows:
        return np.flatnonzero((self.core.ends[:, 0] != -1) & ~self._boundary)

    def fan_triangles(self, touching: Mask | None = None) -> Rows:
        """Return each node's triangles, itself first. So most of them are listed three times."""
        sides, counts = self.core.sides, np.diff(self.core.starts[:, 0])
        centres = np.repeat(np.arange(len(self.points)), counts)
        if touching is not None:
            own = touching[centres] | touching[sides[:, 0]] | touching[sides[:, 1]]
            centres, sides = centres[own], sides[own]
        return np.column_stack([centres, sides])

    def nearest_nodes(self, targets: Floats) -> Rows:
        """Return a node near each target, on the sheet that it is closest to."""
        near = _core.nearest_points(self.points, targets, _CANDIDATES)
        offsets = self.points[near] - targets[:, None]
        heights = np.einsum("nkd,nkd->nk", offsets, self.core.normals[near])
        best = (np.sum(offsets**2, axis=2) + _OFF_SHEET * heights**2).argmin(axis=1)
        return near[np.arange(len(near)), best].astype(np.int64)
