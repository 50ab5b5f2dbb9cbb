"""Pictures. matplotlib is imported only when one is drawn."""

from .canvas import COLOURS, INK, View, draw_dots, draw_patch, style, view_of
from .cells import Patch, inner_cells
from .page import write_page
from .pictures import convergence, error, levels, nodes, regularity, save, solution
from .samples import Sampler

__all__ = [
    "COLOURS",
    "INK",
    "Patch",
    "Sampler",
    "View",
    "convergence",
    "draw_dots",
    "draw_patch",
    "error",
    "inner_cells",
    "levels",
    "nodes",
    "regularity",
    "save",
    "solution",
    "style",
    "view_of",
    "write_page",
]
