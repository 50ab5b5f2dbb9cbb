"""Small steps with OpenCASCADE's classes, which are imported when first used."""

import ctypes
import os
import sys
from functools import cache
from typing import Any

import numpy as np

from .._base import require
from .._geometry import Bounds

_ANY_SYMBOL = "_ZN8Standard8AllocateEm"  # Standard::Allocate


@cache
def _load() -> None:
    """If another OpenCASCADE has global symbols, as Netgen's has, bind OCP to its own."""
    if not hasattr(os, "RTLD_DEEPBIND") or not hasattr(ctypes.CDLL(None), _ANY_SYMBOL):
        require("OCP", "cad")
        return
    flags = sys.getdlopenflags()
    sys.setdlopenflags(os.RTLD_NOW | os.RTLD_DEEPBIND)
    try:
        require("OCP", "cad")
    finally:
        sys.setdlopenflags(flags)


def downcast(shape: Any, kind: str) -> Any:
    """Return a shape as the Face, Edge or Vertex that it is. OCP 7.9 has renamed the functions."""
    return (getattr(occ("TopoDS"), f"{kind}_s", None) or getattr(occ("TopoDS"), kind))(shape)


@cache
def occ(name: str) -> Any:
    """Return a class, whose name starts with that of its module."""
    _load()
    return getattr(require(f"OCP.{name.partition('_')[0]}", "cad"), name)


def parts_of(shape: Any, kind: str, outside: str = "SHAPE") -> list[Any]:
    kinds = occ("TopAbs_ShapeEnum")
    wanted, avoided = (getattr(kinds, f"TopAbs_{name}") for name in (kind, outside))
    explorer, found = occ("TopExp_Explorer")(shape, wanted, avoided), []
    while explorer.More():
        found.append(explorer.Current())
        explorer.Next()
    return found


def box_of(shape: Any, *, is_tight: bool = True) -> Bounds:
    """A tight box around free-form faces takes as long as meshing them."""
    box = occ("Bnd_Box")()
    if is_tight:
        occ("BRepBndLib").AddOptimal_s(shape, box, False, False)
    else:
        occ("BRepBndLib").Add_s(shape, box, False)
    return Bounds(np.array(box.CornerMin().Coord()), np.array(box.CornerMax().Coord()))


class Distinct:
    """Each face or edge once, whichever way round it is met."""

    def __init__(self) -> None:
        self.listed: list[Any] = []
        self._by_hash: dict[int, list[int]] = {}

    def place(self, shape: Any) -> int:
        alike = self._by_hash.setdefault(hash(shape), [])
        for place in alike:
            if self.listed[place].IsSame(shape):
                return place
        alike.append(len(self.listed))
        self.listed.append(shape)
        return alike[-1]
