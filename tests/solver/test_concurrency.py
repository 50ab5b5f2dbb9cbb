import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import scattergrid as sg
from node_sets import ball, halton, wave, wave_laplacian


def solve_afresh():
    return sg.solve_poisson(halton(12_000), wave_laplacian, wave).u


def solve_with_shared_stencils():
    return sg.solve_poisson(ball(0.004), wave_laplacian, wave, degree=6).u


@pytest.mark.parametrize("solve", [solve_afresh, solve_with_shared_stencils])
def test_results_are_identical_for_any_number_of_threads(solve):
    results = []
    for count in (1, 2, 7):
        sg.set_threads(count)
        assert sg.get_threads() == count
        results.append(solve())
    assert np.array_equal(results[0], results[1])
    assert np.array_equal(results[0], results[2])


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_can_solve():
    sg.set_threads(3)
    expected = solve_afresh()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(solve_afresh).get(timeout=120), expected)


def test_python_threads_can_share_a_solver():
    solver = sg.Solver(halton(12_000))
    expected = [solver.solve(f, wave).u for f in range(8)]
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(lambda f: solver.solve(f, wave).u, range(8))), expected)
