"""Nodes that do not resolve their shape still carry all of it."""

import numpy as np
import pytest
from scipy.spatial import KDTree

import scattergrid as sg
from mesh_measures import measures
from scattergrid._nodes import geometry_of

SIDES = ["left", "right", "front", "back", "bottom", "top"]
CUBE = sg.Box([0, 0, 0], [1, 1, 1], name=SIDES)
SHEET = sg.Box([0, 0, 0], [1, 1, 1e-3], name=SIDES)
DRILLED = CUBE - sg.Cylinder([0.5, 0.5, -1], [0.5, 0.5, 2], 1e-3, name="bore")
STUD = sg.Box([0.4, 1], [0.6, 1.01], name="stud")
CASES = {
    "sheet": (SHEET, {}, 0.1, [1e-3]),
    "strip": (sg.Box([0, 0], [1, 1e-4], name=SIDES[:4]), {}, 0.1, [1e-4]),
    "bore": (DRILLED, {}, 0.15, [1 - np.pi * 1e-6]),
    "wire": (
        sg.Cylinder([0, 0, 0], [1, 1, 1], 1e-3, name=SIDES[:3]),
        {},
        0.1,
        [np.pi * 3**0.5 * 1e-6],
    ),
    "stud": (sg.Box([0, 0], [1, 1]) | STUD, {"stud": STUD}, 0.05, [0.002, 1]),
    "board": (CUBE, {"foil": sg.Box([-1, -1, 0.997], [2, 2, 2])}, 0.2, [0.003, 0.997]),
    "speck": (CUBE, {"speck": sg.Box([0.5] * 3, [0.501] * 3)}, 0.2, [1e-9, 1]),
    "coat": (
        sg.Ball([0, 0], 1),
        {"core": sg.Ball([0, 0], 0.999)},
        0.2,
        np.pi * np.array([0.998001, 0.001999]),
    ),
    "coarse disk": (sg.Ball([0, 0], 1), {}, 10, [np.pi]),
    "coarse ball": (sg.Ball([0, 0, 0], 1), {}, 1e300, [4 * np.pi / 3]),
    "coarse cube": (CUBE, {}, 10, [1]),
}


@pytest.mark.parametrize("case", CASES)
def test_no_feature_is_too_small(case):
    shape, regions, spacing, volumes = CASES[case]
    nodes = sg.generate_nodes(shape, spacing, regions=regions)
    found, areas = measures(geometry_of(nodes).mesh, list(nodes.groups))
    assert geometry_of(nodes).is_exact
    assert found == pytest.approx(volumes, rel=1e-3)
    assert min(areas.values()) > 0
    assert list(nodes.regions) == [*regions, "bulk"][: 2 * len(regions)]
    assert sum(map(len, nodes.groups.values())) == nodes.boundary.sum()
    assert len(nodes) < 1000
    assert KDTree(nodes.points).query(nodes.points, 2)[0][:, 1].min() > 1e-5
    np.testing.assert_allclose(np.linalg.norm(nodes.normals[nodes.boundary], axis=1), 1)


def test_each_group_of_a_sheet_has_a_node_on_it():
    nodes = sg.generate_nodes(SHEET, 0.1)
    assert list(nodes.groups) == SIDES
    assert len(nodes) < 1.1 * 11**2
    for number, rows in enumerate(nodes.groups.values()):
        axis, is_high = divmod(number, 2)
        assert (nodes.points[rows, axis] == is_high * SHEET.high[axis]).all()
        assert (nodes.normals[rows, axis] * (2 * is_high - 1) > 0.5).all()


def test_a_small_bore_gets_few_nodes_and_they_are_on_it():
    nodes = sg.generate_nodes(DRILLED, 0.1)
    assert len(nodes) < 1.03 * len(sg.generate_nodes(CUBE, 0.1))
    offsets = nodes.points[nodes.groups["bore"], :2] - 0.5
    np.testing.assert_allclose(np.hypot(*offsets.T), 1e-3, rtol=1e-11)
    np.testing.assert_allclose(nodes.normals[nodes.groups["bore"], :2], -offsets / 1e-3, atol=2e-3)
    assert np.hypot(*(nodes.points[:, :2] - 0.5).T).min() > 0.999e-3


def test_nodes_on_an_interface_are_in_both_regions():
    shape, regions, spacing, _ = CASES["board"]
    nodes = sg.generate_nodes(shape, spacing, regions=regions)
    heights = nodes.points[:, 2]
    assert set(np.flatnonzero(heights >= 0.997)) == set(nodes.regions["foil"])
    assert set(np.flatnonzero(heights <= 0.997)) == set(nodes.regions["bulk"])


def test_a_graded_spacing_is_followed_with_any_number_of_threads():
    def spacing(p):
        assert np.abs(p - 0.5).max() < 0.5 + 1e-15
        return 0.04 + 0.15 * p[:, 0]

    threads = sg.get_threads()
    try:
        sets = [(sg.set_threads(count), sg.generate_nodes(DRILLED, spacing))[1] for count in (1, 3)]
    finally:
        sg.set_threads(threads)
    points = sets[0].points
    assert np.array_equal(points, sets[1].points)
    gaps = KDTree(points).query(points, 2)[0][:, 1] / spacing(points)
    assert 0.45 < gaps.min() < gaps.max() < 1.5
    probes = np.random.default_rng(0).random((2000, 3))
    assert (KDTree(points).query(probes)[0] < 1.2 * spacing(probes)).all()


def test_the_limit_on_nodes_holds_for_a_sheet():
    with pytest.raises(ValueError, match="max_nodes"):
        sg.generate_nodes(SHEET, 0.002, max_nodes=10_000)
