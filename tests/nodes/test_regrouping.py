"""The exact boundary follows the groups of the nodes, against areas that are known."""

import numpy as np
import pytest

import scattergrid as sg
from mesh_measures import assert_well_formed, measures
from scattergrid._nodes import geometry_of, regrouped


def areas_of(nodes):
    assert_well_formed(geometry_of(nodes).mesh)
    return measures(geometry_of(nodes).mesh, list(nodes.groups))[1]


@pytest.fixture(scope="module")
def block():
    return sg.generate_nodes(sg.Box([0, 0, 0], [2, 1, 1]), 0.15)


def on_top(p):
    return p[:, 2] > 1 - 1e-9


@pytest.mark.parametrize(
    ("select", "area", "error"),
    [
        (lambda p: p[:, 0] < 1e-9, 1, 1e-12),
        (lambda p: p[:, 0] < 1e-3, 1, 1e-12),
        (lambda p: p[:, 0] > 1e-9, 9, 1e-12),
        (lambda p: p[:, 0] < 0.3, 2.2, 1e-12),
        (lambda p: (p[:, 2] < 1e-9) | on_top(p), 4, 1e-12),
        (lambda p: (p[:, 2] > 0.999) & (p[:, 0] < 0.7), 0.7, 1e-9),
        (lambda p: on_top(p) & (np.abs(p[:, :2] - [1.5, 0.3]) < 0.2).all(axis=1), 0.16, 1e-4),
        (lambda p: on_top(p) & (np.hypot(p[:, 0] - 0.4, p[:, 1] - 0.6) < 0.3), 0.09 * np.pi, 2e-4),
    ],
)
def test_a_function_divides_the_faces(block, select, area, error):
    nodes = block.with_groups({"pad": select})
    assert areas_of(nodes) == pytest.approx({"pad": area, "boundary": 10 - area}, rel=error)
    assert len(geometry_of(nodes).mesh.facets) < 20_000


def test_rows_take_a_face_and_no_strip_of_its_neighbours(block):
    x = block.points[:, 0]
    assert areas_of(block.with_groups({"end": x < 1e-9}))["end"] == pytest.approx(1)
    assert areas_of(block.with_groups({"half": x < 1}))["half"] == pytest.approx(5, rel=0.05)
    assert areas_of(block.with_groups({"pin": [40]}))["pin"] == 0


@pytest.mark.parametrize("dim", [2, 3])
def test_curved_faces_are_divided(dim):
    inner = sg.Ball([0] * dim, 0.5)
    nodes = sg.generate_nodes(sg.Ball([0] * dim, 1) - inner, 0.2)
    groups = {
        "hole": lambda p: np.abs(np.linalg.norm(p, axis=1) - 0.5) < 1e-9,
        "cap": lambda p: p[:, 0] > 0.6,
    }
    areas = areas_of(nodes.with_groups(groups))
    cap = 2 * np.arccos(0.6) if dim == 2 else 0.8 * np.pi
    assert [areas["hole"], areas["cap"]] == pytest.approx([np.pi, cap], rel=2e-4)


def test_whole_groups_are_merged_and_reordered_exactly():
    nodes = sg.generate_nodes(sg.Box([0, 0, 0], [3, 2, 0.01], name=list("abcdef")), 0.5)
    old = nodes.groups
    rest = np.concatenate([old[name] for name in "bcde"])
    merged = regrouped(nodes, {"lid": old["f"], "*": rest, "a": old["a"]})
    assert areas_of(merged) == pytest.approx({"lid": 6, "*": 6.08, "a": 0.02})
    assert geometry_of(merged).mesh.facets is geometry_of(nodes).mesh.facets


def test_one_side_of_a_slit_can_be_selected_by_rows():
    nodes = sg.generate_nodes(sg.Box([0, 0], [2, 2]) - sg.Slit([[0.5, 1], [1.5, 1]], "slit"), 0.1)
    rows = nodes.groups["slit"]
    areas = areas_of(nodes.with_groups({"upper": rows[nodes.normals[rows, 1] < -0.5]}))
    assert areas == pytest.approx({"upper": 1, "slit": 1, "boundary": 8})
