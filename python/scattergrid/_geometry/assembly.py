"""Which bodies of a part touch, which nearly do, and which overlap."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base import Floats, Rows, lengths, place_of
from .bounds import Bounds
from .facets import area_vectors
from .triangles import components

Pair = tuple[int, int]  #: of bodies, which count from 0; the lower comes first

#: Of the size: bodies that are closer than this are taken to touch, unless the user says otherwise.
#: It is well above the rounding of single precision and of CAD kernels, and below any real fit.
USUAL_TOLERANCE = 1e-5
_NEAR_MISS = 1e-2  # of the size
_SUSPECT = 1e-3  # likewise: so narrow a gap between parts of an assembly may be meant as a contact
_PROBES = 4000  # on a body, besides those on each of its triangles
_INSET = 0.02  # of a triangle, so that a probe by its corner belongs to it alone
_LISTED = 60


class Overlap(NamedTuple):
    keeper: int
    loser: int
    place: Floats


@dataclass(frozen=True)
class Assembly:
    names: Sequence[str]
    size: float
    tolerance: float
    contacts: dict[Pair, float]  #: their areas
    gaps: dict[Pair, float] = field(default_factory=dict)  #: of near misses
    overlaps: Sequence[Overlap] = ()

    def lines(self) -> list[str]:
        names = self.names
        lines = [f"bodies within {self.tolerance:.2g} of each other are in contact"]
        for title, unit, found in (
            ("contact", "area", self.contacts),
            ("near miss", "gap", self.gaps),
        ):
            listed = sorted(found.items())
            lines += [
                f"{title}: {names[a]} and {names[b]}, {unit} {value:.4g}"
                for (a, b), value in listed[:_LISTED]
            ]
            lines += [f"{title}: {len(listed) - _LISTED:,} more"] * (len(listed) > _LISTED)
        touching = set(itertools.chain(*self.contacts))
        alone = [name for number, name in enumerate(names) if number not in touching]
        return lines + [f"touching nothing: {', '.join(alone)}"] * bool(alone)

    def warnings(self) -> Iterator[str]:
        if self.overlaps:
            keeper, loser, place = self.overlaps[0]
            more = f", and so do {len(self.overlaps) - 1} more pairs" * (len(self.overlaps) > 1)
            yield (
                f"{self.names[keeper]} and {self.names[loser]} overlap at {place_of(place)} by "
                f"more than the tolerance{more}; an overlap goes to the smaller body, here "
                f"{self.names[keeper]}"
            )
        joined = components(len(self.names), np.array([*self.contacts], np.int64).reshape(-1, 2))
        parting = {(a, b): gap for (a, b), gap in self.gaps.items() if joined[a] != joined[b]}
        if parting and (gap := min(parting.values())) < _SUSPECT * self.size:
            a, b = min(parting, key=parting.__getitem__)
            advice = f"if they are meant to touch, read the part with tolerance={2 * gap:.1g}"
            yield (
                f"nothing flows between {self.names[a]} and {self.names[b]}, which are "
                + (f"{gap:.2g} apart; {advice}" if gap > self.tolerance else "joined by no area")
            )


class Body:
    """A closed surface, with points all over it."""

    def __init__(self, vertices: Floats, corners: Rows) -> None:
        self.solid = _core.Solid(vertices, corners, np.ones(len(corners), dtype=np.int64))
        self.bounds = Bounds.around(vertices[corners.ravel()])
        ends, random = np.cumsum(lengths(area_vectors(vertices, corners))), np.random.default_rng(0)
        #: The triangle of each probe.
        self.rows = np.append(
            np.repeat(np.arange(len(corners)), 3),
            np.searchsorted(ends, random.random(_PROBES) * ends[-1]),
        )
        near_corners = np.tile(np.eye(3) * (1 - 3 * _INSET) + _INSET, (len(corners), 1))
        weights = np.vstack([near_corners, random.dirichlet([1, 1, 1], _PROBES)])
        self.probes = np.einsum("nk,nkd->nd", weights, vertices[corners[self.rows]])

    def facing(self, other: "Body", reach: float) -> tuple[Rows, Rows, Floats]:
        """Return the probes within reach of another body, its triangles there, and the gaps."""
        near = np.flatnonzero(other.bounds.widened(reach).holds(self.probes))
        triangles, feet = other.solid.nearest(self.probes[near], np.full(len(near), reach))
        is_found = triangles >= 0
        return (
            near[is_found],
            triangles[is_found].astype(np.int64),
            lengths(feet - self.probes[near])[is_found],
        )


def neighbours(bodies: Sequence[Body], reach: float) -> Iterator[Pair]:
    boxes = Bounds.stack([body.bounds for body in bodies])
    for first, body in enumerate(bodies):
        others = np.flatnonzero(boxes.meets(body.bounds.widened(reach)))
        yield from ((first, second) for second in others[others > first].tolist())


def near_misses(
    bodies: Sequence[Body],
    contacts: dict[Pair, float],
    size: float,
    exactly: Callable[[Pair, float], float] = lambda _, gap: gap,
) -> dict[Pair, float]:
    """``exactly`` improves on the gap between the triangles of a pair."""
    found, reach = {}, _NEAR_MISS * size
    for a, b in neighbours(bodies, reach):
        if (a, b) not in contacts:
            gaps = np.append(
                bodies[a].facing(bodies[b], reach)[2], bodies[b].facing(bodies[a], reach)[2]
            )
            if len(gaps):
                found[a, b] = exactly((a, b), float(gaps.min()))
    return found
