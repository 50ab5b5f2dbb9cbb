"""Leave no half-written file when the command is told to end."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from .._base import discard_drafts

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def tidy_ending() -> Iterator[None]:
    """Wrap no more than need be: a handler waits for compiled code, and the default does not."""
    is_main = threading.current_thread() is threading.main_thread()
    caught = [own for own in _ENDINGS if is_main and signal.getsignal(own) == signal.SIG_DFL]
    for number in caught:
        signal.signal(number, _end)
    try:
        yield
    finally:
        for number in caught:
            signal.signal(number, signal.SIG_DFL)


def _end(number: int, _: FrameType | None) -> None:
    discard_drafts()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    raise SystemExit(128 + number)  # the first process of a container outlives the default
