"""Join the boundary nodes of a 2D shape by segments, and give each side of a slit its own nodes."""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, dots, units
from .._geometry import HIDDEN, Skin, area_vectors
from .curve_sampler import CurveSampler


class Links(NamedTuple):
    """Segments between marks, with the domain on their left; on a slit, on both sides."""

    ends: Rows
    is_cut: Mask
    middles: Floats  #: on the curve
    normals: Floats  #: there
    labels: Rows
    materials: Rows  #: on the left, and on the right


def link(
    skin: Skin, track: CurveSampler, stops: Floats, arcs: Floats, first: int, corners: Floats
) -> Links:
    """Join the ``corners`` at ``stops`` and the marks at ``arcs``, which start at row ``first``."""
    curve = track.curve
    rows = first + np.arange(len(arcs))
    if len(stops) and len(corners):
        rows = np.append(rows, _core.nearest_points(corners, curve.at(stops), 1))
        arcs = np.append(arcs, stops)
    order = np.argsort(arcs)
    rows, arcs = rows[order], arcs[order]
    if curve.is_closed:
        rows, arcs = np.append(rows, rows[:1]), np.append(arcs, arcs[:1] + curve.length)

    def between(part: float) -> Floats:
        return curve.at((arcs[:-1] + part * np.diff(arcs)) % curve.length)

    # Off the middle, where a vertex of a polygon may well lie.
    before, after = between(0.4871), between(0.4872)
    normals, labels, _ = track.look(before)
    ends = np.column_stack([rows[:-1], rows[1:]])
    is_reversed = dots((after - before)[:, ::-1] * [1, -1], normals[:, 0]) < 0
    ends[is_reversed] = ends[is_reversed, ::-1]
    middles = between(0.5)
    links = (
        ends,
        np.full(len(ends), track.is_cut),
        middles,
        track.look(middles)[0][:, 0],
        labels,
        skin.beside(before, normals[:, 0]),
    )
    return Links(*(part[labels != HIDDEN] for part in links))


def open_slits(
    points: Floats, normals: Floats, ends: Rows, is_cut: Mask
) -> tuple[Rows, Floats, Rows]:
    """Return the old row and the normal of each node, and the segments, once slits are opened.

    A node on a slit becomes one node for each wedge of the domain around it.
    """
    on_slit = np.unique(ends[is_cut])
    ends = np.vstack([ends, ends[is_cut, ::-1]])
    sources, new_normals, opened = list(range(len(points))), list(normals), ends.copy()
    steps = points[ends[:, 1]] - points[ends[:, 0]]
    ahead, back = np.arctan2(*steps.T[::-1]), np.arctan2(*-steps.T[::-1])
    sides = area_vectors(points, ends) / dots(steps, steps)[:, None]
    leaving, arriving = (_by_node(ends[:, k], on_slit) for k in (0, 1))
    for node, outs, ins in zip(on_slit, leaving, arriving, strict=True):
        for number, into in enumerate(ins if len(outs) == len(ins) else []):
            out = outs[np.argmin((back[into] - ahead[outs] - 1e-9) % (2 * np.pi))]
            is_tip = ends[out, 1] == ends[into, 0]
            normal = units(steps[[out]] if is_tip else sides[[out]] + sides[into])[0]
            if number:
                opened[into, 1] = opened[out, 0] = len(sources)
                sources.append(node)
                new_normals.append(normal)
            else:
                new_normals[node] = normal
    return np.array(sources), np.array(new_normals), opened


def attach(points: Floats, sources: Rows, normals: Floats, ends: Rows) -> Rows:
    """Return segments that end on slits, each at the node of its own side."""
    ends = ends.copy()
    twinned = np.flatnonzero(np.bincount(sources) > 1)
    for segment, end in np.argwhere(np.isin(ends, twinned)):
        twins = np.flatnonzero(sources == ends[segment, end])
        along = points[sources[ends[segment, 1 - end]]] - points[ends[segment, end]]
        ends[segment, end] = twins[np.argmin(normals[twins] @ along)]
    return ends


def _by_node(nodes: Rows, wanted: Rows) -> list[Rows]:
    """Return where each of the wanted nodes occurs."""
    order = np.argsort(nodes, kind="stable")
    starts, ends = (np.searchsorted(nodes[order], wanted, side) for side in ("left", "right"))
    return [order[start:end] for start, end in zip(starts, ends, strict=True)]
