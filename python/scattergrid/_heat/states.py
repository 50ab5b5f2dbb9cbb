"""The iterates of Newton's method, and their mixing."""

from collections import deque
from typing import NamedTuple

import numpy as np

from .._base import Floats

_DEPTH = 5  # the earlier steps that are mixed in


class State(NamedTuple):
    x: Floats  #: the unknowns
    u: Floats  #: inside
    w: Floats  #: on the walls; empty if nothing there depends on it

    def towards(self, other: "State", share: float) -> "State":
        return State(*(a + share * (b - a) for a, b in zip(self, other, strict=True)))


class Anderson:
    """Anderson's mixing, which makes up for what a Jacobian lacks."""

    def __init__(self) -> None:
        self._history: deque[tuple[Floats, State]] = deque(maxlen=_DEPTH + 1)

    def next(self, start: State, end: State, is_wanted: bool) -> State:
        """Return the combination of the steps' ends for which that of the steps is least."""
        self._history.append((step := end.u - start.u, end))
        if not is_wanted or len(self._history) < 3:
            return end
        *earlier, _ = list(self._history)[1:]
        changes = np.array([step - own for own, _ in earlier])
        gram, overlaps = np.einsum("in,jn->ij", changes, changes), np.einsum("in,n", changes, step)
        mixed = State(*map(np.copy, end))
        for share, (_, other) in zip(
            np.linalg.lstsq(gram, overlaps, 1e-10)[0], earlier, strict=True
        ):
            for part, a, b in zip(mixed, end, other, strict=True):
                part += share * (b - a)
        return mixed
