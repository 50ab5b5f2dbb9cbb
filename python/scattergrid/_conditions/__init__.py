"""Boundary conditions, and which of them holds at each node, whatever the discretisation."""

from .boundary import Boundary, elastic_walls, wall_laws
from .contacts import Joint, joints_of, without_contacts
from .kinds import (
    Conditions,
    Contact,
    Dirichlet,
    Flux,
    Neumann,
    Periodic,
    Robin,
    Sliding,
    Traction,
    WallLaw,
)
from .names import REST, periodic_pairs, require_known, spelled_out, with_named_groups

__all__ = [
    "REST",
    "Boundary",
    "Conditions",
    "Contact",
    "Dirichlet",
    "Flux",
    "Joint",
    "Neumann",
    "Periodic",
    "Robin",
    "Sliding",
    "Traction",
    "WallLaw",
    "elastic_walls",
    "joints_of",
    "periodic_pairs",
    "require_known",
    "spelled_out",
    "wall_laws",
    "with_named_groups",
    "without_contacts",
]
