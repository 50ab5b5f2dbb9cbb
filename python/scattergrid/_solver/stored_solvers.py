"""Pickles of `Solver`: the present format, and the migration of versions 1 and 2.

Those hold a problem for collocation: the coefficient of each partial derivative at the nodes, with
a copy of a node for each of its regions, and with images of the nodes if it is periodic.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from .. import _core
from .._base import Floats, Rows, lengths, require_version
from .._collocation import Collocation, PaperCollocation, copies_by_region
from .._conditions import Boundary, Flux, Periodic, Robin
from .._conservative import Conservative
from .._discretisation import Discretisation, Problem, Unsuited
from .._elasticity import Elastic
from .._nodes import Nodes
from .._operators import Form, Stencil, Summand, principal_part

_VERSION = 3
_KINDS: dict[str, Any] = {
    kind.name: kind for kind in (Collocation, PaperCollocation, Conservative, Elastic)
}
_FIT_DEGREE = 3  # for a value that was not stored at just that node


def state_of(method: Discretisation) -> dict[str, Any]:
    return method.state() | {"version": _VERSION, "scheme": method.name}


def restore_discretisation(state: dict[str, Any], has_levels: bool = True) -> Discretisation:
    require_version(state, _VERSION, "Solver")
    method = (
        _KINDS[state["scheme"]].restore(state) if state["version"] == _VERSION else _migrated(state)
    )
    if has_levels:
        method.build_levels()
    return method


def _migrated(state: dict[str, Any]) -> Discretisation:
    stored = StoredProblem(state["problem"])
    problem, form = Problem.pose(stored.nodes, stored.conditions()), stored.form()
    stencil = Stencil(**state["problem"]["stencil"])
    kind = PaperCollocation if state["scheme"] == "paper" else Collocation
    with suppress(Unsuited):
        method = kind.pose(problem, form, stencil, state["min_boundary"])
        flags = {name: state["problem"].get(name) for name in ("jump", "smeared")}
        if any(row is not None for row in flags.values()):
            own = method.state()
            return kind.restore(own | {"operator": own["operator"] | flags})
        return method
    return Conservative.pose(problem, form, stencil.degree)


class StoredProblem:
    """Brings what was stored by copy or by image back to the user's nodes."""

    def __init__(self, state: dict[str, Any]) -> None:
        self._state, self._tiled, tiling = state, state["nodes"], state.get("tiling")
        self.nodes: Nodes = tiling["given"] if tiling else self._tiled
        self._periods: Any = tiling["lattice"]["periods"] if tiling else None
        stored = state["boundary"]
        missing = {  # in version 1 a node has one group only
            "others": np.empty((len(stored["rows"]), 0, 3)),
            "is_flux": np.zeros(len(self._tiled.groups), dtype=bool),
        }
        self._boundary = Boundary(**missing | stored)
        count = len(self._tiled)
        whole = np.arange(count), np.zeros(count, dtype=np.int64)
        self._origins, self._regions = (
            copies_by_region(self._tiled) if state.get("is_split") else whole
        )

    def conditions(self) -> dict[str, Any]:
        _, a, b = self._boundary.by_slot()
        found: dict[str, Any] = {}
        for (name, own_a), own_b in zip(
            self.by_group(a).items(), self.by_group(b).values(), strict=True
        ):
            is_flux = self._boundary.is_flux[list(self._tiled.groups).index(name)]
            found[name] = Flux(own_a) if is_flux else Robin(own_a, own_b)
        groups = self.nodes.groups
        middles = {
            name: self.nodes.points[rows].mean(axis=0)
            for name, rows in groups.items()
            if name not in found
        }
        while middles:  # the names of periodic groups were not kept, but only their translations
            name, middle = middles.popitem()
            gaps = {
                other: min(lengths(np.vstack([self._periods, -self._periods]) + own - middle))
                for other, own in middles.items()
            }
            found[name] = Periodic(other := min(gaps, key=gaps.__getitem__))
            del middles[other]
        return found

    def by_group(self, by_slot: Floats) -> dict[str, Floats]:
        """Return values at the members of each group that is not periodic."""
        slots, points, found = self._boundary.by_slot()[0], self._tiled.points, {}
        for number, name in enumerate(self._tiled.groups):
            places, rows = np.nonzero(slots == number), self.nodes.groups[name]
            sources, values = self._boundary.rows[places[0]], by_slot[places]
            if not len(sources):  # others own all of its nodes
                sources, values = self._boundary.rows, by_slot[:, 0]
            found[name] = self._carried(np.nan_to_num(values), sources, rows, points)
        return found

    def boundary_data(self, by_slot: Floats) -> dict[str, Floats]:
        """Data were stored for the copies of the boundary nodes, and for those on interfaces."""
        is_stored = np.bincount(self._origins)[self._origins] > 1
        is_stored |= self._tiled.boundary[self._origins]
        return self.by_group(
            by_slot[np.searchsorted(np.flatnonzero(is_stored), self._boundary.rows)]
        )

    def field(self, values: Any, is_known: Any = True) -> Any:
        """Return a field that was stored by copy as one that `Solver` takes."""
        if np.ndim(values) == 0:
            return float(values)
        values = values[: len(self._origins)]
        is_known = is_known & np.isfinite(values.reshape(len(values), -1)).all(axis=1)

        def on(rows: Rows, region: int) -> Floats:
            own = np.flatnonzero(is_known & (self._regions == region))
            return self._carried(values[own], self._origins[own], rows, self._tiled.points)

        if not self._regions.any():
            return on(np.arange(len(self.nodes)), 0)
        names = list(self._tiled.regions)
        return {name: on(rows, names.index(name)) for name, rows in self.nodes.regions.items()}

    def form(self) -> Form:
        state, dim = self._state, self.nodes.points.shape[1]
        is_known = np.ones(len(self._origins), dtype=bool)
        if "is_split" not in state:  # version 1 has no coefficients at Dirichlet nodes
            is_known = ~np.isin(self._origins, self._boundary.rows[self._boundary.b == 0])
        terms, factors = state["terms"], state["sign"] * state.get("factors", 1.0)
        tensors = principal_part(terms, dim) / np.reshape(
            np.where(factors == 0, 1, factors), (-1, 1, 1)
        )
        a = tensors[0] if len(tensors) == 1 else self.field(tensors, is_known)
        lower = [
            Summand((self.field(own, is_known),), orders)
            for orders, own in terms.items()
            if sum(orders) < 2
        ]
        return (Summand((self.field(factors, is_known),), None, a, is_divergence=False), *lower)

    def _carried(self, values: Floats, sources: Rows, rows: Rows, points: Floats) -> Floats:
        """From stored nodes to the user's. One that kept its row and its place keeps its value."""
        found, places = np.empty((len(rows), *values.shape[1:])), np.full(len(points), -1)
        places[sources] = np.arange(len(sources))
        is_same = (places[rows] >= 0) & (points[rows] == self.nodes.points[rows]).all(axis=1)
        found[is_same] = values[places[rows[is_same]]]
        if len(targets := self.nodes.points[rows[~is_same]]):
            terms = math.comb(_FIT_DEGREE + targets.shape[1], _FIT_DEGREE)
            near = _core.nearest_points(points[sources], targets, min(len(sources), 2 * terms))
            wide = (
                np.pad(targets, ((0, 0), (0, targets.shape[1] == 1))),
                np.pad(points[sources], ((0, 0), (0, targets.shape[1] == 1))),
            )
            fits = _core.fitted_polynomials(
                *wide, near, _FIT_DEGREE, values.reshape(len(values), -1)
            )[0]
            found[~is_same] = fits.reshape(len(targets), *values.shape[1:], -1)[..., 0]
        return found
