"""STEP and IGES solids through OpenCASCADE: triangles, and the true faces behind them."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._base import place_of
from .._geometry import Bounds, Part, Shell
from .cad_mesh import DEFLECTION, SEWING, CadFaces, tessellate
from .occ import Distinct, box_of, occ, parts_of

#: In millimetres, which is what OpenCASCADE converts every file to.
UNITS = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}

_BULGE = 1e-9  # of the size: a face that reaches less far beyond the vertices does so by rounding
_lock = threading.Lock()  # its readers keep their settings in global variables


def read_cad(path: Path, kind: str, unit: str) -> Part:
    """``kind`` is STEP or IGES."""
    with _lock, _silence():
        try:
            solids, numbered = _load(path, kind)
            return _as_part(path.name, solids, numbered, unit)
        except Exception as error:
            if type(error).__module__.startswith("OCP"):
                raise ValueError(
                    "its geometry is not valid; heal it in a CAD program, and export it again"
                ) from None
            raise


@contextmanager
def _silence() -> Iterator[None]:
    messenger = occ("Message").DefaultMessenger_s()
    printers = list(messenger.Printers())
    for printer in printers:
        messenger.RemovePrinter(printer)
    try:
        yield
    finally:
        for printer in printers:
            messenger.AddPrinter(printer)


def _load(path: Path, kind: str) -> tuple[list[Any], list[list[Any]]]:
    """Return solids that share the faces where they touch, and the pieces of each given face."""
    reader = occ(f"{kind}Control_Reader")()
    if reader.ReadFile(str(path)).name != "IFSelect_RetDone":
        raise ValueError(f"it is damaged, or is no {kind} file; export it again")
    reader.TransferRoots()
    whole = reader.OneShape()
    if whole.IsNull() or not parts_of(whole, "FACE"):
        raise ValueError("it holds no faces; export the part as a solid")
    solids = parts_of(whole, "SOLID")
    owned = sum(len(parts_of(solid, "FACE")) for solid in solids)
    if not solids:
        solids = _sewn(whole)
    elif owned < len(parts_of(whole, "FACE")):
        raise ValueError("it has loose faces beside its solids; export the solids alone")
    faces = [face for solid in solids for face in parts_of(solid, "FACE")]
    if len(solids) == 1:
        return solids, [[face] for face in faces]
    builder = occ("BOPAlgo_Builder")()
    for solid in solids:
        builder.AddArgument(solid)
    builder.Perform()
    if builder.HasErrors():
        raise ValueError("its solids cannot be joined; heal them in a CAD program")
    joined = [list(builder.Modified(solid)) or [solid] for solid in solids]
    if len(parts_of(builder.Shape(), "SOLID")) != len(solids) or any(
        len(own) > 1 for own in joined
    ):
        pieces = parts_of(builder.Shape(), "SOLID")
        box = box_of(min(pieces, key=lambda piece: box_of(piece).extent))
        raise ValueError(
            f"its solids overlap, as by {place_of((box.low + box.high) / 2)} in millimetres, so "
            "the material there is unclear; cut one from the other, or fuse them"
        )
    return [own[0] for own in joined], [list(builder.Modified(face)) or [face] for face in faces]


def _sewn(whole: Any) -> list[Any]:
    """Return the solids that loose faces enclose. A shell within another is its cavity."""
    sewing = occ("BRepBuilderAPI_Sewing")(SEWING * box_of(whole).extent)
    sewing.Add(whole)
    sewing.Perform()
    if sewing.NbFreeEdges():
        box = box_of(sewing.FreeEdge(1))
        raise ValueError(
            f"its faces do not close, as at the edge by {place_of((box.low + box.high) / 2)} in "
            "millimetres; export the part as a solid"
        )
    builder, solid = occ("BRep_Builder")(), occ("TopoDS_Solid")()
    builder.MakeSolid(solid)
    sewn = sewing.SewedShape()
    shells = parts_of(sewn, "SHELL")
    for face in parts_of(sewn, "FACE", outside="SHELL"):  # such as a whole sphere
        builder.MakeShell(shell := occ("TopoDS_Shell")())
        builder.Add(shell, face)
        shells.append(shell)
    for shell in shells:
        builder.Add(solid, shell)
    fixer = occ("ShapeFix_Solid")(solid)
    fixer.Perform()
    return parts_of(fixer.Shape(), "SOLID")


def _as_part(source: str, solids: list[Any], numbered: list[list[Any]], unit: str) -> Part:
    builder, whole = occ("BRep_Builder")(), occ("TopoDS_Compound")()
    builder.MakeCompound(whole)
    distinct, scale = Distinct(), 1 / UNITS[unit]
    own_faces = [parts_of(solid, "FACE") for solid in solids]
    places = [[distinct.place(face) for face in faces] for faces in own_faces]
    steps, patches = np.zeros((2, len(distinct.listed)), dtype=np.int64)
    for number, solid in enumerate(solids):
        builder.Add(whole, solid)
        for face, place in zip(own_faces[number], places[number], strict=True):
            steps[place] += (number + 1) * (
                -1 if face.Orientation().name == "TopAbs_REVERSED" else 1
            )
    for number, pieces in reversed(list(enumerate(numbered))):
        patches[[distinct.place(piece) for piece in pieces]] = number

    listed = [occ("TopoDS").Face(face) for face in distinct.listed]
    names = [f"face{number + 1}" for number in range(len(numbered))]
    shell = tessellate(whole, CadFaces(listed, steps, patches, names), scale)
    bounds = _true_bounds(shell, listed, scale)
    triangles, margin = shell.triangles, 2 * DEFLECTION * bounds.extent
    boxes = {
        f"solid{number}": Bounds.around(
            triangles.vertices[triangles.corners[np.isin(triangles.faces, own)].ravel()]
        ).widened(margin)
        for number, own in enumerate(places, 1)
    }
    return Part(shell, source, [f"lengths are in {unit}"], boxes, bounds)


def _true_bounds(shell: Shell, faces: list[Any], scale: float) -> Bounds:
    """Return the box of the vertices, widened by the faces that may bulge out of it."""
    assert shell.tessellation is not None
    mesh = shell.tessellation
    corners = mesh.vertices[mesh.facets]
    # A quadratic triangle lies within the hull of its corners and these control points.
    controls = (corners + np.roll(corners, -1, axis=1)) / 2 + 2 * mesh.bends
    within = shell.bounds.widened(_BULGE * shell.bounds.extent).holds(controls.reshape(-1, 3))
    bulging = np.unique(shell.triangles.faces[np.flatnonzero(~within) // 3])
    boxes = [scale * np.array(box_of(faces[face])) for face in bulging]
    return Bounds.around(np.vstack([*shell.bounds, *boxes]))
