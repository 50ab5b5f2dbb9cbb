"""A discretisation's system on PETSc, solved as `_multigrid` would."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats
from .._multigrid import AUXILIARY_PATIENCE, FALLBACK, FULL_LEVELS, Outcome, Stopping, System
from .exchange import Comm
from .krylov import Krylov
from .levels import AuxiliaryLevels, Levels, free_garbage, to_petsc
from .numbering import Numbering


class ShallowHalo(Exception):
    """A row has an unknown that its owner does not have."""


class DistributedSystem:
    """Vectors have the owned unknowns.

    A matrix with a null space is made regular at one entry. The response to a constant source
    undoes that: the combination that vanishes there solves ``A u + s c = b``.
    """

    def __init__(self, comm: Comm, numbering: Numbering, system: System, options: str) -> None:
        self._comm, self._options, self.own = comm, options, numbering.owned(system)
        self._anchor = None
        if self.own.column is not None and comm.rank == 0:
            self._anchor = int(np.abs(self.own.column / self.own.scales).argmax())
        self.matrix = self._matrix(numbering, system)
        self._krylovs: dict[int, Krylov] = {}
        stages: list[tuple[Any, int, str | None]] = [
            (tolerance, patience, FALLBACK.format(tolerance) if number else None)
            for number, (tolerance, patience) in enumerate(
                zip(_core.DROP_TOLERANCES, _core.PATIENCE, strict=True)
            )
        ]
        if (auxiliary := system.auxiliary) is not None and not auxiliary.is_poor:
            own, matrix = (
                numbering.owned(auxiliary.system),
                self._matrix(numbering, auxiliary.system),
            )
            count, further = len(auxiliary.system.scales), numbering.own[len(own.scales) :]
            leaders = np.append(numbering.columns(count)[:count], -1)[
                auxiliary.leaders[further - count]
            ]
            levels = AuxiliaryLevels(
                comm, Levels(comm, matrix, own), own.scales, self.own.scales, leaders
            )
            self._krylovs[0] = Krylov(comm, self.matrix, levels, options)
            stages = [(None, AUXILIARY_PATIENCE, None), (*stages[0][:2], FULL_LEVELS), *stages[1:]]
        self._stages, self.first = stages, self._krylov(0, stages[0][0])
        if self.own.column is not None:
            self._response = self._iterate(self.own.column, None, Stopping(0.0, 200, None))[0]

    def _matrix(self, numbering: Numbering, system: System) -> Any:
        if (rows := numbering.rows(system)) is None:
            raise ShallowHalo
        if (at := self._anchor) is not None:
            rows[at, at] += (
                np.sign(rows[at, at]) * system.scales[numbering.own[at]] / self.own.scales[at]
            )
        return to_petsc(self._comm, rows, rows.shape[0])

    def _krylov(self, stage: int, tolerance: float) -> Krylov:
        if stage not in self._krylovs:
            levels = Levels(self._comm, self.matrix, self.own, tolerance)
            self._krylovs[stage] = Krylov(self._comm, self.matrix, levels, self._options)
        return self._krylovs[stage]

    def solve(self, b: Floats, guess: Floats | None, stopping: Stopping) -> tuple[Floats, Outcome]:
        x, outcome = self._iterate(b, guess, stopping)
        if (column := self.own.column) is None:
            return x, outcome
        comm, anchor = self._comm, self._anchor
        shift = comm.bcast(None if anchor is None else x[anchor] / self._response[anchor])
        weights = self.own.integral_factors(_core.coarsen(self.own.points, self.own.dim)[1])
        lost, size = comm.allreduce(np.array([weights @ column, np.abs(weights * b).sum()]))
        return x - shift * self._response, replace(
            outcome, incompatibility=min(abs(shift * lost) / (size or 1.0), 1.0)
        )

    def _iterate(
        self, b: Floats, guess: Floats | None, stopping: Stopping
    ) -> tuple[Floats, Outcome]:
        free_garbage(self._comm)
        u, right_side = self.matrix.createVecs()
        right_side.array[:] = b
        u.array[:] = 0 if guess is None or right_side.norm() == 0 else guess
        residuals = [np.inf]
        for stage, (tolerance, patience, name) in enumerate(self._stages):
            # The last try is never cut short, since the user's options may make for slow progress.
            patience = stopping.max_cycles if stage == len(self._stages) - 1 else patience
            krylov, fallback = self._krylov(stage, tolerance), name
            floor = krylov.improve(u, right_side, residuals, stopping, patience, self.own.dim)
            if residuals[-1] <= max(stopping.tol, floor) or len(residuals) > stopping.max_cycles:
                break
        history = (
            bool(residuals[-1] <= max(stopping.tol, floor)),
            len(residuals) - 1,
            np.array(residuals),
        )
        return u.array.copy(), Outcome(
            *history, bool(stopping.tol < residuals[-1] <= floor), fallback
        )
