"""The conservative scheme: finite volumes of high order on Voronoi cells that the boundary cuts.

`Cells` is the geometry. `VolumeData` and `WallData` bring the user's fields on to it, and
`Balances` assembles. `Conservative` leads through those steps.
"""

from .basis import PolynomialBasis
from .cells import Cells
from .discretisation import Conservative
from .domain import Domain, doubling_sites, has_singular_corners
from .quadrature import cell_weights, fitted_to_nodes
from .volume_data import Scattered, VolumeData, terms_of_degree
from .wall_data import WallData, WallValues

__all__ = [
    "Cells",
    "Conservative",
    "Domain",
    "PolynomialBasis",
    "Scattered",
    "VolumeData",
    "WallData",
    "WallValues",
    "cell_weights",
    "doubling_sites",
    "fitted_to_nodes",
    "has_singular_corners",
    "terms_of_degree",
]
