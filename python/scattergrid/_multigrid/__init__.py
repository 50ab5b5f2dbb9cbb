"""Solve a sparse system whose unknowns have positions: levels, the cycle, and GCR around it.

This folder knows matrices and points, and no nodes, conditions or results.
"""

from .auxiliary import AUXILIARY_PATIENCE, FULL_LEVELS
from .cycle import CoarsestLevel, GaussSeidel, Hierarchy, Level
from .iteration import Outcome, Stopping, has_stalled
from .last_resort import LU_FACTORS, linear_solver
from .rigid import Frame, RigidMultigrid, rigid_motions
from .solvers import FALLBACK, LinearSolver, Multigrid, PaperMultigrid
from .system import ROW_ROUNDING, Auxiliary, System

__all__ = [
    "AUXILIARY_PATIENCE",
    "FALLBACK",
    "FULL_LEVELS",
    "LU_FACTORS",
    "ROW_ROUNDING",
    "Auxiliary",
    "CoarsestLevel",
    "Frame",
    "GaussSeidel",
    "Hierarchy",
    "Level",
    "LinearSolver",
    "Multigrid",
    "Outcome",
    "PaperMultigrid",
    "RigidMultigrid",
    "Stopping",
    "System",
    "has_stalled",
    "linear_solver",
    "rigid_motions",
]
