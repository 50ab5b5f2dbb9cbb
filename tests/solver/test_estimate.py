"""`Result.estimate_error`, and the quick test in `solve`, against exact solutions."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from sympy import cos, exp, pi, sin

import difficult as d
import scattergrid as sg
from difficult import X, Y, Z
from scattergrid._geometry import bounds_of

WAVY = exp(X) * sin(4 * X + 3 * Y) + cos(5 * Y)


def solved(case, spacing, **options):
    nodes = sg.generate_nodes(case.shape, spacing, regions=case.regions)
    return sg.Solver(nodes, case.operator, case.conditions, **options).solve(*case.data)


def effectivity(result, exact):
    error = result.u - exact(result.nodes.points)
    return np.abs(result.estimate_error()).max() / np.abs(error).max()


def insulated(dim):
    u = cos(2 * pi * Y) * exp(2 * X) * (cos(pi * Z) if dim == 3 else 1)
    case = d.manufactured(sg.Box([0] * dim, [1] * dim, ["end"] * 2 + ["wall"] * (2 * dim - 2)), u)
    g = {"end": case.exact, "wall": 0}
    return d.Case(case.shape, case.exact, case.f, conditions={"wall": sg.Flux()}, g=g)


def varying():
    a, u = 2 + sin(6 * X + 4 * Y), X**2 + Y
    f = -(a * u.diff(X)).diff(X) - (a * u.diff(Y)).diff(Y)
    return d.Case(d.square(), d.numeric(u), d.numeric(f), d.numeric(a))


def inclusion():
    def exact(p):
        return p[:, 0] * (1 - 99 / 101 * (0.5 / np.maximum(np.hypot(*p.T), 0.5)) ** 2)

    regions = {"core": sg.Ball([0, 0], 0.5)}
    return d.Case(sg.Ball([0, 0], 1), exact, a={"core": 100, "bulk": 1}, regions=regions)


def ring(width):
    case = d.manufactured(sg.Ball([0, 0], 1, "out") - sg.Ball([0, 0], 1 - width, "in"), WAVY)
    slope = d.numeric(-(X * WAVY.diff(X) + Y * WAVY.diff(Y)) / (1 - width) + WAVY)
    g = {"out": case.exact, "in": slope}
    return d.Case(case.shape, case.exact, case.f, conditions={"in": sg.Robin(1, 1)}, g=g)


SMOOTH = {
    "disk": (lambda: d.manufactured(sg.Ball([0, 0], 1), WAVY), 0.04),
    "by a corner": (lambda: d.manufactured(d.corner().shape, WAVY), 0.04),
    "insulated": (lambda: insulated(2), 0.03),
    "Robin": (lambda: ring(0.5), 0.03),
    "varying": (varying, 0.03),
    "regions": (inclusion, 0.025),
    "convection": (d.boundary_layer, 0.03),
}


@pytest.mark.parametrize("degree", [2, 4, 6])
@pytest.mark.parametrize("name", SMOOTH)
def test_smooth_solutions_are_within_a_factor_of_3(name, degree):
    case = SMOOTH[name][0]()
    assert 1 / 3 < effectivity(solved(case, SMOOTH[name][1], degree=degree), case.exact) < 3


@pytest.mark.parametrize(("case", "spacing"), [(insulated(3), 0.07), (ring(0.06), 0.025)])
def test_in_3d_and_in_a_thin_wall(case, spacing):
    assert 1 / 3 < effectivity(solved(case, spacing), case.exact) < 3


@pytest.mark.parametrize(
    "case", [d.corner(), d.corner(2 * np.pi), d.motz(), d.kellogg(0.5), d.kellogg(), d.fichera()]
)
@pytest.mark.filterwarnings("ignore:good conductors touch")
def test_singular_solutions_are_within_a_factor_of_10(case):
    spacing = 0.04 if len(bounds_of(case.shape).low) == 2 else 0.15
    assert 0.1 < effectivity(solved(case, spacing), case.exact) < 10


@pytest.mark.parametrize(
    ("case", "spacing"), [(d.wave_front(), 0.007), (d.wave_front(200), 0.02), (d.peak(), 0.04)]
)
def test_an_unresolved_source_is_a_warning_and_within_a_factor_of_10(case, spacing):
    with pytest.warns(RuntimeWarning, match="do not resolve the source near"):
        result = solved(case, spacing)
    assert 0.1 < effectivity(result, case.exact) < 10


def test_an_unresolved_solution_is_a_warning():
    nodes = sg.generate_nodes(sg.Ball([0, 0], 1), 0.1)
    with pytest.warns(RuntimeWarning, match="do not resolve the solution near"):
        sg.solve_poisson(nodes, 0, lambda p: np.real((p[:, 0] + 1j * p[:, 1]) ** 25), degree=2)


def test_a_heated_patch_and_a_hot_lid_are_no_warning():
    nodes = sg.generate_nodes(sg.Box([0, 0], [1, 1], ["wall"] * 3 + ["lid"]), 0.02)
    with warnings.catch_warnings(action="error"):
        patch = sg.solve_poisson(nodes, lambda p: -1.0 * (np.hypot(*(p - 0.5).T) < 0.2), 0)
        lid = sg.solve_poisson(nodes, 0, {"wall": 0, "lid": 1})
    assert patch.u.max() > 0
    assert lid.evaluate([0.5, 0.5]) == pytest.approx(0.25, abs=2e-3)


def test_the_estimate_has_the_sign_of_the_error_and_the_algebraic_part():
    case = d.manufactured(d.square(), WAVY)
    nodes = sg.generate_nodes(case.shape, 0.02)
    for tol in (1e-10, 1e-2):
        result = sg.Solver(nodes, case.operator).solve(*case.data, tol)
        error = result.u - case.exact(nodes.points)
        assert np.abs(error - result.estimate_error()).max() < 0.3 * np.abs(error).max()


def test_plain_arrays_with_neumann_conditions_alone():
    disk = sg.generate_nodes(sg.Ball([0, 0], 1), 0.04)
    case, nodes = d.manufactured(None, WAVY), sg.Nodes(disk.points, disk.boundary)
    slope = d.numeric(X * WAVY.diff(X) + Y * WAVY.diff(Y))
    result = sg.Solver(nodes, case.operator, sg.Neumann()).solve(case.f, slope)
    assert 1 / 3 < effectivity(result, lambda p: case.exact(p) - case.exact(p).mean()) < 3


def test_layers_on_a_line():
    x = np.linspace(0, 2, 41)
    nodes = sg.Nodes(x, [0, 40], regions={"a": x <= 1, "b": x >= 1})

    def exact(p):
        return np.sin(5 * (p[:, 0] - 1)) / np.where(p[:, 0] < 1, 1, 4)

    solver = sg.Solver(nodes, sg.Diffusion({"a": 1, "b": 4}))
    assert 1 / 3 < effectivity(solver.solve(-25 * np.sin(5 * (x - 1)), exact), exact) < 3


def test_columns_pickles_and_the_papers_scheme():
    nodes, case = sg.generate_nodes(sg.Ball([0, 0], 1), 0.04), d.manufactured(None, WAVY)
    f, g = -case.f(nodes.points), case.exact(nodes.points)
    single = sg.solve_poisson(nodes, f, g).estimate_error()
    both = sg.solve_poisson(nodes, np.outer(f, [1, -2]), np.outer(g, [1, -2]))
    assert np.allclose(both.estimate_error(), np.outer(single, [1, -2]), atol=1e-7)
    stored = pickle.loads(pickle.dumps(both))
    assert np.array_equal(stored.estimate_error(), both.estimate_error())
    assert np.array_equal(stored.nodes.boundary, nodes.boundary)
    assert 1 / 3 < effectivity(sg.solve_poisson(nodes, f, g, scheme="paper"), case.exact) < 3


def test_a_stored_result_still_estimates_its_error():
    """The file holds a solution of Laplace's equation, and must never be rewritten."""
    folder = Path(__file__).parents[1] / "data"
    result = pickle.loads((folder / "version_2_result.pickle").read_bytes())
    assert 1 / 3 < effectivity(result, lambda p: np.exp(p[:, 0]) * np.cos(p[:, 1])) < 3
    older = pickle.loads((folder / "version_1.pickle").read_bytes())["result"]
    assert len(older.nodes) == len(older.u)
    with pytest.raises(ValueError, match="does not know its equation"):
        older.estimate_error()
