"""The exact boundary of a domain as it is drawn: small flat facets, or the outline of a section."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base import Floats, Rows, units
from .._geometry import NONE, BoundaryMesh, Bounds, longest_edges, split_edges
from .._nodes import Nodes
from .cells import Plane, spacing_of

# Facets along the longest side of the domain: enough for smooth colours, and few enough to draw.
_FEWEST_ACROSS, _MOST_ACROSS = 60, 150
_MOST_FACETS = 120_000
_SAG = 1e-3  # of the domain's size, which is about a pixel


class Outline(NamedTuple):
    """Segments in the plane of a picture, with their region on the left."""

    ends: Floats  #: ``(n, 2, d)``, in the domain's own coordinates
    keys: Rows  #: ``(n, 2)``: equal where two segments join
    groups: Rows  #: `NONE` on an interface
    normals: Floats  #: outward, within the plane

    def loops(self) -> list[Rows]:
        """Return the segments of the boundary, in order around each loop."""
        rows = np.flatnonzero(self.groups != NONE)
        arriving, leaving = (rows[np.argsort(self.keys[rows, end])].tolist() for end in (1, 0))
        following, loops = dict(zip(arriving, leaving, strict=True)), []
        while following:
            loop = list(following.popitem())
            while loop[-1] in following:
                loop.append(following.pop(loop[-1]))
            loops.append(np.array(loop[:-1]))
        return loops


def surface_of(nodes: Nodes, mesh: BoundaryMesh) -> BoundaryMesh:
    """Return the outside, as flat facets of about the spacing."""
    return _flattened(nodes, mesh.take(np.flatnonzero(mesh.groups != NONE)), None)


def outline_of(nodes: Nodes, mesh: BoundaryMesh, plane: Plane | None) -> Outline:
    mesh = _flattened(nodes, mesh, plane)
    if plane is None:
        return Outline(mesh.vertices[mesh.facets], mesh.facets, mesh.groups, mesh.flat_normals)
    heights = plane.heights(mesh.vertices)
    # Vertices on the plane count as below it, unless the plane is the top of the domain.
    above = (heights > 0 if heights.max() > 0 else heights == 0)[mesh.facets]
    rows = np.flatnonzero(above.any(axis=1) & ~above.all(axis=1))
    rises = np.roll(above[rows], -1, axis=1).astype(int) - above[rows]
    keys = mesh.edges.of_facets[rows[:, None], np.column_stack([rises.argmin(1), rises.argmax(1)])]
    low, high = mesh.edges.ends[keys].transpose(2, 0, 1)
    shares = (heights[low] / (heights[low] - heights[high]))[:, :, None]
    ends = mesh.vertices[low] + shares * (mesh.vertices[high] - mesh.vertices[low])
    normals = units(mesh.flat_normals[rows] * (np.arange(3) != plane.axis))
    return Outline(ends, keys, mesh.groups[rows], normals)


def _flattened(nodes: Nodes, mesh: BoundaryMesh, plane: Plane | None) -> BoundaryMesh:
    """Halve facets until they can be drawn flat. With a plane, only those by it are kept."""
    extent = Bounds.around(mesh.vertices).extent
    spacing = np.median(spacing_of(nodes.points[nodes.boundary]))
    size = np.clip(spacing, extent / _MOST_ACROSS, extent / _FEWEST_ACROSS)
    while True:
        if plane is not None:
            heights, reach = plane.heights(mesh.vertices)[mesh.facets], 2 * mesh.sags.max(initial=0)
            is_near = (heights.min(axis=1) <= reach) & (heights.max(axis=1) >= -reach)
            mesh = mesh.take(np.flatnonzero(is_near))
        edges, lengths = longest_edges(mesh, np.arange(len(mesh.facets)))
        # The longest go first, so that the limit leaves facets of one size.
        is_wanted = (lengths > max(size, lengths.max(initial=0) / 2)) | (
            _bulges(mesh) > _SAG * extent
        )
        if not is_wanted.any() or len(mesh.facets) > _MOST_FACETS:
            break
        mesh = split_edges(mesh, np.unique(edges[is_wanted]))[0]
    vertices = mesh.vertices.copy()
    if mesh.shifts is not None:
        vertices[mesh.facets] += mesh.shifts[:, : mesh.dim]
    return replace(mesh, vertices=vertices, shifts=None)


def _bulges(mesh: BoundaryMesh) -> Floats:
    """Return how far the middles of each facet's sides are from its chords."""
    if mesh.shifts is None:
        return np.zeros(len(mesh.facets))
    corners, middles = np.split(mesh.shifts, [mesh.dim], axis=1)
    chords = (corners + np.roll(corners, -1, axis=1))[:, : middles.shape[1]] / 2
    return np.abs(middles - chords).max(axis=(1, 2))
