"""Shapes and their faces, and boundaries as facets: what is inside, and what can see what.

Nothing here knows of spacings or nodes.
"""

from .boundary_mesh import NONE, BoundaryMesh
from .bounds import Bounds
from .csg import Combination, Shape
from .curves import Curve, crossings, curves_between, curves_of
from .faces import Cut, Outline, Surface
from .fans import fans
from .lattice import Lattice
from .mending import mended, open_edges, welded
from .meshing import mesh_boundary
from .part import Part
from .reconstruct import OPPOSED, reconstruct
from .shapes import (
    DEFAULT_GROUP,
    Ball,
    Box,
    Cylinder,
    Implicit,
    Polygon,
    Slit,
    as_bounds,
    as_position,
)
from .shell import Shell
from .simplices import edge_keys
from .skin import HIDDEN, Skin, as_sheets, mean_normals
from .tessellation import Tessellation, TrueFaces
from .triangles import Triangles
from .walls import Walls, angles, area_vectors

__all__ = [
    "DEFAULT_GROUP",
    "HIDDEN",
    "NONE",
    "OPPOSED",
    "Ball",
    "BoundaryMesh",
    "Bounds",
    "Box",
    "Combination",
    "Curve",
    "Cut",
    "Cylinder",
    "Implicit",
    "Lattice",
    "Outline",
    "Part",
    "Polygon",
    "Shape",
    "Shell",
    "Skin",
    "Slit",
    "Surface",
    "Tessellation",
    "Triangles",
    "TrueFaces",
    "Walls",
    "angles",
    "area_vectors",
    "as_bounds",
    "as_position",
    "as_sheets",
    "crossings",
    "curves_between",
    "curves_of",
    "edge_keys",
    "fans",
    "mean_normals",
    "mended",
    "mesh_boundary",
    "open_edges",
    "reconstruct",
    "welded",
]
