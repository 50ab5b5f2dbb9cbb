"""The discrete problem: a balance of fluxes for each cell, and a condition for each patch."""

from dataclasses import dataclass

import numpy as np

from .. import _core
from .._base import Floats, Indices, Rows, arrays_of, to_scipy
from .._conditions import Boundary
from .._multigrid import System
from .._nodes import Nodes
from .cells import Cells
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
        self.twins[count:] = np.minimum(self.twins[count:], np.where(partners < 0, len(self.twins), count + partners))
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
