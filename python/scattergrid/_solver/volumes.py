"""Conservative rows: the balance of fluxes over a node's Voronoi cell, cut off at the walls.

The cell is taken in the coordinates that make the diffusion isotropic, so the flux between two
nodes depends on those two alone. First derivatives weight it as in the Scharfetter-Gummel scheme. A
correction then makes the row exact for polynomials, as far as the nodes around it allow.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
import scipy.special

from .. import _core
from .._base import Floats, Rows, dots, from_scipy, to_scipy
from .._geometry import Walls, angles
from .._nodes import CREASE
from .._operators import Terms, partial
from .facet_conditions import FacetConditions
from .lowering import ZONE, Lowering
from .problem import Problem, principal_part
from .wellposed import unenclosed

_WIDE_POOL = 5  # times the zone
_NEAREST = 1e-3  # to a facet with given values, in its sizes


@dataclass(frozen=True)
class VolumeRows:
    """``matrix @ u + data @ g = f`` at some nodes, with ``g`` by the boundary's slots."""

    matrix: Any
    data: Any
    volumes: Floats
    strengths: Floats  #: the operator's multiple of the Laplacian, with its sign
    degrees: Rows  #: of the polynomials for which each row is exact


def volume_rows(
    problem: Problem, conditions: FacetConditions, normals: Floats, rows: Rows, lowering: Lowering
) -> VolumeRows:
    """``rows`` must be sorted by their ``centres``. ``normals`` are the boundary nodes'."""
    walls = problem.nodes._walls()
    assert walls is not None
    scene = walls.scene
    balance = _Balance(problem, walls, scene, conditions, rows)
    matrix, data, slopes = balance.assemble(conditions, normals)

    # What the row makes of a function and its boundary data, less what the operator does.
    _, a, b = problem.boundary.by_slot()
    slot_nodes = np.repeat(problem.boundary.rows, a.shape[1])
    defects = {partial(): matrix + _by_node(data, a.ravel(), slot_nodes, matrix.shape)}
    for axis, slope in enumerate(slopes):
        defects[partial(axis)] = _by_node(slope, b.ravel(), slot_nodes, matrix.shape)
    each = np.arange(len(rows))
    for orders, value in balance.terms.items():
        own = _sparse(-value * np.ones(len(rows)), each, rows, matrix.shape)
        defects[orders] = defects[orders] + own if orders in defects else own
    scales = scipy.sparse.diags(1 / balance.diagonals)
    distinct, starts = np.unique(lowering.centres[rows], return_index=True)
    starts, degree = np.append(starts, len(rows)), problem.stencil.degree
    weights, degrees = scene.corrections(
        distinct,
        starts,
        [(orders, from_scipy(scales @ part)) for orders, part in defects.items()],
        lowering.hazards,
        degree,
        _WIDE_POOL * ZONE[walls.dim],
    )
    matrix = matrix - scipy.sparse.diags(balance.diagonals) @ to_scipy(weights)
    strengths = problem.sign * balance.means
    return VolumeRows(matrix, data, balance.volumes, strengths, np.repeat(degrees, np.diff(starts)))


class _Balance:
    """The rows before their correction. Each flux is divided by the volume of its cell."""

    def __init__(
        self,
        problem: Problem,
        walls: Walls,
        scene: _core.Scene,
        conditions: FacetConditions,
        rows: Rows,
    ) -> None:
        self._problem, self._walls, self._rows = problem, walls, rows
        self.terms: Terms = problem.terms_at(rows)
        count, dim = len(rows), walls.dim
        tensors = problem.sign * principal_part(self.terms, dim)
        values, vectors = np.linalg.eigh(tensors)
        means = np.exp(np.log(values).mean(axis=1))
        stretches = np.sqrt(means[:, None] / values)
        self.means = np.broadcast_to(means, count)
        self._shapes = np.broadcast_to(tensors / means[:, None, None], (count, dim, dim))
        maps = (vectors * stretches[:, None]) @ vectors.transpose(0, 2, 1)
        maps = np.broadcast_to(maps, (count, dim, dim))
        faces, pieces, self.volumes = scene.cells(
            rows, maps, np.broadcast_to(stretches[:, -1], count)
        )
        if not (closed := (self.volumes > 0) & np.isfinite(self.volumes)).all():
            raise unenclosed(problem.nodes, rows[np.argmin(closed)])
        self._faces, self._pieces = to_scipy(faces).tocoo(), to_scipy(pieces).tocoo()
        self._given = conditions.is_given[self._pieces.col]
        self._halve_by_given_walls()
        self._factors = problem.sign * self.means / self.volumes
        speeds = [self.terms.get(partial(axis), 0.0) * np.ones(count) for axis in range(dim)]
        pulled = np.einsum("nij,jn->ni", maps, problem.sign * np.array(speeds) / self.means)
        self._drifts = np.einsum("nij,ni->nj", maps, pulled)  # the speed over the diffusion
        self._entries: list[tuple[Floats, Rows, Rows]] = []
        self.diagonals = np.zeros(count)  #: the size of each, without the operator's multiple of u

    def assemble(self, conditions: FacetConditions, normals: Floats) -> tuple[Any, Any, list[Any]]:
        """Return the factors of ``u``, those of ``g``, and the latter times each normal's parts."""
        points, rows, faces, pieces = self._walls.points, self._rows, self._faces, self._pieces
        offsets = points[faces.col] - points[rows[faces.row]]
        self._add_differences(self._fitted(faces.row, faces.data, offsets), faces.row, faces.col)
        given = self._given
        self._add_given(pieces.row[given], pieces.col[given], pieces.data[given])
        cells, facets, areas = pieces.row[~given], pieces.col[~given], pieces.data[~given]
        self._add_along_walls(cells, facets, areas)
        data = self._add_slopes(cells, facets, areas, conditions.slots, normals)
        own = self.terms.get(partial(), 0.0) - self._problem.sign * self.diagonals
        self._entries.append((own, np.arange(len(rows)), rows))
        values, cells, nodes = map(np.concatenate, zip(*self._entries, strict=True))
        return _sparse(values, cells, nodes, (len(rows), len(points))), data[0], data[1:]

    def _halve_by_given_walls(self) -> None:
        """The flux towards a Dirichlet facet is that halfway there, so the cell ends there too."""
        pieces, given = self._pieces, self._given
        cells = pieces.row[given]
        _, along, depths = self._frame(cells, pieces.col[given])
        beyond = pieces.data[given] * np.maximum(depths, 0) / np.sqrt(along) / 2
        self.volumes -= np.minimum(np.bincount(cells, beyond, len(self.volumes)), self.volumes / 2)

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

    def _add_given(self, cells: Rows, facets: Rows, areas: Floats) -> None:
        """Add the flux towards the point of a Dirichlet facet that lies along the conormal."""
        walls, own = self._walls, self._rows[cells]
        conormals, along, depths = self._frame(cells, facets)
        sizes, corners = walls.sizes[facets], walls.facets[facets]
        # The cell of a node on the same wall may reach over the end of the condition.
        areas = areas * ((depths > 0.1 * sizes) | ~walls.holds(own))
        offsets = conormals * (depths / along)[:, None]
        conductances = areas * np.sqrt(along) / np.maximum(depths, _NEAREST * sizes)
        feet = walls.points[own] + offsets - walls.centres[facets]
        shares = np.einsum("nkd,nd->nk", _hat_gradients(walls, facets), feet) + 1 / walls.dim
        shares = shares.clip(-1, 2)
        weights = (
            shares * (self._fitted(cells, conductances, offsets) / shares.sum(axis=1))[:, None]
        )
        self._add_differences(weights.ravel(), np.repeat(cells, walls.dim), corners.ravel())

    def _add_along_walls(self, cells: Rows, facets: Rows, areas: Floats) -> None:
        """Add what an anisotropic diffusion makes flow out for a slope along the wall."""
        conormals, along, _ = self._frame(cells, facets)
        tangents = conormals - along[:, None] * self._walls.normals[facets]
        if np.abs(tangents).max(initial=0) > 1e-12:
            weights = np.einsum("nkd,nd->nk", _hat_gradients(self._walls, facets), tangents)
            weights *= (self._factors[cells] * areas / np.sqrt(along))[:, None]
            nodes = self._walls.facets[facets].ravel()
            self._entries.append((weights.ravel(), np.repeat(cells, self._walls.dim), nodes))

    def _add_slopes(
        self, cells: Rows, facets: Rows, areas: Floats, slots: Rows, normals: Floats
    ) -> list[Any]:
        """Add the flux that ``a u + b du/dn = g`` gives, and return the factors of ``g``."""
        boundary, walls = self._problem.boundary, self._walls
        _, a, b = boundary.by_slot()
        _, along, depths = self._frame(cells, facets)
        reads = slots[facets] >= 0
        is_own = reads & (boundary.rows[slots[facets] // a.shape[1]] == self._rows[cells, None])
        reads = np.where(is_own.any(axis=1, keepdims=True), is_own, reads)
        piece, column = np.nonzero(reads)
        cells, facets, read = cells[piece], facets[piece], slots[facets[piece], column]
        own_a, own_b = a.ravel()[read], b.ravel()[read]
        weights = (areas * np.sqrt(along) / reads.sum(axis=1))[piece] * self._factors[cells]
        weights /= own_b * (1 + np.maximum(own_a / own_b, 0) * np.maximum(depths[piece], 0))
        self._entries.append((-own_a * weights, cells, self._rows[cells]))
        # The data are for the node's own normal, unless that is the mean at a corner.
        own, flat = normals[read // a.shape[1]], walls.normals[facets]
        own = np.where((angles(own, flat) < CREASE)[:, None], own, flat)
        shape = len(self._rows), a.size
        return [_sparse(weights * factor, cells, read, shape) for factor in (1, *own.T)]


def _hat_gradients(walls: Walls, facets: Rows) -> Floats:
    """Return the gradients, within each facet, of the linear functions that are 1 at one node."""
    corners, areas = walls.points[walls.facets[facets]], walls.areas[facets, None, None]
    if walls.dim == 2:
        return (corners - corners[:, ::-1]) / areas**2
    opposite = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    return np.cross(walls.normals[facets, None], opposite) / (2 * areas)


def _sparse(values: Floats, rows: Rows, columns: Rows, shape: tuple[int, int]) -> Any:
    return scipy.sparse.csr_array((values, (rows, columns)), shape=shape)


def _by_node(by_slot: Any, factors: Floats, nodes: Rows, shape: tuple[int, int]) -> Any:
    entries = by_slot.tocoo()
    return _sparse(entries.data * factors[entries.col], entries.row, nodes[entries.col], shape)
