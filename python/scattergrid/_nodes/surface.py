"""Nodes that sample a surface in 3D."""

from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import (
    Floats,
    Rows,
    as_floats,
    as_points,
    lengths,
    require_finite,
    require_version,
)
from .geometry import Geometry, KnownBoundary
from .manifold import Manifold
from .nodes import Nodes, as_groups

_STATE_VERSION = 1
_FEWEST = 10
_NOISY = 0.07  # in spacings: the misfit of a quartic
_FLAT = 0.25  # the thickness of a neighbourhood over its width


class _SurfaceGeometry(Geometry):
    dim = 2
    facets = None


class SurfaceNodes(Nodes):
    """Points that sample a surface in 3D, closed or with a boundary.

    On them `Laplacian`, `Diffusion` and `Derivative` are the surface's own.

    Parameters
    ----------
    points : (N, 3) array_like
    boundary : mask, row numbers, or a dict of those by group name, optional
        The nodes on the surface's edge. An edge that is not marked is insulated, with a warning.
    normals : (N, 3) array_like, optional
        Of any length and either sign. They only help to tell close sheets apart; the tangent planes
        are always fitted.

    Raises
    ------
    ValueError
        If the points are too noisy for their spacing, fill a volume, or lie along a curve.

    Examples
    --------
    >>> points = sg.generate_nodes(sg.Ball([0, 0, 0], 1), 0.1, surface=True).points
    >>> sphere, z = sg.SurfaceNodes(points), points[:, 2]
    >>> result = sg.Solver(sphere, sg.Laplacian() - sg.Identity()).solve(-3 * z)
    >>> np.allclose(result.u, z, atol=1e-4)
    True
    """

    def __init__(
        self,
        points: ArrayLike,
        boundary: ArrayLike | Mapping[str, ArrayLike] | None = None,
        normals: ArrayLike | None = None,
    ) -> None:
        self._build(points, boundary, normals, None)

    def _build(self, points: Any, boundary: Any, normals: Any, triangles: Rows | None) -> None:
        points = as_points(points, dim=3)
        if len(points) < _FEWEST:
            raise ValueError(f"a surface needs at least {_FEWEST} points, not {len(points)}")
        Nodes.__init__(self, points, () if boundary is None else boundary)
        given = None if normals is None else _as_normals(normals, len(points))
        self._surface = Manifold(self._points, self._boundary, given, triangles)
        if triangles is None:
            _require_surface(self._points, self._surface.core)
        self._normals = self._surface.core.normals.copy()
        if given is not None:
            self._normals[given.any(axis=1)] = given[given.any(axis=1)]
        self._describe(KnownBoundary())

    @property
    def normals(self) -> Floats:
        """The surface's unit normals, ``(N, 3)``. Fitted ones point outward if it is closed."""
        assert self._normals is not None
        return self._normals

    def _describe(self, known: KnownBoundary) -> None:
        parts = self._points, self._boundary, self._normals, self._groups, self._regions
        self._geometry = _SurfaceGeometry(*parts, known)
        self._freeze()

    def _regrouped(self, groups: Mapping[str, ArrayLike], functions: Any) -> "SurfaceNodes":
        nodes = copy(self)
        nodes._groups = as_groups(groups, len(self))
        nodes._describe(KnownBoundary())
        return nodes

    def __repr__(self) -> str:
        groups = ", ".join(f"{name}: {len(rows):,}" for name, rows in self._groups.items())
        return f"<SurfaceNodes: {len(self):,}; {groups or 'no boundary'}>"

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": _STATE_VERSION,
            "points": self._points,
            "groups": self._groups,
            "normals": self._surface.given_normals,
            "triangles": self._surface.triangles,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        require_version(state, _STATE_VERSION, "SurfaceNodes")
        self._build(state["points"], state["groups"], state["normals"], state["triangles"])


def meshed_surface(points: Floats, boundary: Any, normals: Any, triangles: Any) -> SurfaceNodes:
    """The triangles, if there are any, say which nodes are neighbours."""
    nodes = SurfaceNodes.__new__(SurfaceNodes)
    nodes._build(points, boundary, normals, triangles)
    return nodes


def manifold_of(nodes: SurfaceNodes) -> Manifold:
    return nodes._surface


def _as_normals(normals: ArrayLike, count: int) -> Floats:
    given = as_floats(normals, "normals")
    if given.shape != (count, 3):
        raise ValueError(f"normals must have shape {(count, 3)}, not {given.shape}")
    require_finite(given, "normals")
    sizes = lengths(given)
    # Scaling a unit vector again would change its last bit.
    return given / np.where((sizes == 0) | (np.abs(sizes - 1) < 1e-15), 1, sizes)[:, None]


def _require_surface(points: Floats, surface: _core.Surface) -> None:
    """Refuse points of which most lie on no smooth sheet, and say what they look like instead."""
    misfit = surface.noise
    is_sheet = misfit < _NOISY and np.mean(surface.ends[:, 0] == -1) > 0.2
    if is_sheet and np.mean(surface.misfits < _NOISY) > 0.65:
        return
    sample = points[np.random.default_rng(0).integers(len(points), size=200)]
    counts = [count for count in (12, 50, 200, 800) if count <= max(len(points) // 8, 12)]
    shapes = {}  # the middle and the least extent, over the largest
    for count in counts:
        near = points[_core.nearest_points(points, sample, min(count, len(points)))]
        extents = np.linalg.svd(near - near.mean(axis=1, keepdims=True), compute_uv=False)
        shapes[count] = np.median(extents[:, 1:] / extents[:, :1], axis=0)
    if is_sheet and min(thickness for _, thickness in shapes.values()) < 2 * _FLAT:
        return  # with many sharp edges
    if shapes[12][0] < _FLAT:
        raise ValueError("the points lie along curves, and do not sample a surface")
    if flat := [count for count in counts[1:] if shapes[count][1] < _FLAT]:
        # Thinning by a factor divides the noise, in spacings, by its root.
        factor = (2 * misfit / _NOISY) ** 2 if misfit < 0.25 else flat[0] / 2
        raise ValueError(
            "the points are too noisy for their spacing to show the surface between them; thin "
            f"them, as by sg.subsample(points, count={int(len(points) / factor)}), or smooth them"
        )
    if shapes[counts[-1]][1] > 2 * _FLAT and len(counts) > 1:
        raise ValueError(
            "the points fill a volume, and do not sample a surface; pass only those on the "
            "surface, or use sg.Nodes to solve in the volume"
        )
    raise ValueError(
        "the points are too few for the surface's bends, are too noisy, or fill a volume; sample "
        "the surface more finely, or smooth it"
    )
