"""Divide the facets of a boundary mesh, which stays conforming and keeps its curved faces."""

import numpy as np

from .._base import Floats, Rows, lengths
from .boundary_mesh import BoundaryMesh


def edge_lengths(mesh: BoundaryMesh) -> Floats:
    first, second = mesh.edges.ends.T
    return lengths(mesh.vertices[second] - mesh.vertices[first])


def longest_edges(mesh: BoundaryMesh, facets: Rows) -> tuple[Rows, Floats]:
    """Return the longest edge of each of these facets, and its length."""
    edges = mesh.edges.of_facets[facets]
    sizes = edge_lengths(mesh)[edges]
    return edges[np.arange(len(edges)), sizes.argmax(axis=1)], sizes.max(axis=1)


def quadratic_points(dim: int) -> Floats:
    """Return the barycentric weights of the points at which a facet has its shifts."""
    corners = np.eye(dim)
    return np.vstack([corners, ((corners + np.roll(corners, -1, axis=0)) / 2)[: 2 * dim - 3]])


def split_edges(
    mesh: BoundaryMesh, edges: Rows, parts: Floats | float = 0.5
) -> tuple[BoundaryMesh, Rows]:
    """Return the mesh with a new vertex on each of some distinct edges, and each facet's parent.

    The vertices follow the old ones, and lie ``parts`` of the way from the edges' lower ends.
    """
    dim, (ends, of_facets) = mesh.dim, mesh.edges
    shares, middles = np.zeros(len(ends)), np.full(len(ends) + 1, -1)
    shares[edges], middles[edges] = parts, len(mesh.vertices) + np.arange(len(edges))
    low, high = mesh.vertices[ends[edges].T]
    vertices = np.vstack([mesh.vertices, low + shares[edges, None] * (high - low)])
    sizes = np.append(np.where(middles[:-1] >= 0, edge_lengths(mesh), -1.0), -1.0)

    is_split = (middles[of_facets] >= 0).any(axis=1)
    whole, parents = np.flatnonzero(~is_split), np.flatnonzero(is_split)
    facets, sides = mesh.facets[parents], of_facets[parents]
    weights = np.tile(np.eye(dim), (len(parents), 1, 1))  # of each corner, in the parent
    for _ in range(sides.shape[1]):
        rows = np.flatnonzero((middles[sides] >= 0).any(axis=1))
        start = sizes[sides[rows]].argmax(axis=1)
        end, edge, each = (start + 1) % dim, sides[rows, start], np.arange(len(rows))
        share = np.where(facets[rows, start] == ends[edge, 0], shares[edge], 1 - shares[edge])
        between = (1 - share[:, None]) * weights[rows, start] + share[:, None] * weights[rows, end]
        # The copy keeps the end of the edge, and the facet itself keeps the start.
        other_facets, other_sides, other_weights = facets[rows], sides[rows], weights[rows]
        other_facets[each, start] = facets[rows, end] = middles[edge]
        other_weights[each, start] = weights[rows, end] = between
        other_sides[each, start] = other_sides[each, (start - 1) % sides.shape[1]] = -1
        sides[rows, start] = sides[rows, end % sides.shape[1]] = -1
        facets, sides = np.vstack([facets, other_facets]), np.vstack([sides, other_sides])
        weights, parents = np.vstack([weights, other_weights]), np.append(parents, parents[rows])

    shifts = None
    if mesh.shifts is not None:
        at = np.einsum("qk,fkj->qfj", quadratic_points(dim), weights)
        shifts = np.stack([mesh.shifts_at(parents, own) for own in at], axis=1)
        shifts = np.vstack([mesh.shifts[whole], shifts])
    facets, parents = np.vstack([mesh.facets[whole], facets]), np.append(whole, parents)
    labels = mesh.regions[parents], mesh.groups[parents], mesh.faces[parents]
    return BoundaryMesh(vertices, facets, *labels, shifts), parents
