"""Solve for the heat flow through every part in a folder, at three spacings, with default settings.

If the folder has a references.csv (file, hot, cold, h, flow, volume), its problems are posed and
their flows checked. Any other part is held at 1 and 0 on two of its groups, and cooled on the rest.
Each part runs in a process of its own, which is timed from the file to the flow, imports left out.
"""

import argparse
import csv
import json
import os
import re
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import scattergrid as sg
from timing import installed, print_header, print_row

SUFFIXES = {".step", ".stp", ".iges", ".igs", ".stl", ".obj", ".ply"}


def own_problem(path):
    """Of the eight largest groups, the two that are furthest apart are held."""
    part = sg.read_shape(path)
    nodes = sg.generate_nodes(part, (part.high - part.low).max() / 12)
    areas = {name: sg.quadrature(nodes, name, degree=1) for name in nodes.groups}
    names = sorted(areas, key=lambda name: -areas[name].sum())[:8]
    centres = np.array([areas[name] @ nodes.points / areas[name].sum() for name in names])
    apart = np.linalg.norm(centres[:, None] - centres, axis=2)
    hot, cold = (names[k] for k in np.unravel_index(apart.argmax(), apart.shape))
    volume, area = sg.quadrature(nodes, degree=1).sum(), sum(own.sum() for own in areas.values())
    h = 4 * volume / area / (part.high - part.low).max() ** 2  # so u decays over half the length
    return {"hot": hot, "cold": cold, "h": h, "volume": volume}


def peak_bytes():
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def solve(path, problem, count):
    """This uses only what every release has, so that an earlier one can be timed too."""
    start = time.perf_counter()
    part = sg.read_shape(path)
    Path("/proc/self/clear_refs").write_text("5")  # the peak starts again from here
    before = peak_bytes()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        nodes = sg.generate_nodes(part, (float(problem["volume"]) / count) ** (1 / 3))
        held = dict.fromkeys([problem["cold"], problem["hot"]], sg.Dirichlet())
        solver = sg.Solver(
            nodes, None, dict.fromkeys(nodes.groups, sg.Flux(float(problem["h"]))) | held
        )
        result = solver.solve(0, dict.fromkeys(nodes.groups, 0) | {problem["hot"]: 1})
        flow = result.flux(problem["hot"])
    return {
        "nodes": len(nodes),
        "flow": flow,
        "cycles": result.cycles,
        "excess": max(result.u.max() - 1, -result.u.min(), 0),
        "warnings": len(caught),
        "seconds": time.perf_counter() - start,
        "bytes": (peak_bytes() - before) / len(nodes),
    }


def work(path, problem, counts):
    """The finest spacing goes first, so that its peak of memory is its own."""
    if installed("OCP") and path.suffix.lower() not in (".stl", ".obj", ".ply"):
        import OCP.STEPControl  # noqa: F401

    found = {}
    for count in sorted(counts, reverse=True):
        try:
            found[count] = solve(path, problem, count)
        except (ValueError, RuntimeError) as error:
            found[count] = {"error": str(error)}
    print(json.dumps(found))


def in_process(path, problem, counts, release=None):
    environment = os.environ | ({"PYTHONPATH": str(release)} if release else {})
    command = [
        sys.executable,
        __file__,
        path,
        "--problem",
        json.dumps(problem),
        "--counts",
        *counts,
    ]
    done = subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True)
    if done.returncode:
        return {count: {"error": done.stderr.strip().rpartition("\n")[2]} for count in counts}
    return {int(count): own for count, own in json.loads(done.stdout).items()}


def describe(run, problem):
    if "error" in run:
        return f"failed: {run['error'][:60]}"
    flow = (
        f"{run['flow'] / float(problem['flow']) - 1:+.2%}"
        if "flow" in problem
        else f"{run['flow']:.5g}"
    )
    return f"{flow}, {run['cycles']}" + ", warned" * bool(run["warnings"])


def summarise(runs, counts):
    print_header(
        "n",
        "solved",
        "warned",
        "most cycles",
        "u beyond its bounds",
        "flows within 1%",
        "within 2%",
        "worst",
    )
    for count in counts:
        own = [(run[count], problem) for run, problem in runs if "error" not in run[count]]
        errors = [
            abs(run["flow"] / float(problem["flow"]) - 1)
            for run, problem in own
            if "flow" in problem
        ]
        print_row(
            f"{count:,}",
            f"{len(own)} of {len(runs)}",
            sum(bool(run["warnings"]) for run, _ in own),
            max((run["cycles"] for run, _ in own), default=0),
            f"{max((run['excess'] for run, _ in own), default=0):.1%}",
            *(
                f"{sum(error < limit for error in errors)} of {len(errors)}"
                for limit in (0.01, 0.02)
            ),
            f"{max(errors, default=0):.1%}",
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--counts",
        type=int,
        nargs="+",
        default=[300, 3000, 30000],
        help="n; the spacing is (volume / n)^(1/3)",
    )
    parser.add_argument(
        "--release", type=Path, help="a folder with another scattergrid, to time too"
    )
    parser.add_argument("--only", default="", help="a regular expression for the files' names")
    parser.add_argument("--problem", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    counts, finest = arguments.counts, max(arguments.counts)
    if arguments.problem:
        return work(arguments.folder, arguments.problem, counts)

    table, runs = arguments.folder / "references.csv", []
    known = (
        {row["file"]: row for row in csv.DictReader(table.read_text().splitlines())}
        if table.exists()
        else {}
    )
    print_header(
        "part",
        *(f"n = {count:,}: flow, cycles" for count in counts),
        "nodes",
        "s",
        "kB a node",
        "the other release: s",
    )
    for path in sorted(arguments.folder.iterdir()):
        if path.suffix.lower() not in SUFFIXES or not re.search(arguments.only, path.name):
            continue
        try:
            problem = known.get(path.name) or own_problem(path)
        except ValueError as error:
            print_row(path.name, f"refused: {str(error).partition(': ')[2][:80]}")
            continue
        run, other = in_process(path, problem, counts), ""
        if arguments.release and "flow" in problem:
            other = in_process(path, problem, [finest], arguments.release)[finest]
            other = f"{other['seconds']:.1f}" if "seconds" in other else "failed"
        last = run[finest]
        cost = (
            ["", "", ""]
            if "error" in last
            else [f"{last['nodes']:,}", f"{last['seconds']:.1f}", f"{last['bytes'] / 1000:.1f}"]
        )
        print_row(path.name, *(describe(run[count], problem) for count in counts), *cost, other)
        runs.append((run, problem))
    return summarise(runs, counts)


if __name__ == "__main__":
    main()
