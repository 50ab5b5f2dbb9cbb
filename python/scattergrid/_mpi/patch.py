"""One rank's part of the problem: its nodes and their halo, discretised by the serial code."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, Rows, to_scipy
from .._conditions import Boundary
from .._nodes import (
    Nodes,
    Sides,
    SurfaceNodes,
    distances_to,
    in_region,
    merged,
    require_each_region,
    require_outward,
)
from .._operators import Operator, Stencil, require_operator
from .._solver import Problem, VolumeLayout, doubts_about
from . import MPI
from .domain import Domain
from .exchange import Comm, Route, numbers, together
from .partition import Partition, halo, neighborhoods

_WALL_CLUSTER = 12  # nodes that share one ball
_WALL_REACH = {2: 9, 3: 6}  # in the radii of stencils: a zone, its fit, and the stencils in that


class Patch:
    """Local rows are the nodes that this rank owns, then their halo, then the ghosts of both."""

    def __init__(
        self,
        comm: Comm,
        nodes: Nodes,
        operator: Operator,
        conditions: Any,
        stencil: Stencil,
        is_free: bool,
        split: bool,
    ) -> None:
        """The problem is split at its interfaces if ``split`` says so, or a material changes."""
        self._comm = comm
        self.given = nodes = _with_all_groups(comm, nodes, stencil)
        with together(comm):
            self._given_boundary = Boundary.assign(nodes, conditions)
            fields = _per_node_arrays(operator, len(nodes))
        if len(set(comm.allgather(tuple(field.shape[1:] for field in fields)))) > 1:
            raise ValueError("the ranks' operators differ; all must pass the same one")
        self.partition = Partition(comm, nodes.points)
        self._route = self.partition.route(nodes.points)
        self.owned = len(self._route)
        self._depth = comm.allreduce(self._given_boundary.depth, MPI.MAX)
        given_numbers = numbers(comm, len(nodes))
        self.numbers = self._route.forward(given_numbers)  #: of the owned nodes, across all ranks
        self._nodes = self._route.forward(self._node_table())
        self._fields = [self._route.forward(field) for field in fields]
        self._operator, self._split = operator, split or operator._is_by_region()

        dim = nodes.points.shape[1]
        points, on_boundary = self._nodes[:, :dim].copy(), self._nodes[:, 2 * dim + 1] >= 0
        is_shared = self._members(self._nodes).sum(axis=1) > 1
        self._rim = np.vstack(comm.allgather(points[on_boundary | is_shared]))
        with together(comm, points):
            ordered = points[_core.curve_order(points)]
            vote = stencil.suited_to(points, is_free)
            size = vote.nodes(dim)
            wishes: Any = [(neighborhoods(ordered, 3 * size), None)]
            if dim > 1:
                wishes.append((self._along_walls(ordered, size), None))
        stencil = Counter(comm.allgather(vote)).most_common(1)[0][0]
        route = halo(comm, points, *wishes)
        self.domain = Domain.given(comm, nodes, given_numbers) if dim > 1 else None
        if self.domain is None:
            table = route.extend(self._nodes)
            with together(comm, table[:, :dim].copy()):
                local, boundary = self._unpack(table)
                require_outward(
                    local, boundary.rows[(boundary.b != 0) & (boundary.rows < self.owned)]
                )
            local_numbers = route.extend(self.numbers)
            self.domain = (
                Domain.guessed(comm, local, local_numbers, self.owned) if dim > 1 else None
            )
            del table, local
        if self.domain and self.domain.by_region is None and len(nodes.regions) > 1:
            table = route.extend(self._nodes)
            with together(comm, table[:, :dim].copy()):
                local = self._unpack(table)[0]
                Sides.require_shared(local, np.arange(len(local)) < self.owned)
            self.domain = self.domain.with_regions(
                comm, local, route.extend(self.numbers), self.owned
            )
        self._discretize(route, stencil)

        # A stencil that was mended may have looked much further than that halo reaches.
        system = self.system
        lengths = np.diff(system.matrix.offsets) + np.diff(system.coupling.offsets)
        is_mended = lengths > math.ceil(1.2 * stencil.nodes(dim))
        mended = system.points[is_mended & (system.volumes is None or np.isnan(system.volumes))]
        del system
        wishes.append((neighborhoods(points, max(min(40 * size, 2000), 2 * size), mended), None))
        wider = halo(comm, points, *wishes)
        if comm.allreduce(len(wider) - len(self._halo)):
            del self.system
            self._discretize(wider, stencil)
        del self._fields, self._rim
        if self.problem.sides is None:
            del self._nodes

    def sides_with(self, near: Route) -> Sides:
        """Return the owned nodes and some others, taken apart at their interfaces."""
        table, own = near.extend(self._nodes), near.extend(self.numbers)
        with together(self._comm):
            return Sides(self._unpack(table, own)[0])

    def _along_walls(self, points: Floats, size: int) -> Floats:
        """Return balls that hold all that decides which rows are lowered, and what those read."""
        dim = points.shape[1]
        centres = points[::_WALL_CLUSTER]
        balls = neighborhoods(points, max(size, Stencil(4).nodes(dim)), centres)
        balls = balls[distances_to(self._rim, centres) < 4 * balls[:, -1]]
        balls[:, -1] *= _WALL_REACH[dim]
        return balls

    def _node_table(self) -> Floats:
        """Return, by row: the point, its normal, whether it is a seam, its slots and regions."""
        nodes, boundary = self.given, self._given_boundary
        slots = np.full((len(nodes), self._depth, 3), -1.0)
        slots[boundary.rows, : boundary.depth] = np.stack(boundary.by_slot(), axis=2)
        normals = np.zeros_like(nodes.points) if nodes.normals is None else nodes.normals
        seams = np.isin(np.arange(len(nodes)), nodes._seams)
        members = [np.isin(np.arange(len(nodes)), rows) for rows in nodes.regions.values()]
        return np.column_stack(
            [nodes.points, normals, seams, slots.reshape(len(nodes), 3 * self._depth), *members]
        )

    def _members(self, table: Floats) -> Floats:
        return table[:, table.shape[1] - len(self.given.regions) :]

    def _unpack(self, table: Floats, own: Rows | None = None) -> tuple[Nodes, Boundary]:
        """The nodes get their facets if their ``own`` numbers are given."""
        dim = self.given.points.shape[1]
        slots = table[:, 2 * dim + 1 :][:, : 3 * self._depth].reshape(len(table), self._depth, 3)
        rows = np.flatnonzero(slots[:, 0, 0] >= 0)
        slots = slots[rows]
        names = enumerate(self.given.groups)
        groups = {name: rows[(slots[:, :, 0] == number).any(axis=1)] for number, name in names}
        nodes = Nodes(table[:, :dim], groups, table[:, dim : 2 * dim])
        members = map(np.flatnonzero, self._members(table).T)
        nodes._with_regions(dict(zip(self.given.regions, members, strict=True)))
        facets = by_region = None
        if own is not None and self.domain:
            facets, by_region = self.domain.among(own), self.domain.regions_among(own)
        nodes._with_facets(facets, np.flatnonzero(table[:, 2 * dim]), by_region)
        return nodes, Boundary.from_slots(rows, slots, self._given_boundary.is_flux)

    def _discretize(self, route: Route, stencil: Stencil) -> None:
        self._halo, dim = route, self.given.points.shape[1]
        table, fields = route.extend(self._nodes), [route.extend(field) for field in self._fields]
        local_numbers, points = route.extend(self.numbers), table[:, :dim].copy()
        own, has_regions = np.arange(len(table)) < self.owned, len(self.given.regions) > 1
        with together(self._comm, points):
            nodes, boundary = self._unpack(table, local_numbers)
            del table
            operator = self._operator._with_arrays(lambda _: fields.pop(0))
            pose = partial(Problem.pose, nodes, operator, boundary, stencil, own)
            problem = pose(split=has_regions and self._split)
        jumps = self._comm.allreduce((problem.jump, problem.smeared) != (None, None), MPI.LOR)
        with together(self._comm, points):
            if jumps and has_regions and problem.sides is None:
                problem = pose(split=True)
            self.problem, self.layout = problem, VolumeLayout(problem, own)
            self.system = self.layout.assemble(self._rim)
            self.doubts = doubts_about(problem, bool(self.domain and self.domain.is_guessed), own)
        if len(set(self._comm.allgather(self.problem.sign))) > 1:
            raise ValueError("the operator is not elliptic: its second derivatives change sign")

    def rows(self) -> scipy.sparse.csr_array:
        """Return this rank's rows of the whole matrix."""
        system = self.system
        own = numbers(self._comm, len(system.unknowns))
        total = self._comm.allreduce(len(own))
        places = self._with_halo(own, -1)
        with together(self._comm):
            outer = to_scipy(system.coupling).tocoo()
            unknown = self.layout.unknown[outer.col]
            columns = places[outer.col[unknown]]
            if (columns < 0).any():
                raise ValueError(
                    "neighbouring ranks disagree on which boundary nodes have a ghost; pass "
                    "normals to sg.Nodes, or refine the boundary"
                )
            shape = len(own), total
            inner = to_scipy(system.matrix)
            shifted = inner.data, inner.indices + (own[0] if len(own) else 0), inner.indptr
            across = outer.data[unknown], (outer.row[unknown], columns)
            rows = scipy.sparse.csr_array(shifted, shape) + scipy.sparse.csr_array(across, shape)
        return rows

    def release_matrix(self) -> None:
        """Free the local copy, once PETSc has the rows."""
        self.system = replace(self.system, matrix=_core.stack_rows([]))

    def data(self, f: Any, g: Any) -> tuple[Floats, Floats]:
        """Return the source by local node, and the boundary's data by slot."""
        nodes, boundary, problem = self.given, self._given_boundary, self.problem
        names = [""] if problem.sides is None else list(nodes.regions)
        with together(self._comm):
            data = np.zeros((len(nodes), len(names) + self._depth))
            free = np.setdiff1d(np.arange(len(nodes)), boundary.rows[boundary.b == 0], True)
            if problem.sides is None or not isinstance(f, Mapping):
                data[free, : len(names)] = merged(f, nodes.points, nodes.regions, free, "f")[
                    :, None
                ]
            else:
                require_each_region(f, nodes.regions, "f")
                for column, (name, members) in enumerate(nodes.regions.items()):
                    rows = np.intersect1d(free, members)
                    data[rows, column] = in_region(
                        f[name], nodes.points, members, rows, f"f[{name!r}]"
                    )
            data[boundary.rows, len(names) : len(names) + boundary.depth] = boundary.data(nodes, g)
        data = self._halo.extend(self._route.forward(data))
        if problem.sides is None:
            f = data[:, 0]
        elif not callable(f):  # a function may jump at an interface, and is taken on each side
            f = dict(zip(names, data.T, strict=False))
        rim = (problem.whole_boundary or problem.boundary).rows
        with together(self._comm):
            return self.layout.source(f), problem.by_copy(data[rim, len(names) :])

    def right_side(self, source: Floats, data: Floats) -> tuple[Floats, Floats]:
        """Return this rank's part of the right side, and the given values by local row."""
        with together(self._comm):
            sources, given = self.layout.data(source, data)
        return self.system.right_side(sources[self.system.unknowns], given), given

    def flux(self, u: Floats, source: Floats, data: Floats, group: str) -> float:
        with together(self._comm):
            own = self.layout.flux(u, source, data, group)
        return self._comm.allreduce(own)

    def unknowns(self, guess: Any) -> Floats:
        """Return this rank's unknowns for values at the nodes that it passed."""
        nodes = self.given
        with together(self._comm):
            values = merged(guess, nodes.points, nodes.regions, np.arange(len(nodes)), "guess")
        values = self._halo.extend(self._route.forward(values))[self.problem.origins()]
        ghosts = self.layout.boundary_rows()
        return np.concatenate([values, values[ghosts]])[self.system.unknowns]

    def solution(self, unknowns: Floats, given: Floats) -> Floats:
        """Return ``u`` at the local nodes."""
        columns = np.where(self.layout.unknown, self._with_halo(unknowns, 0.0), given)
        self.layout.complete(columns)
        return self._halo.extend(columns[: self.owned])[self.problem.origins()]

    def to_caller(self, u: Floats) -> Floats:
        return self._route.backward(u[: self.owned])

    def from_caller(self, values: Floats) -> Floats:
        return self._route.forward(values)

    def _with_halo(self, values: Any, blank: float) -> Any:
        """Spread a value for each of this rank's unknowns over all local rows."""
        count, ghosts = len(self.problem.nodes), self.layout.boundary_rows()
        columns = np.full(len(self.layout.points), blank, dtype=values.dtype)
        columns[self.system.unknowns] = values
        pairs = np.full((count, 2), blank, dtype=values.dtype)  # of a node and of its ghost
        pairs[:, 0], pairs[ghosts, 1] = columns[:count], columns[count:]
        pairs = self._halo.extend(pairs[: self.owned])
        pairs = pairs[self.problem.origins()]
        return np.concatenate([pairs[:, 0], pairs[ghosts, 1]])


def _per_node_arrays(operator: Operator, count: int) -> list[Floats]:
    arrays: list[Floats] = []

    def record(values: Floats) -> Floats:
        if len(values) != count:
            raise ValueError(
                f"an operator's array must have one value for each of this rank's {count} nodes, "
                f"but has shape {values.shape}"
            )
        arrays.append(values)
        return values

    require_operator(operator)._with_arrays(record)
    return arrays


def _with_all_groups(comm: Comm, nodes: Nodes, stencil: Stencil) -> Nodes:
    """Check the whole set, and return this rank's nodes with every group that any rank names."""
    with together(comm):
        if not isinstance(nodes, Nodes):
            raise TypeError(f"nodes must be sg.Nodes(points, boundary), not {type(nodes).__name__}")
        if isinstance(nodes, SurfaceNodes):
            raise ValueError("mpi.Solver takes no SurfaceNodes; use sg.Solver")
    summaries = comm.allgather((nodes.points.shape, list(nodes.groups), int(nodes.boundary.sum())))
    shapes, names, rims = zip(*summaries, strict=True)
    dims = {dim for count, dim in shapes if count}
    if len(dims) != 1 or max(dims) > 3:
        raise ValueError(f"the ranks' nodes must all be in 1D, 2D or 3D, not in {sorted(dims)}")
    dim, count = dims.pop(), sum(count for count, _ in shapes)
    if sum(rims) == 0:
        raise ValueError("no rank has a boundary node, so the problem has no conditions")
    if count - sum(rims) < 4 * stencil.nodes(dim) * comm.size:
        raise ValueError(
            f"too few nodes: {comm.size} ranks need {4 * stencil.nodes(dim)} interior nodes each, "
            f"and there are {count - sum(rims)}; use fewer ranks, or sg.Solver"
        )
    ordered = [name for own in sorted(names, key=len, reverse=True) for name in own]
    groups: dict[str, Any] = {name: dict(nodes.groups).get(name, []) for name in ordered}
    complete = Nodes(nodes.points.reshape(-1, dim), groups, nodes.normals if len(nodes) else None)
    regions = _with_all_regions(comm, nodes, dim)
    by_region = nodes._region_facets
    if by_region is not None:
        places = np.array([list(regions).index(name) for name in nodes.regions])
        by_region = np.column_stack([by_region[:, :-1], places[by_region[:, -1]]])
    return complete._with_regions(regions)._with_facets(nodes._facets, nodes._seams, by_region)


def _with_all_regions(comm: Comm, nodes: Nodes, dim: int) -> dict[str, Rows]:
    names = dict.fromkeys(
        name for own in comm.allgather(list(nodes.regions) if len(nodes) else []) for name in own
    )
    if dim == 1 and len(names) > 1:
        raise ValueError("mpi.Solver takes regions in 2D and 3D, but not on a line; use sg.Solver")
    with together(comm):
        if names and len(nodes) and not nodes.regions:
            raise ValueError(
                "some ranks' nodes have regions, and this one's have none; give regions= on all"
            )
    return {name: nodes.regions.get(name, np.empty(0, dtype=np.int64)) for name in names}
