from functools import cache

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from scipy.spatial import Delaunay

import scattergrid as sg
from node_sets import halton, wave

NODES = halton(4000)
POINTS, INSIDE = NODES.points, ~NODES.boundary


@cache
def collocation():
    return sg.weight_matrix(POINTS, sg.Laplacian())


@cache
def stiffness(jump=1.0):
    """Linear finite elements, with the coefficient `jump` on the right half."""
    cells = Delaunay(POINTS).simplices
    corners = POINTS[cells]
    edges = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    scale = np.where(corners[:, :, 0].mean(axis=1) > 0.5, jump, 1) / abs(
        np.linalg.det(edges[:, :2])
    )
    values = np.einsum("cid,cjd,c->cij", edges, edges, scale / 2)
    places = np.repeat(cells, 3, axis=1).ravel(), np.tile(cells, 3).ravel()
    return sp.csr_array((values.ravel(), places))


def with_identity_rows(matrix):
    return sp.csr_array(sp.diags(1.0 * INSIDE) @ matrix + sp.diags(1.0 * NODES.boundary))


def wide(matrix):
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def scrambled(matrix):
    factors = np.random.default_rng(0).choice([-1e3, -1, 1e-3, 1], len(POINTS))
    return sp.diags(factors) @ matrix


SYSTEMS = {
    "identity rows": lambda: (with_identity_rows(collocation()), POINTS),
    "negated, 64-bit": lambda: (wide(with_identity_rows(-collocation())), POINTS),
    "rows scaled": lambda: (scrambled(with_identity_rows(stiffness())), POINTS),
    "eliminated, csc": lambda: (collocation()[INSIDE][:, INSIDE].tocsc(), POINTS[INSIDE]),
    "elements": lambda: (stiffness()[INSIDE][:, INSIDE], POINTS[INSIDE]),
    "elements, jump": lambda: (with_identity_rows(stiffness(1e3)).tocoo(), POINTS),
    "penalty": lambda: (stiffness() + sp.diags(1e12 * NODES.boundary), POINTS),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_any_elliptic_matrix(name):
    matrix, points = SYSTEMS[name]()
    before = matrix.copy()
    result = sg.Multilevel(matrix, points).solve(matrix @ wave(points))
    assert result.cycles <= 25
    assert np.abs(result.u - wave(points)).max() < 1e-6
    assert np.array_equal(matrix.data, before.data)


@pytest.mark.parametrize("method", ["gmres", "lgmres", "bicgstab", "bicg", "cgs", "cg", "gcrotmk"])
def test_the_preconditioner_in_scipy(method):
    matrix, points = SYSTEMS["elements" if method == "cg" else "identity rows"]()
    cycle = sg.Multilevel(matrix, points).aspreconditioner()
    u, info = getattr(sla, method)(
        matrix, matrix @ wave(points), M=cycle, rtol=1e-10, atol=0, maxiter=30
    )
    assert info == 0
    assert np.abs(u - wave(points)).max() < 1e-6


def test_the_preconditioners_transpose_is_exact():
    cycle = sg.Multilevel(*SYSTEMS["identity rows"]()).aspreconditioner()
    x, y = np.random.default_rng(0).normal(size=(2, len(POINTS)))
    assert x @ cycle.matvec(y) == pytest.approx(y @ cycle.rmatvec(x), rel=1e-10)


def test_a_matrix_whose_rows_sum_to_zero():
    levels = sg.Multilevel(stiffness(), POINTS)
    u = levels.solve(stiffness() @ wave(POINTS)).u
    assert np.allclose(u, wave(POINTS) - wave(POINTS).mean(), atol=1e-7)
    with pytest.raises(sg.ConvergenceError, match="outside its range"):
        levels.solve(np.ones(len(POINTS)))


def test_new_values_reuse_the_levels():
    first = sg.Multilevel(*SYSTEMS["identity rows"]())
    matrix = with_identity_rows(collocation() - 500 * sp.identity(len(POINTS)))
    second = first.with_matrix(matrix)
    assert second._levels.steps is first._levels.steps
    assert np.allclose(second.solve(matrix @ wave(POINTS)).u, wave(POINTS), atol=1e-7)
    assert "4,000" in str(second)


def test_a_diagonal_matrix():
    assert sg.Multilevel(2 * np.eye(5), np.arange(5.0)).solve(np.ones(5)).u.tolist() == [0.5] * 5


def broken(change):
    matrix = with_identity_rows(collocation())
    change(matrix, slice(*matrix.indptr[700:702]))
    return matrix


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (sp.identity(5), "one row and one column for each"),
        (broken(lambda a, row: a.data[row].fill(np.nan)), "row 700 of A holds a NaN"),
        (broken(lambda a, row: a.data[row].fill(0)), "row 700 of A is empty"),
        (broken(lambda a, row: a.indices[row].fill(10**6)), "row 700 of A has a column out"),
        (1j * sp.identity(len(POINTS)), "real numbers"),
        ("A", "sparse matrix"),
    ],
)
def test_a_bad_matrix_is_named(matrix, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sg.Multilevel(matrix, POINTS)
