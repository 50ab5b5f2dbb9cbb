"""Place nodes on surfaces and in regions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._base import Floats, Rows

#: In spacings, between a node inside and the boundary. In 3D a node could otherwise sink into a gap
#: between the nodes of a surface.
CLEARANCE = 0.5


class TooCoarse(ValueError):
    """The nodes of this spacing do not resolve the shape, or one of its regions."""


class Sites(NamedTuple):
    """Points, with the spacing at each and, on a surface, the unit normal."""

    points: Floats
    spacing: Floats  #: 0 where no node may lie
    normals: Floats | None = None


#: Answers for a batch of points. The probe of a surface moves them on to it.
Probe: TypeAlias = Callable[[Floats], Sites]


@dataclass(frozen=True)
class Placer:
    """Places nodes within one bounding box; raises ``_core.TooManyNodes`` beyond the limit."""

    low: Floats
    high: Floats
    seed: int
    max_nodes: int

    def allowing(self, max_nodes: int) -> "Placer":
        return replace(self, max_nodes=min(max_nodes, 2**31 - 2))

    def survey(self, probe: Probe) -> Sites:
        """Return sites a few spacings apart all over a region that is not a surface."""
        return Sites(*_core.survey_region(self.low, self.high, probe, self.max_nodes))

    def fill(self, probe: Probe, fixed: Sites, starts: Sites) -> Sites:
        """Return the ``fixed`` nodes, followed by new ones that fill a region or a surface.

        The front sets out from the fixed nodes, and then from each of ``starts`` that it has not
        reached. For a surface both must have normals.
        """
        return Sites(
            *_core.fill_region(self.low, self.high, probe, fixed, starts, self.seed, self.max_nodes)
        )

    def thin(self, points: Floats, spacing: Floats, sheets: Floats, closest: float) -> Rows:
        """Return for each point the row that stands for it, so that those are ``closest`` spacings
        apart, but for the two sides of a gap or a wall. The earlier of two points stays.
        """
        sites = points, spacing, None
        return _core.thin_sites(self.low, self.high, sites, closest, sheets).astype(np.int64)
