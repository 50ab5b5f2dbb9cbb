"""The ``equation`` of a problem file: -div(D grad u) + b . grad u + c u = source."""

from typing import Any

import numpy as np

from .._base import Floats
from .._operators import Derivative, Diffusion, Identity, Operator
from .formula import Formula, as_formula
from .settings import Section


class Equation:
    def __init__(self, problem: Section) -> None:
        section = problem.section(
            "equation", ["source", "diffusion", "convection", "reaction", "degree"]
        )
        self.source = as_formula(section.get("source", 0), "equation.source")
        self.degree: int = section.get("degree", 4, int)
        self._diffusion: Formula | list[list[Formula]]
        if isinstance(diffusion := section.get("diffusion", 1), list):
            self._diffusion = [
                _vector(row, f"equation.diffusion[{i}]") for i, row in enumerate(diffusion, 1)
            ]
        else:
            self._diffusion = as_formula(diffusion, "equation.diffusion")
        self._convection = self._reaction = None
        if "convection" in section:
            self._convection = _vector(section.need("convection"), "equation.convection")
        if "reaction" in section:
            self._reaction = as_formula(section.need("reaction"), "equation.reaction")
        self._text = " + ".join(
            ["-div(diffusion grad u)" if "diffusion" in section else "-lap u"]
            + ["convection . grad u"] * ("convection" in section)
            + ["reaction u"] * ("reaction" in section)
        )

    def __str__(self) -> str:
        return f"{self._text} = source, degree {self.degree}"

    def operator(self, dim: int) -> Operator:
        operator = -Diffusion(self._conductivity(dim))
        if self._convection is not None:
            if len(self._convection) != dim:
                raise ValueError(f"equation.convection must have {dim} entries for nodes in {dim}D")
            for axis, speed in enumerate(self._convection):
                operator += Derivative([int(other == axis) for other in range(dim)]) * speed
        if self._reaction is not None:
            operator += Identity() * self._reaction
        return operator

    def has_reaction(self, points: Floats) -> bool:
        return self._reaction is not None and bool(self._reaction(points).any())

    def _conductivity(self, dim: int) -> Any:
        rows = self._diffusion
        if isinstance(rows, Formula):
            return rows
        if [len(row) for row in rows] != [dim] * dim:
            raise ValueError(
                f"equation.diffusion must be one value, or {dim} lists of {dim} for nodes in {dim}D"
            )
        return lambda p: np.array([[entry(p) for entry in row] for row in rows]).transpose(2, 0, 1)


def _vector(values: Any, label: str) -> list[Formula]:
    if not isinstance(values, list):
        raise ValueError(f"{label} must be a list with an entry for each axis, not {values!r:.60}")
    return [as_formula(value, f"{label}[{i}]") for i, value in enumerate(values, 1)]
