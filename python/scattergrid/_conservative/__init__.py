"""The conservative scheme: finite volumes of high order on Voronoi cells that the boundary cuts.

`Cells` is the geometry. `VolumeData` and `WallData` bring the user's fields on to it, `Balances`
assembles and `TwoPointScheme` solves. `Conservative` leads through those steps.
"""

from .discretisation import Conservative
from .quadrature import cell_weights
from .solution import PiecewisePolynomial

__all__ = ["Conservative", "PiecewisePolynomial", "cell_weights"]
