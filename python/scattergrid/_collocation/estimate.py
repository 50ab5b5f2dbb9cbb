"""The source of a solution's error, from which one more solve gives the error itself."""

import numpy as np

from .. import _core
from .._base import Floats, Rows, to_scipy
from .._multigrid import System
from .assembly import Assembly, StencilAssembly
from .defects import Defects
from .elements import ElementAssembly

# These are fitted to peaks and fronts that lie between the nodes.
_ALIASED = 0.59  # to the degree: a defect of this part of the source makes its samples chance
_BY_LOT = 0.35  # of such samples
_UNSEEN = 3.0  # what a difference of stencils misses there, over what it shows


def error_sources(
    assembly: Assembly, system: System, columns: Floats, f: Floats, sources: Floats
) -> Floats:
    """Return the right sides for the errors. All arrays end in an axis for the solutions."""
    scales, unknowns = system.scales[:, None], system.unknowns
    residuals = algebraic_residuals(system, columns, sources)
    if isinstance(assembly, ElementAssembly):
        defects = np.column_stack(
            [assembly.defects(*own) for own in zip(columns.T, f.T, strict=True)]
        )
        return scales * defects[unknowns] + residuals
    assert isinstance(assembly, StencilAssembly)
    defects = scales * Defects(assembly, columns, sources).of_all()[unknowns]
    rows, degree = np.flatnonzero(assembly.is_free), assembly.cloud.stencil.degree
    for own, residual, samples in zip(defects.T, residuals.T, f.T, strict=True):
        own += missed_source(system, degree, rows, own - residual, samples)
    return defects


def algebraic_residuals(system: System, columns: Floats, sources: Floats) -> Floats:
    """Return what the iteration has left in the solver's own, scaled equations."""
    inner = to_scipy(system.matrix) @ columns[system.unknowns]
    return (
        inner
        + to_scipy(system.coupling) @ columns
        - system.scales[:, None] * sources[system.unknowns]
    )


def missed_source(system: System, degree: int, rows: Rows, defects: Floats, f: Floats) -> Floats:
    """Return `_aliasing` at the nodes ``rows``. It and the scaled ``defects`` are by unknown."""
    missed, own = np.zeros(len(defects)), np.flatnonzero(np.isin(system.unknowns, rows))
    samples = system.scales[own] * f[system.unknowns[own]]
    if unit := np.abs(samples).max(initial=0):
        missed[own] = unit * _aliasing(
            system.points[own], defects[own] / unit, samples / unit, _ALIASED**degree
        )
    return missed


def _aliasing(points: Floats, defects: Floats, samples: Floats, limit: float) -> Floats:
    """Return a source as large as what the nodes have missed of one that they do not resolve.

    Stencils of any degree keep the sum of the samples, so they hardly differ on it. Its signs
    cannot be known, and are drawn by lot.
    """
    near = _core.nearest_points(points, points, min(len(points), 3 ** points.shape[1]))
    defect, sample = (
        np.sqrt(sum(values[rows] ** 2 for rows in near.T) / near.shape[1])
        for values in (defects.clip(-1, 1), samples)
    )
    shares = np.minimum(defect, limit * sample) / np.maximum(limit * sample, 1e-300)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], len(points))
    by_lot = np.minimum(_BY_LOT * np.abs(samples), 2 * _UNSEEN * defect) * signs
    return shares**4 * (by_lot + _UNSEEN * defects.clip(-sample / 3, sample / 3))
