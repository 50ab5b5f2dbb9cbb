"""A time series for ParaView: a .vtu file for each time, and a .pvd file that lists them."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.sax.saxutils import quoteattr

from .._base import Floats, atomic_path
from .._files import check_output, require_no_input, write_nodes
from .._nodes import Nodes


class Series:
    """After each time the list is whole, so a run that is cut short keeps what it has written."""

    def __init__(
        self, path: str | os.PathLike[str], count: int, inputs: Sequence[Path] = ()
    ) -> None:
        self._path = path = Path(path)
        if path.suffix.lower() != ".pvd":
            raise ValueError(f"cannot write a time series to {path}; its name must end in .pvd")
        if path.is_dir():
            raise IsADirectoryError(f"cannot write {path}: it is a folder")
        require_no_input(path, inputs)
        self._frames = [path.with_name(f"{path.stem}_{k:04}.vtu") for k in range(count)]
        for frame in self._frames:
            check_output(frame, inputs)
        self._lines: list[str] = []

    def add(self, time: float, nodes: Nodes, values: Mapping[str, Floats]) -> None:
        write_nodes(frame := self._frames[len(self._lines)], nodes, values)
        self._lines.append(f'    <DataSet timestep="{time!r}" file={quoteattr(frame.name)}/>')
        head = '<?xml version="1.0" encoding="UTF-8"?>', '<VTKFile type="Collection" version="0.1">'
        lines = *head, "  <Collection>", *self._lines, "  </Collection>", "</VTKFile>", ""
        with atomic_path(self._path) as draft:
            draft.write_text("\n".join(lines), "utf-8")
