"""``scattergrid solve``"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from .._base import Floats, as_integer
from .._discretisation import Problem, unbounded_fluxes
from .._files import DELIMITERS, SURFACE, Table
from .._geometry import remarks_of
from .._multigrid import Stopping
from .._nodes import Nodes
from .._plot import Sampler, view_of
from .._solver import Result, Solver, discretisation_of, report_incompatibility, solve_on
from .adapt import adapt
from .conditions import Conditions, Posed
from .domain import AdaptiveDomain, parse_domain
from .equation import Equation
from .flags import add_output
from .formula import MAX_LENGTH, MAX_NESTING, as_formula
from .modes import draw_modes, find_modes
from .outputs import PICTURES, Outputs, is_page, load_pyplot, page_of
from .settings import Section, blame, load
from .summary import describe_fluxes, describe_result, judge
from .terminal import Progress, complain, describe, report

# Other formats can refuse the values or the cells, which would show only after the solve.
_HOLD_RESULTS = (".vtu", ".npz", ".mat", *DELIMITERS, *PICTURES)

SUMMARY = "solve the boundary-value problem that a TOML file describes"
HELP = f"""\
The equation is  -div(diffusion grad u) + convection . grad u + reaction u = source.

example of a problem file, in which paths are relative to the file:
  output = ["ring.vtu", "ring.png"]
  exact = "r^2"                 # optional: report the error

  [nodes]                       # or file = "ring.msh"
  spacing = 0.02                # optional; see below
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

Without a spacing, the nodes are adapted until each flux is within 1% of the largest. In its
place, accuracy = 1e-4 asks for that part of the range of u, or with goal = "GROUP" of its flux.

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
            raise ValueError(
                "an adaptive solve settles all that [solver] would; drop that, or give a spacing"
            )
    targets = arguments.output or targets
    outputs = Outputs(targets, [path, *domain.inputs])
    for target in targets:
        if target.suffix.lower() not in _HOLD_RESULTS and not is_page(target):
            raise ValueError(
                f"cannot write a solution to {target}; use .vtu, .csv, .npz, .png or .html"
            )

    is_solid = isinstance(domain, AdaptiveDomain) and len(domain.shape.low) == 3
    section = "surface" if domain.parts or is_solid else None
    with Progress("getting the nodes") as progress:
        solved = None
        if isinstance(domain, AdaptiveDomain):
            with blame(path):
                solved = adapt(domain, equation, conditions, progress)
            nodes, posed, scheme = solved.nodes, solved.posed, solved.scheme
            table, result = Table.from_nodes(nodes), solved.result
        else:
            nodes = _nodes_of(table := domain.make())
            with blame(path):
                posed, solver = _set_up(nodes, equation, conditions, progress)
                scheme = str(discretisation_of(solver))
                if count is None:
                    result = _solve(solver, posed, equation, stopping, progress)
        is_interrupted = solved is not None and solved.is_interrupted
        remarks = dict.fromkeys(remark for part in domain.parts for remark in remarks_of(part))
        right = "source" if count is None else "value u"
        lines = ({"part": "\n".join(remarks)} if remarks else {}) | {
            "nodes": describe(nodes),
            "equation": f"{equation} = {right}",
            "scheme": scheme,
        }
        if count is None:
            with blame(path):
                expected = None if exact is None else exact(nodes.points)
                has_null_space = posed.only_derivatives and not equation.has_reaction(nodes)
            values = describe_result(result, expected, has_null_space, lines)
            progress.show("estimating the error")
            if result.nodes.groups:
                infinite = unbounded_fluxes(Problem.pose(posed.nodes, posed.conditions), posed.data)
                lines["flux in"] = describe_fluxes(
                    result, infinite, is_estimated and not is_interrupted
                )
            if is_estimated and not is_interrupted:
                values["estimate"] = result.estimate_error()
                lines["estimate"] = judge(result, must_warn=solved is None)
            draw = partial(_draw, nodes, result, values, section)
        else:
            progress.show("finding the eigenvalues")
            with blame(path):
                found, values = find_modes(solver, posed, equation, count)
            lines["values"] = ", ".join(f"{value:.9g}" for value in found)
            draw = partial(draw_modes, nodes, found, values, section)
        titles = {"u": "u", "estimate": "estimated error", "error": "error"}
        fields = {
            titles.get(name, name): Sampler(nodes, own.real, result if name == "u" else None)
            for name, own in values.items()
            if name != "exact"
        }
        outputs.write(table.with_values(values), draw, progress, page_of(path.name, nodes, fields))
    report(lines | {"wrote": str(outputs) or "nothing; name an output in the file, or with -o"})
    if is_interrupted:
        complain("warning", "this is the best result so far, and falls short of the accuracy")
        raise KeyboardInterrupt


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
    method = discretisation_of(solver)
    result, _ = solve_on(method, equation.source, posed.data, None, stopping)
    report_incompatibility(result.incompatibility, method)
    return result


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
