"""`Nodes`, and how they are made: spacings, placement in a shape, and normals."""

from .boundary_curve import gauss_rule
from .contacts import on_creases
from .enclosure import distances_to, doubtful_rows
from .generate import finer_mesh, first_nodes, generate_nodes, require_shape
from .geometry import Geometry, KnownBoundary, NodeFacets
from .groups import expanded, members_of
from .image_spacing import ImageSpacing, as_grey, read_image
from .insertion import Refinement, clear_of, insert_nodes
from .linear_blend import LinearBlend
from .manifold import Manifold
from .node_mesh import guessed_groups
from .nodes import Nodes, described, geometry_of, optional_groups, regrouped, with_named
from .normals import find_normals, fit_normals, is_known, require_outward
from .regions import as_tensors, in_region, merged, require_each_region, with_leaves
from .surface import SurfaceNodes, manifold_of, meshed_surface

__all__ = [
    "Geometry",
    "ImageSpacing",
    "KnownBoundary",
    "LinearBlend",
    "Manifold",
    "NodeFacets",
    "Nodes",
    "Refinement",
    "SurfaceNodes",
    "as_grey",
    "as_tensors",
    "clear_of",
    "described",
    "distances_to",
    "doubtful_rows",
    "expanded",
    "find_normals",
    "finer_mesh",
    "first_nodes",
    "fit_normals",
    "gauss_rule",
    "generate_nodes",
    "geometry_of",
    "guessed_groups",
    "in_region",
    "insert_nodes",
    "is_known",
    "manifold_of",
    "members_of",
    "merged",
    "meshed_surface",
    "on_creases",
    "optional_groups",
    "read_image",
    "regrouped",
    "require_each_region",
    "require_outward",
    "require_shape",
    "with_leaves",
    "with_named",
]
