"""Fill a shape with nodes."""

from collections.abc import Collection, Mapping
from functools import partial

import numpy as np

from .._base import Floats, Rows, as_integer
from .._core import TooManyNodes
from .._geometry import Combination, Shape, Skin
from .boundary_placement import BoundaryNodes, place_boundary
from .nodes import Nodes
from .placer import Placer, Sites
from .regions import BULK
from .spacing import Spacing, SpacingLike
from .surface import SurfaceNodes

# In spacings. In 3D a node could otherwise sink into a gap between the nodes of a surface; along a
# curve the gaps are too narrow for that.
_CLEARANCE = 0.5


class TooFine(ValueError):
    """The spacing needs more nodes than are allowed."""


class TooCoarse(ValueError):
    """The spacing leaves the shape, or a region, without nodes."""


def generate_nodes(
    shape: Shape,
    spacing: SpacingLike,
    seed: int = 0,
    *,
    regions: Mapping[str, Shape] | None = None,
    max_nodes: int = 20_000_000,
    surface: bool = False,
) -> Nodes:
    """Fill a shape with scattered nodes of a given local spacing.

    Corners, edges and faces get their nodes first. A front advances from them into the shape, and
    a few sweeps of repulsion then even out the interior.

    Parameters
    ----------
    shape : Ball, Box, Cylinder, Polygon, Implicit, or what `read_shape` returns
        Or a combination of them by ``|``, ``-`` and ``&``, less any `Slit`.
    spacing : float or callable
        The distance between neighbouring nodes. There is about one node to each square or cube of
        that side. A function maps ``(n, d)`` positions to ``(n,)`` values, and is called only at
        points in the shape or, to rounding, on its boundary. It is followed best if it changes by
        less than about 0.3 for each unit of distance; a fine spot that is much steeper, and
        smaller than the spacing around it, can be missed. See also `ImageSpacing` and
        `LinearBlend`.
    seed : int, optional
        The same seed gives the same nodes, for any number of threads.
    regions : dict of shapes by name, optional
        The materials, whose interfaces get nodes. They may reach beyond the shape. Where they
        overlap, the one with the smaller bounding box counts. The rest is the region ``"bulk"``.
    max_nodes : int, optional
        A guard against a spacing that is finer than was meant.
    surface : bool, optional
        Cover only the skin of a 3D shape, and return `SurfaceNodes` with no boundary.

    Returns
    -------
    Nodes
        The boundary nodes come first. They have outward normals, and each is in one group, named
        by the shape or side that it lies on. Where several meet, the one written first takes it.

    Raises
    ------
    ValueError
        If the shape is empty, or the spacing is not positive and finite, needs more than
        ``max_nodes`` nodes, or is too coarse to leave a node inside.

    Examples
    --------
    >>> disk = sg.Ball([0, 0], 0.5, name="rim")
    >>> len(sg.generate_nodes(disk, spacing=0.01).groups["rim"])
    314

    Three times as fine at the rim as at the centre:

    >>> nodes = sg.generate_nodes(disk, lambda p: 0.03 - 0.04 * np.linalg.norm(p, axis=1))
    >>> nodes.normals[0]
    array([1., 0.])

    A plate with a hole:

    >>> plate = sg.Box([0, 0], [2, 1], name="frame") - sg.Ball([1, 0.5], 0.2, name="hole")
    >>> {name: len(rows) for name, rows in sg.generate_nodes(plate, 0.05).groups.items()}
    {'frame': 120, 'hole': 25}
    """
    low, high = require_shape(shape)._bounds
    checked_spacing = Spacing(spacing, magnitude=float(np.abs([low, high]).max()))
    seed = as_integer(seed, "seed", 0, 2**64 - 1)
    max_nodes = as_integer(max_nodes, "max_nodes", 1, 2**31 - 2)
    if surface and (len(low) != 3 or regions):
        raise ValueError("surface=True needs a shape in 3D, and takes no regions")
    try:
        if surface:
            return _cover(shape, checked_spacing, Placer(low, high, seed, max_nodes))
        return _place(
            shape,
            _as_regions(regions, len(low)),
            checked_spacing,
            Placer(low, high, seed, max_nodes),
        )
    except TooManyNodes:
        raise TooFine(
            f"spacing needs more than max_nodes={max_nodes:,} nodes in {shape!r}; "
            "use a larger spacing, or raise max_nodes"
        ) from None


def require_shape(shape: Shape) -> Shape:
    if not isinstance(shape, Shape):
        raise TypeError(
            f"shape must be a shape such as sg.Ball([0, 0], 1.0), not {type(shape).__name__}"
        )
    if np.any(shape._bounds.low >= shape._bounds.high):
        raise _empty(shape)
    return shape


def _as_regions(regions: Mapping[str, Shape] | None, dim: int) -> dict[str, Shape]:
    if regions is not None and not isinstance(regions, Mapping):
        raise TypeError('regions must be a dict of shapes, such as {"core": sg.Ball([0, 0], 0.3)}')
    for name, region in (regions or {}).items():
        if not isinstance(name, str) or not isinstance(region, Shape):
            raise TypeError(f"regions must have names and shapes, not {name!r} and {region!r:.60}")
        if name == BULK:
            raise ValueError(f"the region {BULK!r} is what the others leave; use another name")
        if len(region._bounds.low) != dim:
            raise ValueError(f"the region {name!r} must be in {dim}D, as the shape is")
    return dict(regions or {})


def _place(shape: Shape, regions: dict[str, Shape], spacing: Spacing, placer: Placer) -> Nodes:
    probe = partial(_probe_interior, shape, spacing)
    starts = placer.survey(probe)  # first, since it is what refuses too fine a spacing quickly
    if (details := spacing.details()) is not None and details.shape[1] == len(placer.low):
        extra = probe(details)
        starts = Sites(
            np.vstack([starts.points, extra.points]), np.append(starts.spacing, extra.spacing)
        )
    optional = shape._regions().keys() - regions.keys()  # which may have been cut away
    regions = shape._regions() | regions
    names = sorted(
        regions, key=lambda name: np.prod(np.diff(regions[name]._bounds, axis=0).clip(min=0))
    )
    skin = Skin(shape, [regions[name] for name in names])
    boundary = place_boundary(skin, spacing, placer)
    if boundary is None:
        raise _empty(shape)
    if len(boundary.points) > placer.max_nodes:
        raise TooManyNodes
    if skin.dim == 3:
        probe = partial(_probe_with_clearance, shape, spacing, skin)
        starts = probe(starts.points)
    points = placer.fill(probe, Sites(boundary.points, spacing(boundary.points)), starts).points
    if len(points) == len(boundary.points):
        raise TooCoarse(
            f"spacing is too coarse to leave any node inside {shape!r}; use a smaller spacing"
        )
    # Segments that do not close have missed a detail, and the normals are a better guide.
    closes = skin.dim == 3 or np.array_equal(*np.sort(boundary.facets.T))
    normals = boundary.normals[: sum(map(len, boundary.groups.values()))]
    members, by_region = (
        _sort_out(
            skin,
            points,
            boundary,
            [*names, BULK],
            [*regions, BULK],
            optional if isinstance(shape, Combination) else (),
        )
        if regions
        else ({}, None)
    )
    nodes = Nodes(points, boundary.groups, normals, regions=members)
    return nodes._with_facets(boundary.facets, boundary.seams, by_region) if closes else nodes


def _cover(shape: Shape, spacing: Spacing, placer: Placer) -> SurfaceNodes:
    skin = place_boundary(Skin(shape, []), spacing, placer)
    if skin is None:
        raise _empty(shape)
    if len(skin.points) < 10 or not len(skin.facets):
        raise TooCoarse(f"spacing is too coarse to cover {shape!r}; use a smaller spacing")
    return SurfaceNodes._meshed(skin.points, None, skin.normals, skin.facets)


def _sort_out(
    skin: Skin,
    points: Floats,
    boundary: BoundaryNodes,
    materials: list[str],
    order: list[str],
    optional: Collection[str],
) -> tuple[dict[str, Rows], Rows]:
    """Return the rows of the skin's ``materials`` in ``order``, and their facets numbered so."""
    facets, numbers = boundary.region_facets.copy(), skin.materials(points)
    count = len(boundary.points)
    numbers[:count] = skin.beside(boundary.points, boundary.normals).max(axis=1)
    numbers[facets[:, :-1]] = -1
    members: dict[str, Rows] = {}
    for name in order:
        number = materials.index(name)
        own = boundary.region_facets[:, -1] == number
        rows = np.union1d(facets[own, :-1], np.flatnonzero(numbers == number))
        facets[own, -1] = len(members)
        if own.any():
            members[name] = rows
        elif name != BULK and name not in optional:
            raise TooCoarse(
                f"the region {name!r} has no nodes; see that it is in the shape, is not covered by "
                "smaller regions, and is wider than the spacing"
            )
    return members, facets


def _probe_interior(shape: Shape, spacing: Spacing, points: Floats) -> Sites:
    inside = shape._contains(points)
    values = np.zeros(len(points))
    values[inside] = spacing(points.compress(inside, axis=0))
    return Sites(points, values)


def _probe_with_clearance(shape: Shape, spacing: Spacing, skin: Skin, points: Floats) -> Sites:
    values = _probe_interior(shape, spacing, points).spacing
    values[skin.is_within(points, _CLEARANCE * values)] = 0.0
    return Sites(points, values)


def _empty(shape: Shape) -> ValueError:
    return ValueError(
        f"shape is empty: no boundary was found for {shape!r}; check that the parts of an "
        "intersection overlap, and that a difference leaves something"
    )
