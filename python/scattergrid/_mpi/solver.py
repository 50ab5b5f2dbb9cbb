"""The distributed solver's interface."""

import gc
import warnings
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from .._base import Field, Floats
from .._conditions import Robin
from .._multigrid import (
    FALLBACK,
    PATIENCE,
    TOLERANCES,
    ConvergenceError,
    DefaultScheme,
    Deferred,
    Result,
    Stopping,
    column_counts,
    require_converged,
    solve_columns,
)
from .._nodes import Nodes
from .._operators import Laplacian, Operator, Stencil
from .._solver import Resolution, describe, report_incompatibility
from . import MPI
from .exchange import Comm, together, whereabouts
from .krylov import Krylov
from .levels import Levels, free_garbage, to_petsc
from .patch import Patch
from .result import DistributedResult


class Solver:
    """`scattergrid.Solver` across the ranks of an MPI communicator.

    All ranks make every call together, each with its own nodes, which may be any or none. Arrays
    have a value for each of those nodes. An error on one rank is raised on all.

    Parameters
    ----------
    nodes, operator, conditions, degree, stencil_size, phs
        As for the serial solver. Functions must be the same on all ranks.
    comm : mpi4py.MPI.Comm, optional
        The default is ``COMM_WORLD``.
    options : str
        PETSc options for this solver, such as ``"-ksp_monitor -pc_mg_cycle_type w"``. PETSc's
        global options apply too.
    """

    def __init__(
        self,
        nodes: Nodes,
        operator: Operator | None = None,
        conditions: Mapping[str, Robin] | Robin | None = None,
        degree: int = 4,
        *,
        stencil_size: int | None = None,
        phs: int | None = None,
        comm: Comm = None,
        options: str = "",
    ) -> None:
        self._comm = comm = MPI.COMM_WORLD if comm is None else comm
        with together(comm):
            stencil = Stencil.checked(degree, stencil_size, phs)
            if not isinstance(options, str):
                raise TypeError(f'options must be a string such as "-ksp_monitor", not {options!r}')
        _require_same(comm, "degree, stencil_size, phs and options", (stencil, phs, options))
        operator = Laplacian() if operator is None else operator
        self._options, self._posed = options, (nodes, operator, conditions, stencil, phs is None)
        self._set_up(split=False)

    def _set_up(self, split: bool) -> None:
        comm, options = self._comm, self._options
        gc.collect()  # or each rank drops the solvers in reference cycles at a time of its own
        free_garbage(comm)
        self._patch = patch = Patch(comm, *self._posed, split)
        self._split: Solver | None = None  # for a source that is given by region
        self._count, self._dim = comm.allreduce(patch.owned), patch.system.points.shape[1]

        self._census = comm.allreduce(patch.layout.census())
        doubts: list[str] = next((own for own in comm.allgather(patch.doubts) if own), [])
        with together(comm):  # a warning may be an error
            for doubt in doubts:
                warnings.warn(doubt, RuntimeWarning, stacklevel=3)

        rows = patch.rows()
        patch.release_matrix()
        floating = comm.allreduce(np.abs(rows.sum(axis=1)).max(initial=0), MPI.MAX) < 1e-13
        is_node = patch.system.unknowns < len(patch.problem.nodes)
        self._anchor = int(np.argmax(is_node)) if comm.rank == 0 else None
        if floating and self._anchor is not None:
            rows[self._anchor, self._anchor] -= patch.problem.sign
        matrix = to_petsc(comm, rows, rows.shape[0])
        del rows
        self._levels = Levels(comm, matrix, patch.system, TOLERANCES[0])
        self._krylovs = {TOLERANCES[0]: Krylov(comm, self._levels, options)}
        with together(comm, patch.layout.points):
            self._resolution = Resolution(patch.problem, patch.system, lambda: self._levels.spacing)

        # A singular A was made regular at one entry. The response to a constant source undoes
        # that: the combination that vanishes there solves A u + s c = b, as the serial solver does.
        self._column = patch.layout.unit_source(patch.system) if floating else None
        if self._column is not None:
            self._response = self._iterate(self._column, None, Stopping(0.0, 200, None)).u

    def solve(
        self,
        f: Field | Mapping[str, Field] = 0.0,
        g: Field | Mapping[str, Field] = 0.0,
        tol: float | None = None,
        *,
        guess: Field | None = None,
        max_cycles: int | None = None,
        callback: Callable[[int, float], Any] | None = None,
    ) -> Result:
        """Solve as `scattergrid.Solver.solve` does.

        ``result.u`` has this rank's nodes, in the order in which it passed them. The defaults of
        ``tol`` and ``max_cycles`` are ``-ksp_rtol`` and ``-ksp_max_it``, or else 1e-10 and 200.
        """
        comm, krylov = self._comm, self._krylovs[TOLERANCES[0]]
        with together(comm):
            own_widths = column_counts(f, g, guess)
            cycles = krylov.max_cycles if max_cycles is None else max_cycles
            stopping = Stopping(krylov.tol if tol is None else tol, cycles, callback)
        _require_same(comm, "tol, max_cycles and guess", (stopping.tol, cycles, guess is None))
        widths, solver = set().union(*comm.allgather(own_widths)), self
        is_whole = self._patch.problem.sides is None and len(self._patch.given.regions) > 1
        if comm.allreduce(is_whole and isinstance(f, Mapping), MPI.LOR):
            if self._split is None:
                split = copy(self)
                split._set_up(split=True)
                self._split = split
            solver = self._split
        result = solve_columns(
            lambda *data: solver._solve(stopping, *data), f, g, guess, widths=widths
        )
        result = replace(result, _nodes=self._posed[0])
        return DistributedResult(**vars(result), _comm=comm, _patch=solver._patch)

    def _solve(self, stopping: Stopping, f: Any, g: Any, guess: Field | None) -> Result:
        comm, patch = self._comm, self._patch
        source, data = patch.data(f, g)
        b, given = patch.right_side(source, data)
        result = self._iterate(b, None if guess is None else patch.unknowns(guess), stopping)
        values, incompatibility = result.u, 0.0
        if self._column is not None:
            values, incompatibility = self._release_anchor(values, b, self._column)
        u = patch.solution(values, given)
        if self._column is not None:
            u -= comm.allreduce(u[: patch.owned].sum()) / self._count
        fluxes = Deferred(list(patch.given.groups), partial(patch.flux, u, source, data))
        result = replace(
            result, u=patch.to_caller(u), incompatibility=incompatibility, _fluxes=fluxes
        )
        if not comm.allreduce(patch.problem.jump is not None, MPI.LOR):  # or that is the cause
            require_converged(result, stopping, DefaultScheme.advice)
        extremes = np.ravel(comm.allgather((u.min(), u.max())))
        objection = self._resolution.objection(u, extremes)
        for message in comm.allgather(
            objection and f"{objection}.{whereabouts(objection, patch.layout.points)}"
        ):
            if message:
                raise ConvergenceError(message, replace(result, converged=False))
        with together(comm):  # a warning may be an error
            report_incompatibility(
                incompatibility, self._count, self._dim, patch.problem.stencil.degree, 6
            )
        return result

    def _iterate(self, b: Floats, guess: Floats | None, stopping: Stopping) -> Result:
        free_garbage(self._comm)
        matrix = self._levels.matrices[0]
        u, right_side = matrix.createVecs()
        right_side.array[:] = b
        u.array[:] = 0 if guess is None or right_side.norm() == 0 else guess
        residuals = [np.inf]
        # The last try is never cut short, since the user's options may make for slow progress.
        for tolerance, patience in zip(
            TOLERANCES, (*PATIENCE[:-1], stopping.max_cycles), strict=True
        ):
            if tolerance not in self._krylovs:
                levels = Levels(self._comm, matrix, self._patch.system, tolerance)
                self._krylovs[tolerance] = Krylov(self._comm, levels, self._options)
            floor = self._krylovs[tolerance].improve(
                u, right_side, residuals, stopping, patience, self._dim
            )
            if residuals[-1] <= max(stopping.tol, floor) or len(residuals) > stopping.max_cycles:
                break
        return Result(
            u=u.array.copy(),
            fallback=None if tolerance == TOLERANCES[0] else FALLBACK.format(tolerance),
            converged=residuals[-1] <= max(stopping.tol, floor),
            cycles=len(residuals) - 1,
            residuals=np.array(residuals),
            at_rounding_floor=stopping.tol < residuals[-1] <= floor,
        )

    def _release_anchor(self, values: Floats, b: Floats, column: Floats) -> tuple[Floats, float]:
        comm, anchor = self._comm, self._anchor
        shift = comm.bcast(None if anchor is None else values[anchor] / self._response[anchor])
        weights = self._patch.system.integral_factors(self._levels.spacing)
        given_up, size = comm.allreduce(np.array([weights @ column, np.abs(weights * b).sum()]))
        return values - shift * self._response, min(abs(shift * given_up) / (size or 1.0), 1.0)

    def eigenpairs(self, count: int) -> NoReturn:
        raise NotImplementedError("mpi.Solver has no eigenpairs; use sg.Solver")

    def __repr__(self) -> str:
        title = f"Solver on {self._count:,} nodes and {self._comm.size} ranks"
        return f"{title}\n{self._levels.table()}\nlowered: {describe(self._census)}"


def _require_same(comm: Comm, names: str, values: Any) -> None:
    if len(set(comm.allgather(values))) > 1:
        raise ValueError(f"all ranks must pass the same {names}")
