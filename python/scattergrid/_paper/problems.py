"""The paper's two test problems, on the disk of radius 0.5."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base import Floats
from .._geometry import Ball
from .._nodes import LinearBlend, Nodes, generate_nodes


@dataclass(frozen=True)
class DiskProblem:
    exact: Callable[[Floats], Floats]
    source: Callable[[Floats], Floats]
    base_density: float  #: 1 / h^2 for about 15,000 nodes
    spacings: tuple[float, float]  #: at the centre and at the rim, over h
    radius: float  #: where the spacing starts to change
    min_boundary: int

    def nodes(self, doublings: float = 0) -> Nodes:
        """Return about ``15,000 * 2**doublings`` nodes."""
        inner, outer = np.array(self.spacings) / np.sqrt(self.base_density * 2.0**doublings)
        return generate_nodes(Ball([0, 0], 0.5), LinearBlend(inner, outer, self.radius, 0.2))

    def error(self, nodes: Nodes, u: Floats) -> float:
        """Return the largest error over the largest value."""
        exact = self.exact(nodes.points)
        return float(np.abs(u - exact).max() / np.abs(exact).max())


def _harmonic(points: Floats) -> Floats:
    """1024 r^10 cos(10 theta)"""
    return ((2 * (points[:, 0] + 1j * points[:, 1])) ** 10).real


def _peak(points: Floats) -> Floats:
    return 2 * np.exp(-100 * np.sum(points**2, axis=1))


def _peak_source(points: Floats) -> Floats:
    return 400 * (100 * np.sum(points**2, axis=1) - 1) * _peak(points)


LAPLACE = DiskProblem(_harmonic, lambda points: np.zeros(len(points)), 69_000, (3, 1), 0.3, 120)
POISSON = DiskProblem(_peak, _peak_source, 95_000, (1, 3), 0.1, 60)
