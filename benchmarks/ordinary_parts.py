"""Hold scattergrid to linear elements on seeded parts, and print the table of docs/performance.md.

Needs gmsh, meshio, pyamg and scikit-fem. The default run takes about 15 minutes.
"""

import argparse
import sys

import numpy as np

from parts import make_part
from timing import installed, print_header, print_row

PEERS = "gmsh", "meshio", "pyamg", "skfem"
#: By dimension, a part whose reference is quick to solve.
TINY_SEEDS = {2: [4], 3: [4]}


def survey(dim, seeds):
    """Return, for each kind of nodes, a list of each part's outcomes."""
    from elements import PROBLEMS, Yardstick

    found = {"Gmsh": [], "own": []}
    for seed in seeds:
        part = make_part(seed, dim)
        yardstick = Yardstick(part)
        for kind in yardstick.nodes:
            found[kind].append([yardstick.judge(kind, name) for name in PROBLEMS])
            for name, outcome in zip(PROBLEMS, found[kind][-1], strict=True):
                if not outcome.holds:
                    print(
                        f"{dim}D, seed {seed}, {part.kind}, {kind}, {name}: {outcome}",
                        file=sys.stderr,
                    )
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flat", type=int, default=150, help="how many parts in 2D")
    parser.add_argument("--solid", type=int, default=50, help="how many parts in 3D")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--tiny", action="store_true", help="a quick run, for errors only")
    arguments = parser.parse_args()
    if missing := [name for name in PEERS if not installed(name)]:
        print("missing:", *missing)
        return
    counts = {2: arguments.flat, 3: arguments.solid}
    seeds = {dim: arguments.first + np.arange(count) for dim, count in counts.items()}
    found = {
        dim: survey(dim, own) for dim, own in (TINY_SEEDS if arguments.tiny else seeds).items()
    }
    print_header(
        "nodes",
        "parts",
        "within the bound",
        "beyond, with a warning",
        "beyond, without",
        "our error over theirs: median",
        "most cycles",
    )
    for dim, by_kind in found.items():
        for kind, parts in by_kind.items():
            outcomes = [outcome for part in parts for outcome in part]
            missed = [[outcome for outcome in part if not outcome.holds] for part in parts]
            warned = sum(all(outcome.is_warned for outcome in part) for part in missed if part)
            beyond = sum(map(bool, missed))
            if outcomes:
                ratio = np.median(
                    [each.ours / each.linear for each in outcomes if each.linear > 1e-9]
                )
                cycles = max(outcome.cycles for outcome in outcomes)
                print_row(
                    f"{dim}D, {kind}",
                    len(parts),
                    len(parts) - beyond,
                    warned,
                    beyond - warned,
                    f"{ratio:.2f}",
                    cycles,
                )


if __name__ == "__main__":
    main()
