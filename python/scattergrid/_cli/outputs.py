"""The files that a command writes: checked before the work, and written after it."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from .._base import atomic_path, require
from .._files import Table, check_output, require_no_input, write_draft
from .terminal import Progress
from .termination import tidy_ending

PICTURES = (".png", ".pdf", ".svg")


def load_pyplot() -> Any:
    """Return pyplot, set to need no display whatever the user's settings are."""
    os.environ.pop("MPLBACKEND", None)  # notebooks set one that another environment may lack
    require("matplotlib", "plot").use("agg")
    return require("matplotlib.pyplot", "plot")


class Outputs:
    def __init__(self, paths: Sequence[Path], inputs: Sequence[Path]) -> None:
        self._paths = sorted(dict.fromkeys(paths), key=_is_picture)  # which take longest
        for path in self._paths:
            if _is_picture(path):
                _check_picture(path, inputs)
            else:
                check_output(path, inputs)

    def __str__(self) -> str:
        return ", ".join(map(str, self._paths))

    def write(self, table: Table, draw: Callable[[Any], Any], progress: Progress) -> None:
        """Write all, or else none. ``draw`` takes the module `plot`, and returns what to save."""
        with tidy_ending(), ExitStack() as drafts:
            for path in self._paths:
                progress.show(f"writing {path.name}")
                draft = drafts.enter_context(atomic_path(path))
                if _is_picture(path):
                    from .. import plot

                    plot.save(draw(plot), draft)
                else:
                    write_draft(draft, path, table)


def _is_picture(path: Path) -> bool:
    return path.suffix.lower() in PICTURES


def _check_picture(path: Path, inputs: Sequence[Path]) -> None:
    folder = path.resolve().parent
    if path.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder")
    require_no_input(path, inputs)
    if not folder.is_dir():
        raise FileNotFoundError(f"cannot write {path}: the folder {folder} does not exist")
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise PermissionError(f"cannot write {path}: it or its folder is read-only")
    try:
        load_pyplot()
    except ImportError as error:
        raise ImportError(f"cannot write {path}: {error}") from None
