"""The names of groups in conditions and in data."""

from collections.abc import Collection, Mapping
from typing import Any

from .._nodes import Nodes, SurfaceNodes, expanded, optional_groups, with_named
from .kinds import Periodic

#: Stands for every group that is not named.
REST = "*"


def spelled_out(by_group: Any, nodes: Nodes, skipped: Collection[str] = ()) -> Any:
    """Return conditions or data with an entry for each group that `REST` or an alias stands for."""
    if not isinstance(by_group, Mapping):
        return by_group
    if REST not in (by_group := expanded(by_group, nodes.groups)) or REST in nodes.groups:
        return by_group
    named = {name: own for name, own in by_group.items() if name != REST}
    paired = {own._other for own in named.values() if isinstance(own, Periodic)}
    if isinstance(by_group[REST], Periodic):
        raise ValueError(f"Periodic pairs two groups, so {REST!r} cannot be one of them")
    others = (name for name in nodes.groups if name not in paired and name not in skipped)
    return dict.fromkeys(others, by_group[REST]) | named


def with_named_groups(nodes: Nodes, conditions: Any) -> tuple[Nodes, Any]:
    """Return the nodes with the optional groups that are named, and the conditions spelled out."""
    if not isinstance(nodes, Nodes):
        raise TypeError(f"nodes must be sg.Nodes(points, boundary), not {type(nodes).__name__}")
    if isinstance(conditions, Mapping):
        nodes = with_named(nodes, conditions)
    return nodes, spelled_out(conditions, nodes)


def periodic_pairs(nodes: Nodes, conditions: Any) -> list[tuple[str, str]]:
    """Return the pairs of groups that `Periodic` joins, in the order of the groups."""
    if isinstance(conditions, Periodic):
        raise TypeError(
            'Periodic pairs two groups, as in conditions={"left": sg.Periodic("right")}'
        )
    if not isinstance(conditions, Mapping):
        return []
    others = {name: own._other for name, own in conditions.items() if isinstance(own, Periodic)}
    if others and isinstance(nodes, SurfaceNodes):
        raise ValueError("a surface takes no Periodic conditions")
    require_known(nodes, {**others, **dict.fromkeys(others.values())}, "conditions")
    partners: dict[str, str] = {}
    for name, other in others.items():
        if name == other:
            raise ValueError(f"{name!r} is paired with itself; give the opposite wall its own name")
        if other in conditions and other not in others:
            raise ValueError(f"{other!r} is periodic with {name!r}, and takes no other condition")
        for one, two in ((name, other), (other, name)):
            if partners.setdefault(one, two) != two:
                raise ValueError(f"{one!r} is periodic with both {partners[one]!r} and {two!r}")
    order = list(nodes.groups)
    return [
        (one, partners[one])
        for one in order
        if order.index(partners.get(one, one)) > order.index(one)
    ]


def require_known(nodes: Nodes, by_group: Mapping[str, Any], name: str) -> None:
    groups = set(nodes.groups)
    for group in by_group:
        if group not in groups:
            known = ", ".join(map(repr, nodes.groups))
            if optional_groups(nodes):
                known += f", and for sg.Solver {', '.join(map(repr, optional_groups(nodes)))}"
            raise ValueError(f"{name} names the group {group!r}, but the groups are {known}")
