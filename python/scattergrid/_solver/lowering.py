"""Choose the nodes whose rows are conservative, because a stencil cannot be trusted there.

A strong-form row does not conserve flux. Where the solution is singular its error acts as a source,
which insulated walls carry through the whole part. In a thin wall its stencil is nearly singular.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base import Floats, Mask, Rows, dots, lengths, to_scipy
from .._geometry import Walls, angles
from .._nodes import CREASE, Nodes, Sides, is_known
from .facet_conditions import FacetConditions


class Reason(IntEnum):
    """Why a row is lowered. The first that applies is named."""

    CORNER = 1
    JUNCTION = 2
    THIN = 3
    SEAM = 4
    GRADING = 5
    STENCIL = 6
    POCKET = 7
    INTERFACE = 8


WORDS = {
    Reason.CORNER: "by re-entrant corners or tight curves",
    Reason.JUNCTION: "where a Dirichlet condition ends",
    Reason.THIN: "in thin walls",
    Reason.SEAM: "between groups or on narrow faces",
    Reason.GRADING: "where the spacing changes steeply",
    Reason.STENCIL: "for want of a sound stencil",
    Reason.POCKET: "between others",
    Reason.INTERFACE: "on and by interfaces",
}

SINGULAR, CRAMPED = 1, 2

#: By dimension: how many nodes around a singular one are lowered.
ZONE = {2: 70, 3: 80}
_ACROSS = {2: 10, 3: 24}  # and around one on a thin wall or a square junction

_POCKET = {2: 24, 3: 60}  # the neighbours that tell whether a node is surrounded

_WEAK = {2: 0.25, 3: 0.2}  # a diagonal's share of its row; on even nodes it is about 0.3 and 0.26
_STEEP = {2: 2.0, 3: 1.4}  # the spacing at a node, over the finest in its stencil

_STEEP_ON_WALLS = {2: 2.0, 3: 1.75}
# The neighbours that measure a spacing: on a wall, and inside, where random nodes must not count.
_FEW, _MANY = {2: 9, 3: 15}, {2: 24, 3: 40}

_REENTRANT = np.radians(14)  # a hole of 26 nodes
# The bends beyond which a Dirichlet condition ends in a singularity, and in a weak one. Only the
# stencils in 3D make much of the latter.
_JUNCTION, _SQUARE = np.radians(-75), np.radians(-100)
# Cosines between the two sides of a wall.
_WEDGE = -0.5
_NARROW = -0.85


@dataclass(frozen=True)
class Lowering:
    reasons: Rows  #: for each node: a `Reason`, or 0
    centres: Rows  #: for each node: the one around which its correction is fitted
    hazards: NDArray[np.int8]  #: for each node: 0, SINGULAR or CRAMPED, which limit corrections
    is_singular: Mask  #: for each node: whether the gradient may be infinite there

    @classmethod
    def none(cls, count: int) -> "Lowering":
        return cls(
            np.zeros(count, dtype=np.int8),
            np.arange(count, dtype=np.int32),
            np.zeros(count, dtype=np.int8),
            np.zeros(count, dtype=bool),
        )

    def add_walls(
        self, walls: Walls, conditions: FacetConditions, rough: Rows, degree: int, is_cooled: Mask
    ) -> None:
        """Lower what the facets call for. ``rough`` are nodes at details that the facets lack.

        A facet that ``is_cooled`` draws a flux from a given value, which is singular at any angle.
        """
        ridges, dim = walls.ridges, walls.dim
        given = conditions.is_given[ridges.facets].sum(axis=1)
        is_corner = ridges.bends > _REENTRANT
        corners = np.union1d(ridges.nodes[is_corner], rough)
        is_open = (ridges.bends > _JUNCTION) | is_cooled[ridges.facets].any(axis=1)
        junctions = np.setdiff1d(ridges.nodes[(given == 1) & is_open], corners)
        singular = np.concatenate([corners, junctions])
        reasons = np.repeat([Reason.CORNER, Reason.JUNCTION], [len(corners), len(junctions)])
        self._add_zones(walls, singular, reasons, ZONE[dim])
        self.hazards[singular], self.is_singular[singular] = SINGULAR, True
        if dim == 3:
            square = np.unique(ridges.nodes[(given == 1) & (ridges.bends > _SQUARE)])
            self._add_zones(walls, square, np.full(len(square), Reason.JUNCTION), _ACROSS[dim])
            # Along an edge the fits differ from node to node, and flux is lost between them.
            self.hazards[ridges.nodes[is_corner & (given == 0)]] = CRAMPED

        thin, others, depths, cosines = thin_facets(walls, 2 + degree)
        is_channel = ~conditions.is_given[thin] & ~conditions.is_given[others]
        necks = walls.facets[thin[(cosines < _NARROW) & is_channel]]
        self.hazards[np.intersect1d(necks, ridges.nodes[is_corner & (given == 0)])] = CRAMPED
        is_thin = depths < (1 + degree / 2) * walls.sizes[thin]
        thin, cosines = thin[is_thin], cosines[is_thin]
        seeds = np.unique(walls.facets[thin[cosines < _WEDGE]])
        self._add_zones(walls, seeds, np.full(len(seeds), Reason.THIN), _ACROSS[dim] * degree // 4)
        self.hazards[walls.facets[thin[(cosines < _NARROW) & ~conditions.is_given[thin]]]] = CRAMPED

    def add_graded(self, walls: Walls, rows: Rows, size: int) -> None:
        """Lower the nodes around those of the ``rows`` that have much finer ones in a stencil."""
        if len(rows) == 0:
            return
        near = walls.scene.nearest(rows, size)
        offsets = np.arange(len(rows)) * size
        members = np.where(near < 0, rows[:, None], near).ravel()
        seeds = rows[
            _grading(walls.points, rows, members, offsets, _FEW[walls.dim])
            > _STEEP_ON_WALLS[walls.dim]
        ]
        self._add_zones(walls, seeds, np.full(len(seeds), Reason.GRADING), 2 * _ACROSS[walls.dim])
        self.hazards[seeds] = CRAMPED

    def add_interfaces(self, walls: Walls, sides: Sides, conditions: FacetConditions) -> None:
        """Lower the nodes around the corners of interfaces, and across from lowered ones."""
        is_corner = np.zeros(len(sides.origins), dtype=bool)
        is_corner[walls.rows[conditions.is_seam]] = True
        corners = np.flatnonzero(sides.is_shared & sides.on_any_copy(is_corner))
        self._add_zones(walls, corners, np.full(len(corners), Reason.INTERFACE), ZONE[walls.dim])
        self.hazards[corners], self.is_singular[corners] = CRAMPED, True
        is_low = self.reasons != 0
        seeds = np.flatnonzero(sides.on_any_copy(is_low) & ~is_low)
        self._add_zones(walls, seeds, np.full(len(seeds), Reason.INTERFACE), _ACROSS[walls.dim])

    def rough(self) -> Mask:
        """Return the lowered nodes, but for those by a weak singularity."""
        is_weak = (self.reasons == Reason.JUNCTION) & (self.hazards[self.centres] == 0)
        return (self.reasons != 0) & ~is_weak

    def add_pockets(self, walls: Walls) -> None:
        """Lower the nodes that lowered ones surround: a few stencils among them do most harm."""
        if not self.reasons.any():
            return
        points, size = walls.points, min(_POCKET[walls.dim], len(walls.points))
        scene, new = walls.scene, np.flatnonzero(self.reasons)
        for _ in range(2):
            rows = np.unique(_core.nearest_points(points, points[new], size // 2 + 1))
            rows = rows[self.reasons[rows] == 0]
            near = scene.nearest(rows, size)
            new = rows[np.mean((self.reasons[near] != 0) | (near < 0), axis=1) > 0.55]
            self.add(new, Reason.POCKET)

    def add(self, rows: Rows, reason: Reason) -> None:
        self.reasons[rows[self.reasons[rows] == 0]] = reason

    def _add_zones(self, walls: Walls, seeds: Rows, reasons: Rows, size: int) -> None:
        """Lower the nearest nodes of each seed, and centre each on its nearest seed."""
        if len(seeds) == 0:
            return
        points, near = walls.points, walls.scene.nearest(seeds, size)
        which, slot = np.nonzero((near >= 0) & (self.reasons[near] == 0))
        rows = near[which, slot]
        offsets = points[seeds[which]] - points[rows]
        distances = lengths(offsets) + 1e-7 * offsets @ [0.38, 0.75, 0.57][: points.shape[1]]
        order = np.lexsort((distances, rows))
        rows, first = np.unique(rows[order], return_index=True)
        self.reasons[rows], self.centres[rows] = (
            reasons[which[order[first]]],
            seeds[which[order[first]]],
        )


def rough_rows(nodes: Nodes) -> Rows:
    """Return the boundary nodes that are on no facet, or whose normals are unlike the facets'."""
    walls, rim = nodes._walls(), np.flatnonzero(nodes.boundary)
    assert walls is not None
    rough = ~walls.holds(rim)
    if nodes.normals is not None:
        own = nodes.normals[walls.rows]
        is_odd = (angles(own, walls.mean_normals()) > CREASE / 2) & (walls.turns() <= CREASE)
        rough[~rough] = is_odd & is_known(own)
    return rim[rough]


def describe(census: Rows) -> str:
    """Say how many rows are lowered, and why, from their counts by `Reason` and by degree."""
    if not (total := census.sum()):
        return "none"
    counts, exact = census.sum(axis=1), census[:, -1].sum()
    reasons = ", ".join(f"{counts[why]:,} {words}" for why, words in WORDS.items() if counts[why])
    return f"{total:,} rows ({reasons}); {exact:,} of them keep degree {census.shape[1] - 1}"


def lopsided_rows(points: Floats, rows: Rows, matrix: _core.Csr, among: Mask) -> Rows:
    """Return the PDE rows in ``matrix`` that have a weak diagonal, because of steep grading."""
    if len(rows) == 0:
        return rows
    dim = points.shape[1]
    weak = np.flatnonzero(
        among & (matrix.shares(rows) < _WEAK[dim]) & (np.diff(matrix.offsets) > 0)
    )
    if len(weak) == 0:
        return weak
    stencils, rows = to_scipy(matrix)[weak], rows[weak]
    return rows[
        _grading(points, rows, stencils.indices, stencils.indptr[:-1], _MANY[dim]) > _STEEP[dim]
    ]


def _grading(points: Floats, rows: Rows, members: Rows, starts: Rows, count: int) -> Floats:
    """Return the spacing at each of the ``rows``, over the finest in its run of ``members``."""
    distinct, places = np.unique(np.append(rows, members), return_inverse=True)
    at = points[distinct]
    near = _core.nearest_points(points, at, min(len(points), count))
    spacing = np.sum([lengths(points[others] - at) for others in near.T], axis=0)[places]
    return spacing[: len(rows)] / np.minimum.reduceat(spacing[len(rows) :], starts)


def thin_facets(walls: Walls, spacings: float) -> tuple[Rows, Rows, Floats, Floats]:
    """Return the facets with another less than some ``spacings`` behind, that other, how far it is,
    and the cosine between their normals.
    """
    others, depths = walls.core.opposite_facets(spacings * walls.sizes)
    rows = np.flatnonzero(others >= 0)
    return (
        rows,
        others[rows].astype(np.int64),
        depths[rows],
        dots(walls.normals[rows], walls.normals[others[rows]]),
    )
