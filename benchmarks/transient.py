"""The cost of 100 steps in time on a part, in steady solves on the same nodes.

The part starts at 300, and one face is suddenly held at 400. A steady solve is `Solver` and its
`solve`. The steps include their own set-up, and any that are rejected are not counted as steps.
"""

import argparse
import time
import warnings
from pathlib import Path

import scattergrid as sg
from timing import best_of, print_header, print_row

BRACKET = Path(__file__).resolve().parents[1] / "examples" / "bracket.step"
RADIATION = 0.8 * 5.67e-8


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="run for errors only")
    spacing, accuracy = (0.012, 0.1) if parser.parse_args().tiny else (0.0015, 1e-4)
    nodes = sg.generate_nodes(sg.read_shape(BRACKET, unit="m"), spacing)
    cases = {
        "linear": (45, 0.0),
        "radiation": (45, RADIATION),
        "radiation, and k(u)": (sg.Dependent(lambda p, u: 54 - 0.03 * u), RADIATION),
    }
    warnings.simplefilter("ignore", RuntimeWarning)
    print_header(f"{len(nodes):,} nodes", "steady, s", "steps", "s", "100 steps, in steady solves")
    for name, (k, radiation) in cases.items():
        posed = nodes, sg.Diffusion(k), {"face6": sg.Dirichlet(), "*": sg.Flux(10, radiation)}
        g, steps = {"face6": 400, "*": 10 * 300 + radiation * 300**4}, []
        steady, _ = best_of(2, lambda posed=posed, g=g: sg.Solver(*posed).solve(0, g))
        start, options = time.perf_counter(), {"accuracy": accuracy, "callback": steps.append}
        sg.solve_transient(*posed, 0, g, initial=300, capacity=3.6e6, times=[600], **options)
        seconds = time.perf_counter() - start
        ratio = 100 * seconds / len(steps) / steady
        print_row(name, f"{steady:.2f}", len(steps), f"{seconds:.1f}", f"{ratio:.0f}")


if __name__ == "__main__":
    main()
