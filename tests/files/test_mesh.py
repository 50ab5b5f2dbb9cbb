"""Boundaries, groups and normals of meshes."""

import itertools

import meshio
import numpy as np
import pytest
from scipy.spatial import ConvexHull, Delaunay

import scattergrid as sg
from node_sets import annulus_mesh, cube_normals, grid
from scattergrid._files import read_nodes, read_table, write_nodes, write_table

# A square about vertex 6, whose cells are in two groups each. No cell uses vertex 1.
SQUARE = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
4
1 1 "floor"
1 2 "right wall"
1 3 "seam"
2 1 "plate"
$EndPhysicalNames
$Nodes
6
1 9 9 0
2 0 0 0
3 1 0 0
4 1 1 0
5 0 1 0
6 0.5 0.5 0
$EndNodes
$Elements
9
1 15 2 0 1 1
2 1 2 1 1 2 3
3 1 2 2 2 3 4
4 1 2 3 3 5 6
5 2 2 1 1 2 3 6
6 2 2 1 1 3 4 6
7 2 2 1 1 6 5 4
8 2 2 1 1 5 2 6
9 2 2 7 1 5 2 6
$EndElements
"""

# Format 4.1, with a curve in two groups and a surface in none.
TRIANGLE = """$MeshFormat
4.1 0 8
$EndMeshFormat
$PhysicalNames
2
1 1 "a"
1 2 "b"
$EndPhysicalNames
$Entities
0 1 1 0
1 0 0 0 1 0 0 2 1 2 0
1 0 0 0 1 1 0 0 0
$EndEntities
$Nodes
1 3 1 3
2 1 0 3
1
2
3
0 0 0
1 0 0
0 1 0
$EndNodes
$Elements
2 2 1 2
1 1 1 1
1 1 2
2 1 2 1
2 1 2 3
$EndElements
"""


def groups_of(nodes):
    return {name: rows.tolist() for name, rows in nodes.groups.items()}


def unit(vectors):
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)


def through_file(path, points, cells):
    meshio.write(path, meshio.Mesh(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), cells))
    return read_nodes(path)


def test_gmsh_groups(tmp_path):
    (tmp_path / "a.msh").write_text(SQUARE)
    nodes = read_nodes(tmp_path / "a.msh")
    assert nodes.points.tolist() == [[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0.5]]
    assert groups_of(nodes) == {"floor": [0, 1], "right wall": [1, 2], "boundary": [3]}
    np.testing.assert_allclose(nodes.normals, unit(nodes.points - 0.5), atol=1e-15)
    (tmp_path / "b.msh").write_text(TRIANGLE)
    assert groups_of(read_nodes(tmp_path / "b.msh")) == {"a": [0, 1], "b": [0, 1], "boundary": [2]}


def test_annulus(tmp_path):
    nodes = read_nodes(annulus_mesh(tmp_path / "annulus.msh"))
    assert set(nodes.groups) == {"outer", "hole"}
    for name, radius in (("outer", 0.5), ("hole", -0.1)):
        rows = nodes.groups[name]
        np.testing.assert_allclose(nodes.normals[rows], nodes.points[rows] / radius, atol=1e-9)


def test_normals_of_a_graded_ellipse_beat_its_facets(tmp_path):
    turn = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    turn += 0.4 * np.sin(turn)
    rim = np.c_[2 * np.cos(turn), np.sin(turn)]
    points = np.vstack([rim, 0.95 * rim, [[0, 0]]])
    nodes = through_file(tmp_path / "a.vtu", points, [("triangle", Delaunay(points).simplices)])
    assert groups_of(nodes) == {"boundary": list(range(200))}
    np.testing.assert_allclose(nodes.normals[:200], unit(rim / [4, 1]), atol=1e-6)


def test_normals_of_a_ball(tmp_path):
    ball = sg.generate_nodes(sg.Ball([0, 0, 0], 1), 0.12)
    nodes = through_file(
        tmp_path / "a.vtu", ball.points, [("tetra", Delaunay(ball.points).simplices)]
    )
    assert np.array_equal(nodes.boundary, ball.boundary)
    np.testing.assert_allclose(nodes.normals, ball.normals, atol=2e-3)


CORNERS = [(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0), (0, 0, 2), (2, 0, 2), (2, 2, 2), (0, 2, 2)]
MIDS = [(1, 0), (2, 1), (1, 2), (0, 1)]
EDGES = [(*m, z) for z in (0, 2) for m in MIDS] + [(*c[:2], 1) for c in CORNERS[:4]]
FACES = [(0, 1, 1), (2, 1, 1), (1, 0, 1), (1, 2, 1), (1, 1, 0), (1, 1, 2), (1, 1, 1)]


def kuhn_tetrahedra(quadratic):
    for axes in itertools.permutations(range(3)):
        path = np.cumsum(
            np.vstack([np.zeros(3, int), 2 * np.eye(3, dtype=int)[list(axes)]]), axis=0
        )
        pairs = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)] * quadratic
        yield [*path, *((path[a] + path[b]) // 2 for a, b in pairs)]


@pytest.mark.parametrize(
    ("kind", "pieces"),
    [
        ("line", [[(0,), (2,)]]),
        ("quad", [[c[:2] for c in CORNERS[:4]]]),
        ("quad9", [[*(c[:2] for c in CORNERS[:4]), *MIDS, (1, 1)]]),
        (
            "triangle6",
            [
                [(0, 0), (2, 0), (2, 2), (1, 0), (2, 1), (1, 1)],
                [(0, 0), (0, 2), (2, 2), (0, 1), (1, 2), (1, 1)],
            ],
        ),
        ("hexahedron", [CORNERS]),
        ("hexahedron20", [CORNERS + EDGES]),
        ("hexahedron27", [CORNERS + EDGES + FACES]),
        (
            "wedge",
            [[CORNERS[i] for i in half] for half in ([0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7])],
        ),
        ("tetra", list(kuhn_tetrahedra(False))),
        ("tetra10", list(kuhn_tetrahedra(True))),
    ],
)
def test_boxes_of_each_kind_of_cell(tmp_path, kind, pieces):
    pieces = np.array(pieces)
    dim = pieces.shape[2]
    origins = np.array(list(itertools.product(range(0, 8, 2), repeat=dim)))
    places = (origins[:, None, None] + pieces).reshape(-1, pieces.shape[1], dim)
    cells = np.ravel_multi_index(tuple(np.moveaxis(places, 2, 0)), (9,) * dim)
    nodes = through_file(tmp_path / "a.vtu", grid(9, dim).points, [(kind, cells)])
    assert len(nodes) == len(np.unique(cells))
    exact = cube_normals(nodes.points)
    assert np.array_equal(nodes.boundary, exact.any(axis=1))
    on_face = np.abs(exact).sum(axis=1) == 1
    np.testing.assert_allclose(nodes.normals[on_face], exact[on_face], atol=1e-12)
    assert np.array_equal(np.sign(nodes.normals.round(9)), exact)


@pytest.mark.parametrize("suffix", [".ply", ".stl", ".obj", ".off"])
def test_a_surface_has_no_boundary(tmp_path, suffix):
    points = unit(np.random.default_rng(0).normal(size=(30, 3)))
    faces = ConvexHull(points).simplices[1:].astype(np.int32)
    nodes = through_file(tmp_path / f"a{suffix}", points, [("triangle", faces)])
    assert nodes.points.shape == (30, 3)
    assert not nodes.boundary.any()


def test_colours_of_a_binary_cloud_follow_their_rows(tmp_path):
    cloud = np.array([(1, 2, 3, 200), (4, 5, 6, 7)], dtype="<f4,<f4,<f4,u1")
    header = "ply\nformat binary_little_endian 1.0\nelement vertex 2\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz") + "property uchar red\n"
    (tmp_path / "a.ply").write_bytes(f"{header}end_header\n".encode() + cloud.tobytes())
    write_table(tmp_path / "b.ply", read_table(tmp_path / "a.ply").take([0]))
    back = meshio.read(tmp_path / "b.ply")
    assert (back.points.tolist(), back.point_data["red"].tolist()) == ([[1, 2, 3]], [200])


def test_results_keep_the_cells(tmp_path):
    (tmp_path / "a.msh").write_text(SQUARE)
    table = read_table(tmp_path / "a.msh")
    write_table(tmp_path / "u.vtu", table.with_values({"u": np.arange(5.0)}))
    back = meshio.read(tmp_path / "u.vtu")
    assert back.cells_dict["triangle"].tolist() == [[0, 1, 4], [1, 2, 4], [4, 3, 2], [3, 0, 4]]
    assert back.point_data["u"].tolist() == [0, 1, 2, 3, 4]
    assert groups_of(read_nodes(tmp_path / "u.vtu")) == groups_of(table.nodes())
    assert groups_of(table.take([1, 4]).nodes())["floor"] == [0]


@pytest.mark.parametrize("suffix", [".vtk", ".ply", ".msh"])
def test_other_formats_hold_nodes(tmp_path, suffix, capfd):
    square = grid(4)
    nodes = sg.Nodes(square.points, {"rim": square.boundary}, square.normals)
    write_nodes(tmp_path / f"a{suffix}", nodes, {"u": np.arange(16.0)})
    back = read_nodes(tmp_path / f"a{suffix}")
    assert np.array_equal(back.points, nodes.points)
    assert groups_of(back) == groups_of(nodes)
    np.testing.assert_allclose(back.normals, nodes.normals)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        *((f"a.{suffix}", "not a mesh\n") for suffix in ("msh", "vtu", "vtk", "ply", "off", "inp")),
        ("a.ply", "ply\nformat ascii 1.0\nelement vertex 2\n"),
        (
            "a.ply",
            "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\n"
            "end_header\n1 2\n3 4\n",
        ),
        ("a.off", "OFF\n"),
        ("a.msh", "(10 (1 1 2"),
        ("a.msh", SQUARE[:-40]),
        ("a.msh", TRIANGLE[:-13]),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 4\n"),
    ],
)
def test_bad_meshes_raise_in_silence(tmp_path, capfd, name, content):
    (tmp_path / name).write_text(content)
    with pytest.raises(ValueError, match=name):
        read_nodes(tmp_path / name)
    assert capfd.readouterr() == ("", "")
