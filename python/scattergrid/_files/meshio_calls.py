"""Call meshio so that a bad file gives an exception: not output, an exit or an endless loop."""

import io
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from .._base import require

# These readers wait for ever for a line that a cut-off file lacks.
_BINARY_STREAMS = ("ply", "ansys", "mdpa")
_TEXT_STREAMS = ("off", "tecplot", "nastran", "abaqus")


def load(path: Path) -> Any:
    meshio = require("meshio", "mesh")
    with path.open("rb") as file:
        start = file.read(1 << 16)
    suffix = path.suffix.lower()
    if suffix == ".msh":
        kind = "ansys" if start.lstrip().startswith(b"(") else "gmsh"
    else:
        kind = meshio.extension_to_filetypes[suffix][0]
    with _contained(
        f"cannot be read as {kind}", "check that it is whole, or export it again"
    ) as log:
        if kind == "tetgen":
            _require_content(path.with_suffix(".node"), path.with_suffix(".ele"))
        if kind in _BINARY_STREAMS + _TEXT_STREAMS:
            with _Bytes(io.FileIO(path)) as raw:
                stream = raw if kind in _BINARY_STREAMS else _Text(raw, "utf-8", "replace")
                mesh = meshio.read(stream, kind)
        else:
            mesh = _load_gmsh(meshio, path) if kind == "gmsh" else meshio.read(path, kind)
        if "not closed by" in log.getvalue():
            raise EOFError("it ends early")
        if kind == "ply":
            _mend_ply(mesh, start.partition(b"end_header")[0].decode("latin-1"))
    return mesh


def save(path: Path, points: Any, cells: Any, point_data: dict[str, Any]) -> None:
    meshio = require("meshio", "mesh")
    suffix = path.suffix.lower()
    # Gmsh's format 4 needs entities, which nodes do not have.
    kind = "gmsh22" if suffix == ".msh" else meshio.extension_to_filetypes[suffix][0]
    with _contained(f"the {kind} format cannot hold this", "write .vtu or .npz"):
        meshio.write(path, meshio.Mesh(points, cells, point_data), kind)


@contextmanager
def _contained(failure: str, fix: str) -> Iterator[io.StringIO]:
    log = io.StringIO()
    try:
        with redirect_stdout(log), redirect_stderr(log), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield log
    except ImportError as error:
        raise ImportError(f"this format needs {error.name}: pip install {error.name}") from error
    except (Exception, SystemExit) as error:
        if isinstance(error, OSError) and error.errno:
            raise
        said = (
            log.getvalue().partition("Error:")[0] if isinstance(error, SystemExit) else str(error)
        )
        cause = " ".join(said.split())[:200].rstrip(".")
        raise ValueError(f"{failure}{f' ({cause})' if cause else ''}; {fix}") from None


class _EndWatcher:
    _reads_at_end = 0

    def _watch(self, data: Any) -> Any:
        self._reads_at_end = 0 if data else self._reads_at_end + 1
        if self._reads_at_end > 100:
            raise EOFError("it ends early")
        return data


class _Bytes(io.BufferedReader, _EndWatcher):
    def read(self, size: int | None = -1, /) -> bytes:
        return self._watch(super().read(size))

    def readline(self, size: int | None = -1, /) -> bytes:
        return self._watch(super().readline(size))


class _Text(io.TextIOWrapper, _EndWatcher):
    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        return self._watch(super().readline(size))


def _require_content(*paths: Path) -> None:
    for path in paths:
        with path.open("rb") as file:
            if not any(line.strip() and not line.strip().startswith(b"#") for line in file):
                raise EOFError(f"{path.name} has no data")


def _mend_ply(mesh: Any, header: str) -> None:
    """meshio takes a short file for a small cloud, and binary colours above 127 for negative."""
    stated = re.search(r"element vertex (\d+)", header)
    if stated and int(stated[1]) != len(mesh.points):
        raise EOFError(f"it has {len(mesh.points)} of its {stated[1]} vertices")
    for name in re.findall(r"property uchar (\S+)", header):
        if name in mesh.point_data and mesh.point_data[name].dtype == np.int8:
            mesh.point_data[name] = mesh.point_data[name].astype(np.uint8)


def _load_gmsh(meshio: Any, path: Path) -> Any:
    try:
        return meshio.read(path, "gmsh")
    except ValueError as error:
        if "gmsh:physical" not in str(error):
            raise
    # meshio needs every entity in a physical group, or none; Gmsh's "save all" mixes the two.
    head, opening, rest = path.read_bytes().partition(b"$Entities")
    entities, closing, tail = rest.partition(b"$EndEntities")
    if not re.search(rb"\$MeshFormat\s+4\.1 0", head):
        raise ValueError("only some elements are in physical groups, which needs ASCII format 4.1")
    counts, *lines = [line.split() for line in entities.strip().splitlines()]
    for index, words in enumerate(lines):
        place = 4 if index < int(counts[0]) else 7  # after a point, or after a bounding box
        if words[place] == b"0":
            words[place] = b"1 0"
    entities = b"\n".join([b"", *(b" ".join(words) for words in [counts, *lines]), b""])
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / path.name
        copy.write_bytes(head + opening + entities + closing + tail)
        return meshio.read(copy, "gmsh")
