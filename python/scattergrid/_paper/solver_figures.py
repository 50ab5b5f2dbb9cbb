"""The two test problems: their nodes, and the solver's convergence, order, time and errors."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._nodes import Nodes
from .._plot import (
    COLOURS,
    INK,
    Patch,
    convergence,
    draw_dots,
    draw_patch,
    inner_cells,
    solution,
    style,
)
from .._points import subsample_levels
from .._solver import ConvergenceError, Result, Solver
from .problems import DiskProblem
from .sheet import bare, sheet

DEGREES = (2, 4, 6, 8)
_SCHEMES = {"paper": "the paper's scheme", "default": "the default scheme"}
_MOST_CYCLES = 100


class Run(NamedTuple):
    nodes: Nodes
    scheme: str
    result: Result
    seconds: float


@dataclass
class Study:
    """One problem, solved at each degree on ever finer nodes."""

    name: str
    problem: DiskProblem
    quick: bool

    @cached_property
    def node_sets(self) -> list[Nodes]:
        return [self.problem.nodes(j) for j in ((-2, -1, 0) if self.quick else range(5))]

    @cached_property
    def runs(self) -> dict[int, list[Run]]:
        return {degree: self._series(degree) for degree in DEGREES}

    def _series(self, degree: int) -> list[Run]:
        """Solve on every set with one scheme, so that the times can be compared."""
        if degree < 8:  # at 8 the paper's bare cycle diverges
            try:
                return [self._run(nodes, degree, "paper") for nodes in self.node_sets]
            except ConvergenceError:
                pass
        return [self._run(nodes, degree, "default") for nodes in self.node_sets]

    def _run(self, nodes: Nodes, degree: int, scheme: str) -> Run:
        problem, start = self.problem, time.perf_counter()
        solver = Solver(nodes, degree=degree, scheme=scheme, min_boundary=problem.min_boundary)
        result = solver.solve(problem.source, problem.exact, tol=0, max_cycles=_MOST_CYCLES)
        return Run(nodes, scheme, result, time.perf_counter() - start)

    def draw_convergence(self) -> Any:
        title = f"The {self.name} problem, solved to the rounding floor"
        figure, axes = sheet(len(DEGREES), 3, (3.9, 2.8), title)
        for (history, order, cost), (degree, runs) in zip(axes, self.runs.items(), strict=True):
            convergence({f"N = {len(run.nodes):,}": run.result for run in runs}, ax=history)
            history.set_title(f"degree {degree}, {_SCHEMES[runs[0].scheme]}")

            counts = np.array([len(run.nodes) for run in runs])
            errors = [self.problem.error(run.nodes, run.result.u) for run in runs]
            slope = _draw_power(order, counts**-0.5, errors, degree, "{:.4f}")
            order.set(xlabel=r"mean spacing, $1/\sqrt{N}$", ylabel="largest relative error")
            order.set_title(f"error: fitted order {slope:.1f}")

            slope = _draw_power(cost, counts, [run.seconds for run in runs], 1, "{:,}")
            cost.set(xlabel="N", ylabel="seconds, set-up and solve")
            cost.set_title(f"time: fitted slope {slope:.2f}")
        return figure

    def draw_errors(self) -> Any:
        title = f"The {self.name} problem: errors, each over its largest"
        figure, axes = sheet(len(DEGREES), len(self.node_sets), (2.6, 2.4), title)
        for number, (column, nodes) in enumerate(zip(axes.T, self.node_sets, strict=True)):
            exact = self.problem.exact(nodes.points)
            triangles = inner_cells(nodes, np.arange(len(nodes)))
            for ax, runs in zip(column, self.runs.values(), strict=True):
                u = runs[number].result.u
                patch = Patch(nodes.points, (u - exact) / np.abs(u - exact).max(), triangles)
                artist = draw_patch(ax, patch, cmap="coolwarm", vmin=-1, vmax=1)
                bare(ax)
                ax.set(aspect="equal", xlim=(-0.52, 0.52), ylim=(-0.52, 0.52))
                ax.set_xlabel(f"largest, relative: {self.problem.error(nodes, u):.1e}")
            column[0].set_title(f"N = {len(nodes):,}")
        for ax, (degree, runs) in zip(axes[:, 0], self.runs.items(), strict=True):
            ax.set_ylabel(f"degree {degree}\n{_SCHEMES[runs[0].scheme]}")
        figure.colorbar(artist, ax=axes, shrink=0.4, label="(u - exact) / its largest magnitude")
        return figure


def draw_problems(studies: Sequence[Study]) -> Any:
    title = "The exact solutions, and a quadrant of the nodes on each level"
    figure, axes = sheet(len(studies), 4, (3.4, 3.1), title)
    for (first, *others), study in zip(axes, studies, strict=True):
        nodes = study.problem.nodes()
        solution(nodes, study.problem.exact(nodes.points), ax=first)
        first.set_title(f"{study.name} problem")
        coarser = subsample_levels(nodes.points, 2, boundary=nodes.boundary)
        levels = [np.arange(len(nodes)), *coarser]
        for level, (ax, rows) in enumerate(zip(others, levels, strict=True)):
            shown, diameter = rows[(nodes.points[rows] >= 0).all(axis=1)], 1.1 * 1.5**level
            on_rim = nodes.boundary[shown]
            draw_dots(ax, nodes.points[shown[~on_rim]], diameter, color=INK)
            draw_dots(ax, nodes.points[shown[on_rim]], 1.3 * diameter, color=COLOURS[1])
            bare(ax)
            ax.set(aspect="equal", title=f"{len(rows):,} nodes")
    return figure


def _draw_power(ax: Any, x: Any, y: Sequence[float], power: int, tick: str) -> float:
    """Draw ``y`` against ``x`` beside a line of slope ``power``, and return their own slope."""
    ax.loglog(x, y, label="measured", **style(0))
    guide = x.astype(float) ** power
    level = 0.7**power * np.exp(np.mean(np.log(y / guide)))
    ax.loglog(x, level * guide, "--", color="0.5", label=f"slope {power}")
    ticks = x[:: 1 + len(x) // 4]
    ax.set_xticks(ticks, [tick.format(value) for value in ticks])
    ax.minorticks_off()
    if max(y) < 100 * min(y):  # too short a range for powers of ten alone
        ax.yaxis.get_major_locator().set_params(subs=(1, 2, 5))
    ax.yaxis.set_major_formatter("{x:g}" if power == 1 else "{x:.0e}")
    ax.grid(alpha=0.3)
    ax.legend(fontsize="small", loc="upper left")
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])
