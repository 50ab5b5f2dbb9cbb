"""A quadrature rule on some facets of a boundary mesh, whatever their sizes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base import Floats, Rows, lengths, units
from .boundary_mesh import BoundaryMesh

_GAUSS_POINTS = 3  # along each side of a piece, which is exact for quartics


class BoundaryRule(NamedTuple):
    points: Floats  #: on the curved faces
    normals: Floats
    weights: Floats


def boundary_rule(
    mesh: BoundaryMesh, facets: Rows, longest: Callable[[Floats], Floats]
) -> BoundaryRule:
    """Facets are bisected until no side is longer than the function says at a piece's middle."""
    dim = mesh.dim
    corners, share, done = np.tile(np.eye(dim), (len(facets), 1, 1)), 1.0, []
    while len(facets):
        places = corners @ mesh.vertices[mesh.facets[facets]]
        sides = np.linalg.norm(np.roll(places, -1, axis=1) - places, axis=2)
        is_long = sides.max(axis=1) > longest(places.mean(axis=1))
        done.append((facets[~is_long], corners[~is_long], np.full(np.sum(~is_long), share)))
        turned = (sides[is_long].argmax(axis=1)[:, None] + np.arange(dim)) % dim
        first = np.take_along_axis(corners[is_long], turned[:, :, None], axis=1)
        second = first.copy()
        first[:, 1] = second[:, 0] = first[:, :2].mean(axis=1)
        facets, corners, share = np.tile(facets[is_long], 2), np.vstack([first, second]), share / 2
    facets, corners, shares = map(np.concatenate, zip(*done, strict=True))
    local, weights = _simplex_rule(dim)
    facets, at = np.repeat(facets, len(weights)), (local @ corners).reshape(-1, dim)
    vectors = mesh.area_vectors_at(facets, at)
    weights = np.outer(shares, weights).ravel() * lengths(vectors)
    return BoundaryRule(mesh.points_at(facets, at), units(vectors), weights)


def _simplex_rule(corners: int) -> tuple[Floats, Floats]:
    """Return barycentric points, and weights that sum to 1. A triangle is a collapsed square."""
    s, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    s, weights = (s + 1) / 2, weights / 2
    if corners == 2:
        return np.column_stack([1 - s, s]), weights
    s, t = np.repeat(s, len(s)), np.tile(s, len(s))
    return np.column_stack([1 - s, s * t, s * (1 - t)]), 2 * s * np.outer(weights, weights).ravel()
