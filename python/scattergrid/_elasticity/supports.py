"""Refuse a body that its supports leave free to move."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._base import Floats, Indices, place_of
from .._multigrid import rigid_motions

# Of the best held motion, a mean square. The facets of a round wall hold a turn within it that little.
_LOOSE = 1e-4


def require_held(
    links: Any, points: Floats, held: Floats, regions: Indices, names: list[str]
) -> None:
    """``held`` has for each point its area times the projection on the directions that are."""
    count, bodies = connected_components(links, directed=False)
    areas, dim = np.einsum("nii->n", held), points.shape[1]
    for body in range(count):
        own = np.flatnonzero(bodies == body)
        if (motion := _free_motion(points[own], held[own], areas[own], dim)) is None:
            continue
        listed = " and ".join(repr(names[k]) for k in np.unique(regions[own])) if names else ""
        where = f" around {place_of(points[own].mean(axis=0))}" * (count > 1)
        raise ValueError(
            f"the body{f' {listed}' * bool(listed)}{where} is free to {motion}; hold one of its "
            "faces with Dirichlet, or let further ones slide"
        )


def _free_motion(points: Floats, held: Floats, areas: Floats, dim: int) -> str | None:
    if not areas.any():
        return "move and turn in every direction"
    points, held, areas = points[areas > 0], held[areas > 0], areas[areas > 0]
    centre = areas @ points / areas.sum()
    size = np.sqrt(areas @ np.sum((points - centre) ** 2, axis=1) / areas.sum()) or 1.0
    motions = rigid_motions((points - centre) / size)
    gram = np.einsum("nik,nij,njl->kl", motions, held, motions)
    values, vectors = np.linalg.eigh(gram[:dim, :dim])
    if values[0] < _LOOSE * values[-1]:
        return f"move along {_direction(vectors[:, 0])}"
    values, vectors = np.linalg.eigh(gram)
    if values[0] > _LOOSE * values[-1]:
        return None
    shift, turn = np.pad(vectors[:dim, 0], (0, 3 - dim)), np.pad(vectors[dim:, 0], (6 - 2 * dim, 0))
    on_axis = centre + size * np.cross(turn, shift)[:dim] / (turn @ turn)
    through = place_of(np.round(on_axis / size, 3) * size + 0.0)
    return f"turn about {through}" if dim == 2 else f"turn about {_direction(turn)} through {through}"


def _direction(vector: Floats) -> str:
    vector = vector / np.linalg.norm(vector)
    return place_of((vector * np.sign(vector[np.abs(vector).argmax()])).round(3) + 0.0)
