"""What the facets of an exact mesh say of the nodes on them: normals, regions and neighbours."""

import numpy as np

from .._base import Floats, Mask, Rows, dots
from .._geometry import NONE, BoundaryMesh, Feet, MeshSearch, reconstruct

_SHEETS = 4  # a node where more faces meet goes by so many of them
_SAME_SHEET = np.cos(np.radians(2))  # beyond the kinks between the quadratic facets of one face
# Towards the corners of a tetrahedron, so that one of them leaves any face.
_ASIDE = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])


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


def facets_between(mesh: BoundaryMesh, points: Floats) -> tuple[Rows, Rows, Rows | None]:
    """Return facets between the nodes that are on a mesh, as `NodeFacets` has them.

    They stand for the mesh only where the nodes resolve it.
    """
    search = MeshSearch(mesh)
    contacts = search.touching(points)
    behind, ahead = mesh.regions[contacts.facets].T

    def around(signs: Floats, wanted: Rows) -> Rows:
        sheets = sheets_of(search, contacts, signs, len(points))
        rows = np.flatnonzero(sheets.any(axis=(1, 2)))

        def judge(cells: Rows, centres: Floats, _: Floats) -> Mask:
            flat, inside = search.unshifted(centres), np.ones(len(centres), dtype=bool)
            margins = 1e-5 * np.ptp(points[rows[cells]], axis=1).max(axis=1, keepdims=True)
            for step in _ASIDE[:, : mesh.dim]:
                numbers = search.regions_at(flat[inside] + margins[inside] * step)
                inside[inside] = np.isin(numbers, wanted)
            return inside

        return rows[reconstruct(points[rows], sheets[rows], judge)]

    numbers = np.arange(mesh.regions.max() + 1)
    pairs = np.unique(
        np.column_stack([contacts.rows, mesh.groups[contacts.facets]])[ahead == NONE], axis=0
    )
    seams = np.flatnonzero(np.bincount(pairs[:, 0]) > 1)
    outer = around(1.0 * (ahead == NONE), numbers)
    if len(numbers) == 1:
        return outer, seams, None
    each = [around(1.0 * (behind == k) - (ahead == k), numbers[[k]]) for k in numbers]
    numbered = [np.column_stack([own, np.full(len(own), k)]) for k, own in enumerate(each)]
    return outer, seams, np.vstack(numbered)
