"""The source and the boundary data of a problem that may be nonlinear, at one time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Floats, evaluate, place_of
from .._discretisation import LARGE_ERROR, Medium
from .laws import Law, alike, depends, linear_part


@dataclass(frozen=True)
class Loads:
    data: Any  #: of the linear part, as the discretisation samples it
    source: Floats | float  #: what of the linear source is not in the data, inside
    f: Law
    g: Law

    @classmethod
    def of(cls, medium: Medium, f: Any, g: Any, is_passing: bool = False) -> "Loads":
        """A source that ``is_passing`` goes through the mass matrix, which needs no new fits."""
        problem = medium.method.problem
        nodes, g = problem.nodes, problem.spelled_out(g)
        if depends(g):
            g = g if isinstance(g, Mapping) else dict.fromkeys(nodes.groups, g)
            for name, is_flux in zip(nodes.groups, problem.boundary.is_flux, strict=True):
                if depends(g.get(name)) and not is_flux:
                    raise ValueError(f"g[{name!r}] is Dependent, which only that of a Flux may be")
        return cls(
            medium.method.sample(0.0 if is_passing else linear_part(f), linear_part(g)),
            medium.sampled(linear_part(f), "f") if is_passing else 0.0,
            Law.of(f, nodes.regions, medium.inside, "f", False),
            Law.of(g, nodes.groups, medium.walls, "g", False),
        )


class Losses:
    """What leaves through the walls beyond the linear conditions: ``h(u) u + radiation u^4``."""

    def __init__(self, medium: Medium) -> None:
        problem, self._walls = medium.method.problem, medium.walls
        laws, groups = problem.laws, problem.nodes.groups
        self._h = Law.of(
            {name: own.h for name, own in laws.items()}, groups, self._walls, "h", False
        )
        self._radiation = np.zeros(len(self._walls.labels))
        for law, rows in alike([laws.get(name) for name in groups], self._walls):
            self._radiation[rows] = evaluate(law.radiation, self._walls.points[rows], "radiation")
        if (self._radiation < 0).any():
            place = place_of(self._walls.points[self._radiation.argmin()])
            raise ValueError(f"radiation must not be negative, but is at {place}")
        self.radiates = bool(self._radiation.any())

    def __bool__(self) -> bool:
        return self.radiates or bool(self._h)

    def __call__(self, u: Floats) -> Floats:
        """Below zero the power is continued so that it still rises, and an iterate comes back."""
        return (self._h(u) + self._radiation * np.abs(u) * u * u) * u

    def require_kelvin(self, u: Floats, points: Floats, is_given: bool) -> None:
        """Values that are not given may lie a little below zero by the error of the scheme."""
        slack = 0.0 if is_given else LARGE_ERROR
        if self.radiates and u.min(initial=0) < -slack * np.abs(u).max(initial=0):
            raise ValueError(
                f"u is {u.min():.6g} at {place_of(points[u.argmin()])}, but radiation needs "
                "absolute temperatures; give all of them in kelvin, and see that no more heat is "
                "drawn off than can come in"
            )
