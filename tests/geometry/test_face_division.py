"""`with_groups` on shapes."""

import numpy as np
import pytest

import scattergrid as sg

BLOCK = sg.Box([0, 0, 0], [40, 30, 10])


def area(shape, name, spacing):
    return sg.quadrature(sg.generate_nodes(shape, spacing), name).sum()


def pad(p):
    return (p[:, 2] > 9.99) & (np.abs(p[:, :2] - [13, 17]).max(axis=1) < 5)


@pytest.mark.parametrize("spacing", [2, 7, 50])
def test_a_pad_has_its_area_at_any_spacing(spacing):
    assert area(BLOCK.with_groups({"pad": pad}), "pad", spacing) == pytest.approx(100, rel=1e-6)


def test_nodes_divide_the_faces_in_the_same_way():
    nodes = sg.generate_nodes(BLOCK, 3).with_groups({"pad": pad})
    assert sg.quadrature(nodes, "pad").sum() == pytest.approx(100, rel=1e-6)


def test_a_small_disk_on_a_face_a_cap_of_a_ball_and_an_arc():
    spot = BLOCK.with_groups({"spot": lambda p: np.linalg.norm(p - [9, 9, 10], axis=1) < 0.5})
    assert area(spot, "spot", 10) == pytest.approx(np.pi / 4, rel=5e-3)
    for dim, known in (3, np.pi), (2, 2 * np.pi / 3):
        ball = sg.Ball([0] * dim, 1).with_groups({"cap": lambda p: p[:, 0] > 0.5})
        assert area(ball, "cap", 0.3) == pytest.approx(known, rel=1e-3)


def test_it_holds_for_the_shapes_own_faces_and_the_first_group_wins():
    square = sg.Box([0, 0], [1, 1]).with_groups(
        {"low": lambda p: p[:, 1] < 0.25, "left": lambda p: p[:, 0] < 0.5}
    )
    shape = square - sg.Ball([0.4, 0.4], 0.2)
    assert [area(shape, name, 0.1) for name in ("low", "left")] == pytest.approx([1.5, 1.25])


def test_the_heat_into_a_pad_comes_out():
    conditions, shape = {"pad": sg.Flux(), "*": sg.Flux(0.1)}, BLOCK.with_groups({"pad": pad})
    result = sg.solve_adaptive(shape, None, conditions, 0, {"pad": 2, "*": 0}, 0.02)
    assert result.flux("boundary") == pytest.approx(-200, rel=1e-6)


def test_bad_groups():
    with pytest.raises(TypeError, match="dict of functions"):
        BLOCK.with_groups({"pad": [1, 2]})
    with pytest.raises(ValueError, match="selects no part of the boundary"):
        sg.generate_nodes(BLOCK.with_groups({"pad": lambda p: p[:, 0] > 99}), 5)
    with pytest.raises(ValueError, match="truth values"):
        sg.generate_nodes(BLOCK.with_groups({"pad": lambda p: p[:, 0]}), 5)
