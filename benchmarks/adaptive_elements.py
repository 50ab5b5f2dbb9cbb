"""Adaptive quadratic elements in scikit-fem, led by a residual estimator of the largest error."""

import time

import numpy as np
import skfem
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay
from skfem.helpers import dot, grad

import scattergrid as sg
from scattergrid._geometry import bounds_of, contains
from scattergrid._nodes import geometry_of


def first_mesh(case):
    low, high = bounds_of(case.shape)
    if len(low) == 3:
        mesh = skfem.MeshTet.init_tensor(*np.linspace(low, high, 5).T)
        return mesh.restrict(lambda x: contains(case.shape, x.T.copy()))
    nodes = sg.generate_nodes(case.shape, np.max(high - low) / 8, regions=case.regions)
    cells = Delaunay(geometry_of(nodes).facets.inset_points()).simplices
    corners = nodes.points[cells]
    is_real = np.abs(np.linalg.det(np.diff(corners, axis=1))) > 1e-9
    cells = cells[is_real & contains(case.shape, corners.mean(axis=1))]
    return skfem.MeshTri(nodes.points.T.copy(), cells.T.copy())


def at(field, x):
    if not callable(field):
        return np.full(x.shape[1:], field or 0.0)
    return field(x.reshape(len(x), -1).T).reshape(x.shape[1:])


def conductivities(case, mesh):
    if not case.regions:
        return np.full(mesh.nelements, case.a)
    ((name, region),) = case.regions.items()
    centres = mesh.p[:, mesh.t].mean(axis=1).T.copy()
    return np.where(region._contains(centres), case.a[name], case.a["bulk"])


def solve(case, mesh, element):
    """Return the basis, the solution, and the indicator of each cell."""
    basis = skfem.Basis(mesh, element, intorder=4)
    x, a = basis.global_coordinates().value, conductivities(case, mesh)[:, None]
    f, reaction = at(case.f, x), at(case.reaction, x)

    def lower_order(u):
        return sum(speed * u.grad[k] for k, speed in enumerate(case.speed)) + reaction * u

    if case.speed or case.reaction:
        form = skfem.BilinearForm(lambda u, v, _: a * dot(grad(u), grad(v)) + lower_order(u) * v)
    else:
        form = skfem.BilinearForm(lambda u, v, _: a * dot(grad(u), grad(v)))
    load = skfem.LinearForm(lambda v, _: f * v).assemble(basis)
    rim = mesh.boundary_facets()
    if case.conditions:  # the Motz problem, which is given on the left of the floor and the right
        middle = mesh.p[:, mesh.facets[:, rim]].mean(axis=1)
        rim = rim[(middle[0] == 1) | ((middle[1] == 0) & (middle[0] < 0))]
    given, u = basis.get_dofs(rim).all(), basis.zeros()
    u[given] = at(case.exact, basis.doflocs[:, given])
    matrix, b, u, free = skfem.condense(form.assemble(basis), load, x=u, D=given)
    options = {"diag_pivot_thresh": 0.01, "options": {"SymmetricMode": True}}
    u[free] = splu(matrix.tocsc(), "MMD_AT_PLUS_A", **options).solve(b)

    field, offsets = basis.interpolate(u), x - x.mean(axis=2, keepdims=True)
    moments = [np.einsum("ieq,jeq->eij", offsets, other) for other in (offsets, field.grad)]
    laplacians = np.einsum("eii->e", np.linalg.solve(*moments))[:, None]
    sizes = basis.dx.sum(axis=1) ** (1 / mesh.dim())
    indicators = sizes**2 * np.abs((f - lower_order(field)) / a + laplacians).max(axis=1)
    sides = [skfem.InteriorFacetBasis(mesh, element, side=k, intorder=2) for k in (0, 1)]
    flows = [a[side.tind] * dot(side.interpolate(u).grad, sides[0].normals) for side in sides]
    jumps = np.abs(flows[0] - flows[1]).max(axis=1) / (a[sides[0].tind] + a[sides[1].tind])[:, 0]
    for side in sides:
        np.add.at(indicators, side.tind, sizes[side.tind] * jumps)
    return basis, u, indicators


def adapt(case, accuracy, max_unknowns, max_seconds):
    """Return the error over the range, the unknowns, and the seconds, less those for the error."""
    mesh, seconds = first_mesh(case), 0.0
    element = skfem.ElementTriP2() if mesh.dim() == 2 else skfem.ElementTetP2()
    while True:
        start = time.perf_counter()
        basis, u, indicators = solve(case, mesh, element)
        seconds += time.perf_counter() - start
        exact = at(case.exact, basis.doflocs)
        error = np.abs(u - exact).max() / np.ptp(exact)
        if error <= accuracy or max_unknowns < basis.N or seconds > max_seconds:
            return error, basis.N, seconds
        start = time.perf_counter()
        mesh = mesh.refined(np.flatnonzero(indicators > 0.1 * indicators.max()))
        seconds += time.perf_counter() - start
