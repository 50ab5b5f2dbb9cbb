import itertools
import math

import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

import scattergrid as sg
from node_sets import grid, halton, scattered


def exponents(degree, dim):
    return np.array(
        [e for e in itertools.product(range(degree + 1), repeat=dim) if sum(e) <= degree]
    )


def dense_weights(stencil, centre, degree, phs, laplacian):
    """One stencil's weights from the whole saddle-point system."""
    radius = np.linalg.norm(stencil - centre, axis=1).max()
    x = (stencil - centre) / radius
    dim, r = x.shape[1], np.linalg.norm(x, axis=1)
    powers = exponents(degree, dim)
    block = np.prod(x[:, None, :] ** powers, axis=2)
    system = np.block([[cdist(x, x) ** phs, block], [block.T, np.zeros((len(powers),) * 2)]])
    if laplacian:
        squares = (powers.sum(axis=1) == 2) & (powers.max(axis=1) == 2)
        right = np.r_[phs * (phs + dim - 2) * r ** (phs - 2), 2.0 * squares] / radius**2
    else:
        right = np.r_[r**phs, powers.sum(axis=1) == 0]
    return np.linalg.solve(system, right)[: len(x)]


@pytest.mark.parametrize("laplacian", [True, False])
@pytest.mark.parametrize(
    ("dim", "degree", "size", "phs"),
    [
        (1, 2, None, 3),
        (1, 6, None, 3),
        (2, 2, None, 3),
        (2, 2, 6, 3),
        (2, 3, 17, 5),
        (2, 4, None, 3),
        (2, 6, None, 7),
        (2, 8, None, 3),
        (3, 2, None, 3),
        (3, 4, None, 3),
    ],
)
def test_every_path_matches_a_dense_solve(instruction_set, dim, degree, size, phs, laplacian):
    points = halton(700, dim).points[-700:]
    targets = points[::20] if laplacian else np.random.default_rng(1).random((35, dim))
    operator = sg.Laplacian() if laplacian else sg.Identity()
    matrix = sg.weight_matrix(points, operator, degree, targets=targets, stencil_size=size, phs=phs)
    assert matrix.shape == (35, 700)
    assert np.diff(matrix.indptr).min() == (size or 2 * math.comb(degree + dim, dim))
    for row, centre in enumerate(targets):
        entries = slice(*matrix.indptr[row : row + 2])
        expected = dense_weights(points[matrix.indices[entries]], centre, degree, phs, laplacian)
        assert np.linalg.norm(matrix.data[entries] - expected) < 1e-7 * np.linalg.norm(expected)


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("size", [1, 5, 33, 200])
def test_stencils_are_the_nearest_points(instruction_set, dim, size):
    rng = np.random.default_rng(dim)
    scales = 10.0 ** rng.integers(-4, 1, (3000, 1))  # jumps in density, and outliers
    points = np.vstack([rng.normal(size=(3000, dim)) * scales, np.full((1, dim), 50.0)])
    targets = np.vstack([points[::3], rng.normal(size=(300, dim))])
    matrix = sg.weight_matrix(points, sg.Identity(), 0, targets=targets, stencil_size=size, phs=1)
    expected = cKDTree(points).query(targets, size)[1].reshape(-1, size)
    assert np.array_equal(np.sort(matrix.indices.reshape(-1, size)), np.sort(expected))


@pytest.mark.parametrize(
    "nodes", [halton(900), grid(30), scattered(900)], ids=["halton", "grid", "random"]
)
@pytest.mark.parametrize("degree", range(2, 9))
def test_exact_on_polynomials(instruction_set, nodes, degree):
    x, y = nodes.points.T
    matrix = sg.weight_matrix(nodes.points, sg.Laplacian(), degree)
    size = abs(matrix).sum(axis=1)
    for i, j in exponents(degree, 2):
        exact = i * (i - 1) * x ** max(i - 2, 0) * y**j + j * (j - 1) * x**i * y ** max(j - 2, 0)
        assert np.all(np.abs(matrix @ (x**i * y**j) - exact) < 1e-13 * size)


def test_ties_on_a_grid_do_not_depend_on_units_origin_or_order(instruction_set):
    points = grid(25).points
    order = np.random.default_rng(0).permutation(len(points))
    reference = sg.weight_matrix(points, sg.Laplacian())[order][:, order]
    moved = sg.weight_matrix(1000 * points[order] + 5e6, sg.Laplacian()) * 1e6
    assert abs(moved - reference).max() < 1e-6 * abs(reference).max()


def test_only_singular_stencils_grow():
    nodes = grid(40)
    lengths = np.diff(sg.weight_matrix(nodes.points, sg.Laplacian(), 8).indptr)
    assert lengths[nodes.boundary].max() > 90
    assert np.all(lengths[np.abs(nodes.points - 0.5).max(axis=1) < 0.4] == 90)


def test_no_targets():
    matrix = sg.weight_matrix(grid(9).points, sg.Laplacian(), targets=np.empty((0, 2)))
    assert matrix.shape == (0, 81)


SQUARE = halton(100).points


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (np.vstack([SQUARE, [np.nan, 0]]), {}, "row 140"),
        (SQUARE.T, {}, "transposed"),
        (SQUARE[None], {}, r"shape \(N, d\)"),
        (np.tile(SQUARE, 2), {}, r"not \(N, 4\)"),
        (SQUARE[:29], {}, "too few nodes.*takes 30"),
        (np.vstack([SQUARE, SQUARE[70]]), {}, "points 70 and 140 coincide"),
        (np.vstack([SQUARE, SQUARE[70] + 1e-13]), {}, "points 70 and 140 nearly coincide"),
        (np.outer(np.arange(99), [1, 2]), {}, "by point 0, is singular"),
        (SQUARE, {"degree": 1}, "degree of at least 2"),
        (SQUARE, {"phs": 4}, "odd"),
        (SQUARE, {"phs": 1}, "phs=3"),
        (SQUARE, {"stencil_size": 14}, "from 15"),
        (SQUARE, {"targets": np.zeros((5, 3))}, r"targets must have shape \(N, 2\)"),
    ],
)
def test_bad_input_is_named(points, options, message):
    with pytest.raises(ValueError, match=message):
        sg.weight_matrix(points, sg.Laplacian(), **options)
