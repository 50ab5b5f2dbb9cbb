"""Checks for problems whose linear system can be solved, but to a wrong answer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import scipy.sparse.csgraph
import scipy.spatial

from .. import _core
from .._base import Floats, Rows, to_scipy
from .._multigrid import ConvergenceError, System
from .._nodes import Nodes, SurfaceNodes, unenclosed
from .._operators import Stencil, Terms, on_surface, partial, principal_part
from .problem import Problem

_LARGEST_WIGGLE = 0.02  # from one node to the next, over the range of the solution


BY_REGION = "give the nodes regions= with nodes on the interface, and the coefficient by region"


@contextmanager
def blaming_jumps(problem: Problem) -> Iterator[None]:
    """Name a jump in the coefficient as the cause of a solve that fails."""
    try:
        yield
    except ConvergenceError as error:
        if problem.jump is None:
            raise
        raise ConvergenceError(jump_message(problem.jump), error.result) from None


def jump_message(node: int) -> str:
    return (
        f"the coefficient of Diffusion jumps, or changes faster than the nodes resolve, at node "
        f"{node}; {BY_REGION}, or refine the nodes there"
    )


def require_marked_edges(nodes: Nodes, rows: Rows, rim: Floats) -> None:
    """Refuse interior nodes that lie on the outside of the set, away from any boundary node.

    ``rows`` are the suspects: the stencil of such a node is one-sided, and so has grown or failed.
    ``rim`` has all the boundary nodes. If it is empty, nothing is checked.
    """
    points, marked = nodes.points, nodes.boundary
    dim = points.shape[1]
    rows = rows[~marked[rows]]
    if len(rows) == 0 or len(rim) == 0:
        return
    near = _core.nearest_points(points, points[rows], min(len(points), 1 if dim == 1 else 3**dim))
    rows = rows[~marked[near].any(axis=1)]
    rows = rows[:: len(rows) // 300 + 1]
    if len(rows) == 0:
        return
    origin, size = points.mean(axis=0), np.ptp(points, axis=0).max()
    rim, suspects = (rim - origin) / size, (points[rows] - origin) / size
    if dim == 1:
        outside = (suspects[:, 0] < rim.min()) | (suspects[:, 0] > rim.max())
    else:
        try:
            planes = scipy.spatial.ConvexHull(rim).equations
            outside = np.array([(planes @ np.r_[point, 1]).max() > -1e-9 for point in suspects])
        except scipy.spatial.QhullError:  # the marked nodes enclose nothing
            outside = np.ones(len(rows), dtype=bool)
    if outside.any():
        raise unenclosed(nodes, rows[outside][0])


def require_facets(nodes: Nodes, rows: Rows, whole: bool) -> None:
    """Refuse a group with a condition on the slope, if few of its ``rows`` are on any wall."""
    if nodes.points.shape[1] == 1:
        return
    walls = nodes._walls()
    for name, members in nodes.groups.items():
        own = np.intersect1d(rows, members, assume_unique=True)
        held = 0 if walls is None else walls.holds(own).sum()
        # A few may be a detail that the facets lack, the more so if the group is seen in part.
        if held < len(own) / 2 and (walls is None or len(own) > (4 if whole else 100)):
            raise ValueError(
                f"the nodes of {name!r} are too few or too rough to bound the domain; refine "
                "them, or pass normals to sg.Nodes"
            )


def require_anchored(system: System, floating: bool) -> None:
    """Refuse a part of the nodes that is cut off from the rest, and has only Neumann conditions."""
    count, labels = scipy.sparse.csgraph.connected_components(
        to_scipy(system.matrix), connection="strong"
    )
    if count == 1:
        return
    # A part is held if its rows do not annihilate the constant on that part alone.
    matrix = to_scipy(system.matrix).tocoo()
    within = labels[matrix.row] == labels[matrix.col]
    sums = np.bincount(matrix.row[within], matrix.data[within], len(labels))
    loose = np.setdiff1d(np.arange(count), labels[np.abs(sums) > 1e-13])
    if len(loose) > floating:
        node = system.unknowns[labels == loose[-1]].min()
        raise ValueError(
            f"the nodes around node {node} are cut off from the others, and no condition fixes "
            "their level; solve each part by itself, or give this one a Dirichlet condition"
        )


class Resolution:
    """Whether the nodes resolve the coefficients, and the solution where diffusion is weak."""

    def __init__(self, problem: Problem, system: System, spacings: Callable[[], Floats]) -> None:
        self._jump, self._count = problem.jump, len(problem.nodes)
        self._rows = np.empty(0, dtype=np.int64)
        if all(sum(orders) == 2 for orders in problem.terms):
            return
        points = problem.nodes.points
        dim = points.shape[1]
        is_node = system.unknowns < len(points)
        rows, spacing = system.unknowns[is_node], spacings()[is_node]
        terms = problem.terms_at(rows)
        diffusion = np.abs(np.einsum("nii->ni", principal_part(terms, dim))).min(axis=1)
        speed = np.sqrt(sum(terms.get(partial(axis), 0.0) ** 2 for axis in range(dim)))
        growth = problem.sign * terms.get(partial(), 0.0)
        weak = (speed * spacing > 2 * diffusion) | (growth * spacing**2 > diffusion)
        weak &= diffusion > 0  # an axis
        self._rows = rows[weak]
        if weak.any():
            bend: Terms = {partial(k, k): spacing[weak] ** 2 / (2 * system.dim) for k in range(dim)}
            walls, targets = problem.nodes._walls(), points[self._rows]
            within = None if walls is None else (walls.core, walls.eyes, walls.eyes[self._rows])
            if isinstance(problem.nodes, SurfaceNodes):
                self._bends = on_surface(problem.nodes, Stencil(2), [bend], targets, self._rows)[0]
            else:
                self._bends = Stencil(2).matrices(points, targets, [bend], within=within)[0]
            self._neighbors = _core.nearest_points(targets, targets, min(len(targets), 4 * dim - 1))

    def objection(self, u: Floats, whole: Floats) -> str | None:
        """Return why ``u`` cannot be trusted, if so. ``whole`` has the solution's extremes."""
        if self._jump is not None:
            return jump_message(self._jump)
        if len(self._rows):
            # A layer bends one way, and an oscillation both ways, by about twice its amplitude.
            bends = self._bends.multiply(u[: self._count])
            around = bends[self._neighbors]
            wiggles = np.minimum(around.max(axis=1), -around.min(axis=1)) / 2
            if wiggles.max() > _LARGEST_WIGGLE * np.ptp(whole) + 1e-6 * np.abs(whole).max():
                return (
                    f"the solution oscillates at node {self._rows[wiggles.argmax()]}, where the "
                    "lower-order terms outweigh diffusion over one spacing; refine the nodes there"
                )
        return None
