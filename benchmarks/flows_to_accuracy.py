"""The time from a shape or a STEP file to its heat flow within 1%, beside NGSolve.

The problems are those of published.py, or those of a folder of parts with a references.csv. NGSolve
takes its coarsest mesh and the lowest order that is within 1%, which is known only afterwards. Our
side is `solve_adaptive` with a goal. Reading is timed, and imports are not. It needs
`pip install ngsolve`.
"""

import argparse
import csv
from functools import partial
from pathlib import Path

import numpy as np

from published import BENCHMARKS, parts_in
from timing import best_of, installed, print_header, print_row

ACCURACY = 0.01


def ours(make, repeats):
    def solve():
        result = (case := make()).adaptive(ACCURACY)
        return len(result.u), result.flux(case.goal) / case.value - 1

    seconds, found = best_of(repeats, solve)
    return *found, seconds


def theirs(name, value, folder, repeats):
    if not installed("ngsolve"):
        return 0, np.nan, np.nan
    import ngsolve_flows

    if folder:
        rows = csv.DictReader((folder / "references.csv").read_text().splitlines())
        make = partial(ngsolve_flows.part, folder / name, {r["file"]: r for r in rows}[name])
    else:
        make = getattr(ngsolve_flows, name)
    runs = (ngsolve_flows.soonest(make, value, ACCURACY) for _ in range(repeats))
    return min(runs, key=lambda run: run[2])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="of problems or files; by default all")
    parser.add_argument("--parts", type=Path, help="the folder")
    parser.add_argument("--repeats", type=int, default=1, help="of which each side's best counts")
    arguments = parser.parse_args()
    cases, ratios = parts_in(arguments.parts) if arguments.parts else BENCHMARKS, []
    print_header(
        "problem", "ours: nodes, error %, s", "NGSolve: order, error %, s", "times as fast"
    )
    for name in arguments.names or cases:
        peer = theirs(name, cases[name]().value, arguments.parts, arguments.repeats)
        both = ours(cases[name], arguments.repeats), peer
        ratios += [peer[2] / both[0][2]] * (peer[0] > 0)
        cells = (f"{size:,}, {100 * error:.2f}, {seconds:.3f}" for size, error, seconds in both)
        print_row(name, *cells, f"{peer[2] / both[0][2]:.2f}")
    if ratios:
        print(f"geometric mean {np.exp(np.mean(np.log(ratios))):.2f}, least {min(ratios):.2f}")


if __name__ == "__main__":
    main()
