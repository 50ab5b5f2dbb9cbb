"""``scattergrid subsample``"""

import argparse
from pathlib import Path

import numpy as np

from .._points import METHODS, subsample
from .flags import add_output, add_reader, read_input, reader_options
from .outputs import Outputs
from .terminal import Progress, complain, report

SUMMARY = "thin a point set, keeping the variation of its density"
HELP = """\
Other columns, such as colours and labels, follow their rows.

examples:
  scattergrid subsample cloud.csv -o thin.csv
  scattergrid subsample scan.ply -o thin.ply --count 10000 --method weighted
  scattergrid subsample wells.txt --columns east,north -o thin.csv -o thin.png
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="IN", help="a text table, .npy, .npz, .mat or mesh file")
    add_output(parser, required=True)
    size = parser.add_mutually_exclusive_group().add_argument
    size("--count", type=int, metavar="N", help="keep exactly this many points")
    size(
        "--factor",
        type=float,
        default=1.5,
        metavar="C",
        help="the exclusion distance over the spacing; for weighted and diversity, the number of "
        "points over the number kept (1.5)",
    )
    add(
        "--method",
        type=lambda name: name.replace("-", "_"),
        choices=METHODS,
        default=METHODS[0],
        metavar="M",
        help=f"{METHODS[0]} (the default), {', '.join(METHODS[1:])}",
    )
    add("--neighbors", type=int, default=10, metavar="K", help="that the front looks at (10)")
    add("--seed", type=int, default=0, metavar="S", help="the same seed gives the same rows (0)")
    add(
        "--ignore-boundary",
        action="store_true",
        help="do not thin the file's boundary nodes first and by themselves",
    )
    add_reader(parser)


def run(arguments: argparse.Namespace) -> None:
    outputs = Outputs(arguments.output, [arguments.input])
    with Progress("reading") as progress:
        table = read_input(arguments.input, reader_options(arguments))
        points, boundary = table.points, np.zeros(len(table), dtype=bool)
        if not arguments.ignore_boundary:
            for rows in table.groups().values():
                boundary[rows] = True
        if arguments.count is not None and not 1 <= arguments.count <= len(points):
            raise ValueError(
                f"--count must be from 1 to the {len(points):,} points of {arguments.input}, "
                f"not {arguments.count:,}"
            )
        progress.show(f"thinning {len(points):,} points")
        keep = subsample(
            points,
            arguments.factor,
            arguments.neighbors,
            count=arguments.count,
            method=arguments.method,
            seed=arguments.seed,
            boundary=boundary,
        )
        outputs.write(table.take(keep), lambda plot: plot.levels(points, [keep]), progress)
    if arguments.count is None and len(keep) == len(points):
        complain("warning", "no point was removed; use a larger --factor, above 1, or a --count")
    kept = f"{len(keep):,} of {len(points):,} points in {points.shape[1]}D"
    if boundary.any():
        kept += f"; on the boundary, {boundary[keep].sum():,} of {boundary.sum():,}"
    report({"kept": kept, "wrote": str(outputs)})
