"""Refuse a body that its supports leave free to move."""

import numpy as np

from .._base import Floats, Indices, Rows, place_of
from .._conservative import Cells
from .._multigrid import rigid_motions
from .loads import HELD, SLIDING

# A mean square, over that of the best held motion. A faceted round wall holds a turn so little.
_LOOSE = 1e-6


def require_held(cells: Cells, bodies: Indices, kinds: Rows, names: list[str]) -> None:
    """``bodies`` has a number for each cell, and ``kinds`` the kind of each patch's group."""
    on_patches = bodies[cells.patch_cells]
    for body in np.setdiff1d(bodies, on_patches[kinds == HELD]):
        rows = np.flatnonzero(((on_patches == body) & (kinds == SLIDING))[cells.wall_patches])
        walls = cells.wall_points[rows], cells.wall_normals[rows], np.abs(cells.wall_weights[rows])
        if (motion := _free_motion(*walls)) is None:
            continue
        own = bodies == body
        listed = " and ".join(repr(names[k]) for k in np.unique(cells.regions[own]) if names)
        middle = np.average(cells.centres[own], 0, cells.volumes[own])
        where = f" around {place_of(middle)}" * bool(np.ptp(bodies))
        raise ValueError(
            f"the body{f' {listed}' * bool(listed)}{where} is free to {motion}; hold one of its "
            "faces with Dirichlet, or let further ones slide"
        )


def _free_motion(points: Floats, normals: Floats, areas: Floats) -> str | None:
    """Return a rigid motion that walls which slide leave free."""
    if not areas.any():
        return "move and turn in every direction"
    dim = points.shape[1]
    centre = areas @ points / areas.sum()
    size = np.sqrt(areas @ np.sum((points - centre) ** 2, axis=1) / areas.sum()) or 1.0
    pushes = np.einsum("nik,ni->nk", rigid_motions((points - centre) / size), normals)
    gram = np.einsum("nk,n,nl->kl", pushes, areas, pushes)
    values, vectors = np.linalg.eigh(gram[:dim, :dim])
    if values[0] < _LOOSE * values[-1]:
        return f"move along {_direction(vectors[:, 0])}"
    values, vectors = np.linalg.eigh(gram)
    if values[0] > _LOOSE * values[-1]:
        return None
    shift, turn = np.pad(vectors[:dim, 0], (0, 3 - dim)), np.pad(vectors[dim:, 0], (6 - 2 * dim, 0))
    on_axis = centre + size * np.cross(turn, shift)[:dim] / (turn @ turn)
    through = place_of(np.round(on_axis, 2 - int(np.floor(np.log10(size)))) + 0.0)
    return (
        f"turn about {through}" if dim == 2 else f"turn about {_direction(turn)} through {through}"
    )


def _direction(vector: Floats) -> str:
    vector = vector / np.linalg.norm(vector)
    return place_of((vector * np.sign(vector[np.abs(vector).argmax()])).round(3) + 0.0)
