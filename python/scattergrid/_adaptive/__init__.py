"""Solving to an accuracy, on nodes that are adapted to it."""

from .adaptation import Adaptation
from .interface import solve_adaptive
from .rounds import Round

__all__ = ["Adaptation", "Round", "solve_adaptive"]
