"""`Nodes`, and how they are made: spacings, placement in a shape, and normals."""

from .generate import generate_nodes
from .image_spacing import ImageSpacing, as_grey, read_image
from .linear_blend import LinearBlend
from .nodes import Nodes
from .normals import find_normals, is_known, require_outward

__all__ = [
    "ImageSpacing",
    "LinearBlend",
    "Nodes",
    "as_grey",
    "find_normals",
    "generate_nodes",
    "is_known",
    "read_image",
    "require_outward",
]
