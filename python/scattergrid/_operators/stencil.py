"""The call into the core for weights."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, Rows, as_integer, from_scipy, to_scipy
from .._geometry import Walls
from .algebra import Orders, Terms, partial

#: Walls, the eyes of the points, and those of the targets if they are known.
Within: TypeAlias = tuple[_core.Walls, Floats, Floats | None]

_HIGHEST = 12  # degree
_FIRST_SHARED = 5  # degree
_EVEN = 0.77  # the distance to the nearest node, over that to the (dim + 1)th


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
    sharing: int = 1  #: the most targets that have one stencil, and so one factorisation

    @classmethod
    def checked(cls, degree: int, size: int | None, phs: int | None) -> "Stencil":
        return cls(
            as_integer(degree, "degree", 0, _HIGHEST),
            0 if size is None else as_integer(size, "stencil_size", 1, 1000),
            3 if phs is None else as_integer(phs, "phs", 1, 25),
        )

    def nodes(self, dim: int) -> int:
        return self.size or 2 * math.comb(self.degree + dim, dim)

    def raised(self, degrees: int) -> "Stencil":
        """Return the stencil of a higher degree, as far as there is one, at its default size."""
        return Stencil(min(self.degree + degrees, _HIGHEST), 0, self.phs)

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
        return Stencil(self.degree, size * 9 // 10 if dim == 3 else size, phs=9, sharing=8)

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
        within: Within | None = None,
    ) -> list[_core.Csr]:
        """``surround`` also grows the stencils that lie to one side of their targets.

        ``within`` keeps them in sight of their targets, and leaves a row empty where that fails.
        """
        return _core.weight_matrices(
            points,
            targets,
            listed(operators),
            self.degree,
            self.size,
            self.phs,
            self.sharing,
            surround,
            within,
        )

    def interpolation(
        self, points: Floats, targets: Floats, walls: Walls | None = None, rows: Rows | None = None
    ) -> _core.Csr:
        """``rows`` are those of the targets among the points, if they are nodes."""
        return self._at_best(points, targets, [{partial(): 1.0}], walls, rows)[0]

    def gradient(
        self, points: Floats, targets: Floats, walls: Walls | None = None, rows: Rows | None = None
    ) -> list[_core.Csr]:
        operators: list[Terms] = [{partial(axis): 1.0} for axis in range(points.shape[1])]
        return self._at_best(points, targets, operators, walls, rows)

    def _at_best(
        self,
        points: Floats,
        targets: Floats,
        operators: list[Terms],
        walls: Walls | None,
        rows: Rows | None,
    ) -> list[_core.Csr]:
        ladder = [self, *(Stencil(degree) for degree in range(self.degree - 1, 0, -1))]
        ladder += [Stencil(1, points.shape[1] + 1)] + [Stencil(0, 1, 1)] * (
            partial() in operators[0]
        )
        return self.at_best(
            ladder if walls else [self], points, targets, lambda *_: operators, walls, rows
        )

    @staticmethod
    def at_best(
        ladder: Sequence["Stencil"],
        points: Floats,
        targets: Floats,
        operators: Callable[["Stencil", Rows], list[Terms]],
        walls: Walls | None,
        rows: Rows | None,
    ) -> list[_core.Csr]:
        """Give each target the first stencil of a ``ladder`` that the nodes in its sight allow.

        ``operators`` returns what to apply with a stencil, at some of the targets.
        """
        count, dim = points.shape
        ladder = [stencil for stencil in ladder if stencil.nodes(dim) <= count] or ladder[-1:]
        if walls is None:
            return ladder[0].matrices(
                points, targets, operators(ladder[0], np.arange(len(targets)))
            )
        left, totals = np.arange(len(targets)), None
        for stencil in ladder:
            eyes = None if rows is None else walls.eyes[rows[left]]
            within = walls.core, walls.eyes, eyes
            found = stencil.matrices(points, targets[left], operators(stencil, left), within=within)
            failed = np.diff(found[0].offsets) == 0
            if totals is None and not failed.any():
                return found
            entries = np.ones(len(left)), (left, np.arange(len(left)))
            spread = scipy.sparse.csr_array(entries, shape=(len(targets), len(left)))
            parts = [spread @ to_scipy(matrix) for matrix in found]
            totals = (
                parts if totals is None else [a + b for a, b in zip(totals, parts, strict=True)]
            )
            if not len(left := left[failed]):
                return [from_scipy(total) for total in totals]
        raise ValueError(
            f"the nodes in sight of {tuple(targets[left[0]].tolist())} are too few, or too nearly "
            "in one line or plane, to give a derivative; add nodes there"
        )
