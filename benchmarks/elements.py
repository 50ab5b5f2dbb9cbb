"""Four problems on a part, by scattergrid and by scikit-fem's linear and quadratic elements."""

import warnings
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import meshio
import numpy as np
import pyamg
import skfem
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay, KDTree
from skfem.models import laplace, mass, unit_load

import scattergrid as sg
from parts import LENGTH, as_shape, write_fine_mesh, write_mesh
from scattergrid._geometry import contains
from scattergrid._nodes import geometry_of


class Problem(NamedTuple):
    """``-lap u = heat``, with ``u`` given on some groups, and else ``du/dn + loss u = 0``."""

    heat: float
    given: dict
    loss: float = 0.0


PROBLEMS = {
    "conducting": Problem(0, {"left": 0, "right": 1}),
    "heated": Problem(1, {"left": 0}),
    "cooled": Problem(0, {"left": 1}, loss=0.5),
    "held": Problem(1, {"left": 0, "right": 0, "wall": 0}),
}


class Outcome(NamedTuple):
    """The largest errors at the nodes, over the range of the solution."""

    ours: float
    linear: float
    cycles: int
    is_warned: bool

    @property
    def holds(self):
        return self.ours <= max(2 * self.linear, 0.02)


def solve_ours(nodes, problem):
    """Return the result, and whether there was a warning."""
    free = [name for name in nodes.groups if name not in problem.given]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solver = sg.Solver(nodes, conditions=dict.fromkeys(free, sg.Robin(problem.loss, 1)))
        result = solver.solve(-problem.heat, dict.fromkeys(free, 0) | problem.given)
    return result, bool(caught)


class Elements:
    """The solutions of all the problems on a mesh."""

    def __init__(self, points, cells, order):
        self.points, self.cells, dim = points, cells, points.shape[1]
        kind = skfem.MeshTri if dim == 2 else skfem.MeshTet
        mesh = kind(self.points.T.copy(), self.cells.T.copy())
        element = getattr(skfem, f"Element{'Tri' if dim == 2 else 'Tet'}P{order}")()
        basis = skfem.Basis(mesh, element, intorder=2)
        self.cells, self._dofs = mesh.t.T, basis.element_dofs.T
        rim = mesh.boundary_facets()
        x = mesh.p[0, mesh.facets[:, rim]].mean(axis=0)
        facets = {"left": rim[x < 1e-9], "right": rim[x > LENGTH - 1e-9]}
        facets["wall"] = np.setdiff1d(rim, np.concatenate(list(facets.values())))
        stiffness, load = laplace.assemble(basis), unit_load.assemble(basis)
        surface = mass.assemble(skfem.FacetBasis(mesh, element))
        self.solutions = {}
        for name, problem in PROBLEMS.items():
            u, free = basis.zeros(), np.ones(basis.N, dtype=bool)
            for group, value in problem.given.items():
                dofs = basis.get_dofs(facets[group]).all()
                u[dofs], free[dofs] = value, False
            matrix = stiffness + problem.loss * surface
            u[free] = _solve(matrix[free][:, free], (problem.heat * load - matrix @ u)[free], dim)
            self.solutions[name] = u

    def quadratic_at(self, points):
        """Return each solution at the points, from the cell that comes nearest to holding each."""
        corners = self.points[self.cells]
        near = KDTree(corners.mean(axis=1)).query(points, 40)[1]
        edges = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
        local = np.einsum(
            "nkij,nkj->nki", np.linalg.inv(edges)[near], points[:, None] - corners[near, 0]
        )
        shares = np.concatenate([1 - local.sum(axis=2, keepdims=True), local], axis=2)
        best = np.arange(len(points)), shares.min(axis=2).argmax(axis=1)
        shares, dofs = shares[best].T, self._dofs[near[best]]
        pairs = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)][: dofs.shape[1] - len(shares)]
        shapes = [*(shares * (2 * shares - 1)), *(4 * shares[a] * shares[b] for a, b in pairs)]
        return {name: np.sum(u[dofs].T * shapes, axis=0) for name, u in self.solutions.items()}


def read_mesh(path, dim):
    stored = meshio.read(path, "gmsh")
    return stored.points[:, :dim], stored.cells_dict["triangle" if dim == 2 else "tetra"]


def own_mesh(nodes, shape):
    """Return the Delaunay triangles of 2D nodes, if they have just the boundary of the shape."""
    if nodes.points.shape[1] == 2:
        cells = Delaunay(nodes.points).simplices
        sides = np.diff(nodes.points[cells], axis=1)
        areas = np.abs(np.linalg.det(sides))
        cells = cells[contains(shape, nodes.points[cells].mean(axis=1)) & (areas > 1e-10)]
        edges = np.sort(cells[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
        edges, counts = np.unique(edges, axis=0, return_counts=True)
        if np.array_equal(
            edges[counts == 1], np.unique(np.sort(geometry_of(nodes).given.outer, axis=1), axis=0)
        ):
            return nodes.points, cells
    return None


def _solve(matrix, b, dim):
    if dim == 2 or len(b) < 2000:
        options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        return splu(matrix.tocsc(), "MMD_AT_PLUS_A", **options).solve(b) if len(b) else b
    return pyamg.smoothed_aggregation_solver(matrix).solve(b, tol=1e-8, accel="cg", maxiter=500)


class Yardstick:
    """A part's two node sets, each with the true solutions and the errors of linear elements.

    The truth is from quadratic elements on a finer mesh. Where our own nodes have no mesh, they are
    held to linear elements on Gmsh's mesh of the same spacing.
    """

    def __init__(self, part):
        with TemporaryDirectory() as folder:
            path, shape = Path(folder, "part.msh"), as_shape(part)
            truth = Elements(*read_mesh(write_fine_mesh(part, path), part.dim), 2)
            self.nodes = {"Gmsh": sg.read_nodes(write_mesh(part, path))}
            meshes = {"Gmsh": read_mesh(path, part.dim)}
            with suppress(ValueError):  # a part may be too thin to leave any node inside
                self.nodes["own"] = sg.generate_nodes(shape, part.size)
                uniform = {"MeshSizeMax": part.size, "MeshSizeMin": part.size}
                meshes["own"] = own_mesh(self.nodes["own"], shape) or read_mesh(
                    write_mesh(part, path, **uniform), part.dim
                )
        self.ranges = {name: np.ptp(u) for name, u in truth.solutions.items()}
        self.linear = {
            kind: self._errors(Elements(*mesh, 1), truth) for kind, mesh in meshes.items()
        }
        self.truth = {kind: truth.quadratic_at(nodes.points) for kind, nodes in self.nodes.items()}

    def _errors(self, linear, truth):
        true = truth.quadratic_at(linear.points)
        return {
            name: np.abs(u - true[name]).max() / self.ranges[name]
            for name, u in linear.solutions.items()
        }

    def judge(self, kind, name):
        result, is_warned = solve_ours(self.nodes[kind], PROBLEMS[name])
        error = np.abs(result.u - self.truth[kind][name]).max() / self.ranges[name]
        return Outcome(error, self.linear[kind][name], result.cycles, is_warned)
