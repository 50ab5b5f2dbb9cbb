"""A cheap test of whether the nodes resolve the source and the solution.

Only stencils at which one of those changes abruptly have their defects worked out. Usually there
are none. The error by corners and in thin walls is left to the full estimate.
"""

import numpy as np

from .. import _core
from .._base import Floats, Mask, lengths, place_of
from .._multigrid import LARGE_ERROR, Scheme, solve_roughly
from .defects import Defects
from .estimate import missed_source, span_of
from .layout import Layout
from .problem import Problem

# All in the range of the solution.
_ROUGH_SOURCE = 1e-3  # what the source's departure from its neighbours adds to a scaled row
_STEP = 0.25  # between neighbours
_PULL = 0.05  # of the given values on a scaled row, if they differ from its own


def screen(problem: Problem, layout: Layout, scheme: Scheme, *solved: Floats) -> str | None:
    """Return a warning, if one is due. ``solved`` is as `Defects` takes it, for one right side."""
    columns, f, _ = solved
    system, points, u = scheme.system, problem.nodes.points, columns[: len(problem.nodes)]
    if (span := span_of(u)) > np.ptp(u):
        return None
    own = np.append(f, f[layout.boundary_rows()])[system.unknowns]
    by_source = _has_rough_source(scheme, own / span)
    suspects = system.unknowns[by_source | _has_step(scheme, (columns - u.min()) / span)]
    rows = layout.stencil_rows() if len(suspects) else suspects
    if not len(suspects := np.intersect1d(suspects, rows)):
        return None
    count = min(len(rows), problem.stencil.nodes(system.dim))
    rows = rows[np.unique(_core.nearest_points(points[rows], points[suspects], count))]
    defects = np.zeros(len(columns))
    finer = Defects(problem, layout, *(array[..., None] for array in solved))
    defects[rows] = finer.of_stencils(rows)[:, 0]
    sources = system.scales * defects[system.unknowns] - finer.residuals(system)[:, 0]
    sources *= np.isin(system.unknowns, rows)
    sources += missed_source(problem, scheme, rows, sources, f)
    if not (share := np.abs(solve_roughly(scheme, sources)).max() / span) > LARGE_ERROR:
        return None
    worst = np.abs(sources).argmax()
    return (
        f"the nodes do not resolve the {'source' if by_source[worst] else 'solution'} near "
        f"{place_of(system.points[worst])}, and the error may be {min(share, 1):.0%} of the "
        "range of u or more; refine them there, or use sg.solve_adaptive"
    )


def _has_rough_source(scheme: Scheme, f: Floats) -> Mask:
    matrix, scales = scheme.system.matrix, scheme.system.scales
    if len(f) == 0 or np.ptp(f) * np.abs(scales).max() < _ROUGH_SOURCE:
        return np.zeros(len(f), dtype=bool)
    departures = matrix.multiply(f) - f * matrix.multiply(np.ones(len(f)))
    return np.asarray(np.abs(scales * departures) > _ROUGH_SOURCE)


def _has_step(scheme: Scheme, columns: Floats) -> Mask:
    system = scheme.system
    u, coupling = columns[system.unknowns], system.coupling
    found = (
        np.abs(coupling.multiply(columns) - u * coupling.multiply(np.ones(len(columns)))) > _PULL
    )
    # The unknowns lie along a curve, so most that follow each other are neighbours.
    if len(steps := np.flatnonzero(np.abs(np.diff(u)) > _STEP)):
        gaps = lengths(system.points[steps + 1] - system.points[steps])
        found[steps[gaps < 2 * scheme.spacing()[steps]]] = True
    return np.asarray(found)
