"""Contacts between regions, as they are named among the conditions."""

from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._base import Floats, evaluate, place_of
from .._geometry import NONE
from .._nodes import Nodes, geometry_of, members_of
from .kinds import Contact
from .names import REST


class Joint(NamedTuple):
    """The numbers of two regions, the lower first, and ``h`` at nodes by their interface."""

    first: int
    second: int
    points: Floats
    h: Floats


def without_contacts(conditions: Any) -> tuple[Any, dict[tuple[str, str], Contact]]:
    """Return the conditions on groups, and the contacts."""
    if isinstance(conditions, Contact):
        conditions = {REST: conditions}
    if not isinstance(conditions, Mapping):
        return conditions, {}
    contacts = {key: own for key, own in conditions.items() if isinstance(own, Contact)}
    for key, own in conditions.items():
        is_pair = isinstance(key, tuple) and [type(name) for name in key] == [str, str]
        if is_pair != (key in contacts):
            raise TypeError(
                'a Contact goes with a pair of regions, as in {("chip", "sink"): sg.Contact(5e3)}, '
                f"and any other condition with a group, but conditions has {key!r}: {own!r:.60}"
            )
    return {key: own for key, own in conditions.items() if key not in contacts}, contacts


def joints_of(nodes: Nodes, contacts: Mapping[tuple[str, str], Contact]) -> tuple[Joint, ...]:
    """Of two contacts for one interface, that which stands for fewer holds."""
    if not contacts:
        return ()
    if not geometry_of(nodes).has_volume:
        raise ValueError("Contact needs a domain in 2D or 3D; in place of a line take a strip")
    sides, names = np.sort(geometry_of(nodes).mesh.regions, axis=1), list(nodes.regions)
    touching = set(map(tuple, np.unique(sides[sides[:, 0] != NONE], axis=0).tolist()))
    meant = {}
    for key in contacts:
        pairs = product(*(_numbers(nodes, name) for name in key))
        meant[key] = sorted(touching & {(min(pair), max(pair)) for pair in pairs})
        if not meant[key]:
            found = ", ".join(f"{names[i]!r} and {names[j]!r}" for i, j in sorted(touching))
            raise ValueError(
                f"{key[0]!r} and {key[1]!r} have a Contact, but no interface; "
                + (f"those that touch are {found}" if found else "no two regions touch")
            )
    order = sorted(contacts, key=lambda key: (-key.count(REST), -len(meant[key])))
    holders = {pair: key for key in order for pair in meant[key]}
    return tuple(
        _joint(nodes, pair[0], pair[1], contacts[key]._h, f"h of the Contact {key!r}")
        for pair, key in sorted(holders.items())
    )


def _numbers(nodes: Nodes, name: str) -> list[int]:
    names = list(nodes.regions)
    if name in nodes.regions:
        return [names.index(own) for own in members_of(name, nodes.regions)]
    if name == REST:
        return list(range(len(names)))
    known = f"the regions are {', '.join(map(repr, names))}" if names else "the nodes have none"
    raise ValueError(f"a Contact names the region {name!r}, but {known}")


def _joint(nodes: Nodes, first: int, second: int, h: Any, name: str) -> Joint:
    members = list(nodes.regions.values())
    if not len(rows := np.intersect1d(members[first], members[second])):
        rows = min(members[first], members[second], key=len)
    values = np.array(evaluate(h, nodes.points, name, rows))
    if values.min() <= 0:
        raise ValueError(
            f"{name} must be positive, but is {values.min():g} at "
            f"{place_of(nodes.points[rows[values.argmin()]])}"
        )
    count = len(rows) if np.ptp(values) else 1
    return Joint(first, second, nodes.points[rows[:count]], values[:count])
