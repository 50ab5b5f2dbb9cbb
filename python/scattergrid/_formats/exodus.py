"""Exodus II, through netCDF4: blocks, side sets, node sets, and the first step's nodal values."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._base import Floats, Rows, require
from .cells import QUADRATIC, dim_of, kind_of, reordered, shape_of, side_of, stray_mid_node
from .model import Mesh, Named
from .parsing import as_text, damaged, require_few, unsupported

_SHAPES = {"SPH": "vertex", "CIR": "vertex", "BAR": "line", "BEA": "line", "TRU": "line"}
_SHAPES |= {"EDG": "line", "TRI": "triangle", "QUA": "quad", "SHE": "quad", "TET": "tetra"}
_SHAPES |= {"PYR": "pyramid", "WED": "wedge", "HEX": "hexahedron"}
_ORDERS = {
    "wedge": "01 12 02 03 14 25 34 45 35 0134 1245 0235",
    "hexahedron": "01 12 23 03 04 15 26 37 45 56 67 47 01234567 0123 4567 0347 1256 0145 2367",
}
_SIDES = {
    "line": "0 1",
    "triangle": "01 12 02",
    "quad": "01 12 23 03",
    "tetra": "013 123 023 012",
    "pyramid": "014 124 234 034 0123",
    "wedge": "0134 1245 0235 012 345",
    "hexahedron": "0145 1256 2367 0347 0123 4567",
}


def read(path: Path) -> Mesh:
    with require("netCDF4", "mesh").Dataset(path) as file:
        file.set_auto_mask(False)
        file.set_auto_chartostring(False)
        require_few(len(file.dimensions["num_nodes"]))
        # netCDF gives zeros for what a cut-off file of its classic formats lacks.
        if file.data_model.startswith("NETCDF3") and path.stat().st_size < sum(
            own.size * own.dtype.itemsize for own in file.variables.values()
        ):
            raise damaged("it ends early")
        return _mesh(file.variables, len(file.dimensions["num_dim"]))


def _mesh(arrays: dict[str, Any], dim: int) -> Mesh:
    by_axis = (
        arrays["coord"][:] if "coord" in arrays else [arrays[f"coord{x}"][:] for x in "xyz"[:dim]]
    )
    mesh = Mesh(np.column_stack(list(by_axis)).astype(float))
    shells = []
    for number, name in _numbered(arrays, "connect", "eb", "block"):
        mesh.cells.append(_block(mesh.points, block := arrays[f"connect{number}"]))
        # As in the Exodus library, a triangle in 3D is a shell, and a QUAD never is.
        stem = block.elem_type.upper()[:3]
        shells.append(stem == "SHE" or (stem == "TRI" and dim == 3))
        mesh.named.append(Named(name, dim_of(mesh.cells[-1][0]), mesh.cells[-1][1]))
    for number, name in _numbered(arrays, "node_ns", "ns", "nodeset"):
        mesh.named.append(Named(name, 0, _rows(arrays[f"node_ns{number}"])[None]))
    for number, name in _numbered(arrays, "elem_ss", "ss", "sideset"):
        cells, sides = _rows(arrays[f"elem_ss{number}"]), _rows(arrays[f"side_ss{number}"])
        mesh.named += [Named(name, *own, True) for own in _sides(mesh, shells, cells, sides)]
    for number, name in enumerate(_texts(arrays.get("name_nod_var"))):
        steps = (
            arrays["vals_nod_var"][:1, number]
            if "vals_nod_var" in arrays
            else arrays[f"vals_nod_var{number + 1}"][:1]
        )
        if len(steps):
            mesh.data[name] = steps[0]
    return mesh


def _block(points: Floats, array: Any) -> tuple[str, Rows]:
    name, rows = array.elem_type.upper(), _rows(array)
    shape = _SHAPES.get(name[:3])
    if shape == "quad" and rows.shape[-1] in (3, 6):
        shape = "triangle"
    if shape is None or (kind := kind_of(shape, rows.shape[1])) not in (shape, *QUADRATIC):
        raise unsupported(f"Exodus elements of the type {name}", "save a mesh of first order")
    if rows.min() < 0 or rows.max() >= len(points):
        raise damaged("an element names a node that it does not have")
    # Some programs write these files in VTK's order.
    own = reordered(kind, rows, _ORDERS)
    return kind, own if stray_mid_node(points, kind, own) is None else rows


def _sides(mesh: Mesh, shells: list[bool], cells: Rows, sides: Rows) -> Iterator[tuple[int, Rows]]:
    """Yield the dimension and the nodes of the sides of a set. ``shells`` is by block."""
    starts = np.cumsum([0, *(len(rows) for _, rows in mesh.cells)])
    if ((cells < 0) | (cells >= starts[-1])).any():
        raise damaged("a side set names an element that it does not have")
    has_solids = any(dim_of(kind) == 3 for kind, _ in mesh.cells)
    blocks = np.searchsorted(starts, cells, side="right") - 1
    for side, block in np.unique(np.column_stack([sides, blocks]), axis=0).tolist():
        kind, rows = mesh.cells[block]
        rows = rows[cells[(sides == side) & (blocks == block)] - starts[block]]
        # The first two sides of a shell are its faces.
        corners = [""] * (2 * shells[block]) + _SIDES.get(shape_of(kind), "").split()
        if not 0 <= side < len(corners):
            raise damaged(f"a side set names the side {side + 1} of a {kind} element")
        if corners[side]:
            yield dim_of(kind) - 1, side_of(kind, rows, corners[side])
        elif has_solids:
            yield 2, rows


def _rows(array: Any) -> Rows:
    return np.asarray(array[:], dtype=np.int64) - 1


def _texts(array: Any) -> list[str]:
    rows = () if array is None else array[:]
    return [as_text(row.tobytes().partition(b"\0")[0]).strip() for row in rows]


def _numbered(arrays: dict[str, Any], stem: str, prefix: str, word: str) -> list[tuple[int, str]]:
    """Return the numbers and names of blocks or sets. One with no name is called by its ID."""
    numbers = sorted(int(key[len(stem) :]) for key in arrays if key.removeprefix(stem).isdecimal())
    names = dict(enumerate(_texts(arrays.get(f"{prefix}_names")), 1))
    labels = dict(enumerate(arrays[f"{prefix}_prop1"][:], 1)) if f"{prefix}_prop1" in arrays else {}
    return [(k, names.get(k) or f"{word}{labels.get(k, k)}") for k in numbers]
