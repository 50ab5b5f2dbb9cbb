"""Differential operators: their algebra, their coefficients, and their weights on stencils."""

from .algebra import (
    Coefficient,
    Derivative,
    Diffusion,
    Identity,
    Laplacian,
    Operator,
    Terms,
    partial,
    require_operator,
    terms_of,
)
from .coefficients import Coefficients
from .scipy_matrices import weight_matrix
from .stencil import Stencil

__all__ = [
    "Coefficient",
    "Coefficients",
    "Derivative",
    "Diffusion",
    "Identity",
    "Laplacian",
    "Operator",
    "Stencil",
    "Terms",
    "partial",
    "require_operator",
    "terms_of",
    "weight_matrix",
]
