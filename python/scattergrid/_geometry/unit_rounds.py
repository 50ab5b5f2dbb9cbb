"""The coarsest tessellations of the unit circle and sphere, with vertices on all the axes."""

from functools import cache
from itertools import product

import numpy as np

from .._base import Floats, Rows, lengths, units
from .tessellation import Tessellation, TrueFaces

#: By the dimension of the shape, the most that a facet turns, in radians. The quadratic map is then
#: off by about ``turn**4 / 500`` of the radius.
TURN = {2: 0.02, 3: 0.3}

# Edges in a quarter of a great circle. Those in the middle of an octant are 1.4 times as long.
_QUARTER = {2: int(np.ceil(np.pi / 2 / TURN[2])), 3: round(1.4 * np.pi / 2 / TURN[3])}


@cache
def unit_circle(dim: int) -> Tessellation:
    """For a disk in 2D, or for a cylinder in 3D, whose rim then fits the sphere's equator."""
    sines = _sines(_QUARTER[dim])
    x, y = sines[:0:-1], sines[:-1]
    vertices = np.column_stack([np.r_[x, -y, -x, y], np.r_[y, x, -y, -x]])
    rows = np.arange(len(vertices))
    return _on_unit_sphere(vertices, np.column_stack([rows, np.roll(rows, -1)]))


@cache
def unit_sphere() -> Tessellation:
    """An octahedron whose faces are divided regularly."""
    count = _QUARTER[3]
    cells = [(i, j, count - 1 - i - j) for i in range(count) for j in range(count - i)]
    upright = np.array(cells)[:, None] + np.eye(3, dtype=np.int64)
    inverted = np.array([(i + 1, j + 1, k) for i, j, k in cells if k])[:, None] - np.eye(
        3, dtype=int
    )
    octant = np.vstack([upright, inverted])
    corners = np.vstack(
        [(octant * signs)[:, :: np.prod(signs)] for signs in product([1, -1], repeat=3)]
    )
    lattice, facets = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    vertices = units(np.sign(lattice) * _sines(count)[np.abs(lattice)])
    return _on_unit_sphere(vertices, facets.reshape(-1, 3))


def _sines(count: int) -> Floats:
    return np.sin(np.linspace(0, np.pi / 2, count + 1))


def _on_unit_sphere(vertices: Floats, facets: Rows) -> Tessellation:
    count = len(facets)
    truth = TrueFaces(_measure, np.zeros(count, np.int64), np.ones(count, dtype=bool))
    return Tessellation.of(vertices, facets, truth)


def _measure(facets: Rows, points: Floats) -> tuple[Floats, Floats]:
    return lengths(points) - 1, units(points)
