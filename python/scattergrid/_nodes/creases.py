"""The corners of a boundary mesh, and points a spacing apart along the creases between them.

In 2D the whole boundary is treated as a crease is in 3D.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base import Floats, Mask, Rows, dots, lengths, units
from .._core import TooManyNodes
from .._geometry import BoundaryMesh, components

_CORNER = np.cos(np.radians(35))  # a crease that turns by more has a corner
_SAMPLE_GAP = 0.5  # in spacings
_MOST_PARTS = 8  # into which a piece is cut at once, so that a fine spot stays local

#: From flat facets and points on them to the spacing there.
SpacingOnFacets = Callable[[Rows, Floats], Floats]


class _Pieces(NamedTuple):
    """Straight pieces of the runs from corner to corner, in order along each run."""

    starts: Floats
    steps: Floats
    facets: Rows  #: one that the piece is on
    runs: Rows


def crease_points(
    mesh: BoundaryMesh, spacing: SpacingOnFacets, max_nodes: int
) -> tuple[Rows, Floats]:
    """Return facets and points on them: first the corners, and both by the length of their runs."""
    segments, facets = _creases(mesh)
    if not len(segments):
        return facets, mesh.vertices[:0]
    is_corner = _corners(mesh, segments)
    directed, runs = _in_runs(segments, is_corner)
    tails, heads = segments.ravel()[directed], segments.ravel()[directed ^ 1]
    starts, facets = mesh.vertices[tails], facets[directed // 2]
    pieces = _Pieces(starts, mesh.vertices[heads] - starts, facets, runs)
    sizes = np.bincount(runs, lengths(pieces.steps))

    ends = np.append(tails, heads)
    order = np.argsort(-np.tile(sizes[runs], 2), kind="stable")
    order = order[is_corner[ends[order]]]
    order = order[np.sort(np.unique(ends[order], return_index=True)[1])]
    pieces, rows, parts = _divided(pieces, spacing, max_nodes)
    by_size = np.argsort(-sizes[pieces.runs[rows]], kind="stable")
    rows, parts = rows[by_size], parts[by_size, None]
    return (
        np.append(facets[order % len(facets)], pieces.facets[rows]),
        np.vstack([mesh.vertices[ends[order]], pieces.starts[rows] + parts * pieces.steps[rows]]),
    )


def _creases(mesh: BoundaryMesh) -> tuple[Rows, Rows]:
    """Return the segments between faces, and a facet beside each."""
    ends, of_facets = mesh.edges
    beside = np.empty(len(ends), dtype=np.int64)
    beside[of_facets] = np.arange(len(of_facets))[:, None]
    is_crease = np.full(len(ends), mesh.dim == 2)
    is_crease[of_facets[mesh.faces[beside[of_facets]] != mesh.faces[:, None]]] = True
    return ends[is_crease], beside[is_crease]


def _corners(mesh: BoundaryMesh, segments: Rows) -> Mask:
    """Return at which vertices runs end. A loop with no corner is given one."""
    count = len(mesh.vertices)
    is_corner = np.bincount(segments.ravel(), minlength=count) != 2
    along = units(mesh.vertices[segments[:, 1]] - mesh.vertices[segments[:, 0]])
    bends = np.zeros_like(mesh.vertices)
    np.add.at(bends, segments, np.stack([along, -along], axis=1))
    is_corner |= dots(bends, bends) > 2 - 2 * _CORNER
    if mesh.dim == 2:
        faces = np.empty(count, dtype=np.int64)
        faces[mesh.facets] = mesh.faces[:, None]
        is_corner[mesh.facets[faces[mesh.facets] != mesh.faces[:, None]]] = True
    curves = components(count, segments)
    firsts = np.unique(curves, return_index=True)[1]
    is_corner[firsts[np.bincount(curves, is_corner) == 0]] = True
    return is_corner


def _in_runs(segments: Rows, is_corner: Mask) -> tuple[Rows, Rows]:
    """Return the segments in order along runs, and the number of the run of each.

    Segment s is given as 2 s if it runs forwards and as 2 s + 1 if backwards.
    """
    tails = segments.ravel()
    plain = np.flatnonzero(~is_corner[tails])
    leaving = plain[np.argsort(tails[plain], kind="stable")].reshape(-1, 2)
    last, to_go = np.arange(len(tails)), np.zeros(len(tails), dtype=np.int64)
    last[leaving ^ 1], to_go[leaving ^ 1] = leaving[:, ::-1], 1
    while (last[last] != last).any():  # each pass doubles how far ahead a segment looks
        last, to_go = last[last], to_go + to_go[last]
    directed = np.flatnonzero(last < last[np.arange(len(last)) ^ 1])
    directed = directed[np.lexsort([-to_go[directed], last[directed]])]
    return directed, np.unique(last[directed], return_inverse=True)[1]


def _divided(
    pieces: _Pieces, spacing: SpacingOnFacets, max_nodes: int
) -> tuple[_Pieces, Rows, Floats]:
    """Return finer pieces, and the piece and the fraction of it for each point between corners."""
    while True:
        widths = lengths(pieces.steps) / spacing(pieces.facets, pieces.starts + pieces.steps / 2)
        counts = np.ceil(widths / _SAMPLE_GAP).clip(1, _MOST_PARTS).astype(np.int64)
        if np.minimum(widths, _MOST_PARTS).sum() > max_nodes:
            raise TooManyNodes
        if counts.max() == 1:
            break
        rows, ranks = _ranks(counts)
        steps = pieces.steps[rows] / counts[rows, None]
        starts = pieces.starts[rows] + ranks[:, None] * steps
        pieces = _Pieces(starts, steps, pieces.facets[rows], pieces.runs[rows])
    totals, reached = np.bincount(pieces.runs, widths), np.cumsum(widths)
    gaps = np.maximum(np.rint(totals), 1).astype(np.int64)
    runs, ranks = _ranks(gaps - 1)
    places = np.cumsum(totals)[runs] - totals[runs] * (1 - (ranks + 1) / gaps[runs])
    rows = np.searchsorted(reached, places)
    return pieces, rows, 1 - (reached[rows] - places) / widths[rows]


def _ranks(counts: Rows) -> tuple[Rows, Rows]:
    """Return each row as often as its count, and the numbers from 0 within each."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
