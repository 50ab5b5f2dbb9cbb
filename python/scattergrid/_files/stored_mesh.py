"""The exact boundary mesh of nodes as the plain arrays of a node file, which are checked."""

from collections.abc import Mapping
from dataclasses import fields

import numpy as np

from .._base import Floats, Rows
from .._formats import Column
from .._geometry import NONE, BoundaryMesh, Bounds, MeshSearch
from .table import Table

_PREFIX = "format_mesh_"
NAMES = [_PREFIX + field.name for field in fields(BoundaryMesh)]

_STRAY = 0.01  # of the shape's size: a boundary that is further from its nodes is another's


def to_arrays(mesh: BoundaryMesh, first_row: int) -> dict[str, Column]:
    """All numbers count from ``first_row``, and the one below that stands for none."""
    arrays: dict[str, Column] = {"vertices": mesh.vertices}
    for name in ("facets", "regions", "groups", "faces"):
        arrays[name] = (getattr(mesh, name) + first_row).astype(np.int32)
    if mesh.shifts is not None:
        arrays["shifts"] = mesh.shifts
    return {_PREFIX + name: array for name, array in arrays.items()}


def from_arrays(arrays: Mapping[str, Column], first_row: int, table: Table) -> BoundaryMesh:
    dim, groups = table.points.shape[1], table.groups()
    if dim not in (2, 3):
        raise _damaged("vertices", f"cannot bound points in {dim}D")

    def floats(name: str, *shape: int) -> Floats:
        if (array := arrays.get(_PREFIX + name)) is None:
            raise _damaged(name, "is missing")
        fits = array.shape[1:] == shape[1:] and array.size and shape[0] in (-1, *array.shape[:1])
        if not fits or not array.ndim:
            raise _damaged(name, f"has the wrong shape, {array.shape}")
        if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
            raise _damaged(name, "must hold finite numbers")
        return np.ascontiguousarray(array, dtype=np.float64)

    def numbers(name: str, low: int, end: int, *shape: int) -> Rows:
        values = floats(name, *shape) - first_row
        if ((values < low) | (values >= end) | (values != np.round(values))).any():
            last = end - 1 + first_row
            raise _damaged(name, f"must hold whole numbers from {low + first_row} to {last}")
        return values.astype(np.int64)

    vertices = floats("vertices", -1, dim)
    count = len(facets := numbers("facets", 0, len(vertices), -1, dim))
    mesh = BoundaryMesh(
        vertices,
        facets,
        numbers("regions", NONE, max(len(table.regions()), 1), count, 2),
        numbers("groups", NONE, len(groups), count),
        numbers("faces", 0, np.iinfo(np.int32).max, count),
        floats("shifts", count, 3 * dim - 3, dim) if _PREFIX + "shifts" in arrays else None,
    )
    behind, ahead = mesh.regions.T
    if (behind == NONE).any() or ((mesh.groups == NONE) != (ahead != NONE)).any():
        raise _damaged("regions", "does not fit the groups of the facets")
    if not _closes(mesh):
        raise _damaged("facets", "does not close around the regions")
    # A few nodes may be pinned inside, but most are on the boundary.
    own = table.points[np.concatenate(list(groups.values()) or [facets[0, :0]])]
    reach = _STRAY * Bounds.around(vertices).extent + mesh.sags.max()
    if 2 * len(MeshSearch(mesh).nearest(own, reach).rows) <= len(own):
        raise _damaged("vertices", "is not where the boundary nodes are")
    return mesh


def _closes(mesh: BoundaryMesh) -> bool:
    """Return whether each vertex or edge of a region is entered as often as it is left."""
    if mesh.dim == 2:
        ridges, signs = mesh.facets, np.tile([1, -1], (len(mesh.facets), 1))
    else:
        ridges, signs = (
            mesh.edges.of_facets,
            np.sign(np.roll(mesh.facets, -1, axis=1) - mesh.facets),
        )
    keys = ridges[:, :, None] * (mesh.regions.max() + 2) + mesh.regions[:, None] + 1
    flows = signs[:, :, None] * [1, -1] * (mesh.regions[:, None] != NONE)
    return not np.bincount(np.unique(keys.ravel(), return_inverse=True)[1], flows.ravel()).any()


def _damaged(name: str, fault: str) -> ValueError:
    return ValueError(
        f"{_PREFIX}{name} {fault}, so the stored boundary is damaged or belongs to other nodes; "
        f"write the file again, or drop all the arrays {_PREFIX}* to go by the nodes alone"
    )
