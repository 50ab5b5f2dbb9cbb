"""Collocation: the equation holds at each node, by RBF-FD weights on its nearest neighbours.

`NodalOperator` has the coefficients, and an `Assembly` the rows, for a volume, a line or a surface.
`Collocation` leads through those steps.
"""

from .basis import StencilBasis
from .discretisation import Collocation
from .layers import copies_by_region
from .line import line_weights
from .paper import PaperCollocation
from .suitability import is_smooth, obstacle

__all__ = [
    "Collocation",
    "PaperCollocation",
    "StencilBasis",
    "copies_by_region",
    "is_smooth",
    "line_weights",
    "obstacle",
]
