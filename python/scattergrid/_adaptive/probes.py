"""Look between the nodes for narrow features of the data, which no estimate can know of."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, as_floats
from .._geometry import NONE, Shape, bounds_of, contains
from .._nodes import geometry_of
from .passes import Pass

_INSIDE = {2: 1 << 16, 3: 1 << 18}  # probes in the bounding box
_ON_WALLS = {2: 1 << 13, 3: 1 << 16}
_STEPS = {
    2: [0.7548776662466927, 0.5698402909980532],
    3: [0.8191725133961645, 0.6710436067037893, 0.5497004779019703],
}  # of sequences that spread evenly


def missed_features(
    shape: Shape, last: Pass, f: Any, accuracy: float
) -> tuple[Floats, Floats] | None:
    """Return points where ``f`` or ``g`` is far from its values at the nodes, and their spacing."""
    (low, high), nodes, g = (
        bounds_of(shape),
        last.result.nodes,
        last.method.problem.spelled_out(last.g),
    )
    dim, mesh, indicator = len(low), geometry_of(nodes).mesh, last.indicator
    spacing = indicator.sizes[_core.nearest_points(indicator.points, nodes.points, 1)[:, 0]]
    found, steps = [nodes.points[:0]], [np.empty(0)]

    def look(field: Any, rows: Rows, probes: Floats, step: float) -> None:
        is_missed = _is_missed(
            field, nodes.points[rows], spacing[rows] > 2 * step, probes, accuracy
        )
        found.append(probes[is_missed])
        steps.append(np.full(is_missed.sum(), 0.7 * step))

    if parts := _functions(f, nodes.regions, np.arange(len(nodes))):
        probes = low + (high - low) * _spread(_INSIDE[dim], dim)
        probes = probes[contains(shape, probes)]
        near = _core.nearest_points(nodes.points, probes, 1)[:, 0]
        is_shared = (
            np.bincount(np.concatenate([rows for _, rows in parts]), minlength=len(nodes)) > 1
        )
        for field, rows in parts:
            own = np.isin(near, rows) & ~is_shared[near]
            step = (np.prod(high - low) / _INSIDE[dim]) ** (1 / dim)
            look(field, rows[~nodes.boundary[rows]], probes[own], step)
    outer = np.flatnonzero(mesh.groups != NONE)
    if parts := _functions(g, nodes.groups, np.flatnonzero(nodes.boundary)):
        shares, ends = _spread(_ON_WALLS[dim], dim), np.cumsum(mesh.flat_areas[outer])
        facets = outer[np.searchsorted(ends, shares[:, 0] * ends[-1])]
        probes = mesh.points_at(
            facets, np.diff(np.sort(shares[:, 1:], axis=1), prepend=0, append=1)
        )
        for field, rows in parts:
            numbers = [k for k, own in enumerate(nodes.groups.values()) if np.isin(own, rows).all()]
            look(
                field,
                rows,
                probes[np.isin(mesh.groups[facets], numbers)],
                (ends[-1] / len(probes)) ** (1 / (dim - 1)),
            )
    return (np.vstack(found), np.concatenate(steps)) if any(map(len, found)) else None


def _functions(field: Any, named: Mapping[str, Rows], whole: Rows) -> list[tuple[Any, Rows]]:
    if isinstance(field, Mapping):
        return [
            (own, named[name]) for name, own in field.items() if callable(own) and name in named
        ]
    return [(field, whole)] * callable(field)


def _spread(count: int, dim: int) -> Floats:
    return (0.5 + np.arange(count)[:, None] * np.array(_STEPS[dim])) % 1


def _is_missed(
    field: Any, points: Floats, is_coarse: Mask, probes: Floats, accuracy: float
) -> Mask:
    if len(points) == 0 or len(probes) == 0:
        return np.zeros(len(probes), dtype=bool)
    both = np.vstack([points, probes])
    try:  # a probe may lie just off the boundary, where the data need not be defined
        with np.errstate(all="ignore"):
            values = as_floats(field(both), "the data").ravel() + np.zeros(len(both))
    except ValueError:
        return np.zeros(len(probes), dtype=bool)
    values[~np.isfinite(values)] = np.nan
    known, probed = np.split(values, [len(points)])
    near = _core.nearest_points(points, probes, min(len(points), 4 * points.shape[1])).T
    least, most = known[near].min(axis=0), known[near].max(axis=0)
    beyond = np.maximum(probed - most, least - probed) - 3 * (most - least)
    return (beyond > accuracy * np.abs(np.nan_to_num(values)).max()) & is_coarse[near].all(axis=0)
