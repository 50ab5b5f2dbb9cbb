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
    has_drift,
    is_laplacian,
    partial,
    require_operator,
    terms_of,
)
from .charts import (
    area_weights,
    chart_matrices,
    on_surface,
    surface_gradient,
    surface_interpolation,
)
from .coefficients import Coefficients
from .ellipticity import elliptic_sign, principal_part
from .facet_fits import fit, tangents_of
from .scipy_matrices import weight_matrix
from .stencil import Stencil
from .surface_elements import Elements
from .surface_rule import SurfaceRule
from .volume_rule import volume_weights

__all__ = [
    "Coefficient",
    "Coefficients",
    "Derivative",
    "Diffusion",
    "Elements",
    "Identity",
    "Laplacian",
    "Operator",
    "Orders",
    "Stencil",
    "SurfaceRule",
    "Terms",
    "area_weights",
    "chart_matrices",
    "elliptic_sign",
    "fit",
    "has_drift",
    "is_laplacian",
    "on_surface",
    "partial",
    "principal_part",
    "require_operator",
    "surface_gradient",
    "surface_interpolation",
    "tangents_of",
    "terms_of",
    "volume_weights",
    "weight_matrix",
]
