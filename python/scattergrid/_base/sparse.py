"""Conversions between SciPy's matrices and the core's."""

from typing import Any

import numpy as np
import scipy.sparse

from .._core import Csr
from .checks import as_floats
from .types import CsrArrays


def to_scipy(matrix: Csr) -> scipy.sparse.csr_array:
    """Return a SciPy array over the same values."""
    offsets: Any = matrix.offsets
    columns: Any = matrix.columns
    if offsets[-1] < 2**31:  # SciPy wants one index type for both
        offsets = offsets.astype(np.int32)
    else:
        columns = columns.astype(np.int64)
    return scipy.sparse.csr_array((matrix.values, columns, offsets), shape=matrix.shape, copy=False)


def from_scipy(matrix: Any) -> Csr:
    return Csr(arrays_of(matrix))


def arrays_of(matrix: Any) -> CsrArrays:
    """Return the arrays of any kind of matrix, unchecked, and its own wherever they will do."""
    if isinstance(matrix, Csr):
        return matrix.shape, matrix.offsets, matrix.columns, matrix.values
    if not scipy.sparse.issparse(matrix):
        if not isinstance(matrix, np.ndarray | list):
            raise TypeError(f"A must be a SciPy sparse matrix, not {type(matrix).__name__}")
        matrix = as_floats(matrix, "A")
    if matrix.ndim != 2:
        raise ValueError(f"A must be a matrix, but its shape is {matrix.shape}")
    if getattr(matrix, "format", None) != "csr":
        matrix = scipy.sparse.csr_array(matrix)
    columns = matrix.indices
    if columns.dtype != np.int32:  # an index that is out of range must not wrap into it
        columns = columns.clip(-1, 2**31 - 1).astype(np.int32)
    return matrix.shape, matrix.indptr.astype(np.int64), columns, as_floats(matrix.data, "A")
