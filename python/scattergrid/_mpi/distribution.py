"""One rank's part of a problem: the nodes that it owns, their halo, and those of the boundary."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Rows, as_floats
from .._conditions import Boundary, Contact, Periodic, Sliding, Traction, spelled_out, wall_laws
from .._discretisation import Problem, boundary_warnings, require_inside
from .._nodes import (
    KnownBoundary,
    Nodes,
    SurfaceNodes,
    described,
    in_region,
    require_each_region,
    require_outward,
)
from .._operators import Form, with_arrays
from . import MPI
from .boundary import guessed_boundary, known_boundary
from .exchange import Comm, numbers, together
from .partition import Partition, RankShare, halo, neighborhoods

_FEWEST = 100  # nodes for each rank, which must have enough of its own to size its halo by
_SKIN = 6  # for each dimension, the interior nodes by a boundary node that tell which side is in


class Distribution:
    """The caller passed the *given* nodes, and the rank works on the *local* ones."""

    def __init__(self, comm: Comm, nodes: Nodes, conditions: Any) -> None:
        self.comm, self.given = comm, (given := _with_all_names(comm, nodes))
        self.caller_nodes = nodes if len(nodes) else given  #: which have the right dimension
        with together(comm):
            each = conditions.items() if isinstance(conditions, Mapping) else [("*", conditions)]
            for name, own in each:
                if isinstance(own, Periodic | Contact | Sliding | Traction):
                    kind = type(own).__name__
                    raise ValueError(
                        f"{name!r} is {kind}, which mpi.Solver does not take; use sg.Solver"
                    )
            for name in wall_laws(given, spelled_out(conditions, given)):
                raise ValueError(
                    f"{name!r} has radiation or a Dependent h, which mpi.Solver does not take; "
                    "use sg.Solver"
                )
            self._given_boundary = Boundary.assign(given, spelled_out(conditions, given))
        self._depth = comm.allreduce(self._given_boundary.depth, MPI.MAX)
        self.partition = Partition(comm, given.points)
        self._route = self.partition.route(given.points)
        self.points = self._route.forward(given.points)  #: that the rank owns
        members = np.concatenate([np.arange(len(given)), *given.regions.values()])
        is_common = given.boundary | (np.bincount(members) > 2)
        rows = np.full(len(given), -1)
        rows[is_common] = numbers(comm, int(is_common.sum()))
        self._common_rows = self._route.forward(rows)  #: of the owned nodes, or -1
        self._table = self._route.forward(self._node_table())
        self.warnings: list[str] = []
        known = (
            known_boundary(comm, nodes, given, rows)
            if self.points.shape[1] > 1
            else KnownBoundary()
        )
        self._is_guessed, self._known = known is None, known or self._guessed()

    def _guessed(self) -> KnownBoundary:
        is_common = self._common_rows >= 0
        common = np.vstack(self.comm.allgather(self._table[is_common]))
        common = common[
            np.argsort(np.concatenate(self.comm.allgather(self._common_rows[is_common])))
        ]
        inner, dim = np.flatnonzero(~is_common), self.points.shape[1]
        if len(inner):
            inner = inner[
                np.unique(
                    _core.nearest_points(
                        self.points[inner], common[:, :dim], min(len(inner), _SKIN * dim)
                    )
                )
            ]
        table = np.vstack([common, *self.comm.allgather(self._table[inner])])
        with together(self.comm, table[:, :dim]):
            skin, boundary = self._unpacked(table, KnownBoundary())
            require_outward(skin, boundary.rows[boundary.b != 0])
            self.warnings = boundary_warnings(skin)
            return guessed_boundary(skin)

    def localise(self, neighbors: int, widening: float) -> Problem:
        """Take a halo that holds so many neighbours of each owned node, times ``widening``."""
        comm, is_common = self.comm, self._common_rows >= 0
        with together(comm, self.points):
            balls = neighborhoods(self.points[_core.curve_order(self.points)], neighbors)
            balls[:, -1] *= widening
        self._halo = halo(comm, self.points, balls, is_common)
        rows = self._halo.extend(self._common_rows)
        self._order = np.argsort(np.where(rows >= 0, rows, rows.max() + 1), kind="stable")
        self.owned = np.argsort(self._order)[: len(self.points)]  #: the local rows of those
        table, share = (
            self._halo.extend(self._table)[self._order],
            RankShare(comm, self.partition, self.points, balls),
        )
        with together(comm, table[:, : self.points.shape[1]]):
            nodes, boundary = self._unpacked(table, self._known)
            if self._is_guessed:
                require_inside(nodes, self.owned[~is_common])
        self.problem = Problem(nodes, boundary, [], share)
        return self.problem

    def to_local(self, values: Floats) -> Floats:
        return self._halo.extend(self._route.forward(values))[self._order]

    def to_given(self, owned: Floats) -> Floats:
        return self._route.backward(owned)

    def _node_table(self) -> Floats:
        """Return, by row: the point, its normal, its slots, and whether it is in each region."""
        nodes, boundary = self.given, self._given_boundary
        slots = np.full((len(nodes), self._depth, 3), -1.0)
        slots[boundary.rows, : boundary.depth] = np.stack(boundary.by_slot(), axis=2)
        normals = np.zeros_like(nodes.points) if nodes.normals is None else nodes.normals
        members = [np.isin(np.arange(len(nodes)), rows) for rows in nodes.regions.values()]
        return np.column_stack(
            [nodes.points, normals, slots.reshape(len(nodes), 3 * self._depth), *members]
        )

    def _unpacked(self, table: Floats, known: KnownBoundary) -> tuple[Nodes, Boundary]:
        dim = self.points.shape[1]
        points, normals, slots, members = np.split(
            table, np.cumsum([dim, dim, 3 * self._depth]), axis=1
        )
        rows = np.flatnonzero(slots[:, 0] >= 0)
        slots = slots[rows].reshape(len(rows), self._depth, 3)
        groups = {
            name: rows[(slots[:, :, 0] == k).any(axis=1)]
            for k, name in enumerate(self.given.groups)
        }
        regions = dict(zip(self.given.regions, map(np.flatnonzero, members.T), strict=True))
        nodes = described(
            Nodes(points, groups, normals if normals.any() else None), known, regions=regions
        )
        return nodes, Boundary.from_slots(rows, slots, self._given_boundary.is_flux)

    def form(self, form: Form) -> Form:
        """Return an operator with its arrays by local node."""
        shapes: list[tuple[int, ...]] = []

        def record(values: Floats) -> Floats:
            if len(values) != len(self.given):
                raise ValueError(
                    f"an operator's array must have one value for each of this rank's "
                    f"{len(self.given)} nodes, but has shape {values.shape}"
                )
            shapes.append(values.shape[1:])
            return values

        with together(self.comm):
            with_arrays(form, record)
        if len(set(self.comm.allgather(tuple(shapes)))) > 1:
            raise ValueError("the ranks' operators differ; all must pass the same one")
        return with_arrays(form, self.to_local)

    def field(self, field: Any, name: str) -> Any:
        """Return a source or a guess for the local nodes."""
        given, is_by_region = self.given, self.comm.allreduce(isinstance(field, Mapping), MPI.LOR)
        if not is_by_region:
            return self._plain_field(field, np.arange(len(given)), name)
        with together(self.comm):
            field = field if isinstance(field, Mapping) else dict.fromkeys(given.regions, field)
            field = require_each_region(field, given.regions, name)
        return {
            own: self._plain_field(field[own], rows, f"{name}[{own!r}]")
            for own, rows in given.regions.items()
        }

    def _plain_field(self, field: Any, members: Rows, name: str) -> Any:
        """A function stays one. So does a number, if all ranks have the same."""
        with together(self.comm):
            values = field if callable(field) else as_floats(field, name)
            kind = "function" if callable(field) else None if values.ndim else repr(float(values))
        if len(set(self.comm.allgather(kind))) == 1 and kind is not None:
            return field
        found = np.zeros(len(self.given))
        with together(self.comm):
            if not callable(field) and values.shape in (found.shape, members.shape):
                found[members] = values[members] if values.shape == found.shape else values
            else:
                found[members] = in_region(field, self.given.points, members, members, name)
        return self.to_local(found)

    def boundary_data(self, g: Any) -> dict[str, Any]:
        """Return ``g`` by group, for the local nodes."""
        given, own, local = self.given, self._given_boundary, self.problem.boundary
        with together(self.comm):
            g, by_slot = spelled_out(g, given), np.zeros((len(given), self._depth))
            by_slot[own.rows, : own.depth] = own.data(given, g)
        by_name = g if isinstance(g, Mapping) else dict.fromkeys(given.groups, g)
        functions = set.intersection(
            *self.comm.allgather({n for n in given.groups if callable(by_name.get(n))})
        )
        by_slot, groups = self.to_local(by_slot)[local.rows], local.by_slot()[0]
        found = {
            n: by_name[n] if n in functions else by_slot[groups == k]
            for k, n in enumerate(given.groups)
        }
        return {
            name: own for name, own in found.items() if callable(own) or not np.isnan(own).any()
        }


def _with_all_names(comm: Comm, nodes: Nodes) -> Nodes:
    """Check the whole set, and return this rank's nodes with every group and region of any rank."""
    with together(comm):
        if not isinstance(nodes, Nodes):
            raise TypeError(f"nodes must be sg.Nodes(points, boundary), not {type(nodes).__name__}")
        if isinstance(nodes, SurfaceNodes):
            raise ValueError("mpi.Solver takes no SurfaceNodes; use sg.Solver")
    summary = nodes.points.shape, list(nodes.groups), list(nodes.regions), int(nodes.boundary.sum())
    shapes, groups, regions, marked = zip(*comm.allgather(summary), strict=True)
    dims = {dim for count, dim in shapes if count}
    if len(dims) != 1 or max(dims) > 3:
        raise ValueError(f"the ranks' nodes must all be in 1D, 2D or 3D, not in {sorted(dims)}")
    dim, count = dims.pop(), sum(count for count, _ in shapes)
    if sum(marked) == 0:
        raise ValueError("no rank has a boundary node, so the problem has no conditions")
    if count < _FEWEST * comm.size:
        raise ValueError(
            f"too few nodes: {comm.size} ranks need {_FEWEST} each, and there are {count}; use "
            "fewer ranks, or sg.Solver"
        )
    regions = tuple(own for own, (size, _) in zip(regions, shapes, strict=True) if size)
    if any(regions) and not all(regions):
        raise ValueError(
            "some ranks' nodes have regions, and others have none; give regions= on all"
        )
    none = np.empty(0, dtype=np.int64)
    by_region = {name: nodes.regions.get(name, none) for own in regions for name in own}
    if dim == 1 and len(by_region) > 1:
        raise ValueError("mpi.Solver takes regions in 2D and 3D, but not on a line; use sg.Solver")
    ordered = (name for own in sorted(groups, key=len, reverse=True) for name in own)
    by_group = {name: dict(nodes.groups).get(name, none) for name in ordered}
    complete = Nodes(nodes.points.reshape(-1, dim), by_group, nodes.normals if len(nodes) else None)
    return described(complete, KnownBoundary(), regions=by_region)
