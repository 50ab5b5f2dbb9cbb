"""Linear elasticity: the conservative scheme with a component for each axis.

It has the cells, the polynomials and the penalties of `_conservative`. Beside the cells, each patch
has a displacement, and its condition for an equation.
"""

from .discretisation import DEFAULT_DEGREE, Elastic
from .solid import Stresses, von_mises

__all__ = ["DEFAULT_DEGREE", "Elastic", "Stresses", "von_mises"]
