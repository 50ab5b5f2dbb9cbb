"""The conservative scheme: finite volumes of high order on Voronoi cells that the boundary cuts.

`Cells` is the geometry. `VolumeData` and `WallData` bring the user's fields on to it, and
`Balances` assembles. `Conservative` leads through those steps.
"""

from .basis import PolynomialBasis
from .discretisation import Conservative
from .domain import has_singular_corners
from .quadrature import cell_weights, fitted_to_nodes

__all__ = [
    "Conservative",
    "PolynomialBasis",
    "cell_weights",
    "fitted_to_nodes",
    "has_singular_corners",
]
