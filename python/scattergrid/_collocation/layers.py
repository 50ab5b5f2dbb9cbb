"""A line of several materials, taken apart so that no stencil crosses an interface."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Rows, evaluate
from .._nodes import Nodes, as_tensors, in_region, merged, require_each_region
from .._operators import Form, with_fields

_APART = 3  # lengths of the line between two layers, which no stencil spans
_INSIDE = 1e-5  # in spacings: a function may jump at an interface, and is sampled so far from it


def copies_by_region(nodes: Nodes) -> tuple[Rows, Rows]:
    """Return the node and the region of each copy. A node's first copy keeps its row."""
    rows = np.concatenate(list(nodes.regions.values()))
    regions = np.repeat(np.arange(len(nodes.regions)), list(map(len, nodes.regions.values())))
    first = np.unique(rows, return_index=True)[1]
    order = np.append(first, np.setdiff1d(np.arange(len(rows)), first))
    return rows[order], regions[order]


@dataclass(frozen=True)
class Layers:
    """A node on an interface has a copy for each side. Unsplit, these are just the nodes."""

    nodes: Nodes
    points: Floats  #: of the copies, with the layers moved apart
    origins: Rows | None = None  #: the node of each copy
    regions: Rows | None = None
    breaks: Floats | None = None  #: ``(n, 2)``: each interface, and how far what follows is moved

    @classmethod
    def of(cls, nodes: Nodes, fewest: int, is_needed: bool) -> "Layers":
        """Split if each layer has the ``fewest`` nodes, which is an error if it ``is_needed``."""
        if nodes.points.shape[1] > 1 or len(nodes.regions) < 2:
            return cls(nodes, nodes.points)
        (origins, regions), along = copies_by_region(nodes), nodes.points[:, 0]
        places, order = np.unique(along[origins[len(nodes) :]]), np.argsort(along)
        counts = np.diff(np.r_[0, np.searchsorted(along[order], places), len(along) - 1]) + 1
        if counts.min() < fewest:
            if not is_needed:
                return cls(nodes, nodes.points)
            raise ValueError(
                f"on a line each layer needs {fewest} nodes at this degree, and one has "
                f"{counts.min()}; add nodes, or lower the degree"
            )
        _require_shared(nodes, order, regions, origins[len(nodes) :])
        inner, is_shared = along[origins], np.isin(origins, origins[len(nodes) :])
        for number in np.unique(regions[is_shared]):  # a copy goes with its region's nearest node
            shared, plain = is_shared & (regions == number), ~is_shared & (regions == number)
            near = _core.nearest_points(inner[plain, None], inner[shared, None], 1)[:, 0]
            inner[shared] = inner[plain][near]
        moves = _APART * np.ptp(along) * np.arange(len(places) + 1)
        points = along[origins] + moves[np.searchsorted(places, inner)]
        return cls(nodes, points[:, None], origins, regions, np.column_stack([places, moves[1:]]))

    @property
    def interfaces(self) -> Rows:
        """The two copies of each node on an interface, ``(n, 2)``."""
        later = np.arange(len(self.nodes), len(self.points))
        return np.column_stack([later if self.origins is None else self.origins[later], later])

    def resolved(self, form: Form) -> Form:
        """Return the form with no dict by region, and with its arrays by copy."""

        def resolve(field: Any, is_conductivity: bool) -> Any:
            name = (
                "the coefficient of Diffusion" if is_conductivity else "an operator's coefficient"
            )
            if self.origins is not None:
                return self._by_copy(field, np.arange(len(self.points)), name, is_conductivity)
            if not isinstance(field, Mapping):
                return field
            require_each_region(field, self.nodes.regions, name)
            if len(field) != 1:
                raise ValueError(f'{name} is by region, which scheme="paper" does not take')
            return next(iter(field.values()))

        return with_fields(form, resolve)

    def values(self, field: Any, rows: Rows, name: str) -> Floats:
        """Return a field, which may be a dict by region, at some of the copies."""
        if self.origins is None:
            return merged(field, self.points, self.nodes.regions, rows, name)
        return self._by_copy(field, rows, name, False)

    def _by_copy(self, field: Any, rows: Rows, name: str, is_conductivity: bool) -> Floats:
        assert self.origins is not None and self.regions is not None
        points, values = self.nodes.points, np.empty(len(rows))
        if isinstance(field, Mapping):
            require_each_region(field, self.nodes.regions, name)
        for number, (region, members) in enumerate(self.nodes.regions.items()):
            own, label = (
                (field[region], f"{name}[{region!r}]")
                if isinstance(field, Mapping)
                else (field, name)
            )
            copies = rows[self.regions[rows] == number]
            if is_conductivity:
                own = _as_scalars(own, points, members, label)
            found = in_region(own, points, members, self.origins[copies], label).copy()
            if callable(own) and len(ends := np.flatnonzero(np.isin(copies, self.interfaces))):
                found[ends] = self._one_sided(partial(evaluate, own, name=label), copies[ends])
            values[self.regions[rows] == number] = found
        return values

    def _one_sided(self, function: Any, copies: Rows) -> Floats:
        """Return a function's limit at each copy, from within its own layer."""
        assert self.origins is not None
        own, at = self.points[copies], self.nodes.points[self.origins[copies]]
        steps = _INSIDE * (
            self.points[_core.nearest_points(self.points, own, 2)] - own[:, None]
        ).sum(axis=1)
        return 2 * function(at + steps) - function(at + 2 * steps)


def _as_scalars(field: Any, points: Floats, members: Rows, name: str) -> Any:
    """On a line a tensor has one entry."""
    if callable(field):
        return lambda at: as_tensors(field, at, members, len(points), name).ravel()
    return as_tensors(field, points[members], members, len(points), name).ravel()


def _require_shared(nodes: Nodes, order: Rows, regions: Rows, shared: Rows) -> None:
    """Refuse neighbours in different regions, unless one is on an interface or an end."""
    is_plain = (~nodes.boundary & ~np.isin(np.arange(len(nodes)), shared))[order]
    if (is_apart := is_plain[1:] & is_plain[:-1] & (np.diff(regions[order]) != 0)).any():
        rows = order[is_apart.argmax() :][:2]
        first, second = (list(nodes.regions)[number] for number in regions[rows])
        raise ValueError(
            f"the regions {first!r} and {second!r} meet at node {rows[0]}, but share no nodes "
            "there; put nodes on the interface, and list them in both"
        )
