"""Linear elements with lumped masses, for the whole of a surface that is not smooth."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from .._base import Floats, Rows, arrays_of, dots, to_scipy
from .._discretisation import Problem
from .._multigrid import System
from .._operators import Cloud, Elements, Terms, partial, principal_part
from .coefficients import NodalOperator
from .surface import OnSurface


class ElementAssembly(OnSurface):
    """Each row is the integral of the equation over its node's cell."""

    def __init__(
        self, problem: Problem, operator: NodalOperator, cloud: Cloud, reason: str
    ) -> None:
        super().__init__(problem, operator, cloud)
        self._reason, self._rows = reason, np.flatnonzero(self.is_free)
        self._areas = np.zeros(len(self.nodes))

    def assemble(self) -> System:
        operator, rows, unknowns = self.operator, self._rows, self.unknowns()
        elements, terms = Elements(self.nodes, rows), operator.terms_at(rows)
        tensors, self._areas[rows] = principal_part(operator.terms, 3), elements.areas
        drifts = np.column_stack(
            [terms.get(partial(k), 0.0) * np.ones(len(rows)) for k in range(3)]
        )
        if len(tensors) > 1:  # the elements have the part that comes of Diffusion already
            for axis, along in enumerate(self.cloud.gradient(self.points[rows], rows)):
                drifts = drifts - to_scipy(along) @ tensors[:, axis]
        boundary = self.problem.boundary
        reaction = terms.get(partial(), 0.0) - self._through_edge(boundary.a)[rows] / elements.areas
        matrix = elements.diffusion(tensors) + scipy.sparse.diags(reaction) @ elements.partial(
            partial()
        )
        for drift, along in zip(drifts.T, elements.gradient, strict=True):
            matrix = matrix + scipy.sparse.diags(drift) @ along
        arrays = arrays_of(scipy.sparse.diags(elements.areas) @ matrix)
        system = System.split(arrays, np.searchsorted(rows, unknowns), unknowns, self.points, 2)
        return replace(system, symmetric=True)

    def _through_edge(self, values: Floats) -> Floats:
        """Return what a term of the conditions, by boundary node, adds to each node's integral."""
        operator, boundary, edge = self.operator, self.problem.boundary, self.edge
        own = np.repeat(edge.rows[self.is_free[edge.rows]], 2)
        places, sides = edge.places[own], np.arange(len(own)) % 2
        # A corner's data may belong to either side, so each side takes those of the next node.
        beside = edge.ends[places, sides]
        slots = np.searchsorted(
            boundary.rows, np.where(edge.is_corner[places] & self.is_free[beside], beside, own)
        )
        along = dots(operator.conormals(own, edge.conormals[places]), edge.conormals[places])
        gains = np.where(boundary.is_flux[boundary.owners[slots]], 1, along / boundary.b[slots])
        gains *= (
            operator.sign
            * operator.factors_at(own)
            * np.linalg.norm(edge.chords[places, sides], axis=1)
            / 2
        )
        return np.bincount(own, gains * values[slots], len(self.nodes)).astype(float)

    def sources(self, f: Floats, g: Floats) -> Floats:
        return self._areas * f - self._through_edge(g[:, 0])

    def derivatives(self, rows: Rows, operators: Sequence[Terms]) -> list[Any]:
        return [to_scipy(own) for own in self.cloud.matrices(operators, self.points[rows], rows)]

    def defects(self, u: Floats, f: Floats) -> Floats:
        """Return what each row misses of a solution."""
        terms, found = self.operator.terms, np.zeros(len(u))
        elements, sources = Elements(self.nodes, self._rows), f - terms.get(partial(), 0.0) * u
        found[self._rows] = elements.defects(principal_part(terms, 3), u, sources)
        return found * self._areas

    def summary(self) -> str:
        return f"linear elements, because of {self._reason}"
