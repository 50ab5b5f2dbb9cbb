"""The levels as PETSc matrices in a PCMG, set up by the core's kernels and rules."""

import weakref
from typing import Any

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, Indices, Mask, Rows, to_scipy
from .._multigrid import System
from .._operators import Cloud, Stencil
from . import PETSc
from .exchange import Comm, numbers, together
from .partition import halo, neighborhoods

_HALO_NEIGHBORS = {1: 16, 2: 40, 3: 80}  # enough for the spacing, and for the interpolation
_FEWEST_POINTS = 40  # that each rank must keep, to size its halo by


def to_petsc(comm: Comm, rows: Any, own_columns: int) -> Any:
    """Return the matrix of which each rank has some rows."""
    if max(rows.shape[1], comm.allreduce(rows.shape[0])) > np.iinfo(PETSc.IntType).max:
        raise ValueError("there are too many unknowns for this PETSc; use one with 64-bit indices")
    rows.sort_indices()
    indices = (array.astype(PETSc.IntType, copy=False) for array in (rows.indptr, rows.indices))
    size = (rows.shape[0], None), (own_columns, None)
    return PETSc.Mat().createAIJ(size, csr=(*indices, rows.data), comm=comm)


def free_garbage(comm: Comm) -> None:
    """Free what Python has dropped: petsc4py defers that, since all ranks must do it at once."""
    PETSc.garbage_cleanup(comm)


class _BlockSmoother:
    """The core's incomplete LU as the PETSc preconditioner of one rank's block."""

    def __init__(self, matrix: Any, tolerance: float) -> None:
        offsets, columns, values = matrix.getValuesCSR()
        block = _core.Csr((matrix.getSize(), offsets, columns, values))
        del offsets, columns, values
        self._factors = _core.IncompleteLu(block, tolerance)

    def apply(self, _: Any, residual: Any, correction: Any) -> None:
        correction.set(0)
        self._factors.add_solution(residual.array_r, correction.array)


def _smoother(comm: Comm, matrix: Any, tolerance: float, owner: object) -> Any:
    """Blocks overlap by one stencil, so that no close pair of nodes is split.

    The smoother works for as long as ``owner`` lives.
    """
    smoother = PETSc.PC().create(comm)
    smoother.setType("asm")
    smoother.setOperators(matrix)
    smoother.setUp()
    with together(comm):
        (block,) = smoother.getASMSubKSP()
        block.getPC().setType("python")
        # PETSc may destroy the block after the interpreter has gone, and must not call it then.
        weakref.finalize(owner, block.getPC().setType, "none")
        block.getPC().setPythonContext(_BlockSmoother(block.getOperators()[0], tolerance))
    return smoother


def _profile(matrix: Any, smoother: Any) -> Any:
    """Return what smoothing leaves of a constant error, as in the serial levels."""
    profile, defect = matrix.createVecs()
    profile.set(1)
    matrix.mult(profile, defect)
    smoother.apply(defect, profile)
    profile.array[:] = np.clip(1 - profile.array, *_core.PROFILE_RANGE)
    return profile


def _coarsen(comm: Comm, points: Floats, matrix: Any) -> tuple[Floats, Floats, Any]:
    """Return the spacing at the points, this rank's coarse points, and the interpolation."""
    count, dim = points.shape
    balls = neighborhoods(points, _HALO_NEIGHBORS[dim])
    near = halo(comm, points, balls).extend(points)
    with together(comm):
        kept, spacing = _core.coarsen(near, dim)
        kept, spacing = kept[kept < count], spacing[:count]
    route, own = halo(comm, points[kept], balls), numbers(comm, count)
    sources, source_rows = route.extend(points[kept]), route.extend(own[kept])
    with together(comm):
        # Twins across a crack, or on two ranks, would make a stencil singular.
        distinct = np.sort(np.unique(sources, axis=0, return_index=True)[1])
        stencil = Stencil(0, min(_core.INTERPOLATION_NODES[dim], len(distinct)), 1)
        weights = Cloud(sources[distinct], stencil).interpolation(points)
        weights.renumber_columns(distinct, len(sources))
        promoted, strong = _by_strength(matrix, own, points, spacing, sources, source_rows, weights)
    if comm.allreduce(len(kept) + len(promoted)) < _core.MOST_KEPT * comm.allreduce(count):
        weights = strong
    else:
        promoted = promoted[:0]
    coarse = np.union1d(kept, promoted)
    places = np.empty(count, dtype=np.int64)
    places[coarse] = numbers(comm, len(coarse))
    columns = np.append(route.extend(places[kept]), places[promoted])
    local = to_scipy(weights.scale_rows(np.ones(count), _core.NEGLIGIBLE_WEIGHT))
    shape = count, comm.allreduce(len(coarse))
    rows = scipy.sparse.csr_array((local.data, columns[local.indices], local.indptr), shape)
    return spacing, points[coarse], to_petsc(comm, rows, len(coarse))


def _by_strength(
    matrix: Any,
    own: Rows,
    points: Floats,
    spacing: Floats,
    sources: Floats,
    source_rows: Rows,
    weights: _core.Csr,
) -> tuple[Indices, _core.Csr]:
    """Restrict the interpolation from ``sources`` by this rank's rows, numbered ``own``."""
    offsets, columns, values = matrix.getValuesCSR()
    first, count = matrix.getOwnershipRange()[0], len(own)

    def is_foreign(rows: Rows) -> Mask:
        return (rows < first) | (rows >= first + count)

    others = np.union1d(columns[is_foreign(columns)], source_rows[is_foreign(source_rows)])

    def as_local(rows: Rows) -> Rows:
        local, foreign = rows - first, is_foreign(rows)
        local[foreign] = count + np.searchsorted(others, rows[foreign])
        return local

    places = as_local(source_rows)
    everywhere = np.pad(points, ((0, len(others)), (0, 0)))
    everywhere[places] = sources
    block = _core.Csr(
        ((count, len(everywhere)), offsets, as_local(columns).astype(np.int32), values)
    )
    return _core.keep_strong_connections(block, everywhere, spacing, places, weights)


class Levels:
    """Each list runs from the finest level down; the coarsest has only a matrix."""

    def __init__(
        self, comm: Comm, matrix: Any, system: System, tolerance: float = _core.DROP_TOLERANCES[0]
    ) -> None:
        self.matrices = [matrix]
        self._steps: list[tuple[Any, Any, Any]] = []
        points = system.points
        while (
            matrix.getSize()[0] > _core.COARSEST
            and min(comm.allgather(len(points))) >= _FEWEST_POINTS
        ):
            spacing, points, interpolation = _coarsen(comm, points, matrix)
            smoother = _smoother(comm, matrix, tolerance, self)
            weighted = interpolation.copy()
            if not self._steps:
                weights = matrix.createVecLeft()
                weights.array[:] = system.integral_factors(spacing)
                weights.scale(1 / weights.norm(PETSc.NormType.INFINITY))
                weighted.diagonalScale(L=weights)
            interpolation.diagonalScale(L=_profile(matrix, smoother))
            restriction = weighted.transpose()
            partial_product = restriction.matMult(matrix)
            product = partial_product.matMult(interpolation)
            matrix = product.copy()  # a product holds on to its factors
            del product, partial_product
            free_garbage(comm)
            self.matrices.append(matrix)
            self._steps.append((smoother, restriction, interpolation))

    def install(self, cycle: Any) -> None:
        """Make the preconditioner ``cycle`` a V(1,1) cycle on these levels."""
        cycle.setType("mg")
        cycle.setMGLevels(len(self.matrices))
        for level, matrix in enumerate(reversed(self.matrices)):
            solver = cycle.getMGSmoother(level)
            if level == 0:
                solver.setType("preonly")
                solver.getPC().setType("redundant" if matrix.comm.size > 1 else "lu")
            else:
                smoother, restriction, interpolation = self._steps[-level]
                smoother.setOptionsPrefix(solver.getOptionsPrefix())
                solver.setPC(smoother)
                solver.setType("richardson")
                solver.setTolerances(max_it=1)
                cycle.setMGRestriction(level, restriction)
                cycle.setMGInterpolation(level, interpolation)
            solver.setOperators(matrix)
        cycle.setFromOptions()

    def table(self) -> str:
        lines = ["level    unknowns"]
        lines += [f"{k:5} {matrix.getSize()[0]:11,}" for k, matrix in enumerate(self.matrices)]
        return "\n".join(lines)


class AuxiliaryLevels:
    """The levels of a sparser matrix on the first unknowns, as `Auxiliary` describes them."""

    def __init__(
        self, comm: Comm, levels: Levels, own_scales: Floats, scales: Floats, leaders: Rows
    ) -> None:
        self._comm, self._levels, self.table = comm, levels, levels.table
        rows, width = np.flatnonzero(leaders >= 0), levels.matrices[0].getSize()[1]
        pick = scipy.sparse.csr_array(
            (np.ones(len(rows)), (rows, leaders[rows])), (len(leaders), width)
        )
        self._parts = to_petsc(comm, pick, len(own_scales)), own_scales, scales

    def install(self, outer: Any) -> None:
        cycle = PETSc.PC().create(self._comm)
        cycle.setOperators(self._levels.matrices[0])
        self._levels.install(cycle)
        cycle.setUp()
        outer.setType("python")
        weakref.finalize(self, outer.setType, "none")  # as for a smoother
        outer.setPythonContext(_AuxiliaryCycle(cycle, *self._parts))


class _AuxiliaryCycle:
    def __init__(self, cycle: Any, pick: Any, own_scales: Floats, scales: Floats) -> None:
        self._cycle, self._pick, self._own_scales, self._scales = cycle, pick, own_scales, scales
        self._values, self._further = pick.createVecs()
        self._defect = self._values.duplicate()

    def apply(self, _: Any, residual: Any, correction: Any) -> None:
        first, further = np.split(residual.array_r / self._scales, [len(self._own_scales)])
        self._defect.array[:] = first * self._own_scales
        self._cycle.apply(self._defect, self._values)
        self._pick.mult(self._values, self._further)
        correction.array[:] = np.append(self._values.array_r, further + self._further.array_r)
