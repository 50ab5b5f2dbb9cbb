"""Row-by-row operations on ``(n, d)`` arrays of vectors."""

from itertools import pairwise

import numpy as np

from .types import Floats, Indices, Rows


def dots(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->i", first, second)


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(dots(vectors, vectors))


def units(vectors: Floats) -> Floats:
    """Return the vectors scaled to length 1. Zero vectors stay zero."""
    sizes = lengths(vectors)
    return vectors / np.where(sizes > 0, sizes, 1.0)[:, None]


def by_number(numbers: Rows | Indices, count: int) -> list[Rows]:
    """Return where each of the numbers from 0 to ``count`` occurs."""
    order = np.argsort(numbers, kind="stable")
    starts = np.searchsorted(numbers[order], np.arange(count + 1)).tolist()
    return [order[begin:end] for begin, end in pairwise(starts)]


def place_of(point: Floats) -> str:
    return f"({', '.join(f'{value:.6g}' for value in point)})"
