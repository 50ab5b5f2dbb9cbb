"""A periodic problem as an ordinary one, on nodes that go on past the cell's walls."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, as_floats, evaluate
from .._conditions import Flux, Periodic, Robin
from .._geometry import Lattice
from .._nodes import Nodes
from .._operators import Operator, Stencil, fit, tangents_of
from .images import Images
from .pairs import Pair

_LEAST_REACH = 300  # nodes, which hold the lowered zone of a corner


@dataclass(frozen=True)
class Tiling:
    """Only the nodes in the cell have equations. An image has the unknown of its twin."""

    given: Nodes
    nodes: Nodes  #: with the images
    twins: Rows  #: the given row of each
    on_wall: Mask  #: by given row
    lattice: Lattice

    @classmethod
    def of(cls, given: Nodes, pairs: list[Pair], stencil: Stencil) -> "Tiling":
        dim = given.points.shape[1]
        images = Images(given, pairs, max(6 * stencil.nodes(dim), _LEAST_REACH * (dim - 1)))
        normals = np.array([pair.normal for pair in pairs])
        inside = images.twins[images.twins == np.arange(len(images.twins))]
        lattice = Lattice(
            np.array([pair.period for pair in pairs]),
            given.points[[pair.first[0] for pair in pairs]],
            normals,
            given.points[inside[: 0 if normals.any(axis=1).all() else None]],
        )
        return cls(given, images.nodes(), images.twins, images.on_wall, lattice)

    @property
    def wanted(self) -> Mask:
        return self.twins == np.arange(len(self.twins))

    def field(self, field: Any, is_tensor: bool = False) -> Any:
        """Return a field of the given nodes, which may be a dict by region, as one of all."""
        if not isinstance(field, Mapping):
            return self._repeated(field, None, is_tensor)
        regions = self.given.regions
        return {
            name: self._repeated(own, regions.get(name), is_tensor) for name, own in field.items()
        }

    def _repeated(self, field: Any, members: Rows | None, is_tensor: bool) -> Any:
        if callable(field):
            return lambda points: field(self.lattice.wrap(points))
        values, points = as_floats(field, "a field"), self.given.points
        if values.ndim == 0 or (is_tensor and values.ndim == 2):
            return field
        if len(values) == len(points):
            return values[self.twins]
        if members is not None and len(values) == len(members):
            return values[_core.nearest_points(points[members], points[self.twins], 1)[:, 0]]
        raise ValueError(
            f"an array must have one value for each of the {len(points)} nodes, not {len(values)}"
        )

    def operator(self, operator: Operator) -> Operator:
        return operator._with_fields(self.field)

    def conditions(self, conditions: Mapping[str, Any]) -> dict[str, Any]:
        found = {}
        for name, own in conditions.items():
            if isinstance(own, Robin) and name in self.nodes.groups:
                a, b = (self._on_group(part, name, False) for part in (own._a, own._b))
                found[name] = Flux(a) if isinstance(own, Flux) else Robin(a, b)
            elif not isinstance(own, Periodic):
                found[name] = own  # for the usual error
        return found

    def data(self, g: Any, is_fixed: Mask) -> Any:
        """Return ``g`` for all nodes. ``is_fixed`` tells which of them have their values given."""
        groups, regions = self.nodes.groups, self.given.regions
        if not isinstance(g, Mapping):
            if not callable(g) and np.shape(g) == (self.given.boundary.sum(),):
                g = np.bincount(
                    np.flatnonzero(self.given.boundary), as_floats(g, "g"), len(self.given)
                )
            g = dict.fromkeys(groups, g)
        elif g and all(key in regions and key not in self.given.groups for key in g):
            return self.field(g)
        for name in g:
            if name in self.given.groups and name not in groups:
                raise ValueError(
                    f"g has an entry for {name!r}, which is periodic and takes no data"
                )
        return {
            name: self._on_group(own, name, bool(is_fixed[groups[name]].all()))
            if name in groups
            else own
            for name, own in g.items()
        }

    def _on_group(self, field: Any, name: str, is_fixed: bool) -> Any:
        """A wall's rim was a corner, and perhaps in another group, so an array is fitted there."""
        if callable(field) or isinstance(field, Mapping) or np.ndim(field) == 0:
            return self.field(field)
        members, rows = self.given.groups[name], self.nodes.groups[name]
        values, is_whole = np.full(len(self.given), np.nan), np.shape(field) != members.shape
        if is_whole:
            members = np.unique(self.twins[rows]) if is_fixed else members
            values[members] = evaluate(field, self.given.points, repr(name), members)
        else:
            values[members] = evaluate(field, self.given.points[members], repr(name))
        values = values[self.twins[rows]]
        is_rim = self.on_wall[self.twins[rows]] & (np.isnan(values) | (not is_fixed))
        if is_rim.any() and not is_rim.all():
            values[is_rim] = self._fitted(rows[is_rim], rows[~is_rim], values[~is_rim])
        return values

    def _fitted(self, rows: Rows, sources: Rows, values: Floats) -> Floats:
        walls, points = self.nodes._walls(), self.nodes.points
        assert walls is not None
        normals = np.zeros_like(points)
        normals[walls.rows] = walls.mean_normals()
        near = _core.nearest_points(
            points[sources], points[rows], min(len(sources), 16 * walls.dim - 20)
        )
        usable = np.einsum("nkd,nd->nk", normals[sources[near]], normals[rows]) > 0.5
        offsets = points[sources[near]] - points[rows, None]
        order = np.lexsort([np.linalg.norm(offsets, axis=2), ~usable])
        near, usable = (np.take_along_axis(part, order, axis=1) for part in (near, usable))
        local = (points[sources[near]] - points[rows, None]) @ tangents_of(normals[rows]).transpose(
            0, 2, 1
        )
        local /= np.abs(local).max(axis=(1, 2), keepdims=True).clip(min=1e-300)
        return np.sum(fit(local, [usable.astype(bool)], 5)[:, 0] * values[near], axis=1)

    def state(self) -> dict[str, Any]:
        return vars(self) | {"lattice": asdict(self.lattice)}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Tiling":
        return replace(cls(**state), lattice=Lattice(**state["lattice"]))
