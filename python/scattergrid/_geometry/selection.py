"""Divide a boundary mesh along the border of the part that a test of positions selects.

A facet whose corners disagree is cut straight between the points where the answer changes on its
sides. If other points of it contradict that cut, the facet is halved first. So a straight border
costs no refinement, and a corner or a curve as much as it needs.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .._base import Floats, Mask, Rows, lengths
from .boundary_mesh import BoundaryMesh
from .edge_splits import edge_lengths, longest_edges, quadratic_points, split_edges
from .mesh_search import MeshSearch

#: From positions on the curved faces, and the numbers of those faces, to whether they are selected.
Test: TypeAlias = Callable[[Floats, Rows], Mask]

_BISECTIONS = 44  # find a border to 1e-13 of an edge
_ON_CUT = 1e-6  # of a facet's size: a point that is so near a cut may be on either side
_SNAP = 1e-2  # of the precision: a border that is so near a vertex passes through it
_MOST_FACETS = 2_000_000  # a test that is noise would never stop refining
_OPEN = -1  # the state of a facet that is not yet known to be selected (1) or not (0)


class Witnesses(NamedTuple):
    """Points on the flat facets whose answers are known; they reveal patches within a facet."""

    points: Floats
    answers: Mask


def select_facets(
    mesh: BoundaryMesh,
    candidates: Mask,
    test: Test,
    witnesses: Witnesses,
    precision: float,
    narrowest: float,
) -> tuple[BoundaryMesh, Mask]:
    """Return the divided mesh, and which of its facets are selected.

    The border is followed to ``precision``. A strip of a face that is narrower than ``narrowest``
    is the test's allowance for rounding, as in ``x < 1e-9``, and goes with the rest of that face.
    """
    states = np.where(candidates, _OPEN, 0)
    divided, chosen, asked = _divide(mesh, states, test, witnesses, precision)
    verdicts = _without_strips(divided, chosen, asked, narrowest)[mesh.faces]
    if (verdicts == _OPEN).all():
        return divided, chosen
    return _divide(mesh, np.where(candidates, verdicts, 0), test, witnesses, precision)[:2]


def _divide(
    mesh: BoundaryMesh, states: Rows, test: Test, witnesses: Witnesses, precision: float
) -> tuple[BoundaryMesh, Mask, Mask]:
    """Return the divided mesh, its selected facets, and those that were open at first."""
    states, asked = states.copy(), states == _OPEN
    while True:
        rows = np.flatnonzero(states == _OPEN)
        cuts = _Cuts(mesh, rows, test)
        edges, sizes = longest_edges(mesh, rows)
        is_wrong = cuts.contradicted(witnesses, precision) & (sizes > 2 * precision)
        is_whole = ~is_wrong & ~cuts.is_cut
        states[rows[is_whole]] = cuts.answers[is_whole, 0]
        if not is_wrong.any() or len(states) > _MOST_FACETS:
            break
        is_curved = mesh.sags > 0
        mesh, parents = split_edges(mesh, np.unique(edges[is_wrong]))
        # A new vertex may show that the border reaches into a facet that seemed whole. But on a
        # curved one it is off the true face, where a test of the radius would drop it.
        is_doubtful = asked & (np.bincount(parents) > 1) & ~((states == 1) & is_curved)
        states, asked = np.where(is_doubtful, _OPEN, states)[parents], asked[parents]

    # Vertices count 1 if selected, -1 if not, and 0 on the border.
    signs = np.zeros(len(mesh.vertices))
    signs[mesh.facets[rows]] = np.where(cuts.answers, 1, -1)
    edges, parts = cuts.on_edges()
    gaps = np.column_stack([parts, 1 - parts]) * edge_lengths(mesh)[edges, None]
    is_clear = gaps.min(axis=1) > _SNAP * precision
    signs[mesh.edges.ends[edges, gaps.argmin(axis=1)][~is_clear]] = 0
    mesh, parents = split_edges(mesh, edges[is_clear], parts[is_clear])
    states = states[parents]
    rows = np.flatnonzero(states == _OPEN)
    votes = np.append(signs, np.zeros(is_clear.sum()))[mesh.facets[rows]].sum(axis=1)
    centres = np.full((len(rows), mesh.dim), 1 / mesh.dim)
    states[rows] = np.where(votes != 0, votes > 0, _ask(mesh, rows, centres, test))
    return mesh, states == 1, asked[parents]


def _ask(mesh: BoundaryMesh, facets: Rows, weights: Floats, test: Test) -> Mask:
    if not len(facets):
        return np.zeros(0, dtype=bool)
    return test(mesh.points_at(facets, weights), mesh.faces[facets])


class _Cuts:
    """The straight cuts of some facets. Each cuts off the one corner that differs from the rest."""

    def __init__(self, mesh: BoundaryMesh, facets: Rows, test: Test) -> None:
        self._mesh, self._facets, self._test = mesh, facets, test
        dim, count = mesh.dim, len(facets)
        corners = np.tile(np.eye(dim), (count, 1))
        self.answers = _ask(mesh, np.repeat(facets, dim), corners, test).reshape(count, dim)
        self.is_cut = self.answers.any(axis=1) & ~self.answers.all(axis=1)
        self._rows = rows = np.flatnonzero(self.is_cut)
        own = self.answers[rows]
        self._lone = (own == (own.sum(axis=1, keepdims=True) == 1)).argmax(axis=1)
        self._others = (self._lone[:, None] + np.arange(1, dim)) % dim
        self._parts = self._bisect(own[np.arange(len(rows)), self._lone])

    def _bisect(self, at_lone: Mask) -> Floats:
        """Return how far along each side from the lone corner the answer changes."""
        sides, corners = self._others.shape[1], np.eye(self._mesh.dim)
        facets, wanted = np.repeat(self._facets[self._rows], sides), np.repeat(at_lone, sides)
        start, end = corners[np.repeat(self._lone, sides)], corners[self._others.ravel()]
        parts = np.full(len(facets), 0.5)
        for step in 0.5 ** np.arange(2, _BISECTIONS + 2 if len(facets) else 0):
            at = start + parts[:, None] * (end - start)
            parts += np.where(_ask(self._mesh, facets, at, self._test) == wanted, step, -step)
        return parts.reshape(-1, sides)

    def on_edges(self) -> tuple[Rows, Floats]:
        """Return the edges that are cut, and where, as `split_edges` takes them."""
        mesh, facets = self._mesh, self._facets[self._rows, None]
        lone = self._lone[:, None]
        sides = np.where(self._others == (lone + 1) % mesh.dim, lone, self._others) * (mesh.dim - 2)
        is_upward = mesh.facets[facets, lone] < mesh.facets[facets, self._others]
        edges, first = np.unique(mesh.edges.of_facets[facets, sides], return_index=True)
        return edges, np.where(is_upward, self._parts, 1 - self._parts).ravel()[first]

    def contradicted(self, witnesses: Witnesses, precision: float) -> Mask:
        """Return which facets have a point on the wrong side of their cut, or of their corners."""
        mesh, facets, count = self._mesh, self._facets, len(self._facets)
        is_wrong = np.zeros(count, dtype=bool)
        if not count:
            return is_wrong
        # A linear function on each facet, which is positive where it is selected.
        levels = np.where(self.answers, 1.0, -1.0)
        levels[self._rows[:, None], self._others] *= 1 / self._parts - 1

        def check(rows: Rows, weights: Floats, answers: Mask | None = None) -> None:
            if answers is None:
                answers = _ask(mesh, facets[rows], weights, self._test)
            heights = np.einsum("nk,nk->n", levels[rows], weights)
            is_clear = np.abs(heights) > _ON_CUT * np.abs(levels[rows]).max(axis=1)
            is_wrong[rows[is_clear & ((heights > 0) != answers)]] = True

        for weights in quadratic_points(mesh.dim)[mesh.dim :]:
            check(np.arange(count), np.tile(weights, (count, 1)))
        # The centre of a curved facet is too far off the true face for a test of its radius.
        flat = np.flatnonzero(mesh.sags[facets] == 0)
        check(flat, np.full((len(flat), mesh.dim), 1 / mesh.dim))
        search = MeshSearch(mesh.take(facets))
        feet = search.nearest(witnesses.points, search.tolerance)
        check(feet.facets, search.weights(feet), witnesses.answers[feet.rows])
        for weights, answers in self._beside(precision):
            found = _ask(mesh, facets[self._rows], weights, self._test)
            is_wrong[self._rows[found != answers]] = True
        return is_wrong

    def _beside(self, distance: float) -> list[tuple[Floats, Mask]]:
        """Return points on each side of the middle of each cut, and the answers expected there."""
        mesh, facets, corners = self._mesh, self._facets[self._rows], np.eye(self._mesh.dim)
        lone, others, parts = corners[self._lone], corners[self._others], self._parts[:, :, None]
        middle = ((1 - parts) * lone[:, None] + parts * others).mean(axis=1)
        at_lone, found = self.answers[self._rows, self._lone], []
        for target, answers in ((lone, at_lone), (others.mean(axis=1), ~at_lone)):
            room = lengths(mesh.flat_points(facets, target) - mesh.flat_points(facets, middle))
            share = distance / np.maximum(room, distance)
            found.append((middle + share[:, None] * (target - middle), answers))
        return found


def _without_strips(mesh: BoundaryMesh, chosen: Mask, asked: Mask, narrowest: float) -> Rows:
    """Return for each face the state of the whole, if its lesser part is only a strip."""
    count, faces = mesh.faces.max() + 1, mesh.faces[asked]
    ridges = (mesh.facets if mesh.dim == 2 else mesh.edges.of_facets)[asked]
    sizes = np.ones(len(mesh.vertices)) if mesh.dim == 2 else edge_lengths(mesh)
    keys, own = ridges * count + faces[:, None], chosen[asked]
    border, bordered = np.divmod(np.intersect1d(keys[own], keys[~own]), count)
    length = np.bincount(bordered, sizes[border], count)
    inside, outside = (np.bincount(faces, mesh.flat_areas[asked] * w, count) for w in (own, ~own))
    is_strip = np.minimum(inside, outside) < narrowest * length
    return np.where(is_strip, inside > outside, _OPEN)
