"""Linear elements on a surface's fans of triangles, for where there are no sound stencils."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from .._base import Floats, Rows, dots, lengths, place_of
from .._geometry import area_vectors
from .._nodes import SurfaceNodes, manifold_of
from .forms import Orders


class Elements:
    """Matrices have a row for each of ``rows``, which are distinct, and a column for each node.

    A triangle counts a third for each fan that has it, so fluxes balance even where fans differ.
    """

    def __init__(self, nodes: SurfaceNodes, rows: Rows) -> None:
        self._nodes, self._rows, points = nodes, rows, nodes.points
        self._places = np.full(len(nodes), -1)
        self._places[rows] = np.arange(len(rows))
        triangles = manifold_of(nodes).fan_triangles(self._places >= 0)
        #: each opposite to a corner
        edges = points[np.roll(triangles, -2, axis=1)] - points[np.roll(triangles, -1, axis=1)]
        vectors, squares = area_vectors(points, triangles), np.sum(edges**2, axis=2)
        is_real = lengths(vectors) > 1e-10 * squares.max(axis=1, initial=0)
        self.triangles, self._edges, squares = triangles[is_real], edges[is_real], squares[is_real]
        areas = lengths(vectors[is_real])[:, None]
        self._normals, self._shares = vectors[is_real] / areas, areas / 3
        self._slopes = np.cross(self._normals[:, None], self._edges) / (2 * areas[:, None])

        # Voronoi cells, but for obtuse triangles, which give half to their blunt corner.
        cotangents = (squares.sum(axis=1, keepdims=True) - 2 * squares) / (4 * areas)
        parts = squares * cotangents / 8
        is_blunt = cotangents < 0
        parts = np.where(
            is_blunt.any(axis=1, keepdims=True),
            areas * (1 + is_blunt) / 4,
            parts.sum(axis=1, keepdims=True) - parts,
        )
        self.areas = self._at_rows(parts / 3)  #: of the rows' cells
        if not self.areas.all():
            row = rows[self.areas.argmin()]
            raise ValueError(
                f"node {row}, at {place_of(points[row])}, has no neighbours around it on the "
                "surface, or lies between sheets that are too close to tell apart; drop stray "
                "points, or sample the surface more finely there"
            )

    def _at_rows(self, values: Floats) -> Floats:
        """Add up values by triangle and corner."""
        sums = np.bincount(self.triangles.ravel(), values.ravel(), len(self._nodes))
        return sums[self._rows].astype(float)

    def _matrix(self, entries: Floats, divisors: Floats) -> Any:
        """``entries`` are by triangle, by the corner of the row, and by that of the column."""
        rows, columns = np.broadcast_arrays(
            self._places[self.triangles][:, :, None], self.triangles[:, None]
        )
        own = rows >= 0
        return scipy.sparse.csr_array(
            (entries[own] / divisors[rows[own]], (rows[own], columns[own])),
            shape=(len(self._rows), len(self._nodes)),
        )

    def _unfolded(self, vectors: Floats) -> Floats:
        """Turn ``(triangle, corner, k, 3)`` vectors into the corners' tangent planes."""
        own = manifold_of(self._nodes).core.normals[self.triangles]
        cosines = np.einsum("tcd,td->tc", own, self._normals)[..., None]
        middles = (own + np.where(cosines < 0, -1, 1) * self._normals[:, None]) / (1 + abs(cosines))
        return vectors - np.sum(vectors * own[:, :, None], axis=3)[..., None] * middles[:, :, None]

    @cached_property
    def gradient(self) -> list[Any]:
        slopes = self._unfolded(self._slopes[:, None]) * self._shares[:, :, None, None]
        totals = self._at_rows(np.tile(self._shares, 3))
        return [self._matrix(slopes[..., axis], totals) for axis in range(3)]

    def _flows(self, tensors: Floats) -> Floats:
        own = tensors[self.triangles].mean(axis=1) if len(tensors) > 1 else tensors
        return -self._shares[:, :, None] * (self._slopes @ own)

    def diffusion(self, tensors: Floats) -> Any:
        """Return ``div(a grad u)``, with insulated edges. ``a`` may be by node."""
        return self._matrix(self._flows(tensors) @ self._slopes.transpose(0, 2, 1), self.areas)

    def partial(self, orders: Orders) -> Any:
        axes = np.repeat(np.arange(3), orders)
        if len(axes) == 0:
            return scipy.sparse.identity(len(self._nodes), format="csr")[self._rows]
        if len(axes) == 1:
            return self.gradient[axes[0]]
        tensor = np.outer(*np.eye(3)[axes])
        return self.diffusion((tensor + tensor.T)[None] / 2)

    def defects(self, tensors: Floats, u: Floats, sources: Floats) -> Floats:
        """Return what ``diffusion`` misses of ``u``. ``sources`` is its true value, or NaN.

        Each edge is given the parabola that the gradients at its ends imply.
        """
        near = np.unique(self.triangles)
        gradients = np.zeros((len(u), 3))
        gradients[near] = np.column_stack([m @ u for m in Elements(self._nodes, near).gradient])
        rises = np.einsum(
            "tcd,tced->tce", gradients[self.triangles], self._unfolded(self._edges[:, None])
        )
        each = np.arange(3)
        bulges = (rises[:, (each + 1) % 3, each] - rises[:, (each + 2) % 3, each]) / 8
        mean = -4 / 3 * np.einsum("te,ted->td", bulges, self._slopes)
        flows = self._flows(tensors)
        missed = self._at_rows(np.column_stack([dots(flows[:, k], mean) for k in each]))
        own = sources[self.triangles]
        means = np.nansum(own, axis=1) / np.maximum(np.isfinite(own).sum(axis=1), 1)
        loads, sources = (
            self._at_rows(self._shares * (own + 3 * means[:, None]) / 12),
            sources[self._rows],
        )
        # Noise makes the triangles larger than the surface.
        excess = (
            3
            * manifold_of(self._nodes).core.noise ** 2
            * (manifold_of(self._nodes).triangles is None)
        )
        return (missed - loads) / self.areas + (1 + excess) * sources
