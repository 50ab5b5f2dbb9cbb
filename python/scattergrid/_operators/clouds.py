"""Points with a stencil, in a volume or on a surface, and their weights at any targets."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from .. import _core
from .._base import Floats, Rows
from .._nodes import Nodes, SurfaceNodes
from .charts import on_surface, tangential
from .forms import Terms, partial
from .stencil import Stencil


@dataclass(frozen=True)
class Cloud:
    """``rows`` are those of the targets among the points, if they are some of them."""

    points: Floats
    stencil: Stencil
    is_deep: bool = field(default=False, kw_only=True)  #: as in `Stencil.matrices`

    def matrices(
        self, operators: Sequence[Terms], targets: Floats, rows: Rows | None = None
    ) -> list[_core.Csr]:
        return self.stencil.matrices(self.points, targets, operators, is_deep=self.is_deep)

    def interpolation(self, targets: Floats) -> _core.Csr:
        return self.matrices([{partial(): 1.0}], targets)[0]

    def gradient(self, targets: Floats, rows: Rows | None = None) -> list[_core.Csr]:
        operators: list[Terms] = [{partial(axis): 1.0} for axis in range(self.points.shape[1])]
        return self.matrices(operators, targets, rows)

    def acting(self, tensors: Floats) -> Floats:
        """Return the part of some conductivities that acts within the domain."""
        return tensors


@dataclass(frozen=True)
class SurfaceCloud(Cloud):
    nodes: SurfaceNodes

    def matrices(
        self, operators: Sequence[Terms], targets: Floats, rows: Rows | None = None
    ) -> list[_core.Csr]:
        return on_surface(self.nodes, self.stencil, operators, targets, rows)

    def acting(self, tensors: Floats) -> Floats:
        return tangential(self.nodes, tensors)


def cloud_of(nodes: Nodes, stencil: Stencil) -> Cloud:
    if isinstance(nodes, SurfaceNodes):
        return SurfaceCloud(nodes.points, stencil, nodes)
    return Cloud(nodes.points, stencil)
