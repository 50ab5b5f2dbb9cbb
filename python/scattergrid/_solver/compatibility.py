"""Whether the data of a problem with no fixed level allow a solution."""

import warnings

import numpy as np


def report_incompatibility(share: float, count: int, dim: int, degree: int, depth: int) -> None:
    """``depth`` is how many frames up the user's call is."""
    expected = np.clip((10 / count ** (1 / dim)) ** degree, 1e-3, 0.25)
    if share <= expected:
        return
    message = (
        f"f and g are incompatible by {share:.1%} of their size: with Neumann conditions alone, "
        "or with no boundary, "
        "the integral of f must equal the flux through the boundary"
    )
    if share > 0.1:
        raise ValueError(
            f"{message}; check the sign of g, or give some group a Dirichlet condition"
        )
    warnings.warn(f"{message}. A constant was taken from f", RuntimeWarning, stacklevel=depth)
