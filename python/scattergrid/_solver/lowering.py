"""Choose the nodes whose rows are conservative, because a stencil cannot be trusted there.

A strong-form row does not conserve flux. Where the solution is singular its error acts as a source,
which insulated walls carry through the whole part. In a thin wall its stencil is nearly singular.
"""

import os
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, dots, lengths, to_scipy
from .._geometry import Walls, angles
from .._nodes import CREASE, Nodes, is_known
from .facet_conditions import FacetConditions

T = lambda name, value: float(os.environ.get(name, value))


class Reason(IntEnum):
    """Why a row is lowered. The first that applies is named."""

    CORNER = 1
    JUNCTION = 2
    THIN = 3
    SEAM = 4
    GRADING = 5
    STENCIL = 6


WORDS = {
    Reason.CORNER: "by re-entrant corners or tight curves",
    Reason.JUNCTION: "where a Dirichlet condition ends",
    Reason.THIN: "in thin walls",
    Reason.SEAM: "between groups or on narrow faces",
    Reason.GRADING: "where the spacing changes steeply",
    Reason.STENCIL: "for want of a sound stencil",
}

SINGULAR, CRAMPED = 1, 2

#: By dimension: how many nodes around a singular one are lowered.
ZONE = {2: int(T("Z2", 70)), 3: int(T("Z3", 80))}
_ACROSS = {2: 10, 3: 24}  # and around one on a thin wall

_WEAK = {2: 0.25, 3: 0.2}  # a diagonal's share of its row; on even nodes it is about 0.3 and 0.26
_STEEP = {2: 2.0, 3: 1.4}  # the spacing at a node, over the finest in its stencil

_REENTRANT = np.radians(T("RE", 14))
_REENTRANT_GIVEN = np.radians(T("RD", 15))
_JUNCTION = {
    2: np.radians(T("JU", -75)),
    3: np.radians(T("JU3", -100)),
}  # between walls at a right angle the solution is smooth


@dataclass(frozen=True)
class Lowering:
    reasons: Rows  #: for each node: a `Reason`, or 0
    centres: Rows  #: for each node: the one around which its correction is fitted
    hazards: (
        Rows  #: for each node: 0, SINGULAR or CRAMPED, which limit the corrections that reach it
    )

    @classmethod
    def none(cls, count: int) -> "Lowering":
        return cls(
            np.zeros(count, dtype=np.int8),
            np.arange(count, dtype=np.int32),
            np.zeros(count, dtype=np.int8),
        )

    @classmethod
    def choose(
        cls,
        walls: Walls,
        conditions: FacetConditions,
        rough: Rows,
        graded: Rows,
        degree: int,
    ) -> "Lowering":
        """``rough`` are boundary nodes at details that the facets lack."""
        count, ridges = len(walls.points), walls.ridges
        lowering = cls.none(count)
        given = conditions.is_given[ridges.facets].sum(axis=1)
        is_corner = ridges.bends > np.where(given == 2, _REENTRANT_GIVEN, _REENTRANT)
        corners = np.union1d(ridges.nodes[is_corner], rough)
        junctions = np.setdiff1d(
            ridges.nodes[(given == 1) & (ridges.bends > _JUNCTION[walls.dim])], corners
        )
        thin = np.unique(walls.facets[thin_facets(walls, T("TH", 1.0) + degree / 2)[0]])
        if len(corners) + len(junctions) + len(thin) + len(graded):
            scene = _core.Scene(walls.core, walls.points, walls.eyes)
            singular = np.concatenate([corners, junctions])
            lowering.hazards[singular] = SINGULAR
            narrow = thin_facets(walls, T("TC", 1.0) + degree / 2, T("NC", -0.85))[0]
            lowering.hazards[walls.facets[narrow[~conditions.is_given[narrow]]]] = CRAMPED
            lowering.hazards[graded] = CRAMPED
            reasons = np.repeat([Reason.CORNER, Reason.JUNCTION], [len(corners), len(junctions)])
            lowering._add_zones(scene, walls.points, singular, reasons, ZONE[walls.dim])
            reasons = np.full(len(thin), Reason.THIN)
            lowering._add_zones(
                scene, walls.points, thin, reasons, _ACROSS[walls.dim] * degree // 4
            )
            lowering._add_zones(
                scene,
                walls.points,
                graded,
                np.full(len(graded), Reason.GRADING),
                int(T("GZ", 2) * _ACROSS[walls.dim]),
            )
        return lowering

    def add(self, rows: Rows, reason: Reason) -> None:
        self.reasons[rows[self.reasons[rows] == 0]] = reason

    def _add_zones(
        self, scene: _core.Scene, points: Floats, seeds: Rows, reasons: Rows, size: int
    ) -> None:
        """Lower the nearest nodes of each seed, and centre each on its nearest seed."""
        near = scene.nearest(seeds, size)
        which, slot = np.nonzero((near >= 0) & (self.reasons[near] == 0))
        rows = near[which, slot]
        offsets = points[seeds[which]] - points[rows]
        distances = lengths(offsets) + 1e-7 * offsets @ [0.38, 0.75, 0.57][: points.shape[1]]
        order = np.lexsort([distances, rows])
        rows, first = np.unique(rows[order], return_index=True)
        self.reasons[rows], self.centres[rows] = (
            reasons[which[order[first]]],
            seeds[which[order[first]]],
        )


def rough_rows(nodes: Nodes) -> Rows:
    """Return the boundary nodes that are on no facet, or whose normals the facets do not bear out."""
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
    return (
        steeply_graded(points, rows[weak], to_scipy(matrix)[weak], _STEEP[dim])
        if len(weak)
        else weak
    )


def steeply_graded(points: Floats, rows: Rows, stencils: Any, limit: float) -> Rows:
    """Return those of the ``rows``, whose ``stencils`` reach much finer nodes."""
    if len(rows) == 0:
        return rows
    members, places = np.unique(np.append(rows, stencils.indices), return_inverse=True)
    near = _core.nearest_points(points, points[members], min(len(points), 6 * points.shape[1] - 3))
    spacing = sum(lengths(points[others] - points[members]) for others in near.T)[places]
    finest = np.minimum.reduceat(np.append(spacing[len(rows) :], np.inf), stencils.indptr[:-1])
    return rows[spacing[: len(rows)] > limit * finest]


def thin_facets(walls: Walls, spacings: float, cosine: float = -0.5) -> tuple[Rows, Floats]:
    """Return the facets with an opposite one less than some ``spacings`` behind, and how far."""
    others, depths = walls.core.opposite_facets(spacings * walls.sizes)
    rows = np.flatnonzero(others >= 0)
    rows = rows[dots(walls.normals[rows], walls.normals[others[rows]]) < cosine]
    return rows, depths[rows]
