"""Print the tables of docs/performance.md. Run it on an otherwise idle machine.

The peers: pip install treverhines-rbf pyamg pypardiso scikit-learn, and for hypre Debian's
python3-petsc4py, libpetsc-real3.18-dev and openmpi-bin. One that is absent shows as missing.
"""

import argparse
import math
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
import scipy.sparse

import peers
import scattergrid as sg
from scattergrid import _core
from scattergrid._paper import LAPLACE
from scattergrid._solver import discretisation_of
from timing import best_of, installed, print_header, print_row


def harmonic(points):
    return LAPLACE.exact(points - points.mean(axis=0))


def graded_nodes(path, coarser):
    if path:
        with np.load(path) as data:
            return sg.Nodes(data["points"], data["boundary"])
    shape = sg.Box([0, 0], [1, 1]) - sg.Ball([0.3, 0.5], 0.05)
    spacing = sg.LinearBlend(0.0003 * coarser, 0.0075 * coarser, 0.05, 0.5, [0.3, 0.5])
    nodes = sg.generate_nodes(shape, spacing)
    order = np.random.default_rng(0).permutation(len(nodes))
    return sg.Nodes(nodes.points[order], nodes.boundary[order])


def linear_system(nodes):
    """The interior rows at degree 4, scaled so that 1e-10 means the same to every solver."""
    inside = ~nodes.boundary
    rows = sg.weight_matrix(nodes.points, sg.Laplacian(), targets=nodes.points[inside])
    rows = scipy.sparse.csr_array(scipy.sparse.diags(-1 / abs(rows).sum(axis=1)) @ rows)
    matrix = rows[:, inside]
    matrix.sort_indices()
    return matrix, -rows @ (harmonic(nodes.points) * nodes.boundary), nodes.points[inside]


def cell(ours, peer, is_present, is_right):
    """Run a peer, and return the ratio of the times and the peer's time."""
    if not is_present:
        return "missing", math.nan
    seconds, answer = peer()
    verdict = "" if is_right(answer) else ", answers differ"
    text = f"{seconds / ours:.1f}x ({ours:.2f} s{verdict})"
    print(f"{peer.func.__name__}: {text}", file=sys.stderr)  # progress: the table takes minutes
    return text, seconds


def same_weights(ours, theirs):
    """Nodes at equal distances may be chosen differently, so a few rows may differ."""
    ours = ours[-theirs.shape[0] :]
    gaps = np.sqrt(((ours - theirs) ** 2).sum(axis=1) / (ours**2).sum(axis=1))
    return np.mean(gaps < 1e-6) > 0.9


def compare(nodes, budget):
    """Return the cells for one node set, by job."""
    points, cells, times = nodes.points, {}, {}
    ours, kept = best_of(3, partial(sg.subsample, points))
    cells["moving front | Algorithm 1 in Python"], _ = cell(
        ours,
        partial(peers.front_in_python, points),
        installed("sklearn"),
        lambda theirs: np.isin(theirs, kept).mean() > 0.99,
    )
    for degree in (2, 4, 6, 8) if points.shape[1] == 2 else (4,):
        weights = partial(sg.weight_matrix, points, sg.Laplacian(), degree)
        ours, matrix = best_of(2 if degree < 6 else 1, weights)
        job = f"weights, degree {degree} | treverhines-rbf"
        peer = partial(peers.rbf_weights, points, degree, budget)
        cells[job], times[degree] = cell(
            ours, peer, installed("rbf"), partial(same_weights, matrix)
        )

    matrix, b, inside = linear_system(nodes)

    def solves(u):  # the peers stop on their own estimate of the residual
        return np.linalg.norm(b - matrix @ u) < 3e-10 * np.linalg.norm(b)

    repeats = 3 if len(b) < 500_000 else 2
    ours, result = best_of(repeats, lambda: sg.Multilevel(matrix, inside).solve(b))
    assert solves(result.u)
    for name, peer, is_present in (
        ("hypre, 2 ranks", partial(peers.hypre, repeats=repeats), peers.has_hypre()),
        ("PyAMG", peers.pyamg, installed("pyamg")),
        ("PARDISO", peers.pardiso, installed("pypardiso")),
    ):
        job = f"`Multilevel` | {name}"
        cells[job], times[peer] = cell(ours, partial(peer, matrix, b), is_present, solves)

    ours, whole = best_of(2, partial(sg.solve_poisson, nodes, 0, harmonic(points)))
    bound = 1e-3 * max(25_000 / len(nodes), 1) ** 2  # the two may be by different schemes
    assert np.abs(whole.u[~nodes.boundary] - result.u).max() < bound * np.abs(result.u).max()
    theirs = times[4] + times[peers.pyamg]
    job = "nodes to solution | treverhines-rbf, then PyAMG"
    cells[job] = "missing" if math.isnan(theirs) else f"{theirs / ours:.1f}x ({ours:.2f} s)"
    print(f"nodes to solution: {cells[job]}", file=sys.stderr)
    return cells


def solve_time(nodes, threads=None):
    sg.set_threads(threads)
    seconds, result = best_of(1, partial(sg.solve_poisson, nodes, 0, LAPLACE.exact))
    sg.set_threads()
    assert LAPLACE.error(nodes, result.u) < 1e-5 * max(90_000 / len(nodes), 1) ** 2  # order 4
    return seconds / len(nodes)


def print_scaling(small, medium, large, footprint_size):
    cases = [(medium, 1), (medium, 2), (small, None), (large, None)]
    one, two, few, many = np.min([[solve_time(*case) for case in cases] for _ in range(3)], axis=0)
    footprint = subprocess.check_output(
        [sys.executable, peers.HERE / "footprint.py", footprint_size]
    )
    print_header("nodes to solution, degree 4", "measured")
    print_row("two threads against one", f"{one / two:.2f}x")
    print_row("time a node, 1,000,000 against 100,000", f"{many / few:.2f}x")
    print_row("peak memory", footprint.decode().strip())


def machine_limits():
    """Return the flop rate and the read bandwidth of all cores together."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-O2", "-march=native", "-ffp-contract=fast"]
        subprocess.check_call(["cc", *flags, peers.HERE / "limits.c", "-o", f"{folder}/limits"])
        runs = [
            subprocess.Popen(f"{folder}/limits", stdout=subprocess.PIPE)
            for _ in range(sg.get_threads())
        ]
        return np.sum([list(map(float, run.communicate()[0].split())) for run in runs], axis=0)


def weights_flops(degree):
    """Of one 2D stencil: products and Cholesky, the polynomials, the splines and the solves."""
    size = math.comb(degree + 2, 2)
    return 13 / 3 * size**3 + 2 * degree * size**2 + 8 * 2 * size**2 + 10 * size**2


def print_limits(nodes):
    peak, bandwidth = machine_limits()
    print(f"\nFMA peak {peak / 1e9:.0f} Gflop/s, read bandwidth {bandwidth / 1e9:.1f} GB/s")
    paths, default = _core.instruction_sets(), _core.instruction_set()
    print_header("microseconds a node", *paths)
    sample = nodes.points[-60_000:]
    rows = {}
    for path in paths:
        _core.use_instruction_set(path)
        for degree in (2, 4, 6, 8):
            weights = partial(sg.weight_matrix, sample, sg.Laplacian(), degree)
            each = best_of(3 if degree < 6 else 1, weights)[0] / len(sample)
            share = weights_flops(degree) / each / peak
            row = rows.setdefault(f"weights with search, degree {degree}", [])
            row.append(f"{1e6 * each:.2f} ({share:.0%} of peak)")
        each = min(solve_time(nodes) for _ in range(2))
        rows.setdefault("nodes to solution, degree 4", []).append(f"{1e6 * each:.2f}")
    _core.use_instruction_set(default)
    for name, row in rows.items():
        print_row(name, *row)

    smoother = discretisation_of(sg.Solver(nodes)).levels.hierarchy.levels[0].smoother
    count = smoother.matrix.shape[0]
    seconds, _ = best_of(10, partial(smoother.postsmooth, np.zeros(count), np.ones(count)))
    # The matrix, the factors, their offsets, and nine passes over a vector.
    moved = 12 * len(smoother.matrix.values) + 8 * smoother.factors.entries + (16 + 72) * count
    rate = moved / seconds
    print(f"\nOne smoothing step moves {rate / 1e9:.1f} GB/s, {rate / bandwidth:.0%} of that")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--graded", help="an .npz with points and boundary, in a mesher's order")
    parser.add_argument(
        "--budget", type=float, default=3, help="seconds for treverhines-rbf; inf for all rows"
    )
    parts = ["scaling", "limits", "peers"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--tiny", action="store_true", help="small sizes, for errors only")
    arguments = parser.parse_args()
    small, medium, large = map(
        LAPLACE.nodes, (-2, -1.8, -1.6) if arguments.tiny else (2.72, 4, 6.06)
    )
    coarser, budget = (6, 0) if arguments.tiny else (1, arguments.budget)
    solid = sg.generate_nodes(sg.Ball([0, 0, 0], 0.5), 0.0138 * coarser)
    sets = {
        "Laplace": medium,
        "large Laplace": large,
        "graded": graded_nodes(arguments.graded, coarser),
        "3D": solid,
    }
    if "scaling" in arguments.only:
        print_scaling(small, medium, large, "--tiny" if arguments.tiny else "1000000")
    if "limits" in arguments.only:
        print_limits(medium)
    if "peers" in arguments.only:
        columns = [compare(nodes, budget) for nodes in sets.values()]
        print_header("job", "peer", *(f"{name}, {len(n):,}" for name, n in sets.items()))
        for job in columns[0]:
            print_row(job, *(cells.get(job, "") for cells in columns))


if __name__ == "__main__":
    main()
