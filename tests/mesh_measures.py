"""Volumes and areas of a boundary mesh, by Gauss's rule on its quadratic facets."""

import numpy as np


def _samples(mesh):
    """Yield positions and weighted area vectors, one for each facet, at each point of the rule."""
    dim = mesh.vertices.shape[1]
    corners = mesh.vertices[mesh.facets] - mesh.vertices.mean(axis=0)
    middles = (corners + np.roll(corners, -1, axis=1))[:, : 2 * dim - 3] / 2
    nodes = np.hstack([corners, middles]) + (0 if mesh.shifts is None else mesh.shifts)

    def at(*later):
        w = np.array([1 - sum(later), *later])
        basis = np.append(w * (2 * w - 1), (4 * w * np.roll(w, -1))[: 2 * dim - 3])
        return np.einsum("k,fkd->fd", basis, nodes)

    x, w = np.polynomial.legendre.leggauss(4)
    rule = list(zip((x + 1) / 2, w / 2, strict=True))
    for s, a in rule:
        if dim == 2:
            yield at(s), a * (at(s + 0.5) - at(s - 0.5))[:, ::-1] * [1, -1]
            continue
        for t, b in ((t * (1 - s), b * (1 - s)) for t, b in rule):
            along = at(s + 0.5, t) - at(s - 0.5, t), at(s, t + 0.5) - at(s, t - 0.5)
            yield at(s, t), a * b * np.cross(*along)


def volumes_of(nodes):
    """Return the volume of each region, or of the whole."""
    mesh, count = nodes._boundary_mesh(), max(len(nodes.regions), 1) + 1
    cones = sum(np.sum(x * area, axis=1) for x, area in _samples(mesh)) / nodes.points.shape[1]
    behind, ahead = (np.bincount(side + 1, cones, count) for side in mesh.regions.T)
    return (behind - ahead)[1:]


def areas_of(nodes):
    mesh = nodes._boundary_mesh()
    areas = sum(np.linalg.norm(area, axis=1) for _, area in _samples(mesh))
    return {name: areas[mesh.groups == number].sum() for number, name in enumerate(nodes.groups)}


def require_closed(mesh):
    """Around each region, each vertex or edge is entered as often as it is left."""
    count, dim = len(mesh.vertices), mesh.vertices.shape[1]
    for region in range(mesh.regions.max() + 1):
        behind, ahead = (mesh.facets[side == region] for side in mesh.regions.T)
        first = np.vstack([behind, ahead[:, ::-1]])
        second = np.roll(first, -1, axis=1)
        keys = first.T if dim == 2 else [first * count + second, second * count + first]
        assert np.array_equal(np.sort(keys[0].ravel()), np.sort(keys[1].ravel()))
