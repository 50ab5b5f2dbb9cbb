"""A surface, or that of a 3D domain, seen from two opposite corners, side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import Floats, Rows, dots, require, units
from .._geometry import Bounds, Walls, area_vectors
from .._nodes import SurfaceNodes

_TOWARDS = units(np.array([[1.0, -1.3, 0.9], [-1.0, 1.3, -0.9]]))  # the eye
_LIGHT = 0.65  # the brightness of a facet that is seen edge-on


def project(points: Floats) -> tuple[Floats, Floats]:
    """Return the positions in the panel and the heights towards the eye, for each view in turn."""
    positions, heights, edge = [], [], 0.0
    for towards in _TOWARDS:
        right = units(np.cross([[0, 0, 1]], towards))[0]
        flat = points @ np.array([right, np.cross(towards, right)]).T
        low, high = Bounds.around(flat)
        positions.append(flat - [low[0] - edge, (low[1] + high[1]) / 2])
        heights.append(points @ towards)
        edge += 1.06 * (high - low)[0]
    return np.vstack(positions), np.concatenate(heights)


def _paint(
    ax: Any, points: Floats, facets: Rows, colours: Floats, is_closed: bool
) -> tuple[Rows, Floats]:
    """Shade the facets that face an eye, from far to near.

    Return their numbers, which run on into the second view, and their corners in the panel.
    """
    normals, (positions, heights) = units(area_vectors(points, facets)), project(points)
    cosines = np.concatenate([normals @ towards for towards in _TOWARDS])
    both = np.vstack([facets, facets + len(points)])
    rows = np.flatnonzero((cosines > 0) | (not is_closed))
    rows = rows[np.argsort(heights[both[rows]].mean(axis=1), kind="stable")]
    shaded = colours[rows % len(facets), :3] * (_LIGHT + (1 - _LIGHT) * np.abs(cosines[rows, None]))
    shaded, triangles = shaded.clip(0, 1), positions[both[rows]]
    polygons = require("matplotlib.collections", "plot").PolyCollection
    ax.add_collection(
        polygons(triangles, facecolors=shaded, edgecolors=shaded, linewidths=0.2, rasterized=True)
    )
    return rows, triangles


def draw_values(
    ax: Any, points: Floats, facets: Rows, values: Floats, is_closed: bool = True, **colours: Any
) -> Any:
    """Return what a colour bar needs."""
    scale = require("matplotlib.cm", "plot").ScalarMappable(**colours)
    scale.set_array(values[facets].ravel())
    scale.autoscale_None()
    _paint(ax, points, facets, scale.to_rgba(values[facets].mean(axis=1)), is_closed)
    return scale


def triangles_of(nodes: SurfaceNodes) -> Rows:
    triangles = np.sort(nodes._fan_triangles(), axis=1)
    triangles = triangles[np.lexsort(triangles.T)]
    return triangles[np.append(True, (triangles[1:] != triangles[:-1]).any(axis=1))]


def draw_net(ax: Any, nodes: SurfaceNodes, ink: str, palette: Sequence[str]) -> None:
    """Draw lines between neighbours, and colour the triangles along each boundary group."""
    triangles = triangles_of(nodes)
    colours = np.ones((len(triangles), 3))
    for number, rows in enumerate(nodes.groups.values()):
        colour = require("matplotlib.colors", "plot").to_rgb(palette[number % len(palette)])
        colours[np.isin(triangles, rows).any(axis=1)] = colour
    _paint(ax, nodes.points, triangles, colours, is_closed=False)
    ax.collections[-1].set(edgecolor=ink, linewidth=min(0.5, 20 / np.sqrt(len(triangles))))


def draw_groups(ax: Any, walls: Walls, groups: dict[str, Rows], seams: Rows) -> None:
    """Colour each facet by its group, and write the names where they can be seen."""
    labels = _groups_of_facets(walls, groups, seams)
    palette = np.array(require("matplotlib", "plot").colormaps["tab20"].colors)
    colours = 0.3 + 0.7 * palette[(2 * labels + labels // 10) % 20]
    shown, triangles = _paint(ax, walls.points, walls.facets, colours, is_closed=True)
    centres, views = triangles.mean(axis=1), shown // len(labels)
    for number, name in enumerate(groups):
        for view in (0, 1):
            rows = np.flatnonzero((labels[shown % len(labels)] == number) & (views == view))
            if (row := _in_the_open(triangles, centres, rows)) is not None:
                ax.text(
                    *centres[row],
                    name.replace("$", r"\$"),
                    fontsize="x-small",
                    ha="center",
                    va="center",
                )


def _groups_of_facets(walls: Walls, groups: dict[str, Rows], seams: Rows) -> Rows:
    """A facet goes by a node that is on no seam, or else by the neighbour most in its plane."""
    labels = np.zeros(len(walls.points), dtype=np.int64)
    for number, rows in enumerate(groups.values()):
        labels[rows] = number
    latest = labels[walls.facets].max(axis=1)  # a node on a seam is in the first of its groups
    labels[seams] = -1
    own, ridges = labels[walls.facets].max(axis=1), walls.ridges
    order = np.argsort(-np.abs(ridges.bends))
    pairs = ridges.facets[order[np.abs(ridges.bends[order]) < 0.02]]
    for takers, givers in (pairs.T, pairs.T[::-1]):
        is_open = (own[takers] < 0) & (own[givers] >= 0)
        own[takers[is_open]] = own[givers[is_open]]
    return np.where(own < 0, latest, own)


def _in_the_open(triangles: Floats, centres: Floats, rows: Rows) -> int | None:
    """Return one of the rows that no later triangle hides, as near to their middle as may be."""
    if not len(rows):
        return None
    offsets = centres[rows] - centres[rows].mean(axis=0)
    for row in rows[np.argsort(dots(offsets, offsets))][:: len(rows) // 12 + 1]:
        a = triangles[row + 1 :] - centres[row]
        turns = a[:, :, 0] * np.roll(a[:, :, 1], -1, axis=1) - a[:, :, 1] * np.roll(
            a[:, :, 0], -1, axis=1
        )
        if not ((turns > 0).all(axis=1) | (turns < 0).all(axis=1)).any():
            return int(row)
    return None
