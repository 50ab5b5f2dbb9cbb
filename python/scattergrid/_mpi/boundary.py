"""The whole boundary, which every rank holds. Its nodes come first among a rank's own."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import Rows
from .._geometry import NONE, BoundaryMesh
from .._nodes import KnownBoundary, NodeFacets, Nodes, geometry_of
from .exchange import Comm


def known_boundary(comm: Comm, given: Nodes, names: Nodes, rows: Rows) -> KnownBoundary | None:
    """Join what the ranks' own nodes know of their boundary, if all do.

    ``names`` has the groups and regions of all ranks, and ``rows`` the place of each given node.
    """
    geometry = geometry_of(given)
    kinds = [
        own
        for own in comm.allgather(
            len(given) and (geometry.is_exact, geometry.is_guessed, geometry.resolves_features)
        )
        if own
    ]
    are_exact, are_guessed, are_resolved = zip(*kinds, strict=True)
    groups, regions = (
        _places(given.groups, names.groups),
        _places(given.regions or {"": 0}, names.regions or {"": 0}) if len(given) else None,
    )
    if all(are_exact):
        mesh = geometry.exact_mesh if len(given) else None
        if mesh is not None and regions is not None:
            mesh = replace(mesh, groups=groups[mesh.groups], regions=regions[mesh.regions])
        whole = _joined([own for own in comm.allgather(mesh and vars(mesh)) if own])
        return KnownBoundary(lambda: whole, NodeFacets if all(are_resolved) else None)
    if any(are_guessed) or any(are_exact):
        return None
    parts: Any = None
    if regions is not None:
        (outer, junctions, by_region), labels = geometry.given, geometry.known.facet_groups
        if by_region is not None:
            by_region = np.column_stack([rows[by_region[:, :-1]], regions[by_region[:, -1]]])
        parts = rows[outer], rows[junctions], by_region, None if labels is None else groups[labels]
    *facets, labels = (
        None if any(each is None for each in own) else np.concatenate(own)
        for own in zip(*filter(None, comm.allgather(parts)), strict=True)
    )
    return KnownBoundary.of(None, NodeFacets._make(facets), labels)


def guessed_boundary(skin: Nodes) -> KnownBoundary:
    """Reconstruct it as the serial code does, from its nodes and the interior ones beside them."""
    geometry, by_region = geometry_of(skin), None
    if geometry.facets is None:
        return KnownBoundary()
    if len(skin.regions) > 1:
        parts = enumerate(geometry.facets_by_region())
        by_region = np.vstack([np.column_stack([own, np.full(len(own), k)]) for k, own in parts])
    return KnownBoundary.of(None, NodeFacets(geometry.facets.facets, by_region=by_region))


def _places(own: Mapping[str, Any], everyone: Mapping[str, Any]) -> Rows:
    return np.array([*(list(everyone).index(name) for name in own), NONE])


def _joined(parts: list[dict[str, Any]]) -> BoundaryMesh:
    def stacked(name: str) -> Any:
        return np.concatenate([own[name] for own in parts])

    def renumbered(name: str, counts: list[int]) -> Rows:
        starts = np.cumsum([0, *counts])
        return np.concatenate(
            [own[name] + start for own, start in zip(parts, starts, strict=False)]
        )

    facets = renumbered("facets", [len(own["vertices"]) for own in parts])
    faces, shifts = renumbered("faces", [own["faces"].max() + 1 for own in parts]), None
    if shapes := [own["shifts"].shape[1:] for own in parts if own["shifts"] is not None]:
        shifts = np.concatenate(
            [
                np.zeros((len(own["facets"]), *shapes[0]))
                if own["shifts"] is None
                else own["shifts"]
                for own in parts
            ]
        )
    return BoundaryMesh(
        stacked("vertices"), facets, stacked("regions"), stacked("groups"), faces, shifts
    )
