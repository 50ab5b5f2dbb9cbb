"""Body forces, tractions and displacements, from the user's terms to integrals."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base import Floats, Rows, as_floats, by_number, require_finite
from .._conditions import require_known
from .._conservative import Scattered, VolumeData, WallData, WallValues
from .._discretisation import Problem
from .._nodes import with_leaves

HELD, SLIDING, LOADED = range(3)  #: the kinds of group


class Loads(NamedTuple):
    """Plain data, which other cells can take too."""

    f: list[Any]  #: for each axis, a number or the parts of a `Scattered`
    #: For each group: a scalar or a vector, or points, normals and such values at those.
    g: list[Any]


class LoadSampler:
    def __init__(self, problem: Problem, data: VolumeData, kinds: Rows) -> None:
        self._problem, self._data, self._kinds, cells = problem, data, kinds, data.cells
        self._walls = WallData(cells, problem.nodes, data.degree)
        self._patches, self._dim = by_number(cells.patch_groups, len(kinds)), cells.dim

    def sample(self, f: Any, g: Any) -> Loads:
        nodes = self._problem.nodes
        forces = [
            self._data.sampled(with_leaves(f, lambda own, k=axis: self._part(own, k)), "f")  # type: ignore[misc]
            for axis in range(self._dim)
        ]
        g = self._problem.spelled_out(g if isinstance(g, Mapping) else {"*": g})
        require_known(nodes, g, "g")
        for name in (name for name in nodes.groups if name not in g):
            raise ValueError(f"g has no entry for the group {name!r}; it needs one for each")
        return Loads(forces, [self._on_group(*own, g[own[1]]) for own in enumerate(nodes.groups)])

    def _part(self, force: Any, axis: int) -> Any:
        """Return one component of a body force."""

        def checked(values: Any, count: int) -> Floats:
            values = as_floats(values, "f")
            if values.shape not in ((self._dim,), (count, self._dim)):
                raise TypeError(
                    f"f is minus the body force, and must be 0, a vector of {self._dim} numbers, "
                    f"or one for each point, not of shape {values.shape}"
                )
            return values[..., axis]

        if callable(force):
            return lambda points: checked(force(points), len(points))
        is_zero = np.ndim(force) == 0 and as_floats(force, "f") == 0
        return 0.0 if is_zero else checked(force, len(self._problem.nodes))

    def _on_group(self, number: int, name: str, given: Any) -> Any:
        nodes, cells, kind = self._problem.nodes, self._data.cells, self._kinds[number]
        label, patches, rows = f"g[{name!r}]", self._patches[number], nodes.groups[name]
        if not callable(given):
            values = as_floats(given, label)
            if values.ndim and values.shape != (self._dim,) and len(values) == len(nodes):
                values = values[rows]
            is_constant = values.shape in ((), (self._dim,))
            points, normals, _ = (None,) * 3 if is_constant else self._walls.at_nodes(rows, values)
        elif not len(patches):
            return np.zeros(())
        else:
            points, normals = cells.patch_points[patches], cells.patch_normals[patches]
            if kind == LOADED:
                own = self._walls.wall_rows(patches)[0]
                points, normals = cells.wall_points[own], cells.wall_normals[own]
            values = as_floats(given(points.copy()), f"what {label} returns")
            is_constant = values.ndim == 0 or values.shape == (self._dim,) != points.shape[:1]
        require_finite(values, label)
        shape = values.shape[not is_constant :]
        allowed: Any = {HELD: [(self._dim,)], SLIDING: [()], LOADED: [(), (self._dim,)]}[kind]
        if (points is not None and not is_constant and len(values) != len(points)) or (
            shape not in allowed and values.any()
        ):
            wanted = [
                "a displacement, so 0 or a vector",
                "a displacement along the normal, so a number",
                "a traction, so a vector or a number along the outward normal",
            ][kind]
            raise ValueError(
                f"{label} is {wanted}, or one for each point, but has shape {values.shape}"
            )
        if not values.any():
            return np.zeros(())
        return values.copy() if is_constant else (points, normals, values.copy())

    def integrals(self, loads: Loads) -> tuple[Floats, Floats]:
        """Return the integral of f by cell; and by patch its force, or else its displacement."""
        cells, (f, g) = self._data.cells, loads
        parts = [Scattered(*own) if isinstance(own, tuple) else own for own in f]
        found = np.zeros((len(cells.patch_cells), self._dim))
        for given, patches, kind in zip(g, self._patches, self._kinds, strict=True):
            if not len(patches) or (not isinstance(given, tuple) and not given.any()):
                continue
            rows, places = self._walls.wall_rows(patches)
            normals = cells.wall_normals[rows] if kind == LOADED else cells.patch_normals[patches]
            values = self._fitted(given, patches, kind) if isinstance(given, tuple) else given[None]
            values = np.broadcast_to(
                values if values.ndim == 2 else values[:, None] * normals, normals.shape
            )
            if kind == LOADED:
                weighted = values * cells.wall_weights[rows, None]
                values = np.column_stack(
                    [np.bincount(places, own, len(patches)) for own in weighted.T]
                )
            found[patches] = values
        return np.column_stack([self._data.integrals(own) for own in parts]), found

    def _fitted(self, given: tuple[Floats, Floats, Floats], patches: Rows, kind: int) -> Floats:
        points, normals, values = given
        if values.ndim == 2:
            parts = [self._fitted((points, normals, own), patches, kind) for own in values.T]
            return np.column_stack(parts)
        own = WallValues(points, normals, values)
        return (
            self._walls.fluxes(own, patches)
            if kind == LOADED
            else self._walls.values(own, patches)[0]
        )
