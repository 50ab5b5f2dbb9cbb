"""A node set: points, named boundary groups, normals, and the facets that bound its domain."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base import (
    Floats,
    Mask,
    Rows,
    as_floats,
    as_points,
    as_rows,
    dots,
    require_finite,
    require_version,
)
from .._geometry import DEFAULT_GROUP, BoundaryMesh, Walls
from .contacts import facets_between
from .enclosure import distances_to, guess_facets, interface_normals, inward_directions
from .groups import Groups, select, without
from .node_mesh import completed, flat_mesh, with_known_groups
from .regions import as_regions
from .regrouping import Regrouping

_STATE_VERSION = 3  # version 1 has no facets, and version 2 no boundary mesh


class NodeFacets(NamedTuple):
    """Facets between the nodes, if a shape or a mesh gave them."""

    outer: Rows | None = None  #: as `Walls` takes them
    seams: Rows = np.empty(0, dtype=np.int64)  #: nodes between faces, which are in one group only
    by_region: Rows | None = None  #: those of each region, and then its number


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
        # Finding the facets between nodes in 3D is slow, so it waits until they are asked for.
        self._given_facets: Callable[[], NodeFacets] = NodeFacets
        self._facets_on_mesh: Callable[[], NodeFacets] = NodeFacets  # if none are given
        self._facet_groups: Rows | None = None  # of `_facets`, if a mesh file's elements tell them
        self._find_mesh: Callable[[], BoundaryMesh] | None = None  # the exact one
        self._known_mesh: BoundaryMesh | None = None
        self._known_walls: Walls | None = None
        self._optional: dict[str, Rows] = {}  # groups that take effect once they are named
        self._freeze()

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

        A mesh's groups inside the domain can be looked up here by name too, but are not listed.
        """
        return Groups(self._groups, self._optional) if self._optional else dict(self._groups)

    @property
    def regions(self) -> dict[str, Rows]:
        """The ascending row numbers of each region; empty if there are none."""
        return dict(self._regions)

    @property
    def normals(self) -> Floats | None:
        """Outward unit normals, ``(N, d)`` and zero inside; None if none were given."""
        return self._normals

    @property
    def _dim(self) -> int:
        """The dimensions that the nodes fill."""
        return self._points.shape[1]

    def _node_facets(self) -> NodeFacets:
        given = self._given_facets()
        return self._facets_on_mesh() if given.outer is None and self._has_exact_boundary else given

    @property
    def _facets(self) -> Rows | None:
        return self._node_facets().outer

    @property
    def _seams(self) -> Rows:
        return self._node_facets().seams

    @property
    def _region_facets(self) -> Rows | None:
        return self._node_facets().by_region

    @property
    def _has_exact_boundary(self) -> bool:
        """Whether `_boundary_mesh` is the shape's own, and so owes nothing to the nodes."""
        return self._find_mesh is not None

    @property
    def _exact_mesh(self) -> BoundaryMesh | None:
        return None if self._find_mesh is None else self._find_mesh()

    @property
    def _follows_features(self) -> bool:
        """False for nodes that were placed with no regard to the features of their shape."""
        return not self._has_exact_boundary or self._given_facets is not NodeFacets

    def _boundary_mesh(self) -> BoundaryMesh | None:
        """Return the boundary and the interfaces, numbered as `groups` and `regions` are listed.

        It is None unless the nodes enclose a domain in 2D or 3D.
        """
        if self._exact_mesh is not None:
            return self._exact_mesh
        if self._known_mesh is None and (walls := self._walls()) is not None:
            by_region = self._facets_by_region() if len(self._regions) > 1 else [walls.facets]
            mesh = flat_mesh(self._points, by_region)
            if self._facets is not None and self._facet_groups is not None:
                mesh = with_known_groups(mesh, self._facets, self._facet_groups)
            self._known_mesh = completed(mesh, self._groups, self._seams, self._normals)
        return self._known_mesh

    def _outward_normals(self) -> Floats:
        """Return the given normals, and where there are none the mean of the facets around."""
        normals = np.zeros_like(self._points) if self._normals is None else self._normals.copy()
        if not self._has_exact_boundary and (walls := self._walls()) is not None:
            is_unknown = ~normals[walls.rows].any(axis=1)
            normals[walls.rows[is_unknown]] = walls.mean_normals()[is_unknown]
        return normals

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
        return self._regrouped(merged | kept, functions=functions)

    def _with_named(self, names: Iterable[str]) -> "Nodes":
        """Return the nodes with optional groups in effect, which take theirs from the others."""
        names = set(names) - self._groups.keys()
        woken = {name: rows for name, rows in self._optional.items() if name in names}
        if not woken:
            return self
        earlier = {name: rows for name, rows in self._groups.items() if name in self._optional}
        named = {name: rows for name, rows in self._optional.items() if name in earlier | woken}
        return self._regrouped(
            named
            | without(
                {name: rows for name, rows in self._groups.items() if name not in earlier},
                woken.values(),
            )
        )

    def _with_optional(self, optional: dict[str, Rows]) -> "Nodes":
        self._optional = optional
        self._freeze()
        return self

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
        facets, mesh = self._given_facets(), self._exact_mesh
        state = {
            "version": 2,
            "points": self._points,
            "groups": self._groups,
            "normals": self._normals,
            "facets": facets.outer,
            "seams": facets.seams,
            "regions": self._regions,
            "region_facets": facets.by_region,
            "optional": self._optional,
        }
        if mesh is None and self._facet_groups is None:
            return state
        arrays = mesh and {field.name: getattr(mesh, field.name) for field in fields(mesh)}
        return state | {
            "version": _STATE_VERSION,
            "mesh": arrays,
            "facet_groups": self._facet_groups,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        require_version(state, _STATE_VERSION, "Nodes")
        Nodes.__init__(self, state["points"], state["groups"], regions=state.get("regions"))
        self._normals = state["normals"]  # scaling them again would change the last bit
        self._with_facets(state.get("facets"), state.get("seams"), state.get("region_facets"))
        self._facet_groups = state.get("facet_groups")
        self._with_optional(state.get("optional", {}))
        if state.get("mesh") is not None:
            self._with_mesh(BoundaryMesh(**state["mesh"]))

    def _with_facets(
        self, facets: Rows | None, seams: Rows | None = None, by_region: Rows | None = None
    ) -> "Nodes":
        """Tell new nodes their domain, and return them."""
        seams = NodeFacets().seams if seams is None else seams
        if facets is not None or len(seams) or by_region is not None:
            self._given_facets = partial(NodeFacets, facets, seams, by_region)
        return self

    def _with_mesh(self, mesh: BoundaryMesh | Callable[[], BoundaryMesh]) -> "Nodes":
        """Tell new nodes their exact boundary, or how to find it when it is wanted."""
        find: Callable[[], BoundaryMesh] = cache(mesh) if callable(mesh) else lambda: mesh
        points = self._points
        self._find_mesh = find
        self._facets_on_mesh = cache(lambda: NodeFacets(*facets_between(find(), points)))
        return self

    def _with_regions(self, regions: dict[str, Rows]) -> "Nodes":
        """Give new nodes their share of a larger set's regions, which may be empty."""
        self._regions = regions
        return self

    def _regrouped(
        self,
        groups: Mapping[str, ArrayLike],
        functions: Mapping[str, Callable[[Floats], Mask]] | None = None,
    ) -> "Nodes":
        """Return the same nodes and domain, with other groups of the same boundary.

        ``functions`` are those that have selected the nodes of some of the groups.
        """
        nodes = Nodes(self._points, groups, self._normals, regions=self._regions)
        change = partial(Regrouping, self._groups, nodes._groups, len(self))
        if (mesh := self._exact_mesh) is not None:
            nodes._with_mesh(change().of_mesh(mesh, self._points, self._normals, functions or {}))
        nodes._given_facets, nodes._facets_on_mesh = self._given_facets, self._facets_on_mesh
        if self._facet_groups is not None and self._facets is not None:
            nodes._facet_groups = change().of_facets(self._facets, self._facet_groups)
        return nodes._with_optional(self._optional)

    def _region(self, name: str) -> "Nodes":
        """Return the nodes of a region by themselves, with its interfaces as more boundary."""
        rows = self._regions[name]
        is_shared = np.bincount(np.concatenate(list(self._regions.values())))[rows] > 1
        normals = None if self._normals is None else self._normals[rows] * ~is_shared[:, None]
        # Without normals, slivers on a flat face are taken for either side.
        if self._dim == 3 and (walls := self._walls()) is not None:
            outer = np.zeros_like(self._points)
            outer[walls.rows] = walls.mean_normals()
            if self._normals is not None:
                outer = np.where(self._normals.any(axis=1, keepdims=True), self._normals, outer)
            across = interface_normals(self._points, self._regions, name)
            normals = (across + outer[rows]) * (across.any(axis=1) | ~is_shared)[:, None]
        return Nodes(
            self._points[rows].reshape(-1, self._points.shape[1]),
            {"": self._boundary[rows] | is_shared},
            normals,
        )

    def _facets_by_region(self) -> list[Rows]:
        if (known := self._region_facets) is not None:
            return [known[known[:, -1] == number, :-1] for number in range(len(self._regions))]
        found = []
        for name, rows in self._regions.items():
            if (walls := self._region(name)._walls()) is None:
                raise ValueError(f"the nodes of the region {name!r} enclose nothing; give it more")
            found.append(rows[walls.facets])
        return found

    def _walls(self) -> Walls | None:
        """Return the boundary as facets, or None on a line and for nodes that enclose nothing."""
        if self._known_walls is None and self._points.shape[1] in (2, 3):
            facets = self._facets
            if facets is None:
                rim = np.flatnonzero(self._boundary)
                to_interior = partial(distances_to, self._points[~self._boundary])
                facets = rim[guess_facets(*self._rim(), to_interior)]
            self._known_walls = Walls(self._points, facets)
        return self._known_walls if self._known_walls and len(self._known_walls.facets) else None

    def _rim(self) -> tuple[Floats, Floats, Floats]:
        """Return the boundary nodes, those of their normals that can be trusted, and the way in."""
        points = self._points[self._boundary]
        inward = inward_directions(points, self._points[~self._boundary])
        if self._normals is None:
            return points, np.zeros_like(points), inward
        normals = self._normals.copy()
        wrong = self._inward_normals(inward)
        for rows in self._groups.values():
            normals[rows] *= wrong[rows].sum() <= len(rows) / 2
        return points, normals[self._boundary], inward

    def _inward_normals(self, inward: Floats | None = None) -> Mask:
        """Return which nodes have a given normal that points at the interior nodes around it."""
        wrong = np.zeros(len(self), dtype=bool)
        if self._normals is not None and not self._has_exact_boundary and self._facets is None:
            if inward is None:
                inward = inward_directions(
                    self._points[self._boundary], self._points[~self._boundary]
                )
            wrong[self._boundary] = dots(inward, self._normals[self._boundary]) > 0.5
        return wrong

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
