"""The call into the core for weights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._base import Floats, as_integer
from .algebra import Terms, partial


@dataclass(frozen=True)
class Stencil:
    """What shapes the weights. A size of 0 means twice the number of polynomials."""

    degree: int
    size: int = 0
    phs: int = 3

    @classmethod
    def checked(cls, degree: int, size: int | None, phs: int) -> "Stencil":
        return cls(
            as_integer(degree, "degree", 0, 12),
            0 if size is None else as_integer(size, "stencil_size", 1, 1000),
            as_integer(phs, "phs", 1, 25),
        )

    def nodes(self, dim: int) -> int:
        return self.size or 2 * math.comb(self.degree + dim, dim)

    def symmetric_on(self, points: Floats) -> "Stencil":
        """Raise a default size past a tie in distance that most nodes have, as on a lattice.

        Cutting through a ring of equal distances makes every stencil lopsided in the same way,
        which costs an order of accuracy.
        """
        size = self.nodes(points.shape[1])
        if self.size or len(points) < 4 * size:
            return self
        sample = points[np.random.default_rng(0).integers(len(points), size=400)]
        offsets = points[_core.nearest_points(points, sample, size * 3 // 2 + 1)] - sample[:, None]
        distances = np.sort(np.linalg.norm(offsets, axis=2), axis=1)[:, size - 1 :]
        tied = np.mean(distances[:, 1:] < (1 + 1e-4) * distances[:, :-1], axis=0) > 0.4
        return replace(self, size=size + int(np.argmin(tied)))

    def matrices(
        self, points: Floats, targets: Floats, operators: Sequence[Terms], surround: bool = False
    ) -> list[_core.Csr]:
        """``surround`` also grows the stencils that lie to one side of their targets."""
        listed = [
            [
                (orders, 1.0, np.asarray(value)) if np.ndim(value) else (orders, float(value), None)
                for orders, value in terms.items()
            ]
            for terms in operators
        ]
        return _core.weight_matrices(
            points, targets, listed, self.degree, self.size, self.phs, surround
        )

    def interpolation(self, points: Floats, targets: Floats) -> _core.Csr:
        return self.matrices(points, targets, [{partial(): 1.0}])[0]

    def gradient(self, points: Floats, targets: Floats) -> list[_core.Csr]:
        axes = range(points.shape[1])
        return self.matrices(points, targets, [{partial(axis): 1.0} for axis in axes])
