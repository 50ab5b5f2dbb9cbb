"""What the user must act on: features and data that the cells cannot follow."""

import numpy as np

from .._base import Floats, Indices, lengths, place_of
from .._discretisation import LARGE_ERROR, Indicator, Solution, span_of, unresolved
from .._geometry import NONE, Facets
from .._multigrid import LinearSolver
from .._nodes import Nodes, geometry_of
from .balances import Balances
from .coefficients import DivergenceForm
from .grading import Grading
from .volume_data import Scattered, VolumeData

_CONTRAST = 10  # a chequerboard of this contrast has a flux that is some per cent off
_ABRUPT = 0.2  # of the largest source: a change within a cell that is worth a closer look


def grading_warnings(grading: Grading) -> list[str]:
    found = []
    if grading.unresolved is not None:
        found.append(
            f"the Dirichlet boundary at {place_of(grading.unresolved)} is only {grading.width:.2g} "
            "across, and too long for the cells to be graded down to that, so its flux may be far "
            f"too low; give a spacing that falls to {grading.width:.2g} there"
        )
    return found


def coefficient_warnings(nodes: Nodes, balances: Balances) -> list[str]:
    found = []
    if balances.jump is not None:
        found.append(
            "the coefficient of Diffusion jumps, or changes faster than the nodes resolve, near "
            f"{place_of(balances.jump)}, and that is smeared out; give the nodes regions= and the "
            "coefficient by region, or refine the nodes there"
        )
    if (place := _point_contact(nodes, balances)) is not None:
        found.append(
            f"good conductors touch at {place_of(place)} with no area of contact, so the flux "
            "between them depends on the spacing; give the contact its width"
        )
    return found


def _point_contact(nodes: Nodes, balances: Balances) -> Floats | None:
    """Return a point, or one on an edge, at which four interfaces of high contrast meet."""
    mesh, regions = geometry_of(nodes).mesh, balances.cells.regions
    if len(nodes.regions) < 2:
        return None
    counts = np.bincount(regions, minlength=len(nodes.regions))
    levels = np.bincount(regions, np.log(balances.conductivities()), len(counts)) / counts.clip(1)
    inner = np.flatnonzero(mesh.groups == NONE)
    inner = inner[np.ptp(levels[mesh.regions[inner]], axis=1) > np.log(_CONTRAST)]
    ridges = np.sort(Facets(mesh.vertices, mesh.facets[inner]).ridges.nodes, axis=1)
    ridges, pairs = np.unique(ridges, axis=0, return_counts=True)
    return mesh.vertices[ridges[pairs.argmax(), 0]] if pairs.max(initial=0) >= 3 else None


def unresolved_source(
    data: VolumeData,
    form: DivergenceForm,
    balances: Balances,
    levels: LinearSolver,
    u: Floats,
    sources: tuple[Scattered | float, Scattered | float],
    watched: Indices,
) -> str | None:
    """Integrate a function that changes abruptly from two sets of samples, and compare.

    The difference that this makes to the solution counts in the ``watched`` cells.
    """
    cells, (sampled, other) = data.cells, sources
    if not isinstance(sampled, Scattered) or not isinstance(other, Scattered):
        return None
    if np.abs(sampled.values - other.values).max() <= _ABRUPT * np.abs(other.values).max():
        return None
    first, second = (data.integrals(form.divided(own, data)) for own in (sampled, other))
    pins = np.zeros(len(balances.pinned))
    b, _ = balances.right_side(first - second, np.zeros(len(cells.patch_cells)), pins)
    change = balances.completed(levels.solve_roughly(b))[watched]
    if not (share := np.abs(change).max(initial=0) / (np.ptp(u) or np.inf)) > LARGE_ERROR:
        return None
    return unresolved("source", cells.centres[np.abs(first - second).argmax()], share)


def typical_flux(indicator: Indicator, solution: Solution) -> float:
    """Return the largest flux of a group, or the energy over the range of u if that is more."""
    dim = indicator.points.shape[1]
    steps = lengths(solution.coefficients[:, 1 : 1 + dim]) * indicator.sizes
    within = float(indicator.conductances @ steps**2) / dim / span_of(solution.u)
    return max([within, *map(abs, (solution.fluxes or {}).values())])


def large_change(nodes: Nodes, solution: Solution, better: Solution, flux: float) -> str | None:
    """Return a warning if refinement has changed much. The error of a flux is twice its change."""
    old, new = solution.fluxes or {}, better.fluxes or {}
    errors = {name: 2 * abs(old[name] - new[name]) / flux for name in old}
    if errors.get(worst := max(errors, key=errors.__getitem__, default=""), 0.0) > LARGE_ERROR:
        return (
            f"the flux through {worst!r} may be off by {min(errors[worst], 1):.0%} of the largest; "
            "use finer nodes, or sg.solve_adaptive"
        )
    changes = np.abs(solution.u - better.u) / span_of(better.u)
    if changes.max() > LARGE_ERROR:
        return unresolved("solution", nodes.points[changes.argmax()], changes.max())
    return None
