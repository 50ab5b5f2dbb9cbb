"""The discrete problem: a balance of fluxes for each cell, and a condition for each patch."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from .. import _core
from .._base import Floats, Indices, Mask, arrays_of, place_of, to_scipy
from .._discretisation import Problem
from .._multigrid import Auxiliary, System
from .cells import Cells
from .coefficients import DivergenceForm
from .conditions import PatchConditions
from .contacts import contact_resistances
from .volume_data import VolumeData, terms_of_degree
from .wall_data import WallData

_CONVECTIVE = 2.0  # the mean Peclet number of the faces, from which on the flow rules
# Cells times the square of their terms, up to which stencils are kept from the start: some 25 MB.
_MOST_HELD = 1_000_000


class Balances:
    """A patch's sample is the value of u, or the integral of a flux condition's data.

    On an interface or a periodic wall it is an unknown: what the other side says of the solution.
    """

    def __init__(
        self,
        data: VolumeData,
        problem: Problem,
        form: DivergenceForm,
        partners: Indices,
        pinned: Indices,
        is_reused: bool,
    ) -> None:
        """The values of the ``pinned`` cells are given. If it ``is_reused``, stencils are kept."""
        self.cells, self.pinned, degree = data.cells, pinned, data.degree
        cells, count, nodes, share = self.cells, len(data.cells), problem.nodes, problem.share
        is_owned = share.owns(cells.centres)
        self._fields, is_rough = form.polynomials(data)
        #: A place where the diffusion jumps within a region.
        self.jump = next(iter(cells.centres[is_rough & is_owned]), None)
        self.walls = WallData(cells, nodes, degree)
        self.conditions = conditions = PatchConditions(
            self.walls, nodes, problem.boundary, self._fields[0], degree, form.transfer
        )
        self._contacts = contact_resistances(cells, problem.joints, degree)
        fluxes = *_core.two_point_fluxes(cells.core, self._fields), self._contacts
        _, conductances, _, drifts, _ = fluxes
        # Where the flow leaves faster than diffusion can answer, a given value says nothing of the
        # solution inside, and would only make the polynomials oscillate.
        peclet = (-drifts).clip(min=0) / conductances
        kinds: Any = (
            partners,
            conditions.is_dirichlet,
            conditions.uses_normal_derivative,
            conditions.transfer,
            self._contacts,
        )
        self._posed = cells.core, degree, self._fields, conductances
        self._relations = _core.patch_relations(*self._posed, *kinds)
        self._fitted = cells.core, degree, self._relations, 1 / (1 + peclet**4)
        is_reused |= count * terms_of_degree(cells.dim, degree) ** 2 < _MOST_HELD
        self._fits = _core.Reconstruction(*self._fitted, is_reused)
        self._uses = itertools.count(1 + 2 * is_reused)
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
        is_held = (diagonal != 0) | ~is_unknown[:count]
        has_null_space = not problem.is_anchored and (
            is_undetermined(cells, links, is_held)
            if share.is_whole
            else not share.total(is_held.sum())
        )
        free = np.flatnonzero(is_unknown[:count])
        two_point = System.split(arrays_of(links), free, free, cells.centres)
        del links

        faces = is_owned[cells.face_cells].sum(axis=1)
        flow, conduction = share.total(np.array([np.abs(fluxes[2]) @ faces, fluxes[0] @ faces]))
        # Upwinding adds half the flow to a face's conductance, and so to its penalty.
        fluxes[0][:] += np.abs(fluxes[2]) / 2
        matrix, coupling, scales, self._pinned_rows = self._fits.balance(
            self._fields, fluxes, partners, numbers
        )
        del fluxes
        points = np.vstack([cells.centres, cells.patch_points])[unknowns]
        system = System.of_integrals(matrix, coupling, scales, unknowns, points)
        two_point = replace(two_point, symmetric=True)
        if has_null_space:
            volumes = np.append(cells.volumes, np.zeros(len(unknowns) - count))
            system = replace(system, column=volumes * scales)
            two_point = replace(two_point, column=cells.volumes * two_point.scales)
        # With two-point fluxes, the sample of an interface's patch is the value of the cell beyond.
        beyond = numbers[cells.patch_cells[partners[partners >= 0]]]
        has_grain = self._fields[0].shape[1] > 1  # which two-point fluxes cannot follow
        auxiliary = Auxiliary(two_point, beyond, bool(flow > _CONVECTIVE * conduction), has_grain)
        self.system = replace(system, auxiliary=auxiliary)

    def prescribed(self, on_patches: Floats, pins: Floats) -> Floats:
        """Return the samples as far as the data prescribe them."""
        samples = np.append(np.zeros(len(self.cells)), on_patches)
        samples[self.pinned] = pins
        return samples

    def right_side(
        self, sources: Floats, on_patches: Floats, pins: Floats
    ) -> tuple[Floats, Floats]:
        samples = self.prescribed(on_patches, pins)
        rows = np.append(sources, np.zeros(len(on_patches)))[self.system.unknowns]
        return self.system.right_side(rows, samples), samples

    def completed(self, unknowns: Floats, given: Floats | None = None) -> Floats:
        """Return all the samples. Those that are given are zero by default."""
        count = len(self.cells) + len(self.cells.patch_cells)
        samples = np.zeros(count) if given is None else given.copy()
        samples[self.system.unknowns] = unknowns
        return samples

    def polynomials(self, samples: Floats) -> Floats:
        """Return the coefficients in each cell. Many stencils are kept from their second use on."""
        if next(self._uses) == 2:
            self._fits = _core.Reconstruction(*self._fitted, True)
        return self._fits.coefficients(samples)

    def patch_fluxes(self, samples: Floats, polynomials: Floats) -> Floats:
        """Return the integrals of ``(a grad u) . n``."""
        conditions, on_patches = self.conditions, samples[len(self.cells) :]
        fluxes = _core.patch_fluxes(*self._posed, self._relations, polynomials, on_patches)
        # Where the flux itself is prescribed, rounding should not show.
        is_oblique = conditions.uses_normal_derivative & (self._fields[0].shape[1] > 1)
        is_prescribed = conditions.is_free & (self._relations[:, 0] == 0) & ~is_oblique
        return np.where(is_prescribed, on_patches, fluxes)

    def jump_energies(self, samples: Floats, polynomials: Floats) -> tuple[Floats, Floats]:
        """Return for each cell the sum of t j^2 over its outline, and the sum of t.

        t is a conductance, and j a jump between two polynomials or a misfit in a condition.
        """
        core, degree, fields, _ = self._posed
        conductances = *_core.two_point_fluxes(core, fields), self._contacts
        on_patches = samples[len(self.cells) :]
        sums = _core.jump_energies(
            core, degree, conductances, self._relations, polynomials, on_patches
        )
        return sums[:, 0], sums[:, 1]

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
        return np.append(by_cell, by_cell[self.cells.patch_cells])[self.system.unknowns]


def is_undetermined(cells: Cells, two_point: _core.Csr, is_held: Mask) -> bool:
    """Return whether nothing fixes the level of the solution, which only a lone body may lack."""
    count, bodies = connected_components(to_scipy(two_point), connection="strong")
    loose = np.flatnonzero(np.bincount(bodies, is_held) == 0)
    if len(loose) and count > 1:
        place = place_of(cells.centres[np.argmax(bodies == loose[-1])])
        raise ValueError(
            f"the part of the domain around {place} is cut off from the rest, and no condition "
            "fixes its level; solve each part by itself, or give this one a Dirichlet condition"
        )
    return bool(len(loose))
