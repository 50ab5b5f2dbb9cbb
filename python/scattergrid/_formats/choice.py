"""Which reader takes a file, and what to say of a format that none does."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from . import (
    abaqus,
    abaqus_deck,
    exodus,
    gmsh,
    las,
    leica,
    med,
    meshio_calls,
    nastran,
    pcd,
    ply,
    su2,
    surfaces,
    vtk_legacy,
    vtk_xml,
)
from .model import Mesh
from .parsing import LARGEST_MESH, Refusal, damaged, parsing

LARGEST_TABLE = 64 << 30  # bytes

_READERS: dict[str, tuple[str, Callable[[Path], Mesh]]] = {
    suffix: (name, reader)
    for suffixes, name, reader in (
        (".msh", "a Gmsh mesh", gmsh.read),
        (".vtu .vtp", "VTK's XML", vtk_xml.read),
        (".vtk", "legacy VTK", vtk_legacy.read),
        (".su2", "an SU2 mesh", su2.read),
        (".inp", "an Abaqus input file", abaqus.read),
        (".bdf .fem .nas", "Nastran bulk data", nastran.read),
        (".e .exo .ex2", "Exodus II", exodus.read),
        (".med .rmed", "MED", med.read),
        (".obj", "OBJ", surfaces.read_obj),
        (".stl", "STL", surfaces.read_stl),
        (".ply", "PLY", ply.read),
        (".pcd", "PCD", pcd.read),
        (".las .laz", "LAS", las.read),
        (".ptx", "PTX", leica.read),
    )
    for suffix in suffixes.split()
}
_BY_MESHIO = ".off .mesh .meshb .avs .cgns .dato .ele .f3grid .h5m .hmf .mdpa .node"
_BY_MESHIO += " .post .tec .ugrid .vol .xdmf .xmf .xml"

CAD = {".step": "STEP", ".stp": "STEP", ".iges": "IGES", ".igs": "IGES"}

_AS_SCAN, _AS_MESH, _AS_PART = (
    "export LAS or PLY",
    "export a .vtu or .msh file",
    "export STEP or STL",
)
_OTHERS = {
    suffix: (name, instead)
    for instead, kinds in {
        "save the sheet as CSV": {"workbooks": ".xlsx .xlsm .xls .ods .numbers"},
        _AS_SCAN: {"E57 scans": ".e57", "ReCap scans": ".rcp .rcs", "FARO scans": ".fls .fws"},
        _AS_MESH: {
            "VTK's structured grids": ".vti .vtr .vts",
            "VTK's collections": ".vtm .pvd .pvtu .pvtp .vtkhdf",
            "universal files": ".unv",
            "ANSYS archives and cases": ".cdb .cas",
            "LS-DYNA decks": ".k .dyn",
            "Gmsh's scripts": ".geo",
            "COMSOL files": ".mph .mphtxt .mphbin",
            "EnSight cases": ".case",
            "OpenFOAM cases": ".foam",
        },
        _AS_PART + " for read_shape": {
            "native CAD files": ".sldprt .sldasm .ipt .catpart .prt .f3d .fcstd .3dm .brep .sat",
            "Parasolid files": ".x_t .x_b",
            "DXF and DWG drawings": ".dxf .dwg",
            "3MF, glTF, FBX and COLLADA models": ".3mf .gltf .glb .fbx .dae",
        },
        "export the points as CSV": {
            "GIS layers": ".shp .gpkg .geojson .kml",
            "HDF5 and netCDF files": ".h5 .hdf5 .nc",
        },
        "unpack it first": {"archives": ".zip .gz .bz2 .xz .7z .tar"},
    }.items()
    for name, suffixes in kinds.items()
    for suffix in suffixes.split()
}
_SIGNATURES = {
    rb"LASF": ".las",
    rb"ply\r?\n\s*(?:format|comment)": ".ply",
    rb"\$MeshFormat": ".msh",
    rb"# vtk DataFile": ".vtk",
    rb"(?:<\?xml[^>]*>)?\s*<VTKFile": ".vtu",
    rb"# \.PCD": ".pcd",
    rb"ISO-10303-21": ".step",
    rb"ASTM-E57": ".e57",
    rb"\x1f\x8b": ".gz",
}


def require_size(path: Path, limit: int) -> None:
    if (size := path.stat().st_size) > limit:
        raise Refusal(
            f"it is {size / 2**30:,.1f} GiB, and its kind may have {limit >> 30} GiB; split it"
        )


def is_mesh(path: Path, start: bytes) -> bool:
    """Tell a mesh or a scan from a table or an array, by its suffix and its ``start``."""
    suffix = path.suffix.lower()
    if suffix in _READERS or suffix in _BY_MESHIO.split():
        return True
    true = next((own for mark, own in _SIGNATURES.items() if re.match(mark, start)), suffix)
    true = suffix if suffix in _OTHERS else true
    if true in CAD:
        raise Refusal(
            f"a {CAD[true]} file holds a shape, and no nodes; take it to sg.read_shape, to "
            "`scattergrid nodes --part`, or to the shapes of a problem file"
        )
    if true in _OTHERS:
        raise Refusal("{} cannot be read; {}".format(*_OTHERS[true]))
    if true != suffix:
        raise Refusal(f"it holds {_READERS[true][0]}; give it the suffix {true}")
    if suffix == ".pts":
        return path.stat().st_size <= LARGEST_MESH and leica.has_several_scans(path)
    return suffix == ".dat" and bool(re.search(rb"(?ims)^\s*VARIABLES\s*=.*^\s*ZONE\b", start))


def files_of(path: Path) -> list[Path]:
    """Return a file, and those that are read with it."""
    with suppress(Refusal, OSError), parsing("a mesh"):  # reading it will report what is wrong
        is_deck = path.suffix.lower() == ".inp"
        return abaqus_deck.files_of(path) if is_deck else meshio_calls.files_of(path)
    return [path]


def load(path: Path) -> Mesh:
    """Read a file that `is_mesh`, and check that its parts fit together."""
    require_size(path, LARGEST_MESH)
    with path.open("rb") as file:
        is_ansys = path.suffix.lower() == ".msh" and file.read(4096).lstrip().startswith(b"(")
    known = {".pts": ("PTS", leica.read), **_READERS}.get(path.suffix.lower())
    if known is None or is_ansys:
        mesh = meshio_calls.read(path)
    else:
        with parsing(known[0]):
            mesh = known[1](path)
    if not np.size(mesh.points):
        raise Refusal("it holds no points; check that it is whole, or export it again")
    for rows in (*(rows for _, rows in mesh.cells), *(own.rows for own in mesh.named)):
        if rows.size and (rows.min() < 0 or rows.max() >= len(mesh.points)):
            raise damaged("a cell or a set names a vertex that it does not have")
    if any(len(column) != len(mesh.points) for column in mesh.data.values()):
        raise damaged("an array does not have one value for each point")
    return mesh
