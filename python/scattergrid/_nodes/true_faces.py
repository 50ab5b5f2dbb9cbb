"""Move nodes from a boundary mesh on to the curved faces that it stands for."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .. import _core
from .._base import Floats, Rows, lengths
from .._geometry import BoundaryMesh, Feet, Gauge, Shell, Skin, settle

#: Of a facet's shift, which is more than the quadratic map misses the true face by.
MISFIT = 0.05


def on_true_faces(
    skin: Skin, mesh: BoundaryMesh, contacts: Feet, points: Floats, sheets: Floats
) -> tuple[Floats, Floats]:
    """Return the points and their sheets, of which those on flat facets are as they were."""
    reach = MISFIT * np.bincount(contacts.rows, mesh.sags[contacts.facets])
    rows = np.flatnonzero(reach)
    if not len(rows):
        return points, sheets
    own, reach = points[rows], reach[rows]
    gauges: list[tuple[Rows, Gauge]] = []
    for face in skin.faces:
        if isinstance(face, Shell):
            is_curved = np.isin(contacts.rows, rows)
            places = np.searchsorted(rows, contacts.rows[is_curved])
            gauges += _cad_faces(
                face, mesh, own, places, contacts.facets[is_curved], len(skin.faces) == 1
            )
        else:
            near = np.flatnonzero(face.bounds.widened(reach.max()).holds(own))
            gauges.append((near[np.abs(face.measure(own[near])[0]) < reach[near]], face.measure))
    if not gauges:
        return points, sheets
    settled, turned = settle(gauges, own, sheets[rows])
    # Faces that are tangent, and a little apart, meet far away or nowhere.
    is_near = lengths(settled - own) < 2 * reach
    points, sheets = points.copy(), sheets.copy()
    points[rows[is_near]], sheets[rows[is_near]] = settled[is_near], turned[is_near]
    return points, sheets


def _cad_faces(
    shell: Shell, mesh: BoundaryMesh, points: Floats, rows: Rows, facets: Rows, is_alone: bool
) -> Iterator[tuple[Rows, Gauge]]:
    """Yield gauges for the first face that each point is on, then for the second, and so on.

    Unless the shell ``is_alone``, some of the ``facets`` are those of other shapes.
    """
    if (truth := shell.truth) is None:
        return
    first = np.unique(rows * (mesh.faces.max() + 1) + mesh.faces[facets], return_index=True)[1]
    rows, (facets, places) = rows[first], np.unique(facets[first], return_inverse=True)
    centres = mesh.points_at(facets, np.full((len(facets), 3), 1 / 3))
    triangles = shell.solid.nearest(centres, np.full(len(centres), np.inf))[0].astype(np.int64)
    is_own = np.ones(len(facets), dtype=bool)
    if not is_alone:
        misses = np.abs(truth(triangles, centres)[0])
        is_own = misses <= MISFIT * mesh.sags[facets] + shell.bounds.tolerance
    rows, triangles = rows[is_own[places]], triangles[places][is_own[places]]

    def gauge(known: Floats, own: Rows, at: Floats) -> tuple[Floats, Floats]:
        return truth(own[_core.nearest_points(known, at, 1)[:, 0]], at)

    ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
    for rank in range(ranks.max(initial=-1) + 1):
        own = ranks == rank
        yield rows[own], partial(gauge, points[rows[own]], triangles[own])
