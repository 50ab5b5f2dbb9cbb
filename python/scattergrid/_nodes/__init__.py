"""`Nodes`, and how they are made: spacings, placement in a shape, and normals."""

from .enclosure import distances_to, doubtful_rows, guess_facets
from .generate import generate_nodes
from .image_spacing import ImageSpacing, as_grey, read_image
from .linear_blend import LinearBlend
from .nodes import Nodes
from .normals import CREASE, find_normals, fit_normals, is_known, require_outward

__all__ = [
    "CREASE",
    "ImageSpacing",
    "LinearBlend",
    "Nodes",
    "as_grey",
    "distances_to",
    "doubtful_rows",
    "find_normals",
    "fit_normals",
    "generate_nodes",
    "guess_facets",
    "is_known",
    "read_image",
    "require_outward",
]
