import pickle

import numpy as np
import pytest

import scattergrid as sg
from surfaces import harmonic, sphere

SQUARE = sg.Box([0, 0], [1, 1], ["left", "right", "bottom", "top"])


def trace(ddu):
    return np.trace(ddu, axis1=1, axis2=2)


def bratu(strength, unit=1.0):
    return lambda x, u, du, ddu: trace(ddu) + strength * unit * np.exp(u / unit)


def test_bratu_converges_below_the_fold_and_fails_above():
    nodes = sg.generate_nodes(SQUARE, 0.02)
    result = sg.solve_nonlinear(nodes, bratu(6.8), 0)
    assert result.converged
    assert result.evaluate([[0.5, 0.5]]) == pytest.approx(1.3235, abs=1e-3)
    for strength in (6.82, 7):
        with pytest.raises(sg.ConvergenceError, match="no solution near") as caught:
            sg.solve_nonlinear(nodes, bratu(strength), 0)
        last = caught.value.result
        assert not last.converged
        assert 0.5 < last.u.max() < 2


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
@pytest.mark.parametrize(("guess", "peak"), [(None, 0.1405392), (4, 4.0914672)])
def test_both_branches_on_a_line_in_any_units(unit, guess, peak):
    x = np.linspace(0, 1, 201)
    guess = guess and guess * unit * np.sin(np.pi * x)
    result = sg.solve_nonlinear(sg.Nodes(x, [0, 200]), bratu(1, unit), 0, guess=guess)
    assert result.u.max() / unit == pytest.approx(peak, abs=2e-6)


@pytest.mark.parametrize(
    ("cut", "largest"),
    [(sg.Ball([0.5, 0.5], 0.2, "top"), 1e-4), (sg.Box([0.45, 0.3], [0.55, 2], "top"), 3e-3)],
    ids=["hole", "notch"],
)
def test_a_conductivity_that_depends_on_u_matches_its_kirchhoff_transform(cut, largest):
    nodes = sg.generate_nodes(SQUARE - cut, 0.02)
    conditions, g = {"top": sg.Neumann(), "bottom": sg.Neumann()}, dict.fromkeys(nodes.groups, 0)

    def conduction(x, u, du, ddu):
        return (1 + 3 * u**2) * trace(ddu) + 6 * u * np.sum(du**2, axis=1)

    result = sg.solve_nonlinear(nodes, conduction, g | {"right": 1}, conditions)
    linear = sg.Solver(nodes, conditions=conditions, phs=3)  # collocation, where it can
    transform, u = linear.solve(0, g | {"right": 2}).u, result.u
    assert np.abs((u + u**3 - transform) / (1 + 3 * u**2)).max() < largest
    assert len(result.residuals) < 8


def test_scherks_minimal_surface_keeps_the_order_and_knows_its_error():
    def exact(p):
        return np.log(np.cos(p[:, 1]) / np.cos(p[:, 0]))

    def curvature(x, u, du, ddu):
        return (1 + np.sum(du**2, axis=1)) * trace(ddu) - np.einsum("ni,nij,nj->n", du, ddu, du)

    errors = []
    for spacing in (0.04, 0.01):
        result = sg.solve_nonlinear(sg.generate_nodes(SQUARE, spacing), curvature, exact)
        errors.append(np.abs(result.u - exact(result.nodes.points)).max())
    assert errors[0] / errors[1] > 4**3.5
    assert 1 / 3 < np.abs(pickle.loads(pickle.dumps(result)).estimate_error()).max() / errors[1] < 3


def test_periodic_walls_and_a_surface():
    nodes = sg.generate_nodes(SQUARE, 0.025)
    wave = np.sin(2 * np.pi * nodes.points).prod(axis=1)
    f = -8 * np.pi**2 * wave - (wave + 1) ** 3
    conditions = {"left": sg.Periodic("right"), "top": sg.Periodic("bottom")}
    result = sg.solve_nonlinear(nodes, lambda x, u, du, ddu: trace(ddu) - u**3 - f, 0, conditions)
    assert np.allclose(result.u, wave + 1, atol=1e-3)
    exact = harmonic(points := sphere(3000))
    result = sg.solve_nonlinear(
        sg.SurfaceNodes(points),
        lambda x, u, du, ddu: trace(ddu) - np.sinh(u) + np.sinh(exact) + 30 * exact,
    )
    assert np.allclose(result.u, exact, atol=1e-4)


@pytest.mark.parametrize(
    ("equation", "conditions", "kind", "message"),
    [
        (lambda x, u, du, ddu: ddu, None, ValueError, "one value for each"),
        (lambda x, u, du, ddu: trace(ddu) + 1 / u, None, ValueError, "not finite"),
        (
            lambda x, u, du, ddu: ddu[:, 0, 0] - ddu[:, 1, 1] + 1,
            None,
            sg.ConvergenceError,
            "not elliptic",
        ),
        (lambda x, u, du, ddu: u - 1, None, sg.ConvergenceError, "not elliptic"),
        (lambda x, u, du, ddu: trace(ddu) - x[:, 0], sg.Neumann(), ValueError, "incompatible"),
        (bratu(1), {"top": sg.Flux()}, ValueError, "no Flux"),
        (sg.Laplacian(), None, TypeError, "must be a function"),
    ],
)
def test_bad_input_is_named(equation, conditions, kind, message):
    with pytest.raises(kind, match=message):
        sg.solve_nonlinear(sg.generate_nodes(SQUARE, 0.06), equation, 0, conditions)
