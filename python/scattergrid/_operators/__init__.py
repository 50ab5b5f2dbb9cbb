"""Differential operators: their algebra, their coefficients, and their weights on stencils."""

from .algebra import Derivative, Diffusion, Identity, Laplacian, Operator, form_of, require_operator
from .charts import area_weights, chart_matrices
from .clouds import Cloud, cloud_of
from .coefficients import Coefficients
from .elasticity import Elasticity, solid_of
from .ellipticity import elliptic_sign, principal_part
from .forms import (
    Coefficient,
    Form,
    Orders,
    SampledForm,
    Summand,
    Terms,
    add_term,
    has_drift,
    is_by_region,
    is_laplacian,
    nonzero,
    orders_up_to_second,
    partial,
    with_arrays,
    with_fields,
)
from .scipy_matrices import weight_matrix
from .stencil import HIGHEST_DEGREE, Stencil
from .surface_elements import Elements

__all__ = [
    "HIGHEST_DEGREE",
    "Cloud",
    "Coefficient",
    "Coefficients",
    "Derivative",
    "Diffusion",
    "Elasticity",
    "Elements",
    "Form",
    "Identity",
    "Laplacian",
    "Operator",
    "Orders",
    "SampledForm",
    "Stencil",
    "Summand",
    "Terms",
    "add_term",
    "area_weights",
    "chart_matrices",
    "cloud_of",
    "elliptic_sign",
    "form_of",
    "has_drift",
    "is_by_region",
    "is_laplacian",
    "nonzero",
    "orders_up_to_second",
    "partial",
    "principal_part",
    "require_operator",
    "solid_of",
    "weight_matrix",
    "with_arrays",
    "with_fields",
]
