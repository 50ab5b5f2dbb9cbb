"""Matrices of finite elements whose coefficients or functions jump."""

import numpy as np
import pytest
import scipy.sparse.linalg
import skfem
from skfem.helpers import dot, grad

import scattergrid as sg


@pytest.mark.parametrize("contrast", [1e4, 1e6])
def test_conducting_islands_in_3d(contrast):
    mesh = skfem.MeshTet.init_tensor(*[np.linspace(0, 1, 25)] * 3)
    basis = skfem.Basis(mesh, skfem.ElementTetP1())
    is_island = (np.sin(6 * np.pi * mesh.p[:, mesh.t].mean(axis=1)) > 0).all(axis=0)
    conductivities = np.where(is_island, contrast, 1)[:, None]
    A = skfem.BilinearForm(lambda u, v, _: conductivities * dot(grad(u), grad(v))).assemble(basis)
    inner = mesh.interior_nodes()
    A, b = A[inner][:, inner], np.ones(len(inner))
    result = sg.Multilevel(A, mesh.p.T[inner]).solve(b)
    assert result.cycles <= 25
    np.testing.assert_allclose(result.u, scipy.sparse.linalg.spsolve(A.tocsc(), b), rtol=1e-4)


def test_discontinuous_elements():
    mesh, element = skfem.MeshTri().refined(5), skfem.ElementDG(skfem.ElementTriP1())

    @skfem.BilinearForm
    def penalty(u, v, w):
        own, other = ((-1.0) ** side for side in w.idx)
        means = (other * v * dot(grad(u), w.n) + own * u * dot(grad(v), w.n)) / 2
        return 10 * own * other * u * v / w.h - means

    basis = skfem.Basis(mesh, element)
    sides = [skfem.InteriorFacetBasis(mesh, element, side=side) for side in (0, 1)]
    A = skfem.BilinearForm(lambda u, v, _: dot(grad(u), grad(v)) + u * v).assemble(basis)
    A = A + skfem.asm(penalty, sides, sides)
    exact = np.sin(3 * basis.doflocs[0]) + basis.doflocs[1]
    result = sg.Multilevel(A, basis.doflocs.T).solve(A @ exact)
    assert result.cycles <= 25
    np.testing.assert_allclose(result.u, exact, atol=1e-5)
