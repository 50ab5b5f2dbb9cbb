"""`solve_adaptive`, against exact solutions. Most parameters are not the published ones."""

import numpy as np
import pytest

import difficult as d
import scattergrid as sg
from scattergrid._geometry import contains


def true_error(case, result):
    """At the nodes, and halfway to some others."""
    points = result.nodes.points
    inner = points[~result.nodes.boundary]
    between = (inner[1:] + inner[:-1]) / 2
    between = between[np.linalg.norm(np.diff(inner, axis=0), axis=1) < 0.05][::3]
    between = between[contains(case.shape, between)]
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
    assert true_error(case, result) < 2 * accuracy
    at_nodes = np.abs(result.u - case.exact(result.nodes.points)).max()
    assert at_nodes / 4 < np.abs(result.estimate_error()).max() < accuracy * np.ptp(result.u)


def test_nodes_go_where_the_solution_needs_them_and_a_given_degree_is_kept():
    result = d.peak(5000).solve(1e-3, degree=3)
    assert result._basis.state()["degree"] == 3
    # A thirtieth of the area has most of the nodes.
    assert np.mean(np.linalg.norm(result.nodes.points - 0.5, axis=1) < 0.1) > 0.5


@pytest.mark.parametrize("scheme", ["conservative", "collocation"])
def test_either_scheme_can_be_asked_for(scheme):
    case = d.peak(200)
    assert true_error(case, case.solve(1e-4, scheme=scheme)) < 2e-4


def test_a_periodic_cell_with_a_rod():
    """Perrins, McKenzie and McPhedran give 1.9806 for the square array."""
    cell = sg.Box([0, 0], [1, 1], ["left", "right", "bottom", "top"])
    regions = {
        "rod": sg.Ball([0.5, 0.9], np.sqrt(0.4 / np.pi))
        | sg.Ball([0.5, -0.1], np.sqrt(0.4 / np.pi))
    }
    posed = (
        sg.Diffusion({"rod": 10, "bulk": 1}),
        {"bottom": sg.Periodic("top")},
        0,
        {"left": 0, "right": 1},
    )
    result = sg.solve_adaptive(cell, *posed, 2e-4, regions=regions, goal="right")
    assert result.flux("right") == pytest.approx(1.9806, rel=2.5e-4)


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
        ({"goal": "rim"}, "no group 'rim'"),
        ({"goal": 3}, "goal must be the name"),
        ({"max_nodes": 3}, "max_nodes=3 is too few"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        sg.solve_adaptive(d.square(), **options)
