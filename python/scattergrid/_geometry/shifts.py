"""The quadratic map from the flat pieces of a boundary on to the true faces."""

import numpy as np

from .._base import Floats, Rows, lengths
from .boolean import Pieces
from .csg_model import CsgModel
from .projection import project
from .simplices import (
    NODES,
    barycentric,
    bulge,
    edge_keys,
    edge_vectors,
    first_of_largest,
    norms,
    numbered,
)


def find_shifts(model: CsgModel, pieces: Pieces) -> tuple[Floats, Floats]:
    """Return the shifts at each piece's nodes, and the gaps there between primitives that graze.

    The gaps are those of `project`. Each node has one shift, whichever piece it is seen from.
    """
    soup, sources, dim = model.soup, pieces.sources, pieces.facets.shape[1]
    edges, edge_count = numbered(edge_keys(pieces.facets))
    nodes = np.hstack([pieces.facets, len(pieces.vertices) + edges])
    count = len(pieces.vertices) + edge_count
    is_curved = soup.cells[sources] >= 0
    is_whole = (pieces.facets == soup.facets[sources]).all(axis=1)

    # The pieces that were not divided have their shifts already.
    shifts, gaps = np.zeros((count, dim)), np.full(count, np.nan)
    shifts[nodes[is_whole & is_curved, dim:]] = soup.bends[sources[is_whole & is_curved]]
    is_bent, is_due = np.zeros((2, count), dtype=bool)
    is_bent[nodes[is_curved]] = is_due[nodes[~is_whole]] = True
    owners, is_joint = np.zeros(count, np.int64), np.zeros(count, dtype=bool)
    owners[nodes] = soup.owners[sources, None]
    is_joint[nodes[owners[nodes] != soup.owners[sources, None]]] = True
    is_due[: len(soup.vertices)] = False
    is_due = (is_due | is_joint) & is_bent
    if is_due.any():
        facets, slots = np.nonzero(is_due[nodes])
        rows = (np.cumsum(is_due) - 1)[nodes[facets, slots]]
        shifts[is_due], gaps[is_due] = _projected(model, pieces, rows, facets, slots)

    # Faces along the axes keep their coordinate, and rounding makes no flat face a curved one.
    is_level = (soup.corners[sources] == soup.corners[sources, :1]).all(axis=1) & ~is_curved[
        :, None
    ]
    for axis in range(dim):
        shifts[nodes[is_level[:, axis]], axis] = 0
    shifts[lengths(shifts) < model.tolerance / 4] = 0
    return shifts[nodes], np.where(is_joint, gaps, np.nan)[nodes]


def _projected(
    model: CsgModel, pieces: Pieces, rows: Rows, facets: Rows, slots: Rows
) -> tuple[Floats, Floats]:
    """Return the shifts and gaps of nodes, where node ``rows[i]`` is in a slot of ``facets[i]``."""
    soup, sources = model.soup, pieces.sources[facets]
    first = first_of_largest(
        rows, soup.sagittas[sources] + (soup.cells[sources] >= 0) * model.tolerance
    )
    corners, parents = pieces.vertices[pieces.facets[facets[first]]], sources[first]
    shares = NODES[corners.shape[1]][slots[first], None]
    points = corners[:, 0] + (shares @ (corners - corners[:, :1]))[:, 0]
    # Starting from the source's own quadratic keeps a node on the edge between two tangent faces.
    within = np.clip(barycentric(soup.corners[parents], points), 0, 1)
    guesses = points + bulge(soup.bends[parents], within[:, None])[:, 0]
    reaches = norms(edge_vectors(soup.corners[parents])).max(axis=1) / 2
    is_flat = soup.cells[sources] < 0
    # A curved face counts once, but a patch of flat facets has a plane for each.
    faces = np.where(is_flat, soup.faces.max() + 1 + sources, soup.faces[sources])
    kept = np.unique((rows << 32) + faces, return_index=True)[1]
    moved, gaps = project(guesses, reaches, rows[kept], sources[kept], is_flat[kept], model.measure)
    return moved - points, gaps
