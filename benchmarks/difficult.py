"""Problems that need adapted nodes, with their exact solutions.

All but the last two are from W. F. Mitchell, "A collection of 2D elliptic problems for testing
adaptive grid refinement algorithms", NISTIR 7668. Each function takes its published parameters.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy
from sympy import atan, cos, exp, pi, sin, sqrt

import scattergrid as sg

X, Y, Z = sympy.symbols("x y z", real=True)


@dataclass(frozen=True)
class Case:
    """``-div(a grad u) + speed . grad u + reaction u = f``, by default with ``g = exact``."""

    shape: Any
    exact: Any
    f: Any = 0.0
    a: Any = 1.0
    speed: tuple = ()
    reaction: Any = None
    conditions: dict = field(default_factory=dict)
    g: Any = None
    regions: dict | None = None

    @property
    def operator(self):
        operator = -sg.Diffusion(self.a)
        for orders, speed in zip([(1, 0), (0, 1)], self.speed, strict=False):
            operator += speed * sg.Derivative(orders)
        return operator if self.reaction is None else operator + sg.Identity() * self.reaction

    @property
    def data(self):
        return self.f, self.exact if self.g is None else self.g

    def solve(self, accuracy, **options):
        posed = self.shape, self.operator, self.conditions, *self.data
        return sg.solve_adaptive(*posed, accuracy=accuracy, regions=self.regions, **options)


def numeric(formula):
    function = sympy.lambdify([X, Y, Z], formula, cse=True)

    def at(points):
        with np.errstate(all="ignore"):  # in the branch that is not taken
            return function(*points.T, *[0] * (3 - points.shape[1])) + np.zeros(len(points))

    return at


def manufactured(shape, u, a=1.0, speed=(), reaction=None):
    f = -a * sum(u.diff(axis, 2) for axis in (X, Y, Z))
    f += sum(part * u.diff(axis) for part, axis in zip(speed, (X, Y), strict=False))
    if reaction is not None:
        f, reaction = f + reaction * u, numeric(reaction)
    return Case(shape, numeric(u), numeric(f), a, speed, reaction)


def square(low=0):
    return sg.Box([low, low], [1, 1])


def distance(x, y):
    return sqrt((X - x) ** 2 + (Y - y) ** 2)


def polar(points):
    return np.hypot(*points.T), np.arctan2(points[:, 1] + 0.0, points[:, 0]) % (2 * np.pi)


def analytic(power=10):
    return manufactured(square(), (16 * X * (1 - X) * Y * (1 - Y)) ** power)


def corner(angle=1.5 * np.pi):
    def exact(points):
        r, theta = polar(points)
        theta[theta > np.pi + angle / 2] = 0  # just under the x axis
        return r ** (np.pi / angle) * np.sin(np.pi * theta / angle)

    if angle == 2 * np.pi:
        return Case(square(-1) - sg.Slit([[0, 0], [1, 0]]), exact)
    turns = np.append(np.arange(np.pi / 4, angle - 1e-9, np.pi / 2), angle)
    rays = np.column_stack([np.cos(turns), np.sin(turns)])
    rim = (rays / np.abs(rays).max(axis=1, keepdims=True)).round(14)
    return Case(sg.Polygon([[0, 0], [1, 0], *rim]), exact)


def peak(sharpness=1000, x=0.5, y=0.5):
    return manufactured(square(), exp(-sharpness * distance(x, y) ** 2))


def battery():
    """This one has no exact solution."""
    blocks = {
        "foot": ([0, 1.6], [6.1, 3.6], [7, 0.8], 1),
        "stack": ([0, 3.6], [6.1, 18.8], [5, 1e-4], 1),
        "head": ([0, 18.8], [6.1, 21.2], [7, 0.8], 1),
        "liner": ([6.1, 0.8], [6.5, 21.2], [0.2, 0.2], 0),
        "filling": ([0, 0.8], [8, 23.2], [0.05, 0.05], 0),
    }
    losses = {"left": 0, "right": 2, "bottom": 3, "top": 1}
    return Case(
        sg.Box([0, 0], [8.4, 24], list(losses)),
        None,
        f={name: block[3] for name, block in blocks.items()} | {"bulk": 0},
        a={name: np.diag(block[2]) for name, block in blocks.items()} | {"bulk": 25},
        conditions={name: sg.Flux(loss) for name, loss in losses.items()},
        g={"left": 0, "right": 2, "bottom": 1, "top": 3},
        regions={name: sg.Box(*block[:2]) for name, block in blocks.items()},
    )


def boundary_layer(width=0.1):
    steepness = 1 / sympy.nsimplify(width)  # a float would be split off, and overflow
    u = (1 - exp(steepness * (X - 1))) * (1 - exp(steepness * (Y - 1))) * cos(pi * (X + Y))
    return manufactured(square(-1), u, width, (2, 1))


def boundary_line(power=0.6):
    return manufactured(square(), X**power)


def oscillatory(waves=10):
    r = 1 / (waves * pi) + distance(0, 0)
    return manufactured(square(), sin(1 / r), reaction=-(r**-4))


def wave_front(steepness=1000, x=-0.05, y=-0.05, radius=0.7):
    return manufactured(square(), atan(steepness * (distance(x, y) - radius)))


def interior_line(power=2.5, slope=0.0):
    beyond = X - slope * (Y + 1)
    u = cos(pi * Y / 2) + sympy.Piecewise((beyond**power, beyond > 0), (0, True))
    return manufactured(square(-1), u)


def kellogg(power=0.1):
    contrast = 1 / np.tan(np.pi * power / 4) ** 2

    def exact(points):
        r, theta = polar(points)
        # In the good conductors it is even about the diagonal, and in the others odd.
        own = (theta + np.pi / 2) % np.pi - np.pi / 2
        sign = np.where(np.abs(theta - own - np.pi) < 1, 1, -1)
        good = np.tan(np.pi * power / 4) * np.cos(power * (own - np.pi / 4))
        return sign * r**power * np.where(own >= 0, good, np.sin(power * (own + np.pi / 4)))

    regions = {"good": sg.Box([0, 0], [1, 1]) | sg.Box([-1, -1], [0, 0])}
    return Case(square(-1), exact, a={"good": contrast, "bulk": 1}, regions=regions)


def several(steepness=200, sharpness=1000, width=0.01):
    smooth = atan(steepness * (distance(0, -0.75) - 0.75)) + exp(-(1 + Y) / width)
    smooth += exp(-sharpness * distance(5**0.5 / 4, -0.25) ** 2)
    bend = corner()
    rest = manufactured(bend.shape, smooth)
    return Case(bend.shape, lambda points: rest.exact(points) + bend.exact(points), rest.f)


def motz():
    """The series solves the equation and the conditions on y = 0, and is fitted to the others."""
    powers, along = np.arange(30) + 0.5, np.linspace(0, 1, 100)
    right, top, left = 1 + 1j * along, 2 * along - 1 + 1j, -1 + 1j * along
    rows = [
        (right[:, None] ** powers).real,
        (powers * top[:, None] ** (powers - 1)).imag,
        (powers * left[:, None] ** (powers - 1)).real,
    ]
    factors = np.linalg.lstsq(np.vstack(rows), np.repeat([500.0, 0, 0], 100), rcond=None)[0]

    def exact(points):
        z = points[:, 0] + 1j * np.abs(points[:, 1])
        return (np.sqrt(z) * np.polyval(factors[::-1], z)).real

    names = ["cold", "wall", "hot", "wall", "wall"]
    shape = sg.Polygon([[-1, 0], [0, 0], [1, 0], [1, 1], [-1, 1]], names)
    return Case(
        shape, exact, conditions={"wall": sg.Neumann()}, g={"cold": 0, "hot": 500, "wall": 0}
    )


def fichera(power=0.5):
    shape = sg.Box([-1] * 3, [1] * 3) - sg.Box([0] * 3, [1] * 3)
    return manufactured(shape, (X**2 + Y**2 + Z**2) ** (power / 2))
