"""Surfaces beside `robust-laplacian`, and eigenvalues beside SciPy's shift-invert.

The surfaces are bare points, and each side takes as many as it needs for an error of 1e-4 of the
solution's range. It needs `pip install robust-laplacian pyamg`.
"""

import argparse
from functools import partial

import numpy as np
import scipy.sparse.linalg

import scattergrid as sg
from scattergrid._base import to_scipy
from scattergrid._solver import discretisation_of
from surfaces import harmonic, on_torus, sphere, torus
from timing import best_of, installed, print_header, print_row

SURFACES = {
    "sphere": (sphere, lambda p: (harmonic(p), -30 * harmonic(p))),
    "torus": (torus, on_torus),
}


def ours(points, f):
    return sg.Solver(sg.SurfaceNodes(points), sg.Laplacian() - sg.Identity()).solve(f)


def theirs(points, f):
    """With fewer neighbours than its default it loses area, and SuperLU is no faster."""
    import pyamg
    import robust_laplacian

    stiffness, mass = robust_laplacian.point_cloud_laplacian(points)
    levels = pyamg.ruge_stuben_solver((stiffness + mass).tocsr())
    return levels.solve(-mass @ f, tol=1e-7, accel="cg")


def to_accuracy(solve, name, order, goal):
    """Return the seconds, points and error of the first size that will do, or else of the best."""
    (make, exact), count, best = SURFACES[name], 1000, (0, 0, np.inf)
    while best[2] > goal:
        u, f = exact(points := make(count))
        seconds, found = best_of(1 if count > 30_000 else 3, partial(solve, points, f - u))
        if (error := np.abs(found - u).max() / np.ptp(u)) > 1.5 * best[2]:
            break
        best = min(best, (seconds, count, error), key=lambda run: run[2])
        count = int(count * np.clip(1.03 * (error / goal) ** (2 / order), 1.05, 2))
    return best


def described(seconds, count, error):
    return f"{count:,}, {error:.1e}, {seconds:.2f}"


def print_peers(is_tiny):
    """If the peer cannot reach the goal, we are also timed to the least error that it does."""
    goal, ours_to = 0.1 if is_tiny else 1e-4, partial(to_accuracy, lambda *job: ours(*job).u)
    print_header(
        "surface", "peer: points, error, s", f"ours to {goal:.0e}", "ours to its error", "ratio"
    )
    for name in SURFACES:
        own = described(*ours_to(name, 4, goal))
        if not installed("robust_laplacian", "pyamg"):
            print_row(name, "missing", own, "", "")
            continue
        peer = to_accuracy(theirs, name, 2, goal)
        equal = ours_to(name, 4, peer[2])
        print_row(name, described(*peer), own, described(*equal), f"{peer[0] / equal[0]:.1f}")


def print_orders(is_tiny):
    print_header("surface", "points", "error", "order", "cycles", "s")
    for name, (make, exact) in SURFACES.items():
        last = np.nan
        for count in (1_000, 10_000) if is_tiny else (10_000, 100_000, 1_000_000):
            u, f = exact(points := make(count))
            seconds, result = best_of(1, partial(ours, points, f - u))
            error = np.abs(result.u - u).max()
            order = f"{2 * np.log10(last / error):.1f}" if last > 0 else ""
            print_row(name, f"{count:,}", f"{error:.1e}", order, result.cycles, f"{seconds:.1f}")
            last = error


def print_eigenvalues(is_tiny):
    nodes = sg.generate_nodes(sg.Ball([0, 0], 1), 0.05 if is_tiny else 0.004)
    setting_up, solver = best_of(1, partial(sg.Solver, nodes))
    seconds, (values, _) = best_of(1, partial(solver.eigenpairs, 10))
    system = discretisation_of(solver).system
    matrix = (scipy.sparse.diags(1 / system.scales) @ to_scipy(system.matrix)).tocsc()
    peer, (others, _) = best_of(1, partial(scipy.sparse.linalg.eigs, matrix, 10, sigma=0, tol=1e-8))
    print_header("nodes", "ours with set-up, s", "`eigs`, s", "times as fast", "largest difference")
    gap = np.abs(np.sort(others.real) / np.sort(values) - 1).max()
    own = setting_up + seconds
    print_row(f"{len(nodes):,}", f"{own:.1f}", f"{peer:.1f}", f"{peer / own:.1f}", f"{gap:.0e}")


if __name__ == "__main__":
    tables = {"peers": print_peers, "orders": print_orders, "eigenvalues": print_eigenvalues}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    parser.add_argument("--tiny", action="store_true", help="a quick run, for errors only")
    arguments = parser.parse_args()
    for table in arguments.only:
        tables[table](arguments.tiny)
