"""One rank's part of the problem: its nodes and their halo, discretised by the serial code."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Field, Floats, evaluate, to_scipy
from .._nodes import Nodes
from .._operators import Operator, Stencil, require_operator
from .._solver import Boundary, Layout, Problem
from .exchange import Comm, Route, numbers, together
from .partition import Partition, halo, neighborhoods

_LARGEST_RIM = 200_000  # boundary nodes that every rank may hold, to find unmarked ones
_NORMAL_NEIGHBORS = {1: 1, 2: 60, 3: 400}  # boundary nodes that a nearby node's normal can rest on


class Patch:
    """Local rows are the nodes that this rank owns, then their halo, then the ghosts of both."""

    def __init__(
        self, comm: Comm, nodes: Nodes, operator: Operator, conditions: Any, stencil: Stencil
    ) -> None:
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
        self._nodes = self._route.forward(self._node_table())
        self._fields = [self._route.forward(field) for field in fields]
        self._operator = operator

        dim = nodes.points.shape[1]
        points, on_boundary = self._nodes[:, :dim].copy(), self._nodes[:, -3] >= 0
        small = comm.allreduce(int(on_boundary.sum())) <= _LARGEST_RIM
        self._rim = np.vstack(comm.allgather(points[on_boundary & small]))
        with together(comm, points):
            order = _core.spatial_order(points)
            vote = stencil.symmetric_on(points)
            size = vote.nodes(dim)
            wishes: Any = [(neighborhoods(points[order], 3 * size), None)]
            rim = points[order[on_boundary[order]]]
            wishes.append((neighborhoods(rim, _NORMAL_NEIGHBORS[dim]), on_boundary))
        stencil = Counter(comm.allgather(vote)).most_common(1)[0][0]
        self._discretize(halo(comm, points, *wishes), stencil)

        # A stencil that was mended may have looked much further than that halo reaches.
        lengths = np.diff(self.system.matrix.offsets) + np.diff(self.system.coupling.offsets)
        mended = self.system.points[lengths > math.ceil(1.2 * stencil.nodes(dim))]
        wishes.append((neighborhoods(points, max(min(40 * size, 2000), 2 * size), mended), None))
        wider = halo(comm, points, *wishes)
        if comm.allreduce(len(wider) - len(self._halo)):
            del self.system
            self._discretize(wider, stencil)
        del self._nodes, self._fields, self._rim

    def _node_table(self) -> Floats:
        """Return, by row: the point, its normal, its group or -1, and its a and b."""
        nodes, boundary = self.given, self._given_boundary
        conditions = np.full((len(nodes), 3), -1.0)
        conditions[boundary.rows] = np.column_stack([boundary.owners, boundary.a, boundary.b])
        normals = np.zeros_like(nodes.points) if nodes.normals is None else nodes.normals
        return np.hstack([nodes.points, normals, conditions])

    def _discretize(self, route: Route, stencil: Stencil) -> None:
        self._halo, dim = route, self.given.points.shape[1]
        table, fields = route.extend(self._nodes), [route.extend(field) for field in self._fields]
        with together(self._comm, table[:, :dim].copy()):
            owners = table[:, -3].astype(np.int64)
            groups = {name: owners == number for number, name in enumerate(self.given.groups)}
            nodes = Nodes(table[:, :dim], groups, table[:, dim : 2 * dim])
            rows = np.flatnonzero(nodes.boundary)
            boundary = Boundary(rows, owners[rows], table[rows, -2], table[rows, -1])
            del table
            operator = self._operator._with_arrays(lambda _: fields.pop(0))
            own = np.arange(len(nodes)) < self.owned
            self.problem = Problem.pose(nodes, operator, boundary, stencil, own)
            self.layout = Layout(self.problem, own)
            self.system = self.layout.assemble(self._rim)
            self._creases = self.layout.crease_rows() if len(self.layout.creases) else None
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
                    "neighbouring ranks disagree on which boundary nodes have a normal; pass "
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

    def right_side(self, f: Field, g: Any) -> tuple[Floats, Floats]:
        """Return this rank's part of the right side, and the given values by local row."""
        nodes, boundary = self.given, self._given_boundary
        with together(self._comm):
            data = np.zeros((len(nodes), 2))
            free = np.setdiff1d(np.arange(len(nodes)), boundary.rows[boundary.b == 0], True)
            data[free, 0] = evaluate(f, nodes.points, "f", free)
            data[boundary.rows, 1] = boundary.data(nodes, g)
        data = self._halo.extend(self._route.forward(data))
        sources, given = self.layout.data(data[:, 0], data[self.problem.boundary.rows, 1])
        return self.system.right_side(sources[self.system.unknowns], given), given

    def unknowns(self, guess: Field) -> Floats:
        """Return this rank's unknowns for values at the nodes that it passed."""
        with together(self._comm):
            values = evaluate(guess, self.given.points, "guess")
        values = self._halo.extend(self._route.forward(values))
        ghosts = self.layout.boundary_rows()
        return np.concatenate([values, values[ghosts]])[self.system.unknowns]

    def solution(self, unknowns: Floats, given: Floats) -> Floats:
        """Return ``u`` at the owned nodes and their halo."""
        columns = np.where(self.layout.unknown, self._with_halo(unknowns, 0.0), given)
        if self._creases is not None:
            columns[self.layout.wanted_creases()] = self._creases.multiply(columns)
        return self._halo.extend(columns[: self.owned])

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
    groups: dict[str, Any] = {name: nodes.groups.get(name, []) for name in ordered}
    return Nodes(nodes.points.reshape(-1, dim), groups, nodes.normals if len(nodes) else None)
