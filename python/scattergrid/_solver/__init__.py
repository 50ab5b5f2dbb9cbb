"""Boundary-value problems: conditions, their assembly into a system, and `Solver`."""

from .assembly import Layout
from .conditions import Boundary, Dirichlet, Flux, Neumann, Robin
from .doubts import doubts_about
from .integrals import quadrature
from .lowering import describe
from .problem import Problem
from .solver import Solver, report_incompatibility, solve_poisson
from .wellposed import Resolution

__all__ = [
    "Boundary",
    "Dirichlet",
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
    "solve_poisson",
]
