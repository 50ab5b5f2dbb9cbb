"""Levels of aggregates, for symmetric M-matrices."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as sla

import scattergrid as sg
from node_sets import grid
from scattergrid import _core
from scattergrid._base import from_scipy


def network(side, dim, conductance=lambda first, second: np.ones(len(first)), leak=0.0):
    """Conductances between the neighbours of a grid, which is tied to zero along one side."""
    points = grid(side, dim).points
    rows = np.arange(len(points)).reshape((side,) * dim)
    first, second = (
        np.concatenate([np.delete(rows, end, axis).ravel() for axis in range(dim)])
        for end in (-1, 0)
    )
    links = sp.coo_array((conductance(first, second), (first, second)), (len(points),) * 2).tocsr()
    links = links + links.T
    return sp.csr_array(sp.diags(links.sum(axis=1) + (points[:, 0] == 0) + leak) - links), points


def lognormal(first, second):
    resistances = np.exp(4 * np.random.default_rng(0).normal(size=second.max() + 1))
    return 2 / (resistances[first] + resistances[second])


def islands(first, second):
    inside = [(row // 90 % 10 > 2) & (row % 10 > 2) for row in (first, second)]
    return np.where(inside[0] & inside[1], 1e6, 1.0)


NETWORKS = {
    "five points": lambda: network(91, 2),
    "seven points": lambda: network(19, 3),
    "anisotropic": lambda: network(90, 2, lambda i, j: np.where(j - i == 1, 1e3, 1.0)),
    "lognormal": lambda: network(90, 2, lognormal),
    "islands": lambda: network(90, 2, islands),
    "penalties": lambda: network(90, 2, leak=1e12 * (np.arange(8100) % 97 == 0)),
}


def uses_aggregates(levels):
    return isinstance(levels._levels.hierarchy.levels[0].interpolation, _core.SlicedMatrix)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("name", NETWORKS)
def test_networks_need_no_fallback(name, sign):
    matrix, points = NETWORKS[name]()
    matrix, b = sign * matrix, np.ones(len(points))
    levels = sg.Multilevel(matrix, points)
    result = levels.solve(b)
    assert uses_aggregates(levels)
    assert result.cycles <= 20
    assert not result.fallback
    exact = sla.spsolve(matrix.tocsc(), b)
    assert np.abs(result.u - exact).max() < 1e-5 * np.abs(exact).max()


@pytest.mark.parametrize("leak", [-1e-4, 1e3])
def test_other_matrices_have_subsampled_levels(leak):
    """The first is not diagonally dominant, and the second has no aggregates."""
    matrix, points = network(60, 2, leak=leak)
    levels = sg.Multilevel(matrix, points)
    assert not uses_aggregates(levels)
    assert np.allclose(levels.solve(matrix @ points[:, 1]).u, points[:, 1], atol=1e-6)


def test_new_values_may_change_the_kind_of_levels():
    matrix, points = network(60, 2)
    scaled = sp.diags(1 + points[:, 0]) @ matrix
    for first, second in (matrix, scaled), (scaled, matrix):
        levels = pickle.loads(pickle.dumps(sg.Multilevel(first, points))).with_matrix(second)
        assert uses_aggregates(levels) == (second is matrix)
        assert np.allclose(levels.solve(second @ points[:, 1]).u, points[:, 1], atol=1e-6)


def test_the_cycle_is_symmetric_to_single_precision():
    cycle = sg.Multilevel(*NETWORKS["lognormal"]()).aspreconditioner()
    x, y = np.random.default_rng(0).random((2, cycle.shape[0]))
    assert x @ cycle.matvec(y) == pytest.approx(y @ cycle.rmatvec(x), rel=1e-6)
    assert x @ cycle.matvec(y) == pytest.approx(y @ cycle.matvec(x), rel=1e-6)


def test_threads_change_no_bit():
    matrix, points = network(150, 2, lognormal)
    answers = []
    try:
        for threads in (1, 2, 5):
            sg.set_threads(threads)
            answers.append(sg.Multilevel(matrix, points).solve(np.ones(len(points))).u)
    finally:
        sg.set_threads()
    assert all(np.array_equal(answers[0], other) for other in answers)


@pytest.mark.parametrize("side", [5, 23, 32, 33])  # 512 rows are a run of slices
def test_the_kernels_match_scipy(side):
    matrix, _ = network(side, 2, lognormal, leak=1e-3)
    roots, smoother, down, up, coarser = _core.aggregate(from_scipy(matrix), np.ones(side**2))
    u, f = np.random.default_rng(0).random((2, side**2))
    gap = smoother.residual(u, f) - (f - matrix @ u)
    assert (np.abs(gap) < 1e-6 * matrix.diagonal()).all()
    p = np.array([down.multiply(unit) for unit in np.eye(side**2)])
    coarse = u[: len(roots)]
    assert np.allclose(coarser.multiply(coarse), p.T @ (matrix @ (p @ coarse)))
    total = f.copy()
    up.multiply_add(coarse, total)
    assert np.allclose(total, f + up.multiply(coarse))
    assert np.linalg.matrix_rank(np.column_stack([up.multiply(coarse), p @ coarse]), 1e-10) == 1
