"""A boundary-value problem as plain arrays: what a Solver is made from, and pickles."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows
from .._conditions import Boundary
from .._nodes import Nodes, Sides, merged
from .._operators import (
    Coefficient,
    Coefficients,
    Operator,
    Stencil,
    Terms,
    elliptic_sign,
    principal_part,
    require_operator,
    terms_of,
)
from .tiling import Tiling

_VANISHED = 1e-12  # of the largest diffusion


@dataclass(frozen=True)
class Problem:
    """If the problem is split at its interfaces, ``nodes`` are the copies that `Sides` makes."""

    nodes: Nodes
    boundary: Boundary
    stencil: Stencil
    terms: Terms  #: arrays have a value for each node
    sign: float  #: of the second derivatives
    jump: int | None  #: a node beside a jump in the conductivity that stencils cannot bear
    factors: Coefficient = 1.0  #: the second derivatives' coefficients, over the conductivity
    smeared: int | None = None  #: a node beside a smaller jump
    sides: Sides | None = None
    whole_boundary: Boundary | None = None  #: of the nodes before they were split
    is_exact: bool = False  #: whether no term holds a derivative that a stencil has taken
    tiling: Tiling | None = None  #: if it is periodic; the nodes then include images

    @classmethod
    def pose(
        cls,
        nodes: Nodes,
        operator: Operator,
        boundary: Boundary,
        stencil: Stencil,
        wanted: Mask | None = None,
        split: bool | None = None,
        tiling: Tiling | None = None,
    ) -> "Problem":
        """Only ``wanted`` nodes get equations. The default is to split if a material changes."""
        if tiling is not None:
            operator = tiling.operator(require_operator(operator))
            return replace(
                cls.pose(nodes, operator, boundary, stencil, tiling.wanted), tiling=tiling
            )
        if split is None:
            if not require_operator(operator)._is_by_region() or len(nodes.regions) < 2:
                problem = cls.pose(nodes, operator, boundary, stencil, wanted, split=False)
                if len(nodes.regions) < 2 or (problem.jump is None and problem.smeared is None):
                    return problem
            split = True
        wanted = np.ones(len(nodes), dtype=bool) if wanted is None else wanted
        problem = cls(nodes, boundary, stencil, {}, 1.0, None)
        if split:
            problem = problem.split(wanted)
            wanted = wanted[problem.origins()]
        is_free = np.ones(len(problem.nodes), dtype=bool)
        is_free[problem.boundary.rows[problem.boundary.b == 0]] = False
        try:  # fluxes need the coefficients where u is given, but the equations do not
            with np.errstate(all="ignore"):
                return problem._sampled(operator, np.arange(len(is_free)), wanted & is_free)
        except ValueError:
            return problem._sampled(operator, np.flatnonzero(is_free), wanted & is_free)

    def _sampled(self, operator: Operator, rows: Rows, checked: Mask) -> "Problem":
        nodes, sides, count = self.nodes, self.sides, len(self.nodes)
        targets = nodes.points if len(rows) == count else nodes.points.take(rows, axis=0)
        sampler = Coefficients(nodes.points, self.stencil, targets, rows, nodes, sides)
        terms = {
            orders: _spread(value, rows, count)
            for orders, value in terms_of(operator, sampler).items()
        }
        factors = _spread(operator._diffusion_factor(sampler), rows, count)
        problem = replace(self, terms=terms, factors=factors)
        on_axis = problem._clear_axis()
        tested = np.flatnonzero(checked & ~on_axis)
        sign = elliptic_sign(problem.terms_at(tested), nodes.points.shape[1], tested.item)
        jump, smeared = sampler.jumps(checked[rows], bool(on_axis.any()))
        return replace(problem, sign=sign, jump=jump, smeared=smeared)._filled(rows)

    def _clear_axis(self) -> Mask:
        """Make the diffusion zero on the boundary nodes where it nearly is, and return which."""
        on_axis, rows = np.zeros(len(self.nodes), dtype=bool), self.boundary.rows
        second = [value for orders, value in self.terms.items() if sum(orders) == 2]
        if second and all(np.ndim(value) for value in second):
            sizes = np.abs(np.array(second)).max(axis=0)
            regions = (
                np.zeros(len(sizes), dtype=np.int64) if self.sides is None else self.sides.regions
            )
            largest = np.zeros(regions.max() + 1)
            np.maximum.at(largest, regions, sizes)
            rows = rows[sizes[rows] <= _VANISHED * largest[regions[rows]]]
            # A coefficient that is merely small is so at the nodes beside it too.
            points = self.nodes.points
            near = _core.nearest_points(points, points[rows], min(len(points), 8 * points.shape[1]))
            on_axis[rows[sizes[rows] <= 1e-6 * sizes[near].max(axis=1)]] = True
            for value in second:
                np.asarray(value)[on_axis] = 0
        return on_axis

    def _filled(self, known: Rows) -> "Problem":
        """Give the nodes at which the coefficients are not ``known`` those of the nearest."""
        points = self.nodes.points
        if 0 < len(known) < len(points):
            others = np.setdiff1d(np.arange(len(points)), known, assume_unique=True)
            nearest = known[_core.nearest_points(points[known], points[others], 1)[:, 0]]
            for value in (*self.terms.values(), self.factors):
                if isinstance(value, np.ndarray):
                    value[others] = value[nearest]
        return self

    def split(self, wanted: Mask | None = None) -> "Problem":
        """Return the problem on the copies of its nodes, one for each region."""
        Sides.require_shared(
            self.nodes, np.ones(len(self.nodes), dtype=bool) if wanted is None else wanted
        )
        sides = Sides(self.nodes)
        if (breaks := sides.breaks()) is not None:
            along = np.sort(self.nodes.points[:, 0])
            counts = np.diff(np.r_[0, np.searchsorted(along, breaks[:, 0]), len(along) - 1]) + 1
            if counts.min() < self.stencil.nodes(1):
                raise ValueError(
                    f"on a line each layer needs {self.stencil.nodes(1)} nodes at this degree, and "
                    f"one has {counts.min()}; add nodes, or lower the degree"
                )
        terms = {orders: _at(value, sides.origins) for orders, value in self.terms.items()}
        boundary, factors = self.boundary.on_copies(sides), _at(self.factors, sides.origins)
        return replace(
            self,
            nodes=sides.nodes,
            boundary=boundary,
            terms=terms,
            factors=factors,
            sides=sides,
            whole_boundary=self.boundary,
        )

    def with_named(self, names: Iterable[str]) -> "Problem":
        """Return the problem with some optional groups in effect, as Dirichlet ones."""
        nodes, state = self.whole._with_named(names), self.state()
        boundary = (self.whole_boundary or self.boundary).regrouped(self.whole, nodes)
        return self.restore(state | {"nodes": nodes, "boundary": vars(boundary)})

    @property
    def whole(self) -> Nodes:
        """The nodes before they were split."""
        return self.nodes if self.sides is None else self.sides.whole

    @property
    def given(self) -> Nodes:
        """The user's nodes."""
        return self.whole if self.tiling is None else self.tiling.given

    @property
    def wanted(self) -> Mask | None:
        """Which of `whole` get equations, unless all do."""
        return None if self.tiling is None else self.tiling.wanted

    def origins(self) -> Rows:
        """Return the given node that each one is, or is a copy of."""
        return np.arange(len(self.nodes)) if self.sides is None else self.sides.origins

    def on_any_copy(self, flags: Mask) -> Mask:
        return flags if self.sides is None else self.sides.on_any_copy(flags)

    def values(self, field: Any, rows: Rows, name: str) -> Floats:
        """Return a field of the given nodes, which may be a dict by region, at some rows."""
        if self.tiling is not None:
            field = self.tiling.field(field)
        if self.sides is not None:
            return self.sides.values(field, rows, name)
        return merged(field, self.nodes.points, self.nodes.regions, rows, name)

    def boundary_data(self, g: Any) -> Floats:
        boundary = self.whole_boundary or self.boundary
        if self.tiling is not None:
            g = self.tiling.data(
                g, np.isin(np.arange(len(self.whole)), boundary.rows[boundary.b == 0])
            )
        return self.by_copy(boundary.data(self.whole, g))

    def by_copy(self, g: Floats) -> Floats:
        """Return data by slot, from those of the given nodes. Interfaces have none."""
        if self.whole_boundary is None:
            return g
        data = np.zeros((len(self.whole), g.shape[1]))
        data[self.whole_boundary.rows] = g
        return data[self.origins()[self.boundary.rows]]

    def terms_at(self, rows: Rows) -> Terms:
        return {orders: _at(value, rows) for orders, value in self.terms.items()}

    def factors_at(self, rows: Rows) -> Floats:
        return np.broadcast_to(_at(self.factors, rows), len(rows))

    def conductivities(self, rows: Rows) -> Floats:
        """Return the ``(n, d, d)`` tensors ``a`` of the flux ``a grad u``."""
        tensors = self.sign * principal_part(self.terms_at(rows), self.nodes.points.shape[1])
        factors = self.factors_at(rows)
        return tensors / np.where(factors > 0, factors, 1)[:, None, None]

    def state(self) -> dict[str, Any]:
        boundary = self.whole_boundary or self.boundary
        plain = {
            name: getattr(self, name)
            for name in ("terms", "sign", "jump", "factors", "smeared", "is_exact")
        }
        parts = {"nodes": self.whole, "boundary": vars(boundary), "stencil": asdict(self.stencil)}
        tiling = None if self.tiling is None else self.tiling.state()
        return plain | parts | {"is_split": self.sides is not None, "tiling": tiling}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Problem":
        """In version 1 a node has only its owner, and coefficients only where u is not given."""
        state, stored, nodes = dict(state), state["boundary"], state["nodes"]
        missing = {
            "others": np.empty((len(stored["rows"]), 0, 3)),
            "is_flux": np.zeros(len(nodes.groups), dtype=bool),
        }
        boundary = state["boundary"] = Boundary(**missing | stored)
        state["stencil"] = Stencil(**state["stencil"])
        state["tiling"] = state.get("tiling") and Tiling.restore(state["tiling"])
        is_split = state.pop("is_split", None)
        problem = cls(**state)
        if is_split is None:
            return problem._filled(
                np.setdiff1d(np.arange(len(nodes)), boundary.rows[boundary.b == 0])
            )
        if not is_split:
            return problem
        return replace(
            replace(problem, terms={}, factors=1.0).split(),
            terms=problem.terms,
            factors=problem.factors,
        )


def _at(value: Coefficient, rows: Rows) -> Coefficient:
    return value[rows] if isinstance(value, np.ndarray) else value


def _spread(value: Coefficient, rows: Rows, count: int) -> Coefficient:
    if np.ndim(value) == 0:
        return float(value)
    values = np.zeros(count)
    values[rows] = value
    return values
