"""The regions of a mesh: its named sets of cells, made to cover it once."""

from collections.abc import Iterable

import numpy as np

from .._base import Floats, Rows
from .._formats import Cells
from .._geometry import BULK
from .facets import cell_numbers, outer_facets


def split_cells(cells: Cells, named: Iterable[tuple[str, Rows]]) -> dict[str, Cells]:
    """Give each cell to the smallest of the ``named`` sets of cells that has it, or to bulk."""
    parts: dict[str, list[Rows]] = {}
    for name, block in named:
        if len(block):
            parts.setdefault(name, []).append(block)
    if not parts:
        return {}
    names, found = list(parts), []
    for _, block in cells:
        own = {
            name: [part for part in blocks if part.shape[1] == block.shape[1]]
            for name, blocks in parts.items()
        }
        pieces = [np.vstack([block[:0], *blocks]) for blocks in own.values()]
        numbers = np.split(
            cell_numbers(np.vstack([block, *pieces])), np.cumsum([len(p) for p in (block, *pieces)])
        )
        found.append([np.isin(numbers[0], theirs) for theirs in numbers[1:-1]])
    sizes = np.sum([[mask.sum() for mask in masks] for masks in found], axis=0)
    regions: dict[str, Cells] = {name: [] for name in (*names, BULK)}
    for (kind, block), masks in zip(cells, found, strict=True):
        is_free = np.ones(len(block), dtype=bool)
        for number in np.argsort(sizes, kind="stable"):
            regions[names[number]].append((kind, block[masks[number] & is_free]))
            is_free &= ~masks[number]
        regions[BULK].append((kind, block[is_free]))
    return {name: own for name, own in regions.items() if any(len(block) for _, block in own)}


def rows_of(cells: Cells) -> Rows:
    return np.unique(np.concatenate([block.ravel() for _, block in cells]))


def facets_by_region(points: Floats, regions: dict[str, Cells]) -> Rows | None:
    """Return the facets of each region, and then its number."""
    if len(regions) < 2 or points.shape[1] == 1:
        return None
    each = [
        outer_facets(points, [part for part in cells if len(part[1])]) for cells in regions.values()
    ]
    return np.vstack([np.column_stack([own, np.full(len(own), k)]) for k, own in enumerate(each)])
