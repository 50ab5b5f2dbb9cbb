"""The ``conditions`` of a problem file, and their values on a node set."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Floats, Rows
from .._conditions import Flux, Periodic, Robin
from .._nodes import (
    Nodes,
    SurfaceNodes,
    expanded,
    find_normals,
    manifold_of,
    optional_groups,
    regrouped,
    require_outward,
    with_named,
)
from .formula import Formula, as_formula
from .settings import Section, suggest

_REST = "*"
_KINDS = ("dirichlet", "neumann", "robin", "flux", "periodic")


@dataclass(frozen=True)
class Posed:
    """What `Solver` takes."""

    nodes: Nodes
    conditions: dict[str, Robin | Periodic]
    data: dict[str, Floats | Formula]
    only_derivatives: bool


class Conditions:
    def __init__(self, problem: Section) -> None:
        by_group = problem.get("conditions", {})
        if not isinstance(by_group, dict):
            raise ValueError("conditions must be a table with lines such as outer.dirichlet = 0")
        self._partners = {
            name: Section(values, f"conditions.{name}", _KINDS).need("periodic", str)
            for name, values in by_group.items()
            if isinstance(values, dict) and list(values) == ["periodic"]
        }
        self._paired = list(dict.fromkeys([*self._partners, *self._partners.values()]))
        parsed = {
            name: _parse(values, name)
            for name, values in by_group.items()
            if name not in self._partners
        }
        # Where groups overlap, the first in this order holds.
        order = sorted(parsed, key=lambda name: (name == _REST, "dirichlet" not in by_group[name]))
        self._by_group = {name: parsed[name] for name in order}
        self._fluxes = {name for name in parsed if "flux" in by_group[name]}

    def pose(self, nodes: Nodes, degree: int) -> Posed:
        nodes = with_named(nodes, self._by_group)
        groups = self._share_out(nodes)
        data: dict[str, Floats | Formula] = {}
        conditions: dict[str, Robin | Periodic] = {
            name: Periodic(other) for name, other in self._partners.items()
        }
        only_derivatives = True
        for name, rows in groups.items():
            if name not in self._by_group:
                continue
            formulas, normals = self._by_group[name], None
            if any(formula.needs_normals for formula in formulas):
                normals = _outward(nodes, rows, degree)
            a, b, data[name] = (formula(nodes.points[rows], normals) for formula in formulas)
            if normals is None:  # a function, which can be looked at between the nodes too
                data[name] = formulas[2]
            conditions[name] = Flux(a) if name in self._fluxes else Robin(a, b)
            only_derivatives &= not a.any()
        return Posed(regrouped(nodes, groups), conditions, data, only_derivatives)

    def _share_out(self, nodes: Nodes) -> dict[str, Rows]:
        known = nodes.groups
        if not known and not isinstance(nodes, SurfaceNodes):
            raise ValueError(
                "the nodes have no boundary; use a mesh, shapes, or a table with a boundary column"
            )
        free, groups = nodes.boundary.copy(), {}
        names = list(dict.fromkeys([*self._by_group, *self._paired]))
        holders = expanded({name: name for name in names}, known)
        for name in names:
            if name != _REST and not known:
                raise ValueError(f"the surface has no boundary, and so no group {name!r}")
            if name != _REST and name not in known:
                hint = suggest(name, [*known, *optional_groups(nodes)])
                raise ValueError(f"the nodes have no group {name!r}; {hint}")
            if len(
                rows := _unnamed(known, holders) if name == _REST else _held(known, holders, name)
            ):
                free[rows], groups[name] = False, rows
        if missing := [name for name, rows in known.items() if free[rows].any()]:
            raise ValueError(
                f"no condition for {', '.join(map(repr, missing))}; under [conditions], add a line "
                f'such as "{missing[0]}".dirichlet = 0, or "{_REST}".dirichlet = 0 for all the rest'
            )
        return groups


def _outward(nodes: Nodes, rows: Rows, degree: int) -> Floats:
    if isinstance(nodes, SurfaceNodes):
        curve = manifold_of(nodes).boundary_curve(degree)
        return np.vstack([curve.conormals, np.zeros(3)])[curve.places[rows]]
    require_outward(nodes, rows)
    return find_normals(nodes, rows, degree)


def _parse(values: Any, group: str) -> list[Formula]:
    """Return a, b and g of ``a u + b du/dn = g``, or of the like with the flux."""
    name = f"conditions.{group}"
    if not isinstance(values, dict) and (group in _KINDS or group not in ("exact", "output")):
        raise ValueError(f"{name} must be written GROUP.KIND = VALUE, as in outer.dirichlet = 0")
    if not isinstance(values, dict):
        raise ValueError(f"{group} is under [conditions]; move it above the first [table]")
    section = Section(values, name, _KINDS)
    if len(values) != 1:
        raise ValueError(f"{name} must have just one of {', '.join(_KINDS)}")
    if "robin" in section:
        robin = section.section("robin", ["a", "b", "g"])
        return [as_formula(robin.need(key), robin.label(key), normals=True) for key in "abg"]
    ((kind, g),) = values.items()
    if kind == "flux" and isinstance(g, dict):
        flux = section.section("flux", ["h", "g"])
        parts = {"h": flux.need("h"), "b": 1, "g": flux.get("g", 0)}
        return [as_formula(value, flux.label(key), normals=True) for key, value in parts.items()]
    factors = (1, 0) if kind == "dirichlet" else (0, 1)
    return [as_formula(value, section.label(kind), normals=True) for value in (*factors, g)]


def _held(groups: dict[str, Rows], holders: Mapping[str, str], name: str) -> Rows:
    """Of the groups that an alias stands for, some may have conditions of their own."""
    own = [groups[member] for member, holder in holders.items() if holder == name]
    return np.unique(np.concatenate([np.empty(0, dtype=np.int64), *own]))


def _unnamed(groups: dict[str, Rows], named: Collection[str]) -> Rows:
    others = [rows for name, rows in groups.items() if name not in named]
    return np.unique(np.concatenate([np.empty(0, dtype=np.int64), *others]))
