"""Differential operators: their algebra, their coefficients, and their weights on stencils."""

from .algebra import (
    Coefficient,
    Derivative,
    Diffusion,
    Identity,
    Laplacian,
    Operator,
    Orders,
    Terms,
    partial,
    require_operator,
    terms_of,
)
from .coefficients import Coefficients
from .facet_fits import fit, tangents_of
from .scipy_matrices import weight_matrix
from .stencil import Stencil
from .surface_rule import SurfaceRule
from .volume_rule import volume_weights

__all__ = [
    "Coefficient",
    "Coefficients",
    "Derivative",
    "Diffusion",
    "Identity",
    "Laplacian",
    "Operator",
    "Orders",
    "Stencil",
    "SurfaceRule",
    "Terms",
    "fit",
    "partial",
    "require_operator",
    "tangents_of",
    "terms_of",
    "volume_weights",
    "weight_matrix",
]
