"""Call meshio so that a bad file gives an exception: not output, an exit or an endless loop."""

import io
import math
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from .._base import require
from .declared import require_held
from .model import Mesh, Named, group_names
from .parsing import Refusal, damaged, parsing, unsupported

# These readers wait for ever for a line that a cut-off file lacks.
_BINARY_STREAMS = ("ansys", "mdpa")
_TEXT_STREAMS = ("off", "tecplot")

_TAGS = ("medit:ref", "ugrid:ref", "netgen:index")
_BOOKKEEPING = ("medit:", "tetgen:")
# What it may skip without changing the points, the cells or their groups.
_HARMLESS = re.compile(r"Experimental|tag data|Required|Ridges|Corners|Tangent|Normal|geomtype")

_lock = threading.Lock()


def read(path: Path) -> Mesh:
    """A file that ends in ``.msh`` is taken for one of ANSYS."""
    meshio, suffix = require("meshio", "mesh"), path.suffix.lower()
    kind = {".msh": "ansys"}.get(suffix) or meshio.extension_to_filetypes[suffix][0]
    reader = meshio._helpers.reader_map[kind]  # meshio.read would print, and exit
    with parsing(kind), _contained(meshio) as said, _within_size(path):
        for own in files_of(path) if kind == "tetgen" else [path]:
            if kind == "tetgen":
                _require_content(own)
            require_held(own, kind)
        if kind in _BINARY_STREAMS + _TEXT_STREAMS:
            raw = _Bytes(io.FileIO(path))
            with raw if kind in _BINARY_STREAMS else _Text(raw, "utf-8", "replace") as stream:
                mesh = reader(stream)
        else:
            mesh = reader(str(path))
    if any(not _HARMLESS.search(text) for text in said):
        raise unsupported(f"some cells or arrays of this {kind} file", "export a .vtu or .msh file")
    if any(block.type.startswith("polyhedron") for block in mesh.cells):
        raise unsupported("polyhedral cells", "export tetrahedra, or the points alone")
    cells = [(block.type, np.asarray(block.data, dtype=np.int64)) for block in mesh.cells]
    data = {name: own for name, own in mesh.point_data.items() if not name.startswith(_BOOKKEEPING)}
    return Mesh(mesh.points, cells, data, list(_named(mesh)))


def files_of(path: Path) -> list[Path]:
    """Return a file, and those that hold its data."""
    suffix = path.suffix.lower()
    if suffix in (".node", ".ele"):
        return [path.with_suffix(".node"), path.with_suffix(".ele")]
    files = [path]
    for item in ElementTree.parse(path).iter("DataItem") if suffix in (".xdmf", ".xmf") else ():
        name = (item.text or "").strip()
        if item.get("Format") == "HDF":
            files.append(path.resolve().parent / name.partition(":")[0])
        elif item.get("Format") == "Binary":
            files.append(Path(name))  # meshio looks for it in the working folder
    return files


def save(path: Path, points: Any, cells: Any, point_data: dict[str, Any]) -> None:
    meshio, suffix = require("meshio", "mesh"), path.suffix.lower()
    # Gmsh's format 4 needs entities, which nodes do not have.
    kind = "gmsh22" if suffix == ".msh" else meshio.extension_to_filetypes[suffix][0]
    try:
        with parsing(kind), _contained(meshio):
            meshio.write(path, meshio.Mesh(points, cells, point_data), kind)
    except Refusal:
        raise ValueError(f"the {kind} format cannot hold this; write .vtu or .npz") from None


def _named(mesh: Any) -> Iterator[Named]:
    blocks = [(block.dim, np.asarray(block.data, dtype=np.int64)) for block in mesh.cells]
    for name, by_block in mesh.cell_sets.items():
        for (dim, rows), chosen in zip(blocks, by_block, strict=False):
            if chosen is not None:
                yield Named(name, dim, rows[np.asarray(chosen, dtype=np.int64)])
    names = {tuple(np.ravel(key).tolist()[::-1]): name for name, key in mesh.field_data.items()}
    for kind in _TAGS:
        tagged = [
            ((dim, abs(tag)), rows[tags.ravel() == tag])
            for (dim, rows), tags in zip(blocks, mesh.cell_data.get(kind, ()), strict=False)
            for tag in np.unique(tags[tags != 0]).tolist()
        ]
        top = max((dim for dim, _ in blocks), default=0)
        called = group_names([key for key, _ in tagged], names, top)
        yield from (Named(called[key], key[0], rows) for key, rows in tagged)
    for name, rows in mesh.point_sets.items():
        yield Named(name, 0, np.asarray(rows, dtype=np.int64).reshape(1, -1))


@contextmanager
def _within_size(path: Path) -> Iterator[None]:
    """Blame the file if there is no room for an array of more values than it has bytes."""
    try:
        yield
    except MemoryError as error:
        count = math.prod(getattr(error, "shape", ()))
        if count > sum(own.stat().st_size for own in files_of(path)):
            raise Refusal(
                f"it declares an array of {count:,} values, which is more than its size allows or "
                "memory holds; export it again, or split it"
            ) from None
        raise


@contextmanager
def _contained(meshio: Any) -> Iterator[list[str]]:
    """Collect what meshio would print on this thread. The streams are left alone."""
    said: list[str] = []
    caller = threading.get_ident()

    class Listener:
        def print(self, text: str, **_: Any) -> None:
            said.append(text)

    with _lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="meshio")
        # Older NumPy only warns of stray text among numbers.
        warnings.filterwarnings("error", "string or file could not be read", module="meshio")
        console = meshio._common.Console
        meshio._common.Console = lambda **options: (
            Listener() if threading.get_ident() == caller else console(**options)
        )
        try:
            yield said
        except ImportError as error:
            raise ImportError(
                f"this format needs {error.name}: pip install {error.name}"
            ) from error
        finally:
            meshio._common.Console = console


class _EndWatcher:
    _reads_at_end = 0

    def _watch(self, data: Any) -> Any:
        self._reads_at_end = 0 if data else self._reads_at_end + 1
        if self._reads_at_end > 100:
            raise damaged("it ends early")
        return data


class _Bytes(io.BufferedReader, _EndWatcher):
    def read(self, size: int | None = -1, /) -> bytes:
        return self._watch(super().read(size))

    def readline(self, size: int | None = -1, /) -> bytes:
        return self._watch(super().readline(size))


class _Text(io.TextIOWrapper, _EndWatcher):
    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        return self._watch(super().readline(size))


def _require_content(path: Path) -> None:
    with path.open("rb") as file:
        if not any(line.strip() and not line.strip().startswith(b"#") for line in file):
            raise damaged(f"{path.name} has no data")
