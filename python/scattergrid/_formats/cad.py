"""STEP and IGES solids through OpenCASCADE: fine triangles, and the true faces behind them."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._base import Floats, Rows, dots, place_of, require, units
from .._geometry import Bounds, Part, Shell, Triangles, open_edges, welded

#: In millimetres, which is what OpenCASCADE converts every file to.
UNITS = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}

# How far the triangles may be from a face: over the part's size, and in radians.
_DEFLECTION, _ANGLE = 1e-4, 0.25
_SEWING = 1e-5  # of the size: the widest gap between loose faces that is closed
_lock = threading.Lock()  # its readers keep their settings in global variables


def _occ(name: str) -> Any:
    """Return a class, whose name starts with that of its module."""
    return getattr(require(f"OCP.{name.partition('_')[0]}", "cad"), name)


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
    messenger = _occ("Message").DefaultMessenger_s()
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
    reader = _occ(f"{kind}Control_Reader")()
    if reader.ReadFile(str(path)).name != "IFSelect_RetDone":
        raise ValueError(f"it is damaged, or is no {kind} file; export it again")
    reader.TransferRoots()
    whole = reader.OneShape()
    if whole.IsNull() or not _parts(whole, "FACE"):
        raise ValueError("it holds no faces; export the part as a solid")
    solids = _parts(whole, "SOLID")
    owned = sum(len(_parts(solid, "FACE")) for solid in solids)
    if not solids:
        solids = _sewn(whole)
    elif owned < len(_parts(whole, "FACE")):
        raise ValueError("it has loose faces beside its solids; export the solids alone")
    faces = [face for solid in solids for face in _parts(solid, "FACE")]
    if len(solids) == 1:
        return solids, [[face] for face in faces]
    builder = _occ("BOPAlgo_Builder")()
    for solid in solids:
        builder.AddArgument(solid)
    builder.Perform()
    if builder.HasErrors():
        raise ValueError("its solids cannot be joined; heal them in a CAD program")
    joined = [list(builder.Modified(solid)) or [solid] for solid in solids]
    if len(_parts(builder.Shape(), "SOLID")) != len(solids) or any(len(own) > 1 for own in joined):
        pieces = _parts(builder.Shape(), "SOLID")
        box = _box(min(pieces, key=lambda piece: _box(piece).extent))
        raise ValueError(
            f"its solids overlap, as by {place_of((box.low + box.high) / 2)} in millimetres, so "
            "the material there is unclear; cut one from the other, or fuse them"
        )
    return [own[0] for own in joined], [list(builder.Modified(face)) or [face] for face in faces]


def _sewn(whole: Any) -> list[Any]:
    """Return the solids that loose faces enclose. A shell within another is its cavity."""
    sewing = _occ("BRepBuilderAPI_Sewing")(_SEWING * _box(whole).extent)
    sewing.Add(whole)
    sewing.Perform()
    if sewing.NbFreeEdges():
        box = _box(sewing.FreeEdge(1))
        raise ValueError(
            f"its faces do not close, as at the edge by {place_of((box.low + box.high) / 2)} in "
            "millimetres; export the part as a solid"
        )
    builder, solid = _occ("BRep_Builder")(), _occ("TopoDS_Solid")()
    builder.MakeSolid(solid)
    sewn = sewing.SewedShape()
    shells = _parts(sewn, "SHELL")
    for face in _parts(sewn, "FACE", outside="SHELL"):  # such as a whole sphere
        builder.MakeShell(shell := _occ("TopoDS_Shell")())
        builder.Add(shell, face)
        shells.append(shell)
    for shell in shells:
        builder.Add(solid, shell)
    fixer = _occ("ShapeFix_Solid")(solid)
    fixer.Perform()
    return _parts(fixer.Shape(), "SOLID")


def _parts(shape: Any, kind: str, outside: str = "SHAPE") -> list[Any]:
    kinds = _occ("TopAbs_ShapeEnum")
    wanted, avoided = (getattr(kinds, f"TopAbs_{name}") for name in (kind, outside))
    explorer, found = _occ("TopExp_Explorer")(shape, wanted, avoided), []
    while explorer.More():
        found.append(explorer.Current())
        explorer.Next()
    return found


def _box(shape: Any) -> Bounds:
    box = _occ("Bnd_Box")()
    _occ("BRepBndLib").AddOptimal_s(shape, box, False, False)
    return Bounds(np.array(box.CornerMin().Coord()), np.array(box.CornerMax().Coord()))


def _as_part(source: str, solids: list[Any], numbered: list[list[Any]], unit: str) -> Part:
    builder, whole = _occ("BRep_Builder")(), _occ("TopoDS_Compound")()
    builder.MakeCompound(whole)
    for solid in solids:
        builder.Add(whole, solid)
    size, scale = _box(whole).extent, 1 / UNITS[unit]
    _occ("BRepMesh_IncrementalMesh")(whole, _DEFLECTION * size, False, _ANGLE, False)

    faces = _Faces()
    for number, solid in enumerate(solids, 1):
        for face in _parts(solid, "FACE"):
            faces.steps[faces.place(face)] += number * (
                -1 if face.Orientation().name == "TopAbs_REVERSED" else 1
            )
    patches = np.zeros(len(faces.steps), dtype=np.int64)
    for number, pieces in reversed(list(enumerate(numbered))):
        patches[[faces.place(piece) for piece in pieces]] = number

    meshes = [_triangles(face) for face in faces.listed]
    offsets = np.cumsum([0, *(len(vertices) for vertices, _, _ in meshes)])
    vertices, places = (np.vstack([mesh[k] for mesh in meshes]) for k in (0, 1))
    corners = np.vstack([mesh[2] + offset for mesh, offset in zip(meshes, offsets, strict=False)])
    owners = np.repeat(np.arange(len(meshes)), [len(mesh[2]) for mesh in meshes])
    joined, rows, kept = welded(scale * vertices.astype(float), corners, _SEWING * scale * size)
    if len(gaps := open_edges(rows)):
        raise ValueError(
            f"its faces do not close at {place_of(joined[gaps[0]].mean(axis=0))}; heal the part in "
            "a CAD program, and export it again"
        )
    owners = owners[kept]
    triangles = Triangles.by_face(
        joined, rows, np.array(faces.steps)[owners], patches[owners], owners
    )
    truth = _TrueFaces(faces.listed, joined[rows], places[corners[kept]], scale)
    shell = Shell(triangles, [f"face{number + 1}" for number in range(len(numbered))], truth)
    boxes = {
        f"solid{k}": Bounds(*(scale * np.array(_box(solid)))) for k, solid in enumerate(solids, 1)
    }
    bounds = Bounds.around(np.vstack([*shell.bounds, *(np.array(box) for box in boxes.values())]))
    boxes = {name: box.widened(_DEFLECTION * bounds.extent) for name, box in boxes.items()}
    return Part(shell, source, [f"lengths are in {unit}"], boxes, bounds)


class _Faces:
    """Each face once, whichever way round it is met."""

    def __init__(self) -> None:
        self.listed: list[Any] = []
        self.steps: list[int] = []
        self._by_hash: dict[int, list[int]] = {}

    def place(self, face: Any) -> int:
        alike = self._by_hash.setdefault(hash(face), [])
        for place in alike:
            if self.listed[place].IsSame(face):
                return place
        alike.append(len(self.listed))
        self.listed.append(_occ("TopoDS").Face(face))
        self.steps.append(0)
        return alike[-1]


def _triangles(face: Any) -> tuple[Floats, Floats, Rows]:
    """Return a face's vertices, their parameters on its surface, and its triangles."""
    location = _occ("TopLoc_Location")()
    mesh = _occ("BRep_Tool").Triangulation_s(face, location)
    if mesh is None:
        box = _box(face)
        raise ValueError(
            f"the face by {place_of((box.low + box.high) / 2)} in millimetres is not valid; heal "
            "the part in a CAD program, and export it again"
        )
    move, nodes = location.Transformation(), range(1, mesh.NbNodes() + 1)
    return (
        np.array([mesh.Node(k).Transformed(move).Coord() for k in nodes]),
        np.array([mesh.UVNode(k).Coord() for k in nodes]),
        np.array([mesh.Triangle(k).Get() for k in range(1, mesh.NbTriangles() + 1)]) - 1,
    )


class _TrueFaces:
    """A `Truth`: Gauss-Newton on the surface's parameters, from those of the triangle."""

    def __init__(self, faces: list[Any], corners: Floats, places: Floats, scale: float) -> None:
        self._faces, self._corners, self._places, self._scale = faces, corners, places, scale

    def __call__(self, face: int, triangles: Rows, points: Floats) -> tuple[Floats, Floats]:
        corners, surface = (
            self._corners[triangles],
            _occ("BRepAdaptor_Surface")(self._faces[face], False),
        )
        sides = corners[:, 1:] - corners[:, :1]
        rough = units(np.cross(sides[:, 0], sides[:, 1]))
        places = self._places[triangles]
        shares = _least_squares(sides, points - corners[:, 0])
        middles = places.mean(axis=1)
        places = places[:, 0] + np.einsum("nk,nkd->nd", shares, places[:, 1:] - places[:, :1])
        if surface.GetType().name == "GeomAbs_Plane":
            feet, tangents = self._evaluate(surface, places[:1])
        else:
            # At a pole one tangent vanishes, so start just beside it.
            places += 1e-7 * (middles - places)
            feet, tangents = self._evaluate(surface, places)
            for _ in range(2):
                places += _least_squares(tangents, points - feet)
                feet, tangents = self._evaluate(surface, places)
        normals = units(np.cross(units(tangents[:, 0]), units(tangents[:, 1]))) + np.zeros_like(
            points
        )
        is_lost = np.abs(dots(normals, rough)) < 0.5
        normals[is_lost] = rough[is_lost]
        return dots(points - feet, normals) * ~is_lost, normals

    def _evaluate(self, surface: Any, places: Floats) -> tuple[Floats, Floats]:
        point, first, second, found = _occ("gp_Pnt")(), _occ("gp_Vec")(), _occ("gp_Vec")(), []
        for u, v in places.tolist():
            surface.D1(u, v, point, first, second)
            found.append((point.Coord(), first.Coord(), second.Coord()))
        values = self._scale * np.array(found)
        return values[:, 0], values[:, 1:]


def _least_squares(vectors: Floats, targets: Floats) -> Floats:
    """Return the factors on each pair of vectors that come nearest to its target."""
    gram = vectors @ vectors.transpose(0, 2, 1)
    gram += (1e-14 * np.einsum("nii->n", gram) + 1e-300)[:, None, None] * np.eye(2)
    return np.linalg.solve(gram, vectors @ targets[:, :, None])[:, :, 0].astype(float)
