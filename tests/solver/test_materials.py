"""Several materials, against exact solutions."""

import itertools
import pickle
from pathlib import Path

import numpy as np
import pytest

import scattergrid as sg

INSULATED = {"wall": sg.Flux()}
ACROSS = {"left": 0, "right": 1, "wall": 0}


def block(dim):
    return sg.Box([0] * dim, [1] * dim, ["left", "right"] + ["wall"] * (2 * dim - 2))


def slab(dim, low, high):
    return sg.Box([low] + [-1] * (dim - 1), [high] + [2] * (dim - 1))


def with_core(dim, spacing):
    return sg.generate_nodes(
        sg.Ball([0] * dim, 1), spacing, regions={"core": sg.Ball([0] * dim, 0.5)}
    )


def in_uniform_field(points, contrast):
    dim, radii = points.shape[1], np.linalg.norm(points, axis=1)
    return points[:, 0] * (
        1 + (1 - contrast) / (contrast + dim - 1) * (0.5 / np.maximum(radii, 0.5)) ** dim
    )


def inclusion_error(nodes, contrast, diffusion=None):
    exact = in_uniform_field(nodes.points, contrast)
    solver = sg.Solver(nodes, sg.Diffusion(diffusion or {"core": contrast, "bulk": 1}), degree=4)
    result = solver.solve(0, exact)
    assert result.cycles <= 30
    return np.abs(result.u - exact).max()


@pytest.mark.parametrize("contrast", [1e-6, 10, 1e6])
def test_a_disk_in_a_uniform_field_keeps_the_order(contrast):
    coarse, fine = (inclusion_error(with_core(2, h), contrast) for h in (0.025, 0.0125))
    assert np.log2(coarse / fine) > 3.5


@pytest.mark.parametrize("contrast", [1e-6, 1e6])
def test_a_ball_in_a_uniform_field_keeps_the_order(contrast):
    whole, regions = sg.Ball([0, 0, 0], 0.8), {"core": sg.Ball([0, 0, 0], 0.5)}
    coarse, fine = (
        inclusion_error(sg.generate_nodes(whole, h, regions=regions), contrast)
        for h in (0.08, 0.04)
    )
    assert np.log2(coarse / fine) > 3.5


def test_regions_from_arrays_and_from_a_function_that_jumps():
    nodes = with_core(2, 0.04)
    plain = sg.Nodes(nodes.points, nodes.groups, regions=nodes.regions)
    assert inclusion_error(plain, 10) < 1e-3
    assert inclusion_error(nodes, 10, lambda p: np.where(np.hypot(*p.T) < 0.5, 10, 1)) < 1e-3


@pytest.mark.parametrize(("dim", "spacing"), [(2, 0.05), (3, 0.1)])
@pytest.mark.parametrize("contrast", [1e-6, 1e6])
def test_a_wall_with_a_layer_of_two_spacings(dim, spacing, contrast):
    ends = [0, 0.4, 0.4 + 2 * spacing, 1]
    nodes = sg.generate_nodes(block(dim), spacing, regions={"layer": slab(dim, *ends[1:3])})
    result = sg.Solver(nodes, sg.Diffusion({"layer": contrast, "bulk": 1}), INSULATED).solve(
        0, ACROSS
    )
    resistances = np.append(0, np.cumsum(np.diff(ends) / [1, contrast, 1]))
    exact = np.interp(nodes.points[:, 0], ends, resistances / resistances[-1])
    # Each layer by its own drop, since a millionth of the range is all that some have.
    for low, high in itertools.pairwise(ends):
        rows = (low <= nodes.points[:, 0]) & (nodes.points[:, 0] <= high)
        assert np.ptp(result.u[rows] - exact[rows]) < 0.01 * np.ptp(exact[rows])
    assert result.flux("right") == pytest.approx(1 / resistances[-1], rel=1e-3, abs=0)


def test_tensors_and_a_source_by_region():
    nodes = sg.generate_nodes(block(2), 0.04, regions={"hot": slab(2, -1, 0.5)})
    operator = -sg.Diffusion({"hot": np.diag([2.0, 5.0]), "bulk": 1})
    solver = sg.Solver(nodes, operator, {"left": sg.Flux(), **INSULATED})
    x = nodes.points[:, 0]
    for own in solver, pickle.loads(pickle.dumps(solver)):
        result = own.solve({"hot": 4, "bulk": 0}, 0)
        np.testing.assert_allclose(result.u, np.where(x < 0.5, 1.25 - x**2, 2 - 2 * x), atol=1e-6)
    # The solution varies with y only if the tensor's second entry comes into play.
    ends = {"left": sg.Flux(), "right": sg.Flux(), "wall": sg.Dirichlet()}
    y, across = nodes.points[:, 1], sg.Solver(nodes, operator, ends)
    assert across.solve({"hot": 10, "bulk": 2}, 0).u == pytest.approx(y * (1 - y), abs=1e-6)
    for own in result, pickle.loads(pickle.dumps(result)):
        assert own.flux("right") == pytest.approx(-2, rel=2e-3)
        slopes = own.gradient([[0.49, 0.5], [0.51, 0.5]])[:, 0]
        np.testing.assert_allclose(slopes, [-0.98, -2], atol=0.01)


def test_a_source_by_region_in_one_material():
    nodes = with_core(2, 0.04)
    result = sg.Solver(nodes).solve({"core": -4, "bulk": 0}, 0)
    assert result.evaluate([[0, 0]])[0] == pytest.approx(0.25 + np.log(2) / 2, rel=1e-3)


def test_layers_on_a_line():
    x = np.linspace(0, 1, 41)
    nodes = sg.Nodes(x, {"left": [0], "right": [40]}, regions={"first": x <= 0.5})
    result = sg.Solver(nodes, sg.Diffusion({"first": 1, "bulk": 3})).solve(
        0, {"left": 0, "right": 1}
    )
    np.testing.assert_allclose(result.evaluate([0.49, 0.75]), [0.735, 0.875])
    assert result.flux("right") == pytest.approx(1.5)


def test_a_chequerboard_conducts_as_the_geometric_mean():
    dark = sg.Box([0, 0], [0.5, 0.5]) | sg.Box([0.5, 0.5], [1, 1])
    nodes = sg.generate_nodes(block(2), 0.02, regions={"dark": dark})
    result = sg.Solver(nodes, sg.Diffusion({"dark": 4, "bulk": 1}), INSULATED).solve(0, ACROSS)
    assert result.flux("right") == pytest.approx(2, rel=0.01)
    with pytest.warns(RuntimeWarning, match=r"touch at \(0.5, 0.5\)"):
        sg.Solver(nodes, sg.Diffusion({"dark": 100, "bulk": 1}), INSULATED)


def test_a_jump_with_no_regions_names_the_remedy():
    nodes = sg.generate_nodes(block(2), 0.03)
    steep = sg.Diffusion(lambda p: 1 + 1e4 * (p[:, 0] > 0.5))
    with pytest.raises(sg.ConvergenceError, match="regions="):
        sg.Solver(nodes, steep, scheme="collocation").solve(1, 0)
    with pytest.warns(RuntimeWarning, match="regions="):
        result = sg.Solver(nodes, steep, INSULATED).solve(0, ACROSS)
    assert result.flux("right") == pytest.approx(2, rel=0.03)
    with pytest.warns(RuntimeWarning, match="regions="):
        sg.Solver(nodes, sg.Diffusion(lambda p: 1 + 0.5 * (p[:, 0] > 0.5)))


def test_bad_regions_are_named():
    nodes = with_core(2, 0.1)
    with pytest.raises(ValueError, match="region 'shell'"):
        sg.Solver(nodes, sg.Diffusion({"shell": 1, "core": 2, "bulk": 1}))
    with pytest.raises(ValueError, match="no value for the region 'bulk'"):
        sg.Solver(nodes).solve({"core": 1})
    with pytest.raises(ValueError, match="'void' has no nodes"):
        sg.Nodes(nodes.points, nodes.groups, regions={"void": []})
    with pytest.raises(ValueError, match="'far'"):
        sg.generate_nodes(block(2), 0.1, regions={"far": sg.Ball([5, 5], 1)})


@pytest.mark.parametrize("suffix", ["npz", "mat", "csv", "vtu", "pickle"])
def test_files_keep_the_regions(suffix, tmp_path):
    nodes = with_core(2, 0.05)
    if suffix == "pickle":
        again = pickle.loads(pickle.dumps(nodes))
    else:
        sg.write_nodes(tmp_path / f"nodes.{suffix}", nodes)
        again = sg.read_nodes(tmp_path / f"nodes.{suffix}")
    np.testing.assert_equal(dict(again.regions), dict(nodes.regions))
    assert inclusion_error(again, 10) < 2e-3


def test_stored_files_with_regions_open():
    stem = Path(__file__).parents[1] / "data" / "version_2_regions"
    stored = pickle.loads(stem.with_suffix(".pickle").read_bytes())
    results = [stored["result"], stored["solver"].solve(0, ACROSS)]
    for suffix in ".npz", ".mat":
        nodes = sg.read_nodes(stem.with_suffix(suffix))
        results.append(
            sg.Solver(nodes, sg.Diffusion({"first": 1, "bulk": 3}), INSULATED).solve(0, ACROSS)
        )
    for result in results:
        assert result.flux("right") == pytest.approx(1.5, rel=1e-3)
        assert result.evaluate([[0.5, 0.5]])[0] == pytest.approx(0.75, rel=1e-3)


@pytest.mark.parametrize(("dim", "spacing"), [(2, 0.06), (3, 0.08)])
def test_a_layer_thinner_than_the_spacing_keeps_both_its_sides(dim, spacing):
    regions = {"core": sg.Ball([0] * dim, 0.5), "coat": sg.Ball([0] * dim, 0.52)}
    nodes = sg.generate_nodes(sg.Ball([0] * dim, 1), spacing, regions=regions)
    solver = sg.Solver(nodes, sg.Diffusion({"core": 1, "coat": 0.01, "bulk": 1}))
    exact = (1 + 99 * (0.52**2 - 0.5**2)) / (2 * dim)
    assert solver.solve(-1, 0).u.max() == pytest.approx(exact, rel=0.002)
