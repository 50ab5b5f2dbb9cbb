"""Checks that are the same for every discretisation."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, evaluate, place_of
from .._geometry import NONE, Facets, MeshSearch
from .._nodes import Nodes, doubtful_rows, geometry_of, is_known
from .._operators import Terms, partial, principal_part
from .problem import Problem

#: Of the range of the solution or the largest flux: an error that a plain solve warns of.
LARGE_ERROR = 0.03
_LARGEST_WIGGLE = 0.02  # from one node to the next, likewise
_NOISE = 1e-6  # of the largest |u|: a range below this is rounding, and not a range
_ON_FACET = 100  # tolerances, which allows for coordinates that were stored in single precision


def span_of(u: Floats) -> float:
    """Return the range of ``u``, or a little of its size if it is constant."""
    return float(max(np.ptp(u), _NOISE * np.abs(u).max())) or 1.0


def unresolved(what: str, point: Floats, share: float) -> str:
    return (
        f"the nodes do not resolve the {what} near {place_of(point)}, and the error may be "
        f"{min(share, 1):.0%} of the range of u or more; refine them there, or use "
        "sg.solve_adaptive"
    )


def unenclosed(nodes: Nodes, row: int) -> ValueError:
    return ValueError(
        f"node {row}, at {tuple(nodes.points[row].tolist())}, is not inside the marked boundary, "
        "and is in no boundary group itself; each boundary node needs a group, even for no flux"
    )


def require_enclosed(nodes: Nodes, suspects: Rows) -> None:
    """Refuse plain arrays if some of these nodes are neither marked nor within those that are."""
    if geometry_of(nodes).is_guessed:
        require_inside(nodes, suspects[~nodes.boundary[suspects]])


def require_inside(nodes: Nodes, rows: Rows) -> None:
    geometry = geometry_of(nodes)
    if not len(rows):
        return
    if not geometry.has_volume:
        raise unenclosed(nodes, int(rows[0]))
    mesh = geometry.mesh
    rows = np.setdiff1d(rows, mesh.facets)  # those on interfaces
    search, points = MeshSearch(mesh), nodes.points[rows]
    is_outside = search.regions_at(search.unshifted(points)) == NONE
    feet = search.within(points, _ON_FACET * search.tolerance)
    is_outside[feet.rows[mesh.groups[feet.facets] != NONE]] = True
    if is_outside.any():
        raise unenclosed(nodes, int(rows[is_outside.argmax()]))


def boundary_warnings(nodes: Nodes) -> list[str]:
    """Name a place where the boundary of plain arrays may have been reconstructed wrongly."""
    geometry = geometry_of(nodes)
    if not geometry.is_guessed or geometry.facets is None:
        return []
    has_normal = np.zeros(len(nodes), bool) if nodes.normals is None else is_known(nodes.normals)
    return [
        f"the boundary nodes near {place_of(nodes.points[row])} do not tell which side of them is "
        "the domain, as at a narrow gap or a thin wall, so the solution may be wrong; "
        f"{'refine them there' if has_normal[row] else 'pass their outward normals to sg.Nodes'}, "
        "or take the nodes from sg.generate_nodes or from a mesh file"
        for row in doubtful_rows(geometry.facets, nodes.boundary, has_normal)[:1]
    ]


class Oscillation:
    """Watches the nodes at which lower-order terms outweigh diffusion, if nothing is upwinded."""

    def __init__(self, points: Floats, spacing: Floats, terms: Terms, sign: float) -> None:
        """The terms are at the points. ``sign`` is that of the second derivatives."""
        dim = points.shape[1]
        diffusion = np.abs(np.einsum("nii->ni", principal_part(terms, dim))).min(axis=1)
        speed = np.sqrt(sum(terms.get(partial(axis), 0.0) ** 2 for axis in range(dim)))
        growth = sign * terms.get(partial(), 0.0)
        is_weak = (speed * spacing > 2 * diffusion) | (growth * spacing**2 > diffusion)
        self.is_watched: Mask = is_weak & (diffusion > 0)  # an axis is not
        self._points, self._spacing = points[self.is_watched], spacing[self.is_watched]

    def objection(self, laplacians: Floats, extremes: Floats) -> str | None:
        """``laplacians`` are at the watched points, and ``extremes`` are those of the solution."""
        count, dim = self._points.shape
        if not count:
            return None
        # A layer bends one way, and an oscillation both ways, by about twice its amplitude.
        bends = laplacians * self._spacing**2 / (2 * dim)
        around = bends[_core.nearest_points(self._points, self._points, min(count, 4 * dim - 1))]
        wiggles = np.minimum(around.max(axis=1), -around.min(axis=1)) / 2
        if not wiggles.max() > _LARGEST_WIGGLE * np.ptp(extremes) + _NOISE * np.abs(extremes).max():
            return None
        return (
            f"the solution oscillates at {place_of(self._points[wiggles.argmax()])}, where the "
            "lower-order terms outweigh diffusion over one spacing; refine the nodes there"
        )


def unbounded_fluxes(problem: Problem, g: Any) -> dict[str, Floats]:
    """Return the Dirichlet groups that touch one with another value, each with such a place."""
    nodes, (slots, a, b) = problem.nodes, problem.boundary.by_slot()
    if not geometry_of(nodes).has_volume or len(np.unique(slots[b == 0])) < 2:
        return {}
    mesh, names = geometry_of(nodes).mesh, list(nodes.groups)
    outer = np.flatnonzero((mesh.groups != NONE) & (mesh.flat_areas > 0))
    ridges = Facets(mesh.vertices, mesh.facets[outer]).ridges
    groups = mesh.groups[outer[ridges.facets]]
    # Where more than two facets meet, as at the mouth of a slit, that may part the groups.
    _, rows, counts = np.unique(
        np.sort(ridges.nodes, axis=1), return_inverse=True, return_counts=True, axis=0
    )
    is_junction = (groups[:, 0] != groups[:, 1]) & (counts[rows.ravel()] == 1)
    groups, places = groups[is_junction], mesh.vertices[ridges.nodes[is_junction]].mean(axis=1)
    values, size = np.full(groups.shape, np.nan), 0.0
    for number in np.setdiff1d(np.intersect1d(groups, slots), slots[b != 0]):
        own = g.get(names[number], g.get("*")) if isinstance(g, Mapping) else g
        if callable(own) or np.isscalar(own):
            points = np.vstack(
                [places[(groups == number).any(axis=1)], nodes.points[nodes.groups[names[number]]]]
            )
            with suppress(ValueError, TypeError), np.errstate(all="ignore"):
                found = evaluate(own, points, "g") / a[slots == number][0]
                values[groups == number] = found[: np.count_nonzero(groups == number)]
                size = max(size, np.abs(found).max())
    jumps = np.flatnonzero(np.abs(values[:, 0] - values[:, 1]) > _NOISE * size)
    return {names[number]: places[k] for k in jumps for number in groups[k]}
