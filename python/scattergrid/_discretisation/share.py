"""The part of a problem that one process works on."""

from contextlib import AbstractContextManager, nullcontext
from functools import reduce
from operator import add
from typing import TypeVar

import numpy as np

from .._base import Floats, Mask

_Value = TypeVar("_Value")


class Share:
    """This one is the whole. Under MPI a rank has its own nodes, a halo, and the boundary's nodes.

    Only the equations at points that it owns need be right. What depends on the whole domain is
    settled by `gather`, which all ranks must therefore call equally often.
    """

    is_whole = True

    def owns(self, points: Floats) -> Mask:
        return np.ones(len(points), dtype=bool)

    def sees(self, points: Floats) -> Mask:
        """Return which points are owned, or in the halo."""
        return np.ones(len(points), dtype=bool)

    def together(self) -> AbstractContextManager[None]:
        """Return a context in which an error of one rank is raised on all."""
        return nullcontext()

    def gather(self, value: _Value) -> list[_Value]:
        """Return the value of each rank."""
        return [value]

    def total(self, value: _Value) -> _Value:
        return reduce(add, self.gather(value))

    def first(self, value: _Value | None) -> _Value | None:
        """Return the first rank's value that is not None."""
        return next((own for own in self.gather(value) if own is not None), None)

    def mean(self, points: Floats, values: Floats) -> float:
        own = values[self.owns(points)]
        return self.total(float(own.sum())) / self.total(len(own))


WHOLE = Share()
