"""The choice of a discretisation."""

from contextlib import suppress
from dataclasses import dataclass

from .._base import as_choice, as_integer
from .._collocation import Collocation, PaperCollocation, is_smooth
from .._conservative import Conservative
from .._discretisation import Discretisation, Problem, Unsuited
from .._elasticity import Elastic
from .._nodes import geometry_of
from .._operators import HIGHEST_DEGREE, Elasticity, Form, Stencil, is_laplacian, solid_of

_SCHEMES = "default", "conservative", "collocation", "paper"


@dataclass(frozen=True)
class Options:
    """The arguments of `Solver` that shape the discretisation."""

    scheme: str = "default"
    degree: int | None = None
    stencil_size: int | None = None
    phs: int | None = None
    min_boundary: int = 120
    #: Whether the default is collocation wherever that can do the problem.
    prefers_stencils: bool = False
    prefers_cells: bool = False  #: even for the paper's problem
    grades_corners: bool = True  #: which an adaptive solve does itself, and only where need be

    def __post_init__(self) -> None:
        as_choice(self.scheme, "scheme", _SCHEMES)
        as_integer(self.min_boundary, "min_boundary", 1)
        self._stencil()
        if self.scheme == "conservative" and self._shapes_stencils:
            raise ValueError('stencil_size and phs are for scheme="collocation"; leave them out')

    @property
    def _shapes_stencils(self) -> bool:
        return self.stencil_size is not None or self.phs is not None

    def _stencil(self) -> Stencil:
        return Stencil.checked(
            4 if self.degree is None else self.degree, self.stencil_size, self.phs
        )

    def discretise(self, problem: Problem, form: Form) -> Discretisation:
        problem.require_scalar()
        if self.scheme == "paper":
            return PaperCollocation.pose(problem, form, self._stencil(), self.min_boundary)
        if not geometry_of(problem.nodes).has_volume:
            if self.scheme == "conservative":
                raise ValueError(
                    'scheme="conservative" needs nodes whose boundary encloses a domain in 2D or '
                    "3D; on a line or a surface leave the scheme out"
                )
            return self._collocation(problem, form)
        if self.scheme == "collocation":
            return self._collocation(problem, form)
        wants_stencils = self.prefers_stencils or self._shapes_stencils
        if self.scheme == "default" and (
            wants_stencils or (not self.prefers_cells and _is_papers_problem(problem, form))
        ):
            with suppress(Unsuited), problem.share.together():
                return self._collocation(problem, form)
        degree = (
            None if self.degree is None else as_integer(self.degree, "degree", 1, HIGHEST_DEGREE)
        )
        return Conservative.pose(problem, form, degree, int(self.grades_corners))

    def discretise_solid(self, problem: Problem, operator: Elasticity) -> Elastic:
        if self.scheme not in ("default", "conservative") or self._shapes_stencils:
            raise ValueError("Elasticity has only the conservative scheme; leave the scheme out")
        degree = None if self.degree is None else as_integer(self.degree, "degree", 2, 6)
        return Elastic.pose(problem, solid_of(operator), degree, int(self.grades_corners))

    def _collocation(self, problem: Problem, form: Form) -> Collocation:
        stencil = Collocation.suited_stencil(problem, self._stencil(), is_free=self.phs is None)
        return Collocation.pose(problem, form, stencil)


def _is_papers_problem(problem: Problem, form: Form) -> bool:
    """Return whether it is a Laplacian inside one smooth boundary group."""
    groups = [rows for rows in problem.nodes.groups.values() if len(rows)]
    return (
        len(groups) == 1
        and is_laplacian(form, geometry_of(problem.nodes).dim)
        and is_smooth(problem)
    )
