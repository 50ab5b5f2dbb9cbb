"""``scattergrid figures``"""

import argparse
from pathlib import Path

from .outputs import load_pyplot
from .terminal import Progress
from .termination import tidy_ending

SUMMARY = "redraw each kind of figure in the paper"
HELP = """\
This needs the extra 'plot'. Figures of the same names in FOLDER are replaced.

examples:
  scattergrid figures figures --quick
  scattergrid figures figures --image portrait.jpg
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER", help="where the PNG files go; made if need be")
    add("--image", type=Path, metavar="FILE", help="dither this picture instead of ours")
    add("--quick", action="store_true", help="use small node sets")


def run(arguments: argparse.Namespace) -> None:
    load_pyplot()
    from .._paper import draw_figures

    with tidy_ending(), Progress("drawing") as progress:
        paths = draw_figures(
            arguments.folder,
            image=arguments.image,
            quick=arguments.quick,
            progress=lambda done, total, name: progress.show(name, done / total),
        )
    for path in paths:
        print(f"wrote  {path}")
