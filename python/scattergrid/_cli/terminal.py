"""What the commands print: reports on stdout, and complaints and progress on stderr."""

import math
import os
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from .._nodes import Nodes, SurfaceNodes

_BAR = 24
_MOST_GROUPS = 20
_TICK = 0.1  # seconds
_lock = threading.RLock()
_drawn = 0  # the width of the progress line that is on the screen


def report(lines: Mapping[str, str]) -> None:
    """Print labels and their values in two columns."""
    width = max(map(len, lines)) + 2
    for label, value in lines.items():
        print(f"{label:{width}}" + value.replace("\n", "\n" + " " * width))


def describe(nodes: Nodes) -> str:
    listed = [f"{name} {len(rows):,}" for name, rows in nodes.groups.items()]
    groups = ", ".join(listed[:_MOST_GROUPS])
    groups += f" and {len(listed) - _MOST_GROUPS:,} more" * (len(listed) > _MOST_GROUPS)
    where = "on a surface" if isinstance(nodes, SurfaceNodes) else f"in {nodes.points.shape[1]}D"
    return f"{len(nodes):,} {where}" + (f"; groups: {groups}" if groups else "")


def complain(kind: str, message: str) -> None:
    say(f"scattergrid: {kind}: {' '.join(part.strip() for part in message.splitlines())}")


def say(line: str) -> None:
    with _lock, suppress(OSError):
        _draw("")
        print(line, file=sys.stderr)


def _draw(line: str) -> None:
    """Overwrite the progress line, with spaces since not every console knows escape codes."""
    global _drawn
    with _lock, suppress(OSError):
        if line or _drawn:
            room = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
            sys.stderr.write(f"\r{line.ljust(_drawn)[:room]}\r")
            sys.stderr.flush()
            _drawn = len(line)


class Progress:
    """A bar that shows only on a terminal, and is wiped at the end.

    A thread draws it, so that it moves during a long call into the core.
    """

    def __init__(self, stage: str) -> None:
        self.show(stage)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._animate, daemon=True)

    def show(self, stage: str, share: float | None = None) -> None:
        """Name the stage, and the share of it that is done if that is known."""
        self._state = stage, share

    def cycles(self, tol: float) -> Callable[[int, float], None]:
        """Return a callback for a solve, whose bar goes by the digits gained."""
        wanted = math.log(min(max(1e-15, tol), 0.1))

        def callback(cycles: int, residual: float) -> None:
            share = math.log(residual) / wanted if 0 < residual < 1 else float(residual == 0)
            self.show(f"cycle {cycles}, residual {residual:.1e}", share)

        self.show("solving", 0.0)
        return callback

    def __enter__(self) -> "Progress":
        if sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if self._thread.is_alive():
            self._thread.join()
        _draw("")

    def _animate(self) -> None:
        start = time.monotonic()
        while not self._done.is_set():
            elapsed, (stage, share) = time.monotonic() - start, self._state
            if share is None:
                travel = _BAR - 3
                bar = " " * (travel - abs(int(elapsed / _TICK) % (2 * travel) - travel)) + "###"
            else:
                bar = "#" * round(_BAR * min(max(share, 0.0), 1.0))
            _draw(f"[{bar:{_BAR}}] {elapsed:3.0f} s  {stage}")
            self._done.wait(_TICK)
