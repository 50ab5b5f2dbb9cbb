"""Fill a shape with nodes."""

from collections.abc import Mapping

import numpy as np

from .._base import as_integer
from .._core import TooManyNodes
from .._geometry import BULK, BoundaryMesh, MeshSearch, Shape, bounds_of
from .exact import exact_nodes, mesh_for
from .insertion import Refinement
from .nodes import Nodes
from .placer import Placer
from .request import Request, empty_message
from .resolving import surface_nodes
from .spacing import Spacing, SpacingLike

_LARGEST_SAG = 0.1  # in spacings: twice what a new mesh has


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
    a few sweeps of repulsion then even out the interior. The nodes carry the shape's own boundary,
    so the spacing need not resolve thin walls, gaps or small holes.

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
        Each group and each region has at least one node, however narrow it is.

    Raises
    ------
    ValueError
        If the shape or a region is empty, or the spacing is not positive and finite, or needs more
        than ``max_nodes`` nodes.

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
    low, high = bounds_of(require_shape(shape))
    checked_spacing = Spacing(spacing, magnitude=float(np.abs([low, high]).max()))
    seed = as_integer(seed, "seed", 0, 2**64 - 1)
    max_nodes = as_integer(max_nodes, "max_nodes", 1, 2**31 - 2)
    if surface and (len(low) != 3 or regions):
        raise ValueError("surface=True needs a shape in 3D, and takes no regions")
    placer = Placer(low, high, seed, max_nodes)
    try:
        if surface:
            return surface_nodes(shape, checked_spacing, placer)
        return exact_nodes(Request(shape, _as_regions(regions, len(low)), checked_spacing, placer))
    except TooManyNodes:
        raise ValueError(
            f"spacing needs more than max_nodes={max_nodes:,} nodes in {shape!r}; "
            "use a larger spacing, or raise max_nodes"
        ) from None


def require_shape(shape: Shape) -> Shape:
    if not isinstance(shape, Shape):
        raise TypeError(
            f"shape must be a shape such as sg.Ball([0, 0], 1.0), not {type(shape).__name__}"
        )
    if np.any(bounds_of(shape).low >= bounds_of(shape).high):
        raise ValueError(empty_message(shape))
    return shape


def _as_regions(regions: Mapping[str, Shape] | None, dim: int) -> dict[str, Shape]:
    if regions is not None and not isinstance(regions, Mapping):
        raise TypeError('regions must be a dict of shapes, such as {"core": sg.Ball([0, 0], 0.3)}')
    for name, region in (regions or {}).items():
        if not isinstance(name, str) or not isinstance(region, Shape):
            raise TypeError(f"regions must have names and shapes, not {name!r} and {region!r:.60}")
        if name == BULK:
            raise ValueError(f"the region {BULK!r} is what the others leave; use another name")
        if len(bounds_of(region).low) != dim:
            raise ValueError(f"the region {name!r} must be in {dim}D, as the shape is")
    return dict(regions or {})


def first_nodes(
    shape: Shape,
    spacing: float,
    seed: int,
    regions: Mapping[str, Shape] | None,
    max_nodes: int,
    for_stencils: bool,
) -> Nodes:
    """As `generate_nodes`. Only those ``for_stencils`` take the time to resolve features."""
    low, high = bounds_of(shape)
    checked, placer = (
        Spacing(spacing, magnitude=float(np.abs([low, high]).max())),
        Placer(low, high, seed, max_nodes),
    )
    try:
        return exact_nodes(
            Request(shape, _as_regions(regions, len(low)), checked, placer), for_stencils
        )
    except TooManyNodes:
        raise ValueError(f"max_nodes={max_nodes:,} is too few to fill {shape!r}") from None


def finer_mesh(
    nodes: Nodes,
    mesh: BoundaryMesh,
    shape: Shape,
    regions: Mapping[str, Shape] | None,
    refinement: Refinement,
    largest_sag: float,
) -> BoundaryMesh:
    """Return the mesh, or another if a facet would bulge by over ``largest_sag`` spacings.

    A facet errs by about the square of that.
    """
    if mesh.shifts is None:
        return mesh
    points, sizes = refinement.samples()
    feet = MeshSearch(mesh).nearest(points, sizes + mesh.sags.max())
    if (mesh.sags[feet.facets] <= min(largest_sag, _LARGEST_SAG) * sizes[feet.rows]).all():
        return mesh
    bounds, factor = bounds_of(shape), min(largest_sag / _LARGEST_SAG, 1.0)
    spacing = Spacing(lambda at: factor * refinement(at), magnitude=float(np.abs(bounds).max()))
    request = Request(shape, _as_regions(regions, mesh.dim), spacing, Placer(*bounds, 0, 1))
    return mesh_for(request, nodes)
