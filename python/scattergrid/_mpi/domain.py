"""The facets of the whole boundary, which every rank holds."""

from dataclasses import dataclass

import numpy as np

from .._base import Floats, Rows
from .._nodes import Nodes, distances_to, guess_facets
from . import MPI
from .exchange import Comm


@dataclass(frozen=True)
class Domain:
    facets: Rows  #: by the nodes' numbers across all ranks
    is_guessed: bool
    by_region: Rows | None = None  #: the facets of each region, and then its number

    @classmethod
    def given(cls, comm: Comm, nodes: Nodes, numbers: Rows) -> "Domain | None":
        """Return the facets that the ranks' own nodes know, if all do."""
        if comm.allreduce(nodes._facets is None and len(nodes) > 0, MPI.LOR):
            return None
        own = (
            np.empty((0, nodes.points.shape[1]), np.int64)
            if nodes._facets is None
            else nodes._facets
        )
        facets, known = np.vstack(comm.allgather(numbers[own])), nodes._region_facets
        if comm.allreduce(known is None and len(nodes) > 0, MPI.LOR):
            return cls(facets, is_guessed=False)
        known = np.empty((0, own.shape[1] + 1), np.int64) if known is None else known
        by_region = np.column_stack([numbers[known[:, :-1]], known[:, -1]])
        return cls(facets, False, np.vstack(comm.allgather(by_region)))

    @classmethod
    def guessed(cls, comm: Comm, nodes: Nodes, numbers: Rows, owned: int) -> "Domain":
        """Work out facets as the serial code does, from a rank's ``owned`` nodes and their halo."""
        rim = np.flatnonzero(nodes.boundary)
        parts = (part[rim < owned] for part in (*nodes._rim(), numbers[rim]))
        points, normals, inward, numbers = (np.concatenate(comm.allgather(part)) for part in parts)
        interior = nodes.points[~nodes.boundary]

        def to_interior(queries: Floats) -> Floats:
            distances = distances_to(interior, queries)
            comm.Allreduce(MPI.IN_PLACE, distances, MPI.MIN)
            return distances

        return cls(numbers[guess_facets(points, normals, inward, to_interior)], is_guessed=True)

    def with_regions(self, comm: Comm, nodes: Nodes, numbers: Rows, owned: int) -> "Domain":
        """Work out the facets of each region, in the same way."""
        parts = []
        for number, (name, rows) in enumerate(nodes.regions.items()):
            own = self.guessed(
                comm, nodes._region(name), numbers[rows], int(np.sum(rows < owned))
            ).facets
            parts.append(np.column_stack([own, np.full(len(own), number)]))
        return Domain(self.facets, True, np.vstack(parts))

    def regions_among(self, numbers: Rows) -> Rows | None:
        if self.by_region is None:
            return None
        own = self.by_region[np.isin(self.by_region[:, :-1], numbers).all(axis=1)]
        return np.column_stack([Domain(own[:, :-1], False).among(numbers), own[:, -1]])

    def among(self, numbers: Rows) -> Rows:
        """Return the facets all of whose nodes have these numbers, by their rows."""
        order = np.argsort(numbers)
        facets = self.facets[np.isin(self.facets, numbers).all(axis=1)]
        return order[np.searchsorted(numbers, facets, sorter=order)]
