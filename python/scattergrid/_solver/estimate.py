"""Estimate the error of a solution, and tell where it is made."""

from dataclasses import dataclass

import numpy as np

from .. import _core
from .._base import Floats, Rows
from .._multigrid import Scheme, solve_roughly
from .defects import Defects
from .layout import Layout
from .problem import Problem

# These are fitted to peaks and fronts that lie between the nodes.
_ALIASED = 0.59  # to the degree: a defect of this part of the source makes its samples chance
_BY_LOT = 0.35  # of such samples
_UNSEEN = 3.0  # what a difference of stencils misses there, over what it shows


@dataclass(frozen=True)
class Estimate:
    error: Floats  #: by the given nodes
    sources: Floats  #: the right side of the scheme's system, for which that is the solution


def estimate(problem: Problem, layout: Layout, scheme: Scheme, *solved: Floats) -> list[Estimate]:
    """Return an estimate for each right side. ``solved`` is what `Defects` takes."""
    defects, found = (
        Defects(problem, layout.with_normals(problem.stencil.raised(2).degree), *solved),
        [],
    )
    parts = defects.of_all(), defects.residuals(scheme.system), defects.of_creases(), solved[1]
    for own, left, creases, f in zip(*(part.T for part in parts), strict=True):
        sources = scheme.system.scales * own[scheme.system.unknowns]
        sources += missed_source(problem, scheme, layout.stencil_rows(), sources - left, f)
        error = response(layout, scheme, sources)
        error[layout.creases] += creases
        error = layout.nodal(error)
        found.append(Estimate(error if scheme.column is None else error - error.mean(), sources))
    return found


def span_of(u: Floats) -> float:
    """Return the range of ``u``, or a little of its size if it is constant."""
    return float(max(np.ptp(u), 1e-6 * np.abs(u).max())) or 1.0


def response(layout: Layout, scheme: Scheme, sources: Floats) -> Floats:
    """Return the error that some sources make, by column."""
    return layout.columns_from(scheme.system, solve_roughly(scheme, sources))


def missed_source(
    problem: Problem, scheme: Scheme, rows: Rows, defects: Floats, f: Floats
) -> Floats:
    """Return `_aliasing` at the nodes ``rows``. It and the scaled ``defects`` are by unknown."""
    system, missed = scheme.system, np.zeros(len(defects))
    own = np.flatnonzero(np.isin(system.unknowns, rows))
    samples, limit = system.scales[own] * f[system.unknowns[own]], _ALIASED**problem.stencil.degree
    if unit := np.abs(samples).max(initial=0):
        missed[own] = unit * _aliasing(
            system.points[own], defects[own] / unit, samples / unit, limit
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
