"""Turn a shape with regions into a `BoundaryMesh`.

Each simple shape becomes a polytope with its vertices on the true faces, the polytopes are
combined, and the result is mapped back on to the true faces. Where that is too coarse, it is the
polytopes that are refined and combined again, so the facets never cross.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base import Floats, Rows
from .boolean import Pieces, boundary_pieces
from .boundary_mesh import NONE, BoundaryMesh
from .clearance import refine_for_clearance
from .csg import Shape
from .csg_model import CsgModel, Soup
from .face_division import divided
from .fineness import Spacing, allowed_by_shape, allowed_by_spacing
from .shifts import find_shifts
from .simplices import numbered

_MOST_PASSES = 16  # each may divide sagittas by 40
_LEAST_SAGITTA = 16  # tolerances; neighbouring facets that are flatter would count as coplanar


def mesh_boundary(
    shape: Shape, regions: Sequence[Shape] = (), spacing: Spacing | None = None
) -> tuple[BoundaryMesh, list[str]]:
    """Return the boundary and the interfaces of a shape, and the names of the mesh's groups.

    The first of the ``regions`` that holds a point takes it, and the rest of the shape is region
    ``len(regions)``. Curved faces are made fine enough for the ``spacing``, which is only asked
    for within the shape. The two sides of a slit share their vertices, but are different faces.
    """
    dim = len(shape._bounds.low)
    if not np.all(shape._bounds.low < shape._bounds.high):
        return _empty(dim), []
    model = CsgModel(shape, regions)
    if not model.primitives:
        return _empty(dim), model.names
    refine_for_clearance(model)
    for remaining in reversed(range(_MOST_PASSES)):
        pieces = boundary_pieces(model)
        if not len(pieces.facets):
            return _empty(dim), model.names
        if not (model.soup.cells[pieces.sources] >= 0).any():
            return _grouped(model, shape, pieces, None)
        shifts, gaps = find_shifts(model, pieces)
        allowed = allowed_by_shape(model, pieces, shifts, gaps)
        if spacing is not None:
            allowed = np.minimum(allowed, allowed_by_spacing(model, shape, pieces, shifts, spacing))
        allowed = np.maximum(allowed, _LEAST_SAGITTA * model.tolerance)
        if not remaining or not model.refine(pieces.sources, allowed):
            break
    return _grouped(model, shape, pieces, shifts if shifts.any() else None)


def _grouped(
    model: CsgModel, shape: Shape, pieces: Pieces, shifts: Floats | None
) -> tuple[BoundaryMesh, list[str]]:
    (mesh, sources), names = _assemble(model.soup, pieces, shifts), list(model.names)
    if not (selections := shape._selections()):
        return mesh, names
    for own, faces in [
        (own, np.unique(mesh.faces[model.facets_of(own)[sources]])) for own in selections
    ]:
        for name, function in reversed(own._functions.items()):
            names += [name] * (name not in names)
            mesh = divided(mesh, faces, names.index(name), name, function)
    # The border of a group is one between faces.
    return replace(mesh, faces=numbered(mesh.faces * (len(names) + 1) + mesh.groups + 1)[0]), names


def _assemble(soup: Soup, pieces: Pieces, shifts: Floats | None) -> tuple[BoundaryMesh, Rows]:
    """Turn the pieces outwards, double the slits, and drop unused vertices. Return sources too."""
    dim, count = pieces.facets.shape[1], len(pieces.facets)
    rows = np.append(np.arange(count), np.flatnonzero(soup.is_slit[pieces.sources]))
    facets, sources, regions = pieces.facets[rows], pieces.sources[rows], pieces.regions[rows]
    is_second, is_slit = np.arange(len(rows)) >= count, soup.is_slit[sources]
    is_turned = is_second | (regions[:, 0] == NONE)
    is_turned |= ~is_slit & (regions[:, 1] != NONE) & (regions[:, 1] < regions[:, 0])
    facets[is_turned], regions[is_turned] = facets[is_turned, ::-1], regions[is_turned, ::-1]
    regions[is_slit, 1] = NONE
    if shifts is not None:
        shifts = shifts[rows]
        shifts[is_turned] = shifts[is_turned][:, [1, 0, 2] if dim == 2 else [2, 1, 0, 4, 3, 5]]

    # Welding and rounding must not tilt a face that lies along the axes. The first written wins.
    vertices, corners = pieces.vertices.copy(), soup.corners[sources]
    is_level = (corners == corners[:, :1]).all(axis=1) & (soup.cells[sources] < 0)[:, None]
    for axis in range(dim):
        level = np.flatnonzero(is_level[:, axis])[::-1]
        vertices[facets[level], axis] = corners[level, :1, axis]
    is_used = np.bincount(facets.ravel(), minlength=len(vertices)) > 0
    groups = np.where(regions[:, 1] == NONE, soup.groups[sources], NONE)
    faces = numbered(2 * soup.faces[sources] + is_second)[0]
    facets = (np.cumsum(is_used) - 1)[facets]
    return BoundaryMesh(vertices[is_used], facets, regions, groups, faces, shifts), sources


def _empty(dim: int) -> BoundaryMesh:
    none = np.empty(0, np.int64)
    return BoundaryMesh(np.empty((0, dim)), none.reshape(0, dim), none.reshape(0, 2), none, none)
