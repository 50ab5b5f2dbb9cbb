"""What `generate_nodes` is asked for, in the form that both of its placers need."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from .._base import Floats
from .._geometry import BULK, Shape, aliases_of, contains, regions_of
from .placer import Placer, Sites
from .spacing import Spacing


class Request:
    def __init__(
        self, shape: Shape, regions: dict[str, Shape], spacing: Spacing, placer: Placer
    ) -> None:
        self.shape, self.spacing, self.placer = shape, spacing, placer
        # A cut, or a smaller region, may leave nothing of a part's own.
        self._optional = {BULK} | (regions_of(shape).keys() - regions.keys())
        # The bodies of a surface file are the bulk, and so give way to the user's regions.
        bodies = set(aliases_of(shape).get(BULK, [])) - regions.keys()
        regions = regions_of(shape) | regions
        volumes = {name: np.prod((own.high - own.low).clip(min=0)) for name, own in regions.items()}
        names = sorted(regions, key=lambda name: (name in bodies, volumes[name]))
        #: The regions from the smallest, as a `Skin` takes them.
        self.materials = [regions[name] for name in names]
        #: The number of each among the materials, in the order in which the nodes list them.
        self.numbers = {name: [*names, BULK].index(name) for name in (*regions, BULK)}

    def missing_region(self, found: Collection[int]) -> str | None:
        """Return a region that must be there, and is not among the materials ``found``."""
        lost = (name for name, number in self.numbers.items() if number not in found)
        return next((name for name in lost if name not in self._optional), None)

    def probe(self, points: Floats) -> Sites:
        inside = contains(self.shape, points)
        values = np.zeros(len(points))
        values[inside] = self.spacing(points.compress(inside, axis=0))
        return Sites(points, values)

    @cached_property
    def starts(self) -> Sites:
        """Sites all over the inside. Finding them refuses too fine a spacing quickly."""
        starts, details = self.placer.survey(self.probe), self.spacing.details()
        if details is None or details.shape[1] != len(self.placer.low):
            return starts
        extra = self.probe(details)
        return Sites(
            np.vstack([starts.points, extra.points]), np.append(starts.spacing, extra.spacing)
        )


def empty_message(shape: Shape) -> str:
    return (
        f"shape is empty: no boundary was found for {shape!r}; check that the parts of an "
        "intersection overlap, and that a difference leaves something"
    )
