"""Which sides of cells are free: those that no other cell has."""

from collections.abc import Sequence

import numpy as np

from .._base import Mask, Rows


def are_free(sides: Sequence[Rows], dim: int) -> list[Mask]:
    """Take blocks of sides of cells of ``dim`` dimensions, each with its corners in cyclic order.

    A cell may repeat nodes, as a wedge that is written as a brick does. A side then counts by the
    corners that it has left, and is not free if it has shrunk to an edge or a point.
    """
    by_size: dict[int, list[tuple[Mask, Mask | slice, Rows]]] = {}
    free = [np.zeros(len(block), dtype=bool) for block in sides]
    for block, mask in zip(sides, free, strict=True):
        is_kept = block != np.roll(block, 1, axis=1)
        if dim == 1 or is_kept.all():
            by_size.setdefault(block.shape[1], []).append((mask, slice(None), block))
            continue
        sizes = is_kept.sum(axis=1)
        for size in np.unique(sizes[sizes >= dim]).tolist():
            own = sizes == size
            corners = block[own][is_kept[own]].reshape(-1, size)
            by_size.setdefault(size, []).append((mask, own, corners))
    for parts in by_size.values():
        once = _occurs_once(np.concatenate([corners for _, _, corners in parts]))
        ends = np.cumsum([len(corners) for _, _, corners in parts])
        for (mask, rows, _), found in zip(parts, np.split(once, ends[:-1]), strict=True):
            mask[rows] = found
    return free


def sorted_sets(rows: Rows) -> tuple[Rows, Mask]:
    """Return an order that brings rows of the same nodes together, and where each run starts."""
    keys = np.sort(rows, axis=1)
    if keys.shape[1] > 1:  # half as many passes of the sort
        span = int(keys.max(initial=0)) + 1
        pairs = keys.shape[1] // 2 * 2
        keys = np.hstack([keys[:, 0:pairs:2] * span + keys[:, 1:pairs:2], keys[:, pairs:]])
    order = np.lexsort(keys.T)
    keys = keys[order]
    return order, np.r_[True, (keys[1:] != keys[:-1]).any(axis=1)]


def _occurs_once(rows: Rows) -> Mask:
    order, is_new = sorted_sets(rows)
    once = np.empty(len(rows), dtype=bool)
    once[order] = is_new & np.r_[is_new[1:], True]
    return once
