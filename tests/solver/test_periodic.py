import pickle
from pathlib import Path

import numpy as np
import pytest

import scattergrid as sg
from node_sets import grid

L = sg.Laplacian()
NAMES = ["left", "right", "bottom", "top", "front", "back"]


def cell(dim):
    return sg.Box([0] * dim, [1] * dim, NAMES[: 2 * dim])


def pairs(count):
    return {NAMES[2 * k]: sg.Periodic(NAMES[2 * k + 1]) for k in range(count)}


def uneven(dim, spacing, **options):
    """Opposite walls get different nodes."""
    return sg.generate_nodes(
        cell(dim), lambda p: spacing * (1 + 0.3 * p[:, 0] + 0.2 * p[:, 1]), **options
    )


def wave(points):
    return np.sin(2 * np.pi * points + 0.4).prod(axis=1)


def source(points):
    return -4 * np.pi**2 * points.shape[1] * wave(points)


def solve_wave(nodes, count):
    result = sg.Solver(nodes, L, pairs(count)).solve(source, wave)
    exact = wave(nodes.points)
    error = np.abs(result.u - exact + exact.mean() * (count == nodes.points.shape[1])).max()
    assert result.cycles <= 25
    assert 1 / 3 < np.abs(result.estimate_error()).max() / error < 3
    return error


@pytest.mark.parametrize("count", [1, 2])
def test_the_order_holds_where_the_nodes_do_not_match(count):
    coarse, fine = (solve_wave(uneven(2, spacing), count) for spacing in (0.03, 0.015))
    assert np.log2(coarse / fine) > 3.5


@pytest.mark.parametrize("count", [1, 2, 3])
def test_in_3d_the_error_is_like_that_with_given_values(count):
    nodes = uneven(3, 0.06)
    given = np.abs(sg.solve_poisson(nodes, source, wave).u - wave(nodes.points)).max()
    assert solve_wave(nodes, count) < 2 * given


def test_a_line_and_a_grid_from_arrays():
    line = sg.Nodes(np.linspace(0, 1, 120) ** 1.05, {"left": [0], "right": [119]})
    assert solve_wave(line, 1) < 1e-4
    points = grid(41).points
    walls = {name: points[:, k // 2] == k % 2 for k, name in enumerate(NAMES[:4])}
    assert solve_wave(sg.Nodes(points, walls), 2) < 1e-3


def test_evaluate_wraps():
    nodes = uneven(2, 0.015)
    result = sg.Solver(nodes, L - sg.Identity(), pairs(2)).solve(lambda p: source(p) - wave(p))
    far = np.random.default_rng(0).uniform(-5, 5, (300, 2))
    assert np.allclose(result.evaluate(far), wave(far), atol=1e-3)
    slopes = 2 * np.pi * wave(nodes.points)[:, None] / np.tan(2 * np.pi * nodes.points + 0.4)
    assert np.allclose(result.gradient(), slopes, atol=2e-3)


def test_data_by_group_and_a_coefficient_known_only_in_the_cell():
    nodes = uneven(2, 0.02)
    x, y = nodes.points.T
    u, a = np.cos(2 * np.pi * x) * np.exp(y), 2 + y

    def inside_only(points):
        return np.where(np.abs(points[:, 0] - 0.5) < 0.5 + 1e-9, 2 + points[:, 1], np.nan)

    solver = sg.Solver(nodes, sg.Diffusion(inside_only), pairs(1) | {"top": sg.Flux(2)})
    g = {"bottom": u[nodes.groups["bottom"]], "top": ((a + 2) * u)[nodes.groups["top"]]}
    assert np.abs(solver.solve((a * (1 - 4 * np.pi**2) + 1) * u, g).u - u).max() < 2e-3


def test_curved_and_slanted_walls():
    rise = np.linspace(0, 1, 41)
    side = np.column_stack([0.1 * np.sin(np.pi * rise) + 0.3 * rise, rise])
    names = ["wall"] + ["right"] * 40 + ["wall"] + ["left"] * 40
    outline = np.vstack([side[:1], side + np.array([1, 0]), side[:0:-1]])
    nodes = sg.generate_nodes(sg.Polygon(outline, names), lambda p: 0.015 + 0.005 * p[:, 0])
    result = sg.Solver(nodes, L, pairs(1)).solve(source, wave)
    assert np.abs(result.u - wave(nodes.points)).max() < 5e-4
    assert result.evaluate([[3.02, 0.5]]) == pytest.approx(wave(np.array([[0.02, 0.5]])), abs=5e-4)


@pytest.mark.parametrize("height", [0.5, 0.2], ids=["inside", "cut by the walls"])
def test_a_square_array_of_cylinders(height):
    radius = np.sqrt(0.4 / np.pi)
    rods = sg.Ball([0.5, height], radius) | sg.Ball([0.5, height + 1], radius)
    nodes = sg.generate_nodes(cell(2), 0.01, regions={"rod": rods})
    solver = sg.Solver(nodes, sg.Diffusion({"rod": 10, "bulk": 1}), {"top": sg.Periodic("bottom")})
    result = solver.solve(0, {"left": 0, "right": 1})
    assert result.flux("right") == pytest.approx(1.9806, abs=1e-4)
    assert abs(result.flux("top")) < 1e-4


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_wall_between_two_layers_is_an_interface(dim):
    if dim == 1:
        x = np.linspace(0, 1, 51)
        nodes = sg.Nodes(x, {"left": [0], "right": [50]}, regions={"a": x < 0.41, "bulk": x > 0.39})
    else:
        layer = sg.Box([-1] * dim, [0.4] + [2] * (dim - 1))
        nodes = uneven(dim, 0.02 if dim == 2 else 0.07, regions={"a": layer})
    solver = sg.Solver(nodes, sg.Diffusion({"a": 5, "bulk": 1}), pairs(dim))
    result, x = solver.solve({"a": 3, "bulk": -2}), nodes.points[:, 0]
    u = np.where(x < 0.4, 0.3 * x * (x - 0.4), (0.4 - x) * (x - 1))
    assert np.abs(result.u - u + u.mean()).max() < 0.02 * np.ptp(u)
    assert [result.flux("left"), -result.flux("right")] == pytest.approx([0.6] * 2, 0.05)


def test_an_insulated_notch_across_the_walls():
    """By symmetry the periodic walls are insulated too."""
    shape = cell(2) - sg.Box([0.4, -1], [0.6, 0.3], "gap") - sg.Box([0.4, 0.7], [0.6, 2], "gap")
    nodes, g = sg.generate_nodes(shape, 0.02), {"left": 0, "right": 1, "gap": 0}
    insulated = dict.fromkeys(["gap", "top", "bottom"], sg.Neumann())
    expected = sg.Solver(nodes, L, insulated).solve(0, g | {"top": 0, "bottom": 0})
    result = sg.Solver(nodes, L, {"gap": sg.Neumann(), "top": sg.Periodic("bottom")}).solve(0, g)
    assert np.abs(result.u - expected.u).max() < 3e-3


@pytest.mark.parametrize(
    ("conditions", "g", "message"),
    [
        ({"left": sg.Periodic("top")}, 0, "translation apart"),
        ({"left": sg.Periodic("left")}, 0, "itself"),
        ({"left": sg.Periodic("rigth")}, 0, "'rigth'"),
        ({"left": sg.Periodic("right"), "right": sg.Neumann()}, 0, "no other condition"),
        ({"left": sg.Periodic("right"), "top": sg.Periodic("right")}, 0, "both"),
        (pairs(1), {"left": 1, "top": 0, "bottom": 0}, "takes no data"),
    ],
)
def test_bad_pairs_are_named(conditions, g, message):
    with pytest.raises(ValueError, match=message):
        sg.Solver(sg.generate_nodes(cell(2), 0.05), L, conditions).solve(0, g)


def test_walls_of_different_lengths_are_refused():
    wedge = sg.Polygon([[0, 0], [1, 0], [1, 1.02], [0, 1]], ["wall", "right", "wall", "left"])
    with pytest.raises(ValueError, match="translation apart"):
        sg.Solver(sg.generate_nodes(wedge, 0.05), L, pairs(1))


def test_the_stored_sample_opens():
    path = Path(__file__).parents[1] / "data" / "version_2_periodic.pickle"
    solver, result = pickle.loads(path.read_bytes())
    for own in (solver.with_operator(2 * L).solve(-16, 0), solver.solve(-8, 0), result):
        assert own.evaluate([[7.3, 0.5]]) == pytest.approx(1)
