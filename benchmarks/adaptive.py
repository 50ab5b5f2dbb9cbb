"""`solve_adaptive` beside adaptive quadratic elements, on the problems of difficult.py.

The elements are told their true error, and stop as soon as it is small enough; we are not.
Errors are the largest at the nodes, over the range of the solution.
"""

import argparse
import time
import warnings

import numpy as np

import difficult as d
import scattergrid as sg
from timing import installed, print_header, print_row

SMOOTH, SINGULAR = 1e-5, 1e-3
PROBLEMS = {
    "analytic": (d.analytic, SMOOTH),
    "corner, 225 degrees": (lambda: d.corner(1.25 * np.pi), SINGULAR),
    "corner, 270 degrees": (d.corner, SINGULAR),
    "corner, 315 degrees": (lambda: d.corner(1.75 * np.pi), SINGULAR),
    "slit": (lambda: d.corner(2 * np.pi), SINGULAR),
    "peak": (d.peak, SMOOTH),
    "sharp peak": (lambda: d.peak(1e5, 0.51, 0.117), SMOOTH),
    "battery": (d.battery, SINGULAR),
    "boundary layer, 0.1": (d.boundary_layer, SMOOTH),
    "boundary layer, 0.001": (lambda: d.boundary_layer(1e-3), SMOOTH),
    "boundary line, 0.6": (d.boundary_line, SINGULAR),
    "oscillatory": (d.oscillatory, SMOOTH),
    "mild wave front": (lambda: d.wave_front(20), SMOOTH),
    "steep wave front": (d.wave_front, SMOOTH),
    "well": (lambda: d.wave_front(50, 0.5, 0.5, 0.25), SMOOTH),
    "interior line, 2.5": (d.interior_line, SMOOTH),
    "interior line, 1.5": (lambda: d.interior_line(1.5, 0.6), SINGULAR),
    "crossing interfaces": (d.kellogg, SINGULAR),
    "several difficulties": (d.several, SINGULAR),
    "Motz": (d.motz, SINGULAR),
    "Fichera": (d.fichera, SINGULAR),
}
#: One problem of each kind that the two sides treat differently.
TINY = "slit", "boundary layer, 0.1", "crossing interfaces", "Motz", "Fichera"
TINY_ACCURACY, TINY_NODES = 0.1, 1500


def ours(case, accuracy, max_nodes):
    start = time.perf_counter()
    try:
        with warnings.catch_warnings(action="ignore"):
            result = case.solve(accuracy, max_nodes=max_nodes)
    except sg.ConvergenceError as error:
        result = error.result
    seconds, error = time.perf_counter() - start, "unknown"
    if case.exact is not None:
        exact = case.exact(result.nodes.points)
        error = f"{np.abs(result.u - exact).max() / np.ptp(exact):.1e}"
    estimate = np.abs(result.estimate_error()).max() / np.ptp(result.u)
    verdict = "" if result.converged else ", refused"
    return error, f"{estimate:.1e}{verdict}", f"{len(result.u):,}", f"{seconds:.1f}"


def theirs(case, accuracy, max_nodes, max_seconds):
    if case.exact is None:
        return "", "", ""
    if not installed("skfem"):
        return "missing", "", ""
    from adaptive_elements import adapt

    error, count, seconds = adapt(case, accuracy, max_nodes, max_seconds)
    return f"{error:.1e}", f"{count:,}", f"{seconds:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="of problems; by default all")
    parser.add_argument("--max-nodes", type=int, default=400_000)
    parser.add_argument("--seconds", type=float, default=60, help="after which the elements stop")
    parser.add_argument("--tiny", action="store_true", help="a quick run, for errors only")
    arguments = parser.parse_args()
    max_nodes = TINY_NODES if arguments.tiny else arguments.max_nodes
    print_header(
        "problem", "asked", "error", "estimate", "nodes", "s", "elements: error", "unknowns", "s"
    )
    for name in arguments.names or (TINY if arguments.tiny else PROBLEMS):
        make, accuracy = PROBLEMS[name]
        case, accuracy = make(), TINY_ACCURACY if arguments.tiny else accuracy
        own = ours(case, accuracy, max_nodes)
        peer = theirs(case, accuracy, max_nodes, arguments.seconds)
        print_row(name, f"{accuracy:.0e}", *own, *peer)


if __name__ == "__main__":
    main()
