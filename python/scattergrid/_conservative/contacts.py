"""The resistance of contacts, by patch."""

import numpy as np

from .. import _core
from .._base import Floats
from .._conditions import Joint
from .cells import Cells
from .volume_data import terms_of_degree

_POINTS_PER_TERM = 3


def contact_resistances(cells: Cells, joints: tuple[Joint, ...], degree: int) -> Floats:
    """Return 1 / (h A) for the two sides of each contact, and zero elsewhere."""
    found, inner = np.zeros(len(cells.patch_cells)), np.flatnonzero(cells.patch_partners >= 0)
    own, other = (cells.regions[cells.patch_cells[k]] for k in (inner, cells.patch_partners[inner]))
    for first, second, points, h in joints:
        if not len(patches := inner[(own == first) & (other == second)]):
            continue
        centres = cells.patch_points[patches]
        count = min(len(points), _POINTS_PER_TERM * terms_of_degree(cells.dim - 1, degree))
        near = _core.nearest_points(points, centres, count)
        values = h[near[:, 0]]
        if count > 1:
            fits = _core.fitted_polynomials(centres, points, near, degree, h[:, None])[0]
            values = fits.reshape(len(centres), -1)[:, 0].clip(h[near].min(1), h[near].max(1))
        areas = cells.patch_areas[patches].clip(min=1e-100)
        found[patches] = found[cells.patch_partners[patches]] = 1 / (values * areas)
    return found
