"""``scattergrid nodes``"""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from .domain import AdaptiveDomain, parse_domain
from .flags import add_output
from .outputs import Outputs, is_drawn, page_of
from .settings import blame, load
from .terminal import Progress, describe, report

SUMMARY = "fill a shape with nodes, or dither a picture"
HELP = """\
The shape's boundary is the group 'outer', and that of the holes is 'hole'. For other
shapes and names, give a problem file: see 'scattergrid solve --help'.

examples:
  scattergrid nodes --ball 0 0 1 --spacing 0.02 -o disk.csv
  scattergrid nodes --box 0 0 2 1 --hole 1 0.5 0.2 --spacing "0.01 + 0.02*x" -o plate.npz
  scattergrid nodes --part bracket.step -o faces.html
  scattergrid nodes --image portrait.jpg -o dots.csv -o dots.png
  scattergrid nodes problem.toml -o nodes.vtu
"""
_OF_PART = {"unit", "tolerance"}
_FLAGS = (
    "ball",
    "box",
    "polygon",
    "part",
    "unit",
    "tolerance",
    "hole",
    "spacing",
    "image",
    "dark",
    "light",
    "seed",
    "max_nodes",
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "problem", type=Path, nargs="?", metavar="FILE.toml", help="instead of the flags below"
    )
    add_output(parser, required=True)
    numbers: dict[str, Any] = {"type": float, "nargs": "+", "metavar": "X"}
    shapes = parser.add_argument_group("the shape, in 2D or 3D")
    add = shapes.add_mutually_exclusive_group().add_argument
    add("--ball", **numbers, help="the centre, then the radius")
    add("--box", **numbers, help="the low corner, then the high corner")
    add("--polygon", **numbers, help="x and y of each vertex in turn")
    add("--part", metavar="FILE", help="a closed STL, OBJ or PLY surface, or a STEP or IGES solid")
    shapes.add_argument(
        "--unit", metavar="U", help="for STEP and IGES: mm (the default), cm, m or in"
    )
    shapes.add_argument(
        "--tolerance", type=float, metavar="T", help="bodies of a part that are this close touch"
    )
    shapes.add_argument(
        "--hole", **numbers, action="append", help="cut out a ball; may be repeated"
    )
    spacing = parser.add_argument_group("the spacing")
    add = spacing.add_mutually_exclusive_group().add_argument
    add("--spacing", metavar="H", help="between neighbours: a number, or a formula in x, y, z, r")
    add("--image", metavar="FILE", help="follow the grey levels of this picture")
    add = spacing.add_argument
    add("--dark", type=float, metavar="H", help="the spacing at black (the longer side over 300)")
    add("--light", type=float, metavar="H", help="the spacing at white (4 times that at black)")
    add("--seed", type=int, metavar="S", help="the same seed gives the same nodes (0)")
    add("--max-nodes", type=int, metavar="N", help="refuse to make more than this (20,000,000)")


def run(arguments: argparse.Namespace) -> None:
    given = {key: vars(arguments)[key] for key in _FLAGS if vars(arguments)[key] is not None}
    if (path := arguments.problem) is None:
        try:
            domain = parse_domain(_as_section(given, arguments.parser), Path())
        except ValueError as error:  # it names a key, and the user wrote no file
            raise ValueError(re.sub(r"^nodes\.(shapes\[\d+\]: )?", "", str(error))) from None
    elif given:
        arguments.parser.error(
            f"give FILE.toml or --{next(iter(given)).replace('_', '-')}, not both"
        )
    else:
        with blame(path):
            domain = parse_domain(load(path).need("nodes"), path.parent)
    if isinstance(domain, AdaptiveDomain):
        if not all(map(is_drawn, arguments.output)):
            raise ValueError(
                "without a spacing the nodes depend on the solution; give one, use `scattergrid "
                "solve`, or ask only for a picture or an .html page of the groups"
            )
        domain = domain.sketch()
    outputs = Outputs(arguments.output, domain.inputs + ([] if path is None else [path]))
    with Progress("placing nodes") as progress:
        table = domain.make()
        nodes = table.nodes()
        section = "surface" if domain.parts else None
        page = page_of(domain.inputs[0].name if domain.inputs else "nodes", nodes, {})
        outputs.write(table, lambda plot: plot.nodes(nodes, section=section), progress, page)
    for part in domain.parts:
        print(part, end="\n\n")
    report({"nodes": describe(nodes), "wrote": str(outputs)})


def _as_section(given: dict[str, Any], parser: argparse.ArgumentParser) -> dict[str, Any]:
    """Return the flags as a problem file would have them."""

    def miscounted(flag: str, wanted: str, values: list[float]) -> NoReturn:
        parser.error(f"--{flag} takes {wanted}, not {len(values)} numbers")

    def ball(flag: str, values: list[float]) -> dict[str, Any]:
        if len(values) not in (3, 4):
            miscounted(flag, "X Y R or X Y Z R", values)
        return {"type": "ball", "center": values[:-1], "radius": values[-1]}

    shapes = []
    if values := given.get("ball"):
        shapes.append(ball("ball", values))
    elif values := given.get("box"):
        if len(values) not in (4, 6):
            miscounted("box", "X0 Y0 X1 Y1 or X0 Y0 Z0 X1 Y1 Z1", values)
        dim = len(values) // 2
        shapes.append({"type": "box", "low": values[:dim], "high": values[dim:]})
    elif values := given.get("polygon"):
        if len(values) < 6 or len(values) % 2:
            miscounted("polygon", "X Y for each of three or more vertices", values)
        shapes.append(
            {"type": "polygon", "vertices": [*zip(values[::2], values[1::2], strict=True)]}
        )
    elif "part" in given:
        shapes.append(
            {"type": "part", "file": given["part"]} | {k: given[k] for k in given if k in _OF_PART}
        )
    elif "image" not in given or "hole" in given:
        parser.error(
            "give a shape by --ball, --box, --polygon or --part, or an --image or FILE.toml"
        )
    for flag in given.keys() & _OF_PART if "part" not in given else ():
        parser.error(f"--{flag} goes with --part")

    section = {key: given[key] for key in given if key in ("spacing", "seed", "max_nodes")}
    if shapes:
        shapes[0] |= {} if "part" in given else {"name": "outer"}
        cut = {"name": "hole", "combine": "subtract"}
        section["shapes"] = shapes + [ball("hole", hole) | cut for hole in given.get("hole", [])]
    picture = {key: given[key] for key in ("image", "dark", "light") if key in given}
    if "image" in picture:
        section["spacing"] = picture
    elif picture:
        parser.error("--dark and --light go with --image")
    elif "spacing" not in section and "part" not in given:
        parser.error("give the --spacing, or an --image")
    return section
