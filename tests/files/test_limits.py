"""Small files that stand for huge ones are refused by their cause."""

import struct
from pathlib import Path

import numpy as np
import pytest

import scattergrid as sg
from real_parts import needs
from scattergrid._files.polygons import as_triangles

GRID = (
    "# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\nORIGIN 0 0 0\nSPACING 1 1 1\n"
)
MEDIT = "MeshVersionFormatted 2\nDimension 3\nVertices\n"
HEADERS = {
    "a.off": "OFF\n# a remark\n{} 1 0\n0 0 0\n",
    "faces.off": "OFF\n1 {} 0\n0 0 0\n",
    "a.mesh": MEDIT + "{}\n0 0 0 0\n",
    "ridges.mesh": MEDIT + "1\n0 0 0 0\nRidges\n{}\n",
    "a.vtk": GRID + "DIMENSIONS {} 1 1\n",
    "listed.vtk": GRID.partition("STRUCT")[0] + "STRUCTURED_GRID\nPOINTS {} float\n0 0 0\n",
    "a.vol": "mesh3d\ndimension\n3\npoints\n{}\n0 0 0\n",
    "a.tec": 'VARIABLES = "X", "Y"\nZONE NODES = {}, ELEMENTS = 1\n0 0\n',
    "a.node": "{} 3 0 0\n1 0 0 0\n",
    "a.avs": "{} 1 0 0 0\n1 0 0 0\n",
    "a.ugrid": "{} 0 0 1 0 0 0\n0 0 0\n",
    "a.xml": '<dolfin><mesh celltype="triangle" dim="2"><vertices size="{}"/></mesh></dolfin>',
    "a.msh": "(10 (1 1 {:x} 1 3)(\n0 0 0\n))\n",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", [*HEADERS, "a.meshb"])
@pytest.mark.parametrize(
    ("count", "cause"), [(600_000_000, "the limit is 500,000,000"), (400_000_000, "400,000,000")]
)
def test_a_header_that_declares_too_much(name, count, cause):
    needs("meshio")
    Path("a.ele").write_text("1 4 0\n1 1 1 1 1\n")
    binary = struct.pack("<8i", 1, 2, 3, 20, 3, 4, 0, count)
    Path(name).write_bytes(HEADERS[name].format(count).encode() if name in HEADERS else binary)
    with pytest.raises(ValueError, match=cause):
        sg.read_nodes(name)


def test_a_grid_is_counted_by_all_its_sides():
    needs("meshio")
    Path("a.vtk").write_text(GRID + "DIMENSIONS 4 4 4\n")
    assert sg.read_nodes("a.vtk").boundary.sum() == 64 - 8
    Path("a.vtk").write_text(GRID + "DIMENSIONS 1000 1000 1000\n")
    with pytest.raises(ValueError, match="1,000,000,000 points"):
        sg.read_nodes("a.vtk")


@pytest.mark.parametrize(
    ("name", "place", "count", "cause"),
    [
        ("a.las", 100, 2**32 - 1, "4,294,967,295 records of variable length"),
        ("a.las", 243, 2**32 - 1, "4,294,967,295 records of variable length"),
        ("a.las", 100, 5000, "ends before the records"),
        ("a.las", 96, 2**32 - 1, "ends before the records"),
        ("a.las", 247, 2**32 - 1, "the limit is 500,000,000"),
        ("a.laz", 247, 499_000_000, "ends before the 499,000,000 points"),
    ],
)
def test_a_las_header_that_declares_too_much(name, place, count, cause):
    laspy = needs("laspy")
    scan = laspy.LasData(laspy.LasHeader(version="1.4", point_format=6))
    scan.X, scan.Y, scan.Z = np.arange(30).reshape(3, 10)
    scan.write(name)
    data = bytearray(Path(name).read_bytes())
    struct.pack_into("<I", data, place, count)
    Path(name).write_bytes(data)
    with pytest.raises(ValueError, match=cause):
        sg.read_nodes(name)


def test_a_laz_file_of_more_points_than_bytes():
    laspy = needs("laspy")
    scan = laspy.LasData(laspy.LasHeader(version="1.2", point_format=0))
    scan.X, scan.Y, scan.Z = np.tile(np.arange(900_000), (3, 1))
    scan.write("a.laz")
    assert Path("a.laz").stat().st_size < 900_000
    assert np.array_equal(sg.read_nodes("a.laz").points, scan.xyz)


@pytest.mark.parametrize(
    ("levels", "times", "leaf", "cause"),
    [
        (7, 30, "", "over 10,000 times"),
        (2, 90, "** a remark\n" * 1000, "over 100 times their size"),
        (9, 1, "", "over 8 deep"),
    ],
    ids=["often", "large", "deep"],
)
def test_includes_that_fan_out(levels, times, leaf, cause):
    for level in range(levels):
        Path(f"{level}.inp").write_text(f"*INCLUDE, INPUT={level + 1}.inp\n" * times)
    Path(f"{levels}.inp").write_text(leaf)
    with pytest.raises(ValueError, match=cause):
        sg.read_nodes("0.inp")


@pytest.mark.parametrize("spacing", [1e-4, 1e-6, 1e-200, lambda p: 1e-6 + (p[:, 0] > 0.2)])
def test_a_surface_at_too_fine_a_spacing(spacing):
    for shape in (sg.Box([0, 0, 0], [1, 1, 1]), sg.Cylinder([0, 0, 0], [1, 0, 0], 1)):
        with pytest.raises(ValueError, match=r"max_nodes|spacing"):
            sg.generate_nodes(shape, spacing, surface=True)


def test_a_surface_may_have_just_as_many_nodes_as_are_allowed():
    for shape in (sg.Box([0, 0, 0], [1, 1, 1]), sg.Ball([0, 0, 0], 1)):
        count = len(sg.generate_nodes(shape, 0.1, surface=True))
        assert len(sg.generate_nodes(shape, 0.1, surface=True, max_nodes=count)) == count


def star(corners, depth):
    turns = 2 * np.pi * np.arange(corners) / corners
    radii = 1 - depth * np.random.default_rng(corners).random(corners)
    return np.column_stack([radii * np.cos(turns), radii * np.sin(turns), 0 * turns])


@pytest.mark.parametrize("depth", [0, 0.9])
@pytest.mark.parametrize("corners", [5, 40, 700])
def test_the_triangles_of_polygons_cover_them_once(corners, depth):
    points, ring = star(corners, depth), np.arange(corners)
    area = np.cross(points, np.roll(points, -1, axis=0))[:, 2].sum()
    at = points[as_triangles(points, np.array([ring, ring[::-1]]))]
    areas = np.cross(at[:, 1] - at[:, 0], at[:, 2] - at[:, 0])[:, 2].reshape(-1, 2) * [1, -1]
    assert areas.min() > 0
    assert areas.sum(axis=0) == pytest.approx([area, area])


def test_a_prism_with_caps_of_many_corners():
    def prism(n):
        lines = [f"v {x} {y} {z}" for z in (0, 1) for x, y, _ in star(n, 0)]
        lines += [
            f"f {k + 1} {(k + 1) % n + 1} {(k + 1) % n + n + 1} {k + n + 1}" for k in range(n)
        ]
        caps = range(n, 0, -1), range(n + 1, 2 * n + 1)
        Path("a.obj").write_text("\n".join(lines + ["f " + " ".join(map(str, c)) for c in caps]))
        return sg.read_shape("a.obj")

    assert len(sg.generate_nodes(prism(512), 0.3).groups) == 3
    with pytest.raises(ValueError, match="10,001 corners, and the limit is 10,000"):
        prism(10_001)
