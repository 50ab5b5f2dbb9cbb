"""Values between the nodes, for a picture of a domain that they need not resolve."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay

from .. import _core
from .._base import Floats, lengths, units
from .._geometry import NONE, OPPOSED, BoundaryMesh, Bounds, MeshSearch
from .._nodes import Nodes, distances_to
from .._solver import Result
from .cells import Patch, Plane, spacing_of, thinned
from .outline import Outline

_INSET = 1e-5  # of the domain's size, which tells the two sides of a slit apart
_LATTICE = 60  # points along each side of a section, where the nodes are fewer
_LAYER = 0.6  # in spacings: nodes so near a section show how finely to sample it
_RIDGE = 1e-3  # keeps a fit flat across a wall whose nodes lie in one plane
_LEEWAY = 0.2  # the sine of the angle by which a wall may bend between a point and a node


@dataclass(frozen=True)
class Sampler:
    """Values at the nodes, and the result that they are from, if there is one."""

    nodes: Nodes
    values: Floats
    result: Result | None = None

    def at(self, points: Floats, outward: Floats, depths: Floats | float = 0.0) -> Floats:
        """Return values at points that have the boundary ``depths`` away, along ``outward``."""
        if self.result is None:
            return self._from_nearby(points, outward, np.reshape(depths, (-1, 1)))
        inset = _INSET * Bounds.around(self.nodes.points).extent
        values = self.result.evaluate(points - inset * outward).ravel()
        return values.clip(self.values.min(), self.values.max())

    def _from_nearby(self, points: Floats, outward: Floats, depths: Floats) -> Floats:
        """Fit a linear function to the nearest nodes, leaving out those across a gap."""
        nodes = self.nodes
        near = _core.nearest_points(nodes.points, points, min(len(nodes), 6 * points.shape[1] - 2))
        offsets, values = nodes.points[near] - points[:, None], self.values[near]
        radii = np.abs(offsets).max(axis=(1, 2))[:, None] + np.finfo(float).tiny
        offsets /= radii[:, :, None]
        squares = np.sum(offsets**2, axis=2)
        weights, leeway = 1 / (squares + _RIDGE) ** 2, _LEEWAY * np.sqrt(squares)
        beyond = np.einsum("nkd,nd->nk", offsets, outward) - depths / radii
        is_across = beyond > leeway + _RIDGE
        if nodes.normals is not None:
            normals = nodes.normals[near]
            is_across |= (np.einsum("nkd,nd->nk", normals, outward) < OPPOSED) & (beyond > -_RIDGE)
            is_across |= np.einsum("nkd,nkd->nk", normals, offsets) < -leeway - _RIDGE
        weights[is_across] *= _RIDGE**3
        weights /= weights.sum(axis=1, keepdims=True)
        centres, means = np.einsum("nk,nkd->nd", weights, offsets), np.sum(weights * values, axis=1)
        offsets -= centres[:, None]
        weighted = (weights[:, :, None] * offsets).transpose(0, 2, 1)
        moments = weighted @ offsets
        ridges = _RIDGE * np.trace(moments, axis1=1, axis2=2) + _RIDGE**4
        moments += ridges[:, None, None] * np.eye(points.shape[1])
        slopes = np.linalg.solve(moments, weighted @ values[:, :, None])[:, :, 0]
        fitted = means - np.sum(slopes * centres, axis=1)
        return fitted.clip(self.values.min(), self.values.max())


def covering_patch(
    sampler: Sampler, mesh: BoundaryMesh, outline: Outline, plane: Plane | None
) -> Patch:
    """Return triangles that cover all that the outline holds, and its holes too."""
    nodes, bounds = sampler.nodes, Bounds.around(mesh.vertices)
    outward = np.repeat(outline.normals * (outline.groups != NONE)[:, None], 2, axis=0)
    # Both ends of each segment, each a little way in, so that no triangle reaches across a slit.
    rim = (outline.ends + 1e-3 * (outline.ends[:, ::-1] - outline.ends)).reshape(-1, mesh.dim)
    rows = thinned(nodes, sampler.values) if plane is None else np.empty(0, dtype=np.int64)
    own, between = nodes.points[rows], _between_nodes(nodes, mesh, plane)
    to_wall = (
        MeshSearch(mesh.take(np.flatnonzero(mesh.groups != NONE))).nearest(between).points - between
    )
    further, outward = np.vstack([between, rim]), np.vstack([units(to_wall), outward])
    depths = np.append(lengths(to_wall), np.zeros(len(rim)))
    values = np.append(sampler.values[rows], sampler.at(further, outward, depths))
    normals = np.zeros_like(own) if nodes.normals is None else nodes.normals[rows]
    points = np.vstack([own, further]) - _INSET * bounds.extent * np.vstack([normals, outward])
    points = points if plane is None else plane.flatten(points)
    # Qhull is slow on lattices and circles, where many points share a circumcircle.
    shaken = (points - points.min(axis=0)) / bounds.extent
    shaken += np.random.default_rng(0).uniform(-1e-8, 1e-8, points.shape)
    return Patch(points, values, Delaunay(shaken).simplices.astype(np.int64))


def _between_nodes(nodes: Nodes, mesh: BoundaryMesh, plane: Plane | None) -> Floats:
    """Return further points to sample the domain at: a lattice, and in a section its layer."""
    corners = np.array(Bounds.around(mesh.vertices))
    low, high = corners if plane is None else plane.flatten(corners)
    lines = np.linspace(low, high, _LATTICE + 2)[1:-1]
    points, search = np.stack(np.meshgrid(*lines.T), axis=-1).reshape(-1, 2), MeshSearch(mesh)
    if plane is None:
        points = points[distances_to(nodes.points, points) > np.max(lines[1] - lines[0])]
    else:
        is_near = np.abs(plane.heights(nodes.points)) < _LAYER * spacing_of(nodes.points)
        points = np.vstack([points, plane.flatten(nodes.points[is_near & ~nodes.boundary])])
        points = np.insert(points, plane.axis, plane.at, axis=1)
    is_inside = search.regions_at(search.unshifted(points)) != NONE
    # A section may run along a face, but a point on a slit has no one value.
    is_inside[search.nearest(points, search.tolerance).rows] = plane is not None
    return points[is_inside]
