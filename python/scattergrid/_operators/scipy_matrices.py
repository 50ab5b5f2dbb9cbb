"""RBF-FD weights as SciPy matrices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import as_points, to_scipy
from .._nodes import SurfaceNodes
from .algebra import Operator, form_of, require_operator
from .clouds import Cloud, cloud_of
from .coefficients import Coefficients
from .stencil import Stencil


def weight_matrix(
    points: ArrayLike | SurfaceNodes,
    operator: Operator | Sequence[Operator],
    degree: int = 4,
    *,
    targets: ArrayLike | None = None,
    stencil_size: int | None = None,
    phs: int = 3,
) -> Any:
    """Return the matrix that takes values at ``points`` to an operator's values at ``targets``.

    Parameters
    ----------
    points : (N, d) array_like, or SurfaceNodes
        Distinct points in 1D, 2D or 3D. On a surface the derivatives are tangential.
    operator : Operator, or a list of them
        Those of a list share each stencil's search and factorisation. An array that multiplies an
        operator has a value for each target or, if its length differs, for each point.
    degree : int
        Polynomials up to this degree, at most 12, are treated exactly.
    targets : (M, d) array_like, optional
        The default is ``points``.
    stencil_size : int, optional
        The nearest points in a stencil. The default is twice the number of polynomials. A stencil
        that is nearly singular, as at the edge of a grid, takes in more.
    phs : int
        The odd power of r in the spline. It must exceed the operator's order.

    Returns
    -------
    scipy.sparse.csr_array of shape (M, N), or a list of them

    Examples
    --------
    >>> points = np.random.default_rng(0).random((500, 2))
    >>> laplacian = sg.weight_matrix(points, sg.Laplacian())
    >>> np.allclose(laplacian @ points[:, 0] ** 3, 6 * points[:, 0])
    True
    """
    surface = points if isinstance(points, SurfaceNodes) else None
    points = points.points if isinstance(points, SurfaceNodes) else as_points(points)
    if points.shape[1] > 3:
        raise ValueError(f"weights need points in 1D, 2D or 3D, not (N, {points.shape[1]})")
    targets = points if targets is None else as_points(targets, "targets", points.shape[1])
    stencil = Stencil.checked(degree, stencil_size, phs)
    if surface is not None:
        stencil = stencil.suited_to_surface(points, is_free=False)
    rows = np.arange(len(points)) if surface is not None and targets is points else None
    cloud = Cloud(points, stencil) if surface is None else cloud_of(surface, stencil)
    sampler = Coefficients(cloud, targets, rows)
    several = isinstance(operator, list | tuple)
    operators: Any = operator if several else [operator]
    forms = [form_of(require_operator(each), points.shape[1]) for each in operators]
    terms = [sampler.expanded(form)[0] for form in forms]
    matrices = [to_scipy(matrix) for matrix in cloud.matrices(terms, targets, rows)]
    return matrices if several else matrices[0]
