"""Heat flows with published or exact values, and those through the parts in a folder."""

import csv
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ellipk

import scattergrid as sg
from scattergrid._geometry import bounds_of

HELD = {"hot": sg.Dirichlet(), "cold": sg.Dirichlet(), "*": sg.Flux()}


@dataclass(frozen=True)
class Flow:
    """``value`` is the flux through the group "hot", or another goal, to within the ``doubt``."""

    shape: Any
    value: float
    doubt: float
    volume: float
    conditions: dict = field(default_factory=lambda: HELD)
    g: dict = field(default_factory=lambda: {"hot": 1, "*": 0})
    a: Any = 1.0
    regions: dict | None = None
    goal: str = "hot"

    def plain(self, count):
        """Solve at the even spacing that gives about so many nodes."""
        dim = len(bounds_of(self.shape).low)
        nodes = sg.generate_nodes(
            self.shape, (self.volume / count) ** (1 / dim), regions=self.regions
        )
        return sg.Solver(nodes, sg.Diffusion(self.a), self.conditions).solve(0, self.g)

    def adaptive(self, accuracy):
        posed = self.shape, sg.Diffusion(self.a), self.conditions, 0, self.g, accuracy
        return sg.solve_adaptive(*posed, regions=self.regions, goal=self.goal)


def roof():
    """ISO 10211, case 2."""
    metal = [(0, 0), (0.5, 0), (0.5, 0.0015), (0.0015, 0.0015), (0.0015, 0.035), (0.015, 0.035)]
    regions = {
        "concrete": sg.Box([0, 0.0415], [0.5, 0.0475]),
        "wood": sg.Box([0, 0.0365], [0.015, 0.0415]),
        "metal": sg.Polygon([*metal, (0.015, 0.0365), (0, 0.0365)]),
    }
    return Flow(
        sg.Box([0, 0], [0.5, 0.0475], ["side", "side", "hot", "cold"]),
        9.4914,
        1e-4,
        0.5 * 0.0475,
        {"hot": sg.Flux(1 / 0.11), "cold": sg.Flux(1 / 0.06), "side": sg.Flux()},
        {"hot": 20 / 0.11, "*": 0},
        {"concrete": 1.15, "wood": 0.12, "metal": 230, "bulk": 0.029},
        regions,
    )


def iron_bar():
    """ISO 10211, case 4."""
    bar = sg.Box([0.45, 0, 0.475], [0.55, 0.6, 0.525], ["hot", "hot", "cold", "hot", "hot", "hot"])
    layer = sg.Box([0, 0, 0], [1, 0.2, 1], ["side", "side", "cold", "hot", "side", "side"])
    conditions = {"hot": sg.Flux(10), "cold": sg.Flux(10), "side": sg.Flux()}
    return Flow(
        layer | bar,
        0.5400,
        2e-4,
        0.202,
        conditions,
        {"hot": 10, "*": 0},
        {"bar": 50, "bulk": 0.1},
        {"bar": bar},
    )


def square_coax():
    shape = sg.Box([-1, -1], [1, 1], "cold") - sg.Box([-0.5, -0.5], [0.5, 0.5], "hot")
    return Flow(shape, 10.23409, 1e-6, 3)


def stripline():
    shape, m = sg.Box([-3, -0.5], [3, 0.5], "cold"), np.cosh(np.pi / 2) ** -2
    return Flow(
        shape - sg.Slit([[-0.5, 0], [0.5, 0]], "hot"), 4 * ellipk(1 - m) / ellipk(m), 1e-6, 6
    )


def sheet_pile():
    corners, m = [[-60, -10], [60, -10], [60, 0], [0, 0], [-60, 0]], np.sin(np.pi / 5) ** 2
    ground = sg.Polygon(corners, ["rock", "rock", "cold", "hot", "rock"])
    return Flow(
        ground - sg.Slit([[0, 0], [0, -4]], "pile"), ellipk(1 - m) / ellipk(m) / 2, 1e-6, 1200
    )


def cube():
    """The sphere's condition is exact for the monopole, and the next term is of degree 4."""
    octant = sg.Ball([0, 0, 0], 2, "far") & sg.Box([0, 0, 0], [3, 3, 3], "mirror")
    conditions = {"hot": sg.Dirichlet(), "far": sg.Flux(0.5), "mirror": sg.Flux()}
    return Flow(
        octant - sg.Box([-0.5] * 3, [0.5] * 3, "hot"), 0.660678 * np.pi / 2, 1e-5, 4.06, conditions
    )


def heat_sink():
    shape = sg.Box([0, 0, 0], [0.04, 0.04, 0.004], ["air"] * 4 + ["hot", "air"])
    for x in 0.0065 * np.arange(7):
        shape |= sg.Box([x, 0, 0.004], [x + 0.001, 0.04, 0.029], "air")
    return Flow(shape, 44.81, 2e-4, 1.34e-5, {"air": sg.Flux(50)}, {"hot": 60, "air": 0}, 200)


def spheres():
    shape = sg.Ball([0, 0, 0], 10, "cold") - sg.Ball([0, 0, 0], 0.5, "hot")
    return Flow(shape, 4 * np.pi / 1.9, 0, 4188)


BENCHMARKS = {
    own.__name__: own
    for own in (roof, iron_bar, square_coax, stripline, sheet_pile, cube, heat_sink, spheres)
}


def parts_in(folder):
    """Return functions that make the problems of a folder's references.csv, by file."""

    def make(row):
        hot, cold = row["hot"], row["cold"]
        conditions = {hot: sg.Dirichlet(), cold: sg.Dirichlet(), "*": sg.Flux(float(row["h"]))}
        numbers = (float(row[name]) for name in ("flow", "doubt", "volume"))
        return Flow(
            sg.read_shape(Path(folder) / row["file"]),
            *numbers,
            conditions,
            {hot: 1, "*": 0},
            goal=hot,
        )

    rows = csv.DictReader((Path(folder) / "references.csv").read_text().splitlines())
    return {row["file"]: partial(make, row) for row in rows}
