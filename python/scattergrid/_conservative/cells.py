"""The control volumes: the Voronoi cells of the nodes, cut by the boundary and the interfaces."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Indices, Mask, Rows, place_of
from .._discretisation import WHOLE, Share
from .._geometry import BoundaryMesh

_ATTEMPTS = 3  # with sites that are jittered anew
_CLOSED = 1e-6  # the vector area of a cell's outline, over its area, that rounding can explain
_OPEN = 1e-2  # beyond this the boundary has a hole, and not a crack of no consequence


class Locator:
    """Finds the cells that points lie in, without keeping the rest of the cells alive."""

    def __init__(self, core: _core.CellLocator, centres: Floats, regions: Indices) -> None:
        self._core, self.centres, self.regions = core, centres.copy(), regions.copy()

    def inside(self, points: Floats, region: int = -1, outward: Floats | None = None) -> Indices:
        """Return -1 for a point whose Voronoi cell has no part of the domain, or of the region.

        A point on a slit goes to the side that its ``outward`` normal points away from.
        """
        return self._core.find(points, region, outward)

    def nearest(self, points: Floats, region: int = -1, outward: Floats | None = None) -> Indices:
        """Return the cell that each point is in, or else the nearest."""
        cells = self.inside(points, region, outward)
        if len(lost := np.flatnonzero(cells < 0)):
            allowed = np.flatnonzero((self.regions == region) | (region < 0))
            allowed = allowed if len(allowed) else np.arange(len(self.regions))
            near = _core.nearest_points(self.centres[allowed], points[lost], 1)[:, 0]
            cells[lost] = allowed[near]
        return cells


class Cells:
    """A cell's outline consists of faces, which it shares with other cells, and of patches.

    A patch is a part of the boundary or one side of an interface. The unknowns are the values at
    the *samples*: the cells' centres, and then one point on each patch. A patch on the boundary
    also has a quadrature rule, whose points are the *wall points*.
    """

    def __init__(
        self,
        mesh: BoundaryMesh,
        sites: Callable[[int], Floats],
        degree: int,
        face_degree: int = 1,
        is_periodic: Mask | None = None,
        pins: Floats | None = None,
        stretch: Floats | None = None,
        share: Share = WHOLE,
    ) -> None:
        """``sites`` takes a seed. The degrees are those of the moments of cells and of faces.

        Distances between sites are measured after the symmetric map ``stretch``.
        """
        self.dim, self.degree, self.face_degree = mesh.dim, max(degree, 2), face_degree
        self.is_periodic = np.zeros(0, dtype=bool) if is_periodic is None else is_periodic
        paired = np.zeros(max(mesh.groups.max() + 1, len(self.is_periodic)), dtype=bool)
        paired[: len(self.is_periodic)] = self.is_periodic
        boundary = _core.FacetedBoundary(
            mesh.vertices, mesh.facets, mesh.regions, mesh.groups, mesh.shifts
        )
        pins = np.empty((0, self.dim)) if pins is None else pins
        self.stretch, forward = stretch, np.eye(3)
        forward[: self.dim, : self.dim] = np.eye(self.dim) if stretch is None else stretch
        metric: Any = (
            forward,
            np.linalg.inv(forward),
            1.0 if stretch is None else np.linalg.cond(stretch),
        )
        options = metric, degree, face_degree, paired.tolist(), pins
        best = np.inf, (0.0,) * 3
        for seed in range(_ATTEMPTS):
            points = sites(seed)
            core, gap = None, (np.inf, (0.0,) * 3)
            with suppress(_core.DegenerateSites):
                core = _core.CutCells(boundary, points, *options)
                gap = core.largest_gap()
            if (gap := max(share.gather(gap))) < best and core is not None:
                best, self.core, self.sites = gap, core, points
            if gap[0] < _CLOSED:
                break
        self.gap = best
        if not best[0] < _OPEN:
            raise ValueError(
                f"the boundary does not close around the domain near "
                f"{place_of(np.array(best[1][: self.dim]))}, or crosses itself there; repair the "
                "shape, or for plain arrays refine the boundary nodes and pass their normals"
            )
        arrays = self.core.arrays()
        self.locator = Locator(self.core.locator, arrays["centres"], arrays["regions"])
        self.centres: Floats = self.locator.centres
        self.regions: Indices = self.locator.regions
        #: The integrals of the monomials about the centres.
        self.moments: Floats = arrays["moments"].reshape(len(self.centres), -1)
        self.spacings: Floats = arrays["spacings"]  #: the mean distance between centres around
        self.face_cells: Indices = arrays["face_cells"]
        self.patch_cells: Indices = arrays["patch_cells"]
        self.patch_partners: Indices = arrays["patch_partners"]  #: across an interface, or -1
        self.patch_groups: Indices = arrays["patch_groups"]
        self.patch_points: Floats = arrays["patch_points"]
        self.patch_normals: Floats = arrays["patch_normals"]
        self.patch_areas: Floats = arrays["patch_areas"]
        self.wall_starts: Rows = arrays["wall_starts"]
        self.wall_points: Floats = arrays["wall_points"]
        self.wall_normals: Floats = arrays["wall_normals"]
        self.wall_weights: Floats = arrays["wall_weights"]

    def __len__(self) -> int:
        return len(self.centres)

    @property
    def volumes(self) -> Floats:
        return self.moments[:, 0]

    @cached_property
    def wall_patches(self) -> Indices:
        """The patch of each wall point."""
        patches = np.arange(len(self.patch_cells), dtype=np.int32)
        return np.repeat(patches, np.diff(self.wall_starts))

    def stencils(self, origins: Rows | Indices, homes: Indices, count: int) -> Indices:
        """Return for each origin the ``count`` nearest of some points, measured within its region.

        ``homes`` has the cell of each point. A stencil that lacks points ends in -1.
        """
        starts = np.append(0, np.cumsum(np.bincount(homes, minlength=len(self))))
        order = np.argsort(homes, kind="stable")
        return _core.points_near_cells(self.core, origins, starts, order, count)
