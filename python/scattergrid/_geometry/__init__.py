"""Shapes and their faces, and boundaries as facets: what is inside, and what can see what.

Nothing here knows of spacings or nodes.
"""

from .bounds import Bounds
from .csg import Shape
from .curves import Curve, crossings, curves_between, curves_of
from .faces import Cut, Outline, Surface
from .fans import fans
from .reconstruct import OPPOSED, reconstruct
from .shapes import DEFAULT_GROUP, Ball, Box, Implicit, Polygon, Slit, as_bounds, as_position
from .skin import HIDDEN, Skin, as_sheets, mean_normals
from .walls import Walls, angles, area_vectors

__all__ = [
    "DEFAULT_GROUP",
    "HIDDEN",
    "OPPOSED",
    "Ball",
    "Bounds",
    "Box",
    "Curve",
    "Cut",
    "Implicit",
    "Outline",
    "Polygon",
    "Shape",
    "Skin",
    "Slit",
    "Surface",
    "Walls",
    "angles",
    "area_vectors",
    "as_bounds",
    "as_position",
    "as_sheets",
    "crossings",
    "curves_between",
    "curves_of",
    "fans",
    "mean_normals",
    "reconstruct",
]
