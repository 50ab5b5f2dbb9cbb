"""From the triangles of a surface file to a `Part`, with its bodies and their contacts."""

from dataclasses import replace

import numpy as np

from .._base import Floats, Rows
from .assembly import USUAL_TOLERANCE, Assembly, Pair, near_misses
from .bodies import bodies_of, in_contact, overlaps_of
from .boundary_mesh import NONE
from .meshing import mesh_boundary
from .part import BULK, Part
from .repair import Repaired, repaired, welded
from .shell import Shell
from .triangles import Triangles

_PUSHED = 2.0  # tolerances: how deep `in_contact` may have pushed one body into another


def part_of_triangles(
    vertices: Floats, corners: Rows, source: str, tolerance: float | None
) -> Part:
    size = float(np.ptp(vertices[corners.ravel()], axis=0).max())
    tolerance = USUAL_TOLERANCE * size if tolerance is None else tolerance
    surface = repaired(vertices, corners, tolerance)
    triangles, numbers = _in_patches(surface)
    names = [f"patch{number + 1}" for number in range(triangles.patches.max() + 1)]
    remarks = ["lengths are as in the file", *surface.remarks]
    if numbers.max() == 1:
        return Part(Shell(triangles, names), source, remarks)
    triangles = replace(triangles, vertices=in_contact(triangles, numbers, tolerance))
    bodies = bodies_of(triangles.vertices, triangles.corners, numbers)
    boxes = {f"solid{number}": body.bounds for number, body in enumerate(bodies, 1)}
    shell = Shell(triangles, names, bodies=numbers)
    contacts = _contacts(Part(shell, source, remarks, boxes))
    found = contacts, near_misses(bodies, contacts, size), overlaps_of(bodies, _PUSHED * tolerance)
    assembly = Assembly(list(boxes), size, tolerance, *found)
    return Part(shell, source, remarks, boxes, assembly=assembly, aliases={BULK: list(boxes)})


def _in_patches(surface: Repaired) -> tuple[Triangles, Rows]:
    """A wall that two bodies have back to back parts no patches, and its own come last."""
    triangles = Triangles.by_angle(surface.vertices, surface.corners)
    if surface.is_wall.any():
        outer = np.flatnonzero(~surface.is_wall)
        joined = Triangles.by_angle(*welded(surface.vertices, surface.corners[outer], 0.0)[:2])
        patches = triangles.patches + joined.patches.max() + 1
        patches[outer] = joined.patches
        triangles = replace(triangles, patches=np.unique(patches, return_inverse=True)[1])
    return triangles, surface.bodies


def _contacts(part: Part) -> dict[Pair, float]:
    solids = list(part._regions().values())
    order = np.argsort([np.prod(own.high - own.low) for own in solids], kind="stable")
    mesh = mesh_boundary(part, [solids[k] for k in order])[0]
    inner = np.flatnonzero((mesh.groups == NONE) & (mesh.regions < len(order)).all(axis=1))
    pairs, rows = np.unique(
        np.sort(order[mesh.regions[inner]], axis=1), axis=0, return_inverse=True
    )
    areas = np.bincount(rows.ravel(), mesh.flat_areas[inner])
    return {(a, b): float(area) for (a, b), area in zip(pairs.tolist(), areas, strict=True)}
