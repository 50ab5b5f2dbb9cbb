"""A node set: points, named boundary groups, normals and regions.

Other folders use its public properties and the functions at the end of this file, and nothing else.
"""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import fields, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._base import (
    Floats,
    Mask,
    Rows,
    as_floats,
    as_points,
    as_rows,
    require_finite,
    require_version,
)
from .._geometry import DEFAULT_GROUP, BoundaryMesh
from .geometry import Geometry, KnownBoundary, NodeFacets
from .groups import Groups, select, without
from .regions import as_regions
from .regrouping import Regrouping

_STATE_VERSION = 3  # version 1 has no facets, and version 2 no boundary mesh


class Nodes:
    """Points, and which of them lie on the boundary.

    The arrays are read-only copies of what was passed. Nodes from `generate_nodes` or from a mesh
    know their domain. For arrays it is worked out from the boundary nodes, and needs their normals
    where a gap or a wall is narrower than the spacing.

    Parameters
    ----------
    points : (N, d) array_like
    boundary : mask, row numbers, or a dict of those by group name
        Without names there is one group, ``"boundary"``. Groups may share nodes.
    normals : (N, d) or (number of boundary nodes, d) array_like, optional
        Outward normals, of any length. Rows of interior nodes are ignored. A row of zeros means
        that the normal is unknown.
    regions : dict of masks or row numbers by name, optional
        The materials. A node on an interface is in each of its regions. Nodes in none make up the
        region ``"bulk"``, with those that border on them.

    Examples
    --------
    >>> nodes = sg.Nodes([[0.0], [0.5], [1.0]], {"left": [0], "right": [2]})
    >>> nodes.boundary
    array([ True, False,  True])
    """

    def __init__(
        self,
        points: ArrayLike,
        boundary: ArrayLike | Mapping[str, ArrayLike],
        normals: ArrayLike | None = None,
        *,
        regions: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self._points = as_points(points).copy()
        self._groups = as_groups(boundary, len(self._points))
        self._boundary = np.zeros(len(self._points), dtype=bool)
        for rows in self._groups.values():
            self._boundary[rows] = True
        self._normals = None if normals is None else self._as_normals(normals)
        self._regions = as_regions(regions, self._points)
        self._optional: dict[str, Rows] = {}  # groups that take effect once they are named
        self._describe(KnownBoundary())

    @property
    def points(self) -> Floats:
        """The coordinates, ``(N, d)``."""
        return self._points

    @property
    def boundary(self) -> Mask:
        """Whether each node is on the boundary, ``(N,)``."""
        return self._boundary

    @property
    def groups(self) -> dict[str, Rows]:
        """The ascending row numbers of each boundary group.

        A mesh's groups inside the domain, and the names from a STEP file, can be looked up here
        too, but are not listed.
        """
        unlisted = self._optional, self._geometry.known.aliases
        return Groups(self._groups, *unlisted) if any(unlisted) else dict(self._groups)

    @property
    def regions(self) -> dict[str, Rows]:
        """The ascending row numbers of each region; empty if there are none."""
        aliases = self._geometry.known.aliases
        return Groups(self._regions, {}, aliases) if aliases else dict(self._regions)

    @property
    def normals(self) -> Floats | None:
        """Outward unit normals, ``(N, d)`` and zero inside; None if none were given."""
        return self._normals

    def with_groups(self, groups: Mapping[str, Any]) -> "Nodes":
        """Return the same nodes, with some of the boundary nodes moved to groups of these names.

        Parameters
        ----------
        groups : dict by name
            Each value is a function from ``(n, d)`` positions to ``(n,)`` truth values, a mask or
            row numbers. It selects among the boundary nodes. A group that is left empty is dropped.
            If the nodes come from a shape, its faces are divided too: where a function's answer
            changes, or else halfway between the nodes.

        Examples
        --------
        >>> nodes = sg.generate_nodes(sg.Box([0, 0], [1, 1]), 0.1)
        >>> nodes.with_groups({"hot": lambda p: p[:, 0] < 1e-9})
        <Nodes: 125 in 2D; hot: 11, boundary: 29>
        """
        chosen = select(groups, self._points, self._boundary)
        kept = without(self._groups, chosen.values())
        merged = {name: np.union1d(rows, kept.pop(name, rows)) for name, rows in chosen.items()}
        functions = {name: own for name, own in groups.items() if callable(own)}
        return self._regrouped(merged | kept, functions)

    def __len__(self) -> int:
        return len(self._points)

    def __repr__(self) -> str:
        groups = ", ".join(f"{name}: {len(rows):,}" for name, rows in self._groups.items())
        regions = f"; regions {', '.join(self._regions)}" * (len(self._regions) > 1)
        size = f"{len(self):,} in {self._points.shape[1]}D"
        unnamed = [name for name in self._optional if name not in self._groups]
        optional = f"; if named, {', '.join(unnamed)}" * bool(unnamed)
        return f"<Nodes: {size}; {groups or 'no boundary'}{optional}{regions}>"

    def __getstate__(self) -> dict[str, Any]:
        geometry = self._geometry
        facets, mesh, groups = geometry.given, geometry.exact_mesh, geometry.known.facet_groups
        state = {
            "version": 2,
            "points": self._points,
            "groups": self._groups,
            "normals": self._normals,
            "facets": facets.outer,
            "seams": facets.junctions,
            "regions": self._regions,
            "region_facets": facets.by_region,
            "optional": self._optional,
        }
        if mesh is None and groups is None:
            return state
        arrays = mesh and {field.name: getattr(mesh, field.name) for field in fields(mesh)}
        state |= {"mesh": arrays, "facet_groups": groups, "aliases": geometry.known.aliases}
        return state | {"version": _STATE_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        require_version(state, _STATE_VERSION, "Nodes")
        Nodes.__init__(self, state["points"], state["groups"], regions=state.get("regions"))
        self._normals = state["normals"]  # scaling them again would change the last bit
        self._optional = state.get("optional", {})
        junctions = state.get("seams", NodeFacets().junctions)
        facets = NodeFacets(state.get("facets"), junctions, state.get("region_facets"))
        mesh = state.get("mesh") and BoundaryMesh(**state["mesh"])
        known = KnownBoundary.of(mesh, facets, state.get("facet_groups"))
        self._describe(replace(known, aliases=state.get("aliases", {})))

    def __copy__(self) -> Self:
        nodes = type(self).__new__(type(self))
        vars(nodes).update(vars(self))
        return nodes

    def _describe(self, known: KnownBoundary) -> None:
        parts = self._points, self._boundary, self._normals, self._groups, self._regions
        self._geometry = Geometry(*parts, known)
        self._freeze()

    def _regrouped(
        self, groups: Mapping[str, ArrayLike], functions: Mapping[str, Callable[[Floats], Mask]]
    ) -> "Nodes":
        """``functions`` are those that have selected the nodes of some of the groups."""
        nodes = Nodes(self._points, groups, self._normals, regions=self._regions)
        change, known = (
            partial(Regrouping, self._groups, nodes._groups, len(self)),
            self._geometry.known,
        )
        if (old := self._geometry.exact_mesh) is not None:
            mesh = change().of_mesh(old, self._points, self._normals, functions)
            known = replace(known, mesh=lambda: mesh)
        if known.facet_groups is not None and (outer := self._geometry.given.outer) is not None:
            known = replace(known, facet_groups=change().of_facets(outer, known.facet_groups))
        return described(nodes, known, self._optional)

    def _freeze(self) -> None:
        for array in (
            self._points,
            self._boundary,
            self._normals,
            *self._groups.values(),
            *self._regions.values(),
            *self._optional.values(),
        ):
            if array is not None:
                array.flags.writeable = False

    def _as_normals(self, normals: ArrayLike) -> Floats:
        given = as_floats(normals, "normals")
        rows = np.flatnonzero(self._boundary)
        count, dim = self._points.shape
        if dim == 1 and given.ndim == 1:
            given = given[:, None]
        if given.shape == (count, dim):
            given = given[rows]
        elif given.shape != (len(rows), dim):
            raise ValueError(
                f"normals must have shape {(count, dim)}, or {(len(rows), dim)} for the boundary "
                f"nodes alone in ascending order, not {given.shape}"
            )
        require_finite(given, "normals", rows)
        lengths = np.linalg.norm(given, axis=1, keepdims=True)
        unit = np.zeros((count, dim))
        unit[rows] = given / np.where(lengths > 0, lengths, 1.0)
        return unit


def as_groups(boundary: ArrayLike | Mapping[str, ArrayLike], count: int) -> dict[str, Rows]:
    if not isinstance(boundary, Mapping):
        rows = as_rows(boundary, count, "boundary")
        return {DEFAULT_GROUP: rows} if len(rows) else {}
    for name in boundary:
        if not isinstance(name, str):
            raise TypeError(f"boundary group names must be strings, not {name!r}")
    return {name: as_rows(rows, count, f"boundary[{name!r}]") for name, rows in boundary.items()}


def geometry_of(nodes: Nodes) -> Geometry:
    return nodes._geometry


def optional_groups(nodes: Nodes) -> dict[str, Rows]:
    """Return a mesh's groups inside the domain, which take effect only once they are named."""
    return nodes._optional


def described(
    nodes: Nodes,
    known: KnownBoundary,
    optional: dict[str, Rows] | None = None,
    regions: dict[str, Rows] | None = None,
) -> Nodes:
    """Return the nodes with what is known of their domain. These ``regions`` may be empty."""
    nodes = copy(nodes)
    nodes._optional = optional or {}
    nodes._regions = nodes._regions if regions is None else regions
    nodes._describe(known)
    return nodes


def regrouped(nodes: Nodes, groups: Mapping[str, ArrayLike]) -> Nodes:
    """Return the same nodes and domain, with other groups of the same boundary."""
    return nodes._regrouped(groups, {})


def with_named(nodes: Nodes, names: Iterable[str]) -> Nodes:
    """Return the nodes with optional groups in effect, which take theirs from the others."""
    groups, optional = nodes._groups, nodes._optional
    if not (new := (set(names) - groups.keys()) & optional.keys()):
        return nodes
    named = {name: rows for name, rows in optional.items() if name in new or name in groups}
    others = {name: rows for name, rows in groups.items() if name not in optional}
    return regrouped(nodes, named | without(others, (optional[name] for name in new)))
