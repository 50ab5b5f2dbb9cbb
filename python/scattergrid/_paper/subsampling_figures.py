"""The four methods of subsampling on a dithered picture: looks, regularity and cost."""

import timeit
from functools import partial
from typing import Any

import numpy as np

from .._base import Floats, Rows, get_threads
from .._plot import INK, View, draw_dots, regularity, style
from .._points import subsample, subsample_levels
from .picture import dither
from .sheet import bare, sheet

_LABELS = {
    "moving_front": "moving front",
    "weighted": "weighted",
    "poisson_disk": "Poisson disk",
    "diversity": "diversity",
}

Subsamples = dict[str, list[Rows]]


def subsample_twice(points: Floats) -> Subsamples:
    """Return two levels for each method, of the sizes that the paper's moving front gives."""
    front = subsample_levels(points, 2, factor=1.51, neighbors=9)
    counts = [len(rows) for rows in front]
    return {
        label: front
        if method == "moving_front"
        else subsample_levels(points, counts=counts, method=method)
        for method, label in _LABELS.items()
    }


def draw_dithering(picture: Floats, points: Floats) -> Any:
    figure, ((left, right),) = sheet(1, 2, _panel(points, 4.5), "A picture and its dithering")
    width, height = points.max(axis=0)
    left.imshow(picture, cmap="gray", vmin=0, vmax=1, extent=(0, width, 0, height))
    left.use_sticky_edges = False
    left.margins(0.02)
    left.autoscale()
    left.set_title(f"{picture.shape[1]} x {picture.shape[0]} pixels", fontsize="medium")
    bare(left)
    _stipple(right, points, points)
    return figure


def draw_subsamples(points: Floats, subsamples: Subsamples) -> Any:
    figure, axes = sheet(len(subsamples), 3, _panel(points, 3.2), "Each method, applied twice")
    for row, (label, levels) in zip(axes, subsamples.items(), strict=True):
        for ax, shown in zip(row, [points, *(points[rows] for rows in levels)], strict=True):
            _stipple(ax, shown, points)
        row[0].set_ylabel(label, fontsize="large")
    return figure


def draw_regularity(points: Floats, subsamples: Subsamples) -> Any:
    title = f"Comparative local regularity against all {len(points):,} nodes; lower is better"
    figure, axes = sheet(2, 2, (5.2, 3.4), title)
    for level, row in enumerate(axes):
        regularity(points, {name: rows[level] for name, rows in subsamples.items()}, ax=row)
        for ax in row:
            ax.set_title(f"subsample {level + 1}: {ax.get_title()}")
    return figure


def draw_cost(picture: Floats, quick: bool) -> Any:
    """Time each method on a chain of sets, each the moving front's subsample of the one before."""
    points = dither(picture, 30_000 if quick else 1_000_000)
    repeats = 2 if quick else 5
    sizes, seconds = [], []
    while len(points) > 500:
        keep = subsample(points)
        # For these two the factor is the ratio of counts, and for the others one of distances.
        ratios = dict.fromkeys(("weighted", "diversity"), len(points) / len(keep))
        calls = [partial(subsample, points, ratios.get(name, 1.5), method=name) for name in _LABELS]
        sizes.append(len(points))
        seconds.append([min(timeit.repeat(call, number=1, repeat=repeats)) for call in calls])
        points = points[keep]
    title = f"The cost of one subsample: best of {repeats}, threads: {get_threads()}"
    figure, ((ax,),) = sheet(1, 1, (6.4, 4.4), title)
    for number, label in enumerate(_LABELS.values()):
        ax.loglog(sizes, np.array(seconds)[:, number], label=label, **style(number))
    per_node = 0.5 * min(seconds[0]) / sizes[0]
    ax.loglog(sizes, per_node * np.array(sizes), "--", color="0.5", label="proportional to N")
    ax.set(xlabel="N, the nodes before subsampling", ylabel="seconds")
    ax.grid(alpha=0.3)
    ax.legend()
    return figure


def _panel(points: Floats, side: float) -> tuple[float, float]:
    width, height = side * np.sqrt(points.max(axis=0) / points.max(axis=0)[::-1]).clip(0.3, 1.6)
    return max(width, 2.0), height + 0.3


def _stipple(ax: Any, shown: Floats, whole: Floats) -> None:
    view = View(whole)
    view.frame(ax)
    # One size of dot for each count, so that the methods can be compared by eye.
    diameter = view.diameter(ax, whole) * (len(whole) / len(shown)) ** 0.45
    draw_dots(ax, shown, 1.3 * diameter, color=INK)
    bare(ax)
    ax.set_title(f"{len(shown):,} nodes", fontsize="medium")
