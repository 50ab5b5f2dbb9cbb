"""Abaqus, Nastran, Exodus, Gmsh and VTK files, in the forms that their specifications allow."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import scattergrid as sg
from real_parts import needs
from scattergrid._cli import main
from scattergrid._files import read_table

ROWS = np.arange(16).reshape(4, 4)
POINTS = np.column_stack([ROWS.ravel() % 4, ROWS.ravel() // 4]) / 2
QUADS = np.stack([ROWS[:-1, :-1], ROWS[:-1, 1:], ROWS[1:, 1:], ROWS[1:, :-1]], 2).reshape(-1, 4)
RIM = [0, 1, 2, 3, 4, 7, 8, 11, 12, 13, 14, 15]
SOLID = np.vstack([np.column_stack([POINTS, np.full(16, z / 2)]) for z in range(4)])
BRICKS = np.vstack([np.hstack([QUADS, QUADS + 16]) + 16 * z for z in range(3)])

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name, text):
    Path(name).write_text(text)
    return sg.read_nodes(name)


def rim(nodes):
    return np.flatnonzero(nodes.boundary).tolist()


def listed(rows, first=1):
    return "".join(f"{k}, {', '.join(map(str, row))}\n" for k, row in enumerate(rows, first))


def abaqus(kind="DC2D4", points=POINTS, cells=QUADS, first=1):
    return f"*NODE\n{listed(points, first)}*ELEMENT, TYPE={kind}\n{listed(cells + first)}"


WEDGES = [[0, 1, 2, 2, 4, 5, 6, 6], [0, 0, 2, 3, 4, 4, 6, 7]]
TETRAHEDRA = [[0, a, b, b, 6, 6, 6, 6] for a, b in itertools.pairwise([1, 2, 3, 7, 4, 5, 1])]


@pytest.mark.parametrize("parts", [WEDGES, TETRAHEDRA])
def test_solids_that_are_written_as_bricks(parts):
    nodes = read("a.inp", abaqus("C3D8", SOLID, BRICKS[:, parts].reshape(-1, 8)))
    assert np.array_equal(nodes.boundary, (SOLID % 1.5 == 0).any(axis=1))
    facets = SOLID[read_table("a.inp").facets]
    assert np.linalg.det(facets).sum() / 6 == pytest.approx(1.5**3)


def test_a_collapsed_brick_meets_a_true_wedge():
    wedges = listed(BRICKS[:, [0, 2, 3, 4, 6, 7]] + 1, 100)
    nodes = read(
        "a.inp", abaqus("C3D8", SOLID, BRICKS[:, WEDGES[0]]) + f"*ELEMENT, TYPE=C3D6\n{wedges}"
    )
    assert nodes.boundary.sum() == 64 - 8
    lower = listed(BRICKS[:9, [0, 1, 2, 4, 5, 6]] + 1, 100) + listed(
        BRICKS[:9, [0, 2, 3, 4, 6, 7]] + 1, 200
    )
    upper = abaqus("C3D8", SOLID, BRICKS[9:, WEDGES].reshape(-1, 8))
    assert read("a.inp", f"{upper}*ELEMENT, TYPE=C3D6\n{lower}").boundary.sum() == 64 - 8


@pytest.mark.parametrize(
    ("lines", "rows"),
    [
        ("LOW,\n9, S3", [0, 1, 2, 3, 4, 7, 14, 15]),
        ("2", [1, 2]),
        ("low", [0, 1, 2, 3, 4, 7]),
        (",", RIM),
    ],
)
def test_a_surface_with_no_face_has_the_free_ones(lines, rows):
    text = f"{abaqus()}*SURFACE, NAME=SKIN\n{lines}\n*ELSET, ELSET=LOW, GENERATE\n1, 3\n"
    assert read("a.inp", text).groups["SKIN"].tolist() == rows


def test_free_faces_of_solids_and_of_shells():
    strip = abaqus("C3D8", SOLID[:32], BRICKS[:9]) + "*SURFACE, NAME=MID\n5,\n"
    assert read("a.inp", strip).groups["MID"].tolist() == [5, 6, 9, 10, 21, 22, 25, 26]
    skin = "*ELEMENT, TYPE=S4R\n50, 1, 2, 6, 5\n*SURFACE, NAME=PAD\n50, SPOS\n"
    assert read("a.inp", strip + skin).groups["PAD"].tolist() == [0, 1, 4, 5]
    sheet = abaqus("S4R") + "*SURFACE, NAME=FACE\n1,\n*SURFACE, NAME=LIP\n1, EDGE\n"
    nodes = read("a.inp", sheet + "*SURFACE, NAME=BOTH, COMBINE=UNION\nFACE, LIP\n")
    assert list(nodes.groups) == ["LIP", "boundary"]
    assert nodes.groups["LIP"].tolist() == [0, 1, 4]


@pytest.mark.parametrize(
    "more",
    [
        "*ORIENTATION, NAME=GRAIN, SYSTEM=CYLINDRICAL\n0., 0., 0., 0., 0., 1.",
        "*PARAMETER\nk = 4.\n*MATERIAL, NAME=A\n*CONDUCTIVITY\n<k>",
        "*SYSTEM\n1., 1., 0.\n*SYSTEM\n*NODE, SYSTEM=R\n99, 5., 5.",
    ],
)
def test_keywords_that_leave_the_mesh_as_it_is(more):
    assert rim(read("a.inp", abaqus() + more)) == RIM


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("*NODE, SYSTEM=C\n99, 1., 30.", "SYSTEM"),
        ("*SYSTEM\n1., 1., 0.\n*NODE\n99, 1., 3.", "SYSTEM"),
        ("*NODE\n99, <a>, 0.", "PARAMETER"),
        ("*SURFACE, NAME=A\n1, S5", "face S5 of a quad"),
        ("*NSET, NSET=A, GENERATE\n50, 60", "names the node 50"),
    ],
)
def test_keywords_that_are_refused(more, cause):
    with pytest.raises(ValueError, match=cause):
        read("a.inp", abaqus() + more)


def test_sets_of_large_labels_of_wide_ranges_and_of_elements():
    sets = "*NSET, NSET=LEFT, GENERATE\n900000000, 999999999, 4\n"
    sets += "*ELSET, ELSET=E\n3\n*NSET, NSET=CORNER, ELSET=E\n"
    sets += "*NSET, NSET=LEFT\nLEFT, LEFT\n" * 100
    nodes = read("a.inp", abaqus(first=900_000_000) + sets)
    assert nodes.groups["LEFT"].tolist() == [0, 4, 8, 12]
    assert nodes.groups["CORNER"].tolist() == [2, 3, 6, 7]


@pytest.mark.parametrize("target", ["deep/points.csv", "deep/more.inp"])
def test_an_included_file_is_never_replaced(target, capsys):
    Path("deep").mkdir()
    Path("deep/points.csv").write_text(listed(POINTS))
    Path("deep/more.inp").write_text("*Node,\n input=points.csv")
    read("a.inp", f"*include, input=deep/more.inp\n*ELEMENT, TYPE=CPS4\n{listed(QUADS + 1)}")
    Path("a.toml").write_text('nodes = "a.inp"\nconditions."*".dirichlet = 0')
    before = Path(target).read_text()
    for command in ("subsample a.inp", "solve a.toml", "nodes a.toml"):
        assert main([*command.split(), "-o", target]) == 1
        assert "would replace a part of the input a.inp" in capsys.readouterr().err
    assert Path(target).read_text() == before


def small(*fields, width=8):
    """Return a card in fixed fields, whose lines are joined by marks."""
    name, count = fields[0] + "*" * (width > 8), 64 // width
    texts = [f"{field!s:>{width}}" for field in fields[1:]]
    lines = ["".join(texts[at : at + count]).ljust(64) for at in range(0, len(texts), count)]
    mark = "*A" if width > 8 else "+A"
    return f"{name:8}" + f"{mark}\n{mark:8}".join(lines)


def free(*fields):
    texts = list(map(str, fields[1:]))
    return f"{fields[0]}," + ",+\n+,".join(
        ",".join(texts[k : k + 8]) for k in range(0, len(texts), 8)
    )


STYLES = {
    "small": small,
    "large": lambda *fields: small(*fields, width=16),
    "unmarked": lambda *fields: small(*fields).replace("+A", "  "),
    "tabs": lambda *fields: free(*fields).replace(",", "\t"),
    "free": free,
    "lower": lambda *fields: free(*fields).lower() + " $ a remark, with a comma",
    "one line": lambda *fields: ",".join(map(str, fields)),
}


def nastran(style, points, card, cells, *tail):
    # A blank is zero, and an exponent needs no letter.
    spelt = [[f"{10 * x:.1f}-1" if x else "" for x in point] for point in points]
    cards = [style("GRID", k, "", *point) for k, point in enumerate(spelt, 1)]
    cards += [style(card, k, 1, *(own + 1), *tail) for k, own in enumerate(cells, 1)]
    return "\n".join(["SOL 153", "CEND", "begin bulk", *cards, "enddata", "GRID,1,,9.,9.,9."])


@pytest.mark.parametrize("style", STYLES)
def test_nastran_in_every_style(style):
    tail = "30.", "0.1", "", "", "", "1.", "1.", "1.", "1."
    nodes = read("a.bdf", nastran(STYLES[style], POINTS, "CQUAD4", QUADS, *tail))
    assert np.array_equal(nodes.points, POINTS)
    assert rim(nodes) == RIM
    triangles = np.vstack([QUADS[:, :3], QUADS[:, [0, 2, 3]]])
    assert rim(read("a.nas", nastran(STYLES[style], POINTS, "CTRIA3", triangles, 7))) == RIM
    nodes = read("a.bdf", nastran(STYLES[style], SOLID, "CHEXA", BRICKS))
    assert np.array_equal(nodes.points, SOLID)
    assert nodes.boundary.sum() == 64 - 8


@pytest.mark.parametrize(
    ("card", "places"),
    [
        ("CTRIA6", "000 200 020 100 110 010"),
        ("CTRIAX6", "000 100 200 110 020 010"),
        ("CQUAD8", "000 200 220 020 100 210 120 010"),
        ("CTETRA", "000 200 020 002 100 110 010 001 101 011"),
        ("CPENTA", "000 200 020 002 202 022 100 110 010 001 201 021 102 112 012"),
        (
            "CHEXA",
            "000 200 220 020 002 202 222 022 100 210 120 010 001 201 221 021 102 212 122 012",
        ),
    ],
)
def test_nastran_mid_nodes(card, places):
    points = [list(map(int, word)) for word in places.split()]
    assert read("a.bdf", nastran(small, points, card, [np.arange(len(points))])).boundary.all()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("enddata", "", "ends early"),
        ("begin bulk", "begin bulk\ninclude 'b.bdf'", "INCLUDE"),
        ("CQUAD4,5", "cplsts4,5", "CPLSTS4"),
        ("CQUAD4,5,1,6,7,11,10", "CQUAD8,5,1,6,7,11,10,1", "CQUAD8 5, with 5 nodes"),
        ("CQUAD4,5,1,6", "CQUAD4,5,1,66", "names the node 66"),
        ("GRID,2,,", "cord2r,3\ngrid,2,3,", "local coordinate system"),
        ("GRID,2,,", "GRID,2,,x", "where a coordinate should be"),
        ("GRID,2,,", "GRID,1,,", "two nodes with the number 1"),
        ("GRID,2,,", "=,*1,,", "replicated"),
    ],
)
def test_nastran_that_is_refused(old, new, cause):
    with pytest.raises(ValueError, match=cause):
        read("a.bdf", nastran(free, POINTS, "CQUAD4", QUADS).replace(old, new))


def exodus(kind, dim, side):
    cells = QUADS if "TRI" not in kind else np.vstack([QUADS[:, [0, 2, 3]], QUADS[:, :3]])
    with needs("netCDF4").Dataset("a.exo", "w", format="NETCDF3_64BIT_OFFSET") as file:
        sizes = {"num_dim": dim, "num_nodes": 16, "cells": len(cells), "size": cells.shape[1]}
        for name, size in (sizes | {"sides": 3}).items():
            file.createDimension(name, size)
        file.createVariable("coord", "f8", ("num_dim", "num_nodes"))[:] = SOLID[:16, :dim].T
        block = file.createVariable("connect1", "i4", ("cells", "size"))
        block[:], block.elem_type = cells + 1, kind
        file.createVariable("elem_ss1", "i4", ("sides",))[:] = [7, 8, 9]
        file.createVariable("side_ss1", "i4", ("sides",))[:] = side
    return sg.read_nodes("a.exo")


@pytest.mark.parametrize(
    ("kind", "dim", "side"),
    [("QUAD4", 2, 3), ("quad", 3, 3), ("SHELL4", 3, 5), ("TRI3", 2, 2), ("TRI3", 3, 4)],
)
def test_exodus_numbers_sides_by_the_type_of_element(kind, dim, side):
    assert exodus(kind, dim, side).groups["sideset1"].tolist() == [12, 13, 14, 15]
    for wrong in (0, side + 2):
        with pytest.raises(ValueError, match=f"names the side {wrong} of a"):
            exodus(kind, dim, wrong)


def test_groups_of_one_number_in_different_dimensions():
    points = listed(SOLID[:16]).replace(",", "")
    elements = [(15, 2, 1, 1, 16), (15, 2, 2, 2, 13), (1, 2, 1, 1, 1, 2)]
    elements += [(3, 2, 1, 1, *own) for own in QUADS + 1]
    nodes = read(
        "a.msh",
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n16\n{points}$EndNodes\n"
        f"$Elements\n12\n{listed(elements).replace(',', '')}$EndElements\n",
    )
    groups = {name: rows.tolist() for name, rows in nodes.groups.items() if name != "boundary"}
    assert groups == {"1": [0, 1], "point1": [15], "2": [12]}
    assert list(nodes.regions) == ["1"]

    needs("meshio")
    nodes = read(
        "a.mesh",
        "MeshVersionFormatted 2\nDimension 3\nVertices\n4\n0 0 0 0\n1 0 0 0\n0 1 0 0\n0 0 1 0\n"
        "Edges\n1\n1 4 5\nTriangles\n1\n1 2 3 5\nTetrahedra\n1\n1 2 3 4 0\nEnd\n",
    )
    assert (nodes.groups["5"].tolist(), nodes.groups["curve5"].tolist()) == ([0, 1, 2], [0, 3])


VTK = "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 2 float\n0 0 0 1 2 3\n"


@pytest.mark.parametrize("name", ["2theta", "100", "-dp", "nan", "inf", "%CE%B8", "[m]"])
@pytest.mark.parametrize("gap", [" ", "\r\n", " " * 300])
def test_legacy_vtk_arrays_of_any_name(name, gap):
    arrays = f"POINT_DATA 2\nFIELD f 2\na 1 2 double\n1{gap}nan\n{name} 1 2 int\n3{gap}4"
    Path("a.vtk").write_bytes((VTK + arrays).encode())
    extras = read_table("a.vtk").extras
    assert extras[name.replace("%CE%B8", "θ")].tolist() == [3, 4]
    assert np.array_equal(extras["a"], [1, np.nan], equal_nan=True)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # as Python does by default
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.vtk", VTK.replace("3\n", "3x\n")),
        ("a.vtk", VTK + "4 5 6\n"),
        ("a.obj", "v 0 0 0\nv 1 2 3,5\n"),
        ("a.ply", "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nend_header\n1 a 2"),
        ("a.pcd", "FIELDS x y\nSIZE 4 4\nTYPE F F\nPOINTS 1\nDATA ascii\n1 2 oops\n3 4"),
        ("a.inp", abaqus().replace("\n5, 6, 7, 11", "\nx5, 6, 7, 11")),
    ],
    ids=range(6),
)
def test_stray_text_among_numbers(name, text):
    with pytest.raises(ValueError, match=r"text where numbers should be|more numbers than"):
        read(name, text)
