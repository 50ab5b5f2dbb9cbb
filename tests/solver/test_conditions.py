from functools import cache

import numpy as np
import pytest

import scattergrid as sg
from node_sets import ball, grid, halton, wave, wave_gradient, wave_laplacian
from scattergrid._nodes import find_normals

TENSOR = np.array([[7.75, 3.897], [3.897, 3.25]])  # 10 to 1, turned by 30 degrees


def conductivity(points):
    return 100.0 ** points[:, 0]


def anisotropic_source(points):
    return (3.25 - 9 * 7.75) * wave(points) + 2 * 3.897 * wave_gradient(points)[:, 0]


def varying_source(points):
    return conductivity(points) * (
        wave_laplacian(points) + np.log(100) * wave_gradient(points)[:, 0]
    )


CASES = {  # operator, source, multiple of u in the condition, whether a part is Dirichlet
    "neumann": (sg.Laplacian(), wave_laplacian, 0, True),
    "robin": (-sg.Laplacian(), lambda p: -wave_laplacian(p), 2, False),
    "pure": (sg.Laplacian(), wave_laplacian, 0, False),
    "varying": (sg.Diffusion(conductivity), varying_source, 0, True),
    "anisotropic": (sg.Diffusion(TENSOR), anisotropic_source, 0, True),
}


@cache
def notched(spacing):
    shape = sg.Box([0, 0], [1, 1]) - sg.Box([0.5, 0.5], [1, 1]) - sg.Ball([0.25, 0.25], 0.1)
    return sg.generate_nodes(shape, spacing)


def error_of(nodes, case, degree, give_normals=True, scheme="default"):
    operator, source, a, has_dirichlet = CASES[case]
    points = nodes.points
    fixed = nodes.boundary & (points[:, 0] < points[:, 0].min() + 0.1) & has_dirichlet
    groups = {"fixed": fixed, "free": nodes.boundary & ~fixed}
    regrouped = sg.Nodes(points, groups, nodes.normals if give_normals else None)
    flux = a * wave(points) + np.sum(wave_gradient(points) * nodes.normals, axis=1)
    solver = sg.Solver(regrouped, operator, {"free": sg.Robin(a, 1)}, degree, scheme=scheme)
    result = solver.solve(source, {"fixed": wave, "free": flux}, tol=1e-13 if degree > 4 else 1e-10)
    assert result.cycles <= 35
    return np.abs(result.u - wave(points) + (case == "pure") * wave(points).mean()).max()


def assert_order(coarse, fine, case, degree, **options):
    gain = error_of(coarse, case, degree, **options) / error_of(fine, case, degree, **options)
    refinement = (len(fine) / len(coarse)) ** (1 / coarse.points.shape[1])
    assert np.log(gain) / np.log(refinement) > degree - 0.75


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("degree", "scheme"),
    [(2, "conservative"), (4, "conservative"), (4, "collocation"), (6, "collocation")],
)
def test_order_in_2d(case, degree, scheme):
    """Cut cells have the wall of plain arrays as parabolas, which limits their order to 4."""
    assert_order(ball(0.04), ball(0.008), case, degree, scheme=scheme)


@pytest.mark.parametrize("case", ["neumann", "pure"])
@pytest.mark.parametrize("degree", [2, 4])
def test_order_in_3d(case, degree):
    assert_order(ball(0.09, 3), ball(0.035, 3), case, degree, give_normals=case == "pure")


@pytest.mark.parametrize("give_normals", [True, False])
@pytest.mark.parametrize("degree", [2, 4])
def test_order_with_corners(degree, give_normals):
    assert_order(notched(0.04), notched(0.008), "neumann", degree, give_normals=give_normals)
    assert_order(grid(25), grid(100), "neumann", degree, give_normals=give_normals)


def test_one_dimension():
    assert_order(grid(30, 1), grid(120, 1), "robin", 4, give_normals=False)


def test_fitted_normals_on_an_ellipsoid_and_a_cube():
    nodes, axes = ball(0.03, 3), np.array([1.0, 1.5, 0.8])
    stretched, rows = sg.Nodes(nodes.points * axes, nodes.boundary), np.flatnonzero(nodes.boundary)
    expected = stretched.points[rows] / axes**2
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    assert np.abs(find_normals(stretched, rows, 4) - expected).max() < 1e-4

    cube = grid(14, 3)
    on_face = np.flatnonzero(np.count_nonzero(cube.normals, axis=1) == 1)
    normals = find_normals(sg.Nodes(cube.points, cube.boundary), on_face, 4)
    assert np.allclose(normals, cube.normals[on_face])


def sides(nodes):
    x, y = nodes.points.T
    return {"right": x == 1, "top": y == 1, "left": x == 0, "bottom": y == 0}


@pytest.mark.parametrize("give_normals", [True, False])
def test_a_constant_flux_for_each_side_is_right_at_shared_corners(give_normals):
    square = halton(900)
    nodes = sg.Nodes(square.points, sides(square), square.normals if give_normals else None)
    conditions = dict.fromkeys(["right", "top", "bottom"], sg.Neumann())
    g = {"right": 1, "top": 2, "bottom": -2, "left": lambda p: 2 * p[:, 1]}
    assert np.allclose(sg.Solver(nodes, None, conditions).solve(0, g).u, nodes.points @ [1, 2])


def test_a_shared_node_takes_the_first_dirichlet_value():
    square = grid(12)
    solver = sg.Solver(sg.Nodes(square.points, sides(square)), conditions={"right": sg.Neumann()})
    u = solver.solve(0, {"right": 0, "top": 1, "left": 2, "bottom": np.full(12, 3)}).u
    assert u.reshape(12, 12)[::11, ::11].tolist() == [[2, 1], [3, 1]]


def test_incompatible_neumann_data_are_reported():
    solver = sg.Solver(ball(0.02), conditions=sg.Neumann())
    assert solver.solve(4, 1).incompatibility < 1e-9
    with pytest.warns(RuntimeWarning, match="incompatible") as caught:
        result = solver.solve(4.2, 1)
    assert caught[0].filename == __file__
    assert result.incompatibility == pytest.approx(0.2 / 8.2, rel=0.2)
    assert abs(result.u.mean()) < 1e-15
    with pytest.raises(ValueError, match="incompatible"):
        solver.solve(4, -1)


def two_disks():
    shape = sg.Ball([0, 0], 1, name="a") | sg.Ball([4, 0], 1, name="b")
    return sg.generate_nodes(shape, 0.08)


def half_marked():
    nodes = ball(0.03)
    return sg.Nodes(nodes.points, nodes.boundary & (nodes.points[:, 0] > 0))


def one_side_unmarked():
    nodes = grid(20)
    groups = {name: rows for name, rows in sides(nodes).items() if name != "top"}
    return sg.Nodes(nodes.points @ [[0.8, 0.6], [-0.6, 0.8]], groups)


def inward():
    return sg.Nodes(ball(0.03).points, ball(0.03).boundary, -ball(0.03).normals)


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (two_disks, {"conditions": {"c": sg.Neumann()}}, "'c', but the groups are 'a', 'b'"),
        (two_disks, {"conditions": {"a": 0.0}}, "values go to solve"),
        (two_disks, {"conditions": {"a": sg.Robin(0, 0)}}, "both zero"),
        (two_disks, {"conditions": {"b": sg.Neumann()}}, "cut off"),
        (two_disks, {"conditions": sg.Neumann()}, "cut off"),
        (two_disks, {"conditions": sg.Neumann(), "scheme": "paper"}, "only Dirichlet"),
        (two_disks, {"operator": sg.Derivative((2, 0))}, "not elliptic at node"),
        (two_disks, {"operator": sg.Identity()}, "second order"),
        (lambda: sg.Nodes(grid(20).points, []), {}, "no boundary"),
        (half_marked, {}, "in no boundary group"),
        (one_side_unmarked, {}, "in no boundary group"),
        (inward, {"conditions": sg.Neumann()}, "point into the domain"),
    ],
)
def test_an_ill_posed_problem_is_named(make, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sg.Solver(make(), **options)


def test_data_must_name_every_group_and_no_other():
    solver = sg.Solver(two_disks())
    with pytest.raises(ValueError, match="no entry for the group 'b'"):
        solver.solve(0, {"a": 1})
    with pytest.raises(ValueError, match="names the group 'c'"):
        solver.solve(0, {"a": 1, "b": 1, "c": 1})
