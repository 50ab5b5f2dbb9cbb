"""Nodes that carry the exact boundary of their shape, and so need not resolve it.

Simple shapes get the nodes that collocation needs too, wherever the spacing allows those. Parts,
and all other shapes, get theirs from the boundary mesh alone.
"""

from dataclasses import replace

import numpy as np

from .._base import Floats, Rows
from .._geometry import NONE, BoundaryMesh, MeshSearch, Shell, Skin, mesh_boundary, project_on_all
from .contacts import region_rows
from .mesh_placement import MeshPlacer
from .nodes import Nodes
from .placer import TooCoarse
from .request import Request, empty_shape
from .resolving import resolving_nodes

_FINEST = 0.25  # in spacings: a face with a smaller radius is not worth resolving
_MISFIT = 0.05  # of the longest shift, which is more than the mesh misses the true faces by


def exact_nodes(request: Request) -> Nodes:
    mesh, groups = mesh_boundary(request.shape, request.materials, request.spacing)
    if not len(mesh.facets):
        raise empty_shape(request.shape)
    found = np.unique(mesh.regions).tolist()
    if (name := request.missing_region(found)) is not None:
        raise ValueError(
            f"the region {name!r} has no nodes; see that it is in the shape, and is not covered by "
            "smaller regions"
        )
    numbers = {name: number for name, number in request.numbers.items() if number in found}
    places = np.full(len(request.numbers) + 1, NONE)
    places[list(numbers.values())] = np.arange(len(numbers))
    mesh = replace(mesh, regions=places[mesh.regions])
    regions, skin = (
        list(numbers) if request.materials else [],
        Skin(request.shape, request.materials),
    )
    nodes = None
    if not any(isinstance(face, Shell) for face in skin.faces):
        nodes = _resolving(request, mesh, groups, regions)
    if nodes is None:
        nodes = _from_mesh(request, skin, mesh, groups, regions)
    own = {name: number for number, name in enumerate(nodes.groups)}
    places = np.array([*(own.get(name, NONE) for name in groups), NONE])
    return nodes._with_mesh(replace(mesh, groups=places[mesh.groups]))


def _resolving(
    request: Request, mesh: BoundaryMesh, groups: list[str], regions: list[str]
) -> Nodes | None:
    """Return nodes that resolve the shape, or None if those miss a group or a region."""
    try:
        nodes = resolving_nodes(request, _FINEST)
    except TooCoarse:
        return None
    wanted = {groups[number] for number in np.unique(mesh.groups[mesh.groups != NONE])}
    if not wanted <= nodes.groups.keys() or list(nodes.regions) != regions:
        return None
    if len(regions) > 1:
        search = MeshSearch(mesh)
        true = region_rows(search, nodes.points, search.touching(nodes.points))
        if not all(np.isin(*pair).all() for pair in zip(true, nodes.regions.values(), strict=True)):
            return None
    return nodes


def _from_mesh(
    request: Request, skin: Skin, mesh: BoundaryMesh, groups: list[str], regions: list[str]
) -> Nodes:
    search = MeshSearch(mesh)
    work = MeshPlacer(search, request.spacing, request.placer)
    boundary = work.on_boundary()
    is_curved = np.bincount(boundary.contacts.rows, mesh.sags[boundary.contacts.facets]) > 0
    points = _on_true_faces(skin, mesh, boundary.points, np.flatnonzero(is_curved))
    points = work.fill(points, boundary.contacts, request.starts.points)
    numbers, starts = np.unique(
        outer := boundary.groups[boundary.groups != NONE], return_index=True
    )
    rows = np.split(np.arange(len(outer)), starts[1:])
    named = {groups[number]: own for number, own in zip(numbers, rows, strict=True)}
    members = region_rows(search, points, boundary.contacts) if regions else []
    by_name = dict(zip(regions, members, strict=True))
    return Nodes(points, named, boundary.normals[: len(outer)], regions=by_name)


def _on_true_faces(skin: Skin, mesh: BoundaryMesh, points: Floats, rows: Rows) -> Floats:
    """Return the points, with these rows moved on to any faces nearby that have a formula."""
    points, faces = points.copy(), [face for face in skin.faces if not isinstance(face, Shell)]
    points[rows] = project_on_all(faces, points[rows], _MISFIT * mesh.sags.max())
    return points
