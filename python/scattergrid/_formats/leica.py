"""Leica's text scans: PTX, and PTS that has several scans. One scan of PTS is a plain table."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from .._base import Floats
from .model import Mesh
from .parsing import damaged, require_few

_NAMES = {3: "", 4: "intensity", 6: "red green blue", 7: "intensity red green blue"}


def has_several_scans(path: Path) -> bool:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        lines = filter(None, map(str.strip, file))
        if not (first := next(lines, "")).isdecimal() or int(first) > 1 << 40:
            return False
        return (
            len(next(lines, "").split()) > 2
            and next(islice(lines, max(int(first) - 1, 0), None), "").isdecimal()
        )


def read(path: Path) -> Mesh:
    scans = []
    with path.open(encoding="utf-8-sig") as file:
        lines = filter(None, map(str.strip, file))
        for first in lines:
            if path.suffix.lower() == ".pts":
                scans.append(_table(lines, int(first)))
                continue
            count = int(first) * int(next(lines))
            _table(lines, 4)
            placement, table = _table(lines, 4), _table(lines, count)
            table = table[table[:, :3].any(axis=1)]  # a ray with no echo is at the origin
            table[:, :3] = table[:, :3] @ placement[:3, :3] + placement[3, :3]
            scans.append(table)
    table = np.vstack([scan for scan in scans if len(scan)])
    names = _NAMES.get(table.shape[1], " ".join(f"column_{k}" for k in range(3, table.shape[1])))
    data = {
        name: column.astype(np.int64) if (column % 1 == 0).all() else column
        for name, column in zip(names.split(), table[:, 3:].T, strict=True)
    }
    numbers = np.repeat(np.arange(1, len(scans) + 1), [len(scan) for scan in scans])
    return Mesh(table[:, :3], data=data | {"scan": numbers})


def _table(lines: Iterator[str], count: int) -> Floats:
    own = list(islice(lines, require_few(count)))
    if len(own) < count:
        raise damaged(f"it ends before the {count:,} rows that a scan declares")
    return np.loadtxt(own, ndmin=2) if own else np.empty((0, 3))
