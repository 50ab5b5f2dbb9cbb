"""Measures of the quality of a point set and of a subsample."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import Floats, as_integer, as_points, as_rows


def local_regularity(points: ArrayLike, neighbors: int = 6) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of each point's distances to its neighbours.

    Parameters
    ----------
    points : (N, d) array_like
    neighbors : int
        How many of the nearest other points to measure.

    Returns
    -------
    mean, std : (N,) ndarray

    Examples
    --------
    >>> sg.local_regularity([[0.0], [1.0], [4.0]], neighbors=2)
    (array([2.5, 2. , 3.5]), array([1.5, 1. , 0.5]))
    """
    return _measure(as_points(points), neighbors, "points")


def comparative_regularity(
    points: ArrayLike, keep: ArrayLike, neighbors: int = 6
) -> tuple[float, float]:
    """Return how far a subsample's local regularity is from that of the whole set.

    Each figure of `local_regularity` is scaled to [0, 1] over its own set, and the result is the
    2-norm of the difference on the kept points. Lower is better. Compare only subsamples of one
    size from one set.

    Parameters
    ----------
    points : (N, d) array_like
    keep : mask or row numbers
    neighbors : int

    Returns
    -------
    mean, std : float
        The measure for the mean distance, and for its standard deviation.

    Examples
    --------
    >>> cloud = np.random.default_rng(0).random((100, 2))
    >>> sg.comparative_regularity(cloud, np.arange(100))
    (0.0, 0.0)
    """
    points = as_points(points)
    rows = as_rows(keep, len(points), "keep")
    if len(points) == 0:
        return 0.0, 0.0
    if len(rows) == 0:
        raise ValueError("keep selects no rows")
    coarse = _scaled(_measure(points[rows], neighbors, "keep"))
    mean, std = np.linalg.norm(
        _scaled(_measure(points, neighbors, "points"))[:, rows] - coarse, axis=1
    )
    return float(mean), float(std)


def _measure(points: Floats, neighbors: int, name: str) -> tuple[Floats, Floats]:
    neighbors = as_integer(neighbors, "neighbors", 1, 1000)
    if 0 < len(points) <= neighbors:
        raise ValueError(
            f"{name} has {len(points)} rows, too few for neighbors={neighbors}; lower neighbors"
        )
    mean, std = _core.local_regularity(points, neighbors).T.copy()
    return mean, std


def _scaled(figures: tuple[Floats, Floats]) -> Floats:
    values = np.array(figures)
    values -= values.min(axis=1, keepdims=True)
    ranges = values.max(axis=1, keepdims=True)
    # A figure that is constant but for rounding has no variation to scale up.
    return values / np.where(ranges > 1e-9 * figures[0].max(), ranges, np.inf)
