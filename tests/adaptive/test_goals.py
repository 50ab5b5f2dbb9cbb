"""The error of a flux: its estimate, the warning, and the adaptive solve that aims at it."""

import pickle

import numpy as np
import pytest

import scattergrid as sg
from published import BENCHMARKS


@pytest.mark.parametrize(
    ("name", "accuracy"),
    [("roof", 1e-3), ("stripline", 1e-3), ("heat_sink", 0.01), ("spheres", 0.01)],
)
def test_a_goal_is_reached(name, accuracy):
    case = BENCHMARKS[name]()
    result = case.adaptive(accuracy)
    assert result.flux("hot") == pytest.approx(case.value, rel=accuracy)
    assert 0 < abs(result.estimate_error("hot")) < accuracy * case.value


@pytest.mark.parametrize(
    ("name", "count"), [("stripline", 300), ("sheet_pile", 500), ("cube", 500)]
)
def test_the_estimate_of_a_plain_solves_flux(name, count):
    case = BENCHMARKS[name]()
    result = case.plain(count)
    estimate = result.estimate_error("hot")
    assert 0.5 < estimate / (result.flux("hot") - case.value) < 5
    assert pickle.loads(pickle.dumps(result)).estimate_error("hot") == pytest.approx(
        estimate, rel=1e-3
    )


def test_the_estimate_of_a_flux_in_collocation():
    nodes = sg.generate_nodes(sg.Ball([0, 0], 1), 0.08)
    result = sg.Solver(nodes, scheme="collocation").solve(lambda p: np.exp(3 * p[:, 0]), 0)
    error = result.flux("boundary") - 2 * np.pi * 3.9533702174 / 3  # with Bessel's I1(3)
    assert 0.5 < result.estimate_error("boundary") / error < 2


def fin(spacing):
    """Its length of decay is a thirtieth of its length, and its flux 0.1 sqrt(1000)."""
    shape = sg.Box([0, 0], [1, 0.1], ["hot", "end", "end", "end"])
    solver = sg.Solver(
        sg.generate_nodes(shape, spacing),
        sg.Laplacian() - 1000 * sg.Identity(),
        {"end": sg.Flux()},
        2,
    )
    return solver.solve(0, {"hot": 1, "end": 0}).flux("hot") / (0.1 * np.sqrt(1000)) - 1


def test_a_plain_solve_warns_if_its_error_is_large_and_only_then():
    with pytest.warns(RuntimeWarning, match="flux through 'hot' may be off"):
        assert abs(fin(0.1)) > 0.04
    assert abs(fin(0.01)) < 0.01


def test_a_goal_converges_beside_a_jump_in_dirichlet_data():
    square = sg.Box([0, 0], [1, 1], ["side", "side", "bottom", "top"])
    g, odd = {"top": 1, "*": 0}, np.arange(1, 20, 2)
    result = sg.solve_adaptive(square, g=g, accuracy=1e-3, goal="bottom")
    assert -result.flux("bottom") == pytest.approx(
        np.sum(8 / (np.pi * odd * np.sinh(np.pi * odd))), rel=1e-3
    )
    with pytest.raises(ValueError, match="flux through 'top' is infinite"):
        sg.solve_adaptive(square, g=g, accuracy=1e-3, goal="top")


def test_a_flux_that_vanishes_by_symmetry_is_no_obstacle():
    plate = sg.Box([-1, -1], [1, 1], ["hot", "cold", "wall", "wall"]) - sg.Ball([0, 0], 0.3, "pin")
    g = {"hot": 1, "cold": -1, "*": 0}
    result = sg.solve_adaptive(plate, None, {"wall": sg.Flux()}, 0, g, 0.01, goal="pin")
    assert abs(result.flux("pin")) < 2e-4 * result.flux("hot")
