"""Thin point sets of varying density, and solve elliptic PDEs on them without a mesh."""

from . import plot
from ._adaptive import solve_adaptive
from ._base import Dependent, get_threads, set_threads
from ._conditions import Contact, Dirichlet, Flux, Neumann, Periodic, Robin, Sliding, Traction
from ._files import read_nodes, read_shape, write_nodes
from ._geometry import Ball, Box, Cylinder, Implicit, Polygon, Slit
from ._nodes import ImageSpacing, LinearBlend, Nodes, SurfaceNodes, generate_nodes
from ._operators import (
    Derivative,
    Diffusion,
    Elasticity,
    Identity,
    Laplacian,
    Operator,
    weight_matrix,
)
from ._points import comparative_regularity, local_regularity, subsample, subsample_levels
from ._solver import (
    ConvergenceError,
    Multilevel,
    Result,
    Solver,
    quadrature,
    solve_nonlinear,
    solve_poisson,
)
from ._transient import solve_transient

__version__ = "0.1.0"

__all__ = [
    "Ball",
    "Box",
    "Contact",
    "ConvergenceError",
    "Cylinder",
    "Dependent",
    "Derivative",
    "Diffusion",
    "Dirichlet",
    "Elasticity",
    "Flux",
    "Identity",
    "ImageSpacing",
    "Implicit",
    "Laplacian",
    "LinearBlend",
    "Multilevel",
    "Neumann",
    "Nodes",
    "Operator",
    "Periodic",
    "Polygon",
    "Result",
    "Robin",
    "Sliding",
    "Slit",
    "Solver",
    "SurfaceNodes",
    "Traction",
    "comparative_regularity",
    "generate_nodes",
    "get_threads",
    "local_regularity",
    "plot",
    "quadrature",
    "read_nodes",
    "read_shape",
    "set_threads",
    "solve_adaptive",
    "solve_nonlinear",
    "solve_poisson",
    "solve_transient",
    "subsample",
    "subsample_levels",
    "weight_matrix",
    "write_nodes",
]

# Pickles name these classes by the package, so that the private modules are free to change.
for _stored in (ConvergenceError, Dependent, Multilevel, Nodes, Result, Solver, SurfaceNodes):
    _stored.__module__ = __name__
