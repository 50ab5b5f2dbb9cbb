import pickle
from pathlib import Path

import numpy as np
import pytest

import scattergrid as sg
from surfaces import cap, harmonic, on_torus, rolled, sphere, torus

L, ONE = sg.Laplacian(), sg.Identity()
SIDES = ["left", "right", "wall", "wall"]


def error_of(result, exact, most_cycles=25):
    """Also holds the estimate to its promise."""
    error = np.abs(result.u - exact).max()
    assert result.cycles <= most_cycles
    assert 0.25 < np.abs(result.estimate_error()).max() / error < 4
    return error


def test_a_spherical_harmonic_converges_with_no_reaction_term():
    errors = []
    for count in (2500, 10_000):
        u = harmonic(points := sphere(count))
        errors.append(error_of(sg.Solver(sg.SurfaceNodes(points)).solve(-30 * u), u - u.mean()))
    assert np.log2(errors[0] / errors[1]) > 3.5
    with pytest.raises(ValueError, match="incompatible"):
        sg.Solver(sg.SurfaceNodes(points)).solve(1)


def test_a_torus_converges():
    errors = []
    for count in (3000, 12_000):
        u, f = on_torus(points := torus(count))
        errors.append(error_of(sg.Solver(sg.SurfaceNodes(points), L - ONE).solve(f - u), u))
    assert np.log2(errors[0] / errors[1]) > 3.5


def test_random_points_and_a_grid_of_longitudes():
    points = np.random.default_rng(0).normal(size=(5000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    along, down = (each.ravel() for each in np.meshgrid(np.arange(100), np.arange(1, 50)))
    along, down = along * np.pi / 50, down * np.pi / 50
    grid = np.column_stack(
        [np.sin(down) * np.cos(along), np.sin(down) * np.sin(along), np.cos(down)]
    )
    for own in (points, np.vstack([grid, [[0, 0, 1], [0, 0, -1]]])):
        result = sg.Solver(sg.SurfaceNodes(own), L - ONE).solve(-31 * harmonic(own))
        assert error_of(result, harmonic(own), 40) < 3e-3


def test_weights_integrals_and_values_between_the_nodes():
    nodes = sg.generate_nodes(sg.Ball([0, 0, 0], 1), 0.06, surface=True)
    points, others = nodes.points, sphere(300)
    laplacian, along_z = sg.weight_matrix(nodes, [L, sg.Derivative((0, 0, 1))])
    assert np.abs(laplacian @ harmonic(points) + 30 * harmonic(points)).max() < 0.05
    assert np.allclose(along_z @ points[:, 2], 1 - points[:, 2] ** 2, atol=1e-4)
    assert sg.quadrature(nodes) @ np.exp(points[:, 0]) == pytest.approx(
        4 * np.pi * np.sinh(1), 1e-6
    )
    result = sg.Solver(nodes, L - ONE).solve(lambda p: -3 * p[:, 2])
    assert np.allclose(result.evaluate(others), others[:, 2], atol=1e-5)
    assert np.allclose(result.gradient(others), [0, 0, 1] - others * others[:, 2:], atol=1e-4)
    assert np.allclose(sg.SurfaceNodes(points).normals, points, atol=1e-4)


def test_a_tensor_acts_in_the_tangent_planes():
    points = sphere(4000)
    z = points[:, 2]
    # The flux of u = z is (1 + 2 (1 - z^2)) times its gradient.
    solver = sg.Solver(sg.SurfaceNodes(points), sg.Diffusion(np.diag([1.0, 1, 3])) - ONE)
    assert np.allclose(solver.solve(-3 * z - 8 * z * (1 - z**2)).u, z, atol=1e-3)


@pytest.mark.parametrize("kind", ["dirichlet", "flux"])
def test_a_cap_keeps_the_order_at_its_edge(kind):
    errors, sine = [], np.sin(1.2)
    for rings in (12, 24):
        points, rim = cap(rings, 1.2)
        nodes, z = sg.SurfaceNodes(points, {"rim": rim}), points[:, 2]
        condition, g = (None, z) if kind == "dirichlet" else (sg.Flux(3), 3 * z - (2 + z) * sine)
        solver = sg.Solver(nodes, sg.Diffusion(lambda p: 2 + p[:, 2]), condition)
        result = solver.solve(1 - 4 * z - 3 * z**2, g)
        errors.append(error_of(result, z))
    assert np.log2(errors[0] / errors[1]) > 3.5
    assert result.flux("rim") == pytest.approx(-2 * np.pi * sine**2 * (2 + np.cos(1.2)), 1e-4)
    assert sg.quadrature(nodes).sum() == pytest.approx(2 * np.pi * (1 - np.cos(1.2)), 1e-7)
    assert sg.quadrature(nodes, "rim").sum() == pytest.approx(2 * np.pi * sine, 1e-7)


def test_a_bent_sheet_with_an_insulated_notch_is_like_the_flat_one():
    shape = sg.Box([0, 0], [2, 1], SIDES) - sg.Box([0.9, 0.3], [1.1, 2], "notch")
    flat = sg.generate_nodes(shape - sg.Ball([0.4, 0.5], 0.2, "wall"), 0.04)
    bent = sg.SurfaceNodes(rolled(flat.points), flat.groups)
    conditions = dict.fromkeys(["wall", "notch"], sg.Neumann())
    g = {"left": 0, "right": 1, "wall": 0, "notch": 0}
    expected, result = (sg.Solver(nodes, L, conditions).solve(0, g) for nodes in (flat, bent))
    assert np.abs(result.u - expected.u).max() < 6e-3  # the sheet has linear elements
    assert result.flux("right") == pytest.approx(expected.flux("right"), 0.02)
    assert sg.quadrature(bent).sum() == pytest.approx(1.86 - 0.04 * np.pi, 1e-5)


@pytest.mark.parametrize("is_bare", [False, True])
def test_sharp_edges_take_elements(is_bare):
    nodes = sg.generate_nodes(sg.Box([0, 0, 0], [1, 1, 1]), 0.04, surface=True)
    nodes = sg.SurfaceNodes(nodes.points) if is_bare else nodes
    u, solver = np.cos(2 * np.pi * nodes.points).prod(axis=1), sg.Solver(nodes, L - 30 * ONE)
    assert "sharp edges" in repr(solver)
    assert error_of(solver.solve(-(8 * np.pi**2 + 30) * u), u) < (0.02 if is_bare else 0.01)
    assert sg.quadrature(nodes).sum() == pytest.approx(6, 1e-3)


@pytest.mark.parametrize(("gap", "has_normals"), [(1.5, False), (0.4, False), (0.3, True)])
def test_close_sheets_do_not_couple(gap, has_normals):
    inner, outer = sphere(5000), sphere(5100)[:, ::-1]
    radius = 1 + gap * np.sqrt(4 * np.pi / 5000)
    normals = np.vstack([inner, outer]) if has_normals else None
    nodes = sg.SurfaceNodes(np.vstack([inner, radius * outer]), normals=normals)
    f = np.append(-3 * inner[:, 0], np.full(len(outer), -5))
    result = sg.Solver(nodes, L - ONE).solve(f)
    assert np.allclose(result.u, np.append(inner[:, 0], np.full(len(outer), 5)), atol=1e-3)
    assert np.allclose(result.evaluate(radius * sphere(50)), 5, atol=1e-3)
    with pytest.raises(ValueError, match="cut off"):
        sg.Solver(nodes)


def test_an_unmarked_edge_is_insulated_with_a_warning():
    z = (points := cap(25)[0])[:, 2]
    with pytest.warns(RuntimeWarning, match="edge or a hole"):
        solver = sg.Solver(sg.SurfaceNodes(points), L - ONE)
    assert error_of(solver.solve(-7 * (3 * z**2 - 1)), 3 * z**2 - 1) < 0.01


def test_a_patch_of_given_values():
    z = (points := sphere(6000))[:, 2]
    nodes = sg.SurfaceNodes(points, {"hot": z > 0.8, "cold": z < -0.8})
    result = sg.Solver(nodes).solve(0, {"hot": 1, "cold": -1})
    assert np.abs(result.u - np.arctanh(z.clip(-0.8, 0.8)) / np.arctanh(0.8)).max() < 0.04


def test_noise_is_borne_or_refused_with_a_remedy_that_works():
    smooth = sphere(10_000)
    noise = np.sqrt(4 * np.pi / 10_000) * np.random.default_rng(0).normal(size=(10_000, 1)) * smooth
    result = sg.Solver(sg.SurfaceNodes(smooth + 0.03 * noise), L - ONE).solve(-3 * smooth[:, 0])
    assert error_of(result, smooth[:, 0]) < 0.02
    with pytest.raises(ValueError, match=r"too noisy.*subsample") as caught:
        sg.SurfaceNodes(points := smooth + 0.15 * noise)
    keep = sg.subsample(points, count=int(str(caught.value).split("count=")[1].split(")")[0]))
    result = sg.Solver(sg.SurfaceNodes(points[keep]), L - ONE).solve(-3 * smooth[keep, 0])
    assert np.abs(result.u - smooth[keep, 0]).max() < 0.05


TURNS = np.linspace(0, 6, 500)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (np.random.default_rng(0).random((3000, 3)), "fill a volume, and"),
        (sg.generate_nodes(sg.Ball([0, 0, 0], 1), 0.15).points, "fill a volume, and"),
        (np.column_stack([np.cos(TURNS), np.sin(TURNS), TURNS]), "curves"),
        (sphere(40), "too few"),
        (sphere(5), "at least"),
        (sphere(500)[:, :2], r"\(N, 3\)"),
        (np.vstack([sphere(500), sphere(500)[7]]), "7 and 500 coincide"),
    ],
)
def test_what_is_no_surface_is_named(points, message):
    with pytest.raises(ValueError, match=message):
        sg.SurfaceNodes(points)


def test_threads_do_not_change_a_bit():
    results = []
    for count in (1, 3):
        sg.set_threads(count)
        results.append(sg.Solver(sg.SurfaceNodes(torus(4000)), L - ONE).solve(lambda p: p[:, 0]).u)
    assert np.array_equal(*results)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".csv", ".vtu"])
def test_files_keep_a_surface(suffix, tmp_path):
    nodes = sg.generate_nodes(sg.Cylinder([0, 0, 0], [0, 0, 1], 0.5), 0.08, surface=True)
    sg.write_nodes(tmp_path / f"can{suffix}", nodes)
    again = sg.read_nodes(tmp_path / f"can{suffix}")
    assert isinstance(again, sg.SurfaceNodes)
    assert np.array_equal(again.points, nodes.points)
    assert np.array_equal(again.normals, nodes.normals)
    assert sg.quadrature(again).sum() == pytest.approx(1.5 * np.pi, 5e-3)


def test_the_stored_samples_open():
    data = Path(__file__).parents[1] / "data"
    solver, result = pickle.loads((data / "version_2_surface.pickle").read_bytes())
    z = result.nodes.points[:, 2]
    assert np.allclose(solver.solve(-2 * z, z).u, z, atol=2e-3)
    assert result.evaluate([[0, 0.6, 0.8]]) == pytest.approx(0.8, abs=2e-3)
    assert 0 < np.abs(result.estimate_error()).max() < 2e-3
    nodes = sg.read_nodes(data / "version_2_surface.npz")
    assert isinstance(nodes, sg.SurfaceNodes)
    assert np.array_equal(nodes.groups["rim"], result.nodes.groups["rim"])
