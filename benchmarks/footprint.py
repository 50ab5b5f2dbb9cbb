"""Solve the paper's Laplace problem at degree 4, and print the time and the peak memory.

python benchmarks/footprint.py 10000000    # or --tiny, which only looks for errors
"""

import math
import re
import sys
from pathlib import Path

import scattergrid as sg
from scattergrid._paper import LAPLACE
from timing import best_of


def peak_bytes():
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


if __name__ == "__main__":
    count = 4000 if sys.argv[1] == "--tiny" else int(sys.argv[1])
    placing, nodes = best_of(1, lambda: LAPLACE.nodes(math.log2(count / 15_050)))
    solving, result = best_of(1, lambda: sg.solve_poisson(nodes, 0, LAPLACE.exact))
    print(
        f"{peak_bytes() / len(nodes):.0f} bytes a node at {len(nodes):,} nodes: generated in "
        f"{placing:.1f} s, solved in {solving:.1f} s and {result.cycles} cycles, "
        f"error {LAPLACE.error(nodes, result.u):.0e}"
    )
