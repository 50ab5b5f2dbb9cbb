"""Make a closed, outward surface of the triangles in a file, or say where that is in doubt."""

from typing import NamedTuple

import numpy as np
import scipy.spatial

from .. import _core
from .._base import Floats, Mask, Rows, dots, lengths, place_of, units
from .bodies import split
from .facets import area_vectors
from .triangles import components, directed_edges, sorted_edges

_CRACK = 1e-6  # of the size, or of the coordinates: what single precision leaves between copies
_SMALL_HOLE = 0.03  # of the size
_FEW_SIDES = 8
_FIX = "repair it in a mesh editor, or export the part again"


class Repaired(NamedTuple):
    vertices: Floats
    corners: Rows
    bodies: Rows  #: for each triangle its number from 1, or 0 if it bounds a cavity
    is_wall: Mask  #: whether another body has the same triangle
    remarks: list[str]  #: what had to be done or assumed


def welded(
    vertices: Floats, corners: Rows, gap: float, steps: Rows | None = None
) -> tuple[Floats, Rows, Rows]:
    """Join vertices that coincide, and those on `open_edges` that are within a ``gap``.

    Also return which triangles remain, since some then repeat a vertex.
    """
    order = np.lexsort(vertices.T)
    is_new = np.append(True, (np.diff(vertices[order], axis=0) != 0).any(axis=1))
    numbers = np.empty(len(order), dtype=np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    vertices, corners = vertices[order[is_new]], numbers[corners]
    if len(loose := np.unique(open_edges(corners, steps))):
        pairs = scipy.spatial.cKDTree(vertices[loose]).query_pairs(gap, output_type="ndarray")
        labels, numbers = components(len(loose), pairs), np.arange(len(vertices))
        numbers[loose] = loose[np.unique(labels, return_index=True)[1]][labels]
        corners = numbers[corners]
    kept = np.flatnonzero((corners != np.roll(corners, 1, axis=1)).all(axis=1))
    used, corners = np.unique(corners[kept], return_inverse=True)
    return vertices[used], corners.reshape(-1, 3), kept


def open_edges(corners: Rows, steps: Rows | None = None) -> Rows:
    """Return the edges of one triangle, or with ``steps`` all at which a solid does not close."""
    (order, starts, counts), edges = sorted_edges(corners), directed_edges(corners)
    if steps is None:
        return edges[order[starts[counts == 1]]]
    turns = np.sign(edges[:, 1] - edges[:, 0]) * np.repeat(steps, 3)
    return edges[order[starts[np.add.reduceat(turns[order], starts) != 0]]]


def repaired(vertices: Floats, corners: Rows, tolerance: float) -> Repaired:
    """Cracks are closed up to the tolerance."""
    size = float(np.ptp(vertices[corners.ravel()], axis=0).max())
    gap = min(_CRACK * max(size, np.abs(vertices).max()), 1e-4 * size)
    vertices, corners, _ = welded(vertices, corners, min(gap, tolerance))
    if len(corners) >= 3 and len(open_edges(corners)):  # only then, since details may be as fine
        vertices, corners, _ = welded(vertices, corners, tolerance)
    if len(corners) < 3:
        raise ValueError("it has too few triangles to enclose anything")
    try:
        return _closed(vertices, corners, gap, size)
    except ValueError as error:
        wider = tolerance
        while (
            len(open_edges(corners))
            and (wider := float(f"{3 * max(wider, gap):.1g}")) < _SMALL_HOLE * size
        ):
            if len(rows := welded(vertices, corners, wider)[1]) > 3 and not len(open_edges(rows)):
                raise ValueError(
                    f"it has cracks, which tolerance={wider:g} would close; as it is, {error}"
                ) from None
        raise


def _closed(vertices: Floats, corners: Rows, gap: float, size: float) -> Repaired:
    given, is_wall = _without_repeats(corners)
    if (apart := split(vertices, given)) is not None:
        vertices, given = apart
    else:
        given, is_wall = given[~is_wall], is_wall[~is_wall]
    corners, shells = _alike(vertices, given)
    vertices, corners, shells, holes = _without_holes(vertices, corners, shells, gap, size)
    corners, is_body, is_nested = _outward(vertices, corners, shells, size)
    counts = {
        "repaired: {:,} triangles turned": (corners[: len(given)] != given).any(axis=1).sum(),
        "repaired: {:,} holes closed": holes,
        "inner shells that face inward, and so are cavities: {:,}": np.sum(~is_body),
        "inner shells that face outward, and so are inserts: {:,}": np.sum(is_body & is_nested),
    }
    remarks = [text.format(count) for text, count in counts.items() if count]
    order = np.argsort(np.unique(shells, return_index=True)[1])  # as the file has them
    numbers = np.zeros(len(order), dtype=np.int64)
    numbers[order] = np.cumsum(is_body[order]) * is_body[order]
    return Repaired(
        vertices, corners, numbers[shells], np.pad(is_wall, (0, len(corners) - len(given))), remarks
    )


def _without_repeats(corners: Rows) -> tuple[Rows, Mask]:
    """Keep one of each triangle, but both of a wall that two bodies have back to back."""
    _, first, places = np.unique(
        np.sort(corners, axis=1), axis=0, return_index=True, return_inverse=True
    )
    senses = np.sign(np.roll(corners, -1, axis=1) - corners).sum(axis=1)
    is_single = np.bincount(places.ravel(), senses) != 0
    kept, walls = corners[np.sort(first[is_single])], corners[first[~is_single]]
    if not len(kept) or len(open_edges(kept)):
        return corners[np.sort(first)], np.zeros(len(first), dtype=bool)
    return np.vstack([kept, walls, walls[:, ::-1]]), np.arange(len(kept) + 2 * len(walls)) >= len(
        kept
    )


def _alike(vertices: Floats, corners: Rows) -> tuple[Rows, Rows]:
    """Turn the triangles of each shell to face as most of it does. Return the shells too."""
    (order, starts, counts), edges, count = (
        sorted_edges(corners),
        directed_edges(corners),
        len(corners),
    )
    if (is_odd := (counts > 1) & (counts % 2 == 1)).any():
        place = place_of(vertices[edges[order[starts[is_odd.argmax()]]]].mean(axis=0))
        raise ValueError(
            f"{counts[is_odd][0]} triangles meet at the edge at {place}, so it is unclear what "
            f"is inside; {_FIX}"
        )
    first, second = order[starts[counts == 2]], order[starts[counts == 2] + 1]
    # Each triangle is there twice, as it is and turned, and is joined to the neighbours that agree.
    pairs = np.column_stack(
        [first // 3, second // 3 + count * (edges[first, 0] == edges[second, 0])]
    )
    labels = components(2 * count, np.vstack([pairs, (pairs + count) % (2 * count)])).reshape(2, -1)
    if (is_twisted := labels[0] == labels[1]).any():
        place = place_of(vertices[corners[is_twisted.argmax()]].mean(axis=0))
        raise ValueError(f"the surface at {place} has only one side; {_FIX}")
    votes = np.bincount(labels[0], minlength=labels.max() + 1)[labels]
    is_turned = (votes[1] > votes[0]) | ((votes[1] == votes[0]) & (labels[1] < labels[0]))
    shells = np.unique(labels.min(axis=0), return_inverse=True)[1]
    return np.where(is_turned[:, None], corners[:, ::-1], corners), shells


def _without_holes(
    vertices: Floats, corners: Rows, shells: Rows, gap: float, size: float
) -> tuple[Floats, Rows, Rows, int]:
    """Close each hole with a fan, if it is small, or flat and either simple or in a flat face."""
    order, starts, counts = sorted_edges(corners)
    numbers = order[starts[counts == 1]]
    if not len(numbers):
        return vertices, corners, shells, 0
    rims, owners = directed_edges(corners)[numbers], numbers // 3
    first, holes, sides = np.unique(
        components(len(vertices), rims)[rims[:, 0]],
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )[1:]

    def total(values: Floats) -> Floats:
        return np.column_stack([np.bincount(holes, column) for column in values.T])

    def any_of(flags: Mask) -> Mask:
        return np.bincount(holes, flags) > 0

    middles = total(vertices[rims[:, 0]]) / sides[:, None]
    filled, fans = (
        np.vstack([vertices, middles]),
        np.column_stack([rims[:, ::-1], len(vertices) + holes]),
    )
    vectors, spokes = area_vectors(filled, fans), vertices[rims[:, 0]] - middles[holes]
    normals, slack = units(total(vectors))[holes], 4 * gap * lengths(spokes)
    is_crack = ~any_of(lengths(vectors) > slack)
    is_flat = ~any_of(np.abs(dots(spokes, normals)) > 4 * gap)
    in_face = any_of(dots(units(area_vectors(vertices, corners[owners])), normals) > 1 - 1e-6)
    is_small = (sides <= _FEW_SIDES) & ~any_of(2 * lengths(spokes) > _SMALL_HOLE * size)
    is_simple = ~any_of(
        (np.bincount(rims.ravel())[rims[:, 0]] > 2) | (dots(vectors, normals) < -slack)
    )
    is_clear = is_crack | (is_simple & (is_small | (is_flat & (in_face | (sides <= 4)))))
    if not is_clear.all():
        worst = np.argmax(sides * ~is_clear)
        raise ValueError(
            f"the surface is not closed: it has a hole of {sides[worst]:,} edges around "
            f"{place_of(middles[worst])}, with a vertex at "
            f"{place_of(vertices[rims[first[worst], 0]])}, that could be closed in more than "
            f"one way; {_FIX}"
        )
    corners, shells = np.vstack([corners, fans]), np.append(shells, shells[owners])
    joined = components(
        shells.max() + 1, np.column_stack([shells[owners], shells[owners[first[holes]]]])
    )
    return filled, corners, joined[shells], len(sides)


def _outward(vertices: Floats, corners: Rows, shells: Rows, size: float) -> tuple[Rows, Mask, Mask]:
    """Turn each shell to face out of the material. Also return which are bodies, and which nested.

    A shell within material is a cavity if it faces the other way from the outermost shells.
    """
    vectors, centres = area_vectors(vertices, corners), vertices[corners].mean(axis=1)
    volumes = np.bincount(shells, dots(vectors, centres - centres.mean(axis=0))) / 3
    if (is_flat := np.abs(volumes) <= _CRACK * size * np.bincount(shells, lengths(vectors))).any():
        place = place_of(centres[np.argmax(shells == is_flat.argmax())])
        raise ValueError(f"the sheet at {place} has no thickness, and encloses nothing; {_FIX}")
    signs, is_body = np.sign(volumes)[shells], np.ones(len(volumes), dtype=bool)
    is_nested = ~is_body
    if len(volumes) > 1:
        solid = _core.Solid(vertices, corners, signs.astype(np.int64))
        rows = np.flatnonzero(lengths(vectors) > _CRACK * size * np.sqrt(lengths(vectors)))
        beyond = centres[rows] + 1e-8 * size * signs[rows, None] * units(vectors[rows])
        depths = np.full(len(volumes), len(volumes))
        np.minimum.at(depths, shells[rows], solid.numbers_at(beyond))
        is_opposite, is_nested = volumes * volumes[depths == 0].sum() < 0, depths > 0
        for depth in np.unique(depths[is_nested]):
            steps = (signs * (np.where(is_body, 1, -1) * (depths < depth))[shells]).astype(np.int64)
            around = np.full(len(volumes), len(volumes))
            np.minimum.at(
                around, shells[rows], _core.Solid(vertices, corners, steps).numbers_at(beyond)
            )
            is_body &= ~((depths == depth) & is_opposite & (around > 0))
        signs = signs * np.where(is_body, 1, -1)[shells]
    corners = np.where(signs[:, None] < 0, corners[:, ::-1], corners)
    order, starts, _ = sorted_edges(corners)
    edges = directed_edges(corners)[order]
    if (is_wrong := np.add.reduceat(np.sign(edges[:, 1] - edges[:, 0]), starts) != 0).any():
        place = place_of(vertices[edges[starts[is_wrong.argmax()]]].mean(axis=0))
        raise ValueError(f"it is unclear what is inside at the edge at {place}; {_FIX}")
    return corners, is_body, is_nested
