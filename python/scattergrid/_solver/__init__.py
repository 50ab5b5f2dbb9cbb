"""Boundary-value problems: conditions, their assembly into a system, and `Solver`."""

from .assembly import Layout
from .conditions import Boundary, Dirichlet, Neumann, Robin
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
    "report_incompatibility",
    "solve_poisson",
]
