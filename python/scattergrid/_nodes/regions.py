"""Regions of a node set, as row numbers, and fields that are given region by region."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import Floats, Mask, Rows, as_floats, as_rows, dots, evaluate
from .._geometry import BULK
from .groups import expanded


def as_regions(given: Mapping[str, ArrayLike] | None, points: Floats) -> dict[str, Rows]:
    """Return each region's rows. Nodes in none make up `BULK`, with those that border on them."""
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise TypeError('regions must be a dict by name, such as {"core": mask}')
    regions = {
        name: as_rows(rows, len(points), f"regions[{name!r}]") for name, rows in given.items()
    }
    rest = np.full(len(points), bool(regions))
    for name, rows in regions.items():
        if len(rows) == 0:
            raise ValueError(f"the region {name!r} has no nodes; drop it, or give it some")
        rest[rows] = False
    if rest.any():
        if BULK in regions:
            raise ValueError(
                f"node {rest.argmax()} is in no region; add it to one, such as {BULK!r}"
            )
        regions[BULK] = np.flatnonzero(rest | _borders_on(points, rest))
    return regions


def _borders_on(points: Floats, others: Mask) -> Mask:
    """Return which nodes have one of the ``others`` as a neighbour, with no third between them."""
    count = min(len(points), 8 * points.shape[1] - 5)
    rows = np.flatnonzero(~others)
    near = _core.nearest_points(points, points[rows], count)
    keep = others[near].any(axis=1)
    rows, near = rows[keep], near[keep]
    result = np.zeros(len(points), dtype=bool)
    for far in near.T:
        is_clear = others[far]
        for third in near.T:
            is_clear &= dots(points[third] - points[rows], points[third] - points[far]) >= 0
        result[rows[is_clear]] = True
    return result


def require_each_region(
    field: Mapping[str, Any], regions: Mapping[str, Rows], name: str
) -> Mapping[str, Any]:
    """Return the field with an entry for each region."""
    for region in (field := expanded(field, regions)):
        if region not in regions:
            known = f"the regions are {', '.join(map(repr, regions))}"
            raise ValueError(
                f"{name} names the region {region!r}, but "
                + (known if regions else "the nodes have none; make them with regions=")
            )
    for region in regions:
        if region not in field:
            raise ValueError(
                f"{name} has no value for the region {region!r}; it needs one for each"
            )
    return field


def in_region(field: Any, points: Floats, members: Rows, rows: Rows, name: str) -> Floats:
    """Return a field at some ``rows`` of a region. An array may be by ``members``."""
    if not callable(field) and np.shape(field) == members.shape != (len(points),):
        return evaluate(field, points[members], name, np.searchsorted(members, rows))
    return evaluate(field, points, name, rows)


def merged(
    field: Any, points: Floats, regions: Mapping[str, Rows], rows: Rows, name: str
) -> Floats:
    """Return any field at ``rows``. Of a dict, a node on an interface takes its first region's."""
    if not isinstance(field, Mapping):
        return evaluate(field, points, name, rows)
    field = require_each_region(field, regions, name)
    values = np.empty(len(rows))
    for region, members in reversed(list(regions.items())):
        own = np.isin(rows, members)
        values[own] = in_region(field[region], points, members, rows[own], f"{name}[{region!r}]")
    return values


def with_leaves(field: Any, change: Callable[[Any], Any]) -> Any:
    """Return the field, or each of a dict's, changed."""
    if isinstance(field, Mapping):
        return {name: change(value) for name, value in field.items()}
    return change(field)


def as_tensors(field: Any, points: Floats, members: Rows, count: int, name: str) -> Floats:
    """Return a conductivity at the ``points`` of a region, as ``(n,)`` or ``(n, d, d)``."""
    values, dim = (
        as_floats(field(points.copy()) if callable(field) else field, name),
        points.shape[1],
    )
    if not callable(field) and values.ndim in (1, 3) and len(values) == count:
        values = values[members]
    if values.shape not in ((), (dim, dim), (len(points),), (len(points), dim, dim)):
        raise ValueError(
            f"{name} must be a number or have shape {(dim, dim)}, or one of those for each node, "
            f"not {values.shape}"
        )
    return np.broadcast_to(values, (len(points), *values.shape[values.ndim % 2 :]))
