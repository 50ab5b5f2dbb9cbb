"""Divide the faces of a boundary mesh among the groups that `Shape.with_groups` has named."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows
from .boundary_mesh import NONE, BoundaryMesh
from .bounds import Bounds
from .selection import Witnesses, select_facets

# Of the shape's size: the precision of a border, and the width of a strip that is only a test's
# allowance for rounding.
_PRECISION, _NARROWEST = 3e-5, 2e-3
_PROBES = {2: 1 << 14, 3: 1 << 18}  # on the boundary, which find a patch within a facet
_MOST_WITNESSES = 2000


def ask(function: Callable[[Floats], Any], points: Floats, name: str) -> Mask:
    """Return what the user's function for a group says of some points."""
    mask = np.asarray(function(points))
    if mask.dtype != bool or mask.shape != (len(points),):
        raise ValueError(
            f"groups[{name!r}] must map positions of shape {points.shape} to truth values of "
            f"shape {(len(points),)}, but returned {mask.dtype} of shape {mask.shape}"
        )
    return mask


def divided(
    mesh: BoundaryMesh, faces: Rows, number: int, name: str, function: Callable[[Floats], Any]
) -> BoundaryMesh:
    """Return the mesh with the group ``number`` on what the function selects of some faces."""
    candidates = np.isin(mesh.faces, faces) & (mesh.groups != NONE)
    extent, chosen = Bounds.around(mesh.vertices).extent, np.zeros(0, dtype=bool)

    def test(points: Floats, _: Any = None) -> Mask:
        return ask(function, points, name)

    if candidates.any():
        witnesses = _witnesses(mesh, np.flatnonzero(candidates), test)
        mesh, chosen = select_facets(
            mesh, candidates, test, witnesses, _PRECISION * extent, _NARROWEST * extent
        )
    if not chosen.any():
        raise ValueError(
            f"groups[{name!r}] selects no part of the boundary; allow for rounding, as in "
            f"x < 1e-9, and make it at least {2 * _NARROWEST * extent:.1g} wide"
        )
    return replace(mesh, groups=np.where(chosen, number, mesh.groups))


def _witnesses(mesh: BoundaryMesh, facets: Rows, test: Callable[[Floats], Mask]) -> Witnesses:
    """Return some of the probes that have a neighbour with the other answer."""
    ends, count = np.cumsum(mesh.flat_areas[facets]), _PROBES[mesh.dim]
    facets = facets[np.searchsorted(ends, (np.arange(count) + 0.5) / count * ends[-1])]
    weights = np.random.default_rng(0).dirichlet(np.ones(mesh.dim), count)
    points, answers = mesh.flat_points(facets, weights), test(mesh.points_at(facets, weights))
    rows = np.flatnonzero(answers == (answers.mean() < 0.5))
    if len(rows):
        rows = rows[
            (
                answers[_core.nearest_points(points, points[rows], 2 * mesh.dim)]
                != answers[rows, None]
            ).any(axis=1)
        ]
    rows = rows[:: len(rows) // _MOST_WITNESSES + 1]
    return Witnesses(points[rows], answers[rows])
