"""Parts from surfaces and from CAD files, against their known volumes and exact solutions."""

import pickle

import numpy as np
import pytest

import scattergrid as sg
from real_parts import cad_file, needs

trimesh = needs("trimesh")


def surface(path, *meshes):
    trimesh.util.concatenate(meshes).export(path)
    return sg.read_shape(path)


def cube(side=1.0, at=(0, 0, 0)):
    return trimesh.creation.box(bounds=[at, np.add(at, side)])


def volume(shape, spacing):
    return sg.quadrature(sg.generate_nodes(shape, spacing), degree=1).sum()


def group_at(nodes, point):
    row = np.argmin(np.linalg.norm(nodes.points - point, axis=1) + 9e9 * ~nodes.boundary)
    return next(name for name, rows in nodes.groups.items() if row in rows)


def cad(path, build, **options):
    needs("OCP.STEPControl")
    return sg.read_shape(cad_file(path, build), **options)


@pytest.mark.parametrize("suffix", [".stl", ".obj", ".ply"])
def test_a_turned_cube_has_six_groups_and_nodes_on_its_edges(tmp_path, suffix):
    turn = trimesh.transformations.rotation_matrix(0.7, [1, 2, 3])
    part = surface(tmp_path / f"a{suffix}", cube().apply_transform(turn))
    nodes = sg.generate_nodes(part, 0.1)
    local = nodes.points @ turn[:3, :3]
    sides = (np.abs(np.abs(local - 0.5) - 0.5) < 1e-6).sum(axis=1)
    assert np.array_equal(sides > 0, nodes.boundary)
    assert [(sides == 3).sum(), (sides == 2).sum(), len(nodes.groups)] == [8, 12 * 9, 6]
    assert str(part).count("patch") == 6
    cold, hot = (group_at(nodes, turn[:3, :3] @ [x, 0.5, 0.5]) for x in (0, 1))
    walls = dict.fromkeys(nodes.groups.keys() - {cold, hot}, sg.Neumann())
    result = sg.Solver(nodes, None, walls).solve(0, dict.fromkeys(nodes.groups, 0) | {hot: 1})
    assert result.u == pytest.approx(local[:, 0], abs=1e-5)


def test_a_part_combines_with_other_shapes_and_pickles(tmp_path):
    part = pickle.loads(pickle.dumps(surface(tmp_path / "a.stl", cube())))
    assert [part.low.tolist(), part.high.tolist()] == [[0, 0, 0], [1, 1, 1]]
    drill = sg.Cylinder([0.5, 0.5, -1], [0.5, 0.5, 2], 0.25, "bore")
    assert volume(part - drill, 0.07) == pytest.approx(1 - np.pi / 16, rel=5e-3)
    assert volume(part & sg.Box([-1] * 3, [0.5, 2, 2]), 0.1) == pytest.approx(0.5, rel=1e-6)
    assert volume(part | sg.Ball([1, 1, 1], 0.5), 0.08) == pytest.approx(1 + 7 * np.pi / 48, 0.01)


def test_a_cavity_faces_the_other_way_from_the_outer_shell(tmp_path):
    for shells in [cube(), cube(0.4, [0.3] * 3).invert()], [cube().invert(), cube(0.4, [0.3] * 3)]:
        assert volume(surface(tmp_path / "a.stl", *shells), 0.1) == pytest.approx(0.936)


def test_flipped_triangles_and_small_holes_are_mended(tmp_path):
    ball = trimesh.creation.icosphere(3)
    faces = ball.faces.copy()
    faces[::3] = faces[::3, ::-1]
    faces = np.delete(faces, [5, 700], axis=0)[:, ::-1]
    part = surface(tmp_path / "a.ply", trimesh.Trimesh(ball.vertices, faces, process=False))
    assert "2 holes closed" in str(part)
    assert "triangles turned" in str(part)
    assert volume(part, 0.15) == pytest.approx(ball.volume, rel=0.02)


def test_a_polygon_that_is_not_convex(tmp_path):
    ell = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
    lines = [f"v {x} {y} {z}" for z in (0, 1) for x, y in ell]
    lines += ["f 3 2 1 6 5 4", "f 9 10 11 12 7 8"]
    lines += [f"f {k + 1} {(k + 1) % 6 + 1} {(k + 1) % 6 + 7} {k + 7}" for k in range(6)]
    (tmp_path / "a.obj").write_text("\n".join(lines))
    assert volume(sg.read_shape(tmp_path / "a.obj"), 0.2) == pytest.approx(3)


def test_what_has_no_clear_inside_is_refused_with_the_place(tmp_path):
    ball = trimesh.creation.icosphere(3)
    bowl = trimesh.Trimesh(ball.vertices, ball.faces[ball.triangles_center[:, 2] < 0.5])
    with pytest.raises(ValueError, match=r"a hole of \d+ edges around \(.*, 0\.[45]"):
        surface(tmp_path / "a.stl", bowl)
    fin = trimesh.Trimesh([[0, 0, 0], [1, 0, 0], [0.5, -1, -1]], [[0, 1, 2]])
    with pytest.raises(ValueError, match=r"3 triangles meet at the edge at \(0.5, 0, 0\)"):
        surface(tmp_path / "a.stl", cube(), fin)
    trimesh.PointCloud(ball.vertices).export(tmp_path / "a.ply")
    with pytest.raises(ValueError, match="points, but no faces"):
        sg.read_shape(tmp_path / "a.ply")


def tube(occ):
    occ.cut(
        [(3, occ.addCylinder(0, 0, 0, 0, 0, 10, 10))], [(3, occ.addCylinder(0, 0, 0, 0, 0, 10, 5))]
    )


@pytest.mark.parametrize("suffix", [".step", ".iges"])
def test_the_nodes_of_a_cad_part_lie_on_its_true_faces(tmp_path, suffix, capfd):
    path = cad_file(tmp_path / f"a{suffix}", tube)
    needs("OCP.STEPControl")
    capfd.readouterr()
    part = sg.read_shape(path, unit="cm")
    assert capfd.readouterr() == ("", "")
    assert "lengths are in cm" in str(part)
    assert part.high == pytest.approx([1, 1, 1], abs=1e-6)
    nodes = sg.generate_nodes(part, 0.08)
    radii = np.hypot(*nodes.points[:, :2].T)
    outer, inner = group_at(nodes, [1, 0, 0.5]), group_at(nodes, [0.5, 0, 0.5])
    assert (len(nodes.groups), list(nodes.regions)) == (4, ["solid1"])
    assert radii[nodes.groups[inner]] == pytest.approx(0.5, abs=1e-7)
    rows = nodes.groups[outer][np.abs(nodes.points[nodes.groups[outer], 2] - 0.5) < 0.49]
    assert nodes.normals[rows] == pytest.approx(nodes.points[rows] * [1, 1, 0], abs=1e-6)
    ends = dict.fromkeys(nodes.groups.keys() - {outer, inner}, sg.Flux())
    result = sg.Solver(nodes, None, ends).solve(0, dict.fromkeys(nodes.groups, 0) | {inner: 1})
    assert result.u == pytest.approx(np.log(radii) / np.log(0.5), abs=5e-3)


def test_a_sphere_a_torus_and_fillets(tmp_path):
    nodes = sg.generate_nodes(cad(tmp_path / "a.step", lambda occ: occ.addSphere(0, 0, 0, 1)), 0.2)
    assert nodes.normals[nodes.boundary] == pytest.approx(nodes.points[nodes.boundary], abs=1e-7)
    ring = cad(tmp_path / "b.step", lambda occ: occ.addTorus(0, 0, 0, 2, 0.7))
    assert volume(ring, 0.2) == pytest.approx(4 * np.pi**2 * 0.49, rel=0.02)

    def rounded(occ):
        occ.fillet([occ.addBox(0, 0, 0, 2, 2, 2)], list(range(1, 13)), [0.5])

    nodes = sg.generate_nodes(cad(tmp_path / "c.step", rounded), 0.15)
    rim = nodes.points[nodes.boundary]
    assert len(nodes.groups) == 26
    assert 2 * (rim - rim.clip(0.5, 1.5)) == pytest.approx(nodes.normals[nodes.boundary], abs=1e-4)


def test_each_solid_is_a_region(tmp_path):
    def layers(occ):
        occ.addBox(0, 0, 0, 1, 1, 1)
        occ.addBox(1, 0, 0, 1, 1, 1)

    nodes = sg.generate_nodes(cad(tmp_path / "a.step", layers), 0.12)
    cold, hot = group_at(nodes, [0, 0.5, 0.5]), group_at(nodes, [2, 0.5, 0.5])
    walls = dict.fromkeys(nodes.groups.keys() - {cold, hot}, sg.Flux())
    solver = sg.Solver(nodes, sg.Diffusion({"solid1": 1, "solid2": 3}), walls)
    result = solver.solve(0, dict.fromkeys(nodes.groups, 0) | {hot: 4})
    assert result.u == pytest.approx(np.interp(nodes.points[:, 0], [0, 1, 2], [0, 3, 4]), abs=1e-3)


def test_bad_cad_files(tmp_path):
    with pytest.warns(RuntimeWarning, match="solid1 and solid2 overlap"):
        cad(tmp_path / "a.step", lambda occ: [occ.addSphere(x, 0, 0, 1) for x in (0, 1)])
    with pytest.raises(ValueError, match="faces do not close"):
        cad(tmp_path / "b.step", lambda occ: occ.addDisk(0, 0, 0, 1, 1))
    (tmp_path / "c.step").write_bytes((tmp_path / "a.step").read_bytes()[:900])
    with pytest.raises(ValueError, match="damaged"):
        sg.read_shape(tmp_path / "c.step")
    with pytest.raises(ValueError, match="a STEP file holds a shape"):
        sg.read_nodes(tmp_path / "a.step")


def test_a_part_is_solved_to_an_accuracy(tmp_path):
    def exact(p):
        return np.log(np.hypot(p[:, 0], p[:, 1])) + np.sin(p[:, 2]) * np.exp(p[:, 0])

    result = sg.solve_adaptive(cad(tmp_path / "a.step", tube, unit="cm"), g=exact, accuracy=1e-3)
    assert np.abs(result.u - exact(result.nodes.points)).max() < 2e-3 * np.ptp(result.u)


@pytest.mark.parametrize("end", [[1, 0, 0], [0.6, 0.48, 0.64]])
def test_a_cylinder(end):
    rod = sg.Cylinder([0, 0, 0], end, 0.3, ["cold", "hot", "wall"])
    nodes = sg.generate_nodes(rod, 0.07)
    assert np.all((nodes.points >= rod.low - 1e-12) & (nodes.points <= rod.high + 1e-12))
    result = sg.Solver(nodes, None, {"wall": sg.Flux()}).solve(0, {"cold": 0, "hot": 1, "wall": 0})
    assert result.u == pytest.approx(nodes.points @ end, abs=1e-6)
    assert result.flux("hot") == pytest.approx(np.pi * 0.09, rel=0.009)  # a 27-gon lacks 0.9%


def test_cylinders_make_a_shaft_a_cross_and_a_flush_hole():
    thick, thin = sg.Cylinder([0, 0, 0], [1, 0, 0], 0.4), sg.Cylinder([1, 0, 0], [2, 0, 0], 0.2)
    assert volume(thick | thin, 0.05) == pytest.approx(0.2 * np.pi, rel=0.01)
    across = sg.Cylinder([0.5, -1, 0], [0.5, 1, 0], 0.2)
    assert volume(thick - across, 0.05) == pytest.approx(0.16 * np.pi - 0.0973, rel=0.01)
    plate = sg.Box([0, -1, -1], [1, 1, 1])
    assert volume(plate - thick, 0.1) == pytest.approx(4 - 0.16 * np.pi, rel=3e-3)


@pytest.mark.parametrize("spacing", [0.3, 0.11])
def test_a_sliver_that_is_folded_back_counts_once(tmp_path, spacing):
    """The top is two triangles, and a vertex that divides one lies just beyond their diagonal."""
    box = cube()
    tops = np.flatnonzero(box.face_normals[:, 2] > 0.5)
    a, b, c = box.faces[tops[0]]
    beyond = np.setdiff1d(box.faces[tops[1]], [a, b, c])[0]
    vertices = np.vstack(
        [box.vertices, 0.999 * np.array([0.5, 0.5, 1]) + 1e-3 * box.vertices[beyond]]
    )
    faces = np.vstack([np.delete(box.faces, tops[0], axis=0), [[a, b, 8], [b, c, 8], [c, a, 8]]])
    part = surface(tmp_path / "a.stl", trimesh.Trimesh(vertices, faces, process=False))
    nodes = sg.generate_nodes(part, spacing)
    assert sg.quadrature(nodes).sum() == pytest.approx(1, rel=1e-9)
    result = sg.Solver(nodes).solve(0, lambda p: p @ [1, 2, 3])
    assert np.allclose(result.u, nodes.points @ [1, 2, 3], rtol=0, atol=1e-6)
