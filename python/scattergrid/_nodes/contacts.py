"""What the facets of an exact mesh say of the nodes on them: normals, regions and corners."""

import numpy as np

from .._base import Floats, Mask, Rows, dots
from .._geometry import CREASE, NONE, Feet, MeshSearch

_SHEETS = 4  # a node where more faces meet goes by so many of them
_SAME_SHEET = np.cos(np.radians(2))  # beyond the kinks between the quadratic facets of one face


def sheets_of(search: MeshSearch, contacts: Feet, signs: Floats, count: int) -> Floats:
    """Return ``(count, k, d)``: the distinct normals of each point's facets, and then zeros.

    Each contact's normal is multiplied by its sign, and is left out if that is 0.
    """
    contacts = contacts.take(signs != 0)
    normals = search.mesh.normals_at(contacts.facets, search.weights(contacts))
    rows, normals = contacts.rows, normals * signs[signs != 0, None] + 0.0  # no negative zeros
    sheets = np.zeros((count, _SHEETS, search.mesh.dim))
    for slot in range(_SHEETS):
        taken, first = np.unique(rows, return_index=True)
        sheets[taken, slot] = normals[first]
        is_other = dots(normals, sheets[rows, slot]) < _SAME_SHEET
        rows, normals = rows[is_other], normals[is_other]
    return sheets


def region_rows(search: MeshSearch, points: Floats, contacts: Feet) -> list[Rows]:
    """Return the rows of each region: the points within it, and those on its facets."""
    if search.mesh.regions.max() == 0:
        return [np.arange(len(points))]
    sides, inner = search.mesh.regions[contacts.facets], np.full(len(points), NONE)
    rest = np.setdiff1d(np.arange(len(points)), contacts.rows)
    inner[rest] = search.regions_at(search.unshifted(points[rest]))
    return [
        np.union1d(np.flatnonzero(inner == number), contacts.rows[(sides == number).any(axis=1)])
        for number in range(search.mesh.regions.max() + 1)
    ]


def on_creases(search: MeshSearch, points: Floats) -> Mask:
    """Return which points of the boundary are on a corner or an edge, and so have no one normal."""
    contacts = search.touching(points)
    sheets = sheets_of(search, contacts, np.ones(len(contacts.rows)), len(points))
    cosines = np.where(sheets.any(axis=2), np.einsum("nkd,nd->nk", sheets, sheets[:, 0]), 1)
    return np.asarray(cosines.min(axis=1) < np.cos(CREASE))
