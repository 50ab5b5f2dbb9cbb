"""From where an error is made to the spacing that brings it down with the fewest nodes."""

import numpy as np

from .._base import Floats

#: Of a flux's error in the spacing: edges and coarse cells keep it well below the degree's.
ENERGY_ORDER = 1.5
#: On a spacing, in one step. An order says little of cells that resolve nothing yet.
LEAST_FACTOR = 1 / 3
_WORTHWHILE = 0.85  # a factor above this would insert next to nothing


def equidistributed(
    shares: Floats,
    orders: Floats | float,
    spreads: Floats | float,
    least: Floats | float,
    aim: float,
    growth: float,
) -> Floats:
    """Return a factor for each spacing, which brings the sum of the shares to ``aim`` of itself.

    A factor f makes a share f^order of what it was, and its cell f^-spread cells. Those then all
    have the same share. The cells grow by ``growth`` at most. What would need a factor below
    ``least`` is left to a later step, and not made up for elsewhere.
    """
    shares = np.maximum(shares / (shares.sum() or 1.0), 1e-300)
    low, high = 1e-30, 1.0
    for _ in range(20):
        level = np.sqrt(low * high)
        factors = (level / shares) ** (1 / (orders + spreads))
        factors[factors > _WORTHWHILE] = 1
        is_enough = (
            shares @ factors**orders < aim or np.mean(factors.clip(least) ** -spreads) > growth
        )
        low, high = (level, high) if is_enough else (low, level)
    factors = np.clip((low / shares) ** (1 / (orders + spreads)), least, 1)
    return np.where(factors > _WORTHWHILE, 1, factors)
