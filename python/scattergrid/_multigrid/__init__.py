"""Solve a sparse system whose unknowns have positions: levels, the cycle, and GMRES around it.

This folder knows matrices and points, and no boundary conditions.
"""

from .cycle import CoarsestLevel, GaussSeidel, Hierarchy, Level
from .factors import Singular, factorize
from .floating import annihilates_constants
from .galerkin import COARSEST, INTERPOLATION_NODES, MOST_KEPT, NEGLIGIBLE, PROFILE_RANGE
from .iteration import Iteration, Stopping, has_stalled, rounding_floor
from .multilevel import Multilevel
from .result import LARGE_ERROR, ConvergenceError, Deferred, Maker, Result
from .right_sides import column_counts, solve_columns
from .schemes import (
    FALLBACK,
    PATIENCE,
    TOLERANCES,
    DefaultScheme,
    PaperScheme,
    Scheme,
    require_converged,
    solve,
    solve_roughly,
)
from .spectrum import Spectrum
from .system import System

__all__ = [
    "COARSEST",
    "FALLBACK",
    "INTERPOLATION_NODES",
    "LARGE_ERROR",
    "MOST_KEPT",
    "NEGLIGIBLE",
    "PATIENCE",
    "PROFILE_RANGE",
    "TOLERANCES",
    "CoarsestLevel",
    "ConvergenceError",
    "DefaultScheme",
    "Deferred",
    "GaussSeidel",
    "Hierarchy",
    "Iteration",
    "Level",
    "Maker",
    "Multilevel",
    "PaperScheme",
    "Result",
    "Scheme",
    "Singular",
    "Spectrum",
    "Stopping",
    "System",
    "annihilates_constants",
    "column_counts",
    "factorize",
    "has_stalled",
    "require_converged",
    "rounding_floor",
    "solve",
    "solve_columns",
    "solve_roughly",
]
