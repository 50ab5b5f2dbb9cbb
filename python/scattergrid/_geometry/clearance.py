"""Refine curved facets until no other shape is caught between them and their true faces.

A polytope would otherwise miss a tiny hole by its face, or touch what the true face clears.
"""

import numpy as np

from .._base import Floats, Mask, Rows, dots
from .csg_model import CsgModel, Soup
from .simplices import barycentric, bulge, overlapping

_ROUNDS = 24  # each halves the facets, so they span the range of the tolerance
_PARALLEL = 0.95  # the cosine between facets whose faces may touch between their vertices
_BULGE = 1.5  # sagittas: a quadratic triangle is within 4/3 of its edges' largest bend
_LEAST_SAGITTA = 1e-4  # in 3D, of the smaller primitive, since a contact may be a whole curve


def refine_for_clearance(model: CsgModel) -> None:
    primitives = model.primitives
    if len(primitives) == 1:
        return
    # Primitives that share a pattern are refined alike, and so never are in each other's way.
    patterns = np.unique([id(own.pattern or own) for own in primitives], return_inverse=True)[1]
    sizes = np.array([own.size for own in primitives])
    for _ in range(_ROUNDS):
        soup, kinds = model.soup, patterns[model.soup.owners]
        curved = np.flatnonzero(soup.sagittas > model.tolerance / 2)
        if not len(curved):
            return
        corners, sagittas = soup.corners[curved], soup.sagittas[curved]
        others, places = overlapping(
            soup.corners, 0.0, _thickened(soup, curved), (kinds, kinds[curved])
        )
        own = curved[places]
        if soup.vertices.shape[1] == 3:
            least = _LEAST_SAGITTA * np.minimum(sizes[soup.owners[own]], sizes[soup.owners[others]])
            own, others = (rows[soup.sagittas[own] > least] for rows in (own, others))
        is_due = _holds_corners(soup, own, others, model.tolerance)
        is_due |= _bulges_across(soup, own, others, model.tolerance)
        # An arc that is wider than the whole shape would later be refined all along its length.
        widths = np.sqrt(4 * sagittas * sizes[soup.owners[curved]])
        large = np.flatnonzero(widths > model.bounds.extent)
        near = overlapping(corners[large], 2 * sagittas[large], np.array(model.bounds)[None])[0]
        due = np.union1d(own[is_due], curved[large[near]])
        if not model.refine(due, soup.sagittas[due] / 2):
            return


def _thickened(soup: Soup, facets: Rows) -> Floats:
    """Return two corners of a box around the true face of each facet."""
    corners, margins = soup.corners[facets], _BULGE * soup.sagittas[facets, None]
    return np.stack([corners.min(axis=1) - margins, corners.max(axis=1) + margins], axis=1)


def _holds_corners(soup: Soup, own: Rows, others: Rows, tolerance: float) -> Mask:
    """Return for pairs of facets whether the other's corner is between the first and its face.

    A curved facet counts only if it lies there nearly whole. Else it either crosses that face
    plainly, or is on it, and no refinement would part them.
    """
    normals = soup.normals[own]
    heights = np.einsum("nkd,nd->nk", soup.corners[others] - soup.corners[own, :1], normals)
    is_near = np.abs(heights) < _BULGE * soup.sagittas[own, None]
    is_flat = soup.cells[others] < 0
    is_near &= (is_flat | (np.abs(heights) < 4 * soup.sagittas[own, None]).all(axis=1))[:, None]
    pairs, slots = np.nonzero(is_near & (np.abs(heights) > tolerance / 2))
    shares = barycentric(soup.corners[own[pairs]], soup.corners[others[pairs], slots])
    depths = dots(bulge(soup.bends[own[pairs]], shares[:, None])[:, 0], normals[pairs])
    is_caught = (heights[pairs, slots] * depths > 0) & (shares.min(axis=1, initial=1) > -1e-9)
    is_caught &= np.abs(heights[pairs, slots]) < np.abs(depths) * np.where(is_flat[pairs], 1.1, 0.8)
    return np.bincount(pairs[is_caught], minlength=len(own)) > 0


def _bulges_across(soup: Soup, own: Rows, others: Rows, tolerance: float) -> Mask:
    """Return for pairs of facets whether the first's face may reach another that it misses.

    The other must be flat or bulge the opposite way, since faces that bulge alike may be one.
    """
    normals = soup.normals[others]
    heights = np.einsum("nkd,nd->nk", soup.corners[own] - soup.corners[others, :1], normals)
    senses = np.sign(heights[:, :1])
    gaps = (senses * heights).min(axis=1)
    reaches = (-senses * np.einsum("nkd,nd->nk", soup.bends[own], normals)).max(axis=1)
    theirs = senses * np.einsum("nkd,nd->nk", soup.bends[others], normals)
    is_flat, met = soup.cells[others] < 0, theirs.max(axis=1)
    is_opposed = (reaches > 0) & (is_flat | (met > -theirs.min(axis=1)))
    is_parallel = np.abs(dots(normals, soup.normals[own])) > _PARALLEL
    return is_opposed & is_parallel & (gaps > tolerance) & (gaps < _BULGE * (reaches + met))
