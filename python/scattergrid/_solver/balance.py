"""The balance of fluxes over a node's Voronoi cell, cut off at the walls.

The cell is taken in the coordinates that make the diffusion isotropic, so the flux between two
nodes depends on those two alone. First derivatives weight it as in the Scharfetter-Gummel scheme.
"""

from typing import Any

import numpy as np
import scipy.sparse
import scipy.special

from .. import _core
from .._base import Floats, Mask, Rows, dots, to_scipy
from .._geometry import Walls, angles
from .._nodes import CREASE, unenclosed
from .._operators import Orders, Stencil, Terms, partial, principal_part
from .facet_conditions import FacetConditions
from .problem import Problem

# In the sizes of a facet.
_NEAREST = 1e-3  # that a node counts as being to one with given values
_ON_WALL = 0.1  # a node that is nearer is on the facet's own wall


class Balance:
    """``matrix @ u + data @ g = f`` at the ``rows``, with ``g`` by the boundary's slots.

    Each flux is divided by the volume of its cell. Left out is that through the `contacts`: the
    parts of Dirichlet facets and interfaces that bound the cells of their own nodes. ``normals``
    are the boundary nodes'.
    """

    def __init__(
        self,
        problem: Problem,
        scene: _core.Scene,
        conditions: FacetConditions,
        normals: Floats,
        rows: Rows,
    ) -> None:
        walls = problem.nodes._walls()
        assert walls is not None
        self._problem, self._walls, self._rows = problem, walls, rows
        self.terms: Terms = problem.terms_at(rows)
        self._entries: list[tuple[Floats, Rows, Rows]] = []
        self.diagonals = np.zeros(len(rows))  #: the size of each, without the multiple of u
        #: What ``data @ g`` makes of each derivative of a function, by node.
        self.data_parts: dict[Orders, Any] = {}
        self.volumes: Floats
        faces, pieces = self._cut(scene)

        cells, facets, areas = pieces.row, pieces.col, pieces.data
        _, along, depths = self._frame(cells, facets)
        is_given, is_sloped = conditions.is_given[facets], conditions.slots[facets].max(axis=1) >= 0
        is_sloped &= ~is_given
        is_off = (depths > _ON_WALL * walls.sizes[facets]) | ~walls.holds(rows[cells])
        # The flux towards a Dirichlet facet is that halfway there, so the cell ends there too.
        beyond = np.bincount(
            cells, is_given * areas * np.maximum(depths, 0) / np.sqrt(along) / 2, len(rows)
        )
        self.volumes = self.volumes - np.minimum(beyond, self.volumes / 2)
        self._factors = problem.sign * self.means / self.volumes
        #: What turns a row into the flux of ``a grad u`` out of its cell.
        self.to_flux = problem.sign * self.volumes / problem.factors_at(rows)
        own = ~is_sloped & ~is_off
        self.contacts = cells[own], facets[own], areas[own] / np.sqrt(along[own])

        offsets = walls.points[faces.col] - walls.points[rows[faces.row]]
        self._add_differences(self._fitted(faces.row, faces.data, offsets), faces.row, faces.col)
        far = ~is_sloped & is_off
        self._add_reaches(cells[far], facets[far], areas[far])
        self._add_slopes(
            cells[is_sloped], facets[is_sloped], areas[is_sloped], conditions.slots, normals
        )
        centre = self.terms.get(partial(), 0.0) - problem.sign * self.diagonals
        self._entries.append((centre, np.arange(len(rows)), rows))
        self.matrix = self.by_node(*map(np.concatenate, zip(*self._entries, strict=True)))

    def by_node(self, *entries: Any) -> Any:
        """Return the matrix that has these values, at these of the rows and these nodes."""
        return sparse(*entries, shape=(len(self._rows), len(self._walls.points)))

    def add_third_derivatives(self, strengths: Floats) -> None:
        """Correct each flux for how the gradients at its two ends differ from its own slope.

        The factor is that of a harmonic function on hexagonal cells. Both cells of a face get the
        same change, so even by a singularity no flux is made or lost. At a singular node a
        stencil puts the gradient below the slope, though it is far above, so there the change is
        turned round, and multiplied by the node's entry in ``strengths``.
        """
        links, points = self.matrix.tocoo(), self._walls.points
        cells, others, own = links.row, links.col, self._rows[links.row]
        weights = -2 / 3 * links.data * (others != own)
        strengths = np.maximum(strengths[own], strengths[others])
        weights *= np.where(strengths > 0, -strengths, 1)
        ends = np.union1d(others, self._rows)
        slopes = Stencil(2).gradient(points, points[ends], self._walls, ends)
        self.matrix += self.by_node(weights, cells, own) - self.by_node(weights, cells, others)
        for along, offsets in zip(slopes, (points[others] - points[own]).T, strict=True):
            halves = weights * offsets / 2
            means = self.by_node(halves, cells, own) + self.by_node(halves, cells, others)
            self.matrix += means[:, ends] @ to_scipy(along)

    def _cut(self, scene: _core.Scene) -> tuple[Any, Any]:
        problem, count, dim = self._problem, len(self._rows), self._walls.dim
        tensors = problem.sign * principal_part(self.terms, dim)
        values, vectors = np.linalg.eigh(tensors)
        means = np.exp(np.log(values).mean(axis=1))
        stretches = np.sqrt(means[:, None] / values)
        self.means = np.broadcast_to(means, count)
        self._shapes = np.broadcast_to(tensors / means[:, None, None], (count, dim, dim))
        maps = (vectors * stretches[:, None]) @ vectors.transpose(0, 2, 1)
        maps, shrinks = (
            np.broadcast_to(maps, (count, dim, dim)),
            np.broadcast_to(stretches[:, -1], count),
        )
        faces, pieces, self.volumes = scene.cells(self._rows, maps, shrinks)
        if not (closed := (self.volumes > 0) & np.isfinite(self.volumes)).all():
            raise unenclosed(problem.nodes, self._rows[np.argmin(closed)])
        speeds = [self.terms.get(partial(axis), 0.0) * np.ones(count) for axis in range(dim)]
        pulled = np.einsum("nij,jn->ni", maps, problem.sign * np.array(speeds) / self.means)
        self._drifts = np.einsum("nij,ni->nj", maps, pulled)  # the speed over the diffusion
        return to_scipy(faces).tocoo(), to_scipy(pieces).tocoo()

    def _fitted(self, cells: Rows, conductances: Floats, offsets: Floats) -> Floats:
        exponents = np.clip(-dots(self._drifts[cells], offsets), -700, 700)
        return self._factors[cells] * conductances / scipy.special.exprel(exponents)

    def _add_differences(self, weights: Floats, cells: Rows, nodes: Rows) -> None:
        """Add weights times ``u`` at the nodes, less ``u`` at the cells' own."""
        self._entries.append((weights, cells, nodes))
        self.diagonals += self._problem.sign * np.bincount(cells, weights, len(self.diagonals))

    def _frame(self, cells: Rows, facets: Rows) -> tuple[Floats, Floats, Floats]:
        """Return the conormals, their parts along the normals, and the nodes' depths behind."""
        walls = self._walls
        normals = walls.normals[facets]
        conormals = np.einsum("nij,nj->ni", self._shapes[cells], normals)
        depths = dots(walls.centres[facets] - walls.points[self._rows[cells]], normals)
        return conormals, dots(conormals, normals), depths

    def _add_reaches(self, cells: Rows, facets: Rows, areas: Floats) -> None:
        """Add the flux towards the point of a facet that lies along the conormal."""
        walls, own, dim = self._walls, self._rows[cells], self._walls.dim
        conormals, along, depths = self._frame(cells, facets)
        offsets, corners = conormals * (depths / along)[:, None], walls.facets[facets].ravel()
        conductances = areas * np.sqrt(along) / np.maximum(depths, _NEAREST * walls.sizes[facets])
        feet = walls.points[own] + offsets - walls.centres[facets]
        shares = (np.einsum("nkd,nd->nk", _hat_gradients(walls, facets), feet) + 1 / dim).clip(
            -1, 2
        )
        totals = self._fitted(cells, conductances, offsets)
        weights = shares * (totals / shares.sum(axis=1))[:, None]
        self._add_differences(weights.ravel(), np.repeat(cells, dim), corners)
        #: For each such flux: its facet, its corners' shares, and what it is of ``u``.
        self.reached, self.shares = (
            facets,
            shares.clip(min=0) / shares.clip(min=0).sum(axis=1)[:, None],
        )
        fluxes = np.column_stack([weights, -totals]) * self.to_flux[cells, None]
        nodes = np.column_stack([walls.facets[facets], own]).ravel()
        each = np.repeat(np.arange(len(cells)), dim + 1)
        self.reaches = sparse(fluxes.ravel(), each, nodes, shape=(len(cells), len(walls.points)))

    def _add_slopes(
        self, cells: Rows, facets: Rows, areas: Floats, slots: Rows, normals: Floats
    ) -> None:
        """Add the flux that the conditions give."""
        problem, boundary, walls = self._problem, self._problem.boundary, self._walls
        groups, a, b = (part.ravel() for part in boundary.by_slot())
        conormals, along, depths = self._frame(cells, facets)
        areas = areas / np.sqrt(along) * self._factors[cells]
        is_flux: Mask = boundary.is_flux[groups[slots[facets].max(axis=1)]]
        # With du/dn given, an anisotropic diffusion also makes a slope along the wall flow out.
        tangents = (conormals - along[:, None] * walls.normals[facets]) * ~is_flux[:, None]
        if np.abs(tangents).max(initial=0) > 1e-12:
            weights = (
                np.einsum("nkd,nd->nk", _hat_gradients(walls, facets), tangents) * areas[:, None]
            )
            self._entries.append(
                (weights.ravel(), np.repeat(cells, walls.dim), walls.facets[facets].ravel())
            )

        reads = slots[facets] >= 0
        is_own = reads & (boundary.rows[slots[facets] // boundary.depth] == self._rows[cells, None])
        reads = np.where(is_own.any(axis=1, keepdims=True), is_own, reads)
        piece, column = np.nonzero(reads)
        cells, read, is_flux = cells[piece], slots[facets[piece], column], is_flux[piece]
        nodes = boundary.rows[read // boundary.depth]
        across = self.means[cells] * along[piece] / problem.factors_at(self._rows[cells])
        own_a, own_b = a[read], np.where(is_flux, across, b[read])
        weights = (areas * along / reads.sum(axis=1))[piece]
        weights /= own_b * (1 + np.maximum(own_a / own_b, 0) * np.maximum(depths[piece], 0))
        self._entries.append((-own_a * weights, cells, self._rows[cells]))
        self.data = sparse(weights, cells, read, shape=(len(self._rows), a.size))

        # The data are for the node's own normal, unless that is the mean at a corner.
        own, flat = normals[read // boundary.depth], walls.normals[facets[piece]]
        own = np.where((angles(own, flat) < CREASE)[:, None], own, flat)
        directions = own * b[read, None]
        directions[is_flux] = np.einsum(
            "nij,nj->ni", problem.conductivities(nodes[is_flux]), own[is_flux]
        )
        self.data_parts[partial()] = self.by_node(weights * own_a, cells, nodes)
        for axis, parts in enumerate(directions.T):
            self.data_parts[partial(axis)] = self.by_node(weights * parts, cells, nodes)


def sparse(*entries: Any, shape: tuple[int, int]) -> Any:
    """Return the matrix of values, rows and columns. Repeats add up."""
    values, rows, columns = entries
    return scipy.sparse.csr_array((values, (rows, columns)), shape=shape)


def _hat_gradients(walls: Walls, facets: Rows) -> Floats:
    """Return the gradients, within each facet, of the linear functions that are 1 at one node."""
    corners, areas = walls.points[walls.facets[facets]], walls.areas[facets, None, None]
    if walls.dim == 2:
        return (corners - corners[:, ::-1]) / areas**2
    opposite = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    return np.cross(walls.normals[facets, None], opposite) / (2 * areas)
