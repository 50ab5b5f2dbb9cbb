"""`solve_adaptive`, against exact solutions. Most parameters are not the published ones."""

import numpy as np
import pytest

import difficult as d
import scattergrid as sg


def true_error(case, result):
    """At the nodes, and halfway to some others."""
    points = result.nodes.points
    inner = points[~result.nodes.boundary]
    between = (inner[1:] + inner[:-1]) / 2
    between = between[np.linalg.norm(np.diff(inner, axis=0), axis=1) < 0.05][::3]
    between = between[case.shape._contains(between)]
    exact = case.exact(points)
    errors = np.append(result.u - exact, result.evaluate(between) - case.exact(between))
    return np.abs(errors).max() / np.ptp(exact)


@pytest.mark.parametrize(
    ("case", "accuracy"),
    [
        (d.analytic(6), 1e-7),
        (d.corner(1.6 * np.pi), 1e-4),
        (d.corner(2 * np.pi), 1e-3),
        (d.motz(), 1e-3),
        (d.peak(2e5, 0.313, 0.77), 1e-4),
        (d.wave_front(80, 0.1, -0.2, 0.6), 1e-4),
        (d.boundary_layer(0.04), 1e-5),
        (d.kellogg(0.6), 1e-3),
        (d.fichera(0.8), 5e-3),
    ],
)
@pytest.mark.filterwarnings("ignore:good conductors touch")
def test_the_accuracy_is_reached(case, accuracy):
    result = case.solve(accuracy, max_nodes=100_000)
    assert result.converged
    assert true_error(case, result) < 2 * accuracy


def test_it_coarsens_where_little_happens_and_keeps_a_given_degree():
    result = d.peak(5000).solve(1e-3, degree=4)
    first = sg.generate_nodes(d.square(), 1000**-0.5)
    assert result._stencil.degree == 4
    assert (result.nodes.points[:, 0] < 0.1).sum() < 0.9 * (first.points[:, 0] < 0.1).sum()


def test_a_narrow_flux_between_the_first_nodes_is_found():
    def beam(p):
        return np.exp(-(((p[:, 0] - 0.5161) / 0.002) ** 2)) / (0.002 * np.sqrt(np.pi))

    block = sg.Box([0, 0], [1, 1], ["cold", "cold", "cold", "top"])
    result = sg.solve_adaptive(block, None, {"top": sg.Flux()}, 0, {"cold": 0, "top": beam}, 1e-3)
    waves = np.pi * np.arange(1, 40)
    series = 2 * np.sin(waves * 0.5161) * np.sin(waves / 2) * np.sinh(waves / 2) / np.cosh(waves)
    assert result.evaluate([0.5, 0.5]) == pytest.approx(np.sum(series / waves), abs=2e-3)


def test_a_tiny_hole_and_a_thin_layer_get_their_nodes():
    shape = sg.Ball([0, 0], 1, "rim") - sg.Ball([0, 0], 0.002, "wire")
    regions = {"coat": sg.Ball([0, 0], 0.52) - sg.Ball([0, 0], 0.5)}
    operator = sg.Diffusion({"coat": 0.01, "bulk": 1})
    result = sg.solve_adaptive(
        shape, operator, None, 0, {"rim": 0, "wire": 1}, 1e-3, regions=regions
    )
    resistance = np.log(500) + 99 * np.log(1.04)
    assert result.evaluate([0.25, 0]) == pytest.approx(1 - np.log(125) / resistance, abs=2e-3)


@pytest.mark.parametrize(
    ("case", "options", "cause"),
    [
        (d.wave_front(), {"accuracy": 1e-5, "max_nodes": 6000}, "within max_nodes=6,000"),
        (d.kellogg(), {"accuracy": 1e-3}, "too singular at"),
        (d.manufactured(d.square(), d.X**3), {"accuracy": 1e-17}, "because of rounding"),
    ],
)
def test_what_cannot_be_reached_is_an_error_with_the_best_result(case, options, cause):
    with pytest.raises(sg.ConvergenceError, match=cause) as caught:
        case.solve(**options)
    best = caught.value.result
    assert not best.converged
    assert len(best.nodes) <= options.get("max_nodes", 100_000)
    assert np.abs(best.estimate_error()).max() > options["accuracy"] * np.ptp(best.u)


@pytest.mark.parametrize("value", [0, 300])
def test_a_constant_solution(value):
    assert sg.solve_adaptive(d.square(), g=value).u == pytest.approx(value)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"accuracy": 0}, "accuracy must be finite and greater than 0"),
        ({"accuracy": 5}, "over the range of u"),
        ({"f": np.ones(9)}, "f must be a number or a function"),
        ({"degree": 1}, "degree must be from 2"),
        ({"g": {"rim": 0}}, "names the group 'rim'"),
        ({"max_nodes": 3}, "max_nodes=3 is too few"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        sg.solve_adaptive(d.square(), **options)
