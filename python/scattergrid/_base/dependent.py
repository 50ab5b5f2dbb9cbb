"""Properties that depend on the solution."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from .types import Floats


class Dependent:
    """A property that varies with ``u``, and so makes a problem nonlinear.

    It may be the coefficient of `Diffusion`, the source ``f`` or the capacity, each also by region,
    and ``h`` or ``g`` of a `Flux`.

    Parameters
    ----------
    function : callable
        From ``(n, d)`` positions and the ``(n,)`` values of ``u`` there to ``(n,)`` values, each
        from its own point alone. It is differentiated for you.

    Examples
    --------
    >>> ring = sg.Ball([0, 0], 1, name="cold") - sg.Ball([0, 0], 0.5, name="hot")
    >>> operator = sg.Diffusion(sg.Dependent(lambda p, u: 1 + u))
    >>> result = sg.Solver(sg.generate_nodes(ring, 0.05), operator).solve(0, {"hot": 1, "cold": 0})
    >>> print(round(result.flux("hot") / (3 * np.pi / np.log(2)), 3))
    1.0
    """

    def __init__(self, function: Callable[[Floats, Floats], ArrayLike]) -> None:
        if not callable(function):
            raise TypeError(
                f"Dependent takes a function, such as lambda p, u: 1 + u, not {function!r:.60}"
            )
        self.function = function

    def __repr__(self) -> str:
        return f"Dependent({self.function!r})"
