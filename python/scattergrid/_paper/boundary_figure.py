"""Four ways to treat the boundary while subsampling."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from .._base import Floats, Rows
from .._geometry import Ball
from .._nodes import Nodes, generate_nodes
from .._plot import COLOURS, INK, draw_dots
from .._points import subsample_levels
from .sheet import bare, sheet

_INNER, _OUTER, _SPACING = 0.4, 1.0, 0.02
_TIMES = 3


def treatments() -> tuple[Nodes, dict[str, tuple[Floats, list[Rows]]]]:
    """Return a ring's nodes, and each treatment's points and levels. The ring's rows come first."""
    inner, outer = Ball([0, 0], _INNER), Ball([0, 0], _OUTER)
    ring = generate_nodes(outer - inner, _SPACING)
    margin = 10 * _SPACING
    strips = (Ball([0, 0], _OUTER + margin) - outer, inner - Ball([0, 0], _INNER - margin))
    beyond = np.vstack([generate_nodes(strip, _SPACING).points for strip in strips])
    beyond = beyond[KDTree(ring.points).query(beyond)[0] > 0.6 * _SPACING]
    cases: dict[str, tuple[Floats, dict[str, Any]]] = {
        "naive": (ring.points, {}),
        "with nodes outside": (np.vstack([ring.points, beyond]), {}),
        "separate, alternating": (ring.points, {"boundary": ring.boundary, "alternate": True}),
        "separate, one direction": (ring.points, {"boundary": ring.boundary}),
    }
    return ring, {
        name: (points, subsample_levels(points, _TIMES, **options))
        for name, (points, options) in cases.items()
    }


def draw() -> Any:
    ring, cases = treatments()
    title = f"Boundary nodes (orange) as a front that moves upwards thins {len(ring):,} nodes"
    figure, axes = sheet(_TIMES, len(cases), (3.0, 3.15), title)
    for column, (name, (points, levels)) in zip(axes.T, cases.items(), strict=True):
        for level, (ax, rows) in enumerate(zip(column, levels, strict=True)):
            own, diameter = rows[rows < len(ring)], 1.7 * 1.45**level
            rim = points[own[ring.boundary[own]]]
            draw_dots(ax, points[rows[rows >= len(ring)]], diameter, color="0.75")
            draw_dots(ax, points[own[~ring.boundary[own]]], diameter, color=INK)
            draw_dots(ax, rim, 1.4 * diameter, color=COLOURS[1])
            bare(ax)
            ax.set(aspect="equal", xlim=(-1.23, 1.23), ylim=(-1.23, 1.23))
            heights = rim[np.hypot(*rim.T) > (_INNER + _OUTER) / 2, 1]
            ax.set_xlabel(f"outer rim: {np.sum(heights < 0)} below, {np.sum(heights > 0)} above")
        column[0].set_title(name)
    for level, ax in enumerate(axes[:, 0]):
        ax.set_ylabel(f"subsample {level + 1}", fontsize="large")
    return figure
