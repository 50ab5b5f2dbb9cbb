"""Surfaces, periodic groups and eigenvalues in problem files."""

import re
from pathlib import Path

import numpy as np
import pytest
import trimesh
from scipy.spatial import Delaunay

import scattergrid as sg
from scattergrid._cli import main
from surfaces import cap, sphere

ON_SPHERE = 'exact = "z"\n[equation]\nreaction = 1\nsource = "3 * z"\n'
CELL = """\
[nodes]
spacing = 0.03
shapes = [{ type = "box", low = [0, 0], high = [1, 1], name = ["left", "right", "wall", "wall"] }]
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(text, *flags):
    Path("problem.toml").write_text(text)
    return main(["solve", "problem.toml", "-o", "u.npz", *flags])


@pytest.mark.parametrize("name", ["ball.stl", "ball.ply", "scan.xyz"])
def test_a_mesh_or_a_scan_is_taken_for_a_surface(name):
    if name == "scan.xyz":
        np.savetxt(name, sphere(2000))
    else:
        trimesh.creation.icosphere(4).export(name)
    assert run(f'nodes = "{name}"\n{ON_SPHERE}', "-o", "u.png", "-o", "u.vtu") == 0
    assert np.abs(np.load("u.npz")["error"]).max() < 1e-4
    assert isinstance(sg.read_nodes("u.vtu"), sg.SurfaceNodes)


def test_the_skin_of_a_shape():
    nodes = "[nodes]\nsurface = true\nspacing = 0.1\n"
    nodes += 'shapes = [{ type = "ball", center = [0, 0, 0], radius = 1 }]'
    assert run(ON_SPHERE + nodes) == 0
    assert np.abs(np.load("u.npz")["error"]).max() < 1e-4


@pytest.mark.parametrize("condition", ['dirichlet = "z"', 'neumann = "nz"'])
def test_the_edge_of_an_open_mesh_is_its_boundary(condition):
    points = cap(20, 1.2)[0]
    trimesh.Trimesh(points, Delaunay(points[:, :2] / (1 + points[:, 2:])).simplices).export(
        "cap.obj"
    )
    assert run(f'nodes = "cap.obj"\n{ON_SPHERE}[conditions]\nboundary.{condition}') == 0
    assert np.abs(np.load("u.npz")["error"]).max() < 1e-3


def test_periodic_groups_and_eigenvalues(capsys):
    text = CELL + '[conditions]\nleft.periodic = "right"\n"*".dirichlet = 0\n'
    assert run(f'exact = "y * (1 - y)"\n{text}[equation]\nsource = 2') == 0
    assert np.abs(np.load("u.npz")["error"]).max() < 1e-8
    assert run(f"{text}[solver]\neigenvalues = 4", "-o", "modes.png") == 0
    values = re.search(r"^values +(.*)", capsys.readouterr().out, re.M)[1].split(", ")
    assert np.array(values, dtype=float) / np.pi**2 == pytest.approx([1, 4, 5, 5], 1e-3)
    assert "mode_4" in np.load("u.npz")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[conditions]\nleft.periodic = "rihgt"\nwall.dirichlet = 0', "did you mean 'right'"),
        ('[conditions]\n"*".dirichlet = 1\n[solver]\neigenvalues = 2', "must be 0"),
        ('[conditions]\n"*".dirichlet = 0\n[solver]\neigenvalues = 0', "at least 1"),
        ("surface = true", "in 3D"),
    ],
)
def test_bad_keys_are_named(text, message, capsys):
    assert run(CELL + text) == 1
    assert message in capsys.readouterr().err
