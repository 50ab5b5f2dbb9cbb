"""Least-squares polynomials in the planes of facets, of the highest degree that the nodes allow."""

from itertools import product

import numpy as np

from .._base import Floats, Mask

_LARGEST_GAIN = 4.0  # the sum of the weights' sizes at degree 0; each further degree doubles it


def exponents(degree: int, dim: int) -> list[tuple[int, ...]]:
    """Return those of the monomials up to a degree, the lowest first."""
    return sorted((p for p in product(range(degree + 1), repeat=dim) if sum(p) <= degree), key=sum)


def monomials(points: Floats, degree: int) -> Floats:
    """Return their values at ``(..., d)`` points, along a last axis."""
    powers = [np.ones_like(points)]
    for _ in range(degree):
        powers.append(powers[-1] * points)
    columns = [
        np.prod([powers[p][..., axis] for axis, p in enumerate(each)], axis=0)
        for each in exponents(degree, points.shape[-1])
    ]
    return np.stack(columns, axis=-1)


def tangents_of(normals: Floats) -> Floats:
    """Return ``(n, d - 1, d)`` unit vectors that span the planes."""
    return np.linalg.svd(normals[:, None])[2][:, 1:]


def fit(local: Floats, choices: list[Mask], degree: int) -> Floats:
    """Return ``(n, monomials, k)`` maps from values at ``local`` points to coefficients.

    The points are ``(n, k, t)``, within about 1 of the origin, where the fit is wanted. Each takes
    the first of the ``choices`` of its points that gives a sound fit, and the first point if none.
    """
    basis = monomials(local, degree)
    nearness = 1 / (0.1 + np.sum(local**2, axis=2))
    maps = np.zeros((len(local), basis.shape[2], local.shape[1]))
    maps[:, 0, 0] = 1
    left = np.arange(len(local))
    for most in range(degree, -1, -1):
        width = len(exponents(most, local.shape[2]))
        for usable in choices:
            rows = left[usable[left].sum(axis=1) >= width]
            if len(rows) == 0:
                continue
            weights = (nearness * usable)[rows]
            q, r = np.linalg.qr(basis[rows, :, :width] * weights[:, :, None])
            is_sound = np.abs(np.einsum("nii->ni", r)).min(axis=1) > 1e-5
            r[~is_sound] = np.eye(width)
            found = np.linalg.solve(r, q.transpose(0, 2, 1) * weights[:, None])
            is_sound &= np.abs(found[:, 0]).sum(axis=1) < _LARGEST_GAIN * 2**most
            maps[rows[is_sound], :width] = found[is_sound]
            left = np.setdiff1d(left, rows[is_sound], assume_unique=True)
    return maps
