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
        return cls(np.vstack(comm.allgather(numbers[own])), is_guessed=False)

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

    def among(self, numbers: Rows) -> Rows:
        """Return the facets all of whose nodes have these numbers, by their rows."""
        order = np.argsort(numbers)
        facets = self.facets[np.isin(self.facets, numbers).all(axis=1)]
        return order[np.searchsorted(numbers, facets, sorter=order)]
