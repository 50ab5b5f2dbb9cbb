"""An operator as the coefficient of each partial derivative at the nodes."""

from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows
from .._discretisation import Problem
from .._operators import (
    Cloud,
    Coefficient,
    Coefficients,
    Form,
    Terms,
    elliptic_sign,
    principal_part,
)

# An axis is where the diffusion is this little of its largest, and of that at the nodes beside it.
_VANISHED, _BESIDE = 1e-12, 1e-6


@dataclass(frozen=True)
class NodalOperator:
    """Arrays have a value for each node, or for each copy if a line is split into `Layers`."""

    dim: int
    terms: Terms
    factors: Coefficient  #: the second derivatives' coefficients, over the conductivity
    sign: float = 1.0  #: of the second derivatives
    jump: int | None = None  #: a node beside a jump in the conductivity that stencils cannot bear
    smeared: int | None = None  #: a node beside a smaller jump

    @classmethod
    def sample(cls, form: Form, problem: Problem, cloud: Cloud) -> "NodalOperator":
        is_owned = problem.share.owns(cloud.points)
        is_free = is_owned.copy()
        is_free[: len(problem.nodes)] &= ~problem.is_dirichlet
        try:  # fluxes need the coefficients at Dirichlet nodes, but the equations do not
            with np.errstate(all="ignore"):
                found = cls._at(np.flatnonzero(is_owned), form, problem, cloud, is_free)
        except ValueError:
            found = cls._at(np.flatnonzero(is_free), form, problem, cloud, is_free)
        if len(set(problem.share.gather(found.sign))) > 1:
            raise ValueError("the operator is not elliptic: its second derivatives change sign")
        return found

    @classmethod
    def _at(
        cls, rows: Rows, form: Form, problem: Problem, cloud: Cloud, is_free: Mask
    ) -> "NodalOperator":
        points = cloud.points
        (count, dim), places = points.shape, None
        targets = points if len(rows) == count else points.take(rows, axis=0)
        sampler = Coefficients(cloud, targets, rows)
        terms, factors = sampler.expanded(form)
        if len(rows) < count and any(map(np.ndim, (*terms.values(), factors))):
            places = _core.nearest_points(targets, points, 1)[:, 0]

        def spread(value: Coefficient) -> Coefficient:
            if not isinstance(value, np.ndarray) or value.ndim == 0:
                return float(value)
            return value.copy() if places is None else value[places]

        found = cls(dim, {orders: spread(own) for orders, own in terms.items()}, spread(factors))
        on_axis = found._clear_axis(points, problem.boundary.rows)
        tested = np.flatnonzero(is_free & ~on_axis)
        sign = elliptic_sign(principal_part(found.terms_at(tested), dim), terms, tested.item)
        jump, smeared = sampler.jumps(is_free[rows], bool(on_axis.any()))
        return replace(found, sign=sign, jump=jump, smeared=smeared)

    def _clear_axis(self, points: Floats, rows: Rows) -> Mask:
        """Make the diffusion zero at those of these nodes where it nearly is, and return which."""
        on_axis = np.zeros(len(points), dtype=bool)
        second = [value for orders, value in self.terms.items() if sum(orders) == 2]
        if second and all(np.ndim(value) for value in second):
            sizes = np.abs(np.array(second)).max(axis=0)
            rows = rows[sizes[rows] <= _VANISHED * sizes.max()]
            near = _core.nearest_points(points, points[rows], min(len(points), 8 * self.dim))
            on_axis[rows[sizes[rows] <= _BESIDE * sizes[near].max(axis=1)]] = True
            for value in second:
                np.asarray(value)[on_axis] = 0
        return on_axis

    def terms_at(self, rows: Rows) -> Terms:
        return {orders: _at(value, rows) for orders, value in self.terms.items()}

    def factors_at(self, rows: Rows) -> Floats:
        return np.broadcast_to(_at(self.factors, rows), len(rows))

    def conductivities(self, rows: Rows) -> Floats:
        """Return the ``(n, d, d)`` tensors ``a`` of the flux ``a grad u``."""
        tensors, factors = (
            self.sign * principal_part(self.terms_at(rows), self.dim),
            self.factors_at(rows),
        )
        return tensors / np.where(factors > 0, factors, 1)[:, None, None]

    def conormals(self, rows: Rows, normals: Floats) -> Floats:
        return np.einsum("nij,nj->ni", self.conductivities(rows), normals)


def _at(value: Coefficient, rows: Rows) -> Coefficient:
    return value[rows] if isinstance(value, np.ndarray) else value
