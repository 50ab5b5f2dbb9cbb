"""Make the groups of a boundary's facets follow a change in the groups of its nodes."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, lengths
from .._geometry import NONE, BoundaryMesh, Bounds, MeshSearch, Witnesses, ask, select_facets

# In spacings.
_FUNCTION_PRECISION = 1e-4  # to which the border of a function is followed
_ROWS_PRECISION = 0.05  # the border between nodes is jagged, and means little
_NARROWEST = 0.03  # a narrower strip of a face is a test's allowance for rounding


class Regrouping:
    """Each old group has one successor. Other nodes of a new group are its gains."""

    def __init__(self, old: Mapping[str, Rows], new: Mapping[str, Rows], count: int) -> None:
        self._old, self._new, self._count = old, new, count
        names, sizes = list(new), [len(rows) for rows in new.values()]
        members = np.concatenate([np.empty(0, dtype=np.int64), *new.values()])
        owners = np.full(count, len(new))  # the first group of each node
        np.minimum.at(owners, members, np.repeat(np.arange(len(new)), sizes))
        is_fresh = np.array([name not in old for name in new], dtype=bool)
        numbers = {name: number for number, name in enumerate(names)}

        def successor(name: str, rows: Rows) -> int:
            if name in new and (not len(new[name]) or np.isin(rows, new[name]).any()):
                return numbers[name]
            shares = np.bincount(owners[rows], minlength=len(new) + 1)[:-1]
            return int(np.argmax(shares + count * (is_fresh & (shares > 0))))

        #: By old number; `NONE` stays.
        self._successors = np.array([*(successor(*item) for item in old.items()), NONE])

    def _gains(self, number: int, rows: Rows) -> Mask:
        gains, old = np.zeros(self._count, dtype=bool), list(self._old.values())
        gains[rows] = True
        for earlier in np.flatnonzero(self._successors == number):
            gains[old[earlier]] = False
        return gains

    def of_facets(self, facets: Rows, groups: Rows) -> Rows:
        """Return the new groups of facets between nodes: a group gains those that it has whole."""
        labels = self._successors[groups]
        for number, rows in reversed(list(enumerate(self._new.values()))):
            if (gains := self._gains(number, rows)).any():
                labels[np.isin(facets, rows).all(axis=1) & gains[facets].any(axis=1)] = number
        return labels

    def of_mesh(
        self,
        mesh: BoundaryMesh,
        points: Floats,
        normals: Floats | None,
        functions: Mapping[str, Callable[[Floats], Mask]],
    ) -> BoundaryMesh:
        """Return an exact mesh with the new groups. Where those overlap, the first counts."""
        boundary = np.unique(np.concatenate(list(self._old.values())))
        divider = _Divider(mesh, points, normals, boundary)
        result = replace(mesh, groups=self._successors[mesh.groups])
        for number, (name, rows) in reversed(list(enumerate(self._new.items()))):
            chosen, gains = np.zeros(0, dtype=bool), self._gains(number, rows)
            if name in functions:
                result, chosen = divider.by_function(result, name, functions[name])
            # Fewer nodes than a facet has are pinned points.
            if not chosen.any() and gains.sum() >= mesh.dim:
                losers = [k for k, own in enumerate(self._old.values()) if gains[own].any()]
                result, chosen = divider.by_rows(result, rows, np.array(losers))
            if chosen.any():
                result = replace(result, groups=np.where(chosen, number, result.groups))
        if divider.is_used:  # the border of a group is one between faces
            keys = result.faces * (len(self._new) + 1) + result.groups + 1
            result = replace(result, faces=np.unique(keys, return_inverse=True)[1])
        return result


class _Divider:
    """Selects parts of a mesh, and of what it is divided into, whose faces keep their numbers."""

    def __init__(
        self, mesh: BoundaryMesh, points: Floats, normals: Floats | None, boundary: Rows
    ) -> None:
        self._normals = None if normals is None else normals[boundary]
        self._mesh, self._points, self._boundary = mesh, points, boundary
        self.is_used = False

    @cached_property
    def _spacing(self) -> float:
        """A fine one among those on the boundary, but no coarser than the shape is wide."""
        own, extent = self._points[self._boundary], Bounds.around(self._mesh.vertices).extent
        if len(own) < 3:
            return extent
        near = own[_core.nearest_points(own, own, 3)]
        gaps = np.max([lengths(near[:, k] - own) for k in range(3)], axis=0)
        return float(np.quantile(gaps, 0.25))

    @cached_property
    def _contacts(self) -> tuple[Rows, Rows, Floats, Mask]:
        """Each pair of a node and a face, its place on the flat facets, and whether it is alone."""
        outer = self._mesh.take(np.flatnonzero(self._mesh.groups != NONE))
        feet = MeshSearch(outer).touching(self._points[self._boundary], self._normals)
        faces = outer.faces[feet.facets]
        first = np.unique(feet.rows * (faces.max(initial=0) + 1) + faces, return_index=True)[1]
        rows = feet.rows[first]
        return self._boundary[rows], faces[first], feet.points[first], np.bincount(rows)[rows] == 1

    def by_function(
        self, mesh: BoundaryMesh, name: str, function: Callable[[Floats], Mask]
    ) -> tuple[BoundaryMesh, Mask]:
        rows, _, feet, is_alone = self._contacts
        answers = ask(function, self._points[self._boundary], name)
        witnesses = Witnesses(
            feet[is_alone], answers[np.searchsorted(self._boundary, rows[is_alone])]
        )
        self.is_used = True
        return select_facets(
            mesh,
            mesh.groups != NONE,
            lambda points, _: ask(function, points, name),
            witnesses,
            _FUNCTION_PRECISION * self._spacing,
            _NARROWEST * self._spacing,
        )

    def by_rows(self, mesh: BoundaryMesh, chosen: Rows, losers: Rows) -> tuple[BoundaryMesh, Mask]:
        """A point goes with the nearest node within its own face, so no strip crosses an edge.

        A face with nodes on its edges alone is selected if they all are. Only the faces of the old
        groups ``losers`` are looked at.
        """
        rows, faces, feet, is_alone = self._contacts
        answers, count = np.isin(rows, chosen), self._mesh.faces.max() + 1
        has_own, has_any, has_other = (
            np.bincount(faces[own], minlength=count) > 0 for own in (is_alone, answers, ~answers)
        )
        # Faces are moved far apart along a further axis, so that one search serves them all.
        apart = 4 * Bounds.around(mesh.vertices).extent
        sites = np.column_stack([self._points[rows], apart * faces])[is_alone]
        everywhere = self._points[self._boundary]

        def test(points: Floats, on: Rows) -> Mask:
            found, own, bare = ~has_other[on], has_own[on], ~(has_any | has_other)[on]
            if own.any():
                near = _core.nearest_points(sites, np.column_stack([points, apart * on])[own], 1)
                found[own] = answers[is_alone][near[:, 0]]
            if bare.any():
                near = _core.nearest_points(everywhere, points[bare], min(3, len(everywhere)))
                found[bare] = np.isin(self._boundary[near], chosen).all(axis=1)
            return found

        self.is_used = True
        return select_facets(
            mesh,
            np.isin(mesh.faces, self._mesh.faces[np.isin(self._mesh.groups, losers)]),
            test,
            Witnesses(feet[is_alone], answers[is_alone]),
            _ROWS_PRECISION * self._spacing,
            _NARROWEST * self._spacing,
        )
