"""What a node set knows of its domain: the internal interface of `Nodes`.

Other folders get it from `geometry_of`. All of it is derived when it is first asked for.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._base import Floats, Mask, Rows, dots, units
from .._geometry import BoundaryMesh, Facets
from .enclosure import distances_to, guess_facets, interface_normals, inward_directions
from .node_mesh import completed, flat_mesh, with_known_groups

_INWARD = 0.5  # a cosine: a normal within 60 degrees of the way in points the wrong way


class NodeFacets(NamedTuple):
    """Facets between the nodes, if a mesh or the placement of the nodes gave them."""

    outer: Rows | None = None  #: as `Facets` takes them
    junctions: Rows = np.empty(0, dtype=np.int64)  #: nodes between faces, in one group only
    by_region: Rows | None = None  #: those of each region, and then its number


@dataclass(frozen=True)
class KnownBoundary:
    """What a shape or a mesh file has told. The functions put off work that is slow in 3D."""

    mesh: Callable[[], BoundaryMesh] | None = None  #: the shape's own
    facets: Callable[[], NodeFacets] | None = None
    facet_groups: Rows | None = None  #: of the outer facets, if a file's elements tell them
    #: Further names from a CAD file, each with the groups or the regions that it stands for.
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)
    refines_resolved: bool = False  #: whether some of the nodes alone resolve the shape's features

    @classmethod
    def of(
        cls, mesh: BoundaryMesh | None, facets: NodeFacets, facet_groups: Rows | None = None
    ) -> "KnownBoundary":
        has_facets = any(own is not None and len(own) for own in facets)
        find_mesh = None if mesh is None else lambda: mesh
        return cls(find_mesh, (lambda: facets) if has_facets else None, facet_groups)


@dataclass(frozen=True, eq=False)
class Geometry:
    points: Floats
    boundary: Mask
    normals: Floats | None
    groups: Mapping[str, Rows]
    regions: Mapping[str, Rows]
    known: KnownBoundary

    @property
    def dim(self) -> int:
        """The dimensions that the nodes fill."""
        return self.points.shape[1]

    @property
    def is_exact(self) -> bool:
        """Whether `mesh` is the shape's own, and so owes nothing to the nodes."""
        return self.known.mesh is not None

    @property
    def is_guessed(self) -> bool:
        """Whether the boundary has to be reconstructed from the nodes."""
        return not self.is_exact and self.given.outer is None

    @property
    def resolves_features(self) -> bool:
        """False for nodes that were placed with no regard to the features of their shape."""
        return not self.is_exact or self.known.facets is not None or self.known.refines_resolved

    @property
    def has_volume(self) -> bool:
        """Whether the nodes enclose a domain in 2D or 3D."""
        return self.is_exact or self.facets is not None

    @property
    def given(self) -> NodeFacets:
        return NodeFacets() if self.known.facets is None else self.known.facets()

    @property
    def exact_mesh(self) -> BoundaryMesh | None:
        return None if self.known.mesh is None else self.known.mesh()

    @cached_property
    def mesh(self) -> BoundaryMesh:
        """The boundary and interfaces of a volume, numbered as groups and regions are listed."""
        if (exact := self.exact_mesh) is not None:
            return exact
        assert self.facets is not None
        by_region = self.facets_by_region() if len(self.regions) > 1 else [self.facets.facets]
        mesh, given = flat_mesh(self.points, by_region), self.given
        if given.outer is not None and self.known.facet_groups is not None:
            mesh = with_known_groups(mesh, given.outer, self.known.facet_groups)
        return completed(mesh, self.groups, given.junctions, self.normals)

    @cached_property
    def facets(self) -> Facets | None:
        """The boundary as facets between the nodes. It is never guessed if the shape is known."""
        rows = self.given.outer
        if self.dim not in (2, 3) or (rows is None and self.is_exact):
            return None
        facets = Facets(self.points, self._guessed_facets() if rows is None else rows)
        return facets if len(facets.facets) else None

    @cached_property
    def outward_normals(self) -> Floats:
        """The given normals, and where there are none the mean of the facets around."""
        normals = np.zeros_like(self.points) if self.normals is None else self.normals
        if not self.is_exact and (facets := self.facets) is not None:
            normals, is_unknown = normals.copy(), ~normals[facets.rows].any(axis=1)
            normals[facets.rows[is_unknown]] = facets.mean_normals()[is_unknown]
        return normals

    @cached_property
    def inward_normals(self) -> Mask:
        """Which nodes have a given normal that points at the interior nodes around it."""
        wrong = np.zeros(len(self.points), dtype=bool)
        if self.normals is not None and self.is_guessed:
            wrong[self.boundary] = dots(self._inward, self.normals[self.boundary]) > _INWARD
        return wrong

    def facets_by_region(self) -> list[Rows]:
        if (known := self.given.by_region) is not None:
            return [known[known[:, -1] == number, :-1] for number in range(len(self.regions))]
        found = []
        for name, rows in self.regions.items():
            if (facets := self.of_region(name).facets) is None:
                raise ValueError(f"the nodes of the region {name!r} enclose nothing; give it more")
            found.append(rows[facets.facets])
        return found

    def of_region(self, name: str) -> "Geometry":
        """Return the nodes of a region by themselves, with its interfaces as more boundary."""
        rows = self.regions[name]
        is_shared = np.bincount(np.concatenate(list(self.regions.values())))[rows] > 1
        normals = None if self.normals is None else self.normals[rows] * ~is_shared[:, None]
        # Without normals, slivers on a flat face are taken for either side.
        if self.dim == 3 and self.facets is not None:
            across = interface_normals(self.points, self.regions, name)
            is_known = across.any(axis=1) | ~is_shared
            normals = units((across + self.outward_normals[rows]) * is_known[:, None])
        boundary = self.boundary[rows] | is_shared
        groups = {"": np.flatnonzero(boundary)}
        return Geometry(self.points[rows], boundary, normals, groups, {}, KnownBoundary())

    @cached_property
    def _inward(self) -> Floats:
        return inward_directions(self.points[self.boundary], self.points[~self.boundary])

    def _guessed_facets(self) -> Rows:
        normals = np.zeros_like(self.points) if self.normals is None else self.normals.copy()
        for rows in self.groups.values():  # a group's normals are trusted, or none of them
            normals[rows] *= self.inward_normals[rows].sum() <= len(rows) / 2
        rows = np.flatnonzero(self.boundary)
        to_interior = partial(distances_to, self.points[~self.boundary])
        return rows[guess_facets(self.points[rows], normals[rows], self._inward, to_interior)]
