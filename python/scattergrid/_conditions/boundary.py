"""Which condition holds at each boundary node."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from .._base import Field, Floats, Mask, Rows, by_number, evaluate
from .._nodes import Nodes, merged, optional_groups
from .kinds import Dirichlet, Flux, Robin, Sliding, Traction, WallLaw
from .names import require_known


@dataclass(frozen=True)
class Boundary:
    """``a u + b du/dn = g`` for each boundary node, in ascending order.

    A node has a "slot" for each of its groups, and the first is its owner's.
    """

    rows: Rows
    owners: Rows  #: the number of the group whose condition and data hold
    a: Floats
    b: Floats
    #: ``(n, k, 3)``: the number, a and b of a node's other groups, and then -1.
    others: Floats
    is_flux: Mask  #: for each group: whether ``(a grad u) . n`` stands in place of ``du/dn``

    @classmethod
    def assign(cls, nodes: Nodes, conditions: Any) -> "Boundary":
        """A node in several groups belongs to the first that fixes its value, or else the first."""
        rows = np.flatnonzero(nodes.boundary)
        by_name, optional = _by_name(nodes, conditions), optional_groups(nodes)
        depth = np.bincount(np.concatenate([rows, *nodes.groups.values()])).max(initial=2) - 1
        slots, used = np.full((len(rows), depth, 3), -1.0), np.zeros(len(rows), dtype=np.int64)
        for number, (name, members) in enumerate(nodes.groups.items()):
            condition = by_name.get(name, Dirichlet())
            own_a = _on_group(condition._a, nodes, members, f"a of {name!r}")
            own_b = _on_group(condition._b, nodes, members, f"b of {name!r}")
            if (empty := (own_a == 0) & (own_b == 0)).any():
                raise ValueError(f"a and b of {name!r} are both zero at node {members[empty][0]}")
            if name in optional and own_b.any() and _is_inside(nodes, members):
                raise ValueError(f"{name!r} lies inside the domain, and can only be Dirichlet")
            places = np.searchsorted(rows, members)
            for k, own in enumerate((number, own_a, own_b)):
                slots[places, used[places], k] = own
            used[places] += 1
        slots = np.take_along_axis(slots, np.argsort(slots[:, :, 2:] != 0, 1, kind="stable"), 1)
        is_flux = np.array(
            [isinstance(by_name.get(name), Flux) for name in nodes.groups], dtype=bool
        )
        return cls.from_slots(rows, slots, is_flux)

    @classmethod
    def from_slots(cls, rows: Rows, slots: Floats, is_flux: Mask) -> "Boundary":
        owners, a, b = slots[:, 0].T.copy()
        return cls(rows, owners.astype(np.int64), a, b, slots[:, 1:].copy(), is_flux)

    def regrouped(self, old: Nodes, new: Nodes) -> "Boundary":
        """Return the conditions of nodes that have further groups, which are Dirichlet."""
        conditions: dict[str, Robin] = {}
        groups, *factors = self.by_slot()
        for number, name in enumerate(old.groups):
            a, b = np.ones((2, len(old)))
            a[old.groups[name]], b[old.groups[name]] = (own[groups == number] for own in factors)
            if name in list(new.groups):
                conditions[name] = Flux(a) if self.is_flux[number] else Robin(a, b)
        return self.assign(new, conditions)

    @property
    def depth(self) -> int:
        """How many slots each node has."""
        return self.others.shape[1] + 1

    def by_slot(self) -> tuple[Rows, Floats, Floats]:
        """Return the group, a and b, each ``(n, k + 1)``."""
        groups, a, b = (
            np.column_stack([own, self.others[:, :, k]])
            for k, own in enumerate((self.owners, self.a, self.b))
        )
        return groups.astype(np.int64), a, b

    def data(self, nodes: Nodes, g: Field | Mapping[str, Field]) -> Floats:
        """Return ``g`` by slot. It is NaN for a group that owns no node and has no entry."""
        groups = self.by_slot()[0]
        if not isinstance(g, Mapping) or (
            g and all(key in nodes.regions and key not in nodes.groups for key in g)
        ):
            return np.repeat(_on_group(g, nodes, self.rows, "g")[:, None], groups.shape[1], axis=1)
        require_known(nodes, g, "g")
        values = np.full(groups.shape, np.nan)
        slots = by_number(groups.ravel(), len(self.is_flux))
        for own, (name, members) in zip(slots, nodes.groups.items(), strict=True):
            if name in g:
                values.flat[own] = _on_group(g[name], nodes, members, f"g[{name!r}]")
        if (missing := np.isnan(values[:, 0])).any():
            self.refuse_missing(nodes, int(missing.argmax()) * groups.shape[1])
        return values

    def refuse_missing(self, nodes: Nodes, slot: int) -> NoReturn:
        name = list(nodes.groups)[self.by_slot()[0].flat[slot]]
        raise ValueError(f"g has no entry for the group {name!r}; it needs one for each")


def wall_laws(nodes: Nodes, conditions: Any) -> dict[str, WallLaw]:
    """Return by group what `Boundary` leaves out."""
    each = _by_name(nodes, conditions).items()
    return {name: own._law for name, own in each if isinstance(own, Flux) and own._law}


def elastic_walls(nodes: Nodes, conditions: Any) -> dict[str, bool]:
    """Return the groups that have a `Traction` or that slide, and whether they do the latter."""
    each = _by_name(nodes, conditions).items()
    return {
        name: isinstance(own, Sliding) for name, own in each if isinstance(own, Sliding | Traction)
    }


def _is_inside(nodes: Nodes, rows: Rows) -> bool:
    return nodes.normals is not None and not nodes.normals[rows].any(axis=1).all()


def _on_group(field: Any, nodes: Nodes, rows: Rows, name: str) -> Floats:
    """An array may also hold the values for ``rows`` alone."""
    if type(field) in (int, float) and math.isfinite(field):  # a part has hundreds of groups
        return np.full(len(rows), float(field))
    if not callable(field) and not isinstance(field, Mapping) and np.shape(field) == rows.shape:
        return evaluate(field, nodes.points[rows], name)
    return merged(field, nodes.points, nodes.regions, rows, name)


def _by_name(nodes: Nodes, conditions: Any) -> Mapping[str, Robin]:
    if isinstance(conditions, Robin):
        return dict.fromkeys(nodes.groups, conditions)
    conditions = {} if conditions is None else conditions
    if not isinstance(conditions, Mapping):
        raise TypeError(f'conditions must be like {{"hole": sg.Neumann()}}, not {conditions!r}')
    require_known(nodes, conditions, "conditions")
    for name, condition in conditions.items():
        if not isinstance(condition, Robin):
            raise TypeError(
                f"conditions[{name!r}] must be sg.Dirichlet(), sg.Neumann(), sg.Robin(a, b), "
                f"sg.Flux(h) or sg.Periodic(other), not {condition!r}; the values go to solve()"
            )
    return conditions
