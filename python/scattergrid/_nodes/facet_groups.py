"""Tell the group of each facet between nodes from the groups of those nodes.

A node on a crease or junction may be listed for either side, so a facet goes by its other nodes: to
the smallest group that has them all, or else to the last of theirs, since a group ends at its last
node. A facet with no other nodes continues its neighbour on the same face.
"""

from collections.abc import Mapping

import numpy as np
import scipy.sparse

from .._base import Mask, Rows
from .._geometry import DEFAULT_GROUP, NONE, BoundaryMesh, Smoothness


def facet_groups(
    mesh: BoundaryMesh, smoothness: Smoothness, groups: Mapping[str, Rows], junctions: Rows
) -> Rows:
    """Return the mesh's groups, with one found for each facet of the boundary that has `NONE`."""
    facets, labels, is_outer = mesh.facets, mesh.groups.copy(), mesh.regions[:, 1] == NONE
    votes = _Votes(facets, groups, len(mesh.vertices))
    is_junction = np.zeros(len(mesh.vertices), dtype=bool)
    is_junction[junctions] = is_junction[smoothness.on_creases()] = True
    everyone = np.ones(facets.shape, dtype=bool)
    # A group that has no whole facet is pinned points, unless it is alone on a narrow face.
    is_wide = np.isin(np.arange(len(groups)), votes.holding(everyone & is_outer[:, None])[1])
    is_plain = ~is_junction[facets]
    pairs = smoothness.pairs[smoothness.is_smooth]
    along_seam = is_junction[smoothness.ridge_vertices()[smoothness.is_smooth]].all(axis=1)

    def settle(voters: Mask, eligible: Mask) -> None:
        is_open = is_outer & (labels == NONE)
        if is_open.any():
            labels[is_open] = votes.choose(voters & is_open[:, None], eligible)[is_open]

    settle(is_plain, is_wide)
    _spread(labels, pairs[~along_seam])
    settle(is_plain, np.ones_like(is_wide))
    # A group that has yet to get a facet is on a narrow face, whose nodes its neighbours share.
    rows, holders = votes.holding(everyone & (is_outer & (labels == NONE))[:, None])
    is_new = ~np.isin(holders, labels)
    labels[rows[is_new]] = holders[is_new]
    _spread(labels, pairs)
    settle(everyone, is_wide)
    settle(everyone, np.ones_like(is_wide))
    return labels


def _spread(labels: Rows, pairs: Rows) -> None:
    """Give facets that have no label that of their neighbours."""
    takers, givers = np.vstack([pairs, pairs[:, ::-1]]).T
    while True:
        is_open = labels[takers] == NONE
        takers, givers = takers[is_open], givers[is_open]
        if (labels[givers] == NONE).all():
            return
        np.maximum.at(labels, takers, labels[givers])


class _Votes:
    def __init__(self, facets: Rows, groups: Mapping[str, Rows], count: int) -> None:
        self._facets, self._sizes = facets, np.array([len(rows) for rows in groups.values()])
        numbers = np.repeat(np.arange(len(groups)), self._sizes)
        entries = np.ones(len(numbers)), (np.concatenate(list(groups.values())), numbers)
        self._members = scipy.sparse.csr_matrix(entries, shape=(count, len(groups)))
        self._is_rest = np.array([name == DEFAULT_GROUP for name in groups])

    def _counts(self, voters: Mask) -> scipy.sparse.coo_matrix:
        """Return how many of the voting corners of each facet are in each group."""
        entries = np.ones(voters.sum()), (np.nonzero(voters)[0], self._facets[voters])
        shape = len(voters), self._members.shape[0]
        return (scipy.sparse.csr_matrix(entries, shape=shape) @ self._members).tocoo()

    def holding(self, voters: Mask) -> tuple[Rows, Rows]:
        """Return the pairs of a facet and a group that has all its voters."""
        counts = self._counts(voters)
        has_all = counts.data == voters.sum(axis=1)[counts.row]
        return counts.row[has_all], counts.col[has_all]

    def choose(self, voters: Mask, eligible: Mask) -> Rows:
        """Return each facet's group, or `NONE` if no voter is in an eligible one."""
        voters = voters & (self._members @ eligible > 0)[self._facets]
        counts = self._counts(voters)
        rows, numbers, found = (
            own[eligible[counts.col]] for own in (counts.row, counts.col, counts.data)
        )
        has_all = found == voters.sum(axis=1)[rows]
        lateness = numbers + len(eligible) * self._is_rest[numbers]
        order = np.lexsort([np.where(has_all, self._sizes[numbers], -lateness), ~has_all, rows])
        first = order[np.unique(rows[order], return_index=True)[1]]
        labels = np.full(len(voters), NONE)
        labels[rows[first]] = numbers[first]
        return labels
