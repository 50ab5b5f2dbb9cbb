"""A grid of panels that pyplot does not know of, so that no window opens."""

from typing import Any

from .._base import require


def sheet(rows: int, columns: int, size: tuple[float, float], title: str) -> tuple[Any, Any]:
    """Return a figure and its ``(rows, columns)`` axes, each of ``size`` inches."""
    figure = require("matplotlib.figure", "plot").Figure(
        figsize=(columns * size[0], rows * size[1] + 0.4), layout="constrained"
    )
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, squeeze=False)


def bare(ax: Any) -> None:
    """Take the frame and the coordinates off a panel."""
    ax.set(xticks=[], yticks=[], xlabel="", ylabel="", frame_on=False)
