"""A linear system in the form that the cycle works on."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._base import CsrArrays, Floats, Rows, arrays_of

_STORED = ("scales", "unknowns", "strength", "drift", "symmetric")


@dataclass(frozen=True)
class System:
    """The equations for the unknown values alone, reordered, each row with an absolute sum of 1."""

    matrix: _core.Csr
    coupling: _core.Csr  #: the entries on the given values, with the original columns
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
    #: If known, what makes the integrals those of one flux: for rows of the PDE, its conductivity;
    conductivities: Floats | None = None
    volumes: Floats | None = None  #: and for the others, a factor on the unscaled row, or else NaN

    @classmethod
    def split(
        cls,
        matrix: CsrArrays,
        rows: Rows,
        unknowns: Rows,
        points: Floats,
        twins: Rows | None = None,
        dim: int | None = None,
    ) -> "System":
        """Equation i is ``matrix[rows[i]]`` and belongs to the unknown ``unknowns[i]``.

        A column has the unknown of its twin, if there are ``twins``.
        """
        inner, coupling, scales, moments = _core.split_rows(matrix, rows, unknowns, points, twins)
        dim = dim or points.shape[1]
        diagonal, drift, second, spread = moments.T
        # A weak diagonal may have either sign, so there the majority decides.
        usual = -1.0 if diagonal.sum() > 0 else 1.0
        sign = np.where(usual * diagonal > 0.25, -usual, usual)
        # The second moment is too small in a row that lacks its entries on the boundary.
        strength = sign * np.maximum(sign * second, 0.05 * spread) / (2 * dim)
        own = points.take(unknowns, axis=0)
        return cls(inner, coupling, scales, unknowns, own, strength, drift.copy(), dim)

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

    def row_weights(self, spacing: Floats) -> Floats:
        """Return the factors that turn the rows into integrals, as in a finite-element matrix."""
        if self.symmetric:
            return self.scales.min() / self.scales
        weights = self.integral_factors(spacing)
        return weights / (np.abs(weights).max() or 1.0)

    def integral_factors(self, spacing: Floats) -> Floats:
        size = np.maximum(np.abs(self.strength), spacing * self.drift)
        size[size == 0] = np.inf  # a row that is only a diagonal needs no coarse correction
        factors = np.copysign(spacing**self.dim / size, self.strength)
        if self.conductivities is None or self.volumes is None:
            return factors
        return np.where(
            np.isnan(self.volumes), factors * self.conductivities, self.volumes / self.scales
        )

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
