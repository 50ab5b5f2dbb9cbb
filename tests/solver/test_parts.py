"""Parts with corners, gaps and thin walls, against exact values and finite elements."""

import pickle

import numpy as np
import pytest

import scattergrid as sg
from node_sets import grid, needs_gmsh

INSULATED = {"wall": sg.Neumann()}
ENDS = {"left": 0, "right": 1, "wall": 0}
PLATE = sg.Box([0, 0], [2, 1], name=["left", "right", "wall", "wall"])
BLOCK = sg.Box([0, 0, 0], [2, 1, 0.4], name=["left", "right"] + ["wall"] * 4)


def as_arrays(nodes, normals=True):
    return sg.Nodes(nodes.points, nodes.groups, nodes.normals if normals else None)


def angle(points):
    return np.arctan2(points[:, 1], points[:, 0]) % (2 * np.pi)


@pytest.mark.parametrize(
    "cut",
    [
        sg.Polygon([[0.895, 0], [1.105, 0], [1, 0.8]], "wall"),
        sg.Box([0.999, 0], [1.001, 0.8], "wall"),
        sg.Slit([[1, -1], [1, 0.8]], "wall"),
    ],
    ids=["notch", "slot", "slit"],
)
@pytest.mark.parametrize("spacing", [0.04, 0.01])
@pytest.mark.parametrize("convert", [lambda nodes: nodes, as_arrays], ids=["shape", "arrays"])
def test_a_symmetric_cut_halves_the_temperature(cut, spacing, convert):
    solver = sg.Solver(convert(sg.generate_nodes(PLATE - cut, spacing)), conditions=INSULATED)
    result = solver.solve(0, ENDS)
    assert result.cycles <= 25
    assert result.u.min() >= 0 and result.u.max() <= 1
    above, left, right = result.evaluate([[1, 0.9], [0.89, 0.1], [1.11, 0.1]])
    assert above == pytest.approx(0.5, abs=0.01)
    assert left + right == pytest.approx(1, abs=0.01)


def test_values_from_quadratic_elements():
    slot = sg.generate_nodes(PLATE - sg.Box([0.99, 0], [1.01, 0.8], "wall"), 0.01)
    result = sg.Solver(slot, conditions=INSULATED).solve(0, ENDS)
    assert result.evaluate([[0.9, 0.1]]) == pytest.approx(0.157, abs=0.002)

    neck = PLATE - sg.Box([0.9, 0], [1.1, 0.45], "wall") - sg.Box([0.9, 0.55], [1.1, 1], "wall")
    solver = sg.Solver(
        sg.generate_nodes(neck, 0.01), conditions=INSULATED | {"right": sg.Neumann()}
    )
    assert solver.solve(-1, 0).u.max() == pytest.approx(4.57, rel=0.01)


def test_a_fin_without_inner_nodes_is_solved():
    base = sg.Box([0, 0], [1, 0.3], name=["air", "air", "hot", "air"])
    nodes = sg.generate_nodes(base | sg.Box([0.475, 0.3], [0.525, 1.3], "air"), 0.04)
    solver = sg.Solver(nodes, conditions={"air": sg.Robin(0.05, 1)})
    result = solver.solve(0, {"air": 0, "hot": 1})
    assert result.u.max() == pytest.approx(1)
    assert result.evaluate([[0.5, 1.3]]) == pytest.approx(0.410, abs=0.002)


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (PLATE - sg.Ball([1, 0.5], 1e-4, "wire"), r"small hole at \(1"),
        (PLATE - sg.Box([1, 0.5], [2, 1], "wall"), "re-entrant corner"),
        (PLATE - sg.Slit([[1, 0], [1, 0.5]], "wall"), "gap"),
        (sg.Box([0, 0], [2, 0.03]), "too thin|do not resolve"),
    ],
)
def test_collocation_names_the_other_scheme_which_a_program_with_stencils_gets(shape, cause):
    nodes = sg.generate_nodes(shape, 0.04)
    with pytest.raises(ValueError, match=f'({cause}).*scheme="conservative"'):
        sg.Solver(nodes, scheme="collocation")
    solver = sg.Solver(nodes, stencil_size=34)
    assert "conservative" in repr(solver)
    assert np.allclose(solver.solve(2, lambda p: p[:, 0] ** 2).u, nodes.points[:, 0] ** 2)


def test_a_plate_two_spacings_thick_has_the_parabola():
    nodes = sg.generate_nodes(sg.Box([0, 0, 0], [2, 1, 0.2]), 0.1)
    result = sg.solve_poisson(nodes, -1, 0)
    assert result.u.min() >= 0
    assert result.evaluate([[1, 0.5, 0.1], [1, 0.5, 0.05]]) == pytest.approx(
        [0.005, 0.00375], rel=0.04
    )


@pytest.mark.parametrize("gap", [0, 0.002, 0.02])
@pytest.mark.parametrize("convert", [lambda nodes: nodes, as_arrays], ids=["shape", "arrays"])
@pytest.mark.parametrize("condition", [sg.Dirichlet(), sg.Robin(1, 1)], ids=repr)
def test_a_split_ring_keeps_its_order(gap, convert, condition):
    cut = sg.Box([0, -gap / 2], [2, gap / 2], "gap") if gap else sg.Slit([[0, 0], [2, 0]], "gap")
    nodes = convert(sg.generate_nodes(sg.Ball([0, 0], 1) - sg.Ball([0, 0], 0.4) - cut, 0.02))
    x, y = nodes.points.T
    exact, slope = (
        angle(nodes.points - 1e-13 * nodes.normals),
        np.c_[-y, x] / (x**2 + y**2)[:, None],
    )
    g = exact + (condition.__class__ is sg.Robin) * np.sum(slope * nodes.normals, axis=1)
    result = sg.Solver(nodes, conditions=condition).solve(0, g)
    assert np.abs(result.u - exact).max() < 5e-5
    assert np.abs(result.gradient() - slope).max() < 2e-3
    beside = np.array([[0.7, gap / 2 + 1e-4], [0.7, -gap / 2 - 1e-4]])
    assert np.abs(result.evaluate(beside) - angle(beside)).max() < 5e-5
    assert np.array_equal(
        pickle.loads(pickle.dumps(result)).evaluate(beside), result.evaluate(beside)
    )


def test_arrays_without_normals_cannot_show_a_gap():
    ring = sg.Ball([0, 0], 1) - sg.Ball([0, 0], 0.4) - sg.Box([0, -0.001], [2, 0.001])
    with pytest.warns(RuntimeWarning, match="pass their outward normals"):
        sg.Solver(as_arrays(sg.generate_nodes(ring, 0.03), normals=False))


@pytest.mark.parametrize(("dim", "spacing"), [(2, 0.02), (3, 0.07)])
@pytest.mark.parametrize("convert", [lambda nodes: nodes, as_arrays], ids=["shape", "arrays"])
def test_two_pieces_do_not_feel_each_other(dim, spacing, convert):
    gap = sg.Box([0.9, -1, -1][:dim], [0.9001, 2, 2][:dim], "wall")
    nodes = convert(sg.generate_nodes((PLATE if dim == 2 else BLOCK) - gap, spacing))
    operator = sg.Diffusion(lambda p: np.where(p[:, 0] > 0.90005, 1000, 1))
    result = sg.Solver(nodes, operator, INSULATED).solve(0, ENDS)
    assert result.cycles <= 25
    assert np.abs(result.u - (nodes.points[:, 0] > 0.90005)).max() < 1e-6
    assert np.abs(result.gradient()).max() < 1e-4


def test_the_error_at_a_crack_tip_falls_as_the_root_of_the_spacing():
    disk = sg.Ball([0, 0], 1, "rim") - sg.Slit([[0, 0], [1, 0]], "crack")
    for spacing in (0.04, 0.01):
        nodes = sg.generate_nodes(disk, spacing)
        inside = nodes.points - 1e-13 * nodes.normals
        exact = np.sqrt(np.hypot(*nodes.points.T)) * np.cos(angle(inside) / 2)
        solver = sg.Solver(nodes, conditions={"crack": sg.Neumann()})
        assert (
            np.abs(solver.solve(0, {"rim": exact, "crack": 0}).u - exact).max() < 0.2 * spacing**0.5
        )


def test_a_heated_patch_puts_in_its_whole_flux():
    corners = [[0, 0], [1, 0], [1, 1], [0.6, 1], [0.4, 1], [0, 1]]
    shape = sg.Polygon(corners, ["sink", "wall", "wall", "patch", "wall", "wall"])
    solver = sg.Solver(
        sg.generate_nodes(shape, 0.05), conditions=INSULATED | {"patch": sg.Neumann()}
    )
    result = solver.solve(0, {"sink": 0, "wall": 0, "patch": 5})
    line = np.c_[np.arange(0.005, 1, 0.01), np.full(100, 0.3)]
    assert result.evaluate(line).mean() == pytest.approx(0.3, rel=0.02)


@pytest.mark.parametrize(
    "operator", [sg.Diffusion([[3, 1], [1, 1]]), sg.Derivative((1, 0)) - 0.3 * sg.Laplacian()]
)
def test_other_operators_keep_a_plane_in_a_thin_arm(operator):
    nodes = sg.generate_nodes(PLATE - sg.Box([0.7, 0.12], [3, 2], "wall"), 0.05)
    plane = nodes.points @ [0, 1.0]
    solver = sg.Solver(nodes, operator, INSULATED)
    u = solver.solve(0, {"left": plane, "right": plane, "wall": nodes.normals[:, 1]}).u
    assert np.abs(u - plane).max() < 2e-3


@pytest.mark.parametrize(("side", "dim"), [(3, 2), (5, 2), (3, 3), (4, 3)])
def test_too_few_nodes_for_the_degree_solve_at_a_lower_one(side, dim):
    nodes = grid(side, dim)
    solver = sg.Solver(nodes, degree=6)
    result = solver.solve(0, lambda p: p[:, 0])
    assert np.allclose(result.u, nodes.points[:, 0])
    assert np.allclose(result.gradient()[:, 0], 1)
    # Any scheme has linear solutions. This one takes the source and a second degree.
    bowl = np.sum(nodes.points**2, axis=1)
    u = solver.solve(2 * dim, lambda p: np.sum(p**2, axis=1)).u
    assert np.abs(u - bowl).max() < 0.01 * np.ptp(bowl)


def test_a_boundary_layer_that_the_nodes_resolve_is_accepted():
    def exact(points):
        return np.exp((2 * (points[:, 0] - 0.1) + points[:, 1] - 0.1) / 0.001)

    nodes = sg.generate_nodes(
        sg.Box([0, 0], [0.1, 0.1]), lambda p: 1e-4 + 0.1 * np.hypot(*(0.1 - p).T)
    )
    operator = -0.001 * sg.Laplacian() + 2 * sg.Derivative((1, 0)) + sg.Derivative((0, 1))
    assert np.abs(sg.Solver(nodes, operator).solve(0, exact).u - exact(nodes.points)).max() < 0.01


@pytest.mark.parametrize(
    ("dim", "seed"), [*((2, seed) for seed in range(1000, 1024, 3)), (3, 1004), (3, 1017)]
)
def test_a_sample_of_parts_against_linear_elements(dim, seed):
    needs_gmsh()
    from elements import PROBLEMS, Yardstick
    from parts import make_part

    yardstick = Yardstick(make_part(seed, dim))
    for kind in yardstick.nodes:
        for name in PROBLEMS:
            outcome = yardstick.judge(kind, name)
            assert outcome.holds and outcome.cycles <= 25, (kind, name, outcome)


def test_a_stepped_shaft_from_gmsh(tmp_path):
    needs_gmsh()
    from parts import Part, write_mesh

    rods = [(True, "rod", [0, 0, 0], [1, 0, 0], 0.4), (True, "rod", [1, 0, 0], [2, 0, 0], 0.2)]
    nodes = sg.read_nodes(
        write_mesh(Part("shaft", 3, rods, "curvature", 0, 20), tmp_path / "a.msh")
    )
    solver = sg.Solver(nodes, conditions=INSULATED | {"right": sg.Neumann()})
    assert solver.solve(-1, 0).u.max() == pytest.approx(1.307, rel=0.02)
