"""Solving to an accuracy, on nodes that are adapted to it."""

from .adaptation import Adaptation
from .goals import LARGEST_FLUX, Verdict
from .interface import solve_adaptive
from .passes import Pass

__all__ = ["LARGEST_FLUX", "Adaptation", "Pass", "Verdict", "solve_adaptive"]
