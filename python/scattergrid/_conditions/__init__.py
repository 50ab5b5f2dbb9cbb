"""Boundary conditions, and which of them holds at each node, whatever the discretisation."""

from .boundary import Boundary
from .kinds import Dirichlet, Flux, Neumann, Periodic, Robin
from .names import REST, periodic_pairs, require_known, spelled_out, with_named_groups

__all__ = [
    "REST",
    "Boundary",
    "Dirichlet",
    "Flux",
    "Neumann",
    "Periodic",
    "Robin",
    "periodic_pairs",
    "require_known",
    "spelled_out",
    "with_named_groups",
]
