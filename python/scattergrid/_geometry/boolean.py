"""Boolean operations on polytopes: divide their facets where they meet, and keep the boundary.

The pieces form patches that end where other facets meet them. A patch is kept if the materials
just behind it and just ahead of it differ.
"""

from dataclasses import dataclass

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, dots, lengths
from .boundary_mesh import NONE
from .csg_model import CsgModel, Soup
from .facets import area_vectors
from .simplices import (
    barycentric,
    edge_keys,
    edge_vectors,
    first_of_largest,
    norms,
    numbered,
    overlapping,
)
from .triangles import components

# What is closer than a multiple of the model's tolerance coincides. A feature of just that size may
# be judged in two ways, which leaves the boundary open; then the next multiple is tried.
_MULTIPLES = (1.0, 7.0, 0.3, 50.0, 400.0)
_STEP = 2.5  # tolerances to either side of a facet, which is beyond all that coincides with it
_CHECKS = 2048  # pieces that are tested besides the largest of each patch
_SLIVER = 1e3  # tolerances: a narrower piece is too near its neighbours to be a fair check


@dataclass(frozen=True)
class Pieces:
    """Parts of the soup's facets, which face as those do."""

    vertices: Floats  #: the soup's, and then new ones
    facets: Rows
    sources: Rows  #: the facet of the soup
    regions: Rows  #: ``(F, 2)``: behind and ahead


def boundary_pieces(model: CsgModel) -> Pieces:
    """Return the pieces that lie between different materials or along a slit, each once."""
    shells = model.soup.shells
    attempts: list[tuple[float, int, int, Pieces]] = []
    for multiple in _MULTIPLES:
        pieces, doubts = _attempt(model, shells, multiple * model.tolerance)
        attempts.append((_open_length(pieces), doubts, len(attempts), pieces))
        if attempts[-1][0] == 0 and (not doubts or len(attempts) > 1):
            break
        if doubts:  # as when a surface from a file passes through itself
            is_read = np.array([not own.is_analytic for own in model.primitives])[model.soup.owners]
            shells = np.where(is_read, shells.max() + 1 + np.arange(len(shells)), shells)
    return min(attempts)[-1]


def _attempt(model: CsgModel, shells: Rows, tolerance: float) -> tuple[Pieces, int]:
    """Also return how many of the pieces that were checked disagree with their patch."""
    soup = model.soup
    vertices, facets, sources = soup.vertices, soup.facets, np.arange(len(shells))
    if is_divided := bool(shells.min() < shells.max()):
        vertices, rows, parents = _core.arrange(vertices, facets, shells, tolerance)
        facets, sources = rows.astype(np.int64), parents.astype(np.int64)
    patches, corners = _patches(facets), vertices[facets]
    widths = lengths(area_vectors(vertices, facets))
    if vertices.shape[1] == 3:
        widths /= np.maximum(norms(edge_vectors(corners)).max(axis=1), tolerance)
    widest = first_of_largest(patches, widths)
    wide = np.flatnonzero(widths > _SLIVER * tolerance) if vertices.shape[1] == 3 else widest[:0]
    tested = np.append(widest, wide[:: len(wide) // _CHECKS + 1])
    centres = corners[tested, 0] + (corners[tested] - corners[tested, :1]).mean(axis=1)
    steps = _STEP * tolerance * soup.normals[sources[tested]]
    sides = model.materials(np.vstack([centres - steps, centres + steps])).reshape(2, -1).T
    doubts = int((sides != sides[patches[tested]]).any(axis=1).sum())

    sides, centres = sides[: len(widest)], centres[: len(widest)]
    is_slit = soup.is_slit[sources[widest]]
    is_kept = np.where(is_slit, sides.min(axis=1) != NONE, sides[:, 0] != sides[:, 1])
    if len(slits := np.flatnonzero(is_slit & is_kept)):
        # A slit holds only what is right on it, and welding may have moved its pieces.
        ends = soup.corners[sources[widest[slits]]]
        feet = ends[:, 0] + barycentric(ends, centres[slits])[:, 1:] * (ends[:, 1] - ends[:, 0])
        is_kept[slits] = ~model.shape._contains(feet)
    if is_divided and vertices.shape[1] == 3:
        own = np.flatnonzero(is_kept)
        is_kept[own] = ~_is_covered(soup, shells, sources[widest[own]], centres[own], tolerance)
    kept = np.flatnonzero(is_kept[patches])
    if vertices.shape[1] == 2:  # of segments that coincide, a slit counts, or else the first
        keys = edge_keys(facets[kept])[:, 0]
        kept = np.sort(kept[first_of_largest(keys, soup.is_slit[sources[kept]].astype(float))])
    return Pieces(vertices, facets[kept], sources[kept], sides[patches[kept]]), doubts


def _joints(facets: Rows) -> tuple[Rows, Rows]:
    """Return keys for where facets join, at vertices or edges, and signs that cancel there."""
    if facets.shape[1] == 2:
        return facets, np.broadcast_to([1, -1], facets.shape)
    return edge_keys(facets), np.sign(np.roll(facets, -1, axis=1) - facets)


def _patches(facets: Rows) -> Rows:
    """Number the sets of facets that are connected where just two of them join."""
    keys, signs = (array.ravel() for array in _joints(facets))
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    starts = starts[np.diff(starts, append=len(keys)) == 2]
    pairs = np.column_stack([order[starts], order[starts + 1]])
    return components(len(facets), pairs[signs[pairs].sum(axis=1) == 0] // facets.shape[1])


def _is_covered(soup: Soup, shells: Rows, sources: Rows, points: Floats, tolerance: float) -> Mask:
    """Return which points of triangles lie on a parallel triangle that is earlier in the soup."""
    others, rows = overlapping(soup.corners, tolerance, points[:, None], (shells, shells[sources]))
    normals = soup.normals[others]
    is_on = np.abs(dots(points[rows] - soup.corners[others, 0], normals)) < _STEP * tolerance
    is_on &= (others < sources[rows]) & (np.abs(dots(normals, soup.normals[sources[rows]])) > 0.999)
    others, rows = others[is_on], rows[is_on]
    is_within = barycentric(soup.corners[others], points[rows]).min(axis=1, initial=1) >= 0
    return np.bincount(rows[is_within], minlength=len(points)) > 0


def _open_length(pieces: Pieces) -> float:
    """Return how much of the regions' boundaries is open: a length in 3D, and a count in 2D."""
    keys, signs = _joints(pieces.facets)
    joints, count = numbered(keys)
    is_inside = pieces.regions != NONE
    facets, sides = np.nonzero(is_inside)
    places, _ = numbered(pieces.regions[is_inside][:, None] * count + joints[facets])
    totals = np.bincount(places.ravel(), (signs[facets] * (1 - 2 * sides)[:, None]).ravel())
    is_open = totals[places] != 0
    if pieces.vertices.shape[1] == 2 or not is_open.any():
        return float(is_open.sum())
    return float(norms(edge_vectors(pieces.vertices[pieces.facets[facets]]))[is_open].sum())
