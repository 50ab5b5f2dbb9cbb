"""The default scheme on awkward nodes, and at the limits that the manual states."""

import numpy as np
import pytest

import node_sets
import scattergrid as sg
from node_sets import ball, grid, halton, scattered, shuffled, wave, wave_laplacian

OWN = {"halton": lambda: halton(6000), "grid": lambda: grid(70), "graded": node_sets.graded}
MADE = {"own disk": lambda: ball(0.01)}
LARGE = node_sets.large_sets("trui_square", "disk", "plate", "ball", "halton", "grid")


def check(nodes, degree, most_cycles, scheme="default"):
    result = sg.solve_poisson(nodes, wave_laplacian, wave, degree, scheme=scheme)
    assert result.cycles <= most_cycles
    assert np.abs(result.u - wave(nodes.points)).max() < {2: 5e-3, 4: 1e-5}.get(degree, 1e-7)
    return result


@pytest.mark.parametrize("name", OWN)
@pytest.mark.parametrize("degree", [2, 4, 6, 8])
def test_own_sets_in_any_order(name, degree):
    nodes = OWN[name]()
    mixed, order = shuffled(nodes)
    limit = 35 if degree == 8 else 25
    assert np.allclose(
        check(nodes, degree, limit).u[order], check(mixed, degree, limit).u, 0, 1e-12
    )


@pytest.mark.parametrize(
    ("name", "degree"),
    [
        (name, own)
        for name in [*MADE, *LARGE]
        for own in (2, 4, 6, 8)
        if "ball" not in name or own <= 4
    ],
)
def test_other_sets_shuffled(name, degree):
    nodes = MADE[name]() if name in MADE else node_sets.large_nodes(name)
    scheme = "collocation" if degree > 4 else "default"
    check(shuffled(nodes)[0], degree, 35 if degree == 8 else 25, scheme)


@pytest.mark.parametrize("degree", [2, 4, 6])
@pytest.mark.parametrize("name", ["own", *node_sets.large_sets("random")])
def test_random_points(degree, name):
    check(scattered(8000) if name == "own" else node_sets.large_nodes(name), degree, 60)


@pytest.mark.parametrize(("spacing", "dim", "degree"), [(0.03, 2, 6), (0.03, 2, 8), (0.07, 3, 6)])
def test_shared_stencils_are_as_accurate_as_a_stencil_each(spacing, dim, degree):
    nodes = ball(spacing, dim)
    exact = np.sin(7 * nodes.points + 0.3).prod(axis=1)
    shared, own = (
        sg.Solver(nodes, degree=degree, phs=phs).solve(-49 * dim * exact, exact)
        for phs in (None, 3)
    )
    assert np.abs(shared.u - own.u).max() > 0
    assert np.abs(shared.u - exact).max() < 2 * np.abs(own.u - exact).max()
    assert shared.cycles <= own.cycles + 3


def test_stencils_by_a_boundary_are_deep_enough_for_degree_8_in_3d():
    """With the nearest nodes it takes some 50 cycles, on stronger smoothers."""
    nodes = sg.generate_nodes(sg.Ball([0, 0, 0], 1) - sg.Ball([0.2, 0.1, 0], 0.3), 0.085)
    exact = np.sin(4.5 * nodes.points + 0.3).prod(axis=1)
    result = sg.solve_poisson(nodes, -3 * 4.5**2 * exact, exact, 8, scheme="collocation")
    assert result.fallback is None
    assert result.cycles <= 16
    assert np.abs(result.u - exact).max() < 1e-4


def test_values_between_the_nodes_by_a_boundary_are_as_good_as_those_at_them():
    nodes = sg.generate_nodes(sg.Ball([0, 0], 0.5), 0.015)
    angles = np.linspace(0, 2 * np.pi, 500)
    points = 0.496 * np.column_stack([np.cos(angles), np.sin(angles)])
    exact, between = (np.sin(24 * own + 0.3).prod(axis=1) for own in (nodes.points, points))
    result = sg.solve_poisson(nodes, -2 * 24**2 * exact, exact, 10)
    assert np.abs(result.evaluate(points) - between).max() < 2 * np.abs(result.u - exact).max()


def test_a_fallback_shows_in_the_result():
    solver = sg.Solver(
        halton(6000), sg.Diffusion([[1000, 0], [0, 1]]), degree=6, scheme="collocation"
    )
    result = solver.solve(0, lambda p: p[:, 0])
    assert "drop tolerance" in result.fallback
    assert np.allclose(result.u, halton(6000).points[:, 0], atol=1e-6)


@pytest.mark.parametrize("nodes", [grid(50), halton(3000)], ids=["grid", "halton"])
@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e3, 0), (1e3, 5e6)])
def test_units_and_origin_do_not_matter(nodes, scale, shift):
    left = nodes.points[:, 0] == 0
    f, g = wave_laplacian(nodes.points), wave(nodes.points)

    def solve(scale, shift):
        moved = sg.Nodes(nodes.points * scale + shift, {"left": left, "rest": nodes.boundary})
        solver = sg.Solver(moved, conditions={"rest": sg.Robin(1, scale)})
        return solver.solve(f / scale**2, g).u

    assert np.abs(solve(scale, shift) - solve(1, 0)).max() < 1e-6


@pytest.mark.parametrize(
    ("operator", "message"),
    [
        (sg.Laplacian() - 500 * sg.Derivative((1, 0)), "oscillates"),
        (sg.Diffusion(lambda p: np.where(p[:, 0] > 0, 2.0, 1.0)), "jumps"),
        (sg.Diffusion(lambda p: np.where(p[:, 0] > 0, 1000.0, 1.0)), "jumps|stalled"),
    ],
)
def test_past_the_limits_there_is_an_error_and_no_answer(operator, message):
    with pytest.raises(sg.ConvergenceError, match=message) as caught:
        sg.Solver(ball(0.012), operator, scheme="collocation").solve(1, wave)
    assert not caught.value.result.converged


@pytest.mark.parametrize("scheme", ["collocation", "conservative"])
def test_a_wave_on_which_the_cycles_stall_is_solved_by_lu_factors(scheme):
    nodes, operator = ball(0.012), sg.Laplacian() + 3000 * sg.Identity()
    exact = np.cos(np.sqrt(3000) * nodes.points @ [0.6, 0.8])
    result = sg.Solver(nodes, operator, degree=6, scheme=scheme).solve(
        0, lambda p: np.cos(np.sqrt(3000) * p @ [0.6, 0.8])
    )
    assert result.fallback == "LU factors"
    assert np.abs(result.u - exact).max() < 0.03
    with pytest.warns(RuntimeWarning, match="do not resolve the solution"):
        sg.Solver(nodes, operator, degree=2, scheme=scheme).solve(0, exact)
