"""``scattergrid solve``"""

import argparse
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._base import Floats, as_integer
from .._files import DELIMITERS
from .._multigrid import Result, Stopping
from .._nodes import Nodes
from .._plot import View
from .._solver import Solver
from .conditions import Conditions
from .domain import parse_domain
from .equation import Equation
from .flags import add_output
from .formula import MAX_LENGTH, MAX_NESTING, as_formula
from .outputs import PICTURES, Outputs, load_pyplot
from .settings import Section, blame, load
from .terminal import Progress, describe, report

# Other formats can refuse the values or the cells, which would show only after the solve.
_HOLD_RESULTS = (".vtu", ".npz", ".mat", *DELIMITERS, *PICTURES)

SUMMARY = "solve the boundary-value problem that a TOML file describes"
HELP = f"""\
The equation is  -div(diffusion grad u) + convection . grad u + reaction u = source.

example of a problem file, in which paths are relative to the file:
  output = ["ring.vtu", "ring.png"]
  exact = "r^2"                 # optional: report the error

  [nodes]                       # or file = "ring.msh"
  spacing = 0.02
  shapes = [                    # also box, polygon, implicit and slit
    {{ type = "ball", center = [0, 0], radius = 1, name = "outer" }},
    {{ type = "ball", center = [0, 0], radius = 0.5, name = "hole", combine = "subtract" }},
  ]

  [equation]                    # also diffusion, convection, reaction and degree
  source = -4

  [conditions]                  # also GROUP.robin = {{ a = 1, b = 2, g = 0 }}
  outer.dirichlet = 1           # and GROUP.flux = {{ h = 750, g = 0 }}
  hole.neumann = "2 * (x*nx + y*ny)"

Formulas take x, y, z, r, theta, pi, + - * / ^ and functions such as sin, exp and sqrt, and
in conditions the outward normal nx, ny, nz. They may be {MAX_LENGTH} characters long and nest
{MAX_NESTING} deep. The values of [equation] may be by region: diffusion = {{ a = 4, bulk = 1 }}.
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", type=Path, metavar="FILE.toml", help="the problem file")
    add_output(parser, required=False, note=" instead of the problem's own")


def run(arguments: argparse.Namespace) -> None:
    path = arguments.problem
    with blame(path):
        problem = load(path)
        equation, conditions = Equation(problem), Conditions(problem)
        exact = as_formula(problem.need("exact"), "exact") if "exact" in problem else None
        stopping = _stopping(problem)
        targets = [path.parent / name for name in _output_names(problem)]
        domain = parse_domain(problem.need("nodes"), path.parent)
    targets = arguments.output or targets
    outputs = Outputs(targets, [path, *domain.inputs])
    for target in targets:
        if target.suffix.lower() not in _HOLD_RESULTS:
            raise ValueError(f"cannot write a solution to {target}; use .vtu, .csv, .npz or .png")

    with Progress("getting the nodes") as progress:
        table = domain.make()
        nodes = table.nodes()
        with blame(path):
            expected = None if exact is None else exact(nodes.points)
            posed = conditions.pose(nodes, as_integer(equation.degree, "equation.degree", 2, 12))
            progress.show(f"setting up on {len(nodes):,} nodes")
            operator = equation.operator(nodes.points.shape[1])
            solver = Solver(posed.nodes, operator, posed.conditions, equation.degree)
            result = solver.solve(
                equation.source,
                posed.data,
                stopping.tol,
                max_cycles=stopping.max_cycles,
                callback=progress.cycles(stopping.tol),
            )
            floats = posed.only_slopes and not equation.has_reaction(nodes)
        values = {"u": result.u}
        lines = {
            "nodes": describe(nodes),
            "equation": str(equation),
            "lowered": solver._lowered(),
            "cycles": f"{result.cycles}, to a relative residual of {result.residuals[-1]:.1e}",
            "u": f"from {result.u.min():.6g} to {result.u.max():.6g}" + ", with mean 0" * floats,
        }
        lines["flux in"] = _fluxes(result, posed.nodes)
        if expected is not None:
            expected = expected - expected.mean() if floats else expected
            error = result.u - expected
            values |= {"exact": expected, "error": error}
            lines["error"] = (
                f"{np.abs(error).max():.2e} at most, {np.sqrt(np.mean(error**2)):.2e} root mean "
                "square" + ", up to a constant" * floats
            )
        outputs.write(
            table.with_values(values), lambda plot: _draw(plot, nodes, result.u, expected), progress
        )
    report(lines | {"wrote": str(outputs) or "nothing; name an output in the file, or with -o"})


def _fluxes(result: Result, nodes: Nodes) -> str:
    found = []
    for name in nodes.groups:
        with suppress(ValueError):  # a group of pinned values has none
            found.append(f"{name} {result.flux(name):.6g}")
    return ", ".join(found)


def _stopping(problem: Section) -> Stopping:
    section = problem.section("solver", ["tol", "max_cycles"])
    return Stopping(section.get("tol", 1e-10, float), section.get("max_cycles", 200, int), None)


def _output_names(problem: Section) -> list[str]:
    names = problem.get("output", [])
    names = names if isinstance(names, list) else [names]
    if not all(isinstance(name, str) for name in names):
        raise ValueError('output must be a file name or a list of them, as in ["u.vtu", "u.png"]')
    return names


def _draw(plot: Any, nodes: Nodes, u: Floats, exact: Floats | None) -> Any:
    if exact is None:
        return plot.solution(nodes, u)
    width, height = View(nodes.points).size(4.5, beside=1.0)
    figure, panels = load_pyplot().subplots(1, 2, figsize=(2 * width, height), layout="constrained")
    plot.solution(nodes, u, ax=panels[0])
    plot.error(nodes, u, exact, ax=panels[1])
    return figure
