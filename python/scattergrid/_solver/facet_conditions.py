"""Which condition holds on each facet, and at which nodes its data are read.

A node on a corner, or between two groups, has data that may belong to either side. So a facet reads
those of its other nodes, and only one that has no other falls back on them.
"""

from dataclasses import dataclass

import numpy as np

from .._base import Mask, Rows
from .._conditions import Boundary
from .._geometry import Walls
from .._nodes import CREASE, Sides


@dataclass(frozen=True)
class FacetConditions:
    is_given: Mask  #: whether the condition is Dirichlet's
    is_interface: Mask  #: such a facet reads no slots
    slots: Rows  #: ``(F, d)``: the boundary's slots that the facet reads, and then -1
    is_seam: Mask  #: for ``walls.rows``: whether a node is on a corner or between groups

    @classmethod
    def assign(
        cls, walls: Walls, boundary: Boundary, seams: Rows, sides: Sides | None
    ) -> "FacetConditions":
        """``seams`` are nodes that are known to lie between two faces."""
        own = np.searchsorted(boundary.rows, walls.rows)
        groups, _, b = boundary.by_slot()
        width = groups.shape[1]
        is_seam = (walls.turns() > CREASE) | (groups[own, 1:] >= 0).any(axis=1)
        is_seam |= np.isin(walls.rows, seams)
        places = own[walls.places]
        is_free, is_plain = b[places, 0] != 0, ~is_seam[walls.places]
        # A Dirichlet condition ends at its last node.
        reads = is_plain & (is_free | ~(is_plain & is_free).any(axis=1, keepdims=True))
        slots = np.where(reads, places * width, -1)
        is_interface = np.zeros(len(slots), dtype=bool) if sides is None else sides.interfaces()
        slots[is_interface] = -1
        rest = np.flatnonzero(~reads.any(axis=1) & is_free.any(axis=1) & ~is_interface)
        if len(rest):
            _read_seams(walls, groups, places, is_free, slots, rest)
        is_given = ~is_free.any(axis=1)
        slots[is_given] = places[is_given] * width
        is_given |= b.ravel()[slots.max(axis=1)] == 0
        slots[is_interface] = -1
        return cls(is_given & ~is_interface, is_interface, slots, is_seam)


def _read_seams(
    walls: Walls, groups: Rows, places: Rows, is_free: Mask, slots: Rows, rest: Rows
) -> None:
    """Fill in the slots of the facets ``rest``, all of whose nodes are on seams."""
    width = groups.shape[1]
    count = groups.max() + 1
    done = np.flatnonzero(slots.max(axis=1) >= 0)
    served = places[done] * count + groups.ravel()[slots[done].max(axis=1)][:, None]
    # Of the groups that have all its nodes, the facet is in one that no facet beside it explains.
    own = groups[places[rest]]
    candidates = own[:, 0]
    is_common = (candidates >= 0) & (own[:, :, :, None] == candidates[:, None, None]).any(
        axis=2
    ).all(axis=1)
    explained = np.isin(places[rest, :, None] * count + candidates[:, None], served).sum(axis=1)
    ranks = np.where(is_common, explained, np.inf)
    chosen = candidates[np.arange(len(rest)), ranks.argmin(axis=1)]
    columns = np.where(
        is_common.any(axis=1)[:, None], (own == chosen[:, None, None]).argmax(axis=2), 0
    )
    fallback = np.where(is_free[rest], places[rest] * width + columns, -1)
    is_new = (ranks.min(axis=1) == 0) & (is_common.sum(axis=1) > 1)
    slots[rest[is_new]] = fallback[is_new]

    # The others continue a facet beside them, if there is one.
    ridges = walls.ridges
    pairs = ridges.facets[np.abs(ridges.bends) < CREASE / 2]
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    is_open = slots.max(axis=1) < 0
    takers, givers = pairs[is_open[pairs[:, 0]] & np.isin(pairs[:, 1], done)].T
    order = np.argsort(walls.centres[givers] @ [0.38, 0.75, 0.57][: walls.dim])
    slots[takers[order]] = slots[givers[order]]
    is_open = slots[rest].max(axis=1) < 0
    slots[rest[is_open]] = fallback[is_open]
