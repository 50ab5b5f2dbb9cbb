"""The pairs of walls that `Periodic` names, and the translations between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Rows, lengths, place_of
from .._conditions import periodic_pairs
from .._geometry import Bounds, Walls
from .._nodes import Nodes
from .integrals import group_facets


@dataclass(frozen=True)
class Pair:
    """The second wall is the first one, moved by the period."""

    names: tuple[str, ...]
    first: Rows  #: all nodes of the wall's facets, whatever their groups
    second: Rows
    period: Floats
    normal: Floats  #: zero if the walls are curved


def find_pairs(nodes: Nodes, conditions: Any) -> list[Pair]:
    """Return a pair for each direction."""
    named = periodic_pairs(nodes, conditions)
    pairs: list[Pair] = []
    for names in named:
        new = _match(nodes, *names)
        for number, old in enumerate(pairs):
            for sign, ends in ((1, (new.first, new.second)), (-1, (new.second, new.first))):
                if np.allclose(sign * new.period, old.period, 0, 1e-6 * np.abs(old.period).max()):
                    first, second = np.union1d(old.first, ends[0]), np.union1d(old.second, ends[1])
                    normal = _flat_normal(nodes.points[first], old.normal)
                    pairs[number] = Pair(old.names + names, first, second, old.period, normal)
        if not any(names[0] in old.names for old in pairs):
            pairs.append(new)
    periods = np.array([pair.period / np.linalg.norm(pair.period) for pair in pairs])
    if pairs and np.linalg.matrix_rank(periods, tol=1e-3) < len(pairs):
        raise ValueError(
            "the translations between the periodic groups are not independent; use a cell with one "
            "pair of walls for each direction, such as a parallelogram"
        )
    return pairs


def _match(nodes: Nodes, first: str, second: str) -> Pair:
    points, walls = nodes.points, nodes._walls()
    mismatch = f"the periodic groups {first!r} and {second!r} must be a translation apart"
    if walls is None:
        ends = nodes.groups[first], nodes.groups[second]
        if points.shape[1] > 1 or len(ends[0]) != 1 or len(ends[1]) != 1 or ends[0] == ends[1]:
            raise ValueError(f"{mismatch}, and each must bound the domain")
        return Pair((first, second), *ends, (points[ends[1]] - points[ends[0]])[0], np.ones(1))
    one, two = (
        Walls(points, walls.facets[group_facets(nodes, walls, name, None)])
        for name in (first, second)
    )
    if not len(one.facets) or not len(two.facets) or np.isin(one.rows, two.rows).any():
        raise ValueError(f"{mismatch}; each must bound the domain, and they must not touch")
    vectors = one.areas @ one.normals, two.areas @ two.normals
    period = np.mean(_outline(two), axis=0) - np.mean(_outline(one), axis=0)
    normal = _flat_normal(points[one.rows], vectors[0] / (np.linalg.norm(vectors[0]) or 1))
    size = max(one.sizes.max(), two.sizes.max())
    # The nodes of a curved outline miss its extremes by a little, which is no shear.
    if normal.any() and np.linalg.norm(period - (period @ normal) * normal) < 0.2 * size * (
        walls.dim == 3
    ):
        period = (period @ normal) * normal
    if np.linalg.norm(np.sum(vectors, axis=0)) > 0.05 * one.areas.sum():
        raise ValueError(f"{mismatch}, but they differ in size or in direction")
    for own, other, shift in ((one, two, period), (two, one, -period)):
        moved = points[own.rows] + shift
        near = _core.nearest_points(other.centres, moved, 1)[:, 0]
        offsets = moved - other.centres[near]
        heights = np.abs(np.sum(offsets * other.normals[near], axis=1))
        is_off = (lengths(offsets) > 1.5 * other.sizes[near]) | (
            heights > (1e-3 if normal.any() else 0.25) * other.sizes[near]
        )
        if is_off.any():
            place = place_of(points[own.rows[is_off.argmax()]])
            raise ValueError(f"{mismatch}, but there is nothing opposite to {place}")
    if (
        walls.dim == 2
        and abs(np.ptp(_outline(one), axis=0) - np.ptp(_outline(two), axis=0)).max() > 1e-3 * size
    ):
        raise ValueError(f"{mismatch}, but they differ in length")
    return Pair((first, second), one.rows, two.rows, period, normal)


def _outline(wall: Walls) -> Bounds:
    """Return the bounds of a wall's ends, which have nodes however the rest is divided."""
    rows = wall.rows[np.bincount(wall.places.ravel()) == 1] if wall.dim == 2 else wall.rows
    return Bounds.around(wall.points[rows if len(rows) else wall.rows])


def _flat_normal(points: Floats, normal: Floats) -> Floats:
    return normal * (np.ptp(points @ normal) <= 1e-6 * np.ptp(points, axis=0).max())
