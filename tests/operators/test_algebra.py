import numpy as np
import pytest

import scattergrid as sg
from node_sets import halton

POINTS = halton(600).points
X, Y = POINTS.T


def test_algebra_with_numbers_arrays_and_functions():
    operator = 2 * sg.Laplacian() - X * sg.Derivative((1, 1)) + sg.Identity() * (lambda p: p[:, 1])
    operator = sum([operator / 4, -sg.Derivative((0, 1))])
    u = X**3 * Y
    expected = (12 * X * Y - 3 * X**3 + Y * u) / 4 - X**3
    assert np.allclose(sg.weight_matrix(POINTS, operator) @ u, expected, atol=1e-9)


@pytest.mark.parametrize("orders", [(1,), (3,), (1, 2), (4, 0), (0, 1, 1), (1, 1, 1)])
def test_a_derivative_is_the_slope_of_the_one_below(orders):
    """Checks the spline's part too, which exactness on polynomials cannot."""
    dim, axis = len(orders), int(np.argmax(orders))
    points, step = halton(200, dim).points, np.eye(dim)[axis] * 1e-7
    lower = sg.Derivative(np.subtract(orders, np.eye(dim, dtype=int)[axis]))
    target = np.array([[0.413, 0.527, 0.489][:dim]])

    def weights(operator, at):
        return sg.weight_matrix(points, operator, 4, targets=at, phs=7).toarray()

    slope = (weights(lower, target + step) - weights(lower, target - step)) / 2e-7
    assert np.abs(weights(sg.Derivative(orders), target) - slope).max() < 1e-5 * np.abs(slope).max()


@pytest.mark.parametrize("targets", [None, np.random.default_rng(0).random((50, 2))])
def test_diffusion_with_scalar_and_tensor_coefficients(targets):
    x, y = (POINTS if targets is None else targets).T
    tensor = np.array([[1 + X**2, X * Y], [Y, 2 + Y]]).transpose(2, 0, 1)
    operators = [sg.Diffusion(1 + X * Y), sg.Diffusion(tensor), sg.Diffusion([[2, 1], [1, 3]])]
    scalar, varying, constant = sg.weight_matrix(POINTS, operators, targets=targets)
    u = X**2 * Y
    assert np.allclose(scalar @ u, 2 * y + 4 * x * y**2 + x**3, atol=1e-8)
    assert np.allclose(varying @ u, 2 * y + 9 * x**2 * y + 4 * x * y + x**2, atol=1e-8)
    assert np.allclose(constant @ u, 4 * y + 4 * x, atol=1e-8)


def test_a_list_gives_what_each_operator_gives_alone():
    operators = [sg.Derivative((1, 0)), sg.Laplacian()]
    for operator, matrix in zip(operators, sg.weight_matrix(POINTS, operators), strict=True):
        assert (matrix != sg.weight_matrix(POINTS, operator)).nnz == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sg.Laplacian, "with brackets"),
        (lambda: sg.Laplacian() + 1, r"c \* sg.Identity"),
        (lambda: sg.Laplacian() * sg.Laplacian(), "do not compose"),
        (lambda: sg.Derivative((1, 0, 0)), "each of the 2 axes"),
        (lambda: sg.Derivative((2, 1)), "phs=5"),
        (lambda: np.ones(5) * sg.Identity(), "one value for each"),
        (lambda: sg.Diffusion([1, 2]), r"shape \(2, 2\)"),
        (lambda: np.nan * sg.Laplacian(), "finite"),
    ],
)
def test_a_bad_operator_is_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sg.weight_matrix(POINTS, make())
