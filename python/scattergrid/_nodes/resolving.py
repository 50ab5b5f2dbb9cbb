"""Nodes that resolve every feature of a shape, with facets between them, as collocation needs."""

from functools import partial

import numpy as np

from .._base import Floats, Rows
from .._core import TooManyNodes
from .._geometry import Shape, Skin
from .boundary_placement import BoundaryNodes, place_boundary
from .geometry import KnownBoundary
from .nodes import Nodes, described
from .placer import CLEARANCE, Placer, Sites, TooCoarse
from .request import Request, empty_message
from .spacing import Spacing
from .surface import SurfaceNodes, meshed_surface


def resolving_nodes(request: Request, finest: float = 0.0) -> Nodes:
    """``finest`` is as in `place_boundary`."""
    shape, spacing, placer = request.shape, request.spacing, request.placer
    skin = Skin(shape, request.materials)
    boundary = place_boundary(skin, spacing, placer, finest)
    if boundary is None:
        raise TooCoarse(empty_message(shape))  # or else so thin that no sample has found it
    if len(boundary.points) > placer.max_nodes:
        raise TooManyNodes
    probe, starts = request.probe, request.starts
    if skin.dim == 3:  # along a curve the gaps between nodes are too narrow to sink into
        probe = partial(_probe_with_clearance, request, skin)
        starts = probe(starts.points)
    points = placer.fill(probe, Sites(boundary.points, spacing(boundary.points)), starts).points
    if len(points) == len(boundary.points):
        raise TooCoarse(
            f"spacing is too coarse to leave any node inside {shape!r}; use a smaller spacing"
        )
    normals = boundary.normals[: sum(map(len, boundary.groups.values()))]
    members, by_region = _sort_out(request, skin, points, boundary) if skin.regions else ({}, None)
    nodes = Nodes(points, boundary.groups, normals, regions=members)
    # Segments that do not close have missed a detail, and the normals are a better guide.
    if skin.dim == 3 or _closes(boundary.facets().outer):
        find = boundary.facets
        return described(nodes, KnownBoundary(facets=lambda: find()._replace(by_region=by_region)))
    return nodes


def _closes(segments: Rows | None) -> bool:
    return segments is not None and np.array_equal(*np.sort(segments.T))


def surface_nodes(shape: Shape, spacing: Spacing, placer: Placer) -> SurfaceNodes:
    skin = place_boundary(Skin(shape, []), spacing, placer)
    if skin is None:
        raise ValueError(empty_message(shape))
    if len(skin.points) < 10 or (triangles := skin.facets().outer) is None or not len(triangles):
        raise TooCoarse(f"spacing is too coarse to cover {shape!r}; use a smaller spacing")
    return meshed_surface(skin.points, None, skin.normals, triangles)


def _sort_out(
    request: Request, skin: Skin, points: Floats, boundary: BoundaryNodes
) -> tuple[dict[str, Rows], Rows]:
    """Return the rows of each region, and their facets numbered in that order."""
    given = boundary.facets().by_region
    assert given is not None
    if (name := request.missing_region(np.unique(given[:, -1]).tolist())) is not None:
        raise TooCoarse(
            f"the region {name!r} has no nodes; see that it is in the shape, is not covered by "
            "smaller regions, and is wider than the spacing"
        )
    facets, numbers = given.copy(), skin.materials(points)
    numbers[: len(boundary.points)] = skin.beside(boundary.points, boundary.normals).max(axis=1)
    numbers[facets[:, :-1]] = -1
    members: dict[str, Rows] = {}
    for name, number in request.numbers.items():
        if (own := given[:, -1] == number).any():
            facets[own, -1] = len(members)
            members[name] = np.union1d(facets[own, :-1], np.flatnonzero(numbers == number))
    return members, facets


def _probe_with_clearance(request: Request, skin: Skin, points: Floats) -> Sites:
    values = request.probe(points).spacing
    values[skin.is_within(points, CLEARANCE * values)] = 0.0
    return Sites(points, values)
