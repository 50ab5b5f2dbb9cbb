"""Boundary-value problems: conditions, their assembly into a system, and `Solver`."""

from .assembly import VolumeLayout
from .collocation import Collocation
from .compatibility import report_incompatibility
from .doubts import doubts_about, spacings_for_details
from .estimate import Estimate, response, span_of
from .integrals import quadrature
from .lowering import describe
from .nonlinear import solve_nonlinear
from .problem import Problem
from .solver import Solver, solve_poisson, warn_of
from .wellposed import Resolution

__all__ = [
    "Collocation",
    "Estimate",
    "Problem",
    "Resolution",
    "Solver",
    "VolumeLayout",
    "describe",
    "doubts_about",
    "quadrature",
    "report_incompatibility",
    "response",
    "solve_nonlinear",
    "solve_poisson",
    "spacings_for_details",
    "span_of",
    "warn_of",
]
