"""A linear system in the form that the cycle works on."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from .. import _core
from .._base import CsrArrays, Floats, Rows, arrays_of, from_scipy, to_scipy

#: What rounding leaves of the sum of a scaled row that annihilates constants.
ROW_ROUNDING = 1e-13
_STORED = ("scales", "unknowns", "strength", "drift", "symmetric")


@dataclass(frozen=True)
class System:
    """The equations for the unknown values alone, reordered, each row with an absolute sum of 1."""

    matrix: _core.Csr
    coupling: (
        _core.Csr
    )  #: the entries on the Dirichlet values and other data, with the original columns
    scales: Floats  #: that the rows were multiplied by
    unknowns: Rows  #: the original column of each unknown
    points: Floats  #: of the unknowns
    #: With the spacing h, a row times h^d / max(strength, h * drift) is an integral over its
    #: node's share of the domain: ``strength`` is the row's multiple of the Laplacian, with its
    #: sign, and ``drift`` the size of its multiple of the gradient.
    strength: Floats
    drift: Floats
    dim: int  #: that the points fill
    symmetric: bool = False  #: before the scaling; such rows are integrals already
    #: If the matrix annihilates constants, the right side of a unit source. It borders the matrix.
    column: Floats | None = None
    auxiliary: "Auxiliary | None" = None

    @classmethod
    def split(
        cls, matrix: CsrArrays, rows: Rows, unknowns: Rows, points: Floats, dim: int | None = None
    ) -> "System":
        """Equation i is ``matrix[rows[i]]`` and belongs to the unknown ``unknowns[i]``."""
        dim = dim or points.shape[1]
        inner, coupling, scales, *sizes = _core.split_rows(matrix, rows, unknowns, points, dim)
        return cls(
            inner,
            coupling,
            scales,
            unknowns,
            points.take(unknowns, axis=0),
            sizes[0],
            sizes[1],
            dim,
        )

    @classmethod
    def of_integrals(
        cls, matrix: _core.Csr, coupling: _core.Csr, scales: Floats, unknowns: Rows, points: Floats
    ) -> "System":
        """For rows that are split and scaled already, and were integrals before that."""
        unused = np.empty(0)
        return cls(
            matrix, coupling, scales, unknowns, points, unused, unused, points.shape[1], True
        )

    def right_side(self, sources: Floats, given: Floats) -> Floats:
        """``sources`` has a value for each equation, and ``given`` for each original column."""
        return self.coupling.residual(given, sources * self.scales)

    def selection(self, count: int) -> Any:
        """Return the SciPy matrix from values of the first ``count`` columns to the unknowns."""
        return scipy.sparse.eye(self.coupling.shape[1], count, format="csr")[self.unknowns]

    def row_weights(self, spacing: Floats) -> Floats:
        """Return the factors that turn the rows into integrals, as in a finite-element matrix."""
        if self.symmetric:
            return self.scales.min() / self.scales
        weights = self.integral_factors(spacing)
        return weights / (np.abs(weights).max() or 1.0)

    def integral_factors(self, spacing: Floats) -> Floats:
        if self.symmetric:
            return 1 / self.scales
        size = np.maximum(np.abs(self.strength), spacing * self.drift)
        size[size == 0] = np.inf  # a row that is only a diagonal needs no coarse correction
        return np.copysign(spacing**self.dim / size, self.strength)

    def row_sums(self) -> Floats:
        return self.matrix.multiply(np.ones(self.matrix.shape[1]))

    def annihilates_constants(self) -> bool:
        return len(self.scales) > 0 and bool(np.abs(self.row_sums()).max() < ROW_ROUNDING)

    def minus(self, change: Any, column: Floats) -> "System":
        """Return the system less a SciPy matrix, scaled anew. ``column`` is used if need be."""
        matrix = to_scipy(self.matrix) - change
        factors = 1 / np.asarray(abs(matrix).sum(axis=1)).ravel()
        sizes: Any = (
            {}
            if self.symmetric
            else {"strength": self.strength * factors, "drift": self.drift * factors}
        )
        matrix = from_scipy(scipy.sparse.diags(factors) @ matrix)
        other = replace(self, matrix=matrix, scales=self.scales * factors, **sizes)
        other = replace(other, column=column * factors if other.annihilates_constants() else None)
        if self.auxiliary is None:
            return other
        # Of the change, the sparser matrix takes the sums of the rows.
        own, count = self.auxiliary.system, len(self.auxiliary.system.scales)
        ratios = own.scales / self.scales[:count]
        sums = np.asarray(change.sum(axis=1)).ravel()[:count] * (other.column is None)
        own = own.minus(scipy.sparse.diags(ratios * sums), ratios * column[:count])
        return replace(other, auxiliary=self.auxiliary._replace(system=own))

    def looks_symmetric(self) -> bool:
        """Compare ``x . A y`` with ``y . A x`` for two vectors of noise."""
        if len(self.scales) > 1 and not self._first_entry_mirrors():
            return False
        x, y = np.random.default_rng(0).random((2, len(self.scales))) - 0.5
        there, back = x * self.matrix.multiply(y), y * self.matrix.multiply(x)
        gap, size = np.sum((there - back) / self.scales), np.sum(np.abs(there) / self.scales)
        return bool(abs(gap) < 1e-12 * size)

    def _first_entry_mirrors(self) -> bool:
        """Look at one entry and its mirror image, which rules most matrices out at once."""
        _, offsets, columns, values = arrays_of(self.matrix)

        def entry(row: int, column: int) -> float:
            span = slice(offsets[row], offsets[row + 1])
            return values[span][columns[span] == column].sum() / self.scales[row]

        other = columns[: offsets[1]].max(initial=0)
        return abs(entry(0, other) - entry(other, 0)) * self.scales[0] < 1e-10

    def state(self) -> dict[str, Any]:
        state = {name: getattr(self, name) for name in _STORED}
        return state | {"matrix": arrays_of(self.matrix), "coupling": arrays_of(self.coupling)}

    @classmethod
    def restore(cls, state: dict[str, Any], points: Floats) -> "System":
        matrix, coupling = _core.Csr(state["matrix"]), _core.Csr(state["coupling"])
        stored = {name: state[name] for name in _STORED}
        return cls(
            matrix, coupling, points=points[state["unknowns"]], dim=points.shape[1], **stored
        )


class Auxiliary(NamedTuple):
    """A much sparser system for the first unknowns of another, whose levels precondition that."""

    system: System
    leaders: Rows  #: for each further unknown, the one of these whose value it takes, or -1
    is_poor: bool  #: whether it is known to be of no use
    is_loose: bool = False  #: whether it will take many cycles, which repay stronger levels
