"""Boundary-value problems: conditions, their assembly into a system, and `Solver`."""

from .assembly import VolumeLayout
from .._conditions import Boundary, Dirichlet, Flux, Neumann, Periodic, Robin
from .doubts import doubts_about, spacings_for_details
from .estimate import Estimate, response, span_of
from .integrals import quadrature
from .lowering import describe
from .nonlinear import solve_nonlinear
from .problem import Problem
from .screening import LARGE_ERROR
from .solver import Solver, report_incompatibility, solve_poisson
from .wellposed import Resolution

__all__ = [
    "LARGE_ERROR",
    "Boundary",
    "Dirichlet",
    "Estimate",
    "Flux",
    "Neumann",
    "Periodic",
    "Problem",
    "Resolution",
    "Robin",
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
]
