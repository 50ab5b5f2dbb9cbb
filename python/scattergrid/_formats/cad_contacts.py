"""Join the solids of an assembly, so that they share their faces where they touch."""

from typing import Any, NamedTuple

import numpy as np

from .._base import Rows, get_threads
from .._geometry import Assembly, Body, Overlap, Shell, near_misses
from .cad_mesh import DEFLECTION
from .occ import Distinct, box_of, occ, parts_of

_UNSURE = 4 * DEFLECTION  # of the size: a gap between triangles that may be all their own doing


class Joined(NamedTuple):
    pieces: list[list[Any]]  #: of each solid, which has lost those that a smaller one overlaps
    faces: list[list[Any]]  #: the pieces of each face of the file
    overlaps: list[Overlap]  #: in millimetres


def joined(solids: list[Any], tolerance: float) -> Joined:
    faces = [face for solid in solids for face in parts_of(solid, "FACE")]
    if len(solids) == 1:
        return Joined([solids], [[face] for face in faces], [])
    builder = occ("BOPAlgo_Builder")()
    for solid in solids:
        builder.AddArgument(solid)
    builder.SetFuzzyValue(tolerance)
    builder.SetNonDestructive(True)  # instances share their faces
    builder.SetUseOBB(True)
    builder.SetRunParallel(get_threads() > 1)
    builder.Perform()
    if builder.HasErrors():
        raise ValueError(
            "its solids cannot be joined; try another tolerance, or heal them in a CAD program"
        )
    volumes = np.array([_measure(solid, "Volume") for solid in solids])
    # Copies of one body have the same volume but for rounding, and then the first keeps an overlap.
    order = np.argsort(np.round(np.log(np.abs(volumes)), 6), kind="stable").tolist()
    distinct, overlaps = Distinct(), {}
    keepers: list[int] = []
    pieces: list[list[Any]] = [[] for _ in solids]
    for number in order:
        for piece in list(builder.Modified(solids[number])) or [solids[number]]:
            if (place := distinct.place(piece)) == len(keepers):
                keepers.append(number)
                pieces[number].append(piece)
            else:
                overlaps[keepers[place], number] = np.mean(box_of(piece), axis=0)
    found = [Overlap(*pair, place) for pair, place in sorted(overlaps.items())]
    return Joined(pieces, [list(builder.Modified(face)) or [face] for face in faces], found)


def surveyed(
    solids: list[Any],
    faces: list[Any],
    sides: Rows,
    shell: Shell,
    overlaps: list[Overlap],
    tolerance: float,
    scale: float,
) -> Assembly:
    """``sides`` has the numbers of the solids behind and ahead of each face, or 0."""
    contacts: dict[tuple[int, int], float] = {}
    for face, (low, high) in zip(faces, np.sort(sides, axis=1).tolist(), strict=True):
        if low:
            contacts[low - 1, high - 1] = contacts.get(
                (low - 1, high - 1), 0.0
            ) + scale**2 * _measure(face, "Surface")
    triangles, size = shell.triangles, shell.bounds.extent
    kept = np.unique(sides[sides > 0]).tolist()
    bodies = [
        Body(triangles.vertices, triangles.corners[(sides[triangles.faces] == k).any(axis=1)])
        for k in kept
    ]
    places = {number - 1: place for place, number in enumerate(kept)}
    contacts = {(places[a], places[b]): area for (a, b), area in contacts.items()}

    def exactly(pair: tuple[int, int], gap: float) -> float:
        if gap > _UNSURE * size:
            return gap
        distance = occ("BRepExtrema_DistShapeShape")(*(solids[kept[k] - 1] for k in pair))
        return scale * float(distance.Value()) if distance.IsDone() else gap

    names = [f"solid{number}" for number in kept]
    lost = [f"solid{number}" for number in range(1, len(solids) + 1) if number not in kept]
    places |= {int(name[5:]) - 1: len(names) + k for k, name in enumerate(lost)}
    found = [Overlap(places[a], places[b], scale * place) for a, b, place in overlaps]
    return Assembly(
        names + lost,
        size,
        scale * tolerance,
        contacts,
        near_misses(bodies, contacts, size, exactly),
        found,
    )


def _measure(shape: Any, kind: str) -> float:
    properties = occ("GProp_GProps")()
    getattr(occ("BRepGProp"), f"{kind}Properties_s")(shape, properties)
    return float(properties.Mass())
