"""Boundary-value problems: conditions, their assembly into a system, and `Solver`."""

from .assembly import Layout
from .conditions import Boundary, Dirichlet, Neumann, Robin
from .doubts import doubts_about
from .lowering import describe
from .problem import Problem
from .solver import Solver, report_incompatibility, solve_poisson
from .wellposed import Resolution

__all__ = [
    "Boundary",
    "Dirichlet",
    "Layout",
    "Neumann",
    "Problem",
    "Resolution",
    "Robin",
    "Solver",
    "describe",
    "doubts_about",
    "report_incompatibility",
    "solve_poisson",
]
