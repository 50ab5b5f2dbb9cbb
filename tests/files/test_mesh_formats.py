"""Meshes, as Gmsh and VTK write them, and as their specifications have them."""

import itertools
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import scattergrid as sg
from real_parts import gmsh_model, needs
from scattergrid._files import read_table, write_table


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_box(nodes, high=1.0):
    """The boundary must be just the nodes on the sides of a box from the origin."""
    on_side = (np.abs(nodes.points) < 1e-7) | (np.abs(nodes.points - high) < 1e-7)
    assert nodes.points.max(axis=0) == pytest.approx(high + 0 * nodes.points[0])
    assert np.array_equal(nodes.boundary, on_side.any(axis=1))


def assert_side(nodes, name, *sides):
    on_side = np.any([np.abs(nodes.points[:, axis] - at) < 1e-7 for axis, at in sides], axis=0)
    assert np.array_equal(nodes.groups[name], np.flatnonzero(on_side))


def square(name, partitions=0, is_named=True, **options):
    with gmsh_model(MeshSizeMax=0.08, **options) as gmsh:
        occ, model = gmsh.model.occ, gmsh.model
        occ.addRectangle(0, 0, 0, 1, 1)
        wire = occ.addLine(occ.addPoint(0.3, 0.5, 0), occ.addPoint(0.7, 0.5, 0))
        occ.synchronize()
        model.mesh.embed(1, [wire], 2, 1)
        for tag, (dim, members, text) in enumerate(
            [(1, [1, 2], "cold"), (1, [2, 3], "wet"), (1, [wire], "electrode"), (2, [1], "air")], 7
        ):
            model.addPhysicalGroup(dim, members, tag, text * is_named)
        model.mesh.generate(2)
        if partitions:
            model.mesh.partition(partitions)
        gmsh.write(name)
        return len(model.mesh.getNodes()[0])


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize(
    "options",
    [
        {"MshFileVersion": 2.2},
        {"MshFileVersion": 2.2, "SaveParametric": 1},
        {"MshFileVersion": 2.2, "partitions": 3},
        {"SaveParametric": 1, "ElementOrder": 3},
        {"SaveAll": 1},
        {"partitions": 3, "PartitionCreateGhostCells": 1},
        {"is_named": False},
    ],
    ids=str,
)
def test_gmsh(options, binary):
    count = square("a.msh", Binary=binary, **options)
    nodes = sg.read_nodes("a.msh")
    cold, wet = ("cold", "wet") if options.get("is_named", True) else ("7", "8")
    assert (len(nodes), list(nodes.groups)) == (count, [cold, wet, "boundary"])
    assert_box(nodes)
    assert_side(nodes, cold, (1, 0), (0, 1))
    assert_side(nodes, wet, (0, 1), (1, 1))


def test_gmsh_format_4_0_and_one_partition_of_several():
    square("a.msh", MshFileVersion=4.0)
    assert_side(sg.read_nodes("a.msh"), "wet", (0, 1), (1, 1))
    square("b.msh", partitions=2, PartitionSplitMeshFiles=1)
    with pytest.raises(ValueError, match="1 of a mesh's 2 partitions cannot be read"):
        sg.read_nodes("b_1.msh")


@pytest.mark.parametrize("name", ["a.med", "a.inp"])
def test_groups_in_other_formats_of_gmsh(name):
    square(name, ElementOrder=2)
    nodes = sg.read_nodes(name)
    assert_box(nodes)
    assert_side(nodes, "wet", (0, 1), (1, 1))
    assert "electrode" in nodes.groups


def test_nastran_is_read_or_refused_by_name():
    count = square("a.bdf")
    nodes = sg.read_nodes("a.bdf")
    assert len(nodes) == count
    assert_box(nodes)
    Path("b.bdf").write_text(Path("a.bdf").read_text().replace("CTRIA3  ", "CPLSTS3 ", 5))
    with pytest.raises(ValueError, match="CPLSTS3 elements cannot be read"):
        sg.read_nodes("b.bdf")


def test_readers_in_threads_leave_the_streams_alone():
    square("a.mesh")
    streams = sys.stdout, sys.stderr
    with ThreadPoolExecutor(4) as pool:
        assert len(set(map(len, pool.map(sg.read_nodes, ["a.mesh"] * 16)))) == 1
    assert (sys.stdout, sys.stderr) == streams


@pytest.mark.filterwarnings("ignore:the flux through .electrode")
def test_a_group_inside_takes_effect_only_when_it_is_named():
    square("a.msh")
    sg.write_nodes("a.mat", pickle.loads(pickle.dumps(sg.read_nodes("a.msh"))))
    nodes = sg.read_nodes("a.mat")
    solver, zeros = sg.Solver(nodes), dict.fromkeys(nodes.groups, 0)
    assert solver.solve(-1, zeros).u.max() == pytest.approx(0.07367, abs=5e-4)
    by_data = solver.solve(0, zeros | {"electrode": 1})
    by_condition = sg.Solver(nodes, None, {"electrode": sg.Dirichlet()}).solve(
        0, zeros | {"electrode": 1}
    )
    assert np.array_equal(by_data.u, by_condition.u)
    assert np.array_equal(np.flatnonzero(by_data.u == 1), nodes.groups["electrode"])
    # Quadratic elements on a far finer mesh give this value.
    assert by_data.evaluate([0.5, 0.25]) == pytest.approx(0.382, abs=0.02)
    with pytest.raises(ValueError, match="inside the domain, and can only be Dirichlet"):
        sg.Solver(nodes, None, {"electrode": sg.Neumann()})


@pytest.mark.parametrize("incomplete", [0, 1])
@pytest.mark.parametrize("name", ["a.msh", "a.med"])
@pytest.mark.parametrize("kind", ["wedge", "pyramid", "hexahedron"])
def test_solids_of_second_order(kind, name, incomplete):
    if (kind, name, incomplete) == ("pyramid", "a.med", 0):
        return  # MED has no such cell
    with gmsh_model(MeshSizeMax=0.4, ElementOrder=2, SecondOrderIncomplete=incomplete) as gmsh:
        occ = gmsh.model.occ
        if kind == "pyramid":
            occ.addBox(0, 0, 0, 1, 1, 1)
        else:
            occ.extrude([(2, occ.addRectangle(0, 0, 0, 1, 1))], 0, 0, 1, [3], recombine=True)
        occ.synchronize()
        if kind != "wedge":
            gmsh.model.mesh.setRecombine(2, 1)
        gmsh.model.mesh.generate(3)
        gmsh.write(name)
    table = read_table(name)
    assert any(own.startswith(kind) for own, _ in table.cells)
    assert_box(table.nodes())
    write_table("b.vtu", table)
    assert np.array_equal(sg.read_nodes("b.vtu").points, table.points)


def vtk_cube(vtk):
    image = vtk.vtkImageData()
    image.SetDimensions(5, 5, 5)
    image.SetSpacing(0.25, 0.25, 0.25)
    heights = vtk.vtkElevationFilter(input_data=image)
    cells = vtk.vtkAppendFilter(input_connection=heights.output_port)
    cells.Update()
    return cells.GetOutput()


@pytest.mark.parametrize(
    "steps",
    [
        "SetDataModeToAscii",
        "SetDataModeToBinary SetCompressorTypeToNone",
        "SetDataModeToBinary SetCompressorTypeToLZMA SetHeaderTypeToUInt64",
        "SetDataModeToAppended",
        "SetDataModeToAppended EncodeAppendedDataOff SetByteOrderToBigEndian",
        "SetDataModeToAppended EncodeAppendedDataOff SetCompressorTypeToNone",
    ],
)
def test_vtu_of_voxels_in_pieces(steps):
    vtk = needs("vtk")
    pieces = vtk.vtkExtractUnstructuredGridPiece(input_data=vtk_cube(vtk))
    writer = vtk.vtkXMLUnstructuredGridWriter(file_name="a.vtu", number_of_pieces=3)
    writer.SetInputConnection(pieces.GetOutputPort())
    for step in steps.split():
        getattr(writer, step)()
    writer.Write()
    assert Path("a.vtu").read_bytes().count(b"<Piece") == 3
    table = read_table("a.vtu")
    assert len(table) == 125
    assert_box(table.nodes())
    assert table.extras["Elevation"] == pytest.approx(table.points[:, 2])

    write_table("b.vtu", table)
    reader = vtk.vtkXMLUnstructuredGridReader(file_name="b.vtu")
    sums = vtk.vtkIntegrateAttributes(input_connection=reader.output_port)
    sums.Update()
    assert sums.GetOutput().GetPointData().GetArray("Elevation").GetValue(0) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("name", "version", "mode"), [("a.vtp", 0, 0), *itertools.product(["a.vtk"], [42, 51], [1, 2])]
)
def test_polygonal_data_in_strips(name, version, mode):
    vtk = needs("vtk")
    plane = vtk.vtkPlaneSource(origin=(0, 0, 0), point1=(1, 0, 0), point2=(0, 1, 0))
    plane.SetResolution(6, 6)
    triangles = vtk.vtkTriangleFilter(input_connection=plane.output_port)
    strips = vtk.vtkStripper(input_connection=triangles.output_port)
    writer = (
        vtk.vtkPolyDataWriter(file_version=version, file_type=mode)
        if version
        else vtk.vtkXMLPolyDataWriter()
    )
    writer.SetFileName(name)
    writer.SetInputConnection(strips.GetOutputPort())
    writer.Write()
    nodes = sg.read_nodes(name)
    assert len(nodes) == 49
    assert_box(nodes)


def test_mid_nodes_out_of_order_are_refused():
    points = "0 0 0 2 0 0 0 2 0 1 1 0 1 0 0 0 1 0"
    Path("a.vtk").write_text(
        "# vtk DataFile Version 3.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\n"
        f"POINTS 6 float\n{points}\nCELLS 1 7\n6 0 1 2 3 4 5\nCELL_TYPES 1\n22\n"
    )
    with pytest.raises(ValueError, match="mid-nodes of its triangle6 cells do not lie by"):
        sg.read_nodes("a.vtk")


def lattice(size):
    """Return the points of a unit square, and its quadrilaterals."""
    rows = np.arange(size**2).reshape(size, size)
    cells = np.stack([rows[:-1, :-1], rows[:-1, 1:], rows[1:, 1:], rows[1:, :-1]], axis=2)
    return np.column_stack([rows.ravel() % size, rows.ravel() // size]) / (size - 1), cells.reshape(
        -1, 4
    )


def test_su2_markers_by_name_and_by_number():
    points, cells = lattice(9)
    lines = ["% a square", "NDIME= 2", "NELEM= 64", *(f"9 {a} {b} {c} {d}" for a, b, c, d in cells)]
    lines += ["NPOIN= 81 81", *(f"{x}\t{y}\t{k}" for k, (x, y) in enumerate(points)), "NMARK= 2"]
    for name, first in (("inlet", 0), ("outlet", 8)):
        lines += [f"MARKER_TAG= {name}", "MARKER_ELEMS= 8"]
        lines += [f"3 {k} {k + 9}" for k in range(first, 72, 9)]
    Path("a.su2").write_bytes("\r\n".join(lines).encode())
    nodes = sg.read_nodes("a.su2")
    assert np.array_equal(nodes.points, points)
    assert list(nodes.groups) == ["inlet", "outlet", "boundary"]
    solver = sg.Solver(nodes, None, {"boundary": sg.Neumann()})
    for g in ({"inlet": 0, "outlet": 1}, {"1": 0, "2": 1}):
        assert solver.solve(0, g | {"boundary": 0}).u == pytest.approx(points[:, 0], abs=1e-7)


def test_abaqus_instances_sets_and_surfaces():
    points, cells = lattice(3)
    nodes = "\n".join(f"{k + 11}, {x}, {y}" for k, (x, y) in enumerate(points))
    elements = "\n".join(", ".join(map(str, [k + 1, *own + 11])) for k, own in enumerate(cells))
    Path("nodes.txt").write_text(nodes)
    Path("a.inp").write_text(
        f"*Heading\n*Part, name=Tile\n*Node, input=nodes.txt\n*Element, type=DC2D4\n{elements}\n"
        "*Elset, elset=Low, generate\n1, 2, 1\n*End Part\n** both\n*Assembly, name=All\n"
        "*Instance, name=A, part=tile\n*End Instance\n*Instance, name=B, part=Tile\n3., 0., 0.\n"
        "3., 0., 0., 3., 0., 1., 90.\n*End Instance\n*Nset, nset=top, instance=A\n17, 18, 19,\n"
        "*Elset, elset=_S1, internal, instance=B\nLow\n*Surface, type=ELEMENT, name=foot\n_S1, S1\n"
        "*End Assembly\n"
    )
    nodes = sg.read_nodes("a.inp")
    assert nodes.points[9:] == pytest.approx(points[:, ::-1] * [-1, 1] + [3, 0])
    assert nodes.groups["top"].tolist() == [6, 7, 8]
    assert nodes.groups["foot"].tolist() == [9, 10, 11]
    assert nodes.regions["B.Low"].tolist() == [9, 10, 11, 12, 13, 14]
    assert list(nodes.regions) == ["A.Low", "B.Low", "bulk"]


# The nodes of one element, in halves of its side, as the Exodus manual numbers them.
HEX27 = "000 200 220 020 002 202 222 022 100 210 120 010"
HEX27 += " 001 201 221 021 102 212 122 012 111 110 112 011 211 101 121"
TETRAHEDRA = [
    "000 200 220 222",
    "000 220 020 222",
    "000 020 022 222",
    "000 022 002 222",
    "000 002 202 222",
    "000 202 200 222",
]


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
@pytest.mark.parametrize("kind", ["HEX20", "HEX27", "TETRA4"])
def test_exodus(kind):
    words = (
        [own.split() for own in TETRAHEDRA]
        if kind == "TETRA4"
        else [HEX27.split()[: int(kind[3:])]]
    )
    local = np.array([[list(map(int, word)) for word in own] for own in words])
    places = np.array(list(itertools.product([0, 2], repeat=3)))[:, None, None] + local
    points, cells = np.unique(places.reshape(-1, 3), axis=0, return_inverse=True)
    cells = cells.reshape(-1, local.shape[1])
    with needs("netCDF4").Dataset("a.exo", "w", format="NETCDF3_64BIT_OFFSET") as file:
        sizes = {
            "num_dim": 3,
            "num_nodes": len(points),
            "cells": len(cells),
            "size": cells.shape[1],
            "sides": 4,
        }
        for name, size in sizes.items():
            file.createDimension(name, size)
        file.createVariable("coord", "f8", ("num_dim", "num_nodes"))[:] = points.T / 4
        block = file.createVariable("connect1", "i4", ("cells", "size"))
        block[:], block.elem_type = cells + 1, kind
        if kind != "TETRA4":
            file.createVariable("elem_ss1", "i4", ("sides",))[:] = [1, 2, 3, 4]
            file.createVariable("side_ss1", "i4", ("sides",))[:] = 4
    assert_box(nodes := sg.read_nodes("a.exo"))
    if kind != "TETRA4":
        assert_side(nodes, "sideset1", (0, 0))


def test_with_groups():
    plain = sg.generate_nodes(sg.Box([0, 0], [1, 1]), 0.1)
    nodes = plain.with_groups({"hot": lambda p: p[:, 0] < 1e-9, "cold": plain.points[:, 0] == 1})
    assert list(plain.groups) == ["boundary"]
    solver = sg.Solver(nodes, None, {"boundary": sg.Neumann()})
    u = solver.solve(0, {"hot": 1, "cold": 0, "boundary": 0}).u
    assert u == pytest.approx(1 - nodes.points[:, 0], abs=1e-8)
    with pytest.raises(ValueError, match="selects no boundary node"):
        plain.with_groups({"far": lambda p: p[:, 0] > 2})
