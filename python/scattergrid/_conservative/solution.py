"""A solution as a polynomial in each cell."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Indices
from .._nodes import Nodes
from .cells import Cells, Locator

#: From points, and the outward normals of those on the boundary, to their cells.
Finder = Callable[[Floats, Floats | None], Indices]


@dataclass(frozen=True)
class PiecewisePolynomial:
    degree: int
    centres: Floats
    regions: Indices
    coefficients: Floats  #: of the monomials about each centre, by `_core.monomial_exponents`
    sites: Floats  #: of the Voronoi cells
    stretch: Floats | None  #: as `Cells` takes it
    find: Finder

    @classmethod
    def on(cls, cells: Cells, degree: int, coefficients: Floats) -> "PiecewisePolynomial":
        locator = cells.locator

        def find(points: Floats, outward: Floats | None) -> Indices:
            return locator.nearest(points, -1, outward)

        return cls(
            degree, cells.centres, cells.regions, coefficients, cells.sites, cells.stretch, find
        )

    def at(self, points: Floats, outward: Floats | None = None) -> Floats:
        """Return the value and then the gradient, ``(n, 1 + d)``."""
        return self.within(self.find(points, outward), points)

    def within(self, cells: Indices, points: Floats) -> Floats:
        offsets = points - self.centres[cells]
        return _core.polynomial_values(self.coefficients, self.degree, cells, offsets)

    def state(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "find"}

    @classmethod
    def restore(cls, state: dict[str, Any], nodes: Nodes) -> "PiecewisePolynomial":
        """The cells are cut again when they are first needed, and matched by their centres."""

        @cache
        def cut() -> tuple[Locator, Indices]:
            mesh = nodes._boundary_mesh()
            assert mesh is not None
            locator = Cells(mesh, lambda _: state["sites"], 2, stretch=state["stretch"]).locator
            stored = np.zeros(len(locator.centres), dtype=np.int32)
            for region in np.intersect1d(locator.regions, state["regions"]):
                own, rows = locator.regions == region, np.flatnonzero(state["regions"] == region)
                near = _core.nearest_points(state["centres"][rows], locator.centres[own], 1)
                stored[own] = rows[near[:, 0]]
            return locator, stored

        def find(points: Floats, outward: Floats | None) -> Indices:
            locator, stored = cut()
            return stored[locator.nearest(points, -1, outward)]

        return cls(**state, find=find)
