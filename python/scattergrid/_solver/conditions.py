"""Boundary conditions, and which of them holds at each node."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Field, Floats, Rows, evaluate
from .._nodes import Nodes


class Robin:
    """The condition ``a u + b du/dn = g``, with the outward normal.

    Parameters
    ----------
    a, b : number, function, or one value for each node
        Where ``b`` is zero the condition is Dirichlet's.
    """

    def __init__(self, a: Field, b: Field) -> None:
        self._a = a
        self._b = b

    def __repr__(self) -> str:
        return f"Robin({self._a!r}, {self._b!r})"


class Dirichlet(Robin):
    """The condition ``u = g``. Groups with no condition have this one."""

    def __init__(self) -> None:
        super().__init__(1.0, 0.0)

    def __repr__(self) -> str:
        return "Dirichlet()"


class Neumann(Robin):
    """The condition ``du/dn = g``, with the outward normal."""

    def __init__(self) -> None:
        super().__init__(0.0, 1.0)

    def __repr__(self) -> str:
        return "Neumann()"


@dataclass(frozen=True)
class Boundary:
    """``a u + b du/dn = g`` for each boundary node, in ascending order."""

    rows: Rows
    owners: Rows  #: the number of the group whose condition and data hold
    a: Floats
    b: Floats

    @classmethod
    def assign(cls, nodes: Nodes, conditions: Mapping[str, Robin] | Robin | None) -> "Boundary":
        """A node in several groups belongs to the first that fixes its value, or else the first."""
        rows = np.flatnonzero(nodes.boundary)
        by_name = _by_name(nodes, conditions)
        owners, a, b = np.full(len(rows), -1), np.zeros(len(rows)), np.zeros(len(rows))
        for number, (name, members) in enumerate(nodes.groups.items()):
            condition = by_name.get(name, Dirichlet())
            own_a = _on_group(condition._a, nodes, members, f"a of {name!r}")
            own_b = _on_group(condition._b, nodes, members, f"b of {name!r}")
            if (empty := (own_a == 0) & (own_b == 0)).any():
                raise ValueError(f"a and b of {name!r} are both zero at node {members[empty][0]}")
            places = np.searchsorted(rows, members)
            wins = (owners[places] < 0) | ((b[places] != 0) & (own_b == 0))
            places = places[wins]
            owners[places], a[places], b[places] = number, own_a[wins], own_b[wins]
        return cls(rows, owners, a, b)

    def data(self, nodes: Nodes, g: Field | Mapping[str, Field]) -> Floats:
        """Return ``g`` for each boundary node."""
        if not isinstance(g, Mapping):
            return _on_group(g, nodes, self.rows, "g")
        _require_known(nodes, g, "g")
        values = np.empty(len(self.rows))
        for name, members, owned in self._owned(nodes):
            if name not in g:
                raise ValueError(f"g has no entry for the group {name!r}; it needs one for each")
            part = _on_group(g[name], nodes, members, f"g[{name!r}]")
            values[owned] = part[np.searchsorted(members, self.rows[owned])]
        return values

    def _owned(self, nodes: Nodes) -> Iterator[tuple[str, Rows, Rows]]:
        for number, (name, members) in enumerate(nodes.groups.items()):
            if len(owned := np.flatnonzero(self.owners == number)):
                yield name, members, owned


def _on_group(field: Field, nodes: Nodes, rows: Rows, name: str) -> Floats:
    """An array may also hold the values for ``rows`` alone."""
    if not callable(field) and np.shape(field) == rows.shape:
        return evaluate(field, nodes.points[rows], name)
    return evaluate(field, nodes.points, name, rows)


def _by_name(nodes: Nodes, conditions: Any) -> Mapping[str, Robin]:
    if isinstance(conditions, Robin):
        return dict.fromkeys(nodes.groups, conditions)
    conditions = {} if conditions is None else conditions
    if not isinstance(conditions, Mapping):
        raise TypeError(f'conditions must be like {{"hole": sg.Neumann()}}, not {conditions!r}')
    _require_known(nodes, conditions, "conditions")
    for name, condition in conditions.items():
        if not isinstance(condition, Robin):
            raise TypeError(
                f"conditions[{name!r}] must be sg.Dirichlet(), sg.Neumann() or sg.Robin(a, b), "
                f"not {condition!r}; the values go to solve()"
            )
    return conditions


def _require_known(nodes: Nodes, by_group: Mapping[str, Any], name: str) -> None:
    for group in by_group:
        if group not in nodes.groups:
            known = ", ".join(map(repr, nodes.groups))
            raise ValueError(f"{name} names the group {group!r}, but the groups are {known}")
