"""``scattergrid demo``"""

import argparse
import math
import time

from .._paper import LAPLACE
from .._solver import Solver
from .terminal import Progress

SUMMARY = "solve the paper's Laplace problem"
HELP = """\
examples:
  scattergrid demo
  scattergrid demo --nodes 240000 --degree 6
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--nodes", type=int, default=60_000, help="about this many (60,000)")
    add("--degree", type=int, default=4, help="of the polynomials (4)")
    add("--scheme", choices=["default", "paper"], default="default", help="of the cycle")


def run(arguments: argparse.Namespace) -> None:
    if not 500 <= arguments.nodes <= 19_000_000:
        raise ValueError("--nodes must be at least 500, and at most 19,000,000")
    with Progress("placing nodes") as progress:
        start = time.perf_counter()
        nodes = LAPLACE.nodes(math.log2(arguments.nodes / 15_000))
        generated = time.perf_counter()
        progress.show("setting up")
        solver = Solver(nodes, degree=arguments.degree, scheme=arguments.scheme)
        ready = time.perf_counter()
        result = solver.solve(0.0, LAPLACE.exact, callback=progress.cycles(1e-10))
        solved = time.perf_counter()
    print(f"Laplace's equation on a disk, u = cos(10 theta) on the rim, degree {arguments.degree}")
    print(solver)
    print(f"cycles  {result.cycles}, to a relative residual of {result.residuals[-1]:.1e}")
    print(f"error   {LAPLACE.error(nodes, result.u):.1e} (largest, against the exact solution)")
    print(
        f"time    {generated - start:.2f} s nodes, {ready - generated:.2f} s set-up, "
        f"{solved - ready:.2f} s solve"
    )
