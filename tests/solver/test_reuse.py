"""One set-up for many solves: columns, guesses, callbacks, interrupts and pickles."""

import os
import pickle
import signal
import threading
from pathlib import Path

import numpy as np
import pytest

import scattergrid as sg
from node_sets import ball, halton, wave, wave_gradient, wave_laplacian
from scattergrid._solver import discretisation_of


def robin_solver():
    return sg.Solver(halton(2000), sg.Diffusion(lambda p: 1 + p[:, 0]), sg.Robin(wave, 9))


def test_columns_are_solved_as_they_would_be_alone():
    solver = sg.Solver(ball(0.02))
    f = np.random.default_rng(0).random((len(ball(0.02)), 3))
    result = solver.solve(f, {"boundary": wave})
    assert np.array_equal(result.u.T, [solver.solve(column, wave).u for column in f.T])
    assert result.gradient([[0, 0]]).shape == (1, 2, 3)


def test_a_guess_saves_cycles():
    solver = sg.Solver(ball(0.02), conditions=sg.Robin(1, 1))
    cold = solver.solve(1, wave)
    warm = solver.solve(1, wave, guess=cold.u)
    assert warm.cycles < cold.cycles
    assert np.allclose(warm.u, cold.u, atol=1e-7)


def test_a_result_evaluates_anywhere():
    result = sg.solve_poisson(ball(0.01), wave_laplacian, wave)
    points = np.random.default_rng(0).uniform(-0.35, 0.35, (100, 2))
    assert np.allclose(result.evaluate(points), wave(points), 0, 1e-7)
    assert np.allclose(result.gradient(points), wave_gradient(points), 0, 1e-5)


def test_another_operator_on_the_same_levels():
    first = sg.Solver(ball(0.02))
    second = first.with_operator(sg.Laplacian() - 7 * sg.Identity())
    assert discretisation_of(second).levels.steps is discretisation_of(first).levels.steps
    u = second.solve(lambda p: -15 * wave(p), wave).u
    assert np.allclose(u, wave(ball(0.02).points), 0, 1e-5)


@pytest.mark.usefixtures("ctrl_c")
def test_the_callback_sees_each_cycle_and_can_stop_the_solve():
    solver, seen = sg.Solver(ball(0.02)), []
    result = solver.solve(1, 0, callback=lambda *progress: seen.append(progress))
    assert [cycles for cycles, _ in seen] == list(range(1, result.cycles + 1))
    assert np.allclose([residual for _, residual in seen], result.residuals[1:], rtol=1e-2)
    with pytest.raises(KeyboardInterrupt):
        solver.solve(1, 0, callback=lambda *_: signal.raise_signal(signal.SIGINT))
    assert np.array_equal(solver.solve(1, 0).u, result.u)


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_stops_the_core():
    points = np.random.default_rng(0).random((40_000, 3))  # a minute of work at this degree
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        sg.weight_matrix(points, sg.Laplacian(), 9)
    assert sg.solve_poisson(ball(0.03), 0, 1).u == pytest.approx(1)


def test_pickles_give_the_same_bits():
    solver = robin_solver()
    result = solver.solve(1, 2)
    assert np.array_equal(pickle.loads(pickle.dumps(solver)).solve(1, 2).u, result.u)
    assert np.array_equal(pickle.loads(pickle.dumps(result)).gradient(), result.gradient())


def test_a_later_format_is_refused():
    state = robin_solver().__getstate__() | {"version": 99}
    with pytest.raises(ValueError, match="version 99"):
        sg.Solver.__new__(sg.Solver).__setstate__(state)


def test_format_version_1_still_opens():
    """The file holds the problem lap u = 4 with u = x^2 + y^2, and must never be rewritten."""
    stored = pickle.loads((Path(__file__).parents[1] / "data" / "version_1.pickle").read_bytes())
    nodes = stored["nodes"]
    exact = np.sum(nodes.points**2, axis=1)
    # Its hole is too small for stencils. Cells are cut by a circle that is fitted to 1e-5.
    assert np.allclose(stored["solver"].solve(4, {"outer": 1, "hole": -0.8}).u, exact, atol=1e-5)
    assert np.allclose(stored["multilevel"].solve(np.where(nodes.boundary, exact, 4)).u, exact)
    assert np.allclose(stored["result"].gradient(), 2 * nodes.points)
