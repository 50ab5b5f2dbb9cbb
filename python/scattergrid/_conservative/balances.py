"""The discrete problem: a balance of fluxes for each cell, and a condition for each patch."""

import numpy as np

from .. import _core
from .._base import Floats, Indices, Rows, arrays_of, to_scipy
from .._conditions import Boundary
from .._multigrid import System
from .._nodes import Nodes
from .coefficients import DivergenceForm
from .conditions import PatchConditions
from .system import TwoPointScheme, is_floating, two_point_matrix
from .volume_data import VolumeData
from .wall_data import WallData


class Balances:
    """Vectors are by sample. Two patches that are partners share one unknown and one equation."""

    def __init__(
        self,
        data: VolumeData,
        nodes: Nodes,
        form: DivergenceForm,
        boundary: Boundary,
        degree: int,
        partners: Indices,
        pinned: Rows,
    ) -> None:
        """The values of the ``pinned`` cells are given."""
        self.cells, self.degree, self._pinned = data.cells, degree, pinned
        cells, count = self.cells, len(data.cells)
        self._fields, self.jump = form.polynomials(data)
        self.walls = WallData(cells, nodes, degree)
        self.conditions = conditions = PatchConditions(
            self.walls, nodes, boundary, self._fields[0], degree
        )
        fluxes = _core.two_point_fluxes(cells.core, self._fields)
        _, self._conductances, _, drifts = fluxes
        # Where the flow leaves faster than diffusion can answer, a given value says nothing of the
        # solution inside, and would only make the polynomials oscillate.
        peclet = (-drifts).clip(min=0) / self._conductances
        self.fits = _core.Reconstruction(cells.core, degree, 1 / (1 + peclet**4))
        rows = self.fits.balance(
            self._fields, fluxes, partners, conditions.is_normal, conditions.transfer
        )
        self._pinned_rows = to_scipy(rows)[pinned] if len(pinned) else None

        self.twins = np.arange(count + len(partners), dtype=np.int32)
        self.twins[count:] = np.minimum(
            self.twins[count:], np.where(partners < 0, len(self.twins), count + partners)
        )
        is_unknown = self.twins == np.arange(len(self.twins))
        is_unknown[count:] &= ~conditions.is_given
        is_unknown[pinned] = False
        unknowns = np.flatnonzero(is_unknown)
        points = np.vstack([cells.centres, cells.patch_points])
        system = System.split(arrays_of(rows), unknowns, unknowns, points, self.twins)
        del rows

        reaction = self._fields[2][:, :, 0].sum(axis=1) * cells.volumes
        transfer = np.bincount(cells.wall_patches, conditions.transfer, len(partners))
        is_held = reaction != 0
        is_held[cells.patch_cells[conditions.is_given | (transfer != 0)]] = is_held[pinned] = True
        masses = np.append(cells.volumes, np.zeros(len(partners)))[unknowns]
        numbers = np.where(is_unknown, np.cumsum(is_unknown, dtype=np.int32) - 1, -1)[self.twins]
        two_point = two_point_matrix(cells, fluxes, np.append(reaction, -transfer), numbers)
        floats = is_floating(cells, partners, is_held)
        self.scheme = TwoPointScheme(system, two_point, cells, masses if floats else None)

    def right_side(
        self, sources: Floats, on_patches: Floats, pins: Floats
    ) -> tuple[Floats, Floats]:
        """Return the system's right side, and a vector with the given values in their places."""
        samples = np.append(np.zeros(len(self.cells)), on_patches * self.conditions.is_given)
        samples[self._pinned] = pins
        system = self.scheme.system
        return system.right_side(np.append(sources, on_patches)[system.unknowns], samples), samples

    def completed(self, unknowns: Floats, given: Floats | None = None) -> Floats:
        """Return all the samples. The given values are zero by default."""
        samples = np.zeros(len(self.twins)) if given is None else given.copy()
        samples[self.scheme.system.unknowns] = unknowns
        return samples[self.twins]

    def patch_fluxes(self, samples: Floats, polynomials: Floats, on_patches: Floats) -> Floats:
        """Return the integrals of ``(a grad u) . n``: a reaction, or what a condition prescribes."""
        conditions = self.conditions
        reactions, transferred = _core.patch_integrals(
            self.cells.core,
            self.degree,
            self._fields,
            self._conductances,
            conditions.transfer,
            polynomials,
            samples[len(self.cells) :],
        ).T
        is_tensor = self._fields[0].shape[1] > 1  # and then du/dn does not tell the flux
        is_prescribed = conditions.is_free & ~(conditions.is_normal & is_tensor)
        return np.where(is_prescribed, on_patches - transferred, reactions)

    def pin_fluxes(self, samples: Floats, sources: Floats) -> Floats:
        """Return what flows in at the pinned cells, which their balances lack."""
        if self._pinned_rows is None:
            return np.empty(0)
        return sources[self._pinned] - self._pinned_rows @ samples

    def softness(self) -> Floats:
        """Return, for each unknown, the square of its cell's size over the diffusion."""
        a, dim = self._fields[0][:, :, 0], self.cells.dim
        least = a[:, 0] if a.shape[1] == 1 else a[:, :: dim + 1].min(axis=1)
        by_cell = self.cells.volumes ** (2 / dim) / least
        return np.append(by_cell, by_cell[self.cells.patch_cells])[self.scheme.system.unknowns]
