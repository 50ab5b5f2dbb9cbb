"""What the user must act on: a boundary in doubt, and data that the cells cannot follow."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base import Floats, Indices, place_of
from .._conditions import Boundary
from .._geometry import NONE, MeshSearch, Walls
from .._multigrid import LARGE_ERROR, Result, solve_roughly
from .._nodes import Nodes, ambiguous_boundary, doubtful_rows, is_known, require_outward, unenclosed
from .balances import Balances
from .coefficients import DivergenceForm
from .grading import Grading
from .volume_data import Scattered, VolumeData

_CONTRAST = 10  # a chequerboard of this contrast has a flux that is some per cent off
_ABRUPT = 0.2  # of the largest source: a change within a cell that is worth a closer look


def require_enclosed(nodes: Nodes, boundary: Boundary) -> None:
    """Refuse plain arrays whose interior nodes are not within their boundary nodes."""
    if nodes._has_exact_boundary or nodes._facets is not None:
        return
    require_outward(nodes, boundary.rows[boundary.b != 0])
    mesh, rows = nodes._boundary_mesh(), np.flatnonzero(~nodes.boundary)
    assert mesh is not None
    rows = np.setdiff1d(rows, mesh.facets)  # those on interfaces
    search, points = MeshSearch(mesh), nodes.points[rows]
    is_outside = search.regions_at(search.unshifted(points)) == NONE
    feet = search.within(points, 100 * search.tolerance)
    is_outside[feet.rows[mesh.groups[feet.facets] != NONE]] = True
    if is_outside.any():
        raise unenclosed(nodes, int(rows[is_outside.argmax()]))


def shape_doubts(nodes: Nodes, grading: Grading) -> list[str]:
    found = []
    if not nodes._has_exact_boundary and nodes._facets is None and (walls := nodes._walls()):
        given = np.zeros(len(nodes), bool) if nodes.normals is None else is_known(nodes.normals)
        rows = doubtful_rows(walls, nodes.boundary, given)
        found += [ambiguous_boundary(nodes.points[row], given[row]) for row in rows[:1]]
    if grading.unresolved is not None:
        found.append(
            f"the Dirichlet boundary at {place_of(grading.unresolved)} is only {grading.width:.2g} "
            "across, and too long for the cells to be graded down to that, so its flux may be far "
            f"too low; give a spacing that falls to {grading.width:.2g} there"
        )
    return found


def coefficient_doubts(nodes: Nodes, balances: Balances) -> list[str]:
    found = []
    if balances.jump is not None:
        found.append(
            "the coefficient of Diffusion jumps, or changes faster than the nodes resolve, near "
            f"{place_of(balances.jump)}, and that is smeared out; give the nodes regions= and the "
            "coefficient by region, or refine the nodes there"
        )
    if (place := _point_contact(nodes, balances)) is not None:
        found.append(
            f"good conductors touch at {place_of(place)} with no area of contact, so the flux "
            "between them depends on the spacing; give the contact its width"
        )
    return found


def _point_contact(nodes: Nodes, balances: Balances) -> Floats | None:
    """Return a point, or one on an edge, at which four interfaces of high contrast meet."""
    mesh, regions = nodes._boundary_mesh(), balances.cells.regions
    assert mesh is not None
    if len(nodes.regions) < 2:
        return None
    counts = np.bincount(regions, minlength=len(nodes.regions))
    levels = np.bincount(regions, np.log(balances.conductivities()), len(counts)) / counts.clip(1)
    inner = np.flatnonzero(mesh.groups == NONE)
    inner = inner[np.ptp(levels[mesh.regions[inner]], axis=1) > np.log(_CONTRAST)]
    ridges = np.sort(Walls(mesh.vertices, mesh.facets[inner]).ridges.nodes, axis=1)
    ridges, pairs = np.unique(ridges, axis=0, return_counts=True)
    return mesh.vertices[ridges[pairs.argmax(), 0]] if pairs.max(initial=0) >= 3 else None


def unresolved_source(
    data: VolumeData,
    form: DivergenceForm,
    balances: Balances,
    result: Result,
    f: Any,
    watched: Indices,
) -> str | None:
    """Integrate a function that changes abruptly from other samples too, and compare.

    The difference that this makes to the solution counts in the ``watched`` cells.
    """
    parts, cells = f.values() if isinstance(f, Mapping) else [f], data.cells
    other = result._solved[0][1]
    if not any(map(callable, parts)) or not isinstance(other, tuple):
        return None
    other = Scattered(*other)
    if other.points is not data.off_centre:
        return None
    sampled = data.sampled(f, "f")
    size = np.abs(other.values).max()
    if (
        not isinstance(sampled, Scattered)
        or np.abs(sampled.values - other.values).max() < _ABRUPT * size
    ):
        return None
    first, second = (data.integrals(form.divided(own, data)) for own in (sampled, other))
    pins = np.zeros(len(balances.pinned))
    b, _ = balances.right_side(first - second, np.zeros(len(cells.patch_cells)), pins)
    span = np.ptp(result.u) or np.inf
    change = balances.completed(solve_roughly(balances.scheme, b))[watched]
    if not (share := np.abs(change).max(initial=0) / span) > LARGE_ERROR:
        return None
    return (
        "the nodes do not resolve the source near "
        f"{place_of(cells.centres[np.abs(first - second).argmax()])}, and the error may be "
        f"{min(share, 1):.0%} of the range of u or more; refine them there, or use "
        "sg.solve_adaptive"
    )
