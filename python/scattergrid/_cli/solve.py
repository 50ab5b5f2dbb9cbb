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
from .._base import Floats, as_integer, place_of
from .._files import DELIMITERS, SURFACE, Table
from .._multigrid import LARGE_ERROR, Result, Stopping
from .._nodes import Nodes
from .._plot import view_of
from .._solver import Solver, span_of
from .conditions import Conditions, Posed
from .domain import AdaptiveDomain, parse_domain
from .equation import Equation
from .flags import add_output
from .formula import MAX_LENGTH, MAX_NESTING, as_formula
from .modes import draw_modes, find_modes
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
  hole.neumann = "2 * (x*nx + y*ny)"    # and GROUP.periodic = "OTHER"

Formulas take x, y, z, r, theta, pi, + - * / ^ and functions such as sin, exp and sqrt, and
in conditions the outward normal nx, ny, nz. They may be {MAX_LENGTH} characters long and nest
{MAX_NESTING} deep. The values of [equation] may be by region: diffusion = {{ a = 4, bulk = 1 }}.

surface = true under [nodes] solves on the skin of the shapes; a surface mesh or a scan is taken
for a surface. eigenvalues = 6 under [solver] finds those, with their modes, in place of u.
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
        options = problem.section("solver", ["tol", "max_cycles", "estimate", "eigenvalues"])
        stopping = Stopping(
            options.get("tol", 1e-10, float), options.get("max_cycles", 200, int), None
        )
        is_estimated = options.get("estimate", True, bool)
        if (count := options.get("eigenvalues", None, int)) is not None:
            as_integer(count, "solver.eigenvalues", 1)
            if exact is not None or len(options.values) > 1:
                raise ValueError("solver.eigenvalues takes no exact, and no other key of [solver]")
        targets = [path.parent / name for name in _output_names(problem)]
        domain = parse_domain(problem.need("nodes"), path.parent, to_solve=True)
        if isinstance(domain, AdaptiveDomain) and options.values:
            raise ValueError("nodes.accuracy settles all that [solver] would; drop one of them")
    targets = arguments.output or targets
    outputs = Outputs(targets, [path, *domain.inputs])
    for target in targets:
        if target.suffix.lower() not in _HOLD_RESULTS:
            raise ValueError(f"cannot write a solution to {target}; use .vtu, .csv, .npz or .png")

    section = "surface" if domain.parts else None
    with Progress("getting the nodes") as progress:
        if isinstance(domain, AdaptiveDomain):
            with blame(path):
                table, posed, solver, result = _adapt(domain, equation, conditions, progress)
            nodes = table.nodes()
        else:
            nodes = _nodes_of(table := domain.make())
            with blame(path):
                posed, solver = _set_up(nodes, equation, conditions, progress)
                if count is None:
                    result = _solve(solver, posed, equation, stopping, progress)
        remarks = dict.fromkeys(remark for part in domain.parts for remark in part._remarks)
        right = "source" if count is None else "value u"
        lines = ({"part": "; ".join(remarks)} if remarks else {}) | {
            "nodes": describe(nodes),
            "equation": f"{equation} = {right}",
            "scheme": solver._describe(),
        }
        if count is None:
            with blame(path):
                expected = None if exact is None else exact(nodes.points)
                floats = posed.only_slopes and not equation.has_reaction(nodes)
            values = _describe(result, expected, floats, lines)
            if is_estimated:
                progress.show("estimating the error")
                values["estimate"] = result.estimate_error()
                lines["estimate"] = _judge(result)
            draw = partial(_draw, nodes, result, values, section)
        else:
            progress.show("finding the eigenvalues")
            with blame(path):
                found, values = find_modes(solver, posed, equation, count)
            lines["values"] = ", ".join(f"{value:.9g}" for value in found)
            draw = partial(draw_modes, nodes, found, values, section)
        outputs.write(table.with_values(values), draw, progress)
    report(lines | {"wrote": str(outputs) or "nothing; name an output in the file, or with -o"})


def _nodes_of(table: Table) -> Nodes:
    try:
        return table.nodes()
    except ValueError as error:
        if SURFACE not in table.extras or table.groups():
            raise
        raise ValueError(
            f"the nodes have no boundary, and so were taken for a surface, but {error}"
        ) from None


def _set_up(
    nodes: Nodes, equation: Equation, conditions: Conditions, progress: Progress
) -> tuple[Posed, Solver]:
    posed = conditions.pose(nodes, equation.degree or 4)
    progress.show(f"setting up on {len(nodes):,} nodes")
    operator = equation.operator(nodes.points.shape[1])
    return posed, Solver(posed.nodes, operator, posed.conditions, equation.degree)


def _solve(
    solver: Solver, posed: Posed, equation: Equation, stopping: Stopping, progress: Progress
) -> Result:
    stopping = replace(stopping, callback=progress.cycles(stopping.tol))
    return solver._for_source(equation.source)._solve(stopping, equation.source, posed.data, None)


def _describe(
    result: Result, expected: Floats | None, floats: bool, lines: dict[str, str]
) -> dict[str, Floats]:
    """Add to the ``lines``, and return the columns to write."""
    lines["cycles"] = f"{result.cycles}, to a relative residual of {result.residuals[-1]:.1e}"
    lines["u"] = f"from {result.u.min():.6g} to {result.u.max():.6g}" + ", with mean 0" * floats
    if result.nodes.groups:
        lines["flux in"] = _fluxes(result, result.nodes)
    if expected is None:
        return {"u": result.u}
    expected = expected - expected.mean() if floats else expected
    error = result.u - expected
    lines["error"] = (
        f"{np.abs(error).max():.2e} at most, {np.sqrt(np.mean(error**2)):.2e} root mean square"
        + ", up to a constant" * floats
    )
    return {"u": result.u, "exact": expected, "error": error}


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
    width, height = view_of(nodes, section).size(4.5, beside=1.0)
    figure, panels = load_pyplot().subplots(1, 2, figsize=(2 * width, height), layout="constrained")
    plot.solution(nodes, result, ax=panels[0], section=section)
    plot.error(nodes, result, values.get("exact"), ax=panels[1], section=section)
    return figure
