"""Problems in time, from the user's terms to results and to files."""

from .interface import solve_transient
from .run import Transient, checked_times
from .series import Series

__all__ = ["Series", "Transient", "checked_times", "solve_transient"]
