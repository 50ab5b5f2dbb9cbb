"""Nodes that carry the exact boundary of their shape, and so need not resolve it.

Simple shapes get the nodes that collocation needs too, wherever the spacing allows those. Parts,
and all other shapes, get theirs from the boundary mesh alone.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np

from .._geometry import (
    NONE,
    BoundaryMesh,
    MeshSearch,
    Shell,
    Skin,
    aliases_of,
    is_regrouped,
    mean_normals,
    mesh_boundary,
)
from .contacts import region_rows
from .enclosure import distances_to
from .mesh_placement import MeshPlacer
from .nodes import Nodes, described, geometry_of
from .placer import TooCoarse
from .request import Request, empty_message
from .resolving import resolving_nodes
from .true_faces import on_true_faces

_FINEST = 0.25  # in spacings: a face with a smaller radius is not worth resolving


def exact_nodes(request: Request, for_stencils: bool = True) -> Nodes:
    _ = request.starts  # before any slower work
    skin, nodes = Skin(request.shape, request.materials), None
    if (
        for_stencils
        and not is_regrouped(request.shape)
        and not any(isinstance(own, Shell) for own in skin.faces)
    ):
        with suppress(TooCoarse):
            nodes = resolving_nodes(request, _FINEST)
    if nodes is not None and set(skin.names) <= nodes.groups.keys() and not skin.regions:
        # They can have missed no group, and collocation may never ask for the mesh.
        return _with_mesh(nodes, request, cache(partial(mesh_for, request, nodes)))
    mesh, groups, regions = _mesh_of(request)
    if nodes is None or not _are_complete(nodes, mesh, groups, regions):
        nodes = _from_mesh(request, skin, mesh, groups, regions)
    mesh = _numbered_as(nodes, mesh, groups)
    return _with_mesh(nodes, request, lambda: mesh)


def _with_mesh(nodes: Nodes, request: Request, mesh: Callable[[], BoundaryMesh]) -> Nodes:
    known = replace(geometry_of(nodes).known, mesh=mesh, aliases=aliases_of(request.shape))
    return described(nodes, known)


def mesh_for(request: Request, nodes: Nodes) -> BoundaryMesh:
    """Return another mesh of the shape that some nodes came from."""
    return _numbered_as(nodes, *_mesh_of(request)[:2])


def _numbered_as(nodes: Nodes, mesh: BoundaryMesh, groups: list[str]) -> BoundaryMesh:
    own = {name: number for number, name in enumerate(nodes.groups)}
    places = np.array([*(own.get(name, NONE) for name in groups), NONE])
    return replace(mesh, groups=places[mesh.groups])


def _mesh_of(request: Request) -> tuple[BoundaryMesh, list[str], list[str]]:
    """Return the mesh, the names of its groups, and those of the regions that it has."""
    mesh, groups = mesh_boundary(request.shape, request.materials, request.spacing)
    if not len(mesh.facets):
        raise ValueError(empty_message(request.shape))
    found = np.flatnonzero(np.bincount(mesh.regions[mesh.regions != NONE])).tolist()
    if (name := request.missing_region(found)) is not None:
        raise ValueError(
            f"the region {name!r} has no nodes; see that it is in the shape, and is not covered by "
            "smaller regions"
        )
    numbers = {name: number for name, number in request.numbers.items() if number in found}
    places = np.full(len(request.numbers) + 1, NONE)
    places[list(numbers.values())] = np.arange(len(numbers))
    regions = list(numbers) if request.materials else []
    return replace(mesh, regions=places[mesh.regions]), groups, regions


def _are_complete(nodes: Nodes, mesh: BoundaryMesh, groups: list[str], regions: list[str]) -> bool:
    """Return whether the nodes have all of the mesh's groups, and are in all their regions."""
    wanted = {groups[number] for number in np.unique(mesh.groups[mesh.groups != NONE])}
    if not wanted <= nodes.groups.keys() or list(nodes.regions) != regions:
        return False
    if len(regions) < 2:
        return True
    search = MeshSearch(mesh)
    true = region_rows(search, nodes.points, search.touching(nodes.points, nodes.normals))
    # By position, since at the mouth of a slit each of two nodes stands for one side.
    return not any(
        distances_to(nodes.points[own], nodes.points[np.setdiff1d(rows, own)]).any()
        for rows, own in zip(true, nodes.regions.values(), strict=True)
    )


def _from_mesh(
    request: Request, skin: Skin, mesh: BoundaryMesh, groups: list[str], regions: list[str]
) -> Nodes:
    search = MeshSearch(mesh)
    work = MeshPlacer(search, request.spacing, request.placer)
    boundary = work.on_boundary()
    points, sheets = on_true_faces(skin, mesh, boundary.contacts, boundary.points, boundary.sheets)
    points = work.fill(points, boundary.contacts, request.starts)
    numbers, starts = np.unique(
        outer := boundary.groups[boundary.groups != NONE], return_index=True
    )
    rows = np.split(np.arange(len(outer)), starts[1:])
    named = {groups[number]: own for number, own in zip(numbers, rows, strict=True)}
    members = region_rows(search, points, boundary.contacts) if regions else []
    by_name = dict(zip(regions, members, strict=True))
    return Nodes(points, named, mean_normals(sheets[: len(outer)]), regions=by_name)
