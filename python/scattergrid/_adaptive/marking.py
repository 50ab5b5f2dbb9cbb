"""Choose the next spacing from the shares of an error."""

import numpy as np

from .. import _core
from .._base import Floats, Rows, lengths
from .._discretisation import LEAST_FACTOR, Indicator, equidistributed
from .._geometry import BoundaryMesh

_LEAST_AT_CORNER = 1 / 64  # a factor on the spacing in one pass
_STANDS_OUT = 8  # a corner is singular if its share is so many times those around it
_AROUND = {2: 40, 3: 200}  # cells, which is well beyond the stencils that the corner spoils
_TYPICAL = {2: 0.5, 3: 0.85}  # the quantile of those; in 3D it is that of the cells along the edges


def wanted_spacing(
    indicator: Indicator,
    shares: Floats,
    mesh: BoundaryMesh,
    orders: tuple[float, float],
    aim: float,
    growth: float,
) -> tuple[Floats, Floats, Floats]:
    """Return places, the present spacing there, and the wanted one.

    ``orders`` are those of a share where the solution is smooth, and at a singular corner.
    """
    points, sizes = indicator.points, indicator.sizes
    corners, cells = _singular_corners(indicator, shares, mesh)
    own, spreads, least = np.tile([[orders[0]], [mesh.dim], [LEAST_FACTOR]], len(points))
    own[cells], spreads[cells], least[cells] = orders[1], 0, _LEAST_AT_CORNER
    wanted = sizes * equidistributed(shares, own, spreads, least, aim, growth)
    at_corners = wanted[cells]
    wanted[cells] = np.maximum(at_corners, LEAST_FACTOR * sizes[cells])
    return (
        np.vstack([points, corners]),
        np.append(sizes, sizes[cells]),
        np.append(wanted, at_corners),
    )


def _singular_corners(
    indicator: Indicator, shares: Floats, mesh: BoundaryMesh
) -> tuple[Floats, Rows]:
    """Cells can shrink towards a point at little cost. Return its cell too."""
    pairs = np.unique(
        np.column_stack(
            [
                mesh.facets.ravel(),
                np.repeat(mesh.faces * (mesh.groups.max() + 2) + mesh.groups, mesh.dim),
            ]
        ),
        axis=0,
    )
    corners, points = (
        mesh.vertices[np.flatnonzero(np.bincount(pairs[:, 0]) >= mesh.dim)],
        indicator.points,
    )
    near = _core.nearest_points(points, corners, min(len(points), _AROUND[mesh.dim]))
    cells = near[np.arange(len(near)), shares[near].argmax(axis=1)].astype(np.int64)
    is_singular = lengths(points[cells] - corners) < 2 * indicator.sizes[cells]
    is_singular &= shares[cells] > _STANDS_OUT * np.quantile(
        shares[near], _TYPICAL[mesh.dim], axis=1
    )
    return corners[is_singular], cells[is_singular]
