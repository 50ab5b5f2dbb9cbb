"""The discrete problem: a balance of fluxes for each cell, and a condition for each patch."""

import itertools

import numpy as np

from .. import _core
from .._base import Floats, Indices, arrays_of
from .._conditions import Boundary
from .._multigrid import System
from .._nodes import Nodes
from .coefficients import DivergenceForm
from .conditions import PatchConditions
from .system import TwoPointScheme, is_floating
from .volume_data import VolumeData
from .wall_data import WallData

_CONVECTIVE = 2.0  # the mean Peclet number of the faces, from which on the flow rules


class Balances:
    """A patch's sample is the value of u, or the integral of a flux condition's data.

    On an interface or a periodic wall it is an unknown: what the other side says of the solution.
    """

    def __init__(
        self,
        data: VolumeData,
        nodes: Nodes,
        form: DivergenceForm,
        boundary: Boundary,
        partners: Indices,
        pinned: Indices,
    ) -> None:
        """The values of the ``pinned`` cells are given."""
        self.cells, self.pinned, degree = data.cells, pinned, data.degree
        cells, count = self.cells, len(data.cells)
        self._fields, self.jump = form.polynomials(data)
        self.walls = WallData(cells, nodes, degree)
        self.conditions = conditions = PatchConditions(
            self.walls, nodes, boundary, self._fields[0], degree
        )
        fluxes = _core.two_point_fluxes(cells.core, self._fields)
        _, conductances, _, drifts = fluxes
        # Where the flow leaves faster than diffusion can answer, a given value says nothing of the
        # solution inside, and would only make the polynomials oscillate.
        peclet = (-drifts).clip(min=0) / conductances
        kinds = partners, conditions.is_given, conditions.is_normal, conditions.transfer
        self._posed = cells.core, degree, self._fields, conductances
        self._relations = _core.patch_relations(*self._posed, *kinds)
        self._fitted = cells.core, degree, self._relations, 1 / (1 + peclet**4)
        self._fits, self._uses = _core.Reconstruction(*self._fitted, False), itertools.count(1)
        is_unknown = np.append(np.ones(count, dtype=bool), partners >= 0)
        is_unknown[pinned] = False
        unknowns, numbers = (
            np.flatnonzero(is_unknown),
            np.where(is_unknown, is_unknown.cumsum() - 1, -1),
        )

        # The part of a wall's conductance that is left in series with its coefficient of transfer.
        losses = self._relations[:, 0] * (partners < 0) * (conductances + drifts.clip(min=0))
        reaction = self._fields[2][:, :, 0].sum(axis=1) * cells.volumes
        diagonal = reaction - np.bincount(cells.patch_cells, losses, count)
        links = _core.two_point_matrix(cells.core, fluxes, partners, diagonal)
        floats = is_floating(cells, links, (diagonal != 0) | ~is_unknown[:count])
        free = np.flatnonzero(is_unknown[:count])
        two_point = System.split(arrays_of(links), free, free, cells.centres)
        del links

        is_convective = bool(np.abs(fluxes[2]).sum() > _CONVECTIVE * fluxes[0].sum())
        # Upwinding adds half the flow to a face's conductance, and so to its penalty.
        fluxes[0][:] += np.abs(fluxes[2]) / 2
        matrix, coupling, scales, self._pinned_rows = self._fits.balance(
            self._fields, fluxes, partners, numbers
        )
        del fluxes
        points = np.vstack([cells.centres, cells.patch_points])[unknowns]
        system = System.of_integrals(matrix, coupling, scales, unknowns, points)
        beyond = numbers[cells.patch_cells[partners[partners >= 0]]]
        volumes = cells.volumes if floats else None
        self.scheme = TwoPointScheme(system, two_point, beyond, volumes, is_convective)

    def right_side(
        self, sources: Floats, on_patches: Floats, pins: Floats
    ) -> tuple[Floats, Floats]:
        """Return the system's right side, and the samples as far as they are given."""
        samples, system = np.append(np.zeros(len(self.cells)), on_patches), self.scheme.system
        samples[self.pinned] = pins
        rows = np.append(sources, np.zeros(len(on_patches)))[system.unknowns]
        return system.right_side(rows, samples), samples

    def completed(self, unknowns: Floats, given: Floats | None = None) -> Floats:
        """Return all the samples. Those that are given are zero by default."""
        count = len(self.cells) + len(self.cells.patch_cells)
        samples = np.zeros(count) if given is None else given.copy()
        samples[self.scheme.system.unknowns] = unknowns
        return samples

    def polynomials(self, samples: Floats) -> Floats:
        """Return the coefficients in each cell. The stencils are kept from the second use on."""
        if next(self._uses) == 2:
            self._fits = _core.Reconstruction(*self._fitted, True)
        return self._fits.coefficients(samples)

    def patch_fluxes(self, samples: Floats, polynomials: Floats) -> Floats:
        """Return the integrals of ``(a grad u) . n``."""
        conditions, on_patches = self.conditions, samples[len(self.cells) :]
        fluxes = _core.patch_fluxes(*self._posed, self._relations, polynomials, on_patches)
        # Where the flux itself is prescribed, rounding should not show.
        is_oblique = conditions.is_normal & (self._fields[0].shape[1] > 1)
        is_prescribed = conditions.is_free & (self._relations[:, 0] == 0) & ~is_oblique
        return np.where(is_prescribed, on_patches, fluxes)

    def pin_fluxes(self, samples: Floats, sources: Floats) -> Floats:
        """Return what flows in at the pinned cells, which their balances lack."""
        return sources[self.pinned] - self._pinned_rows.multiply(samples)

    def conductivities(self) -> Floats:
        """Return the least diagonal entry of the diffusion in each cell."""
        a = self._fields[0][:, :: self.cells.dim + 1, 0]
        return np.broadcast_to(a.min(axis=1), len(self.cells))

    def softness(self) -> Floats:
        """Return, for each unknown, the square of its cell's size over the diffusion."""
        by_cell = self.cells.volumes ** (2 / self.cells.dim) / self.conductivities()
        return np.append(by_cell, by_cell[self.cells.patch_cells])[self.scheme.system.unknowns]
