"""The condition on each patch, and its data."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base import Floats, Mask, Rows, by_number, evaluate
from .._conditions import Boundary
from .._nodes import Nodes, geometry_of
from .wall_data import OnWalls, WallData, WallValues


class BoundaryData(NamedTuple):
    """``g`` as plain arrays."""

    by_slot: Floats  #: at the boundary nodes, as `Boundary.data` returns it
    #: For functions: the numbers of some groups, whether u is given, and the values there.
    sampled: list[tuple[list[int], bool, WallValues]]


class PatchConditions:
    """On a patch either ``u`` is given, or ``(a grad u) . n + h u``, or that with ``a_nn du/dn``.

    A periodic group has neither, and its patches have partners as those of an interface do.
    """

    def __init__(
        self,
        walls: WallData,
        nodes: Nodes,
        boundary: Boundary,
        diffusion: Floats,
        degree: int,
        transfer: OnWalls | None,
    ) -> None:
        """``diffusion`` has the cells' polynomials, and ``transfer`` is added to ``h``."""
        self._walls, self._nodes, self._boundary, cells = walls, nodes, boundary, walls.cells
        self._slots, a_by_slot, b_by_slot = boundary.by_slot()
        self._is_free_slot, groups = b_by_slot != 0, cells.patch_groups
        self._patches = by_number(groups, len(boundary.is_flux))
        self._slot_rows = by_number(self._slots.ravel(), len(boundary.is_flux))
        is_wall = ~np.append(cells.is_periodic, True)[groups]

        least, most = self._ranges(1.0 * (b_by_slot == 0))
        self.is_dirichlet = is_wall & (least[groups] > 0)
        for number in np.intersect1d(groups[is_wall], np.flatnonzero(least < most)):
            own, is_fixed = self._patches[number], self._at_nodes(number, b_by_slot == 0)
            near = _core.nearest_points(is_fixed.points, cells.patch_points[own], 1)[:, 0]
            self.is_dirichlet[own] = is_fixed.values[near]
        self.is_free = is_wall & ~self.is_dirichlet
        self.uses_normal_derivative = self.is_free & ~np.append(boundary.is_flux, True)[groups]

        # A condition is divided by b, or if that is zero by a, before its data are fitted.
        self._divisors = np.where(self._is_free_slot, b_by_slot, a_by_slot)
        self._weights = cells.wall_weights * self.is_free[cells.wall_patches]
        rows = np.flatnonzero(self.uses_normal_derivative[cells.wall_patches])
        self._weights[rows] *= self._normal_conductivities(diffusion, degree, rows)
        with np.errstate(invalid="ignore"):
            ratios = a_by_slot / self._divisors
        #: For each wall point, h times its weight.
        self.transfer = self._weights * (
            self._fluxes(ratios, range(len(self._patches))) + walls.carried(transfer)
        )

    def _ranges(self, by_slot: Floats) -> tuple[Floats, Floats]:
        """Return the least and the largest value in each group, and then in none."""
        least, most = np.full((2, len(self._patches) + 1), [[np.inf], [-np.inf]])
        with np.errstate(invalid="ignore"):
            np.minimum.at(least, self._slots.ravel(), by_slot.ravel())
            np.maximum.at(most, self._slots.ravel(), by_slot.ravel())
        return least, most

    def _normal_conductivities(self, diffusion: Floats, degree: int, rows: Rows) -> Floats:
        cells, (count, parts, terms) = self._walls.cells, diffusion.shape
        owners, normals = cells.patch_cells[cells.wall_patches[rows]], cells.wall_normals[rows]
        offsets, total = cells.wall_points[rows] - cells.centres[owners], np.zeros(len(rows))
        for part in range(parts):
            own = _core.polynomial_values(
                diffusion[:, part], degree * (terms > 1), owners * (count > 1), offsets
            )
            i, j = divmod(part, cells.dim)
            if parts > 1:  # the row has the patch's mean normal
                normals = cells.patch_normals[cells.wall_patches[rows]]
            total += own[:, 0] * (1.0 if parts == 1 else normals[:, i] * normals[:, j])
        return total

    def sample(self, g: Any) -> BoundaryData:
        """A function is evaluated on the patches. If it is undefined there, the nodes serve."""
        cells, nodes, sampled = self._walls.cells, self._nodes, []
        by_slot = self._boundary.data(nodes, g)
        for function, numbers in self._functions(g):
            patches = self._patches_of(numbers)
            given, (rows, _) = patches[self.is_dirichlet[patches]], self._free_rows(patches)
            for points, normals, is_given in (
                (cells.patch_points[given], cells.patch_normals[given], True),
                (cells.wall_points[rows], cells.wall_normals[rows], False),
            ):
                with suppress(ValueError), np.errstate(all="ignore"):
                    values = np.array(evaluate(function, points, "g"))
                    sampled += [(numbers, is_given, WallValues(points, normals, values))] * bool(
                        len(points)
                    )
        return BoundaryData(by_slot, sampled)

    def _functions(self, g: Any) -> Iterator[tuple[Any, list[int]]]:
        names = list(self._nodes.groups)
        by_name = g if isinstance(g, Mapping) else dict.fromkeys(names, g)
        numbers: dict[int, list[int]] = {}
        for number, name in enumerate(names):
            if callable(by_name.get(name)) and not self._is_overlaid[number]:
                numbers.setdefault(id(by_name[name]), []).append(number)
        return ((by_name[names[own[0]]], own) for own in numbers.values())

    @cached_property
    def _is_overlaid(self) -> Mask:
        """Whether a Dirichlet group takes a part of each, up to somewhere between two nodes.

        The data of that one need then mean nothing beyond its last nodes.
        """
        geometry, boundary = geometry_of(self._nodes), self._boundary
        found = np.zeros(len(self._slot_rows), dtype=bool)
        for number, slots in enumerate([] if geometry.is_exact else self._slot_rows):
            places = slots // self._slots.shape[1]
            is_taken = (boundary.b[places] == 0) & (boundary.owners[places] != number)
            if is_taken.any() and not is_taken.all():
                taken = boundary.rows[places[is_taken]]
                found[number] = np.isin(geometry.mesh.facets, taken).all(axis=1).any()
        return found

    def right_side(self, data: BoundaryData) -> Floats:
        """Return, by patch, the value where it is given, and else the integral of the data."""
        cells, everything = self._walls.cells, set(range(len(self._patches)))
        for slot in np.flatnonzero(np.isnan(data.by_slot) & (self._slots >= 0)):
            if len(self._patches[self._slots.flat[slot]]):
                self._boundary.refuse_missing(self._nodes, int(slot))
        by_slot = data.by_slot / self._divisors
        left = [
            sorted(
                everything.difference(*(own for own, kind, _ in data.sampled if kind == is_given))
            )
            for is_given in (True, False)
        ]
        values, fluxes = self._values(by_slot, left[0]), self._fluxes(by_slot, left[1])
        for numbers, is_given, own in data.sampled:
            patches = self._patches_of(numbers)
            if is_given:
                given = patches[self.is_dirichlet[patches]]
                values[given] = self._walls.values(own, given)[0] / self._given_divisors[given]
            else:
                rows, free = self._free_rows(patches)
                fluxes[rows] = self._walls.fluxes(own, free) / self._free_divisors[rows]
        integrals = np.bincount(cells.wall_patches, self._weights * fluxes, len(values))
        return np.where(self.is_dirichlet, values, integrals)

    def integrals(self, inflow: OnWalls) -> Floats:
        """Return by patch what a further flux adds to the right side."""
        weights = self._weights * self._walls.carried(inflow)
        return np.bincount(self._walls.cells.wall_patches, weights, len(self.is_free)).astype(float)

    @cached_property
    def _given_divisors(self) -> Floats:
        return self._values(self._divisors, range(len(self._patches)))

    @cached_property
    def _free_divisors(self) -> Floats:
        return self._fluxes(self._divisors, range(len(self._patches)))

    def _patches_of(self, numbers: Iterable[int]) -> Rows:
        return np.concatenate([np.empty(0, np.int64), *(self._patches[k] for k in numbers)])

    def _free_rows(self, patches: Rows) -> tuple[Rows, Rows]:
        """Return the wall points of those patches on which u is not given, and those patches."""
        free = patches[self.is_free[patches]]
        return self._walls.wall_rows(free)[0], free

    def _at_nodes(self, number: int, by_slot: Any, is_free: bool | None = None) -> WallValues:
        slots = self._slot_rows[number]
        if is_free is not None:
            slots = slots[self._is_free_slot.flat[slots] == is_free]
        if is_free and self._is_overlaid[number]:
            slots = slots[self._boundary.b[slots // self._slots.shape[1]] != 0]
        rows = self._boundary.rows[slots // self._slots.shape[1]]
        return self._walls.at_nodes(rows, by_slot.flat[slots])

    def _values(self, by_slot: Floats, numbers: Iterable[int]) -> Floats:
        """Return the values at the patches where u is given.

        A narrow group has too few nodes to tell the slope across it. So the nodes of all groups
        serve together wherever their values lie on one smooth function.
        """
        values = np.zeros(len(self.is_dirichlet))
        held = np.intersect1d(list(numbers), self._walls.cells.patch_groups[self.is_dirichlet])
        own = {k: self._patches[k][self.is_dirichlet[self._patches[k]]] for k in map(int, held)}
        given = {k: self._at_nodes(k, by_slot, False) for k in own}
        is_open = np.ones(len(values), dtype=bool)
        if len(given) > 1 and any(np.ptp(each.values) for each in given.values()):
            together = WallValues(*map(np.concatenate, zip(*given.values(), strict=True)))
            patches = np.concatenate([own[k] for k in given])
            values[patches], is_smooth = self._walls.values(together, patches)
            is_open[patches] = ~is_smooth
        for number, each in given.items():
            patches = own[number][is_open[own[number]]]
            values[patches] = self._walls.values(each, patches)[0]
        return values

    def _fluxes(self, by_slot: Floats, numbers: Iterable[int]) -> Floats:
        """Return the values at the wall points where u is not given."""
        cells = self._walls.cells
        (least, most), is_asked = self._ranges(by_slot), np.zeros(len(self._patches) + 1, bool)
        is_asked[list(numbers)], varying = True, []
        is_level = (is_asked & (least == most))[cells.patch_groups] & self.is_free
        levels = np.where(is_level, least[cells.patch_groups], 0.0)
        for number in np.flatnonzero(is_asked & (least != most)).tolist():
            if not len(free := self._patches[number][self.is_free[self._patches[number]]]):
                continue
            given = self._at_nodes(number, by_slot, True)
            levels[free] = given.values[0]
            varying += [(given, free)] * bool(np.ptp(given.values))
        values = levels[cells.wall_patches]
        for given, free in varying:
            values[self._walls.wall_rows(free)[0]] = self._walls.fluxes(given, free)
        return values
