"""Tests that every rank runs: mpirun -n 4 python -m mpi4py -m pytest -x tests/mpi/ranks.py"""

import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import scattergrid as sg
import scattergrid.mpi
from node_sets import grid, halton, scattered, wave, wave_gradient, wave_laplacian

WORLD = MPI.COMM_WORLD
LAST = WORLD.rank == WORLD.size - 1
SCHEMES = pytest.mark.parametrize("scheme", ["conservative", "collocation"])


@pytest.fixture(autouse=True)
def one_thread():
    sg.set_threads(1)


@cache
def graded(dim):
    centre = [0.4] * dim
    box = sg.Box([0] * dim, [1] * dim, name=["fixed"] + ["cooled"] * (2 * dim - 1))
    spacings = (0.004, 0.016) if dim == 2 else (0.03, 0.06)
    shape = box - sg.Ball(centre, 0.2, name="hole")
    return sg.generate_nodes(shape, sg.LinearBlend(*spacings, 0.2, 0.4, centre))


def share(nodes, normals=True):
    """Deal the nodes out at random. The first of several ranks gets none."""
    rng = np.random.default_rng(0)
    order = rng.permutation(len(nodes))
    rows = order[rng.integers(WORLD.size > 1, WORLD.size, len(nodes)) == WORLD.rank]
    groups = {name: np.isin(rows, members) for name, members in nodes.groups.items() if len(rows)}
    return sg.Nodes(nodes.points[rows], groups, nodes.normals[rows] if normals else None), rows


def assert_same(serial, result, rows, error=1e-7, slower=1.5):
    worst = WORLD.allreduce(np.abs(result.u - serial.u[rows]).max(initial=0), MPI.MAX)
    if WORLD.rank == 0:
        print(f"cycles {result.cycles} against {serial.cycles}, difference {worst:.0e}")
    assert result.converged
    assert worst < error
    assert result.cycles <= slower * serial.cycles


def test_dropped_solvers_are_freed():
    """This comes first, while the heap has no slack to hide a leak in."""

    def resident():
        return int(Path("/proc/self/statm").read_text().split()[1])

    own, _ = share(graded(2))
    sizes = []
    for _ in range(12):
        sg.mpi.Solver(own).solve(1, 0)
        sizes.append(resident())
    assert sizes[-1] - sizes[3] < 3000  # pages; the eight solvers take over 10,000


@SCHEMES
@pytest.mark.parametrize(("dim", "normals"), [(2, True), (2, False), (3, True)])
def test_mixed_conditions_on_graded_nodes(dim, normals, scheme):
    nodes = graded(dim)
    flux = np.sum(wave_gradient(nodes.points) * nodes.normals, axis=1)
    a = 1 + nodes.points[:, 0]

    def solve(kind, own, rows):
        operator = sg.Diffusion(a[rows]) - (lambda p: p[:, 1]) * sg.Identity()
        solver = kind(
            own,
            operator,
            {"hole": sg.Neumann(), "*": sg.Robin(a[rows], 1), "fixed": sg.Dirichlet()},
            scheme=scheme,
        )
        return solver.solve(wave_laplacian, {"fixed": wave, "hole": flux[rows], "cooled": 1})

    whole = sg.Nodes(nodes.points, nodes.groups, nodes.normals if normals else None)
    own, rows = share(nodes, normals)
    # The manual states this limit: Schwarz blocks bear the rows at a Robin edge badly.
    slower = 3 if (dim, scheme) == (3, "collocation") else 1.5
    serial, result = solve(sg.Solver, whole, slice(None)), solve(sg.mpi.Solver, own, rows)
    assert_same(serial, result, rows, slower=slower)


@pytest.mark.parametrize("scheme", ["default", "collocation"])
@pytest.mark.parametrize("nodes", [grid(70), halton(5000), scattered(5000), grid(900, 1)], ids=str)
def test_dirichlet_conditions_on_other_nodes(nodes, scheme):
    own, rows = share(nodes)
    serial = sg.Solver(nodes, degree=2, scheme=scheme).solve(wave_laplacian, wave)
    result = sg.mpi.Solver(own, degree=2, scheme=scheme).solve(wave_laplacian, wave)
    assert np.allclose(result.u, serial.u[rows], 0, 1e-7)


PLATE = sg.Box([0, 0], [2, 1], name=["left", "right", "wall", "wall"])
BLOCK = sg.Box([0, 0, 0], [2, 1, 0.5], name=["left", "right"] + ["wall"] * 4)
PARTS = {
    "crack": (PLATE - sg.Slit([[1, 0], [1, 0.8]], "wall"), 0.008),
    "neck": (
        PLATE - sg.Box([0.9, 0], [1.1, 0.48], "wall") - sg.Box([0.9, 0.52], [1.1, 1], "wall"),
        0.015,
    ),
    "slot": (BLOCK - sg.Box([0.99, -1, -1], [1.01, 0.7, 1], "wall"), 0.045),
}


@pytest.mark.parametrize("name", PARTS)
@pytest.mark.parametrize("is_dealt", [True, False])
def test_parts_with_corners_and_gaps(name, is_dealt):
    """Arrays that are dealt out lose their facets, and nodes that one rank passes keep them."""
    nodes = sg.generate_nodes(*PARTS[name])
    own, rows = share(nodes)
    if is_dealt:
        nodes = sg.Nodes(nodes.points, nodes.groups, nodes.normals)
    else:
        own, rows = (
            (nodes, np.arange(len(nodes)))
            if LAST
            else (sg.Nodes(np.empty((0, nodes.points.shape[1])), []), rows[:0])
        )
    conditions, g = {"wall": sg.Robin(0.3, 1)}, {"left": 0, "right": 1, "wall": 0.1}
    serial, solver = sg.Solver(nodes, None, conditions), sg.mpi.Solver(own, None, conditions)
    assert repr(serial).splitlines()[-1] == repr(solver).splitlines()[-1]
    expected, result = serial.solve(-1, g), solver.solve(-1, g)
    assert_same(expected, result, rows)
    assert result.flux("right") == pytest.approx(expected.flux("right"), abs=1e-7)
    beside = np.array([[0.98, 0.5, 0.2], [1.02, 0.5, 0.2]])[:, : nodes.points.shape[1]]
    assert np.allclose(result.evaluate(beside), expected.evaluate(beside), 0, 1e-7)
    assert np.allclose(result.gradient(), expected.gradient()[rows], 0, 1e-4)


def test_a_warning_reaches_all_ranks():
    own, _ = share(sg.generate_nodes(PLATE, 0.02))
    with pytest.warns(RuntimeWarning, match="jumps"):
        sg.mpi.Solver(own, sg.Diffusion(lambda p: 1 + (p[:, 0] > 1.8)))


def test_collocation_names_the_other_scheme_on_all_ranks():
    own, _ = share(sg.generate_nodes(PLATE - sg.Box([1.8, 0.8], [2, 1], "wall"), 0.02))
    with pytest.raises(ValueError, match='scheme="conservative"'):
        sg.mpi.Solver(own, scheme="collocation")
    assert "conservative" in repr(sg.mpi.Solver(own, phs=3))


@SCHEMES
def test_pure_neumann_conditions(scheme):
    nodes = graded(2)
    flux = np.sum(wave_gradient(nodes.points) * nodes.normals, axis=1)
    own, rows = share(nodes)
    solver = sg.mpi.Solver(own, conditions=sg.Neumann(), scheme=scheme)
    whole = sg.Nodes(nodes.points, nodes.groups, nodes.normals)
    serial = sg.Solver(whole, conditions=sg.Neumann(), scheme=scheme).solve(wave_laplacian, flux)
    assert_same(serial, solver.solve(wave_laplacian, flux[rows]), rows)
    with pytest.raises(ValueError, match="incompatible"):
        solver.solve(1, 0)


@SCHEMES
def test_several_right_sides_and_values_between_the_nodes(scheme):
    nodes = graded(2)
    own, rows = share(nodes)
    g = np.column_stack([wave(nodes.points), nodes.points[:, 0]])
    whole = sg.Nodes(nodes.points, nodes.groups, nodes.normals)
    serial = sg.Solver(whole, scheme=scheme).solve(1, g)
    result = sg.mpi.Solver(own, scheme=scheme).solve(1, g[rows] if len(rows) else 0)
    assert_same(serial, result, rows)
    line = np.linspace(
        [0.05, 0.9], [0.95, 0.1 * WORLD.rank + 0.6], 0 if LAST and WORLD.rank else 40
    )
    assert np.allclose(result.evaluate(line), serial.evaluate(line), 0, 1e-7)
    assert np.allclose(result.gradient(), serial.gradient()[rows], 0, 1e-5)
    assert np.allclose(result.flux("hole"), serial.flux("hole"), 0, 1e-6)
    assert np.array_equal(pickle.loads(pickle.dumps(result)).u, result.u)


def test_a_stall_falls_back_to_a_stronger_smoother(monkeypatch):
    # At the usual patience, whether this problem stalls depends on the partition.
    monkeypatch.setattr("scattergrid._core.PATIENCE", (3, 10, 30))
    nodes, operator = halton(5000), 1e4 * sg.Derivative((2, 0)) + sg.Derivative((0, 2))
    own, rows = share(nodes)
    serial = sg.Solver(nodes, operator, scheme="collocation").solve(wave_laplacian, wave)
    result = sg.mpi.Solver(own, operator, scheme="collocation").solve(wave_laplacian, wave)
    assert "drop tolerance" in result.fallback
    assert np.allclose(result.u, serial.u[rows], 0, 1e-6)


def test_guesses_the_floor_and_petsc_options():
    own, _ = share(graded(2))
    solver = sg.mpi.Solver(own)
    cold = solver.solve(1, wave)
    assert solver.solve(1, wave, guess=cold.u).cycles < cold.cycles * 0.7  # cells are not nodes
    nodal = sg.mpi.Solver(own, scheme="collocation")
    assert nodal.solve(1, wave, guess=nodal.solve(1, wave).u).cycles <= 1
    assert solver.solve(1, wave, tol=0).at_rounding_floor
    loose = sg.mpi.Solver(own, options="-ksp_rtol 1e-4 -ksp_type gcr").solve(1, wave)
    assert 1e-8 < loose.residuals[-1] < 1e-4
    assert sg.mpi.Solver(own, options="-mg_levels_pc_type sor").solve(1, wave).cycles > cold.cycles
    assert sg.mpi.Solver(own).solve(1, wave).cycles == cold.cycles


def test_a_part_of_the_ranks_can_solve_alone():
    alone, nodes = WORLD.Split(WORLD.rank), grid(40)
    result = sg.mpi.Solver(nodes, comm=alone).solve(0, lambda p: p[:, 0] + WORLD.rank)
    assert np.allclose(result.u, nodes.points[:, 0] + WORLD.rank, 0, 1e-7)


def test_what_only_the_serial_solver_does_is_refused_by_name():
    nodes = sg.generate_nodes(sg.Box([0, 0], [1, 1], list("abcd")), 0.025)
    own = share(nodes)[0]
    with pytest.raises(ValueError, match="Periodic"):
        sg.mpi.Solver(own, conditions={"a": sg.Periodic("b")})
    with pytest.raises(ValueError, match="Contact"):
        sg.mpi.Solver(own, conditions={("one", "other"): sg.Contact(1)})
    with pytest.raises(TypeError, match="Elasticity"):
        sg.mpi.Solver(own, sg.Elasticity(1, 0.3, plane="stress"))
    with pytest.raises(ValueError, match="radiation"):
        sg.mpi.Solver(own, conditions={"a": sg.Flux(radiation=1)})
    with pytest.raises(TypeError, match="Dependent"):
        sg.mpi.Solver(own, sg.Diffusion(sg.Dependent(np.hypot)))
    with pytest.raises(ValueError, match="SurfaceNodes"):
        sg.mpi.Solver(sg.generate_nodes(sg.Ball([0, 0, 0], 1), 0.2, surface=True))
    with pytest.raises(NotImplementedError, match="eigenpairs"):
        sg.mpi.Solver(own).eigenpairs(3)


def test_shared_stencils_at_a_high_degree():
    own = share(sg.generate_nodes(sg.Ball([0, 0], 0.5), 0.015))[0]
    result = sg.mpi.Solver(own, degree=6).solve(wave_laplacian, wave)
    assert np.allclose(result.u, wave(own.points), rtol=0, atol=1e-7)
    assert result.evaluate([[0.1, 0.2]]) == pytest.approx(wave(np.array([[0.1, 0.2]])), abs=1e-7)


def test_an_error_on_one_rank_is_raised_on_all():
    own, _ = share(graded(2))
    with pytest.raises(TypeError, match=r"sg\.Nodes"):
        sg.mpi.Solver(None if LAST else own)
    twice = sg.Nodes(np.vstack([own.points, own.points[:1]]), own.groups) if LAST else own
    with pytest.raises(ValueError, match="coincide"):
        sg.mpi.Solver(twice, scheme="collocation")
    with pytest.raises(ValueError, match=r"(?s)not elliptic.* is at \(0\.9"):
        sg.mpi.Solver(own, (lambda p: 0.95 - p[:, 0]) * sg.Laplacian())
    with pytest.raises(ValueError, match="in no boundary group"):
        sg.mpi.Solver(sg.Nodes(own.points, own.boundary & (own.points[:, 0] < 0.999)))
    solver = sg.mpi.Solver(own)
    with pytest.raises(ValueError, match="f must be finite"):
        solver.solve(np.nan if LAST else 0, 0)
    with pytest.raises(ZeroDivisionError):
        solver.solve(1, 0, callback=lambda *_: 1 / (not LAST))
    with pytest.raises(sg.ConvergenceError, match="max_cycles"):
        solver.solve(1, 0, max_cycles=2)
    assert solver.solve(1, 0).converged


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("is_dealt", [True, False])
def test_two_materials_and_their_fluxes(dim, is_dealt):
    box = sg.Box([0] * dim, [1] * dim, name=["hot", "air"] + ["wall"] * (2 * dim - 2))
    nodes = sg.generate_nodes(
        box, 0.012 if dim == 2 else 0.07, regions={"core": sg.Ball([0.5] * dim, 0.3)}
    )
    own, rows = share(nodes)
    if is_dealt:
        nodes = sg.Nodes(nodes.points, nodes.groups, nodes.normals, regions=nodes.regions)
        regions = {name: np.isin(rows, members) for name, members in nodes.regions.items()}
        own = sg.Nodes(own.points, own.groups, own.normals, regions=regions if len(rows) else None)
    elif LAST:
        own, rows = nodes, np.arange(len(nodes))
    else:
        own, rows = sg.Nodes(np.empty((0, dim)), []), rows[:0]
    conditions = {"air": sg.Flux(3), "wall": sg.Flux()}
    data = {"core": -5, "bulk": 0}, {"hot": 1, "air": 0, "wall": 0}
    points = np.random.default_rng(0).random((50, dim))
    for operator in [sg.Diffusion({"core": 1e3, "bulk": 1}), sg.Laplacian()][: 4 - dim]:
        serial = sg.Solver(nodes, operator, conditions).solve(*data)
        result = sg.mpi.Solver(own, operator, conditions).solve(*data)
        assert_same(serial, result, rows, error=1e-6)
        for group in "hot", "air":
            assert result.flux(group) == pytest.approx(serial.flux(group), rel=1e-5)
        np.testing.assert_allclose(result.evaluate(points), serial.evaluate(points), atol=1e-6)
