"""The paper's two test problems, and the code that redraws its figures."""

from .figures import draw_figures
from .problems import LAPLACE, POISSON

__all__ = ["LAPLACE", "POISSON", "draw_figures"]
