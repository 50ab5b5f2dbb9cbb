"""The lengths of the steps in time.

At the start, and where the data jump, no step meets the accuracy. A few short steps of Euler's
method, which never rings, then pass over the change. They are too short to matter at the
next result.
"""

import math

from .newton import Failure

_SHORT = 0.1  # of the accuracy times the time to the next result
_MOST_SHORT, _SHORTER = 4, 16  # after so many in a row they become so many times as short
_ROUNDING = 1e-13  # of the time
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.9, 0.1, 4.0  # on a step
_SUDDEN = 300.0  # times the allowed error, which a step that has only grown does not reach
_FEWEST_STEPS = 20  # over the whole time, so that data which are idle at first are looked at again


class StepControl:
    def __init__(self, accuracy: float, end: float) -> None:
        self._accuracy, self._longest = accuracy, end / _FEWEST_STEPS
        self._wanted = self._time = self._length = 0.0
        self._share, self._in_a_row = 1.0, 0  # of the usual short step; and how many were short
        self.is_short = self._is_shortest = False
        self.changed_at = 0.0  #: the time of the last sudden change

    def next_end(self, time: float, goal: float) -> float:
        """Steps end at the goal, and are even up to it."""
        usual = _SHORT * self._accuracy * (goal - time)
        self._share = min(1.0, max(self._share, self._wanted / usual / _SHORTER))
        short = max(self._share * usual, _ROUNDING * goal)
        self.is_short = self._wanted <= short
        self._is_shortest = self.is_short and short == _ROUNDING * goal
        length = short if self.is_short else min(self._wanted, self._longest)
        count = math.ceil((goal - time) / length * (1 - 1e-9))
        self._time, self._length = time, (goal - time) / count
        return goal if count == 1 else time + self._length

    def accepts(self, error: float) -> bool:
        """``error`` is over what is allowed, and is of third order in the step."""
        factor = min(max(_SAFETY / (error or 1e-9) ** (1 / 3), _LEAST_FACTOR), _MOST_FACTOR)
        # A step that was cut short to meet a time says nothing against a longer one.
        self._wanted = max(self._length * factor, self._wanted * (factor > 1))
        if error > _SUDDEN:
            self.changed_at = self._time
        if error > 1:
            if self.is_short:
                self._shorten("u changes too fast")
            return False
        self._in_a_row = (self._in_a_row + 1) * self.is_short
        if self._in_a_row == _MOST_SHORT:
            self._shorten("u changes too fast")
        return True

    def fail(self, cause: str) -> None:
        self._wanted = self._length / _MOST_FACTOR
        if self.is_short:
            self._shorten(cause)

    def _shorten(self, cause: str) -> None:
        if self._is_shortest:
            raise Failure(f"at t = {self._time:.6g} no step is short enough: {cause}")
        self._share, self._in_a_row = self._share / _SHORTER, 0
