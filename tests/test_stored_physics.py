"""Stored problems of heat and of elasticity. The files in data/ must never be rewritten."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import scattergrid as sg
from scattergrid._cli import main

DATA = Path(__file__).parent / "data"


def problems():
    bar = sg.Box([0, 0], [2, 1], ["left", "right", "floor", "top"])
    nodes = sg.generate_nodes(bar, 0.4, regions={"first": sg.Box([0, 0], [1, 1])})
    conditions = {("first", "bulk"): sg.Contact(1), "left": sg.Dirichlet(), "*": sg.Flux()}
    heat = sg.Solver(nodes, None, conditions | {"right": sg.Flux(radiation=1)}, 2)
    supports = {"left": sg.Sliding(), "floor": sg.Sliding(), "*": sg.Traction()}
    solid = sg.Solver(nodes, sg.Elasticity(10, 0.3, plane="stress", strain=0.1), supports, 2)
    (warmed,) = sg.solve_transient(nodes, None, sg.Flux(), -3, times=[2], degree=2)
    return (
        heat,
        heat.solve(0, {"left": 4, "*": 0}),
        solid,
        solid.solve(0, {"right": 5, "*": 0}),
        warmed,
    )


@pytest.mark.parametrize("is_stored", [False, True])
def test_pickles_open(is_stored):
    path = DATA / "version_3_physics.pickle"
    data = path.read_bytes() if is_stored else pickle.dumps(problems())
    assert b"scattergrid._" not in data
    heat, hot, solid, pulled, warmed = pickle.loads(data)
    for own in hot, heat.solve(0, {"left": 4, "*": 0}):
        assert own.evaluate([[0.5, 0.5], [1.5, 0.5]]) == pytest.approx([3.5, 1.5])
        assert abs(own.estimate_error("right")) < 1e-6
    for own in pulled, solid.solve(0, {"right": 5, "*": 0}):
        assert own.u[:, 0].max() == pytest.approx(1.2)
        assert own.von_mises() == pytest.approx(5)
        assert np.abs(own.estimate_error()).max() < 1e-6
    assert (warmed.time, warmed.heat()) == pytest.approx((2, 12))


@pytest.mark.parametrize(
    ("name", "pattern", "expected"),
    [("time", r"flux in.*left ([\d.]+)", 1), ("elasticity", r"von Mises +([\d.]+)", 5)],
)
def test_problem_files_open(name, pattern, expected, capsys):
    assert main(["solve", str(DATA / f"version_3_{name}.toml")]) == 0
    assert float(re.search(pattern, capsys.readouterr().out)[1]) == pytest.approx(
        expected, rel=1e-4
    )
