"""The times at which the data peak. A step that ends at each cannot pass over a pulse."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .._base import Dependent, Floats
from .._nodes import Nodes, distances_to

_TIMES, _PLACES = 2000, 32  # at which the data are looked at
_ROUNDING = 1e-9  # of their size


def peak_times(
    nodes: Nodes, fields_at: Callable[[float], tuple[Any, Any]], wanted: Floats
) -> Floats:
    """Return those that are not among the ``wanted`` times already."""
    times, places = np.linspace(0, wanted[-1], _TIMES + 1), {}
    for kind, named, rest in (
        (0, nodes.regions, np.arange(len(nodes))),
        (1, nodes.groups, np.flatnonzero(nodes.boundary)),
    ):
        for name, _ in _leaves(fields_at(0.0)[kind]):
            rows = named.get(name, rest)
            places[kind, name] = nodes.points[rows[:: -(-len(rows) // _PLACES) or 1]]

    def means(time: float) -> Iterator[float]:
        for kind, field in enumerate(fields_at(time)):
            for name, own in _leaves(field):
                value = 0.0
                with suppress(ValueError), np.errstate(all="ignore"):  # the solve will say so
                    if len(points := places[kind, name]) and not isinstance(own, Dependent):
                        value = float(np.mean(own(points.copy()) if callable(own) else own))
                yield value

    found = [np.empty(0, dtype=np.int64)]
    for signal in np.nan_to_num([list(means(time)) for time in times.tolist()]).T:
        changes = np.diff(signal)
        moves = np.flatnonzero(np.abs(changes) > _ROUNDING * np.abs(signal).max())
        turns = np.flatnonzero(np.diff(np.sign(changes[moves])))
        found.append((moves[turns] + 1 + moves[turns + 1]) // 2)
    peaks = times[np.unique(np.concatenate(found))]
    return peaks[distances_to(wanted[:, None], peaks[:, None]) > times[1] / 2]


def _leaves(field: Any) -> list[tuple[str, Any]]:
    return list(field.items()) if isinstance(field, Mapping) else [("*", field)]
