"""The call into the core for weights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._base import Floats, as_integer
from .forms import Orders, Terms

HIGHEST_DEGREE = 12  # beyond this the polynomials of a stencil are singular in double precision
_FIRST_SHARED = 5  # the degree from which on the factors cost more than the search
# A shared stencil has so many spare nodes for each polynomial, and at least so many a dimension.
_SPARE, _LEAST_SPARE = 0.55, 14
_FIRST_STEEP = 10  # the degree from which on r^9 costs more in cycles than it gains in error
_NODES_PER_TARGET = {2: 7, 3: 12}  # with more targets, some lie too far from a stencil's middle
_EVEN = 0.77  # on even nodes, the least distance to the nearest over that to the (dim + 1)th


def _sampled_distances(points: Floats, count: int) -> Floats:
    """Return the ascending distances from some of the points to their nearest, from 0 on."""
    sample = points[np.random.default_rng(0).integers(len(points), size=400)]
    offsets = points[_core.nearest_points(points, sample, count)] - sample[:, None]
    return np.sort(np.linalg.norm(offsets, axis=2), axis=1)


def listed(operators: Sequence[Terms]) -> list[list[tuple[Orders, float, Floats | None]]]:
    """Return operators as the core takes them."""
    return [
        [
            (orders, 1.0, np.asarray(value)) if np.ndim(value) else (orders, float(value), None)
            for orders, value in terms.items()
        ]
        for terms in operators
    ]


@dataclass(frozen=True)
class Stencil:
    """What shapes the weights. A size of 0 means twice the number of polynomials."""

    degree: int
    size: int = 0
    phs: int = 3
    sharing: int = 1  #: about so many targets have one stencil, and so one factorisation

    @classmethod
    def checked(cls, degree: int, size: int | None, phs: int | None) -> "Stencil":
        return cls(
            as_integer(degree, "degree", 0, HIGHEST_DEGREE),
            0 if size is None else as_integer(size, "stencil_size", 1, 1000),
            3 if phs is None else as_integer(phs, "phs", 1, 25),
        )

    @classmethod
    def shared(cls, degree: int, size: int, phs: int, dim: int) -> "Stencil":
        return cls(degree, size, phs, max(size // _NODES_PER_TARGET[dim], 1))

    def nodes(self, dim: int) -> int:
        return self.size or 2 * math.comb(self.degree + dim, dim)

    def raised(self, degrees: int) -> "Stencil":
        """Return the stencil of a higher degree, as far as there is one, at its default size."""
        return Stencil(min(self.degree + degrees, HIGHEST_DEGREE), 0, self.phs)

    def suited_to(self, points: Floats, is_free: bool) -> "Stencil":
        """Fit a default size to the points, and if all ``is_free``, the spline and the sharing too.

        A size is raised past a tie in distance that most nodes have, as on a lattice. Cutting
        through a ring of equal distances makes every stencil lopsided in the same way, which costs
        an order of accuracy. On other even nodes, a smoother spline more than makes up for shared
        and smaller stencils, and at a high degree those save most of the time.
        """
        dim = points.shape[1]
        size = self.nodes(dim)
        if self.size or len(points) < 4 * size:
            return self
        distances = _sampled_distances(points, size * 3 // 2 + 1)
        last = distances[:, size - 1 :]
        tied = np.mean(last[:, 1:] < (1 + 1e-4) * last[:, :-1], axis=0) > 0.4
        if tied.any() or not is_free or dim == 1 or self.degree < _FIRST_SHARED:
            return replace(self, size=size + int(np.argmin(tied)))
        if np.mean(distances[:, 1] < _EVEN * distances[:, dim + 1]) > 0.02:
            return replace(self, size=size)
        terms = size // 2
        size = terms + min(terms, max(int(_SPARE * terms), _LEAST_SPARE * dim))
        return Stencil.shared(
            self.degree, size, phs=9 if self.degree < _FIRST_STEEP else 7, dim=dim
        )

    def suited_to_surface(self, points: Floats, is_free: bool) -> "Stencil":
        """Samples are often lattices locally, on which only an odd size can be symmetric.

        A smoother spline has less error, unless points come very close to each other.
        """
        if self.size:
            return self
        distances = _sampled_distances(points, 4)
        is_even = np.mean(distances[:, 1] < 0.3 * distances[:, 3]) < 0.02
        phs = 7 if is_free and is_even and self.degree > 3 else self.phs
        return Stencil(self.degree, self.nodes(2) + 1, phs)

    def matrices(
        self,
        points: Floats,
        targets: Floats,
        operators: Sequence[Terms],
        surround: bool = False,
        is_deep: bool = False,
    ) -> list[_core.Csr]:
        """``surround`` also grows the stencils that lie to one side of their targets.

        A stencil by a boundary is stretched inwards as far as its degree needs, if it ``is_deep``,
        is shared or must surround. One that is singular grows until it is not, or else that is a
        ``ValueError``.
        """
        is_deep = is_deep or surround or self.sharing > 1
        options = self.degree, self.size, self.phs, self.sharing, surround, is_deep
        return _core.weight_matrices(points, targets, listed(operators), *options)
