"""The linear system: the forces on each cell balance, and each patch meets its condition."""

from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from .. import _core
from .._base import Floats, Rows, from_scipy, to_scipy
from .._conservative import VolumeData, terms_of_degree
from .._multigrid import Frame, System
from .loads import HELD, LOADED, SLIDING
from .solid import Stresses
from .supports import require_held

# The weight of a patch in the fits, and its penalty, over those of a scalar. Its displacement is no
# datum here, and a fit that passed through it would leave nothing to penalise, and be unstable.
_TRUST, _STIFFER = 0.25, 2.0


class Forces:
    """The unknowns are the displacements of the samples, with one for both sides of an interface.

    They run along a space-filling curve, and within each point over the axes.
    """

    def __init__(
        self, data: VolumeData, stresses: Stresses, kinds: Rows, regions: list[str]
    ) -> None:
        self._cells, self._degree = cells, degree = data.cells, data.degree
        count, dim, partners = len(cells), cells.dim, cells.patch_partners
        points = np.vstack([cells.centres, cells.patch_points])
        twins = np.append(np.full(count, -1), np.where(partners < 0, -1, count + partners))
        firsts = np.flatnonzero((twins < 0) | (twins > np.arange(len(twins))))
        firsts = firsts[_core.curve_order(points[firsts])]
        self.points, self.numbers = points[firsts], np.empty(len(points), dtype=np.int64)
        self.numbers[firsts] = np.arange(len(firsts))
        self.numbers[twins[firsts][twins[firsts] >= 0]] = np.flatnonzero(twins[firsts] >= 0)
        self._on_patches = self.numbers[count:]

        fields = [stresses.shear[:, None, None], np.empty((1, 0, 1)), np.empty((1, 0, 1))]
        self._two_point = *_core.two_point_fluxes(cells.core, fields), np.zeros(len(partners))
        self._two_point[1][:] *= _STIFFER
        self._kinds = np.append(kinds, LOADED)[cells.patch_groups]
        held, normals = (
            np.zeros((len(firsts), dim, dim)),
            cells.patch_normals[self._kinds == SLIDING],
        )
        held[self._on_patches[self._kinds == HELD]] = np.eye(dim)
        held[self._on_patches[self._kinds == SLIDING]] = normals[:, :, None] * normals[:, None]
        bodies = connected_components(links := self._links(), directed=False)[1]
        require_held(cells, bodies[self.numbers[:count]], self._kinds, regions)

        # Every patch gives the fits its displacement.
        self._relations = np.zeros((len(partners), terms_of_degree(dim, degree) + 1))
        self._relations[:, [0, -1]] = 1
        self._fits = _core.Reconstruction(
            cells.core, degree, self._relations, np.full(len(partners), _TRUST), True
        )
        samples = np.column_stack([firsts, twins[firsts]])
        matrix = to_scipy(
            self._fits.stresses(
                stresses.lame, stresses.shear, self._two_point, self.numbers, samples
            )
        )
        self._supported = np.flatnonzero(self._kinds != LOADED)
        self._reactions = matrix[
            (dim * self._on_patches[self._supported, None] + np.arange(dim)).ravel()
        ]
        self._free = _block_diagonal(np.eye(dim) - held)
        self._springs = _block_diagonal(held * links.diagonal()[:, None, None])
        self._pressures = _core.pressure_forces(cells.core, stresses.pressure)
        matrix = self._free @ matrix
        matrix = matrix + self._springs
        scales = 1 / np.add.reduceat(np.abs(matrix.data), matrix.indptr[:-1])
        matrix.data *= np.repeat(scales, np.diff(matrix.indptr))
        unknowns, nothing = np.arange(len(scales)), _core.stack_rows([])
        self.system = System.of_integrals(
            from_scipy(matrix), nothing, scales, unknowns, self.points
        )
        self.frame = Frame(self.points, from_scipy(links), self._free)

    def _links(self) -> Any:
        """Return the two-point matrix of a scalar that is conducted as shear is carried."""
        cells, count = self._cells, len(self.points)
        first, second = np.hstack(
            [self.numbers[cells.face_cells.T], [self.numbers[cells.patch_cells], self._on_patches]]
        )
        half = scipy.sparse.csr_array(
            (np.append(*self._two_point[:2]), (first, second)), (count, count)
        )
        both = half + half.T
        return scipy.sparse.csr_array(both - scipy.sparse.diags(np.ravel(both.sum(axis=1))))

    def right_side(self, sources: Floats, on_patches: Floats) -> Floats:
        """``on_patches`` has forces, or where they are held displacements."""
        cells, is_loaded = self._cells, (self._kinds == LOADED)[:, None]
        within, beside = np.split(self._pressures, [len(cells)])
        forces, moves = np.zeros((2, *self.points.shape))
        forces[self.numbers[: len(cells)]] = sources + within
        np.add.at(forces, self.numbers[cells.patch_cells], beside)
        np.subtract.at(forces, self._on_patches, beside + on_patches * is_loaded)
        moves[self._on_patches] = on_patches * ~is_loaded
        return self.system.scales * (self._free @ forces.ravel() + self._springs @ moves.ravel())

    def samples(self, unknowns: Floats) -> Floats:
        """Return them by axis."""
        return unknowns.reshape(self.points.shape)[self.numbers].T.copy()

    def polynomials(self, samples: Floats) -> Floats:
        return np.array([self._fits.coefficients(own) for own in samples])

    def patch_forces(self, unknowns: Floats, on_patches: Floats) -> Floats:
        """Return the integrals of ``stress . n`` on the boundary."""
        found, rows = on_patches.copy(), self._supported
        found[rows] = -(self._reactions @ unknowns).reshape(-1, self._cells.dim)
        found[rows] -= self._pressures[len(self._cells) + rows]
        return found

    def jump_energies(self, samples: Floats, polynomials: Floats) -> tuple[Floats, Floats]:
        """As in `Balances`, summed over the axes."""
        posed, count = (
            (self._cells.core, self._degree, self._two_point, self._relations),
            len(self._cells),
        )
        sums = [
            _core.jump_energies(*posed, p, own[count:])
            for own, p in zip(samples, polynomials, strict=True)
        ]
        return np.sum(sums, axis=0)[:, 0], sums[0][:, 1]


def _block_diagonal(blocks: Floats) -> Any:
    count, dim, _ = blocks.shape
    arrays = blocks, np.arange(count), np.arange(count + 1)
    found = scipy.sparse.bsr_array(arrays, shape=(count * dim,) * 2).tocsr()
    found.eliminate_zeros()
    return found
