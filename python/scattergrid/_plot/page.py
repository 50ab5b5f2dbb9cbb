"""One web page, which needs no network, in which a part turns and its faces can be picked."""

import base64
import json
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from .._base import Floats, Rows, require, units
from .._geometry import NONE, BoundaryMesh, Bounds, MeshSearch, boundary_rule
from .._nodes import Nodes, geometry_of, members_of
from .cells import Plane
from .outline import outline_of, surface_of
from .samples import Sampler, covering_patch


def write_page(path: Path, title: str, nodes: Nodes, fields: Mapping[str, Sampler]) -> None:
    """With ``fields``, the page also has a section across each axis."""
    mesh = geometry_of(nodes).mesh
    data = {
        "title": title,
        "faces": _faces(nodes, mesh),
        "fields": list(fields),
        "skin": _skin(surface_of(nodes, mesh), fields),
        "sections": [_section(nodes, mesh, fields, axis) for axis in range(3 * bool(fields))],
    }
    before, between, after = (
        resources.files(__package__).joinpath("page.html").read_text("utf-8").split("/*@*/")
    )
    # No name can then end the script that it stands in.
    text = json.dumps(data).replace("<", r"\u003c")
    library = require("plotly.offline", "plot").get_plotlyjs()
    path.write_text(before + library + between + text + after, "utf-8")


def _faces(nodes: Nodes, mesh: BoundaryMesh) -> list[dict[str, Any]]:
    names, found = nodes.groups, []
    aliases = {name: members_of(name, names) for name in geometry_of(nodes).known.aliases}
    unit = 10.0 ** np.floor(np.log10(Bounds.around(mesh.vertices).extent) - 4)
    for number, name in enumerate(names):
        facets, area, centre = np.flatnonzero(mesh.groups == number), 0.0, np.zeros(3)
        if len(facets):
            rule = boundary_rule(mesh, facets, lambda at: np.full(len(at), np.inf))
            area = float(rule.weights.sum())
            centre = np.round(rule.weights @ rule.points / area / unit) * unit + 0.0
        others = [alias for alias, members in aliases.items() if name in members]
        bodies = [
            list(nodes.regions)[k] for k in np.unique(mesh.regions[facets, 0]) if nodes.regions
        ]
        found.append(
            {
                "name": name,
                "aliases": others,
                "regions": bodies,
                "area": area,
                "centre": centre.tolist(),
            }
        )
    return found


def _skin(mesh: BoundaryMesh, fields: Mapping[str, Sampler]) -> dict[str, Any]:
    """Each group has its own vertices, so that a vertex tells which one was picked."""
    keys, facets = np.unique(
        mesh.groups[:, None] * len(mesh.vertices) + mesh.facets, return_inverse=True
    )
    groups, rows = np.divmod(keys, len(mesh.vertices))
    points, facets, outward = mesh.vertices[rows], facets.reshape(-1, 3), np.zeros((len(rows), 3))
    np.add.at(outward, facets, (mesh.flat_normals * mesh.flat_areas[:, None])[:, None])
    values = [own.at(points, units(outward)) for own in fields.values()]
    return _triangles(points, facets, values) | {"groups": _packed(groups, "<u4")}


def _section(
    nodes: Nodes, mesh: BoundaryMesh, fields: Mapping[str, Sampler], axis: int
) -> dict[str, Any]:
    plane = Plane(axis, float(np.median(nodes.points[:, axis])))
    if not len((outline := outline_of(nodes, mesh, plane)).ends):  # it lies between two bodies
        return _triangles(
            np.empty((0, 3)), np.empty((0, 3), np.int64), [np.empty(0)] * len(fields)
        ) | {"at": plane.at}
    patches = [covering_patch(own, mesh, outline, plane) for own in fields.values()]
    points, search = np.insert(patches[0].points, axis, plane.at, axis=1), MeshSearch(mesh)
    triangles = patches[0].triangles
    is_inside = search.regions_at(search.unshifted(points[triangles].mean(axis=1))) != NONE
    return _triangles(points, triangles[is_inside], [own.values for own in patches]) | {
        "at": plane.at
    }


def _triangles(points: Floats, triangles: Rows, values: list[Floats]) -> dict[str, Any]:
    return {
        "points": [_packed(own, "<f8") for own in points.T],
        "corners": [_packed(own, "<u4") for own in triangles.T],
        "values": [_packed(own, "<f8") for own in values],
    }


def _packed(array: Floats | Rows, kind: str) -> str:
    return base64.b64encode(array.astype(kind).tobytes()).decode()
