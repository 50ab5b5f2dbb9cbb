"""Integrals over a boundary mesh through its quadratic map, and checks of its form."""

from collections import Counter

import numpy as np

from scattergrid._geometry import NONE
from scattergrid._geometry.simplices import overlapping


def _rule(dim):
    """Return Gauss points on the unit segment or triangle, and their weights."""
    x, w = np.polynomial.legendre.leggauss(4)
    x, w = (x + 1) / 2, w / 2
    if dim == 2:
        return x[:, None], w
    return np.array([[a, b * (1 - a)] for a in x for b in x]), np.outer(w * (1 - x), w).ravel()


def _mapped(mesh, at):
    dim = mesh.vertices.shape[1]
    shares = np.column_stack([1 - at.sum(axis=1), at])
    points = shares @ (mesh.vertices - mesh.vertices[0])[mesh.facets]
    if mesh.shifts is None:
        return points
    middles = (4 * shares * np.roll(shares, -1, axis=1))[:, : 2 * dim - 3]
    return points + np.hstack([shares * (2 * shares - 1), middles]) @ mesh.shifts


def measures(mesh, names):
    """Return the volume of each region, and the area of each group by name."""
    dim = mesh.vertices.shape[1]
    at, weights = _rule(dim)
    tangents = [_mapped(mesh, at + step) - _mapped(mesh, at - step) for step in np.eye(dim - 1) / 2]
    sides = mesh.vertices[mesh.facets[:, 1:]] - mesh.vertices[mesh.facets[:, :1]]
    if dim == 2:
        normals, flat = tangents[0][..., ::-1] * [1, -1], sides[:, 0, ::-1] * [1, -1]
    else:
        normals, flat = np.cross(*tangents), np.cross(sides[:, 0], sides[:, 1])
    cones = (_mapped(mesh, at) * normals).sum(axis=2) @ weights / dim
    volumes = np.zeros(mesh.regions.max() + 2)
    np.add.at(volumes, mesh.regions[:, 0], cones)
    np.add.at(volumes, mesh.regions[:, 1], -cones)
    # A sliver by a curved edge may be folded over, and then counts against its neighbours.
    senses = np.sign((normals * flat[:, None]).sum(axis=2))
    areas = (np.linalg.norm(normals, axis=2) * senses) @ weights
    return volumes[:-1], {name: areas[mesh.groups == k].sum() for k, name in enumerate(names)}


def assert_well_formed(mesh):
    """Regions are closed by shared vertices, no facet repeats, and the map is continuous."""
    dim, balance = mesh.vertices.shape[1], Counter()
    for facet, regions in zip(mesh.facets.tolist(), mesh.regions.tolist(), strict=True):
        for region, sign in zip(regions, (1, -1), strict=True):
            for a, b in zip(facet, facet[1:] + facet[:1], strict=True):
                if region != NONE and dim == 2:
                    balance[region, a] += sign if a == facet[0] else -sign
                elif region != NONE:
                    balance[region, min(a, b), max(a, b)] += sign if a < b else -sign
    assert not any(balance.values())
    keys = mesh.facets if dim == 2 else np.sort(mesh.facets, axis=1)
    assert len(np.unique(keys, axis=0)) == len(keys)
    assert np.all(mesh.regions[:, 0] != NONE) and np.all(mesh.regions[:, 0] != mesh.regions[:, 1])
    assert np.array_equal(mesh.groups == NONE, mesh.regions[:, 1] != NONE)
    if mesh.shifts is not None:
        ends = np.stack([mesh.facets, np.roll(mesh.facets, -1, axis=1)])[:, :, : 2 * dim - 3]
        nodes = np.hstack([mesh.facets, (ends.min(axis=0) + 1 << 32) + ends.max(axis=0)])
        _, first, places = np.unique(nodes.ravel(), return_index=True, return_inverse=True)
        shifts = mesh.shifts.reshape(-1, dim)
        assert np.array_equal(shifts, shifts[first][places])


def count_crossings(mesh):
    """Return how many edges of the triangles pass well within a triangle that they do not touch."""
    corners = mesh.vertices[mesh.facets]
    first, second = overlapping(corners, 0.0, corners)
    apart = (mesh.facets[first, :, None] == mesh.facets[second, None]).sum(axis=(1, 2)) == 0
    first, second = first[apart], second[apart]
    count, origins = 0, corners[second, 0]
    sides = corners[second, 1:] - origins[:, None]
    for k in range(3):
        start, step = corners[first, k], corners[first, k - 1] - corners[first, k]
        matrices = np.concatenate([sides, -step[:, None]], axis=1).transpose(0, 2, 1)
        sizes = np.linalg.norm(matrices, axis=1).prod(axis=1)
        rows = np.abs(np.linalg.det(matrices)) > 1e-5 * sizes
        u, v, t = np.linalg.solve(matrices[rows], (start - origins)[rows, :, None])[:, :, 0].T
        count += (np.min([u, v, 1 - u - v, t, 1 - t], axis=0, initial=1) > 1e-4).sum()
    return count
