"""Properties that depend on u, radiation and time: Newton's method, and steps in time.

This folder knows a discretisation by its `Medium`, and no results.
"""

from .laws import copied, depends, linear_part, split_form
from .newton import Failure
from .steady import Steady, solve_steady
from .stepping import Moment, Stepper

__all__ = [
    "Failure",
    "Moment",
    "Steady",
    "Stepper",
    "copied",
    "depends",
    "linear_part",
    "solve_steady",
    "split_form",
]
