"""Node files and pickles keep the exact boundary."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import scattergrid as sg
from mesh_measures import measures
from scattergrid._nodes import geometry_of

DATA = Path(__file__).parents[1] / "data"


def tube(dim=3):
    """A wall of 0.01, part of which is another material."""
    if dim == 2:
        outer, inner = sg.Ball([0, 0], 1, name="outer"), sg.Ball([0, 0], 0.99, name="inner")
    else:
        outer = sg.Box([0, 0, 0], [1, 1, 1], name="outer")
        inner = sg.Box([0.01, 0.01, -1], [0.99, 0.99, 2], name="inner")
    return sg.generate_nodes(
        outer - inner, 0.7, regions={"end": sg.Box([-2] * dim, [2] * (dim - 1) + [0.25])}
    )


def measured(nodes):
    assert geometry_of(nodes).is_exact
    volumes, areas = measures(geometry_of(nodes).mesh, list(nodes.groups))
    return dict(zip(nodes.regions, volumes, strict=True)) | areas


def through(path, nodes):
    if path.suffix == ".pickle":
        stored = pickle.dumps(nodes)
        assert b"BoundaryMesh" not in stored
        return pickle.loads(stored)
    sg.write_nodes(path, nodes)
    return sg.read_nodes(path)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("suffix", [".npz", ".mat", ".pickle"])
def test_the_mesh_comes_back_to_the_bit(tmp_path, suffix, dim):
    nodes = tube(dim)
    assert measured(through(tmp_path / f"a{suffix}", nodes)) == measured(nodes)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".pickle"])
def test_the_sample_of_version_3_keeps_opening(suffix):
    path = DATA / f"version_3{suffix}"
    nodes = pickle.loads(path.read_bytes()) if suffix == ".pickle" else sg.read_nodes(path)
    wall = 1 - 0.98**2
    known = {"end": wall / 4, "bulk": 3 * wall / 4, "outer": 4 + 2 * wall, "inner": 3.92}
    assert measured(nodes) == pytest.approx(known, rel=1e-12)


def test_older_versions_give_a_mesh_and_are_written_as_they_were(tmp_path):
    for version in (1, 2):
        nodes = sg.read_nodes(DATA / f"version_{version}.npz")
        assert not geometry_of(nodes).is_exact
        assert measures(geometry_of(nodes).mesh, [])[0] > 0
        sg.write_nodes(tmp_path / "a.npz", nodes)
        with np.load(tmp_path / "a.npz") as arrays:
            assert arrays["format_version"] == version
        assert nodes.__getstate__()["version"] == 2


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("format_mesh_vertices", None, "vertices is missing"),
        ("format_mesh_vertices", lambda a: a * np.nan, "finite numbers"),
        ("format_mesh_vertices", lambda a: a.ravel(), "wrong shape"),
        ("format_mesh_vertices", lambda a: a.astype(str), "finite numbers"),
        ("format_mesh_facets", lambda a: a + 10_000, "whole numbers from 0"),
        ("format_mesh_facets", lambda a: np.vstack([a[:1, ::-1], a[1:]]), "does not close"),
        ("format_mesh_groups", lambda a: a[1:], "wrong shape"),
        ("format_mesh_groups", lambda a: a + 2, "whole numbers from -1 to 1"),
        ("format_mesh_regions", lambda a: a[:, ::-1], "does not fit"),
        ("format_mesh_faces", lambda a: a[0], "wrong shape"),
        ("format_mesh_shifts", lambda a: a[:, :2], "wrong shape"),
        ("points", lambda a: 1000 * a, "not where the boundary nodes are"),
    ],
)
def test_a_damaged_mesh_is_named(tmp_path, name, change, message):
    sg.write_nodes(path := tmp_path / "a.npz", tube(2))
    with np.load(path) as stored:
        arrays = dict(stored)
    if (array := arrays.pop(name)) is not None and change:
        arrays[name] = change(array)
    np.savez(path, **arrays)
    with pytest.raises(ValueError, match=message):
        sg.read_nodes(path)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".pickle"])
def test_the_elements_of_a_mesh_file_tell_the_groups_of_narrow_sides(tmp_path, suffix):
    # Three unit squares in a row. The middle of the floor has no name, and no node of its own.
    points = [f"{4 * y + x + 1} {x} {y} 0" for y in (0, 1) for x in range(4)]
    cells = ["1 2 1 1 1 2", "1 2 1 1 3 4"] + [
        f"3 2 2 2 {k} {k + 1} {k + 5} {k + 4}" for k in (1, 2, 3)
    ]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$PhysicalNames", "1", '1 1 "feet"']
    lines += ["$EndPhysicalNames", "$Nodes", "8", *points, "$EndNodes", "$Elements", "5"]
    lines += [*(f"{k} {cell}" for k, cell in enumerate(cells, 1)), "$EndElements", ""]
    (tmp_path / "a.msh").write_text("\n".join(lines))
    nodes = through(tmp_path / f"a{suffix}", sg.read_nodes(tmp_path / "a.msh"))
    nodes = nodes.with_groups({"lid": lambda p: p[:, 1] > 0.5, "pin": [0]})
    areas = measures(geometry_of(nodes).mesh, list(nodes.groups))[1]
    assert areas["feet"] == pytest.approx(2)
