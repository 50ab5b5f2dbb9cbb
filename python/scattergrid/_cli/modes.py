"""The eigenvalues that a problem file asks for, and their modes."""

from typing import Any

import numpy as np

from .._base import Floats
from .._nodes import Nodes, merged
from .._plot import view_of
from .._solver import Solver
from .conditions import Posed
from .equation import Equation
from .outputs import load_pyplot

_MOST_DRAWN = 12


def find_modes(
    solver: Solver, posed: Posed, equation: Equation, count: int
) -> tuple[Any, dict[str, Floats]]:
    """Return the eigenvalues, and the modes as columns by name."""
    nodes = posed.nodes
    data = {
        f"the condition of {name!r}": g(nodes.points[nodes.groups[name]]) if callable(g) else g
        for name, g in posed.data.items()
    }
    name, rows = "equation.source", np.arange(len(nodes))
    data[name] = merged(equation.source, nodes.points, nodes.regions, rows, name)
    for name, values in data.items():
        if np.any(values):
            raise ValueError(f"{name} must be 0 with solver.eigenvalues, which has no data")
    values, vectors = solver.eigenpairs(count)
    columns = {f"mode_{k}": mode.real for k, mode in enumerate(vectors.T, 1)}
    if np.iscomplexobj(vectors):
        columns |= {f"mode_{k}_imaginary": mode.imag for k, mode in enumerate(vectors.T, 1)}
    return values, columns


def draw_modes(
    nodes: Nodes, values: Any, columns: dict[str, Floats], section: str | None, plot: Any
) -> Any:
    count = min(len(values), _MOST_DRAWN)
    across = min(count, 3)
    down, (width, height) = -(-count // across), view_of(nodes, section).size(2.8, beside=1.0)
    figure = load_pyplot().figure(figsize=(across * width, down * height), layout="constrained")
    for k in range(1, count + 1):
        panel = figure.add_subplot(down, across, k)
        plot.solution(nodes, columns[f"mode_{k}"], ax=panel, section=section)
        panel.set_title(f"{values[k - 1]:.6g}", loc="left")
    return figure
