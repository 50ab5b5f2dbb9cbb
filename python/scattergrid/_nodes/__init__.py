"""`Nodes`, and how they are made: spacings, placement in a shape, and normals."""

from .._geometry import CREASE
from .enclosure import distances_to, doubtful_rows, guess_facets
from .generate import TooFine, generate_nodes, generate_resolving_nodes, require_shape
from .graded_spacing import GradedSpacing, Grading
from .image_spacing import ImageSpacing, as_grey, read_image
from .linear_blend import LinearBlend
from .messages import ambiguous_boundary, unenclosed
from .node_mesh import guessed_groups
from .nodes import Nodes
from .normals import find_normals, fit_normals, is_known, require_outward
from .placer import TooCoarse
from .regions import BULK, as_tensors, in_region, merged, require_each_region, with_leaves
from .sides import Sides
from .surface import SurfaceNodes
from .surface_rim import gauss_rule

__all__ = [
    "BULK",
    "CREASE",
    "GradedSpacing",
    "Grading",
    "ImageSpacing",
    "LinearBlend",
    "Nodes",
    "Sides",
    "SurfaceNodes",
    "TooCoarse",
    "TooFine",
    "ambiguous_boundary",
    "as_grey",
    "as_tensors",
    "distances_to",
    "doubtful_rows",
    "find_normals",
    "fit_normals",
    "gauss_rule",
    "generate_nodes",
    "generate_resolving_nodes",
    "guess_facets",
    "guessed_groups",
    "in_region",
    "is_known",
    "merged",
    "read_image",
    "require_each_region",
    "require_outward",
    "require_shape",
    "unenclosed",
    "with_leaves",
]
