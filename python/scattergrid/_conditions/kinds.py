"""The kinds of boundary condition."""

from .._base import Field


class Robin:
    """The condition ``a u + b du/dn = g``, with the outward normal.

    Parameters
    ----------
    a, b : number, function, or one value for each node
        Where ``b`` is zero the condition is Dirichlet's.
    """

    def __init__(self, a: Field, b: Field) -> None:
        self._a = a
        self._b = b

    def __repr__(self) -> str:
        return f"Robin({self._a!r}, {self._b!r})"


class Dirichlet(Robin):
    """The condition ``u = g``. Groups with no condition have this one."""

    def __init__(self) -> None:
        super().__init__(1.0, 0.0)

    def __repr__(self) -> str:
        return "Dirichlet()"


class Neumann(Robin):
    """The condition ``du/dn = g``, with the outward normal."""

    def __init__(self) -> None:
        super().__init__(0.0, 1.0)

    def __repr__(self) -> str:
        return "Neumann()"


class Flux(Robin):
    """The condition ``(a grad u) . n + h u = g``, with the outward normal.

    ``a`` is the coefficient of the operator's `Diffusion`, without any factor on that. If the
    operator has other terms of second order, ``a`` is the coefficient of them all, made positive.

    Parameters
    ----------
    h : number, function, or one value for each node
        The coefficient of heat transfer. With air at a temperature T, ``g`` is ``h * T``.

    Examples
    --------
    >>> rod = sg.Nodes(np.linspace(0, 1, 30), {"hot": [0], "air": [29]})
    >>> solver = sg.Solver(rod, sg.Diffusion(4), {"air": sg.Flux(12)})
    >>> round(solver.solve(0, {"hot": 100, "air": 12 * 20}).flux("hot"), 4)
    240.0
    """

    def __init__(self, h: Field = 0.0) -> None:
        super().__init__(h, 1.0)

    def __repr__(self) -> str:
        return f"Flux({self._a!r})"


class Periodic:
    """Pairs a group with another that is a translation away. Neither takes data.

    Their nodes need not match.

    Examples
    --------
    >>> strip = sg.Box([0, 0], [1, 1], ["left", "right", "wall", "wall"])
    >>> nodes = sg.generate_nodes(strip, spacing=0.05)
    >>> solver = sg.Solver(nodes, conditions={"left": sg.Periodic("right")})
    >>> print(solver.solve(-8, {"wall": 0}).evaluate([[7.0, 0.5]]).round(6))
    [1.]
    """

    def __init__(self, other: str) -> None:
        if not isinstance(other, str):
            raise TypeError(
                f'Periodic takes the name of a group, such as "right", not {other!r:.60}'
            )
        self._other = other

    def __repr__(self) -> str:
        return f"Periodic({self._other!r})"
