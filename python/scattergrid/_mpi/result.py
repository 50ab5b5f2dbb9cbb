"""A result whose nodes are spread over the ranks."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from numpy.typing import ArrayLike

from .._base import Floats, as_points
from .._multigrid import Result
from .exchange import Comm, together
from .partition import halo, neighborhoods
from .patch import Patch


@dataclass(frozen=True, eq=False, kw_only=True)
class DistributedResult(Result):
    """All ranks call `evaluate` or `gradient` together, each with its own points, or none."""

    _comm: Comm = field(repr=False)
    _patch: Patch = field(repr=False)

    def evaluate(self, points: ArrayLike) -> Floats:
        return self._on_owners(Result.evaluate, points)

    def gradient(self, points: ArrayLike | None = None) -> Floats:
        points = self._patch.given.points if points is None else points
        return self._on_owners(Result.gradient, points)

    def _on_owners(self, method: Callable[[Result, Floats], Floats], points: ArrayLike) -> Floats:
        comm, patch = self._comm, self._patch
        own, stencil = patch.problem.nodes.points[: patch.owned], patch.problem.stencil
        with together(comm):
            targets = as_points(points, dim=own.shape[1])
        route = patch.partition.route(targets)
        targets = route.forward(targets)
        near = halo(comm, own, (neighborhoods(own, 3 * stencil.nodes(own.shape[1]), targets), None))
        u, nodes = near.extend(patch.from_caller(self.u)), near.extend(own)
        with together(comm, targets):
            values = method(replace(self._plain(), u=u, _points=nodes, _stencil=stencil), targets)
        return route.backward(values)

    def _plain(self) -> Result:
        return Result(**{k: v for k, v in vars(self).items() if k not in ("_comm", "_patch")})

    def __reduce_ex__(self, _: Any) -> tuple[Any, ...]:
        """Pickle this rank's values as a plain result."""
        return object.__new__, (Result,), self._plain().__getstate__()
