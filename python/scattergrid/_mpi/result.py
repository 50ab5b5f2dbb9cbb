"""A result whose nodes are spread over the ranks."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import Floats, as_points
from .._geometry import Walls
from .._multigrid import Result
from .exchange import Comm, together
from .partition import halo, neighborhoods
from .patch import Patch


@dataclass(frozen=True, eq=False, kw_only=True)
class DistributedResult(Result):
    """All ranks call `flux`, `evaluate` or `gradient` together, each with any points or none."""

    _comm: Comm = field(repr=False)
    _patch: Patch = field(repr=False)

    def evaluate(self, points: ArrayLike) -> Floats:
        return self._on_owners(Result.evaluate, points)

    def gradient(self, points: ArrayLike | None = None) -> Floats:
        if points is not None:
            return self._on_owners(Result._gradient, points)
        patch = self._patch
        own = patch.problem.nodes.points[: patch.owned]
        local = self._around(own)
        with together(self._comm, own):
            values = local._gradient(own, np.arange(patch.owned))
        return patch.to_caller(values)

    def _on_owners(self, method: Callable[[Result, Floats], Floats], points: ArrayLike) -> Floats:
        with together(self._comm):
            targets = as_points(points, dim=self._patch.given.points.shape[1])
        route = self._patch.partition.route(targets)
        targets = route.forward(targets)
        local = self._around(targets)
        with together(self._comm, targets):
            values = method(local, targets)
        return route.backward(values)

    def _around(self, targets: Floats) -> Result:
        """Return the solution on the owned nodes, and on those that the targets' stencils need."""
        patch = self._patch
        own, stencil = (
            patch.problem.nodes.points[: patch.owned],
            replace(patch.problem.stencil, sharing=1),
        )
        wish = neighborhoods(own, 6 * stencil.nodes(own.shape[1]), targets), None
        near = halo(self._comm, own, wish)
        u, nodes = near.extend(patch.from_caller(self.u)), near.extend(own)
        if patch.problem.sides is not None:
            sides = patch.sides_with(near)
            parts: dict[str, Any] = {"_points": sides.nodes.points, "_walls": sides.nodes._walls()}
            return replace(self._plain(), u=u, _stencil=stencil, _origins=sides.origins, **parts)
        walls = (
            Walls(nodes, patch.domain.among(near.extend(patch.numbers))) if patch.domain else None
        )
        return replace(self._plain(), u=u, _points=nodes, _stencil=stencil, _walls=walls)

    def _plain(self) -> Result:
        return Result(
            **{k: v for k, v in vars(self).items() if k not in ("_comm", "_patch", "_fluxes")}
        )

    def __reduce_ex__(self, _: Any) -> tuple[Any, ...]:
        """Pickle this rank's values as a plain result."""
        return object.__new__, (Result,), self._plain().__getstate__()
