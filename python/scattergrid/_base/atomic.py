"""Write a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_folders: set[Path] = set()  # of the drafts that are being written


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path of the same name to write to, which replaces ``path`` if all goes well."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: the folder {target.parent} does not exist")
    # It is listed before it is made, so that `discard_drafts` finds it at any moment.
    _folders.add(folder := target.parent / f".writing-{secrets.token_hex(8)}")
    try:
        folder.mkdir(mode=0o700)
        draft = folder / Path(path).name
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _folders.discard(folder)


def discard_drafts() -> None:
    """Remove what is being written, for a process that is about to end without unwinding."""
    for folder in list(_folders):
        shutil.rmtree(folder, ignore_errors=True)
