"""A user's equation in a value and its derivatives at each node, and its linearisation."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._base import Floats, Rows, as_floats
from .._operators import Orders, partial

Function: TypeAlias = Callable[[Floats, Floats, Floats, Floats], Floats]
Jet: TypeAlias = dict[Orders, Floats]  #: a value for each node with an equation, by derivative

_STEP = 6e-6  # the cube root of the precision, as suits a central difference


class Pointwise:
    """The function sees all nodes in their order, but only its values at ``rows`` count."""

    def __init__(self, function: Function, points: Floats, rows: Rows) -> None:
        if not callable(function):
            raise TypeError(
                f"equation must be a function of x, u, du and ddu, not {function!r:.60}"
            )
        self._function, self._points, self._rows = function, points, rows
        self._width = float(np.ptp(points, axis=0).max())

    def __call__(self, jet: Jet, everywhere: Floats) -> Floats:
        """``everywhere`` is `u` at all nodes."""
        (count, dim), rows = self._points.shape, self._rows
        u, du, ddu = everywhere.copy(), np.zeros((count, dim)), np.zeros((count, dim, dim))
        u[rows] = jet[partial()]
        for i in range(dim):
            du[rows, i] = jet[partial(i)]
            for j in range(dim):
                ddu[rows, i, j] = jet[partial(i, j)]
        with np.errstate(all="ignore"):
            values = as_floats(
                self._function(self._points.copy(), u, du, ddu), "what equation returns"
            )
        if values.shape != (count,):
            raise ValueError(
                f"equation must return one value for each of the {count} nodes, not shape "
                f"{values.shape}; the Laplacian is np.trace(ddu, axis1=1, axis2=2)"
            )
        return values[rows]

    def derivatives(self, jet: Jet, everywhere: Floats, values: Floats) -> Jet:
        """Return the coefficient of each derivative in the linearised equation."""
        size, found = float(np.abs(everywhere).max()), dict[Orders, Floats]()
        for orders, own in reversed(jet.items()):
            if size == 0 and sum(orders) < 2:  # the equation tells how large `u` will be
                with np.errstate(all="ignore"):
                    size = float(np.nanmax(np.abs(values / found[partial(0, 0)]), initial=0))
                size = 0.1 * size * self._width**2 if 0 < size < np.inf else 1.0
            step = _STEP * (np.abs(own) + 0.1 * (size or 1.0) / self._width ** sum(orders))
            found[orders] = self._difference(jet, everywhere, values, orders, step)
            # A large source can hide the step in rounding, and second derivatives must show.
            for _ in range(4 * (max(orders) == 2)):
                if not (is_lost := np.abs(found[orders]) * step < 1e-7 * np.abs(values)).any():
                    break
                step = np.where(is_lost, 1e4 * step, step)
                found[orders] = self._difference(jet, everywhere, values, orders, step)
        return found

    def _difference(
        self, jet: Jet, u: Floats, values: Floats, orders: Orders, step: Floats
    ) -> Floats:
        """Central, or one-sided where the function is not defined on the other side."""
        above, below = (self(jet | {orders: jet[orders] + move}, u) for move in (step, -step))
        with np.errstate(all="ignore"):
            up, down = (above - values) / step, (values - below) / step
            return np.where(np.isfinite(up), np.where(np.isfinite(down), (up + down) / 2, up), down)
