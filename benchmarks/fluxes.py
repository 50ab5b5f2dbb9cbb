"""Fluxes to an accuracy, and the estimates of plain solves, against published values.

The problems are those of published.py, and those of a folder of parts with a references.csv.
"""

import argparse
import time
import warnings

import numpy as np

from published import BENCHMARKS, parts_in
from timing import print_header, print_row

COUNTS = 300, 1500, 8000


def adaptive(cases, accuracy):
    print_header("problem", "nodes", "error, %", "estimate, %", "doubt, %", "s")
    for name, make in cases.items():
        case, start = make(), time.perf_counter()
        result = case.adaptive(accuracy)
        seconds = time.perf_counter() - start
        errors = result.flux(case.goal) - case.value, abs(result.estimate_error(case.goal))
        shares = (f"{100 * own:.3f}" for own in (*np.divide(errors, case.value), case.doubt))
        print_row(name, f"{len(result.u):,}", *shares, f"{seconds:.1f}")


def plain(cases):
    """An error can be told from the reference's if it is three times the doubt of that."""
    print_header("problem", *(f"n = {count:,}: error, %; ratio" for count in COUNTS))
    ratios = []
    for name, make in cases.items():
        case, cells = make(), []
        for count in COUNTS:
            with warnings.catch_warnings(record=True, action="always") as caught:
                result = case.plain(count)
            error = result.flux(case.goal) - case.value
            cells.append(f"{100 * error / case.value:.3f}" + ", warned" * bool(caught))
            if abs(error) > 3 * case.doubt * case.value:
                ratios.append(abs(result.estimate_error(case.goal) / error))
                cells[-1] += f"; {ratios[-1]:.2f}"
        print_row(name, *cells)
    inside = sum(0.5 <= own <= 5 for own in ratios)
    print(f"{inside} of {len(ratios)} are from 0.5 to 5, and the least is {min(ratios):.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="of problems or files; by default all")
    parser.add_argument("--parts", help="the folder")
    parser.add_argument("--accuracy", type=float, help="solve adaptively to this")
    arguments = parser.parse_args()
    cases = BENCHMARKS | (parts_in(arguments.parts) if arguments.parts else {})
    cases = {name: cases[name] for name in arguments.names or cases}
    if arguments.accuracy:
        adaptive(cases, arguments.accuracy)
    else:
        plain(cases)


if __name__ == "__main__":
    main()
