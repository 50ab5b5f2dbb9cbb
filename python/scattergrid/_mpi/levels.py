"""The levels as PETSc matrices in a PCMG, set up by the core's kernels and rules."""

import weakref
from typing import Any

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, Indices, Rows, to_scipy
from .._multigrid import System
from .._operators import Cloud, Stencil
from . import PETSc
from .exchange import Comm, numbers, together
from .partition import halo, neighborhoods
from .rows import LocalRows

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


class _Schwarz:
    """Restricted additive Schwarz, with the core's incomplete LU on each rank's block.

    Blocks overlap by one stencil, so that no close pair of nodes is split.
    """

    def __init__(self, comm: Comm, matrix: Any, rows: LocalRows, tolerance: float) -> None:
        with together(comm):
            self._factors = _core.IncompleteLu(rows.overlapping_block(), tolerance)
        self._first = rows.columns.earlier
        ghosts = PETSc.IS().createGeneral(
            rows.columns.ghosts.astype(PETSc.IntType), comm=PETSc.COMM_SELF
        )
        self._ghosts = PETSc.Vec().createSeq(ghosts.getSize(), comm=PETSc.COMM_SELF)
        self._scatter = PETSc.Scatter().create(matrix.createVecLeft(), ghosts, self._ghosts, None)

    def apply(self, _: Any, residual: Any, correction: Any) -> None:
        self._scatter.scatter(residual, self._ghosts)
        first, ghosts = self._first, self._ghosts.array_r
        extended = np.concatenate([ghosts[:first], residual.array_r, ghosts[first:]])
        solution = np.zeros(len(extended))
        self._factors.add_solution(extended, solution)
        correction.array[:] = solution[first : first + correction.getLocalSize()]


def _smoother(comm: Comm, matrix: Any, rows: LocalRows, tolerance: float, owner: object) -> Any:
    """The smoother works for as long as ``owner`` lives."""
    smoother = PETSc.PC().createPython(_Schwarz(comm, matrix, rows, tolerance), comm)
    # PETSc may destroy it after the interpreter has gone, and must not call it then.
    weakref.finalize(owner, smoother.setType, "none")
    smoother.setOperators(matrix)
    smoother.setUp()
    return smoother


def _profile(matrix: Any, smoother: Any) -> Any:
    """Return what smoothing leaves of a constant error, as in the serial levels."""
    profile, defect = matrix.createVecs()
    profile.set(1)
    matrix.mult(profile, defect)
    smoother.apply(defect, profile)
    profile.array[:] = np.clip(1 - profile.array, *_core.PROFILE_RANGE)
    return profile


def _off_ghosts(system: System, spacing: Floats, kept: Indices) -> Indices:
    """Move each coarse point whose row is a first derivative to a neighbour whose row is not.

    A coarse function about a ghost node lies mostly outside the domain. Its row has a diagonal
    near zero, which the smoother cannot bear.
    """
    if system.symmetric:
        return kept
    is_ghost = spacing * system.drift > np.abs(system.strength)
    near = _core.nearest_points(system.points, system.points[kept], 2)
    others = np.where(near[:, 0] == kept, near[:, 1], near[:, 0])
    return np.unique(np.where(is_ghost[kept] & ~is_ghost[others], others, kept))


def _coarsen(
    comm: Comm, points: Floats, rows: LocalRows, system: System | None
) -> tuple[Floats, Floats, Any]:
    """Return the spacing at the points, this rank's coarse points, and its interpolation."""
    count, dim = points.shape
    balls = neighborhoods(points, _HALO_NEIGHBORS[dim])
    near = halo(comm, points, balls).extend(points)
    with together(comm):
        kept, spacing = _core.coarsen(near, dim)
        kept, spacing = kept[kept < count], spacing[:count]
        kept = kept if system is None else _off_ghosts(system, spacing, kept)
    route, own = halo(comm, points[kept], balls), numbers(comm, count)
    sources, source_rows = route.extend(points[kept]), route.extend(own[kept])
    with together(comm):
        # Twins across a crack, or on two ranks, would make a stencil singular.
        distinct = np.sort(np.unique(sources, axis=0, return_index=True)[1])
        stencil = Stencil(0, min(_core.INTERPOLATION_NODES[dim], len(distinct)), 1)
        weights = Cloud(sources[distinct], stencil).interpolation(points)
        weights.renumber_columns(distinct, len(sources))
        promoted, strong = _by_strength(rows, points, spacing, sources, source_rows, weights)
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
    arrays = local.data, columns[local.indices], local.indptr
    return spacing, points[coarse], scipy.sparse.csr_array(arrays, shape)


def _by_strength(
    rows: LocalRows,
    points: Floats,
    spacing: Floats,
    sources: Floats,
    source_rows: Rows,
    weights: _core.Csr,
) -> tuple[Indices, _core.Csr]:
    """Restrict the interpolation from ``sources`` by this rank's rows."""
    places, width = rows.columns.local(source_rows), rows.columns.width
    beyond = np.flatnonzero(places < 0)  # no row has these, so they get empty columns for a while
    places[beyond] = width + np.arange(len(beyond))
    everywhere = np.pad(points, ((0, width + len(beyond) - len(points)), (0, 0)))
    everywhere[places] = sources
    same = np.arange(len(everywhere), dtype=np.int32)
    rows.matrix.renumber_columns(same[:width], len(everywhere))
    strong = _core.keep_strong_connections(rows.matrix, everywhere, spacing, places, weights)
    rows.matrix.renumber_columns(same, width)
    return strong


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
            rows = LocalRows(comm, matrix)
            spacing, points, own = _coarsen(comm, points, rows, None if self._steps else system)
            smoother = _smoother(comm, matrix, rows, tolerance, self)
            profile, weights = _profile(matrix, smoother), matrix.createVecLeft()
            weights.array[:] = 1 if self._steps else system.integral_factors(spacing)
            weights.scale(1 / weights.norm(PETSc.NormType.INFINITY))
            weights.pointwiseDivide(weights, profile)
            own.data *= np.repeat(profile.array_r, np.diff(own.indptr))
            coarser = rows.galerkin_product(own, weights.array_r, len(points))
            del rows
            matrix, interpolation = (to_petsc(comm, part, len(points)) for part in (coarser, own))
            restriction = interpolation.copy()  # PETSc tells by its shape to transpose it
            restriction.diagonalScale(L=weights)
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
