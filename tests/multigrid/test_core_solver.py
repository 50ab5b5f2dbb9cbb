"""The C++ solver against Python's, and the exact solves that the latter ends in."""

import numpy as np
import pytest
import scipy.sparse

import scattergrid as sg
from node_sets import graded, grid, halton, scattered
from scattergrid import _core
from scattergrid._base import from_scipy
from scattergrid._multigrid.factors import factorize


def stencils(nodes, operator=None, degree=4):
    inside = scipy.sparse.diags(1.0 * ~nodes.boundary)
    rows = inside @ sg.weight_matrix(nodes.points, operator or sg.Laplacian(), degree)
    return rows + scipy.sparse.diags(1.0 * nodes.boundary), nodes.points


def differences(side, dim, is_singular=False, contrast=1):
    points = grid(side, dim).points
    step = scipy.sparse.diags([-1.0, 1.0], [0, 1], shape=(side - 1, side))
    matrix = scipy.sparse.diags(1.0 * (points[:, 0] == 0) * (not is_singular))
    for axis in range(dim):
        before, after = (scipy.sparse.identity(side**count) for count in (axis, dim - 1 - axis))
        along = scipy.sparse.kron(scipy.sparse.kron(before, step), after)
        is_island = (np.sin(9 * (abs(along) @ points) / 2) > 0.3).all(axis=1)
        matrix = matrix + along.T @ scipy.sparse.diags(np.where(is_island, contrast, 1.0)) @ along
    return matrix, points


def doubled():
    matrix, points = differences(40, 2)
    tie = scipy.sparse.kron([[1, -1], [-1, 1]], 20 * scipy.sparse.identity(len(points)))
    return scipy.sparse.block_diag([matrix] * 2) + tie, np.vstack([points] * 2)


MATRICES = {
    "five points": lambda: differences(150, 2),
    "singular": lambda: differences(100, 2, is_singular=True),
    "islands in 3D": lambda: differences(22, 3, contrast=1e4),
    "a line": lambda: differences(5000, 1),
    "a singular line": lambda: differences(1000, 1, is_singular=True),
    "coincident points": doubled,
    "graded": lambda: stencils(graded()),
    "random": lambda: stencils(scattered(3000), degree=2),
    "a fallback": lambda: stencils(halton(6000), sg.Diffusion([[1000, 0], [0, 1]]), 6),
}


@pytest.mark.parametrize("name", MATRICES)
def test_both_take_the_same_cycles(name):
    matrix, points = MATRICES[name]()
    exact = np.sin(3 * points + 1).prod(axis=1)
    exact -= exact.mean()
    expected = sg.Multilevel(matrix, points).solve(b := matrix @ exact)
    u, converged, cycles, fallback = _core.solve_in_core(from_scipy(matrix), points, b)
    assert converged
    assert abs(cycles - expected.cycles) <= 1
    assert bool(fallback) == bool(expected.fallback) == (name == "a fallback")
    assert np.allclose(u, exact, atol=1e-5)


def test_a_right_side_outside_the_range_has_not_converged():
    matrix, points = differences(40, 2, is_singular=True)
    assert not _core.solve_in_core(from_scipy(matrix), points, np.ones(len(points)))[1]


@pytest.mark.parametrize("offsets", [[-2, 0, 1], [-59, -1, 0, 1, 59], [-31, -7, 0, 13, 20]])
@pytest.mark.parametrize("is_on_line", [False, True])
def test_exact_solves_match_dense_ones(offsets, is_on_line):
    random = np.random.default_rng(0)
    values = [random.normal(size=60 - abs(offset)) for offset in offsets]
    matrix, f = scipy.sparse.csr_array(scipy.sparse.diags(values, offsets)), random.normal(size=60)
    solve = factorize(matrix, is_on_line)
    assert np.allclose(solve(f, False), np.linalg.solve(matrix.toarray(), f))
    assert np.allclose(solve(f, True), np.linalg.solve(matrix.toarray().T, f))


@pytest.mark.parametrize("conditions", [None, sg.Neumann(), {"a": sg.Periodic("b")}])
def test_a_line_needs_no_sparse_lu(conditions, monkeypatch):
    """That cannot be interrupted, and takes seconds at a million nodes."""
    monkeypatch.delattr("scipy.sparse.linalg.splu")
    x = np.linspace(0, 1, 2001)
    u = np.cos(2 * np.pi * x)
    result = sg.Solver(sg.Nodes(x, {"a": [0], "b": [2000]}), None, conditions).solve(
        -4 * np.pi**2 * u, 0
    )
    assert np.ptp(result.u - u) < 1e-7
