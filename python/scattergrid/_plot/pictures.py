"""The functions of `scattergrid.plot`."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import (
    Field,
    Floats,
    Rows,
    as_floats,
    as_points,
    as_rows,
    as_vector,
    atomic_path,
    evaluate,
    lengths,
    require,
)
from .._nodes import Nodes, geometry_of
from .._points import comparative_regularity, local_regularity
from .._solver import Result, is_elastic
from . import canvas
from .deformed import draw_deformed
from .samples import Sampler

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_Section = str | tuple[str, float] | None
_DOTS_PER_INCH = 200


def nodes(nodes: Nodes | ArrayLike, *, ax: Axes | None = None, section: _Section = None) -> Axes:
    """Draw nodes, with a colour for each boundary group. In 1D the height is their spacing.

    Parameters
    ----------
    nodes : Nodes or (N, d) array_like
    ax : Axes, optional
    section : {"x", "y", "z"} or a pair such as ``("z", 0.5)``, optional
        In 3D, the plane to show. By default it halves the domain where that is thinnest.
        ``"surface"`` shows the outside instead, from two opposite corners, with its groups named.
        That is the default for `SurfaceNodes`.

    Examples
    --------
    >>> ball = sg.generate_nodes(sg.Ball([0, 0, 0], 1), spacing=0.2)
    >>> sg.plot.save(sg.plot.nodes(ball, section=("x", 0.3)), "ball.png")
    """
    nodes = _as_nodes(nodes, "nodes")
    view = canvas.view_of(nodes, section)
    panel = canvas.one_axes(ax, view.size(5.5, beside=1.6 * bool(nodes.groups)))
    canvas.draw_nodes(panel, view, nodes)
    panel.set_title(f"{len(nodes):,} nodes", loc="left")
    return panel


def levels(
    points: Nodes | ArrayLike,
    levels: Iterable[ArrayLike],
    *,
    ax: Iterable[Axes] | None = None,
    section: _Section = None,
) -> Figure:
    """Draw a point set and its subsamples side by side.

    Parameters
    ----------
    points : Nodes or (N, d) array_like
    levels : list of masks or row numbers
        As `subsample_levels` returns. For one subsample, pass ``[keep]``.
    ax : sequence of Axes, optional
        One more than there are levels.
    section
        As in `nodes`.

    Examples
    --------
    >>> cloud = np.random.default_rng(0).normal(size=(2000, 2))
    >>> sg.plot.save(sg.plot.levels(cloud, sg.subsample_levels(cloud, 2)), "levels.png")
    """
    whole = _as_nodes(points, "points")
    view = canvas.View(whole.points, section)
    if not isinstance(levels, Iterable):
        raise TypeError(f"levels must be a list from sg.subsample_levels, not {levels!r}")
    sets = [whole]
    for number, level in enumerate(levels):
        if np.ndim(level) == 0:
            raise TypeError("levels must be a list of arrays of rows; for one level pass [keep]")
        sets.append(_subset(whole, as_rows(level, len(whole), f"levels[{number}]")))
    panels = canvas.several_axes(ax, len(sets), view.size(3.2))
    for number, (panel, level_nodes) in enumerate(zip(panels, sets, strict=True)):
        canvas.draw_nodes(panel, view, level_nodes, key=False)
        name = f"level {number}" if number else "all"
        panel.set_title(f"{name}: {len(level_nodes):,} nodes", loc="left")
    return panels[0].figure


def solution(
    nodes: Nodes | ArrayLike,
    u: Result | ArrayLike,
    *,
    ax: Axes | None = None,
    section: _Section = None,
) -> Axes:
    """Draw values at the nodes: as a curve in 1D, and otherwise in colour over the domain.

    A result of `Elasticity` is drawn deformed, in the colours of its von Mises stress.

    Parameters
    ----------
    nodes : Nodes or (N, d) array_like
        The boundary tells where the holes are. Without one, wide gaps are left blank.
    u : Result or (N,) array_like
    ax : Axes, optional
    section
        As in `nodes`.

    Examples
    --------
    >>> ring = sg.generate_nodes(sg.Ball([0, 0], 1) - sg.Ball([0, 0], 0.4), spacing=0.05)
    >>> sg.plot.save(sg.plot.solution(ring, sg.solve_poisson(ring, f=-1, g=0)), "u.png")
    """
    nodes = _as_nodes(nodes, "nodes")
    if isinstance(u, Result) and is_elastic(u):
        if section in (None, "surface"):
            return draw_deformed(u, ax)
        return _field(Sampler(nodes, u.von_mises()), "von Mises stress", ax, section, signed=False)
    sampler = Sampler(nodes, _as_values(u, nodes), u if isinstance(u, Result) else None)
    return _field(sampler, "u", ax, section, signed=False)


def error(
    nodes: Nodes | ArrayLike,
    u: Result | ArrayLike,
    exact: Field | None = None,
    *,
    ax: Axes | None = None,
    section: _Section = None,
) -> Axes:
    """Draw ``u - exact``, with its largest magnitude over all nodes in the title.

    Parameters
    ----------
    nodes, u, ax, section
        As in `solution`.
    exact : number, function of position, or (N,) array_like, optional
        Without it, ``u`` must be a Result, and its `~Result.estimate_error` is drawn.

    Examples
    --------
    >>> disk = sg.generate_nodes(sg.Ball([0, 0], 1), spacing=0.05)
    >>> exact = lambda p: np.exp(p[:, 0]) * np.cos(p[:, 1])
    >>> sg.plot.save(sg.plot.error(disk, sg.solve_poisson(disk, 0, exact), exact), "error.png")
    """
    nodes = _as_nodes(nodes, "nodes")
    if exact is not None:
        errors, kind = _as_values(u, nodes) - evaluate(exact, nodes.points, "exact"), "error"
    elif isinstance(u, Result):
        found = u.estimate_error()
        errors, kind = _as_values(lengths(found) if is_elastic(u) else found, nodes), "estimate"
    else:
        raise TypeError("pass the exact solution, or a Result as u to draw its estimate")
    label = "estimated error" if exact is None else "u - exact"
    panel = _field(Sampler(nodes, errors), label, ax, section, signed=True)
    title = f"largest {kind} {np.abs(errors).max():.1e}"
    panel.set_title(title, loc="center" if nodes.points.shape[1] == 1 else "left")
    return panel


def convergence(results: Result | Mapping[Any, Result], *, ax: Axes | None = None) -> Axes:
    """Draw the residual after each V-cycle. A residual of exactly zero is left out.

    Parameters
    ----------
    results : Result, or a dict of them by label
    ax : Axes, optional

    Examples
    --------
    >>> disk = sg.generate_nodes(sg.Ball([0, 0], 1), spacing=0.03)
    >>> results = {f"degree {m}": sg.solve_poisson(disk, 1, 0, degree=m) for m in (2, 4)}
    >>> sg.plot.save(sg.plot.convergence(results), "convergence.png")
    """
    named = results if isinstance(results, Mapping) else {"": results}
    if not named:
        raise ValueError("results is empty; pass a Result, or a dict of them by label")
    for result in named.values():
        if not isinstance(result, Result):
            raise TypeError(
                f"results must be a Result or a dict of them by label, not {type(result).__name__}"
            )
    panel = canvas.one_axes(ax)
    panel.set(yscale="log", xlabel="V-cycles", ylabel="relative residual")
    lines, labels, drawable = [], [], False
    for number, (name, result) in enumerate(named.items()):
        usable = np.isfinite(result.residuals) & (result.residuals > 0)
        drawable |= bool(usable.any())
        lines += panel.plot(np.where(usable, result.residuals, np.nan), **canvas.style(number))
        labels.append(str(name) if result.converged else f"{name} (not converged)".strip())
    if not drawable:
        panel.set_ylim(1e-16, 1)
        panel.set_title("the residual is zero from the start")
    canvas.count_along_x(panel)
    if any(labels):
        canvas.legend(panel, lines, labels, loc="best")
    return panel


def regularity(
    points: Nodes | ArrayLike,
    keep: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    *,
    ax: Iterable[Axes] | None = None,
    section: _Section = None,
) -> Figure:
    """Draw how regular a point set is, or how well subsamples keep that.

    Without ``keep``, the two panels are a map and a histogram of `local_regularity`: the standard
    deviation over the mean. With it, they are the two figures of `comparative_regularity` for 2 to
    14 neighbours, in any dimension.

    Parameters
    ----------
    points : Nodes or (N, d) array_like
    keep : mask or row numbers, or a dict of those by label, optional
    ax : two Axes, optional
    section
        As in `nodes`, for the map.

    Examples
    --------
    >>> cloud = np.random.default_rng(0).normal(size=(2000, 2))
    >>> sg.plot.save(sg.plot.regularity(cloud, sg.subsample(cloud)), "regularity.png")
    """
    points = _as_nodes(points, "points").points
    if keep is None:
        return _own_regularity(points, ax, section)
    if section is not None:
        raise ValueError("section applies only to the map, which is drawn without keep")
    return _compared_regularity(points, keep if isinstance(keep, Mapping) else {"": keep}, ax)


def save(plot: Axes | Figure, path: str | os.PathLike[str]) -> None:
    """Write a plot's figure to a file, whole or not at all, and then close the figure.

    Parameters
    ----------
    plot : Axes or Figure
    path : path
        Its suffix gives the format, such as ``.png``, ``.pdf`` or ``.svg``.

    Examples
    --------
    >>> sg.plot.save(sg.plot.nodes(np.linspace(0, 1, 30) ** 2), "line.svg")
    """
    kinds = require("matplotlib.artist", "plot").Artist
    figure: Any = plot.figure if isinstance(plot, kinds) else None
    if figure is None:
        raise TypeError(f"plot must be matplotlib Axes or a Figure, not {type(plot).__name__}")
    figure = figure.figure  # the whole figure, if that was a subfigure
    formats = figure.canvas.get_supported_filetypes()
    suffix = Path(path).suffix[1:].lower()
    if suffix not in formats:
        raise ValueError(
            f"cannot tell the format of {path} from its suffix; use one of {', '.join(formats)}"
        )
    if Path(path).is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder")
    with atomic_path(path) as draft:
        figure.savefig(draft, format=suffix, dpi=_DOTS_PER_INCH, bbox_inches="tight")
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close(figure)


def _as_nodes(given: Nodes | ArrayLike, name: str) -> Nodes:
    result = given if isinstance(given, Nodes) else Nodes(as_points(given, name), ())
    if not len(result):
        raise ValueError(f"{name} is empty, so there is nothing to draw")
    return result


def _as_values(u: Result | ArrayLike, nodes: Nodes) -> Floats:
    values = as_floats(u.u if isinstance(u, Result) else u, "u")
    if values.ndim == 2 and len(values) == len(nodes) and values.shape[1] > 1:
        raise ValueError(f"u has {values.shape[1]} columns; pass one, such as result.u[:, 0]")
    return as_vector(values, len(nodes), "u")


def _subset(whole: Nodes, rows: Rows) -> Nodes:
    groups = {name: np.isin(rows, group) for name, group in whole.groups.items()}
    return Nodes(whole.points[rows], groups)


def _field(sampler: Sampler, label: str, ax: Axes | None, section: _Section, signed: bool) -> Axes:
    nodes, values = sampler.nodes, sampler.values
    view = canvas.view_of(nodes, section)
    panel = canvas.one_axes(ax, view.size(5.0, beside=1.0))
    if view.dim == 1:
        canvas.draw_curve(panel, nodes, values, label)
        return panel
    colours = {}
    if signed:
        reach = (
            np.abs(
                values[nodes.boundary] if view.is_skin and geometry_of(nodes).dim == 3 else values
            ).max(initial=0)
            or 1.0
        )
        scale = require("matplotlib.colors", "plot").Normalize(-reach, reach)
        colours = {"cmap": "coolwarm", "norm": scale}
    artist = canvas.draw_field(panel, view, sampler, **colours)
    if signed and view.plane is not None:
        reach = np.abs(np.asarray(artist.get_array())).max(initial=0) or 1.0
        artist.set_clim(-reach, reach)
    canvas.colour_bar(panel, artist, label)
    return panel


def _own_regularity(points: Floats, ax: Iterable[Axes] | None, section: _Section) -> Figure:
    view = canvas.View(points, section)
    if len(points) < 4:
        raise ValueError(f"regularity needs at least 4 points, and there are {len(points)}")
    neighbors = 2 if view.dim == 1 else min(6, len(points) - 1)
    mean, std = local_regularity(points, neighbors)
    spread = std / np.where(mean > 0, mean, 1.0)
    label = "standard deviation / mean"
    where, histogram = canvas.several_axes(ax, 2, (5.4, 4.2))
    view.frame(where)
    if view.dim == 1:
        canvas.draw_dots(where, np.column_stack([points, spread]), 4.0, color=canvas.INK)
        where.set_ylabel(label)
    else:
        dots = canvas.draw_coloured_dots(where, view, points, spread, vmin=0)
        canvas.colour_bar(where, dots, label)
    histogram.hist(spread, bins=50, range=(0, max(spread.max(), 0.1)), color=canvas.COLOURS[0])
    title = f"distances to {neighbors} neighbours: median {np.median(spread):.3f}"
    histogram.set(xlabel=label, ylabel="nodes", title=title)
    return where.figure


def _compared_regularity(
    points: Floats, named: Mapping[Any, ArrayLike], ax: Iterable[Axes] | None
) -> Figure:
    if not named:
        raise ValueError("keep is an empty dict; pass rows, or a dict of them by label")
    curves = []
    for name, selection in named.items():
        what = "keep" if name == "" else f"keep[{name!r}]"
        rows = as_rows(selection, len(points), what)
        if len(rows) < 4:
            raise ValueError(f"regularity needs at least 4 points, and {what} has {len(rows)}")
        counts = range(2, min(15, len(rows)))
        curves.append((counts, np.array([comparative_regularity(points, rows, k) for k in counts])))
    panels = canvas.several_axes(ax, 2, (5.0, 3.8))
    for column, title in enumerate(("mean distance", "standard deviation of distances")):
        panel, lines = panels[column], []
        for number, (counts, figures) in enumerate(curves):
            lines += panel.plot(counts, figures[:, column], **canvas.style(number))
        panel.set(title=title, xlabel="neighbours k", ylabel="comparative local regularity")
        panel.set_ylim(bottom=0)
        canvas.count_along_x(panel)
    if list(named) != [""]:
        labels = [str(name) for name in named]
        canvas.legend(panel, lines, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return panels[0].figure
