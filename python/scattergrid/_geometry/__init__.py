"""Shapes and their faces: what is inside, and which parts of a face are the boundary.

Nothing here knows of spacings or nodes.
"""

from .bounds import Bounds
from .csg import Shape
from .curves import Curve, curves_between, curves_of
from .faces import Outline, Surface
from .shapes import DEFAULT_GROUP, Ball, Box, Implicit, Polygon, as_bounds, as_position
from .skin import HIDDEN, Skin

__all__ = [
    "DEFAULT_GROUP",
    "HIDDEN",
    "Ball",
    "Bounds",
    "Box",
    "Curve",
    "Implicit",
    "Outline",
    "Polygon",
    "Shape",
    "Skin",
    "Surface",
    "as_bounds",
    "as_position",
    "curves_between",
    "curves_of",
]
