import numpy as np
import pytest
from scipy.optimize import brentq

import scattergrid as sg
from node_sets import grid
from surfaces import sphere

L = sg.Laplacian()


def test_the_l_shape_on_graded_nodes():
    shape = sg.Box([-1, -1], [1, 1]) - sg.Box([0, 0], [1, 1])
    nodes = sg.generate_nodes(shape, lambda p: np.minimum(0.02, 1e-5 + 0.06 * np.hypot(*p.T)))
    values, _ = sg.Solver(nodes, -L, degree=6).eigenpairs(3)
    assert values[[0, 2]] == pytest.approx([9.6397238440, 2 * np.pi**2], abs=1e-5)


@pytest.mark.parametrize("count", [1, 4, 9, 16])
def test_the_sphere_has_its_multiplicities(count):
    values, vectors = sg.Solver(sg.SurfaceNodes(sphere(3000))).eigenpairs(count)
    degrees = np.sqrt(np.arange(count)).astype(int)
    assert values == pytest.approx(-degrees * (degrees + 1), rel=1e-4)
    assert np.linalg.cond(vectors) < 10


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("condition", [sg.Dirichlet(), sg.Neumann()], ids=repr)
def test_a_grid_has_no_spurious_modes_and_misses_none(dim, condition):
    nodes, first = grid({1: 200, 2: 36, 3: 15}[dim], dim), isinstance(condition, sg.Dirichlet)
    squares = np.sum((np.indices([12] * dim) + first) ** 2, axis=0)
    values, vectors = sg.Solver(nodes, L, condition).eigenpairs(7)
    assert -values / np.pi**2 == pytest.approx(np.sort(squares, axis=None)[:7], rel=0.01)
    assert vectors.shape == (len(nodes), 7)
    inside = np.abs(nodes.points - 0.5).max(axis=1) < 0.3
    left = sg.weight_matrix(nodes.points, L) @ vectors - values * vectors
    assert np.abs(left[inside]).max() < 0.02 * np.abs(values * vectors).max()


def test_two_materials():
    box = sg.Box([0, 0], [1, 0.2], ["end", "end", "wall", "wall"])
    nodes = sg.generate_nodes(box, 0.0125, regions={"a": sg.Box([-1, -1], [0.5, 1])})
    solver = sg.Solver(nodes, -sg.Diffusion({"a": 4, "bulk": 1}), {"wall": sg.Flux()})
    wave = brentq(lambda k: 2 / np.tan(k / 4) + 1 / np.tan(k / 2), 3.5, 6)
    assert solver.eigenpairs(1)[0] == pytest.approx([wave**2], 1e-3)


def test_a_periodic_cell():
    nodes = sg.generate_nodes(sg.Box([0, 0], [1, 1], list("abcd")), 0.025)
    values, _ = sg.Solver(nodes, L, {"a": sg.Periodic("b"), "c": sg.Periodic("d")}).eigenpairs(9)
    assert -values / (2 * np.pi) ** 2 == pytest.approx([0] + [1] * 4 + [2] * 4, 1e-3)


def test_rotation_makes_them_complex():
    spin = sg.Derivative((1, 0)) * (lambda p: 5 * p[:, 1]) - sg.Derivative((0, 1)) * (
        lambda p: 5 * p[:, 0]
    )
    values, _ = sg.Solver(sg.generate_nodes(sg.Ball([0, 0], 1), 0.05), L + spin).eigenpairs(3)
    assert np.sort_complex(values) == pytest.approx([-14.682 - 5j, -14.682 + 5j, -5.783], abs=3e-3)


def test_too_many_are_doubted_or_refused():
    solver = sg.Solver(grid(12))
    with pytest.warns(RuntimeWarning, match="do not resolve the modes"):
        solver.eigenpairs(25)
    for count in (0, 100):
        with pytest.raises(ValueError, match=r"count|at most"):
            solver.eigenpairs(count)
