"""Cut cells, against volumes and areas in closed form, and against linear solutions."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import scattergrid as sg
from node_sets import grid
from real_parts import needs
from scattergrid._nodes import geometry_of

SQUARE, CUBE = sg.Box([0, 0], [1, 1]), sg.Box([0, 0, 0], [1, 1, 1])
FLAT = {  # with the volume, and the area of the group "it"
    "slot": (SQUARE - sg.Box([0.5, -1], [0.5001, 0.6], "it"), 1 - 0.6e-4, 1.2001),
    "fin": (SQUARE | sg.Box([0.5, 0], [0.502, 1.5], "it"), 1.001, 1.002),
    "slit": (SQUARE - sg.Slit([[0.2, 0.2], [0.5, 0.6], [0.8, 0.6]], "it"), 1, 1.6),
    "speck of a hole": (SQUARE - sg.Box([0.4, 0.4], [0.401, 0.401], "it"), 1 - 1e-6, 0.004),
    "solid slot": (CUBE - sg.Box([0.5, -1, -1], [0.503, 0.6, 2], "it"), 1 - 0.0018, 1.203),
    "sheet": (sg.Box([0, 0, 0], [1, 1, 0.001], ["it"] + ["rest"] * 5), 0.001, 0.001),
    "cavity": (CUBE - sg.Box([0.4] * 3, [0.41] * 3, "it"), 1 - 1e-6, 6e-4),
}
ROUND = {
    "ring": (sg.Ball([0, 0], 1) - sg.Ball([0, 0], 0.99, "it"), np.pi * 0.0199, 1.98 * np.pi),
    "shell": (
        sg.Ball([0] * 3, 1) - sg.Ball([0] * 3, 0.95, "it"),
        4 / 3 * np.pi * (1 - 0.95**3),
        4 * np.pi * 0.95**2,
    ),
    "bore": (
        CUBE - sg.Cylinder([0.5, 0.5, -1], [0.5, 0.5, 2], 0.02, "it"),
        1 - np.pi * 4e-4,
        0.04 * np.pi,
    ),
}


@pytest.mark.parametrize("spacing", [2, 0.3, 0.11])
@pytest.mark.parametrize("name", [*FLAT, *ROUND])
def test_volumes_and_areas_do_not_depend_on_the_nodes(name, spacing):
    shape, *expected = (FLAT | ROUND)[name]
    nodes = sg.generate_nodes(shape, spacing)
    found = [sg.quadrature(nodes, own, degree=2).sum() for own in (None, "it")]
    assert found == pytest.approx(expected, rel=1e-9 if name in FLAT else 3e-4)


def plane(points):
    return points @ [1.0, -2.0, 0.5][: points.shape[1]] + 3


@pytest.mark.parametrize("spacing", [2, 0.15])
@pytest.mark.parametrize("name", [*FLAT, *ROUND])
def test_a_linear_solution_is_exact(name, spacing):
    nodes = sg.generate_nodes((FLAT | ROUND)[name][0], spacing)
    result = sg.Solver(nodes, scheme="conservative").solve(0, plane, tol=0)
    inside = nodes.points - 1e-4 * nodes.normals
    assert np.abs(result.evaluate(inside) - plane(inside)).max() < 1e-9
    assert np.abs(result.gradient() - [1, -2, 0.5][: inside.shape[1]]).max() < 1e-6


@pytest.mark.parametrize("dim", [2, 3])
def test_a_lattice_and_random_points_are_no_special_case(dim):
    lattice = grid(9, dim)
    random = np.random.default_rng(0).random((400, dim))
    normals = lattice.normals[lattice.boundary]
    mixed = np.vstack([lattice.points[lattice.boundary], random])
    for nodes in lattice, sg.Nodes(mixed, np.arange(len(normals)), normals):
        assert sg.quadrature(nodes) @ nodes.points[:, 0] == pytest.approx(0.5, rel=1e-9)
        exact = plane(nodes.points)
        assert np.abs(sg.solve_poisson(nodes, 0, exact, tol=0).u - exact).max() < 1e-10


def bar_with_pockets(random):
    """Return boxes that run along a unit bar, so that its flow is the area of its section."""
    widths = 10 ** random.uniform(-3, -0.8, (4, 2))
    starts = np.array([[0.1, 0.1], [0.1, 0.6], [0.6, 0.1], [0.6, 0.6]]) + 0.1 * random.random(
        (4, 2)
    )
    boxes = [[[-1, *low], [2, *(low + size)]] for low, size in zip(starts, widths, strict=True)]
    return boxes, 1 - widths.prod(axis=1).sum()


@pytest.mark.parametrize("seed", range(8))
def test_random_parts_turned_scaled_and_far_from_the_origin(seed, tmp_path):
    trimesh, random = needs("trimesh"), np.random.default_rng(seed)
    boxes, section = bar_with_pockets(random)
    shape = CUBE
    for low, high in boxes:
        shape -= sg.Box(low, high)
    mesh = geometry_of(sg.generate_nodes(shape, 1)).mesh
    turn, scale = Rotation.random(random_state=seed).as_matrix(), 10 ** random.uniform(-6, 6)
    origin = scale * 10 ** random.uniform(0, 4) * random.normal(size=3)
    lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in (origin + scale * mesh.vertices @ turn).tolist()]
    lines += [f"f {a} {b} {c}" for a, b, c in mesh.facets + 1]
    (tmp_path / "a.obj").write_text("\n".join(lines))
    assert trimesh.load(tmp_path / "a.obj", process=False).is_watertight

    nodes = sg.generate_nodes(sg.read_shape(tmp_path / "a.obj"), scale * random.uniform(0.08, 0.4))
    along = (nodes.points - origin) @ turn[0] / scale
    weights = {name: sg.quadrature(nodes, name, degree=1) for name in nodes.groups}
    ends = sorted(weights, key=lambda name: -weights[name].sum())[:6]
    cold, *_, hot = sorted(ends, key=lambda name: weights[name] @ along / weights[name].sum())
    conditions = {hot: sg.Dirichlet(), cold: sg.Dirichlet(), "*": sg.Flux()}
    result = sg.Solver(nodes, None, conditions).solve(0, {hot: 1, "*": 0})
    assert result.cycles <= 25
    assert result.flux(hot) == pytest.approx(section * scale, rel=1e-6)
    assert np.abs(result.u - along).max() < 1e-6


def test_nothing_crosses_a_gap_within_one_cell():
    bar = sg.Box([0, 0, 0], [2, 1, 1], ["hot", "cold"] + ["wall"] * 4)
    nodes = sg.generate_nodes(bar - sg.Box([1, -1, -1], [1 + 1e-6, 2, 2], "wall"), 0.45)
    result = sg.Solver(nodes, None, {"wall": sg.Flux()}).solve(0, {"hot": 1, "*": 0})
    assert result.flux("hot") == pytest.approx(0, abs=1e-8)
    assert result.evaluate([[1 - 1e-7, 0.4, 0.3], [1 + 2e-6, 0.4, 0.3]]) == pytest.approx(
        [1, 0], abs=1e-8
    )


def test_results_do_not_depend_on_the_threads():
    nodes, found = sg.generate_nodes(ROUND["bore"][0], 0.06), []
    for threads in 1, 3:
        sg.set_threads(threads)
        found.append(sg.Solver(nodes, None, {"it": sg.Flux(2)}).solve(1, 0).u)
    assert np.array_equal(*found)


def test_a_very_thin_tube_has_its_volume():
    outer, inner = (
        sg.Cylinder([0, 0, 0], [0, 0, 1], 0.3001),
        sg.Cylinder([0, 0, -1], [0, 0, 2], 0.3),
    )
    volume = sg.quadrature(sg.generate_nodes(outer - inner, 0.3)).sum()
    assert volume == pytest.approx(np.pi * (0.3001**2 - 0.3**2), rel=1e-3)
