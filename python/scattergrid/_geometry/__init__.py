"""Shapes and their faces, and boundaries as facets: what is inside, and what can see what.

Nothing here knows of spacings or nodes.
"""

from .boundary_mesh import NONE, BoundaryMesh
from .bounds import Bounds
from .csg import Combination, Shape
from .curves import Curve, crossings, curves_between, curves_of
from .curving import CREASE, Smoothness, curved
from .edge_splits import longest_edges, split_edges
from .faces import Cut, Outline, Surface
from .fans import fans
from .lattice import Lattice
from .mending import mended, open_edges, welded
from .mesh_search import Feet, MeshSearch, barycentric
from .meshing import mesh_boundary
from .part import Part
from .reconstruct import OPPOSED, reconstruct
from .selection import Witnesses, select_facets
from .settle import Gauge, settle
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
from .triangles import Triangles, components
from .walls import Walls, angles, area_vectors

__all__ = [
    "CREASE",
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
    "Feet",
    "Gauge",
    "Implicit",
    "Lattice",
    "MeshSearch",
    "Outline",
    "Part",
    "Polygon",
    "Shape",
    "Shell",
    "Skin",
    "Slit",
    "Smoothness",
    "Surface",
    "Tessellation",
    "Triangles",
    "TrueFaces",
    "Walls",
    "Witnesses",
    "angles",
    "area_vectors",
    "as_bounds",
    "as_position",
    "as_sheets",
    "barycentric",
    "components",
    "crossings",
    "curved",
    "curves_between",
    "curves_of",
    "edge_keys",
    "edge_lengths",
    "fans",
    "longest_edges",
    "mean_normals",
    "mended",
    "mesh_boundary",
    "open_edges",
    "reconstruct",
    "select_facets",
    "settle",
    "split_edges",
    "welded",
]
