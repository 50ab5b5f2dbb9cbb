"""Levels for a displacement, whose coarse points each carry the rigid motions.

Near a coarse point c the correction is a translation plus a rotation about c, and these are blended
by the weights that would interpolate a scalar. The rotations let thin walls bend on coarse levels.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from .. import _core
from .._base import Floats, from_scipy, to_scipy
from .cycle import CoarsestLevel, Hierarchy, IncompleteLu, Level
from .iteration import Iteration
from .solvers import FALLBACK, LinearSolver
from .system import System

_COARSEST = 350  # points
# Equal rotations about all coarse points nearly cancel. This part of each diagonal is added, so
# that they leave the coarse matrices regular.
_SHIFT = 1e-10
_DROP_TOLERANCES, _PATIENCE = (0.05, 0.005), (25, 60)


def rigid_motions(offsets: Floats) -> Floats:
    """Return the ``(n, d, k)`` displacements of the translations and then of the rotations."""
    count, dim = offsets.shape
    if dim == 2:
        turns = (offsets[:, ::-1] * [-1, 1])[:, :, None]
    else:
        turns = np.stack([np.cross(axis, offsets) for axis in np.eye(3)], axis=2)
    return np.concatenate([np.broadcast_to(np.eye(dim), (count, dim, dim)), turns], axis=2)


@dataclass(frozen=True)
class Frame:
    """What the levels need to know of a system whose unknowns run over points, and then axes."""

    points: Floats
    links: _core.Csr  #: a matrix of conductances on those, which tells what holds together
    free: Any  #: the SciPy projection on the directions that are not held


class RigidMultigrid(LinearSolver):
    advice = (
        "A wall may be thinner than its cells, which finer nodes or sg.solve_adaptive cure, or "
        "Poisson's ratio too near 1/2"
    )
    bends = True

    def __init__(self, system: System, frame: Frame) -> None:
        self.system, self.steps = system, []
        self._levels: list[tuple[Floats, _core.Csr, _core.Csr, _core.Csr]] = []
        points, links, matrix, dim = frame.points, frame.links, system.matrix, system.dim
        weights, reach = 1 / system.scales, None
        while len(points) > _COARSEST:
            _, coarse, scalar = _core.next_transfer(points, links, dim)
            if len(coarse) > _core.MOST_KEPT * len(points):
                break
            scalar = scalar.scale_rows(np.ones(len(points)), _core.NEGLIGIBLE_WEIGHT)
            up, reach = _interpolation(to_scipy(scalar), points, coarse, reach)
            up = from_scipy(up if self._levels else frame.free @ up)
            down = up.transpose_scaled(weights, 0)
            self._levels.append((points, matrix, down, up))
            matrix = _regular(_core.galerkin_product(down, matrix, up))
            points, links = coarse, _core.galerkin_product(scalar.transpose(), links, scalar)
            weights = np.ones(matrix.shape[0])
        self._coarsest = CoarsestLevel(points, matrix)
        self.hierarchy = self._smoothed(_DROP_TOLERANCES[0])

    def _smoothed(self, tolerance: float) -> Hierarchy:
        """A W-cycle, since the coarsest levels are too stiff in bending."""
        levels = [
            Level(
                points,
                matrix,
                IncompleteLu(matrix, _core.IncompleteLu(matrix, tolerance)),
                down,
                up,
                True,
            )
            for points, matrix, down, up in self._levels
        ]
        return Hierarchy(levels, self._coarsest)

    @cached_property
    def _stronger(self) -> Hierarchy:
        return self._smoothed(_DROP_TOLERANCES[1])

    def run(self, iteration: Iteration) -> str | None:
        iteration.accelerate(self.hierarchy.cycle, _PATIENCE[0])
        if iteration.finished:
            return None
        iteration.accelerate(self._stronger.cycle, _PATIENCE[1])
        return FALLBACK.format(_DROP_TOLERANCES[1])


def _interpolation(
    scalar: Any, points: Floats, coarse: Floats, reach: Floats | None
) -> tuple[Any, Floats]:
    """Also return each coarse point's reach. A rotation is measured by its displacement there."""
    rows = np.repeat(np.arange(len(points)), np.diff(scalar.indptr))
    offsets, sizes, dim = (
        points[rows] - coarse[scalar.indices],
        np.abs(scalar.data),
        points.shape[1],
    )
    squares = np.bincount(scalar.indices, sizes * np.sum(offsets**2, axis=1), len(coarse))
    wider = np.sqrt(squares / np.bincount(scalar.indices, sizes, len(coarse)).clip(min=1e-300))
    wider[wider == 0] = wider.max()
    blocks = rigid_motions(offsets / wider[scalar.indices, None])
    if reach is not None:
        turns = np.eye(blocks.shape[2])[dim:] * (reach[rows] / wider[scalar.indices])[:, None, None]
        blocks = np.concatenate([blocks, turns], axis=1)
    shape = np.multiply(scalar.shape, blocks.shape[1:])
    arrays = blocks * scalar.data[:, None, None], scalar.indices, scalar.indptr
    found = scipy.sparse.bsr_array(arrays, shape=tuple(shape)).tocsr()
    found.eliminate_zeros()
    return found, wider


def _regular(matrix: _core.Csr) -> _core.Csr:
    """A motion that no fine point has, as on a held wall, leaves an empty row."""
    own = to_scipy(matrix)
    diagonal = own.diagonal()
    shifts = np.where(diagonal == 0, np.median(diagonal), _SHIFT * diagonal)
    return from_scipy(own + scipy.sparse.diags(shifts))
