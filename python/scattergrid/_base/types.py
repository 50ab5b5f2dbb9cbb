"""Type names that the modules share."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = NDArray[np.int64]
Indices: TypeAlias = NDArray[np.int32]
Mask: TypeAlias = NDArray[np.bool_]

#: A number, one value for each node, or a function from ``(n, d)`` positions to ``(n,)`` values.
Field: TypeAlias = ArrayLike | Callable[[Floats], ArrayLike]

#: The shape, offsets, columns and values of a sparse matrix.
CsrArrays: TypeAlias = tuple[tuple[int, int], Rows, Indices, Floats]
