"""NumPy's and MATLAB's files of arrays. Nothing in them is ever unpickled."""

import json
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base import as_points, as_rows
from .._formats import Column
from .._nodes import Nodes
from . import stored_mesh
from .names import Columns, axis_names, choose, find_axes, require_distinct, unique_names
from .table import (
    BOUNDARY,
    GROUP_PREFIX,
    NORMALS,
    OPTIONAL_PREFIX,
    REGION_PREFIX,
    SURFACE,
    Table,
    as_column,
)

# Version 2 added facets and surfaces, and 3 the boundary mesh. A file has the lowest that serves.
_VERSION = 3
_FACETS, _JUNCTIONS, _REGIONS = "format_facets", "format_seams", "format_region_facets"
_FACET_GROUPS, _ALIASES = "format_facet_groups", "format_aliases"
# A MATLAB variable cannot have the names of these masks, so they are the columns of a matrix.
_MASKS = {"group": GROUP_PREFIX, "region": REGION_PREFIX, "optional": OPTIONAL_PREFIX}
_VERSION_NAME = "format_version"
_MATLAB_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,62}")


def read_numpy(path: Path, columns: Columns | None) -> Table:
    with _readable("a NumPy file of plain arrays"), path.open("rb") as file:
        if not file.read(6).startswith((b"\x93NUMPY", b"PK")):
            raise ValueError("it does not start as one")
        file.seek(0)
        loaded = np.load(file, allow_pickle=False)
        arrays = {"points": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    return _from_arrays({name: np.asarray(item) for name, item in arrays.items()}, columns, 0)


def read_matlab(path: Path, columns: Columns | None) -> Table:
    from scipy.io import loadmat

    with _readable("a MATLAB file of version 7 or older (save it with -v7)"):
        loaded = loadmat(path)
        arrays = {
            name: _from_matlab(item)
            for name, item in loaded.items()
            if not name.startswith("__") and isinstance(item, np.ndarray)
        }
        for kind, prefix in _MASKS.items():
            if f"{kind}_names" in arrays and f"{kind}s" in arrays:
                del arrays[f"{kind}s"]
                for name, mask in zip(
                    arrays.pop(f"{kind}_names"), loaded[f"{kind}s"].T, strict=True
                ):
                    arrays[prefix + name] = mask
        if loaded.get("points", np.empty(0)).shape[:1] == (1,) and _VERSION_NAME in arrays:
            arrays = {name: np.atleast_1d(item) for name, item in arrays.items()}
            arrays |= {n: loaded[n] for n in arrays if n in loaded and loaded[n].dtype.kind == "f"}
    return _from_arrays(arrays, columns, 1)


def write_npy(path: Path, table: Table) -> None:
    array = table.points
    if table.extras:
        if table.named or any(column.dtype.kind == "O" for column in table.extras.values()):
            raise ValueError(
                f".npy holds one array, and would lose {', '.join(table.extras)}; write .npz"
            )
        array = np.column_stack(list(table.flat_columns().values()))
    with path.open("wb") as file:
        np.save(file, array, allow_pickle=False)


def write_npz(path: Path, table: Table) -> None:
    # numpy.savez takes the names as keywords, so it cannot store a column called "file".
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in _to_arrays(table, 0).items():
            if "\0" in name:
                raise ValueError(
                    f"the name {name!r} has a zero byte, which would end it; rename it"
                )
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                plain = array.astype(str) if array.dtype.kind == "O" else array
                np.save(member, plain, allow_pickle=False)


def write_matlab(path: Path, table: Table) -> None:
    from scipy.io import savemat
    from scipy.io.matlab import MatWriteError

    arrays = _to_arrays(table, 1)
    packed = {}
    for kind, prefix in _MASKS.items():
        if names := [name for name in arrays if name.startswith(prefix)]:
            packed[f"{kind}s"] = np.column_stack([arrays.pop(name) for name in names])
            packed[f"{kind}_names"] = np.array(
                [name.removeprefix(prefix) for name in names], object
            )
    for name in arrays:
        if not _MATLAB_NAME.fullmatch(name) or name in ("groups", "group_names", *packed):
            raise ValueError(f"{name!r} cannot name a variable here; rename it, or write .npz")
    arrays |= packed
    try:
        with path.open("wb") as file:
            savemat(file, arrays, oned_as="column")
    except MatWriteError as error:
        raise ValueError(f"{error}; write .npz") from None


READERS = {".npy": read_numpy, ".npz": read_numpy, ".mat": read_matlab}
WRITERS = {".npy": write_npy, ".npz": write_npz, ".mat": write_matlab}


@contextmanager
def _readable(kind: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # damage surfaces as zlib, struct, index, memory and other errors
        cause = "it holds pickled objects" if "allow_pickle" in str(error) else error
        raise ValueError(f"cannot be read as {kind}: {cause}") from None


def _to_arrays(table: Table, first_row: int) -> dict[str, Column]:
    arrays = {
        _VERSION_NAME: np.array(2 if SURFACE in table.extras else 1),
        "points": table.points,
    }
    if table.facets is not None:
        arrays |= {_VERSION_NAME: np.array(2), _FACETS: table.facets + first_row}
        if table.junctions is not None and len(table.junctions):
            arrays[_JUNCTIONS] = table.junctions + first_row
        if table.region_facets is not None:
            arrays[_REGIONS] = table.region_facets + first_row
        if table.facet_groups is not None:
            arrays |= {_VERSION_NAME: np.array(3), _FACET_GROUPS: table.facet_groups + first_row}
    if table.mesh is not None:
        arrays |= {_VERSION_NAME: np.array(3)} | stored_mesh.to_arrays(table.mesh, first_row)
        if table.aliases:  # as JSON in ASCII, since MATLAB's text is awkward
            arrays[_ALIASES] = np.frombuffer(json.dumps(table.aliases).encode(), np.uint8)
    for name in arrays.keys() & table.extras.keys():
        raise ValueError(f"this format needs the name {name!r} for itself; rename that column")
    return arrays | table.extras


def _from_matlab(array: Any) -> Column:
    """Flatten MATLAB's vectors, and turn its cell arrays of text into strings."""
    if array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    is_cell = array.dtype.kind == "O" and array.ndim == 1
    if is_cell and all(item.dtype.kind == "U" or not item.size for item in array):
        return np.array(["".join(item.ravel()) for item in array], dtype=object)
    return array


def _from_arrays(arrays: dict[str, Column], columns: Columns | None, first_row: int) -> Table:
    version = arrays.pop(_VERSION_NAME, np.array(1)).ravel().tolist()
    if version not in ([1], [2], [3]):
        raise ValueError(
            f"it has format version {', '.join(map(str, version))}, and this release of "
            f"scattergrid reads versions up to {_VERSION}; upgrade scattergrid"
        )
    names = [_FACETS, _JUNCTIONS, _REGIONS] * (version[0] >= 2)
    names += [_FACET_GROUPS, _ALIASES, *stored_mesh.NAMES] * (version[0] >= 3)
    domain = {name: arrays.pop(name) for name in names if name in arrays}
    if len(arrays) == 1 and (records := next(iter(arrays.values()))).dtype.names:
        arrays = {name: records[name] for name in records.dtype.names}
    table = _take_points(arrays, columns)
    count = len(table)
    if not count:
        raise ValueError("it holds no points")
    for name, array in arrays.items():
        if name == BOUNDARY and array.dtype.kind in "iuf" and array.shape != (count,):
            array = _mask_of_rows(array, count, first_row)
        is_ours = name.startswith(GROUP_PREFIX) or name == BOUNDARY
        if is_ours or (
            array.ndim in (1, 2) and len(array) == count and array.dtype.kind in "biufUSO"
        ):
            try:
                table.extras[name] = as_column(array, count, name)
            except TypeError as error:
                raise ValueError(str(error)) from None
    if NORMALS in arrays and NORMALS not in table.extras:
        normals = Nodes(table.points, table.groups(), arrays[NORMALS]).normals
        table.extras[NORMALS] = np.asarray(normals)
    if domain.keys() & stored_mesh.NAMES:
        table = replace(table, mesh=stored_mesh.from_arrays(domain, first_row, table))
    if _ALIASES in domain:
        with _readable(_ALIASES):
            stored = json.loads(domain[_ALIASES].astype(np.uint8).tobytes())
            table = replace(
                table, aliases={name: list(map(str, own)) for name, own in stored.items()}
            )
    if _FACETS not in domain:
        return table
    facets = _stored_rows(domain, _FACETS, table.points.shape[1], count, first_row)
    junctions = _stored_rows(domain, _JUNCTIONS, 1, count, first_row).ravel()
    by_region = _stored_rows(domain, _REGIONS, facets.shape[1] + 1, count, first_row)
    groups = None
    if _FACET_GROUPS in domain:
        groups = domain[_FACET_GROUPS].ravel()
        numbers = np.arange(-1, len(table.groups())) + first_row
        if len(groups) != len(facets) or not np.isin(groups, numbers).all():
            raise ValueError(
                f"{_FACET_GROUPS} does not fit the facets or the groups; if they were changed, "
                "drop that array"
            )
        groups = groups.astype(np.int64) - first_row
    return replace(
        table,
        facets=facets,
        junctions=junctions,
        region_facets=by_region if len(by_region) else None,
        facet_groups=groups,
    )


def _stored_rows(
    arrays: dict[str, Column], name: str, width: int, count: int, first_row: int
) -> Column:
    array = arrays.get(name, np.empty(0))
    if array.dtype.kind in "iuf" and array.size % width == 0:
        rows = array.reshape(-1, width).astype(np.float64) - first_row
        if np.isin(rows, np.arange(count)).all():
            return rows.astype(np.int64)
    raise ValueError(
        f"{name} names rows that the points do not have; if they were changed, drop that array"
    )


def _take_points(arrays: dict[str, Column], columns: Columns | None) -> Table:
    """Remove the coordinates from ``arrays``, and return them as a table."""
    names = list(arrays)
    matrices = [name for name in names if arrays[name].ndim == 2 and name != NORMALS]
    if "points" in arrays or len(names) == 1:
        matrices = ["points" if "points" in arrays else names[0]]
    elif axes := _named_axes(names, columns):
        vectors = [arrays.pop(names[axis]) for axis in axes]
        if len({vector.shape for vector in vectors}) > 1:
            raise ValueError(f"the arrays {[names[axis] for axis in axes]} differ in shape")
        if vectors[0].ndim > 1:  # a grid, as meshgrid makes one
            arrays |= {n: a.ravel() for n, a in arrays.items() if a.shape == vectors[0].shape}
        points = _points(np.column_stack([vector.ravel() for vector in vectors]), "the coordinates")
        return Table(points, axes=tuple(names[axis] for axis in axes), order=tuple(names))
    if len(matrices) != 1:
        raise ValueError(
            f"cannot tell which of the arrays {names} holds the points; save it as 'points'"
        )
    matrix = arrays.pop(matrices[0])
    if columns is None or matrix.ndim != 2:
        return Table(_points(matrix, matrices[0]))
    axes = choose(columns, None, matrix.shape[1])
    titles = dict(zip(axes, axis_names(len(axes)), strict=True))
    order = unique_names([titles.get(index, "") for index in range(matrix.shape[1])])
    extras = {name: matrix[:, index] for index, name in enumerate(order) if index not in axes}
    return Table(
        _points(matrix[:, axes], matrices[0]), extras, order=tuple(order), named=bool(arrays)
    )


def _named_axes(names: list[str], columns: Columns | None) -> list[int]:
    if columns is None:
        axes = find_axes(names)
        require_distinct(names, axes)
        return axes
    by_name = any(isinstance(column, str) and not column.isdecimal() for column in columns)
    return choose(columns, names, len(names)) if by_name else []


def _points(array: Column, name: str) -> Column:
    try:
        return as_points(array, name)
    except TypeError as error:
        raise ValueError(str(error)) from None


def _mask_of_rows(rows: Column, count: int, first_row: int) -> Column:
    if (rows != np.round(rows)).any() or not np.isfinite(rows).all():
        raise ValueError("boundary must be a mask with one entry a point, or row numbers")
    if rows.size > 2 and rows.max() <= 1:
        raise ValueError(f"boundary is a mask of {rows.size} entries, but there are {count} points")
    if rows.size and (rows.min() < first_row or rows.max() >= count + first_row):
        raise ValueError(f"boundary must hold rows from {first_row} to {count + first_row - 1}")
    mask = np.zeros(count, dtype=bool)
    mask[as_rows(rows.astype(np.int64) - first_row, count, BOUNDARY)] = True
    return mask
