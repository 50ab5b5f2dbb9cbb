"""The source and the boundary data of a solve, as arrays."""

from typing import Any, NamedTuple

from .conditions import BoundaryData
from .volume_data import Scattered
from .wall_data import OnWalls, WallValues


class Data(NamedTuple):
    f: Scattered | float
    g: BoundaryData
    resampled: Scattered | float  #: ``f`` at other points, if it is a function
    inflow: OnWalls | None = None  #: what is added to ``g`` of a flux

    @classmethod
    def of(cls, plain: Any) -> "Data":
        """Name the parts again, which a pickle holds as plain tuples."""
        f, (by_slot, sampled), other, *inflow = plain
        f, other = (Scattered(*own) if isinstance(own, tuple) else own for own in (f, other))
        sampled = [(groups, kind, WallValues(*own)) for groups, kind, own in sampled]
        return cls(f, BoundaryData(by_slot, sampled), other, *inflow)
