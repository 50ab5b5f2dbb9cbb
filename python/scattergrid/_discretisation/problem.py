"""Nodes with their boundary conditions, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base import Mask
from .._conditions import (
    Boundary,
    Joint,
    Neumann,
    Periodic,
    WallLaw,
    elastic_walls,
    joints_of,
    periodic_pairs,
    spelled_out,
    wall_laws,
    with_named_groups,
    without_contacts,
)
from .._nodes import Nodes, SurfaceNodes, geometry_of, optional_groups, with_named
from .share import WHOLE, Share


@dataclass(frozen=True)
class Problem:
    nodes: Nodes
    boundary: Boundary
    pairs: list[tuple[str, str]]  #: of periodic groups, which in `boundary` are Neumann
    share: Share = WHOLE
    joints: tuple[Joint, ...] = ()
    #: What is not linear in the conditions, by group. A discretisation leaves that to its user.
    laws: Mapping[str, WallLaw] = field(default_factory=dict)
    #: Whether its user adds terms, such as those or a heat capacity, that may fix the level of u.
    is_anchored: bool = False
    #: The groups with `Traction` or `Sliding`, which in `boundary` are Neumann: whether each slides
    walls: Mapping[str, bool] = field(default_factory=dict)

    @classmethod
    def pose(cls, nodes: Nodes, conditions: Any) -> "Problem":
        conditions, contacts = without_contacts(conditions)
        nodes, conditions = with_named_groups(nodes, conditions)
        _require_domain(nodes)
        if pairs := periodic_pairs(nodes, conditions):
            conditions = {n: own for n, own in conditions.items() if not isinstance(own, Periodic)}
            conditions |= {name: Neumann() for pair in pairs for name in pair}
        boundary, laws = Boundary.assign(nodes, conditions), wall_laws(nodes, conditions)
        joints, walls = joints_of(nodes, contacts), elastic_walls(nodes, conditions)
        return cls(nodes, boundary, pairs, WHOLE, joints, laws, bool(laws), walls)

    def require_scalar(self) -> None:
        for name in self.walls:
            raise ValueError(f"{name!r} has Traction or Sliding, which only Elasticity takes")

    def require_elastic(self) -> None:
        (groups, a, b), names = self.boundary.by_slot(), list(self.nodes.groups)
        others = (names[k] for k in np.unique(groups[(groups >= 0) & ((a != 1) | (b != 0))]))
        for name in (own for own in others if own not in self.walls):
            raise ValueError(
                f"Elasticity takes Dirichlet, Traction or Sliding, and {name!r} has another"
            )
        if self.joints:
            raise ValueError("Elasticity takes no Contact; regions that touch are bonded")

    @cached_property
    def is_dirichlet(self) -> Mask:
        """Which nodes have their value prescribed."""
        found = np.zeros(len(self.nodes), dtype=bool)
        found[self.boundary.rows[self.boundary.b == 0]] = True
        return found

    def spelled_out(self, g: Any) -> Any:
        """Return boundary data that, if they are by group, name each one."""
        periodic = [name for pair in self.pairs for name in pair]
        g = spelled_out(g, self.nodes, periodic)
        if (
            not periodic
            or not isinstance(g, Mapping)
            or (g and g.keys() <= self.nodes.regions.keys())
        ):
            return g
        for name in g.keys() & periodic:
            raise ValueError(f"{name!r} is periodic, and takes no data; leave it out of g")
        return dict(g) | dict.fromkeys(periodic, 0.0)

    def activated_by(self, g: Any) -> frozenset[str]:
        """Return the optional groups that have data, but are not yet in effect."""
        names = frozenset(g if isinstance(g, Mapping) else ()) - set(self.nodes.groups)
        return names.intersection(optional_groups(self.nodes))

    def with_named(self, names: Iterable[str]) -> "Problem":
        """Return the problem with some optional groups in effect, as Dirichlet ones."""
        nodes = with_named(self.nodes, names)
        return replace(self, nodes=nodes, boundary=self.boundary.regrouped(self.nodes, nodes))

    def state(self) -> dict[str, Any]:
        state = {"nodes": self.nodes, "boundary": vars(self.boundary), "pairs": self.pairs}
        state["walls"] = dict(self.walls)
        return state | {"joints": list(map(tuple, self.joints)), "is_anchored": self.is_anchored}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Problem":
        joints = tuple(Joint(*own) for own in state.get("joints", ()))
        parts = state["nodes"], Boundary(**state["boundary"]), state["pairs"]
        return cls(
            *parts,
            joints=joints,
            is_anchored=state.get("is_anchored", False),
            walls=state.get("walls", {}),
        )


def _require_domain(nodes: Nodes) -> None:
    geometry, is_surface = geometry_of(nodes), isinstance(nodes, SurfaceNodes)
    if geometry.dim > 3:
        raise ValueError(
            f"nodes must be in 1D, 2D or 3D, but their points have {geometry.dim} coordinates"
        )
    if not nodes.boundary.any() and not is_surface:
        raise ValueError(
            "nodes has no boundary, so the problem has no conditions; mark the boundary nodes "
            "in sg.Nodes(points, boundary), or for points on a surface use sg.SurfaceNodes"
        )
    if nodes.boundary.all() and not geometry.has_volume:
        raise ValueError("every node is marked as a boundary node; there must be some inside")
