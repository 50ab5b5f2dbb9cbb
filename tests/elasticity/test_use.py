"""Parts, supports, pickles and bad input."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import skfem
from skfem.models.elasticity import lame_parameters, linear_elasticity

import scattergrid as sg
from scattergrid._multigrid import Stopping
from scattergrid._solver import solve_quietly

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
CLAMPED = {"base": sg.Dirichlet(), "*": sg.Traction()}
STEEL = sg.Elasticity(200, 0.3, plane="stress")
BLOCK = sg.Box([0, 0], [2, 1], ["base", "tip", "floor", "top"])


def test_a_corner_of_two_materials_under_its_weight_against_elements():
    mesh = skfem.MeshTri.init_lshaped().refined(5)
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()))
    stiffness = sum(
        linear_elasticity(*lame_parameters(young, 0.3)).assemble(
            basis.with_elements(mesh.elements_satisfying(test))
        )
        for young, test in ((10, lambda x: x[0] < 0), (1, lambda x: x[0] > 0))
    )
    weight = skfem.LinearForm(lambda v, _: -v[1]).assemble(basis)
    u = skfem.solve(*skfem.condense(stiffness, weight, D=basis.get_dofs(lambda x: x[1] > 0.999)))
    exact = u[basis.nodal_dofs[:, mesh.nodes_satisfying(lambda x: x[0] - x[1] > 1.999)[0]]]

    corner = sg.Box([-1, -1], [1, 1], ["side"] * 3 + ["base"]) - sg.Box([0, 0], [1, 1], "side")
    operator = sg.Elasticity({"stiff": 10, "bulk": 1}, 0.3, plane="strain")
    regions = {"stiff": sg.Box([-1, -1], [0, 1])}
    result = sg.solve_adaptive(corner, operator, CLAMPED, [0, 1], 0, 3e-3, regions=regions)
    assert result.evaluate([[1, -1]])[0] == pytest.approx(exact, rel=0.01)
    assert result.flux("base") == pytest.approx([0, 3], abs=1e-5)


def test_the_cycles_do_not_grow_with_the_nodes():
    part, cycles = sg.read_shape(EXAMPLES / "bracket.stl"), []
    for spacing in (4.5, 2.2):
        conditions = {"patch6": sg.Dirichlet(), "*": sg.Traction()}
        solver = sg.Solver(sg.generate_nodes(part, spacing), sg.Elasticity(1, 0.3), conditions, 2)
        cycles.append(solve_quietly(solver, [0, 0, 1], 0, Stopping(1e-8, 99, None)).cycles)
    assert cycles[1] <= min(cycles[0] + 2, 25)


def test_a_solver_and_its_result_pickle_and_draw(tmp_path):
    nodes = sg.generate_nodes(BLOCK, 0.1)
    solver = sg.Solver(nodes, STEEL, {"floor": sg.Sliding()} | CLAMPED)
    g = {"top": lambda p: -p[:, 0], "tip": np.ones(nodes.points.shape), "*": 0}
    result = solver.solve(0, g)
    again = pickle.loads(pickle.dumps(result))
    assert pickle.loads(pickle.dumps(solver)).solve(0, g).u == pytest.approx(result.u)
    assert again.stress() == pytest.approx(result.stress())
    assert again.estimate_error("base") == pytest.approx(result.estimate_error("base"), abs=1e-6)
    assert result.flux("top") == pytest.approx([0, -2])
    assert sum(map(result.flux, nodes.groups)) == pytest.approx([0, 0], abs=1e-8)
    panel = sg.plot.solution(nodes, result)
    assert panel.get_title("left").startswith("displacement times")
    sg.plot.save(panel, tmp_path / "u.png")


@pytest.mark.parametrize(
    ("shape", "conditions", "words"),
    [
        (BLOCK, sg.Traction(), "the body is free to move and turn in every direction"),
        (BLOCK, {"floor": sg.Sliding(), "*": sg.Traction()}, r"free to move along \(1, 0\)"),
        (sg.Ball([1, 2], 1), sg.Sliding(), r"free to turn about \(1, 2\)"),
        (BLOCK | sg.Box([3, 0], [4, 1], "loose"), CLAMPED, r"the body around \(3\.\d+, 0\.\d+\)"),
        (sg.Cylinder([0, 0, 0], [0, 0, 1], 1), sg.Sliding(), r"turn about \(0, 0, 1\)"),
    ],
)
def test_a_body_that_is_free_to_move_is_an_error(shape, conditions, words):
    operator = STEEL if len(shape.low) == 2 else sg.Elasticity(1, 0.3)
    with pytest.raises(ValueError, match=words):
        sg.Solver(sg.generate_nodes(shape, 0.25), operator, conditions)


@pytest.mark.parametrize(
    ("operator", "conditions", "f", "g", "words"),
    [
        (sg.Elasticity(1, 0.3), CLAMPED, 0, 0, 'needs plane="stress"'),
        (sg.Elasticity(-1, 0.3, plane="strain"), CLAMPED, 0, 0, "young must be positive"),
        (sg.Elasticity(1, 0.5, plane="strain"), CLAMPED, 0, 0, "below 0.5"),
        (STEEL, {"tip": sg.Flux(1)}, 0, 0, "'tip' has another"),
        (STEEL, {"floor": sg.Periodic("top")}, 0, 0, "has another"),
        (sg.Laplacian(), CLAMPED, 0, 0, "only Elasticity takes"),
        (2 * STEEL, CLAMPED, 0, 0, "no factor"),
        (STEEL, CLAMPED, 9.81, 0, "minus the body force"),
        (STEEL, CLAMPED, 0, {"base": 1, "*": 0}, "a displacement, so 0 or a vector"),
        (STEEL, CLAMPED, 0, {"tip": [1, 2, 3], "*": 0}, "a traction"),
        (STEEL, CLAMPED, 0, {"tip": 1}, "no entry for the group"),
    ],
)
def test_bad_input_is_named(operator, conditions, f, g, words):
    with pytest.raises((ValueError, TypeError), match=words):
        sg.Solver(sg.generate_nodes(BLOCK, 0.25), operator, conditions).solve(f, g)


def test_a_goal_whose_force_is_zero_by_balance():
    operator = sg.Elasticity(1, 0.3, plane="stress", strain=1e-3)
    result = sg.solve_adaptive(BLOCK, operator, CLAMPED, accuracy=0.01, goal="base", max_nodes=9000)
    assert result.flux("base") == pytest.approx([0, 0], abs=1e-9)


def test_a_nearly_incompressible_solid_is_a_warning():
    with pytest.warns(RuntimeWarning, match="Poisson's ratio is 0.49"):
        sg.Solver(sg.generate_nodes(BLOCK, 0.25), sg.Elasticity(1, 0.49, plane="strain"), CLAMPED)
