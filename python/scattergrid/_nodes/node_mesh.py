"""The boundary mesh of nodes that come with no shape: their own facets, labelled and curved."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._base import Floats, Mask, Rows, place_of
from .._geometry import NONE, BoundaryMesh, Smoothness, area_vectors, curved
from .facet_groups import facet_groups


def flat_mesh(points: Floats, by_region: Sequence[Rows]) -> BoundaryMesh:
    """Join the facets of each region, with each interface once, and no groups or faces yet."""
    facets = np.vstack(by_region).astype(np.int64)
    behind = np.repeat(np.arange(len(by_region)), [len(own) for own in by_region])
    is_real = area_vectors(points, facets).any(axis=1)
    facets, behind = facets[is_real], behind[is_real]
    ahead = np.full(len(facets), NONE)
    if len(by_region) > 1:
        numbers = _set_numbers(facets)
        order = np.argsort(numbers, kind="stable")
        twice = np.flatnonzero((np.diff(numbers[order]) == 0) & (np.diff(behind[order]) != 0))
        first, second = order[twice], order[twice + 1]
        ahead[first], ahead[second] = behind[second], behind[first]
        _match_the_rest(facets, behind, ahead)
    once = (ahead == NONE) | (behind < ahead)
    unknown = np.full(once.sum(), NONE)
    regions = np.column_stack([behind, ahead])[once]
    return BoundaryMesh(points, facets[once], regions, unknown, np.zeros_like(unknown))


def _match_the_rest(facets: Rows, behind: Rows, ahead: Rows) -> None:
    """Find where two regions have covered the same patch of their interface by other facets."""
    is_on = np.zeros((behind.max() + 1, facets.max() + 1), dtype=bool)
    is_on[behind[:, None], facets] = True
    rest = np.flatnonzero((ahead == NONE) & (is_on.sum(axis=0) > 1)[facets].all(axis=1))
    touches = np.asarray(is_on[:, facets[rest]].all(axis=2))
    for other, own in np.argwhere(
        np.tril(touches @ (behind[rest, None] == np.arange(len(is_on))), -1)
    ):
        is_between = (behind[rest] == own) & touches[other] | (behind[rest] == other) & touches[own]
        rows = rest[is_between & (ahead[rest] == NONE)]
        # The two coverings close around nothing between them, which no facet of the boundary does.
        while len(rows) and (is_loose := _has_open_ridge(facets[rows])).any():
            rows = rows[~is_loose]
        ahead[rows] = own + other - behind[rows]


def _has_open_ridge(facets: Rows) -> Mask:
    dim = facets.shape[1]
    ridges = _set_numbers(np.vstack([np.delete(facets, k, axis=1) for k in range(dim)]))
    return np.asarray((np.bincount(ridges)[ridges] % 2 == 1).reshape(dim, -1).any(axis=0))


def _set_numbers(rows: Rows) -> Rows:
    """Number the rows, alike where they hold the same nodes."""
    return np.unique(np.sort(rows, axis=1), axis=0, return_inverse=True)[1].ravel()


def with_known_groups(mesh: BoundaryMesh, facets: Rows, groups: Rows) -> BoundaryMesh:
    """Return the mesh with the groups that some of its facets are known to have."""
    known, own = np.split(_set_numbers(np.vstack([facets, mesh.facets])), [len(facets)])
    labels = np.full(len(known) + len(own), NONE)
    labels[known] = groups
    return replace(mesh, groups=np.where(mesh.regions[:, 1] == NONE, labels[own], NONE))


def completed(
    mesh: BoundaryMesh, groups: Mapping[str, Rows], junctions: Rows, normals: Floats | None
) -> BoundaryMesh:
    """Return a `flat_mesh` with its groups, faces and shifts. The nodes stay its vertices."""
    smoothness = Smoothness(mesh)
    labels = facet_groups(mesh, smoothness, groups, junctions)
    if (is_lost := (labels == NONE) & (mesh.regions[:, 1] == NONE)).any():
        place = place_of(mesh.vertices[mesh.facets[is_lost.argmax()]].mean(axis=0))
        raise ValueError(
            f"the regions do not meet near {place}; put nodes on the interface there, and list "
            "them in both regions"
        )
    return curved(replace(mesh, groups=labels), smoothness, normals)


def guessed_groups(points: Floats, facets: Rows, groups: Mapping[str, Rows]) -> Rows:
    """Return the groups that the nodes alone suggest for facets that all have an area."""
    mesh = flat_mesh(points, [facets])
    return facet_groups(mesh, Smoothness(mesh), groups, np.empty(0, dtype=np.int64))
