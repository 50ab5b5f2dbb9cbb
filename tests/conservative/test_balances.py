"""The conservative scheme against exact solutions, published values and finite elements."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import skfem
from scipy.special import ellipk

import scattergrid as sg
from node_sets import ball, halton

HELD = {"hot": sg.Dirichlet(), "cold": sg.Dirichlet(), "*": sg.Flux()}


def conduct(shape, spacing, diffusion=1.0, regions=None, **options):
    nodes = sg.generate_nodes(shape, spacing, regions=regions)
    result = sg.Solver(nodes, sg.Diffusion(diffusion), HELD, **options).solve(0, {"hot": 1, "*": 0})
    assert result.flux("cold") == pytest.approx(-result.flux("hot"), rel=1e-6)
    assert result.u.min() > -0.01 and result.u.max() < 1.01
    return result


def bar(*sides):
    return sg.Box([0] * len(sides), sides, ["hot", "cold"] + ["wall"] * (2 * len(sides) - 2))


def annulus(inner, outer, dim=2):
    return sg.Ball([0] * dim, outer, "cold") - sg.Ball([0] * dim, inner, "hot")


def wave(p):
    return np.exp(p[:, 0]) * np.sin(p[:, 1:].sum(axis=1) + 1)


def slope(p):
    rest = np.exp(p[:, 0]) * np.cos(p[:, 1:].sum(axis=1) + 1)
    return np.column_stack([wave(p), *[rest] * (p.shape[1] - 1)])


@pytest.mark.parametrize("degree", [2, 3, 4])
@pytest.mark.parametrize(("dim", "spacings"), [(2, (0.1, 0.025)), (3, (0.2, 0.1))])
@pytest.mark.parametrize("b", [0, 1], ids=["Dirichlet", "Robin"])
def test_the_order_by_a_curved_wall(degree, dim, spacings, b):
    errors = []
    for spacing in spacings:
        nodes = sg.generate_nodes(sg.Ball([0] * dim, 1), spacing)
        solver = sg.Solver(nodes, None, sg.Robin(1, b), degree, scheme="conservative")
        result = solver.solve(
            lambda p: (2 - dim) * wave(p), lambda p: wave(p) + b * np.sum(slope(p) * p, axis=1), 0
        )
        errors.append(np.abs(result.u - wave(nodes.points)).max())
    assert np.log(errors[0] / errors[1]) / np.log(spacings[0] / spacings[1]) > degree - 0.6


@pytest.mark.parametrize("dim", [2, 3])
def test_the_fluxes_sum_to_the_integral_of_the_source(dim):
    shape = bar(2, *[1] * (dim - 1)) - sg.Ball([1] + [0.5] * (dim - 1), 0.3, "hole")
    nodes = sg.generate_nodes(shape, 0.17, regions={"core": sg.Box([0.2] * dim, [0.5] * dim)})
    operator = sg.Diffusion({"core": 1e3, "bulk": lambda p: 1 + p[:, 0]})
    solver = sg.Solver(nodes, operator, {"hole": sg.Flux(3), "wall": sg.Robin(1, 2)})
    result = solver.solve({"core": 5, "bulk": -2}, {"hot": 1, "hole": wave, "*": 0}, 1e-13)
    hole = np.pi * 0.3**dim * (dim + 1) / 3
    expected = 5 * 0.3**dim - 2 * (2 - hole - 0.3**dim)
    assert sum(map(result.flux, nodes.groups)) == pytest.approx(expected, rel=1e-5 ** (4 - dim))


def test_a_sheet_pile():
    soil = sg.Polygon(
        [[-60, -10], [60, -10], [60, 0], [0, 0], [-60, 0]], ["rock", "rock", "cold", "hot", "rock"]
    )
    m = np.sin(np.pi / 5) ** 2
    flow = conduct(soil - sg.Slit([[0, 0], [0, -4]], "pile"), 0.5).flux("hot")
    assert flow == pytest.approx(ellipk(1 - m) / (2 * ellipk(m)), rel=3e-3)


def test_concentric_spheres_on_graded_nodes():
    result = conduct(annulus(0.5, 10, 3), lambda p: 0.2 * np.linalg.norm(p, axis=1))
    assert result.flux("cold") == pytest.approx(-4 * np.pi / 1.9, rel=3e-3)


@pytest.mark.parametrize("radius", [0.75, 0.999])
@pytest.mark.parametrize("coat", [1e-6, 0.01, 1e6])
def test_a_coat_of_any_thickness(radius, coat):
    nodes = sg.generate_nodes(annulus(0.4, 1), 0.09, regions={"core": sg.Ball([0, 0], radius)})
    solver = sg.Solver(nodes, sg.Diffusion({"core": 1, "bulk": coat}))
    result = solver.solve(0, {"hot": 1, "cold": 0}, tol=0)
    resistance = np.log(radius / 0.4) - np.log(radius) / coat
    for name, sign in ("hot", 1), ("cold", -1):
        assert sign * result.flux(name) == pytest.approx(2 * np.pi / resistance, rel=1e-3)


def test_a_board_with_a_skin_of_copper():
    copper = {"copper": sg.Box([0, 0, 1.565], [10, 6, 1.6])}
    result = conduct(bar(10, 6, 1.6), 0.5, {"copper": 400, "bulk": 0.3}, copper)
    assert result.flux("hot") == pytest.approx(0.6 * (400 * 0.035 + 0.3 * 1.565), rel=1e-7)


def test_a_stud_adds_less_than_a_layer_of_its_height():
    stud = sg.Box([0.4, 1], [0.6, 1.01], "wall")
    flows = [
        conduct(bar(1, 1) | stud, spacing, {"stud": 100, "bulk": 1}, {"stud": stud}).flux("hot")
        for spacing in (0.05, 0.01)
    ]
    assert 1 < flows[0] < 1 / (0.8 + 0.2 / 2)
    assert flows[0] == pytest.approx(flows[1], rel=1e-3)


@pytest.mark.parametrize(
    ("shape", "spacing", "flow"),
    [
        (annulus(1e-4, 1), 0.1, 2 * np.pi / np.log(1e4)),
        (annulus(0.01, 1, 3), 0.2, 4 * np.pi / 99),
        (sg.Box([-1, -1], [1, 1], "cold") - sg.Box([-0.5] * 2, [0.5] * 2, "hot"), 0.1, 10.23409),
    ],
    ids=["wire", "bead", "square coax"],
)
def test_cells_are_graded_to_what_the_nodes_miss(shape, spacing, flow):
    assert conduct(shape, spacing).flux("hot") == pytest.approx(flow, rel=0.01)


def test_a_wire_that_is_too_long_to_grade_is_a_warning():
    wire = sg.Cylinder([0.5, 0.5, -1], [0.5, 0.5, 2], 2e-5, "wire")
    nodes = sg.generate_nodes(sg.Box([0] * 3, [1] * 3) - wire, 0.25)
    with pytest.warns(RuntimeWarning, match=r"Dirichlet boundary at \(0\.[45].*far too low"):
        sg.Solver(nodes, None, {"boundary": sg.Flux(1)})
    sg.Solver(nodes, None, {"wire": sg.Flux()})


@pytest.mark.parametrize("degree", [4, 8])
@pytest.mark.filterwarnings("ignore:.*may be (off by )?[3-6]%")
def test_steeply_graded_nodes_lower_the_degree(degree):
    result = conduct(annulus(1e-3, 1), lambda p: 0.5 * np.hypot(*p.T), degree=degree)
    assert result.cycles <= 25
    assert result.flux("hot") == pytest.approx(2 * np.pi / np.log(1e3), rel=0.03)


@pytest.mark.parametrize("ratio", [100, 1000])
@pytest.mark.parametrize("degrees", [0, 30, 90])
def test_a_grain_against_quadratic_elements(ratio, degrees):
    along = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    tensor = np.eye(2) + (ratio - 1) * np.outer(along, along)
    lines = (1 - np.cos(np.linspace(0, np.pi, 91))) / 2
    basis = skfem.Basis(skfem.MeshQuad.init_tensor(2 * lines, lines), skfem.ElementQuad2())
    form = skfem.BilinearForm(lambda u, v, _: np.einsum("ij,i...,j...", tensor, u.grad, v.grad))
    matrix, x = form.assemble(basis), basis.doflocs[0]
    ends = np.flatnonzero(np.abs(x - 1) > 1 - 1e-12)
    u = skfem.solve(*skfem.condense(matrix, x=1.0 * (x < 1), D=ends))
    assert conduct(bar(2, 1), 0.025, tensor).flux("hot") == pytest.approx(u @ matrix @ u, rel=0.02)


@pytest.mark.parametrize("peclet", [10, 1e3, 1e7])
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.filterwarnings("ignore:the flux through .cold")
def test_a_layer_that_the_nodes_miss_does_not_spoil_the_rest(peclet, dim):
    nodes = sg.generate_nodes(bar(*[1] * dim), 0.025 * (dim - 1) ** 2)
    operator = sg.Derivative([1] + [0] * (dim - 1)) - sg.Laplacian() / peclet
    result = sg.Solver(nodes, operator, HELD).solve(1, 0)
    x = nodes.points[:, 0]
    exact = x - (np.exp(peclet * (x - 1)) - np.exp(-peclet)) / (1 - np.exp(-peclet))
    assert result.cycles <= 40
    assert np.abs(result.u - exact)[x < 0.7].max() < 2e-3
    assert result.u.min() > -1e-3 and result.u.max() < 1.05


def test_a_factor_that_varies_is_not_a_diffusion():
    nodes = sg.generate_nodes(sg.Box([0, 0], [1, 1]), 0.04)
    operator = (lambda p: 1 + p[:, 0] ** 2) * sg.Laplacian() + (lambda p: p[:, 1]) * sg.Diffusion(2)
    exact = wave(nodes.points)
    assert np.abs(sg.Solver(nodes, operator).solve(0, wave).u - exact).max() < 1e-6


@pytest.mark.filterwarnings("ignore:the nodes do not resolve the solution")
def test_a_pinned_node_takes_up_the_source():
    square = halton(900)
    pin = np.argmin(np.hypot(*(square.points - 0.5).T))
    nodes = sg.Nodes(square.points, {"wall": square.boundary, "pin": [pin]})
    result = sg.Solver(nodes, None, {"wall": sg.Flux()}).solve(-1, {"pin": 2, "wall": 0})
    assert result.u.min() == result.u[pin] == 2
    assert result.flux("pin") == pytest.approx(-1)


def test_the_default_takes_collocation_only_inside_one_smooth_wall():
    def scheme(nodes, *arguments, **options):
        return repr(sg.Solver(nodes, *arguments, **options)).splitlines()[-1].partition(",")[0]

    disk, square = ball(0.05), sg.generate_nodes(sg.Box([0, 0], [1, 1]), 0.05)
    thin = sg.generate_nodes(sg.Ball([0, 0], 1) - sg.Ball([0, 0], 0.9), 0.05)
    assert scheme(disk) == scheme(disk, sg.Identity() - 2 * sg.Laplacian()) == "collocation"
    assert scheme(square, phs=5) == scheme(square, scheme="collocation") == "collocation"
    assert {scheme(square), scheme(thin), scheme(ball(0.4))} == {"conservative"}
    assert scheme(disk, sg.Laplacian() + sg.Derivative((1, 0))) == "conservative"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phs": 5}, 'are for scheme="collocation"'),
        ({"degree": 0}, "degree must be from 1"),
        ({"conditions": {"*": sg.Periodic("boundary")}}, "cannot be one of them"),
        ({"nodes": sg.Nodes(np.linspace(0, 1, 30), [0, 29])}, "2D or 3D"),
    ],
)
def test_what_the_scheme_does_not_take_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        sg.Solver(**{"nodes": ball(0.1), "scheme": "conservative"} | options)


@pytest.mark.parametrize("scheme", ["conservative", "collocation"])
def test_a_star_names_the_other_groups(scheme):
    nodes = sg.generate_nodes(sg.Box([0, 0], [1, 1], ["a", "b", "c", "d"]), 0.1)
    conditions = {"a": sg.Dirichlet(), "b": sg.Flux(1), "*": sg.Flux()}
    result = sg.Solver(nodes, None, conditions, scheme=scheme).solve(0, {"b": 2, "*": 0})
    assert result.u == pytest.approx(nodes.points[:, 0], abs=1e-6)


def stored_problem():
    """The flux is 1.5 through two layers, and the grain across them changes nothing."""
    nodes = sg.generate_nodes(bar(1, 1), 0.2, regions={"first": sg.Box([-1, -1], [0.5, 2])})
    operator = sg.Diffusion({"first": np.diag([1.0, 50.0]), "bulk": np.diag([3.0, 90.0])})
    solver = sg.Solver(nodes, operator, HELD, degree=2)
    return solver, solver.solve(lambda p: 0 * p[:, 0], {"hot": lambda p: 1 + 0 * p[:, 0], "*": 0})


@pytest.mark.parametrize("is_stored", [False, True])
def test_pickles_open(is_stored):
    """The file holds `stored_problem`, and must never be rewritten."""
    path = Path(__file__).parents[1] / "data" / "version_3_conservative.pickle"
    data = path.read_bytes() if is_stored else pickle.dumps(stored_problem())
    assert b"scattergrid._" not in data
    solver, result = pickle.loads(data)
    for own in result, solver.solve(0, {"hot": 1, "*": 0}):
        assert own.flux("hot") == pytest.approx(1.5)
        assert own.gradient([[0.49, 0.3], [0.51, 0.3]])[:, 0] == pytest.approx([-1.5, -0.5])
        assert np.abs(own.estimate_error()).max() < 1e-7


def stored_collocation():
    nodes = sg.generate_nodes(sg.Ball([0, 0], 1), 0.2)
    solver = sg.Solver(nodes, sg.Diffusion(3), sg.Flux(2), scheme="collocation")
    return solver, solver.solve(12, 8)


@pytest.mark.parametrize("is_stored", [False, True])
def test_pickles_of_collocation_open(is_stored):
    """The file holds `stored_collocation`, and must never be rewritten."""
    path = Path(__file__).parents[1] / "data" / "version_3_collocation.pickle"
    data = path.read_bytes() if is_stored else pickle.dumps(stored_collocation())
    assert b"scattergrid._" not in data
    solver, result = pickle.loads(data)
    assert "collocation" in repr(solver)
    for own in result, solver.solve(12, 8):
        assert own.evaluate([[0.5, 0]]) == pytest.approx([0.25], abs=1e-6)
        assert own.flux("boundary") == pytest.approx(12 * np.pi, rel=1e-4)
        assert np.abs(own.estimate_error()).max() < 1e-6


@pytest.mark.parametrize("radius", [0.002, 0.02])
def test_a_heater_far_below_the_spacing(radius):
    disk, heater = sg.Ball([0, 0], 1), sg.Ball([0, 0], radius, "heater")
    nodes = sg.generate_nodes(disk, 0.1, regions={"core": heater})
    result = sg.Solver(nodes, -sg.Diffusion(1)).solve({"core": 2 / radius**2, "bulk": 0}, 0)
    assert result.evaluate([[0, 0]]) == pytest.approx(0.5 - np.log(radius), rel=0.01)

    solver = sg.Solver(sg.generate_nodes(disk - heater, 0.1), None, {"heater": sg.Flux(1 / radius)})
    flow = solver.solve(0, {"heater": 1 / radius, "*": 0}).flux("heater")
    assert flow == pytest.approx(2 * np.pi / (1 - np.log(radius)), rel=0.01)
