"""``scattergrid solve``"""

import argparse
import itertools
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._adaptive import Adaptation, Round
from .._base import Floats, place_of
from .._files import DELIMITERS, Table
from .._multigrid import Result, Stopping
from .._nodes import Nodes
from .._plot import View
from .._solver import LARGE_ERROR, Solver, span_of
from .conditions import Conditions, Posed
from .domain import AdaptiveDomain, parse_domain
from .equation import Equation
from .flags import add_output
from .formula import MAX_LENGTH, MAX_NESTING, as_formula
from .outputs import PICTURES, Outputs, load_pyplot
from .settings import Section, blame, load
from .terminal import Progress, describe, report, say

# Other formats can refuse the values or the cells, which would show only after the solve.
_HOLD_RESULTS = (".vtu", ".npz", ".mat", *DELIMITERS, *PICTURES)

SUMMARY = "solve the boundary-value problem that a TOML file describes"
HELP = f"""\
The equation is  -div(diffusion grad u) + convection . grad u + reaction u = source.

example of a problem file, in which paths are relative to the file:
  output = ["ring.vtu", "ring.png"]
  exact = "r^2"                 # optional: report the error

  [nodes]                       # or file = "ring.msh"
  spacing = 0.02                # or accuracy = 1e-4, of the range of u
  shapes = [                    # also box, cylinder, polygon, implicit, slit and part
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
        options = problem.section("solver", ["tol", "max_cycles", "estimate"])
        stopping = Stopping(
            options.get("tol", 1e-10, float), options.get("max_cycles", 200, int), None
        )
        is_estimated = options.get("estimate", True, bool)
        targets = [path.parent / name for name in _output_names(problem)]
        domain = parse_domain(problem.need("nodes"), path.parent)
        if isinstance(domain, AdaptiveDomain) and options.values:
            raise ValueError("nodes.accuracy settles all that [solver] would; drop one of them")
    targets = arguments.output or targets
    outputs = Outputs(targets, [path, *domain.inputs])
    for target in targets:
        if target.suffix.lower() not in _HOLD_RESULTS:
            raise ValueError(f"cannot write a solution to {target}; use .vtu, .csv, .npz or .png")

    with Progress("getting the nodes") as progress:
        if isinstance(domain, AdaptiveDomain):
            with blame(path):
                table, posed, solver, result = _adapt(domain, equation, conditions, progress)
        else:
            table = domain.make()
            nodes = table.nodes()
            with blame(path):
                posed, solver, result = _solve(nodes, equation, conditions, stopping, progress)
        nodes = table.nodes()
        with blame(path):
            expected = None if exact is None else exact(nodes.points)
            floats = posed.only_slopes and not equation.has_reaction(nodes)
        values = {"u": result.u}
        remarks = dict.fromkeys(remark for part in domain.parts for remark in part._remarks)
        lines = ({"part": "; ".join(remarks)} if remarks else {}) | {
            "nodes": describe(nodes),
            "equation": f"{equation}, degree {result._stencil.degree}",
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
        if is_estimated:
            progress.show("estimating the error")
            values["estimate"] = result.estimate_error()
            lines["estimate"] = _judge(result)
        outputs.write(
            table.with_values(values),
            partial(_draw, nodes, result, values, "surface" if domain.parts else None),
            progress,
        )
    report(lines | {"wrote": str(outputs) or "nothing; name an output in the file, or with -o"})


def _solve(
    nodes: Nodes, equation: Equation, conditions: Conditions, stopping: Stopping, progress: Progress
) -> tuple[Posed, Solver, Result]:
    posed = conditions.pose(nodes, degree := equation.degree or 4)
    progress.show(f"setting up on {len(nodes):,} nodes")
    solver = Solver(posed.nodes, equation.operator(nodes.points.shape[1]), posed.conditions, degree)
    stopping = replace(stopping, callback=progress.cycles(stopping.tol))
    return (
        posed,
        solver,
        solver._for_source(equation.source)._solve(stopping, equation.source, posed.data, None),
    )


def _adapt(
    domain: AdaptiveDomain, equation: Equation, conditions: Conditions, progress: Progress
) -> tuple[Table, Posed, Solver, Result]:
    latest: list[tuple[Nodes, Posed]] = []
    numbers = itertools.count(1)

    def pose(nodes: Nodes, degree: int) -> tuple[Nodes, Any, Any]:
        progress.show(f"solving on {len(nodes):,} nodes")
        latest[:] = [(nodes, posed := conditions.pose(nodes, degree))]
        return posed.nodes, posed.conditions, posed.data

    def tell(last: Round) -> None:
        found = (
            "the solve stalled" if last.has_stalled else f"estimate {last.error:.1e} of the range"
        )
        count, degree = len(last.spacing), last.result._stencil.degree
        say(f"round {next(numbers)}: {count:,} nodes, degree {degree}, {found}")
        progress.show("adapting the nodes")

    operator = equation.operator(len(domain.shape._bounds.low))
    last = Adaptation(
        domain.shape, operator, pose, equation.source, degree=equation.degree, **domain.options
    ).run(tell)
    last.warn()
    ((nodes, posed),) = latest
    return Table.from_nodes(nodes), posed, last.solver, last.result


def _judge(result: Result) -> str:
    """Describe the estimate, and warn if it is large."""
    sizes, span = np.abs(result.estimate_error()), span_of(result.u)
    where = place_of(result.nodes.points[sizes.argmax()])
    if sizes.max() > LARGE_ERROR * span:
        warnings.warn(
            f"the error is estimated at {sizes.max() / span:.0%} of the range of u, at {where}; "
            "use finer nodes, or an accuracy in place of the spacing",
            RuntimeWarning,
            stacklevel=1,
        )
    return f"an error of {sizes.max():.1e} at {where}, or {sizes.max() / span:.1e} of the range"


def _fluxes(result: Result, nodes: Nodes) -> str:
    found = []
    for name in nodes.groups:
        with suppress(ValueError):  # a group of pinned values has none
            found.append(f"{name} {result.flux(name):.6g}")
    return ", ".join(found)


def _output_names(problem: Section) -> list[str]:
    names = problem.get("output", [])
    names = names if isinstance(names, list) else [names]
    if not all(isinstance(name, str) for name in names):
        raise ValueError('output must be a file name or a list of them, as in ["u.vtu", "u.png"]')
    return names


def _draw(
    nodes: Nodes, result: Result, values: dict[str, Floats], section: str | None, plot: Any
) -> Any:
    if len(values) == 1:
        return plot.solution(nodes, result, section=section)
    width, height = View(nodes.points, section).size(4.5, beside=1.0)
    figure, panels = load_pyplot().subplots(1, 2, figsize=(2 * width, height), layout="constrained")
    plot.solution(nodes, result, ax=panels[0], section=section)
    plot.error(nodes, result, values.get("exact"), ax=panels[1], section=section)
    return figure
