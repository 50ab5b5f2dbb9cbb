"""SU2's meshes."""

import re
from pathlib import Path

import numpy as np

from .cells import dim_of, gathered, size_of
from .model import Cells, Mesh, Named
from .parsing import as_text, as_whole, damaged, require_few, unsupported
from .vtk_cells import KINDS


def read(path: Path) -> Mesh:
    text = re.sub(r"%[^\r\n]*", "", as_text(path.read_bytes()))
    before, *parts = re.split(r"(?m)^[ \t]*([A-Z_]+)[ \t]*=", "\n".join(text.splitlines()))
    if before.strip() or not parts:
        raise ValueError(before)
    mesh, dim, name, number, markers = Mesh(np.empty((0, 3))), 0, "", 0, 0
    for key, body in zip(parts[::2], parts[1::2], strict=True):
        value, *lines = body.split("\n")
        lines = [line for line in lines if line.strip()]
        if key == "NZONE" and int(value) > 1:
            raise unsupported("an SU2 mesh of several zones", "save each zone by itself")
        if key == "NDIME":
            dim = int(value)
        elif key == "NMARK":
            markers = int(value)
        elif key == "MARKER_TAG":
            name = value.strip()
            # A marker also answers to a number: its own, or one more than the last.
            number = int(name) if name.isdecimal() else number + 1
            mesh.aliases.setdefault(str(number), name)
        elif key in ("NPOIN", "NELEM", "MARKER_ELEMS"):
            if len(lines) != require_few(int(value.split()[0])):
                raise damaged(f"{key} is {value.strip()}, and {len(lines):,} lines follow it")
            if key == "NPOIN":
                mesh.points = np.loadtxt(lines, usecols=range(dim), ndmin=2)
            elif key == "NELEM":
                mesh.cells = _cells(lines)
            else:
                mesh.named += [Named(name, dim_of(kind), rows) for kind, rows in _cells(lines)]
                markers -= 1
    if markers:
        raise damaged("it has another number of markers than it declares")
    return mesh


def _cells(lines: list[str]) -> Cells:
    by_type: dict[str, list[str]] = {}
    for line in lines:
        by_type.setdefault(line.split(maxsplit=1)[0], []).append(line)
    kinds = {KINDS[int(number)]: own for number, own in by_type.items()}
    return gathered(
        (kind, as_whole(np.loadtxt(own, usecols=range(1, 1 + size_of(kind)), ndmin=2)))
        for kind, own in kinds.items()
    )
