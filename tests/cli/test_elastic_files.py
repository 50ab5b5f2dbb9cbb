"""Problem files with [elasticity]."""

import re
from pathlib import Path

import meshio
import numpy as np
import pytest

from real_parts import needs
from scattergrid._cli import main

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
NODES = """
[nodes]
spacing = 0.2
shapes = [{ type = "box", low = [0, 0], high = [4, 2], name = ["left", "right", "floor", "top"] }]
"""
SOLID = """
[elasticity]
young = 100
poisson = 0.25
plane = "strain"
{}
[conditions]
left.sliding = 0
floor.sliding = 0
"""


@pytest.fixture
def solve(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(problem, *outputs, code=0):
        if isinstance(problem, str):
            (tmp_path / "problem.toml").write_text(problem)
            problem = "problem.toml"
        assert main(["solve", str(problem), *(x for name in outputs for x in ("-o", name))]) == code
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize("load", ["force = [-6, 0]", "pressure = 3", 'traction = ["-3 + 0*y", 0]'])
def test_each_kind_of_load_gives_vectors_and_tensors(solve, load):
    report = solve(NODES + SOLID.format("") + f"right.{load}", "u.vtu")
    data = meshio.read("u.vtu").point_data
    assert np.abs(data["stress"] - np.diag([-3, 0, -0.75]).ravel()).max() < 1e-7
    assert data["displacement"].min(axis=0) == pytest.approx(
        [-0.12 * (1 - 0.25**2), 0, 0], abs=1e-9
    )
    assert re.search(r"von Mises +2\.704 at most", report)
    assert "left (6, 0)" in report


def test_the_strain_of_an_earlier_solve(solve):
    solve(NODES + '[conditions]\n"*".dirichlet = 70', "heat.npz")
    solve('nodes = "heat.npz"' + SOLID.format('strain = "1e-3 * (u - 20)"'), "u.npz")
    assert np.load("u.npz")["displacement"].max(axis=0) == pytest.approx([0.25, 0.125, 0])


def test_the_bimetal_strip_bends_as_timoshenko_says(solve, tmp_path):
    report = solve(EXAMPLES / "bimetal.toml", "u.vtu", "u.png")
    curvature = 24 * 17.8e-4 / (14 + 1.4 + 1 / 1.4)
    sag = -meshio.read("u.vtu").point_data["displacement"][:, 1].min()
    assert sag == pytest.approx(curvature * 200, rel=0.01)
    assert "no limit" in report
    assert (tmp_path / "u.png").stat().st_size > 10_000


def test_the_bracket_under_load(solve, tmp_path):
    needs("OCP.STEPControl")
    report = solve(EXAMPLES / "bracket_load.toml", "u.png", "u.html")
    assert float(re.search(r"displacement +([\d.]+) at most", report)[1]) == pytest.approx(
        0.1850, rel=0.01
    )  # NGSolve, at order 4
    assert "face6 (0, 0, 2000)" in report
    assert (tmp_path / "u.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SOLID.format("") + "right.force = 5", "must be a list"),
        (SOLID.format("") + "rigth.pressure = 5", "did you mean 'right'"),
        (SOLID.format("") + "right.flux = 5", "unknown key"),
        (SOLID.format('strain = "u"'), "earlier solve"),
        (SOLID.format("") + "[equation]\nsource = 1", "takes no equation"),
        (SOLID.format("").replace("left.sliding = 0", ""), "free to move along (1, 0)"),
    ],
)
def test_bad_input_is_named(solve, text, words):
    assert words in solve(NODES + text, code=1)
