"""The facets that nodes carry, against areas and volumes in closed form."""

import pickle
from pathlib import Path

import meshio
import numpy as np
import pytest

import scattergrid as sg
from scattergrid._nodes import geometry_of

DATA = Path(__file__).parents[1] / "data"
SQUARE, CUBE = sg.Box([0, 0], [1, 1]), sg.Box([0, 0, 0], [1, 1, 1])
SHAPES = {  # with the spacing, the measure of the boundary, and that of the domain
    "slot": (SQUARE - sg.Box([0.5, -1], [0.5001, 0.6]), 0.05, 5.2, 1 - 0.6e-4),
    "fin": (SQUARE | sg.Box([0.5, 0], [0.502, 1.5]), 0.05, 5, 1.001),
    "inner slit": (SQUARE - sg.Slit([[0.2, 0.2], [0.5, 0.6], [0.8, 0.6]]), 0.05, 5.6, 1),
    "slit right through": (SQUARE - sg.Slit([[0.33, -1], [0.33, 2]]), 0.05, 6, 1),
    "crossing slits": (
        SQUARE - sg.Slit([[0.2, 0.5], [0.8, 0.5]]) - sg.Slit([[0.47, 0.2], [0.47, 1]]),
        0.05,
        6.8,
        1,
    ),
    "solid slot": (CUBE - sg.Box([0.5, -1, -1], [0.503, 0.6, 2]), 0.1, 7.2 - 0.0036, 1 - 0.0018),
    "solid fin": (CUBE | sg.Box([0.5, 0.2, 0], [0.51, 0.8, 1.5]), 0.1, 6.61, 1.003),
    "shell": (
        sg.Ball([0] * 3, 1) - sg.Ball([0] * 3, 0.95) | sg.Ball([0] * 3, 0.5),
        0.1,
        27.05,
        1.121,
    ),
}


def measures(nodes):
    walls = geometry_of(nodes).facets
    heights = np.sum(walls.normals * walls.centres, axis=1)
    return walls.areas.sum(), walls.areas @ heights / walls.dim


@pytest.mark.parametrize("name", SHAPES)
def test_both_faces_of_a_gap_or_a_wall_get_nodes_and_facets(name):
    shape, spacing, *expected = SHAPES[name]
    nodes = sg.generate_nodes(shape, spacing)
    assert measures(nodes) == pytest.approx(expected, rel=0.015 if name == "shell" else 1e-9)
    assert geometry_of(nodes).facets.sizes.max() < 1.7 * spacing
    assert np.array_equal(geometry_of(nodes).facets.rows, np.flatnonzero(nodes.boundary))


@pytest.mark.parametrize("name", [name for name in SHAPES if name != "crossing slits"])
def test_arrays_with_normals_give_the_same_domain_in_any_order(name):
    nodes = sg.generate_nodes(*SHAPES[name][:2])
    order = np.random.default_rng(0).permutation(len(nodes))
    arrays = sg.Nodes(nodes.points[order], nodes.boundary[order], nodes.normals[order])
    assert measures(arrays) == pytest.approx(measures(nodes), rel=4e-3)


def test_an_implicit_shell_thinner_than_the_spacing_has_two_sheets():
    shell = sg.Implicit(
        lambda p: np.abs(np.linalg.norm(p, axis=1) - 1) - 0.04, [-1.1] * 3, [1.1] * 3
    )
    nodes = sg.generate_nodes(shell | sg.Ball([0] * 3, 0.5), 0.2)
    radii = np.linalg.norm(nodes.points, axis=1)
    for radius in (0.96, 1.04):
        assert np.sum(abs(radii - radius) < 1e-9) == pytest.approx(
            4 * np.pi * radius**2 / 0.04, rel=0.15
        )


def test_a_slit_has_a_node_on_each_side_and_one_at_its_tip():
    nodes = sg.generate_nodes(sg.Ball([0, 0], 1, "rim") - sg.Slit([[0, 0], [2, 0]], "crack"), 0.1)
    rows = nodes.groups["crack"]
    found = sorted(np.c_[nodes.points[rows, 0], nodes.normals[rows]].round(6).tolist())
    assert found == [[0, 1, 0], *([k / 10, 0, side] for k in range(1, 10) for side in (-1, 1))]
    assert np.sum(np.hypot(*(nodes.points[nodes.groups["rim"]] - [1, 0]).T) < 1e-9) == 2


def test_a_short_side_keeps_its_name():
    bar = sg.Box([0, 0], [1, 0.3], "wall") | sg.Box(
        [0.5, 0], [0.55, 1], ["wall", "wall", "wall", "tip"]
    )
    nodes = sg.generate_nodes(bar, 0.06)
    assert nodes.points[nodes.groups["tip"]] == pytest.approx(np.array([[0.525, 1]]))


@pytest.mark.parametrize(
    "vertices", [[[0, 0]], [[1, 1], [1, 1]], [[0, 0, 0], [1, 1, 1]], [[0, 0], [np.nan, 1]]]
)
def test_bad_slits(vertices):
    with pytest.raises(ValueError, match="vertices"):
        sg.Slit(vertices)


def test_a_mesh_with_doubled_nodes_is_cracked(tmp_path):
    side = np.linspace(0, 1, 21)
    points = np.stack(np.meshgrid(side, side, [0], indexing="ij"), axis=-1).reshape(-1, 3)
    first = np.arange(441).reshape(21, 21)[:-1, :-1].ravel()
    quads = first[:, None] + [0, 21, 22, 1]
    doubled = np.arange(210, 225)  # on x = 0.5, up to y = 0.7
    is_right = (points[quads, 0].mean(axis=1) > 0.5)[:, None]
    quads = np.where(is_right & np.isin(quads, doubled), quads + 441 - 210, quads)
    meshio.write(
        tmp_path / "a.vtu", meshio.Mesh(np.vstack([points, points[doubled]]), [("quad", quads)])
    )
    nodes = sg.read_nodes(tmp_path / "a.vtu")
    assert measures(nodes) == pytest.approx([5.5, 1])
    g = 1.0 * (nodes.points[:, 0] > 0.5)
    g[441:] = 1
    left, right = sg.solve_poisson(nodes, 0, g).evaluate([[0.49, 0.2], [0.51, 0.2]])
    assert (left, right) == pytest.approx((0, 1), abs=0.005)


def stored_shape():
    plate = sg.Polygon([[0, 0], [1, 0], [1, 1], [0.5, 1], [0, 1]], ["a", "b", "c", "d", "e"])
    return plate - sg.Slit([[0.5, 0], [0.5, 0.5]], "crack")


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".pickle"])
def test_the_domain_is_stored(suffix, tmp_path):
    nodes, path = sg.generate_nodes(stored_shape(), 0.1), tmp_path / f"a{suffix}"
    if suffix == ".pickle":
        back = pickle.loads(pickle.dumps(nodes))
    else:
        sg.write_nodes(path, nodes, {"facets": nodes.points[:, 0]})
        back = sg.read_nodes(path)
    assert np.array_equal(geometry_of(back).given.outer, geometry_of(nodes).given.outer)
    assert np.array_equal(geometry_of(back).given.junctions, geometry_of(nodes).given.junctions)


def test_facets_of_other_points_are_refused(tmp_path):
    sg.write_nodes(tmp_path / "a.npz", sg.generate_nodes(SQUARE, 0.1))
    with np.load(tmp_path / "a.npz") as stored:
        arrays = {name: stored[name] for name in ("format_version", "format_facets")}
        np.savez(tmp_path / "b.npz", points=stored["points"][:20], **arrays)
    with pytest.raises(ValueError, match="drop that array"):
        sg.read_nodes(tmp_path / "b.npz")


@pytest.mark.parametrize(
    "name", ["version_1.npz", "version_1.mat", "version_2.npz", "version_2.mat"]
)
def test_stored_node_files_open(name):
    """They hold the unit square, in version 2 with a slit, and must never be rewritten."""
    nodes = sg.read_nodes(DATA / name)
    assert list(nodes.groups)[:5] == list("abcde")
    assert measures(nodes) == pytest.approx([5 if "2" in name else 4, 1])


def test_stored_pickles_of_version_2_open():
    """The file holds a square with a slit, and u = y, and must never be rewritten."""
    stored = pickle.loads((DATA / "version_2.pickle").read_bytes())
    nodes = stored["nodes"]
    assert measures(nodes) == pytest.approx([5, 1])
    g = dict.fromkeys("abcde", nodes.points[:, 1]) | {"crack": 0}
    assert np.allclose(stored["solver"].solve(0, g).u, nodes.points[:, 1], atol=1e-5)
    assert np.allclose(stored["result"].gradient(), [0, 1], atol=1e-3)
