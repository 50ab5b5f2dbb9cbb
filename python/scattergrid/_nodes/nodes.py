"""A node set: points, named boundary groups and normals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import (
    Floats,
    Mask,
    Rows,
    as_floats,
    as_points,
    as_rows,
    require_finite,
    require_version,
)
from .._geometry import DEFAULT_GROUP

_STATE_VERSION = 1


class Nodes:
    """Points, and which of them lie on the boundary.

    The arrays are read-only copies of what was passed.

    Parameters
    ----------
    points : (N, d) array_like
    boundary : mask, row numbers, or a dict of those by group name
        Without names there is one group, ``"boundary"``. Groups may share nodes.
    normals : (N, d) or (number of boundary nodes, d) array_like, optional
        Outward normals, of any length. Rows of interior nodes are ignored. A row of zeros means
        that the normal is unknown.

    Examples
    --------
    >>> nodes = sg.Nodes([[0.0], [0.5], [1.0]], {"left": [0], "right": [2]})
    >>> nodes.boundary
    array([ True, False,  True])
    """

    def __init__(
        self,
        points: ArrayLike,
        boundary: ArrayLike | Mapping[str, ArrayLike],
        normals: ArrayLike | None = None,
    ) -> None:
        self._points = as_points(points).copy()
        self._groups = _as_groups(boundary, len(self._points))
        self._boundary = np.zeros(len(self._points), dtype=bool)
        for rows in self._groups.values():
            self._boundary[rows] = True
        self._normals = None if normals is None else self._as_normals(normals)
        self._freeze()

    @property
    def points(self) -> Floats:
        """The coordinates, ``(N, d)``."""
        return self._points

    @property
    def boundary(self) -> Mask:
        """Whether each node is on the boundary, ``(N,)``."""
        return self._boundary

    @property
    def groups(self) -> dict[str, Rows]:
        """The ascending row numbers of each boundary group."""
        return dict(self._groups)

    @property
    def normals(self) -> Floats | None:
        """Outward unit normals, ``(N, d)`` and zero inside; None if none were given."""
        return self._normals

    def __len__(self) -> int:
        return len(self._points)

    def __repr__(self) -> str:
        groups = ", ".join(f"{name}: {len(rows):,}" for name, rows in self._groups.items())
        return f"<Nodes: {len(self):,} in {self._points.shape[1]}D; {groups or 'no boundary'}>"

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": _STATE_VERSION,
            "points": self._points,
            "groups": self._groups,
            "normals": self._normals,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        require_version(state, _STATE_VERSION, "Nodes")
        Nodes.__init__(self, state["points"], state["groups"])
        self._normals = state["normals"]  # scaling them again would change the last bit
        self._freeze()

    def _freeze(self) -> None:
        for array in (self._points, self._boundary, self._normals, *self._groups.values()):
            if array is not None:
                array.flags.writeable = False

    def _as_normals(self, normals: ArrayLike) -> Floats:
        given = as_floats(normals, "normals")
        rows = np.flatnonzero(self._boundary)
        count, dim = self._points.shape
        if dim == 1 and given.ndim == 1:
            given = given[:, None]
        if given.shape == (count, dim):
            given = given[rows]
        elif given.shape != (len(rows), dim):
            raise ValueError(
                f"normals must have shape {(count, dim)}, or {(len(rows), dim)} for the boundary "
                f"nodes alone in ascending order, not {given.shape}"
            )
        require_finite(given, "normals", rows)
        lengths = np.linalg.norm(given, axis=1, keepdims=True)
        unit = np.zeros((count, dim))
        unit[rows] = given / np.where(lengths > 0, lengths, 1.0)
        return unit


def _as_groups(boundary: ArrayLike | Mapping[str, ArrayLike], count: int) -> dict[str, Rows]:
    if not isinstance(boundary, Mapping):
        rows = as_rows(boundary, count, "boundary")
        return {DEFAULT_GROUP: rows} if len(rows) else {}
    for name in boundary:
        if not isinstance(name, str):
            raise TypeError(f"boundary group names must be strings, not {name!r}")
    return {name: as_rows(rows, count, f"boundary[{name!r}]") for name, rows in boundary.items()}
