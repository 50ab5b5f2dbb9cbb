"""Bodies that touch, nearly touch and overlap, and the names that files give them."""

import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
import trimesh

import scattergrid as sg
from real_parts import cad_file, needs
from scattergrid._cli import main
from scattergrid._formats.occ import occ

HELD = {"hot": sg.Dirichlet(), "cold": sg.Dirichlet(), "*": sg.Flux()}


def flow(part, a=1.0, ends=None, spacing=3, **options):
    """Between the ends of x, unless others are given."""
    low, high = part.low[0] + 1e-3, part.high[0] - 1e-3
    ends = ends or {"hot": lambda p: p[:, 0] < low, "cold": lambda p: p[:, 0] > high}
    nodes = sg.generate_nodes(part.with_groups(ends), spacing, **options)
    return sg.Solver(nodes, sg.Diffusion(a), HELD).solve(0, {"hot": 1, "*": 0}).flux("hot")


def contacts(part):
    found = re.findall(r"contact: solid(\d+) and solid(\d+), area (.*)", str(part))
    return {(int(a), int(b)): float(area) for a, b, area in found}


def box(low, high):
    return trimesh.creation.box(bounds=[low, high])


def surface(path, *bodies):
    trimesh.util.concatenate(bodies).export(path)
    return path


def blocks(path, gap):
    """With conductivities of 1 and 3 they carry 3.75."""
    if path.suffix == ".step":
        return cad_file(
            path, lambda k: (k.addBox(0, 0, 0, 20, 10, 10), k.addBox(20 + gap, 0, 0, 20, 10, 10))
        )
    return surface(path, box([0, 0, 0], [20, 10, 10]), box([20 + gap, 0, 0], [40 + gap, 10, 10]))


@pytest.mark.parametrize("suffix", [".step", ".stl"])
@pytest.mark.parametrize(
    ("gap", "tolerance"), [(0, None), (1e-5, None), (-1e-5, None), (0.004, 0.005)]
)
def test_bodies_within_the_tolerance_are_in_contact(tmp_path, suffix, gap, tolerance):
    part = sg.read_shape(blocks(tmp_path / f"a{suffix}", gap), tolerance=tolerance)
    assert contacts(part) == pytest.approx({(1, 2): 100}, rel=5e-3)
    assert flow(part, {"solid1": 1, "solid2": 3}) == pytest.approx(3.75, rel=1e-3)


@pytest.mark.parametrize("suffix", [".step", ".stl"])
def test_a_narrow_gap_is_reported_with_a_tolerance_that_closes_it(tmp_path, suffix):
    path = blocks(tmp_path / f"a{suffix}", 0.004)
    with pytest.warns(RuntimeWarning, match="0.004 apart") as caught:
        part = sg.read_shape(path)
    assert "near miss: solid1 and solid2, gap 0.004" in str(part)
    assert "touching nothing: solid1, solid2" in str(part)
    assert flow(part) == pytest.approx(0, abs=1e-6)
    advised = float(re.search(r"tolerance=(.*)", str(caught[0].message))[1])
    assert flow(sg.read_shape(path, tolerance=advised)) == pytest.approx(2.5, rel=1e-3)


@pytest.mark.parametrize("suffix", [".step", ".stl"])
def test_an_overlap_goes_to_the_smaller_body(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    if suffix == ".step":
        cad_file(path, lambda k: (k.addBox(0, 0, 0, 30, 10, 10), k.addBox(20, 0, 0, 20, 10, 10)))
    else:
        surface(path, box([0, 0, 0], [30, 10, 10]), box([20, 0, 0], [40, 10, 10]))
    with pytest.warns(RuntimeWarning, match="overlap.*smaller body, here solid2"):
        part = sg.read_shape(path)
    assert flow(part, {"solid1": 1, "solid2": 3}) == pytest.approx(3.75, rel=1e-6)


@pytest.mark.parametrize("suffix", [".step", ".stl"])
def test_a_sleeve_with_play_and_other_facets(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"

    def tube(k, inner, outer):
        k.cut(*([(3, k.addCylinder(0, 0, 0, 0, 0, 5, radius))] for radius in (outer, inner)))

    if suffix == ".step":
        cad_file(path, lambda k: (tube(k, 2, 5), tube(k, 5.001, 10)))
    else:
        surface(
            path, trimesh.creation.annulus(2, 5, 5, 61), trimesh.creation.annulus(5.001, 10, 5, 75)
        )
    part = sg.read_shape(path, tolerance=0.02)
    assert contacts(part) == pytest.approx({(1, 2): 50 * np.pi}, rel=0.01)
    ends = {"hot": lambda p: np.hypot(*p.T[:2]) < 2.01, "cold": lambda p: np.hypot(*p.T[:2]) > 9.98}
    assert flow(part, ends=ends, spacing=1) == pytest.approx(10 * np.pi / np.log(5), rel=5e-3)


def test_an_inner_shell_is_an_insert_or_a_cavity_by_the_way_it_faces(tmp_path):
    outer, inner = box([0, 0, 0], [40, 10, 10]), box([10, 3, 3], [30, 7, 7])
    part = sg.read_shape(surface(tmp_path / "a.stl", outer, inner))
    assert "are inserts: 1" in str(part)
    assert contacts(part) == {(1, 2): 352}
    assert flow(part) == pytest.approx(2.5)
    inner.invert()
    part = sg.read_shape(surface(tmp_path / "b.stl", outer, inner))
    assert "are cavities: 1" in str(part)
    assert sg.quadrature(sg.generate_nodes(part, 4)).sum() == pytest.approx(4000 - 320)


def test_the_bodies_of_a_surface_are_the_bulk_and_keep_their_joined_patches(tmp_path):
    half = box([0, 0, 0], [20, 10, 10])
    mirror = trimesh.transformations.reflection_matrix([20, 0, 0], [1, 0, 0])
    part = sg.read_shape(surface(tmp_path / "a.stl", half, half.copy().apply_transform(mirror)))
    assert contacts(part) == {(1, 2): 100}
    assert sg.quadrature(sg.generate_nodes(part, 4), "patch1").sum() == pytest.approx(400)
    regions = {"mine": sg.Box([-9, -9, -9], [10, 99, 99])}
    assert flow(part, {"mine": 1, "bulk": 3}, regions=regions) == pytest.approx(5)


@pytest.mark.parametrize("noise", [5e-5, 3e-3])
def test_cracks_are_closed_by_default_or_with_the_tolerance_that_the_error_names(tmp_path, noise):
    block = box([0, 0, 0], [40, 10, 10])
    block.unmerge_vertices()
    block.vertices += np.random.default_rng(0).uniform(-noise, noise, block.vertices.shape)
    path, tolerance = surface(tmp_path / "a.stl", block), None
    if noise > 1e-3:
        with pytest.raises(ValueError, match="cracks") as caught:
            sg.read_shape(path)
        tolerance = float(re.search(r"tolerance=(\S+)", str(caught.value))[1])
    ends = {"hot": lambda p: p[:, 0] < 0.01, "cold": lambda p: p[:, 0] > 39.99}
    assert flow(sg.read_shape(path, tolerance=tolerance), ends=ends) == pytest.approx(2.5, rel=2e-3)


def named_assembly(path):
    """Two instances of a "plate" hold a "core" between them, and the first face is the "end"."""
    needs("OCP.STEPControl")
    text = occ("TCollection_ExtendedString")
    document = occ("TDocStd_Document")(text("XmlOcaf"))
    tool = occ("XCAFDoc_DocumentTool").ShapeTool_s(document.Main())
    top = tool.NewShape()
    occ("TDataStd_Name").Set_s(top, text("stack"))
    for name, length, places in (("plate", 10.0, (0.0, 30.0)), ("core", 20.0, (10.0,))):
        label = tool.AddShape(occ("BRepPrimAPI_MakeBox")(length, 10.0, 10.0).Shape(), False)
        occ("TDataStd_Name").Set_s(label, text(name))
        for x in places:
            (move := occ("gp_Trsf")()).SetTranslation(occ("gp_Vec")(x, 0.0, 0.0))
            tool.AddComponent(top, label, occ("TopLoc_Location")(move))
    tool.UpdateAssemblies()
    (writer := occ("STEPCAFControl_Writer")()).Transfer(document)
    writer.Write(str(path))
    path.write_text(path.read_text().replace("ADVANCED_FACE(''", "ADVANCED_FACE('end'", 1))
    return path


def test_names_from_step_stand_for_regions_and_groups(tmp_path):
    part = sg.read_shape(named_assembly(tmp_path / "a.step"))
    assert "'plate' stands for solid1, solid2" in str(part)
    sg.write_nodes(tmp_path / "a.npz", pickle.loads(pickle.dumps(sg.generate_nodes(part, 4))))
    sg.write_nodes(tmp_path / "a.mat", sg.read_nodes(tmp_path / "a.npz"))
    nodes = sg.read_nodes(tmp_path / "a.mat")
    assert sg.quadrature(nodes, "plate").sum() == pytest.approx(2000)
    assert np.array_equal(nodes.groups["end"], nodes.groups["face1"])
    conditions = {"end": sg.Dirichlet(), "face8": sg.Dirichlet(), "*": sg.Flux()}
    operator, g = sg.Diffusion({"stack": 3, "plate": 1}), {"end": 1, "*": 0}
    result = sg.Solver(nodes, operator, conditions).solve(0, g)
    assert result.flux("end") == result.flux("face1") == pytest.approx(3.75)
    assert abs(result.estimate_error("end")) < 1e-6
    result = sg.solve_adaptive(part, operator, conditions, 0, g, 0.01, goal="end")
    assert result.flux("end") == pytest.approx(3.75)


def test_a_problem_file_takes_names_a_tolerance_and_groups(tmp_path, capsys):
    named_assembly(tmp_path / "a.step")
    (tmp_path / "a.toml").write_text("""
        [nodes]
        shapes = [{ type = "part", file = "a.step", tolerance = 0.01, groups.far = "x > 39.99" }]
        [equation]
        diffusion = { plate = 1, core = 3 }
        [conditions]
        end.dirichlet = 1
        far.dirichlet = 0
        "*".flux = 0
    """)
    assert main(["solve", str(tmp_path / "a.toml")]) == 0
    report = capsys.readouterr().out
    assert "within 0.01 of each other" in report
    assert "contact: solid1 and solid3, area 100" in report
    assert float(re.search(r"end ([\d.]+) \+-", report)[1]) == pytest.approx(3.75)


def test_the_hosts_settings_neither_matter_nor_change(tmp_path):
    path, static = named_assembly(tmp_path / "a.step"), occ("Interface_Static")
    assert static.SetCVal_s("xstep.cascade.unit", "M")
    try:
        assert sg.read_shape(path).high == pytest.approx([40, 10, 10])
        assert static.CVal_s("xstep.cascade.unit") == "M"
    finally:
        static.SetCVal_s("xstep.cascade.unit", "MM")


def test_another_opencascade_in_the_process_does_no_harm(tmp_path):
    code = "import netgen.occ, scattergrid as sg, sys; print(sg.read_shape(sys.argv[1]).high[0])"
    command = [sys.executable, "-c", code, named_assembly(tmp_path / "a.step")]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if "No module named 'netgen'" in run.stderr:
        pytest.skip("netgen-mesher is not installed")
    assert float(run.stdout) == pytest.approx(40)


def test_a_negative_tolerance(tmp_path):
    with pytest.raises(ValueError, match="must not be negative"):
        sg.read_shape(blocks(tmp_path / "a.stl", 0), tolerance=-1)
