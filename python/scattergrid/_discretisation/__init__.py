"""What every discretisation takes and offers. Nothing above this folder knows which one it has."""

from .diagnostics import (
    LARGE_ERROR,
    Oscillation,
    boundary_warnings,
    require_enclosed,
    require_inside,
    span_of,
    unbounded_fluxes,
    unenclosed,
    unresolved,
)
from .equidistribution import ENERGY_ORDER, LEAST_FACTOR, equidistributed
from .interface import (
    Again,
    Basis,
    Discretisation,
    Indicator,
    NodalMaps,
    Solution,
    Spectrum,
    Unsuited,
)
from .medium import Medium, Places
from .problem import Problem
from .share import WHOLE, Share

__all__ = [
    "ENERGY_ORDER",
    "LARGE_ERROR",
    "LEAST_FACTOR",
    "WHOLE",
    "Again",
    "Basis",
    "Discretisation",
    "Indicator",
    "Medium",
    "NodalMaps",
    "Oscillation",
    "Places",
    "Problem",
    "Share",
    "Solution",
    "Spectrum",
    "Unsuited",
    "boundary_warnings",
    "equidistributed",
    "require_enclosed",
    "require_inside",
    "span_of",
    "unbounded_fluxes",
    "unenclosed",
    "unresolved",
]
