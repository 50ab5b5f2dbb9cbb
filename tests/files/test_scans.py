"""Scans, as laspy, pypcd4 and trimesh write them, and as their specifications have them."""

from pathlib import Path

import numpy as np
import pytest

import scattergrid as sg
from real_parts import needs
from scattergrid._cli import main
from scattergrid._files import read_table

POINTS = np.random.default_rng(0).random((300, 3)).astype(np.float32)
NUMBERS = np.arange(300)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def thin(source, target, *flags):
    assert main(["subsample", source, "-o", target, "--count", "40", *flags]) == 0


def ply(encoding, header, body):
    head = f"ply\nformat {encoding} 1.0\ncomment crs EPSG:25832\n{header}\nend_header\n"
    Path("a.ply").write_bytes(head.encode() + body)


@pytest.mark.parametrize(("order", "word"), [("<", "little"), (">", "big")])
def test_ply_of_any_types_order_and_elements(order, word):
    names = {
        "id": "uint",
        "z": "float",
        "heat": "ushort",
        "x": "float32",
        "y": "float",
        "k": "int8",
    }
    codes = ["u4", "f4", "u2", "f4", "f4", "i1"]
    columns = [NUMBERS, POINTS[:, 2], 65535 - NUMBERS, *POINTS.T[:2], NUMBERS % 100 - 50]
    records = np.rec.fromarrays(
        columns, [(n, order + c) for n, c in zip(names, codes, strict=True)]
    )
    header = "element camera 1\nproperty double focal\nelement vertex 300\n"
    header += "".join(f"property {kind} {name}\n" for name, kind in names.items())
    header += "element face 0\nproperty list uchar int vertex_indices"
    ply(
        f"binary_{word}_endian", header, np.array([3.5], order + "f8").tobytes() + records.tobytes()
    )
    assert np.array_equal(sg.read_nodes("a.ply").points, POINTS)
    thin("a.ply", "b.ply")
    raw = needs("trimesh").load("b.ply").metadata["_ply_raw"]
    kept = raw["vertex"]["data"]
    assert kept.dtype == records.dtype.newbyteorder("<")
    assert np.array_equal(kept, records[kept["id"]].astype(kept.dtype))
    assert raw["camera"]["data"]["focal"] == 3.5
    assert b"comment crs EPSG:25832" in Path("b.ply").read_bytes()


def test_map_coordinates_in_ascii_ply_keep_their_digits():
    points = np.round([512345, 5412345, 300] + 50 * POINTS.astype(float), 3)
    lines = [" ".join(map(str, [*row, 0.25, 7])) for row in points.tolist()]
    header = "element vertex 300\n" + "".join(f"property float {name}\n" for name in "xyzt")
    ply("ascii", header + "property uchar kind", "\r\n".join(lines).encode())
    assert np.array_equal(sg.read_nodes("a.ply").points, points)
    thin("a.ply", "b.ply")
    head, body = Path("b.ply").read_text().split("end_header\n")
    assert "property double x" in head
    assert "property float t\nproperty uchar kind" in head
    assert set(body.splitlines()) < set(lines)


def test_ply_faces_of_mixed_sizes_with_colours():
    header = "element vertex 5\n" + "".join(f"property float {name}\n" for name in "xyz")
    header += "element face 2\nproperty list uchar int vertex_index\nproperty uchar red"
    ply("ascii", header, b"0 0 0\n1 0 0\n1 1 0\n0 1 0\n2 0 1\n4 0 1 2 3 9\n3 1 4 2 9\n")
    cells = {kind: rows.tolist() for kind, rows in read_table("a.ply").cells}
    assert cells == {"quad": [[0, 1, 2, 3]], "triangle": [[1, 4, 2]]}


def test_empty_points_need_a_flag(capsys):
    points = np.where(NUMBERS[:, None] % 10 == 3, np.nan, POINTS).astype("<f4")
    header = "element vertex 300" + "".join(f"\nproperty float {name}" for name in "xyz")
    ply("binary_little_endian", header, points.tobytes())
    assert main(["quality", "a.ply"]) == 1
    assert "30 of its 300 points are empty" in (said := capsys.readouterr().err)
    assert "--drop-empty" in said
    thin("a.ply", "b.ply", "--drop-empty")
    assert np.array_equal(sg.read_nodes("a.ply", drop_empty=True).points, POINTS[NUMBERS % 10 != 3])


def test_obj():
    corners = "v 0 0 0 1 0 0\nv 1 0 0 0 1 0\nv 0 1 0 0 0 1\nv 0 0 1 .5 .5 .5\n"
    faces = (
        "vt 0 0\nvt 1 0\nvn 0 0 -1\nvn 0 -1 0\nf -4/1/1 -2/2/1 -3/1/1\nf 1/2/2 2/2/2 \\\n4/1/2\n"
    )
    Path("a.obj").write_text(f"# colours\nmtllib none.mtl\n{corners}{faces}")
    table = read_table("a.obj")
    assert table.points.tolist() == [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    assert list(table.extras) == ["red", "green", "blue"]
    assert table.extras["green"].tolist() == [0, 1, 0, 0.5]
    assert table.cells[0][1].tolist() == [[0, 2, 1], [0, 1, 3]]


@pytest.mark.parametrize(("source", "target"), [("a.las", "b.laz"), ("a.laz", "b.las")])
@pytest.mark.parametrize(("version", "kind"), [("1.2", 3), ("1.4", 7)])
def test_las_keeps_its_integers_attributes_and_coordinate_system(source, target, version, kind):
    laspy = needs("laspy")
    header = laspy.LasHeader(version=version, point_format=kind)
    header.scales, header.offsets = [0.001] * 3, [5e5, 5.4e6, 0]
    header.add_extra_dim(laspy.ExtraBytesParams("row", "u2"))
    header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr('PROJCS["ETRS89 / UTM zone 32N"]'))
    scan = laspy.LasData(header)
    scan.X, scan.Y, scan.Z = (1e5 * POINTS.T).astype(np.int32)
    scan.row, scan.classification, scan.gps_time = NUMBERS, NUMBERS % 9, NUMBERS / 7
    scan.write(source)
    assert np.array_equal(sg.read_nodes(source).points, scan.xyz)
    thin(source, target, "-o", "b.npz")
    kept = laspy.read(target)
    assert np.array_equal(kept.points.array, scan.points.array[kept.row])
    assert np.array_equal(kept.xyz, scan.xyz[kept.row])
    assert kept.header.mins.tolist() == kept.xyz.min(axis=0).tolist()
    assert "UTM zone 32N" in kept.header.vlrs.get("WktCoordinateSystemVlr")[0].string
    assert np.array_equal(np.load("b.npz")["classification"], kept.classification)
    Path(source).write_bytes(Path(source).read_bytes()[:-200])
    with pytest.raises(ValueError, match=r"damaged|is whole"):
        sg.read_nodes(source)


@pytest.mark.parametrize("encoding", ["ascii", "binary", "binary_compressed"])
def test_pcd(encoding):
    pcd = needs("pypcd4")
    names, kinds = ("x", "y", "z", "row"), (np.float32,) * 3 + (np.uint16,)
    cloud = pcd.PointCloud.from_points([*np.round(POINTS.T, 2), NUMBERS], names, kinds)
    cloud.metadata.viewpoint = (1, 2, 3, 1, 0, 0, 0)
    cloud.save("a.pcd", pcd.Encoding(encoding))
    assert sg.read_nodes("a.pcd").points == pytest.approx(np.round(POINTS, 2), abs=1e-7)
    thin("a.pcd", "b.pcd")
    kept = pcd.PointCloud.from_path("b.pcd")
    assert kept.metadata.viewpoint == (1, 2, 3, 1, 0, 0, 0)
    assert kept.pc_data.dtype == cloud.pc_data.dtype
    assert np.array_equal(kept.pc_data, cloud.pc_data[kept.pc_data["row"]])


def test_pts_of_two_scans_and_ptx_in_its_place():
    Path("a.pts").write_text("2\n0 0 1 -5 1 2 3\n1 0 1 7 1 2 3\n1\n2 2 2 9 4 5 6\n")
    table = read_table("a.pts")
    assert (len(table), table.extras["intensity"].tolist()) == (3, [-5, 7, 9])
    turned = "0 1 0 0\n-1 0 0 0\n0 0 1 0\n5 6 7 1\n"
    Path("a.ptx").write_text(f"2\n1\n5 6 7\n0 1 0\n-1 0 0\n0 0 1\n{turned}1 2 3 .5\n0 0 0 .5\n")
    assert sg.read_nodes("a.ptx").points.tolist() == [[3, 7, 10]]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.e57", b"ASTM-E57", "E57 scans cannot be read; export LAS or PLY"),
        ("a.txt", b"LASF\0\0", "it holds LAS; give it the suffix .las"),
        ("a.vts", b"<VTKFile", "structured grids cannot be read"),
        (
            "a.ply",
            b"ply\nformat ascii 1.0\nelement vertex 9000000000\nend_header\n",
            "the limit is",
        ),
        ("a.stl", bytes(80) + b"\xff\xff\xff\x7f" + bytes(50), "its size is not that of"),
    ],
)
def test_refusals_name_the_format(name, content, cause):
    Path(name).write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        sg.read_nodes(name)


def test_a_huge_file_is_refused_at_once():
    with open("a.stl", "wb") as file:
        file.truncate(9 << 30)
    for read in (sg.read_nodes, sg.read_shape):
        with pytest.raises(ValueError, match=r"it is 9\.0 GiB"):
            read("a.stl")


def test_a_refused_output_leaves_all_the_older_ones():
    sg.write_nodes("a.csv", POINTS, {"label": ["text"] * 300})
    for name in ("b.csv", "b.ply"):
        Path(name).write_text("older")
    assert main(["subsample", "a.csv", "-o", "b.csv", "-o", "b.ply"]) == 1
    assert [Path(name).read_text() for name in ("b.csv", "b.ply")] == ["older"] * 2


@pytest.mark.parametrize(
    ("words", "bits"),
    [
        (["4.2108e+06", "2e6"], np.array([4210800, 2e6], "f4").view("u4")),
        (["4210800.0", "0"], np.array([4210800, 0], "f4").view("u4")),
        (["2.3418052e-38", "0"], [0xFF0000, 0]),
        (["4294901760", "255"], [0xFFFF0000, 0xFF]),
    ],
)
def test_pcd_colours_keep_their_bits(words, bits):
    header = "FIELDS x y rgb z\nSIZE 4 4 4 4\nTYPE F F F F\nPOINTS 2\nDATA ascii\n"
    Path("a.pcd").write_text(header + "0.5 0 {} 0.5\n1 1 {} 1.5\n".format(*words))
    assert read_table("a.pcd").extras["rgb"].view("u4").tolist() == list(bits)
