"""Sources and coefficients in the cells, from numbers, functions, or values at scattered points."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, Indices, Mask, Rows, as_floats, evaluate, require_finite, to_scipy
from .._nodes import Nodes, as_tensors, in_region, require_each_region
from .cells import Cells

_POINTS_PER_TERM = 2
_OFF_CENTRE = 0.35  # of the way to a neighbour
# The misfit of a polynomial, over the largest value around it, beyond which the field is taken to
# jump. A coefficient that steps by a fifth is just caught.
_ROUGH = 0.05
# A source passes through zero, and need not stay positive, so only a full step or a peak counts.
_ROUGH_SOURCE = 0.25
# Of a cell's volume: the sum of the sizes in a row of the mass matrix, beside the volume itself. On
# even nodes that is 0.2 to 0.5 up to this degree, and often over 1 beyond it.
_MOST_OFF_DIAGONAL, _MASS_DEGREE = 0.7, 4


class Scattered(NamedTuple):
    """Values at points, each of which belongs to one region."""

    points: Floats
    regions: Rows | Indices
    values: Floats  #: ``(n,)`` or ``(n, parts)``


class Fitter:
    """Fits a polynomial in each cell to values at the points of its own region."""

    def __init__(self, cells: Cells, degree: int, points: Floats, homes: Indices) -> None:
        self._cells, self._degree, self._points, self._homes = cells, degree, points, homes

    def _stencils(self, degree: int | None = None) -> Indices:
        cells, count = (
            self._cells,
            _POINTS_PER_TERM * terms_of_degree(self._cells.dim, degree or self._degree),
        )
        stencils = cells.stencils(np.arange(len(cells)), self._homes, count)
        for region in np.unique(cells.regions[stencils[:, 0] < 0]):  # such as a speck with no node
            lost = np.flatnonzero((stencils[:, 0] < 0) & (cells.regions == region))
            own = np.flatnonzero(cells.regions[self._homes] == region)
            own = own if len(own) else np.arange(len(self._points))
            near = _core.nearest_points(self._points[own], cells.centres[lost], 1)
            stencils[lost, :1] = own[near]
        return stencils

    @cached_property
    def integrals(self) -> _core.Csr:
        """The matrix from values at the points to their integrals over the cells."""
        return self.functionals(self._cells.moments)

    def functionals(self, moments: Floats) -> _core.Csr:
        fits = self._cells.centres, self._points, self._stencils(), self._degree
        return _core.fitted_rows(*fits, moments)

    def terms_at(self, targets: Floats, homes: Indices, count: int) -> list[_core.Csr]:
        """Return matrices to the first ``count`` coefficients of fits about some targets."""
        dim, degree = self._cells.dim, max(self._degree, 2)
        fits = targets, self._points, self._stencils(degree)[homes], degree
        units = np.eye(terms_of_degree(dim, degree))[:count]
        return [_core.fitted_rows(*fits, np.tile(unit, (len(targets), 1))) for unit in units]

    def polynomials(self, values: Floats, rough: float = _ROUGH) -> tuple[Floats, Mask]:
        """Return ``(cells, parts, terms)`` coefficients, and in which cells the values jump.

        Those cells get the value at the nearest point, so that nothing overshoots.
        """
        values, stencils = values.reshape(len(values), -1), self._stencils()
        fits = self._cells.centres, self._points, stencils, self._degree
        flat, misfits = _core.fitted_polynomials(*fits, values)
        polynomials = flat.reshape(len(stencils), values.shape[1], -1)
        sizes = np.append(np.abs(values).max(axis=1), 0)
        is_rough = misfits / rough > sizes[stencils].max(axis=1)
        polynomials[is_rough] = 0
        polynomials[is_rough, :, 0] = values[stencils[is_rough, 0]]
        return polynomials, is_rough

    def exponentials(self, values: Floats) -> Floats:
        """Return polynomials of a positive field that are smooth in its values, as Newton needs.

        Its logarithm is fitted, which stays mild where the field falls steeply towards zero.
        """
        cells, sizes = self._cells, values[:, :1]
        fits = cells.centres, self._points, self._stencils(), self._degree
        logs = _core.fitted_polynomials(*fits, np.log(sizes))[0].reshape(len(cells), -1).T.copy()
        exponents = _core.monomial_exponents(cells.dim, self._degree)
        numbers = {tuple(own): k for k, own in enumerate(exponents.tolist())}
        found, degrees = np.zeros_like(logs), exponents.sum(axis=1)
        found[0] = np.exp(logs[0])
        for k in range(1, len(found)):  # from x . grad exp(q) = exp(q) x . grad q, term by term
            for j in range(1, k + 1):
                if (rest := numbers.get(tuple(exponents[k] - exponents[j]))) is not None:
                    found[k] += degrees[j] / degrees[k] * logs[j] * found[rest]
        return (values / sizes)[:, :, None] * found.T[:, None]


class VolumeData:
    """A function is evaluated at the cells' centres, and an array is fitted from the nodes."""

    def __init__(self, cells: Cells, nodes: Nodes, degree: int) -> None:
        self.cells, self._nodes, self.degree = cells, nodes, degree
        self._members = list(nodes.regions.values()) or [np.arange(len(nodes))]

    @cached_property
    def from_centres(self) -> Fitter:
        homes = np.arange(len(self.cells), dtype=np.int32)
        return Fitter(self.cells, self.degree, self.cells.centres, homes)

    @cached_property
    def _from_off_centre(self) -> Fitter:
        homes = np.arange(len(self.cells), dtype=np.int32)
        return Fitter(self.cells, self.degree, self.off_centre, homes)

    @cached_property
    def from_nodes(self) -> Fitter:
        """A node on an interface is one of its points for each region."""
        return self._fitter(*self._node_points, self._nodes.normals)

    @cached_property
    def _node_rows(self) -> Rows:
        return np.concatenate(self._members)

    @cached_property
    def _node_points(self) -> tuple[Floats, Rows]:
        regions = np.repeat(np.arange(len(self._members)), list(map(len, self._members)))
        return self._nodes.points[self._node_rows], regions

    def _fitter(self, points: Floats, regions: Any, normals: Floats | None = None) -> Fitter:
        homes = np.empty(len(points), dtype=np.int32)
        for region in np.unique(regions):
            own = np.flatnonzero(regions == region)
            outward = None if normals is None else normals[self._node_rows[own]]
            homes[own] = self.cells.locator.nearest(points[own], region, outward)
        return Fitter(self.cells, self.degree, points, homes)

    def _fitter_for(self, field: Scattered) -> Fitter:
        if np.array_equal(field.points, self.cells.centres):
            return self.from_centres
        if field.points is vars(self).get("off_centre"):
            return self._from_off_centre
        if np.array_equal(field.points, self._node_points[0]):
            return self.from_nodes
        return self._fitter(field.points, field.regions)

    def weights(self, region: int | None) -> Floats:
        """Return the weights on the nodes that integrate over a region, or over all."""
        is_wanted = np.ones(len(self.cells)) if region is None else self.cells.regions == region
        weights = to_scipy(self.from_nodes.integrals).T @ is_wanted.astype(float)
        return np.bincount(self._node_rows, weights, len(self._nodes)).astype(float)

    def mass_matrix(self) -> Any:
        """Return the SciPy matrix from values at the centres to the cells' integrals.

        A fit gives only what the higher moments add, and where it is poorly determined not all of
        that. So the matrix is diagonally dominant, and no wave has a capacity near or below zero.
        """
        cells, moments = self.cells, self.cells.moments.copy()
        moments[:, 0] = 0
        homes = np.arange(len(cells), dtype=np.int32)
        fitter = Fitter(cells, min(self.degree, _MASS_DEGREE), cells.centres, homes)
        higher = to_scipy(fitter.functionals(moments))
        sizes = np.ravel(abs(higher).sum(axis=1)) / (_MOST_OFF_DIAGONAL * cells.volumes)
        return scipy.sparse.diags(cells.volumes) + scipy.sparse.diags(1 / sizes.clip(1)) @ higher

    def integrals_of_nodes(self, is_used: Mask) -> Any:
        """Return the SciPy matrix from values at the used nodes to the cells' integrals."""
        (points, regions), is_kept = self._node_points, is_used[self._node_rows]
        pick = scipy.sparse.identity(len(is_used), format="csr")[self._node_rows[is_kept]]
        return (
            to_scipy(self._fitter(points[is_kept], regions[is_kept]).integrals) @ pick[:, is_used]
        )

    def sampled(self, field: Any, name: str, optional: Mask | None = None) -> Scattered | float:
        """Return a scalar field as plain data. It may be undefined at the ``optional`` nodes."""
        if not isinstance(field, Mapping) and not callable(field) and np.ndim(field) == 0:
            return float(evaluate(field, self.cells.centres[:1], name)[0])
        parts = self._by_region(field, name)
        if all(callable(own) or np.ndim(own) == 0 for own, _ in parts):
            with suppress(ValueError), np.errstate(all="ignore"):  # the nodes may still do
                values = [
                    evaluate(own, self.cells.centres[rows], label)
                    for (own, label), rows in zip(parts, self._cells_by_region, strict=True)
                ]
                return self._at_centres(values)

        try:
            return self.at_nodes(field, name)
        except ValueError:
            if optional is None or optional.all():
                raise
            return self.at_nodes(field, name, ~optional)

    def one_sided(self, field: Any, name: str) -> Scattered | float:
        """As `sampled`, for a field that may jump at interfaces, as a solution does at a contact.

        An array then has the value of a node's first region, and says nothing of its others.
        """
        found = self.sampled(field, name)
        if not isinstance(found, Scattered) or found.points is self.cells.centres:
            return found
        is_kept = np.zeros(len(self._node_rows), dtype=bool)
        is_kept[np.unique(self._node_rows, return_index=True)[1]] = True
        is_kept |= ~np.isin(found.regions, found.regions[is_kept])  # which have nothing else
        return Scattered(found.points[is_kept], found.regions[is_kept], found.values[is_kept])

    def resampled(self, field: Any, sampled: Scattered | float) -> Scattered | float:
        """Return a function at other points, one in each cell, which show what the first missed."""
        if not isinstance(sampled, Scattered) or sampled.points is not self.cells.centres:
            return sampled
        parts, points = self._by_region(field, "f"), self.off_centre
        try:
            with np.errstate(all="ignore"):
                values = [
                    evaluate(own, points[rows], label)
                    for (own, label), rows in zip(parts, self._cells_by_region, strict=True)
                ]
        except ValueError:
            return sampled
        return self._at_centres(values)._replace(points=points)

    @cached_property
    def off_centre(self) -> Floats:
        cells = self.cells
        towards = np.arange(len(cells))
        towards[cells.face_cells[:, 1]], towards[cells.face_cells[:, 0]] = cells.face_cells.T
        return cells.centres + _OFF_CENTRE * (cells.centres[towards] - cells.centres)

    def at_nodes(self, field: Any, name: str, is_used: Mask | None = None) -> Scattered:
        is_used = np.ones(len(self._nodes), dtype=bool) if is_used is None else is_used
        values = [
            in_region(own, self._nodes.points, members, members[is_used[members]], label)
            for (own, label), members in zip(
                self._by_region(field, name), self._members, strict=True
            )
        ]
        (points, regions), is_kept = self._node_points, is_used[self._node_rows]
        return Scattered(points[is_kept], regions[is_kept], np.concatenate(values))

    def sampled_tensor(self, field: Any, name: str) -> Scattered:
        """Return a conductivity, with one part or with ``d * d``."""
        parts, count = self._by_region(field, name), len(self._nodes)

        def sample(points: list[Floats]) -> list[Floats]:
            values = [
                as_tensors(own, at, members, count, label)
                for (own, label), at, members in zip(parts, points, self._members, strict=True)
            ]
            for own in values:
                require_finite(own, name)
            if any(own.ndim == 3 for own in values):
                eye = np.eye(self.cells.dim)
                values = [own if own.ndim == 3 else own[:, None, None] * eye for own in values]
            return [own.reshape(len(own), math.prod(own.shape[1:])) for own in values]

        if all(callable(own) or as_floats(own, label).ndim in (0, 2) for own, label in parts):
            with suppress(ValueError), np.errstate(all="ignore"):
                return self._at_centres(
                    sample([self.cells.centres[rows] for rows in self._cells_by_region])
                )
        values = sample([self._nodes.points[members] for members in self._members])
        return Scattered(*self._node_points, np.concatenate(values))

    def _by_region(self, field: Any, name: str) -> list[tuple[Any, str]]:
        if not isinstance(field, Mapping):
            return [(field, name)] * len(self._members)
        field = require_each_region(field, self._nodes.regions, name)
        return [(field[region], f"{name}[{region!r}]") for region in self._nodes.regions]

    @cached_property
    def _cells_by_region(self) -> list[Rows]:
        return [np.flatnonzero(self.cells.regions == k) for k in range(len(self._members))]

    def _at_centres(self, by_region: list[Floats]) -> Scattered:
        values = np.empty((len(self.cells), *by_region[0].shape[1:]))
        values[np.concatenate(self._cells_by_region)] = np.concatenate(by_region)
        return Scattered(self.cells.centres, self.cells.regions, values)

    def _by_cell(self, field: Scattered) -> Floats | None:
        """Return the values in the cells, if the field is constant within each region."""
        levels = np.zeros((len(self._members), *field.values.shape[1:]))
        levels[field.regions] = field.values
        return levels[self.cells.regions] if (levels[field.regions] == field.values).all() else None

    def polynomials(self, field: Scattered) -> tuple[Floats, Mask]:
        """As `Fitter.polynomials`, with one term for what is constant within each region."""
        if (levels := self._by_cell(field)) is None:
            return self._fitter_for(field).polynomials(field.values)
        return levels.reshape(len(levels), -1, 1), np.zeros(len(levels), dtype=bool)

    def sources(self, field: Scattered) -> Floats:
        """Return the ``(cells, terms)`` polynomials of a scalar that need not stay positive."""
        if (levels := self._by_cell(field)) is not None:
            return levels[:, None]
        return self._fitter_for(field).polynomials(field.values, _ROUGH_SOURCE)[0][:, 0]

    def at_centres(self, field: Scattered) -> Floats:
        if np.array_equal(field.points, self.cells.centres):
            return field.values
        return self.polynomials(field)[0][:, :, 0].reshape(-1, *field.values.shape[1:])

    def integrals(self, field: Scattered | float) -> Floats:
        """Return the integral over each cell."""
        if not isinstance(field, Scattered):
            return field * self.cells.volumes
        if (levels := self._by_cell(field)) is not None:
            return levels * self.cells.volumes
        if (fitter := self._fitter_for(field)) is vars(self).get("from_nodes"):
            return fitter.integrals.multiply(field.values)  # which is what `quadrature` gives
        polynomials = self.sources(field)
        return np.einsum("nk,nk->n", polynomials, self.cells.moments[:, : polynomials.shape[1]])


def terms_of_degree(dim: int, degree: int) -> int:
    return math.comb(degree + dim, dim)
