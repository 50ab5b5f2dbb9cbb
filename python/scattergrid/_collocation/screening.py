"""A cheap test of whether the nodes resolve the source and the solution.

Only stencils at which one of those changes abruptly have their defects worked out. Usually there
are none.
"""

import numpy as np

from .. import _core
from .._base import Floats, Mask, lengths
from .._discretisation import LARGE_ERROR, span_of, unresolved
from .._multigrid import LinearSolver
from .assembly import StencilAssembly
from .defects import Defects
from .estimate import algebraic_residuals, missed_source

# All in the range of the solution.
_ROUGH_SOURCE = 1e-3  # what the source's departure from its neighbours adds to a scaled row
_STEP = 0.25  # between neighbours
_PULL = 0.05  # of the Dirichlet values on a scaled row, if they differ from its own


def screen(
    assembly: StencilAssembly, levels: LinearSolver, columns: Floats, f: Floats, g: Floats
) -> str | None:
    """Return a warning, if one is due."""
    system, points, stencil = levels.system, assembly.cloud.points, assembly.cloud.stencil
    u, rows = columns[: len(points)], np.flatnonzero(assembly.is_free)
    if (span := span_of(u)) > np.ptp(u):
        return None
    by_source = _has_rough_source(levels, np.append(f, f[assembly.owners])[system.unknowns] / span)
    suspects = system.unknowns[by_source | _has_step(levels, (columns - u.min()) / span)]
    if not len(suspects := suspects[suspects < len(points)]):
        return None
    count = min(len(rows), stencil.nodes(system.dim))
    rows = rows[np.unique(_core.nearest_points(points[rows], points[suspects], count))]
    solved, defects = (columns[:, None], assembly.sources(f, g)[:, None]), np.zeros(len(columns))
    defects[rows] = Defects(assembly, *solved).of_pde(rows)[:, 0]
    sources = system.scales * defects[system.unknowns] - algebraic_residuals(system, *solved)[:, 0]
    sources *= np.isin(system.unknowns, rows)
    sources += missed_source(system, stencil.degree, rows, sources, f)
    if not (share := np.abs(levels.solve_roughly(sources)).max() / span) > LARGE_ERROR:
        return None
    worst = np.abs(sources).argmax()
    return unresolved("source" if by_source[worst] else "solution", system.points[worst], share)


def _has_rough_source(levels: LinearSolver, f: Floats) -> Mask:
    matrix, scales = levels.system.matrix, levels.system.scales
    if len(f) == 0 or np.ptp(f) * np.abs(scales).max() < _ROUGH_SOURCE:
        return np.zeros(len(f), dtype=bool)
    departures = matrix.multiply(f) - f * matrix.multiply(np.ones(len(f)))
    return np.asarray(np.abs(scales * departures) > _ROUGH_SOURCE)


def _has_step(levels: LinearSolver, columns: Floats) -> Mask:
    system = levels.system
    u, coupling = columns[system.unknowns], system.coupling
    found = (
        np.abs(coupling.multiply(columns) - u * coupling.multiply(np.ones(len(columns)))) > _PULL
    )
    # The unknowns lie along a curve, so most that follow each other are neighbours.
    if len(steps := np.flatnonzero(np.abs(np.diff(u)) > _STEP)):
        gaps = lengths(system.points[steps + 1] - system.points[steps])
        found[steps[gaps < 2 * levels.spacing()[steps]]] = True
    return np.asarray(found)
