"""Turn meshes into tables, and tables into meshes."""

import html
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base import Floats, Mask, Rows, as_points
from .._geometry import DEFAULT_GROUP
from . import meshio_calls
from .facets import distinct_cells, outer_facets, outward_normals
from .mesh_regions import facets_by_region, rows_of, split_cells
from .table import (
    BOUNDARY,
    NORMALS,
    REGION_PREFIX,
    Cells,
    Column,
    Table,
    as_mask,
    group_columns,
    region_columns,
)

# Formats of one file that need no package but meshio.
WRITABLE = (".vtu", ".vtk", ".ply", ".msh", ".obj", ".off", ".stl", ".mesh", ".meshb", ".inp")
READABLE = (
    *WRITABLE,
    *(".avs", ".bdf", ".cgns", ".dato", ".e", ".ele", ".ex2", ".exo", ".f3grid", ".fem", ".h5m"),
    *(".hmf", ".mdpa", ".med", ".nas", ".node", ".post", ".su2", ".tec", ".ugrid", ".vol"),
    *(".xdmf", ".xmf", ".xml"),
)

_TAGS = ("gmsh:physical", "medit:ref", "su2:tag", "ugrid:ref", "netgen:index")
_BOOKKEEPING = ("gmsh:", "medit:", "tetgen:")
_TEXT = ":utf8"  # ends the name of an array that holds the bytes of one text a row


def read(path: Path) -> Table:
    mesh = meshio_calls.load(path)
    if not np.size(mesh.points):
        raise ValueError("it holds no points; check that it is whole, or export it again")
    points = as_points(mesh.points, "the vertices", np.shape(mesh.points)[-1])
    top = max((block.dim for block in mesh.cells if len(block)), default=0)
    cells = _cells_of(mesh, top) if top else []

    used = np.full(len(points), not cells)
    for _, block in cells:
        used[block] = True
    new_row = np.cumsum(used) - 1
    cells = [(kind, new_row[block]) for kind, block in cells]
    points = _without_flat_axes(points[used], top)
    extras = {
        name.removesuffix(_TEXT): _from_stored(name, array[used])
        for name, array in mesh.point_data.items()
        if not name.startswith(_BOOKKEEPING)
    }
    if NORMALS in extras and extras[NORMALS].ndim == 2:
        width = points.shape[1]
        if not extras[NORMALS][:, width:].any():
            extras[NORMALS] = extras[NORMALS][:, :width]

    is_marked = BOUNDARY in extras and as_mask(extras[BOUNDARY]) is not None
    facets = None
    if top == points.shape[1] and is_marked:
        with suppress(ValueError):  # the marks serve without cells that we know
            facets = outer_facets(points, cells)
    elif top == points.shape[1]:
        facets = outer_facets(points, cells)
        boundary = np.zeros(len(used), dtype=bool)
        boundary[np.flatnonzero(used)[facets]] = True
        groups = {name: new_row[rows] for name, rows in _groups(mesh, top, boundary).items()}
        # A planar surface's own normals point out of its plane, and are not those of its rim.
        for name in [
            name for name in extras if name.lower() in (BOUNDARY, NORMALS, "nx", "ny", "nz")
        ]:
            extras[f"file_{name}"] = extras.pop(name)
        normals = outward_normals(points, facets, cells)
        extras = group_columns(groups, len(points)) | {NORMALS: normals} | extras
    table = Table(points, extras, cells, facets if top > 1 else None)
    if facets is None:
        return table
    if marked := table.regions():  # a cell is in the regions that have all its nodes
        named = [
            (name, block[np.isin(block, rows).all(axis=1)])
            for name, rows in marked.items()
            for _, block in cells
        ]
    else:
        named = [(name, new_row[block]) for name, block in _named_cells(mesh, [top])]
    regions = split_cells(cells, named)
    columns = region_columns({name: rows_of(own) for name, own in regions.items()}, len(points))
    extras = {
        name: column
        for name, column in extras.items()
        if name.removeprefix(REGION_PREFIX) not in marked or not name.startswith(REGION_PREFIX)
    }
    return replace(table, extras=extras | columns, region_facets=facets_by_region(points, regions))


def write(path: Path, table: Table) -> None:
    """Write the table, and read it back, since meshio drops what a format cannot hold."""
    suffix = path.suffix.lower()
    if table.points.shape[1] > 3:
        raise ValueError("a mesh has at most three coordinates; write .npz or .csv")
    points = _padded(table.points)
    data = _point_data(table, flat=suffix in (".ply", ".msh"))
    cells = table.cells
    if not cells and suffix in (".vtu", ".vtk", ".msh"):  # a viewer draws only cells
        cells = [("vertex", np.arange(len(points))[:, None])]
    spelled = {_in_xml(name) if suffix == ".vtu" else name: array for name, array in data.items()}
    meshio_calls.save(path, points, cells, spelled)

    try:
        back = meshio_calls.load(path)
    except ValueError:
        lost = list(data) or ["the points"]
    else:
        lost = [name for name in data if not _same(data[name], back.point_data.get(name))]
        if suffix == ".stl":  # it stores each triangle's own corners
            points, back.points = (
                np.unique(p.reshape(-1, 3), axis=0) for p in (points, back.points)
            )
        if not _same(points, back.points):
            lost.insert(0, "the exact points")
        if sum(map(len, back.cells)) < sum(len(block) for _, block in table.cells):
            lost.append("the cells")
    if lost:
        raise ValueError(f"{suffix} would lose {', '.join(lost)}; write .vtu, .npz or .csv")


def _cells_of(mesh: Any, dim: int) -> Cells:
    """Return the cells of one dimension, each once: Gmsh 2 repeats one for each of its groups."""
    blocks: dict[tuple[str, int], list[Rows]] = {}
    for block in mesh.cells:
        if block.type.startswith("polyhedron"):
            raise ValueError("polyhedral cells cannot be read; export tetrahedra, or the points")
        rows = np.asarray(block.data, dtype=np.int64)
        if rows.size and (rows.min() < 0 or rows.max() >= len(mesh.points)):
            raise ValueError(f"a {block.type} cell names a vertex that the file does not have")
        if block.dim == dim and rows.size:
            blocks.setdefault((block.type, rows.shape[1]), []).append(rows)
    cells = [(kind, np.concatenate(parts)) for (kind, _), parts in blocks.items()]
    if "gmsh:physical" in mesh.cell_data:
        return [(kind, distinct_cells(block)) for kind, block in cells]
    return cells


def _without_flat_axes(points: Floats, cell_dim: int) -> Floats:
    # Rotating a geometry into the plane leaves rounding errors; a cloud's points stay exact.
    tolerance = 1e-13 * np.ptp(points, axis=0).max() if cell_dim else 0
    dim = points.shape[1]
    while dim > max(cell_dim, 1) and np.abs(points[:, dim - 1]).max() <= tolerance:
        dim -= 1
    return np.ascontiguousarray(points[:, :dim])


def _groups(mesh: Any, dim: int, boundary: Mask) -> dict[str, Rows]:
    parts: dict[str, list[Rows]] = {}
    sets = [
        (name, np.asarray(rows, dtype=np.int64).reshape(1, -1))
        for name, rows in mesh.point_sets.items()
    ]
    for name, members in [*_named_cells(mesh, range(dim)), *sets]:
        # Whole cells only, or an inner interface would count by its two ends.
        parts.setdefault(name, []).append(members[boundary[members].all(axis=1)].ravel())
    rest = boundary.copy()
    for rows in parts.values():
        rest[np.concatenate(rows)] = False
    parts.setdefault(DEFAULT_GROUP, []).append(np.flatnonzero(rest))
    groups = {name: np.unique(np.concatenate(rows)) for name, rows in parts.items()}
    return {name: rows for name, rows in groups.items() if len(rows)}


def _named_cells(mesh: Any, dims: Collection[int]) -> Iterator[tuple[str, Rows]]:
    """Yield names with cells of some dimensions, one a row."""
    blocks = [
        (i, b.dim, b.data.astype(np.int64)) for i, b in enumerate(mesh.cells) if b.dim in dims
    ]
    for name, chosen in mesh.cell_sets.items():
        for index, _, block in blocks if not name.startswith(_BOOKKEEPING) else ():
            if index < len(chosen) and chosen[index] is not None:
                yield name, block[np.asarray(chosen[index], dtype=np.int64)]
    names = {tuple(np.ravel(key).tolist()): name for name, key in mesh.field_data.items()}
    for kind in _TAGS:
        for index, own_dim, block in blocks if kind in mesh.cell_data else ():
            tags = mesh.cell_data[kind][index].ravel()
            for tag in np.unique(tags[tags != 0]).tolist():
                yield names.get((abs(tag), own_dim), str(abs(tag))), block[tags == tag]


def _point_data(table: Table, flat: bool) -> dict[str, Column]:
    extras = dict(table.extras)
    for name in [name for name in extras if name.lower() == BOUNDARY]:
        if extras[name].dtype.kind == "O":  # names, which a viewer could not colour by
            del extras[name]
            extras |= group_columns(table.groups(), len(table))
    if flat:
        extras = replace(table, extras=extras, axes=(), order=()).flat_columns()
        extras = dict(list(extras.items())[table.points.shape[1] :])
    data = {}
    for name, column in extras.items():
        if column.dtype.kind == "O":
            if flat:
                raise ValueError(
                    f"this format cannot hold the text in {name!r}; write .vtu or .csv"
                )
            encoded = np.array([text.encode() for text in column])
            name, column = name + _TEXT, encoded.view(np.uint8).reshape(len(table), -1)
        elif column.dtype.kind == "b":
            column = column.astype(np.uint8)
        elif column.dtype.kind == "f" and column.itemsize not in (4, 8):
            column = column.astype(np.float64)
        elif column.dtype.kind in "iu" and column.itemsize > 1:
            short = column.astype(np.int32)  # most programs that read PLY know no other
            column = short if (short == column).all() else column
        if name == NORMALS and column.ndim == 2:
            column = _padded(column)
        data[name] = column
    return data


def _from_stored(name: str, array: Column) -> Column:
    rows = array.reshape(len(array), -1)
    if name.endswith(_TEXT):
        texts = [row.tobytes().rstrip(b"\0").decode() for row in rows.astype(np.uint8)]
        return np.array(texts, dtype=object)
    rows = rows.astype(rows.dtype.newbyteorder("="), copy=False)
    return rows[:, 0] if rows.shape[1] == 1 else rows


def _padded(vectors: Floats) -> Floats:
    return np.pad(vectors, ((0, 0), (0, max(3 - vectors.shape[1], 0))))


def _in_xml(name: str) -> str:
    """meshio writes names unescaped, and in the locale's encoding."""
    return html.escape(name).encode("ascii", "xmlcharrefreplace").decode()


def _same(written: Column, back: Column | None) -> bool:
    if back is None:
        return False
    if written.ndim == 2 and back.ndim == 2 and back.shape[1] == 3:  # legacy VTK pads vectors
        written = _padded(written)
    return np.array_equal(written.ravel(), np.ravel(back), equal_nan=True)
