"""Boundary-value problems: conditions, their assembly into a system, and `Solver`."""

from .assembly import Layout
from .conditions import Boundary, Dirichlet, Flux, Neumann, Robin
from .doubts import doubts_about, spacings_for_details
from .estimate import Estimate, response, span_of
from .integrals import quadrature
from .lowering import describe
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
    "Layout",
    "Neumann",
    "Problem",
    "Resolution",
    "Robin",
    "Solver",
    "describe",
    "doubts_about",
    "quadrature",
    "report_incompatibility",
    "response",
    "solve_poisson",
    "spacings_for_details",
    "span_of",
]
