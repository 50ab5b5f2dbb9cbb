"""Where a discretisation takes the properties that depend on u, and how they enter its system."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from .._base import Floats, Indices, Rows
from .interface import Discretisation, Solution


class Places(NamedTuple):
    points: Floats
    labels: Rows | Indices  #: the number of each one's region, or on the walls of its group
    weights: Floats  #: its share of the volume or of the area, at least roughly


class Medium(ABC):
    """The values ``inside`` are the first columns of the discretisation.

    Matrices are SciPy's, and their rows are those of its system before they were scaled.
    """

    method: Discretisation
    inside: Places  #: its weights have the sign of the operator's second derivatives
    walls: Places  #: which has no weight where u is given
    mass: Any  #: from a source inside to the right side

    @abstractmethod
    def sampled(self, field: Any, name: str) -> Floats:
        """Return a scalar field inside."""

    @abstractmethod
    def coefficients(self, inside: Floats) -> Floats:
        """Return those in the basis of a function that need not meet the conditions."""

    @abstractmethod
    def on_walls(self, solution: Solution) -> Floats: ...

    @abstractmethod
    def walls_from(self, inside: Floats) -> Floats:
        """Return roughly the values on the walls, as for a guess."""

    @abstractmethod
    def frozen(
        self,
        conductivity: tuple[Rows, Floats] | None,
        transfer: Floats | None,
        reaction: Floats | None,
        is_anchored: bool,
    ) -> Discretisation:
        """Return the discretisation of a linear problem that is near to this one.

        At some places inside it has another ``conductivity``, in place of 1. The ``transfer`` is
        added to h on the walls, and the ``reaction`` times u is taken from the operator.
        """

    @abstractmethod
    def with_inflow(self, data: Any, inflow: Floats) -> Any:
        """Return the data with something added to g on the walls."""

    @abstractmethod
    def with_source(self, data: Any, source: Floats) -> Any:
        """Return the data with something added to f inside."""

    @abstractmethod
    def volumes(self, quadrature: Callable[[str | None], Floats]) -> Floats:
        """Return the weights that integrate values inside, over the factor on the diffusion.

        Where the rows are no integrals, they are those of a ``quadrature`` by region.
        """

    @abstractmethod
    def conduction_change(self, frozen: Discretisation, u: Floats, a: Floats, slope: Floats) -> Any:
        """Return roughly the matrix of div(slope v grad u), for v inside. ``a`` is a scalar."""

    @abstractmethod
    def supply(self, data: Any) -> tuple[float, float]:
        """Return roughly the integral of g less that of f, and the integral of h."""

    @abstractmethod
    def conductivities(self) -> Floats:
        """Return the mean of the diagonal of the conductivity, inside."""
