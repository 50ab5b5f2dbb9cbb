"""The number of threads."""

from .. import _core
from .checks import as_integer


def set_threads(count: int | None = None) -> None:
    """Use ``count`` threads from now on; None means the default.

    That is ``SCATTERGRID_THREADS``, or else ``OMP_NUM_THREADS``, or else the cores that this
    process may use, within a container's CPU quota.
    Results do not depend on the number, to the last bit.
    """
    _core.set_threads(0 if count is None else as_integer(count, "count", 1, 1024))


def get_threads() -> int:
    """Return the number of threads in use."""
    return _core.get_threads()
