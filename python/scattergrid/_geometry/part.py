"""The shape that a file's closed surface or CAD solids give."""

from collections.abc import Sequence

import numpy as np

from .._base import Floats, Mask, place_of
from .assembly import Assembly
from .bounds import Bounds
from .csg import Shape
from .faces import Face
from .shell import Shell

#: The region of whatever no other has.
BULK = "bulk"

_LISTED, _MEMBERS = 200, 12


class Part(Shape):
    """What `read_shape` returns. Printing it lists its groups.

    ``solids`` has the name and the box of each region, and ``aliases`` the further names of some
    groups or regions.
    """

    def __init__(
        self,
        shell: Shell,
        source: str,
        remarks: Sequence[str],
        solids: dict[str, Bounds] | None = None,
        bounds: Bounds | None = None,
        assembly: Assembly | None = None,
        aliases: dict[str, list[str]] | None = None,
    ) -> None:
        self._shell, self._source, self._remarks, self._solids = (
            shell,
            source,
            remarks,
            solids or {},
        )
        self._bounds, self._assembly, self._named = bounds or shell.bounds, assembly, aliases or {}

    def __repr__(self) -> str:
        return f"<Part from {self._source}>"

    def __str__(self) -> str:
        triangles, names = self._shell.triangles, self._shell.names
        weights = triangles.areas * self._is_outer()
        areas = np.bincount(triangles.patches, weights, len(names))
        centres = triangles.vertices[triangles.corners].mean(axis=1)
        sums = np.column_stack(
            [np.bincount(triangles.patches, weights * x, len(names)) for x in centres.T]
        )
        unit = 10.0 ** np.floor(np.log10(self._bounds.extent) - 4)
        lines = [
            f"{self._source}, from {place_of(self.low)} to {place_of(self.high)}",
            *remarks_of(self),
        ]
        lines += [f"regions: {', '.join(self._solids)}"] * bool(self._solids)
        for name, members in list(self._named.items())[:_LISTED]:
            more = f" and {len(members) - _MEMBERS:,} more" * (len(members) > _MEMBERS)
            lines.append(f"{name!r} stands for {', '.join(members[:_MEMBERS])}{more}")
        lines.append(f"{'group':12}{'area':>12}  centre")
        for number in (outer := np.flatnonzero(areas))[:_LISTED]:
            centre = np.round(sums[number] / areas[number] / unit) * unit + 0.0
            lines.append(f"{names[number]:12}{areas[number]:12.4g}  {place_of(centre)}")
        return "\n".join(lines + [f"and {len(outer) - _LISTED:,} more"] * (len(outer) > _LISTED))

    def _is_outer(self) -> Mask:
        triangles = self._shell.triangles
        centres = triangles.vertices[triangles.corners].mean(axis=1)
        step = 100 * self._bounds.tolerance * triangles.normals
        return self._contains(centres - step) != self._contains(centres + step)

    def _contains(self, points: Floats) -> Mask:
        return self._shell.solid.numbers_at(points) > 0

    def _faces(self) -> list[Face]:
        return [self._shell]

    def _regions(self) -> dict[str, Shape]:
        solids = self._solids.items()
        return {
            name: _Solid(self._shell, int(name.removeprefix("solid")), own) for name, own in solids
        }

    def _aliases(self) -> dict[str, list[str]]:
        return self._named


class _Solid(Shape):
    """A region of a part, whose faces the part has already."""

    def __init__(self, shell: Shell, number: int, bounds: Bounds) -> None:
        self._shell, self._number, self._bounds = shell, number, bounds

    def _contains(self, points: Floats) -> Mask:
        return self._shell.is_in(self._number, points)

    def _faces(self) -> list[Face]:
        return []


def remarks_of(part: Part) -> list[str]:
    """Return what was repaired or assumed in reading it, and how its bodies touch."""
    return [*part._remarks, *(part._assembly.lines() if part._assembly else [])]


def warnings_of(part: Part) -> list[str]:
    return list(part._assembly.warnings()) if part._assembly else []
