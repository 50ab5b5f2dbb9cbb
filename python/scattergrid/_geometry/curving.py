"""Find the smooth faces among facets between nodes, and the curved faces that they stand for."""

from dataclasses import replace

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, dots, lengths, units
from .boundary_mesh import NONE, BoundaryMesh
from .facets import angles
from .triangles import components

#: Facets that bend by more than this meet in a corner or an edge.
CREASE = np.radians(28)

_FLAT = 1e-6  # radians between facets in one plane, which allows for coordinates of 9 digits
_BLUNT = 5.0  # on a curve, a bend that is so many times those beside it is a corner
_FIT_DEGREE = {2: 8, 3: 4}
_TANGENT = 0.01  # faces at less than twice its root, in radians, do not tell where they meet


class Smoothness:
    """Which facets of a mesh continue each other. A ridge is a vertex in 2D and an edge in 3D."""

    def __init__(self, mesh: BoundaryMesh) -> None:
        self._mesh, dim = mesh, mesh.dim
        # The boundary is one sheet whatever lies behind it, and each interface is another.
        pair = mesh.regions[:, 0] * (mesh.regions.max() + 1) + mesh.regions[:, 1] + 1
        sheets = np.where(mesh.regions[:, 1] == NONE, 0, pair)
        ridges = mesh.facets if dim == 2 else mesh.edges.of_facets
        keys = (ridges * (sheets.max() + 1) + sheets[:, None]).ravel()
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        starts = starts[np.diff(starts, append=len(keys)) == 2]
        sides = np.column_stack([order[starts], order[starts + 1]])
        #: The two facets at each ridge.
        self.pairs = sides // dim
        # The places in ``facets.ravel()`` of the ridge's vertices, in each of those facets.
        following = sides - sides % dim + (sides + 1) % dim
        self._corners = sides[:, :, None] if dim == 2 else np.stack([sides, following], axis=2)
        self._corners[:, 1] = self._corners[:, 1, ::-1].copy()
        self._bends = angles(*mesh.flat_normals[self.pairs.T])
        self.is_flat = self._flat_facets()
        in_plane = self._bends < _FLAT
        self.is_smooth = (self._bends < CREASE) & (in_plane | ~self.is_flat[self.pairs].any(axis=1))
        if dim == 2:
            beside = np.zeros(mesh.facets.size)
            beside[sides ^ 1] = (self._bends * self.is_smooth)[:, None]
            most = beside[sides].max(axis=1)
            self.is_smooth &= in_plane | (self._bends < _BLUNT * most) | (most == 0)
        faces = components(len(mesh.facets), self.pairs[self.is_smooth])
        self.is_flat = ~np.isin(faces, faces[self.pairs[self.is_smooth & ~in_plane, 0]])

    def _flat_facets(self) -> Mask:
        """Return the facets of planes that are wider than the strips of a cylinder's mesh."""
        facets, in_plane = self._mesh.facets, self._bends < _FLAT
        planes = components(len(facets), self.pairs[in_plane])
        is_inner = ~self._on_border(in_plane)
        return np.isin(planes, planes[is_inner.any(axis=1)])

    def _on_border(self, joins: Mask) -> Mask:
        """Return which corners of the facets are not surrounded by ridges that join."""
        facets = self._mesh.facets
        sectors = self._sectors(joins)
        joined = np.bincount(sectors.ravel()[self._corners[joins].ravel()], minlength=sectors.size)
        return (joined < (facets.shape[1] - 1) * np.bincount(sectors.ravel(), None, sectors.size))[
            sectors
        ]

    def _sectors(self, joins: Mask) -> Rows:
        """Number the corners of the facets, alike where they are at one vertex of one face."""
        links = self._corners[joins].transpose(0, 2, 1).reshape(-1, 2)
        return components(self._mesh.facets.size, links).reshape(self._mesh.facets.shape)

    def on_creases(self) -> Rows:
        """Return the vertices at which faces meet."""
        return np.unique(self._mesh.facets[self._on_border(self.is_smooth)])

    def ridge_vertices(self) -> Rows:
        return self._mesh.facets.ravel()[self._corners[:, 0]]

    def corner_normals(self, given: Floats | None) -> Floats:
        """Return ``(F, d, d)`` normals of each facet's own face at its corners."""
        mesh, dim = self._mesh, self._mesh.dim
        normals = np.repeat(mesh.flat_normals[:, None], dim, axis=1)
        curved, every = np.flatnonzero(~self.is_flat), self._sectors(self.is_smooth)
        _, first, sectors = np.unique(every[curved].ravel(), return_index=True, return_inverse=True)
        vertices, sectors = mesh.facets[curved].ravel()[first], sectors.reshape(-1, dim)
        mean = np.zeros((len(first), dim))
        np.add.at(mean, sectors, _corner_weights(mesh, curved)[:, :, None] * normals[curved])
        mean = units(mean)
        # A true normal is no further from the mean than the facets around bend.
        bends, allowed = np.zeros(len(mesh.facets)), np.zeros(len(first))
        np.maximum.at(bends, self.pairs[self.is_smooth], self._bends[self.is_smooth, None])
        for _ in range(2):
            np.maximum.at(allowed, sectors, bends[curved, None])
            bends[curved] = allowed[sectors].max(axis=1)
        own = np.zeros_like(mean)
        if given is not None:
            is_outer = np.zeros(len(first), dtype=bool)
            is_outer[sectors[mesh.regions[curved, 1] == NONE]] = True
            is_plain = is_outer & ~np.isin(vertices, self.on_creases())
            own[is_plain] = given[vertices[is_plain]]
        if (is_missing := ~(angles(own, mean) < allowed)).any():
            fitted = _core.fit_normals(mesh.vertices[vertices], sectors, _FIT_DEGREE[dim])
            own[is_missing] = (fitted * np.sign(dots(fitted, mean))[:, None])[is_missing]
        normals[curved] = np.where((angles(own, mean) < allowed)[:, None], own, mean)[sectors]
        return normals


def _corner_weights(mesh: BoundaryMesh, facets: Rows) -> Floats:
    """Return weights that make the mean normal exact on a circle or a sphere (Max, 1999)."""
    areas = mesh.flat_areas[facets, None]
    if mesh.dim == 2:
        return np.tile(1 / areas, 2)
    corners = mesh.vertices[mesh.facets[facets]]
    squares = np.sum((np.roll(corners, -1, axis=1) - corners) ** 2, axis=2)
    return areas / squares / np.roll(squares, 1, axis=1)


def curved(mesh: BoundaryMesh, smoothness: Smoothness, normals: Floats | None) -> BoundaryMesh:
    """Return the mesh with its faces numbered by creases and groups, and with their shifts.

    ``normals`` are outward ones at the vertices, and zero where they are unknown.
    """
    pairs = smoothness.pairs[smoothness.is_smooth]
    labels = np.column_stack([mesh.groups, mesh.regions])
    is_alike = (labels[pairs[:, 0]] == labels[pairs[:, 1]]).all(axis=1)
    faces = components(len(mesh.facets), pairs[is_alike])
    if smoothness.is_flat.all():
        return replace(mesh, faces=faces)
    middles = _edge_shifts(mesh, smoothness.corner_normals(normals), smoothness.is_flat)
    corners = np.zeros((len(mesh.facets), mesh.dim, mesh.dim))
    return replace(mesh, faces=faces, shifts=np.hstack([corners, middles[mesh.edges.of_facets]]))


def _edge_shifts(mesh: BoundaryMesh, normals: Floats, is_flat: Mask) -> Floats:
    """Return the shift of the middle of each edge that puts it on all the faces there."""
    dim, (ends, of_facets) = mesh.dim, mesh.edges
    sides, edges = of_facets.shape[1], of_facets.ravel()
    corners = mesh.vertices[mesh.facets]
    chords = (np.roll(corners, -1, axis=1) - corners)[:, :sides].reshape(-1, dim)
    first, second = (np.roll(normals, -k, axis=1)[:, :sides].reshape(-1, dim) for k in (0, 1))
    # An arc that turns by t rises by tan(t / 4) times half its chord.
    heights = dots(chords, second - first) / (4 + 2 * lengths(first + second))
    across = units(first + second)
    matrices, pulls = np.zeros((len(ends), dim, dim)), np.zeros((len(ends), dim))
    np.add.at(matrices, edges, across[:, :, None] * across[:, None])
    np.add.at(pulls, edges, heights[:, None] * across)
    shifts = pulls / np.bincount(edges)[:, None]
    some = np.empty((len(ends), dim))
    some[edges] = across
    creases = np.unique(edges[(some[edges] != across).any(axis=1)])
    inverses = np.linalg.pinv(matrices[creases], _TANGENT, hermitian=True)
    shifts[creases] = np.einsum("eij,ej->ei", inverses, pulls[creases])

    # An edge of a flat face moves only within it, and one of two flat faces stays.
    is_planar = np.repeat(is_flat, sides)
    edges, across, planes = edges[is_planar], across[is_planar], np.zeros_like(shifts)
    planes[edges] = across
    shifts -= dots(shifts, planes)[:, None] * planes
    shifts[edges[np.abs(dots(planes[edges], across)) < np.cos(_FLAT)]] = 0
    return shifts
