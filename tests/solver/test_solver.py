import pickle

import numpy as np
import pytest
import scipy.sparse.linalg

import node_sets
import scattergrid as sg
from node_sets import ball, wave, wave_laplacian
from scattergrid._paper import LAPLACE, POISSON


def interior_system(nodes, degree):
    """The rows for `wave` with the boundary eliminated, each scaled to an absolute sum of 1."""
    inside, points = ~nodes.boundary, nodes.points
    rows = sg.weight_matrix(points, sg.Laplacian(), degree, targets=points[inside])
    scale = 1 / abs(rows).sum(axis=1)
    b = wave_laplacian(points[inside]) - rows @ (wave(points) * nodes.boundary)
    return (rows[:, inside] * scale[:, None]).tocsc(), b * scale


@pytest.mark.parametrize("scheme", ["default", "paper"])
def test_matches_a_direct_solve_and_reports_the_true_residual(scheme):
    nodes = ball(0.012)
    result = sg.solve_poisson(nodes, wave_laplacian, wave, scheme=scheme, min_boundary=40)
    matrix, b = interior_system(nodes, 4)
    u = result.u[~nodes.boundary]
    residual = np.linalg.norm(b - matrix @ u) / np.linalg.norm(b)
    assert result.converged
    assert residual <= 1e-10
    assert result.residuals[-1] == pytest.approx(residual, rel=1e-3)
    assert len(result.residuals) == result.cycles + 1 > 3
    assert np.abs(u - scipy.sparse.linalg.spsolve(matrix, b)).max() < 1e-8
    assert np.array_equal(result.u[nodes.boundary], wave(nodes.points[nodes.boundary]))


@pytest.mark.parametrize("problem", [LAPLACE, POISSON], ids=["laplace", "poisson"])
@pytest.mark.parametrize(
    ("scheme", "degree"),
    [("paper", 2), ("paper", 4), ("paper", 6), ("default", 2), ("default", 4), ("default", 8)],
)
def test_the_papers_problems_converge_at_the_order_of_the_degree(problem, scheme, degree):
    errors = []
    # At degree 2 the error is mostly noise from the nodes' irregularity, and needs a long range.
    first, last = (0, 4) if degree == 2 else (-1, 2)
    for doublings in (first, last):
        nodes = problem.nodes(doublings)
        solver = sg.Solver(nodes, degree=degree, scheme=scheme, min_boundary=problem.min_boundary)
        result = solver.solve(problem.source, problem.exact, tol=1e-12)
        assert result.cycles <= (40 if scheme == "paper" else 16)
        errors.append(problem.error(nodes, result.u))
    assert 2 * np.log2(errors[0] / errors[1]) / (last - first) > degree - 0.6


@pytest.mark.parametrize("name", ["annulus", *node_sets.large_sets("plate", "ball")])
def test_mesh_vertices(name, tmp_path):
    if name == "annulus":
        nodes = sg.read_nodes(node_sets.annulus_mesh(tmp_path / "annulus.msh"))
    else:
        nodes = node_sets.large_nodes(name)
    result = sg.solve_poisson(nodes, wave_laplacian, wave)
    assert result.cycles <= 20
    assert np.abs(result.u - wave(nodes.points)).max() < 1e-5


def test_one_dimension():
    points = np.linspace(0, 1, 2000) ** 1.5
    nodes = sg.Nodes(points, [0, 1999])
    result = sg.solve_poisson(nodes, wave_laplacian, wave, tol=0)
    assert np.abs(result.u - wave(nodes.points)).max() < 1e-8


def test_numbers_functions_and_arrays_are_the_same_data():
    nodes = ball(0.03)
    solver = sg.Solver(nodes)
    squares = np.sum(nodes.points**2, axis=1)
    assert np.allclose(solver.solve(4, 0.25).u, squares, atol=1e-9)
    only_where_needed = np.where(nodes.boundary, np.nan, 4), np.where(nodes.boundary, 0.25, np.nan)
    assert np.array_equal(solver.solve(*only_where_needed).u, solver.solve(4, 0.25).u)


def test_zero_and_extreme_data():
    solver = sg.Solver(ball(0.03))
    assert not solver.solve(0, 0, guess=1).u.any()
    for size in (1e-250, 1e250):
        assert np.allclose(solver.solve(0, size).u / size, 1, atol=1e-8)


def test_the_rounding_floor_counts_as_converged():
    result = sg.solve_poisson(ball(0.01), 4, 0, tol=1e-18)
    assert result.converged
    assert result.at_rounding_floor
    assert result.cycles < 20
    assert np.abs(result.u - (np.sum(ball(0.01).points ** 2, axis=1) - 0.25)).max() < 1e-12


def test_a_diverging_solve_raises_with_its_partial_result():
    nodes = node_sets.scattered(4000)
    with pytest.raises(sg.ConvergenceError, match=r"diverged.*leave out") as caught:
        sg.solve_poisson(nodes, 1, 0, degree=6, scheme="paper", min_boundary=30)
    result = pickle.loads(pickle.dumps(caught.value)).result
    assert not result.converged
    assert result.u.shape == (len(nodes),)


def test_running_out_of_cycles_raises():
    with pytest.raises(sg.ConvergenceError, match=r"after 2 cycles.*max_cycles"):
        sg.Solver(ball(0.02)).solve(1, 0, max_cycles=2)


@pytest.mark.parametrize(
    ("f", "g", "message"),
    [
        (np.nan, 0, "f must be finite"),
        (0, lambda p: np.where(p[:, 0] == 0.5, np.inf, 0), "g must be finite, but row 0"),
        (np.zeros(7), 0, "one value for each"),
        (lambda p: p, 0, "returned shape"),
    ],
)
def test_bad_data_is_named(f, g, message):
    with pytest.raises(ValueError, match=message):
        sg.solve_poisson(ball(0.03), f, g)
