"""The ``equation`` of a problem file: -div(D grad u) + b . grad u + c u = source."""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from .._base import as_integer
from .._heat import depends
from .._nodes import Nodes, merged, with_leaves
from .._operators import Derivative, Diffusion, Identity, Operator
from .formula import Formula, as_formula
from .properties import as_field, as_property, is_table
from .settings import Section


class Equation:
    def __init__(self, problem: Section) -> None:
        section = problem.section(
            "equation", ["source", "diffusion", "convection", "reaction", "capacity", "degree"]
        )
        has_time = "time" in problem
        self._source = by_region(
            section.get("source", 0), "equation.source", partial(as_property, has_time=has_time)
        )
        self.source = with_leaves(self._source, as_field)
        self.varies = any("t" in own.variables for own in _leaves(self._source))  #: with the time
        capacity = by_region(section.get("capacity", 1), "equation.capacity", as_property)
        self.capacity = with_leaves(capacity, as_field)
        self.degree: int | None = section.get("degree", None, int)
        if self.degree is not None:
            as_integer(self.degree, "equation.degree", 2, 12)
        self._diffusion = by_region(section.get("diffusion", 1), "equation.diffusion", _tensor)
        self._convection = self._reaction = None
        if "convection" in section:
            self._convection = by_region(section.need("convection"), "equation.convection", _vector)
        if "reaction" in section:
            self._reaction = by_region(section.need("reaction"), "equation.reaction", as_formula)
        self._text = " + ".join(
            [f"{'capacity ' * ('capacity' in section)}du/dt"] * has_time
            + ["-div(diffusion grad u)" if "diffusion" in section else "-lap u"]
            + ["convection . grad u"] * ("convection" in section)
            + ["reaction u"] * ("reaction" in section)
        )

    def __str__(self) -> str:
        return self._text.replace("+ -", "- ")

    def sink_at(self, time: float) -> Any:
        return with_leaves(self._source, lambda own: as_field(own.then(np.negative), time))

    def operator(self, dim: int) -> Operator:
        operator = -Diffusion(with_leaves(self._diffusion, partial(_conductivity, dim)))
        if self._convection is not None:
            if any(len(speeds) != dim for speeds in _leaves(self._convection)):
                raise ValueError(f"equation.convection must have {dim} entries for nodes in {dim}D")
            for axis in range(dim):
                speed = with_leaves(self._convection, itemgetter(axis))
                operator += Derivative([int(other == axis) for other in range(dim)]) * speed
        if self._reaction is not None:
            operator += Identity() * self._reaction
        return operator

    def has_reaction(self, nodes: Nodes) -> bool:
        if depends(self.source):
            return True
        if self._reaction is None:
            return False
        rows = np.arange(len(nodes))
        return bool(
            merged(self._reaction, nodes.points, nodes.regions, rows, "equation.reaction").any()
        )


def by_region(values: Any, label: str, parse: Callable[[Any, str], Any]) -> Any:
    if isinstance(values, dict) and not is_table(values):
        return {name: parse(value, f"{label}.{name}") for name, value in values.items()}
    return parse(values, label)


def _leaves(field: Any) -> list[Any]:
    return list(field.values()) if isinstance(field, dict) else [field]


def _tensor(values: Any, label: str) -> Formula | list[list[Formula]]:
    if not isinstance(values, list):
        return as_property(values, label)
    return [_vector(row, f"{label}[{i}]") for i, row in enumerate(values, 1)]


def _conductivity(dim: int, rows: Formula | list[list[Formula]]) -> Any:
    if isinstance(rows, Formula):
        return as_field(rows) if rows.variables else float(rows(np.zeros((1, dim)))[0])
    if [len(row) for row in rows] != [dim] * dim:
        raise ValueError(
            f"equation.diffusion must be one value, or {dim} lists of {dim} for nodes in {dim}D"
        )
    return lambda p: np.array([[entry(p) for entry in row] for row in rows]).transpose(2, 0, 1)


def _vector(values: Any, label: str) -> list[Formula]:
    if not isinstance(values, list):
        raise ValueError(f"{label} must be a list with an entry for each axis, not {values!r:.60}")
    return [as_formula(value, f"{label}[{i}]") for i, value in enumerate(values, 1)]
