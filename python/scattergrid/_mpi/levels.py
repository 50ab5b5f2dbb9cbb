"""The default scheme's levels, as PETSc matrices in a PCMG."""

import weakref
from typing import Any

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, Indices, Mask, Rows, to_scipy
from .._multigrid import COARSEST, INTERPOLATION_NODES, MOST_KEPT, NEGLIGIBLE, PROFILE_RANGE, System
from .._operators import Stencil
from . import PETSc
from .exchange import Comm, numbers, together
from .partition import halo, neighborhoods

_HALO_NEIGHBORS = {1: 16, 2: 40, 3: 80}  # enough for the spacing, and for the interpolation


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
    """Return what smoothing leaves of a constant error, as in the serial scheme."""
    profile, defect = matrix.createVecs()
    profile.set(1)
    matrix.mult(profile, defect)
    smoother.apply(defect, profile)
    profile.array[:] = np.clip(1 - profile.array, *PROFILE_RANGE)
    return profile


def _coarsen(comm: Comm, points: Floats, matrix: Any) -> tuple[Floats, Floats, Any]:
    """Return the spacing at the points, this rank's coarse points, and the interpolation."""
    count, dim = points.shape
    wish = neighborhoods(points, _HALO_NEIGHBORS[dim]), None
    near = halo(comm, points, wish).extend(points)
    with together(comm):
        kept, spacing = _core.coarsen(near, dim)
        kept, spacing = kept[kept < count], spacing[:count]
    route, own = halo(comm, points[kept], wish), numbers(comm, count)
    sources, source_rows = route.extend(points[kept]), route.extend(own[kept])
    with together(comm):
        # Twins across a crack, or on two ranks, would make a stencil singular.
        distinct = np.sort(np.unique(sources, axis=0, return_index=True)[1])
        stencil = Stencil(0, min(INTERPOLATION_NODES[dim], len(distinct)), 1)
        weights = stencil.interpolation(sources[distinct], points)
        weights.renumber_columns(distinct, len(sources))
        promoted, followed = _follow(matrix, own, points, spacing, sources, source_rows, weights)
    if comm.allreduce(len(kept) + len(promoted)) < MOST_KEPT * comm.allreduce(count):
        weights = followed
    else:
        promoted = promoted[:0]
    coarse = np.union1d(kept, promoted)
    places = np.empty(count, dtype=np.int64)
    places[coarse] = numbers(comm, len(coarse))
    columns = np.append(route.extend(places[kept]), places[promoted])
    local = to_scipy(weights.scale_rows(np.ones(count), NEGLIGIBLE))
    shape = count, comm.allreduce(len(coarse))
    rows = scipy.sparse.csr_array((local.data, columns[local.indices], local.indptr), shape)
    return spacing, points[coarse], to_petsc(comm, rows, len(coarse))


def _follow(
    matrix: Any,
    own: Rows,
    points: Floats,
    spacing: Floats,
    sources: Floats,
    source_rows: Rows,
    weights: _core.Csr,
) -> tuple[Indices, _core.Csr]:
    """Mend the interpolation from ``sources`` by this rank's rows, whose numbers are ``own``."""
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
    return _core.follow_matrix(block, everywhere, spacing, places, weights)


class Levels:
    """Each list runs from the finest level down; the coarsest has only a matrix."""

    def __init__(self, comm: Comm, matrix: Any, system: System, tolerance: float) -> None:
        self.matrices = [matrix]
        self._steps: list[tuple[Any, Any, Any]] = []
        points = system.points
        # Each rank must keep a few points of its own, to size its halo by.
        while matrix.getSize()[0] > COARSEST and min(comm.allgather(len(points))) >= 40:
            spacing, points, interpolation = _coarsen(comm, points, matrix)
            smoother = _smoother(comm, matrix, tolerance, self)
            weighted = interpolation.copy()
            if not self._steps:
                self.spacing = spacing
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
        if not self._steps:
            self.spacing = _coarsen(comm, points, matrix)[0]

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

    def table(self) -> str:
        lines = ["level    unknowns"]
        lines += [f"{k:5} {matrix.getSize()[0]:11,}" for k, matrix in enumerate(self.matrices)]
        return "\n".join(lines)
