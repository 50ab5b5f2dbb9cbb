"""Warnings, and whether the data of a problem with a null space allow a solution."""

import inspect
import os
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .._discretisation import Discretisation
from .._nodes import geometry_of

_PACKAGE = str(Path(__file__).parents[1])
_REFUSED = 0.1  # a mismatch that no discretisation explains


def warn_of(messages: Iterable[str]) -> None:
    """The warnings name the user's own line."""
    depth, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE + os.sep):
        depth, frame = depth + 1, frame.f_back
    for message in messages:
        warnings.warn(message, RuntimeWarning, stacklevel=depth)


def report_incompatibility(share: float, method: Discretisation) -> None:
    nodes, whole = method.problem.nodes, method.problem.share
    across = whole.total(int(whole.owns(nodes.points).sum())) ** (1 / geometry_of(nodes).dim)
    # What the discretisation alone may make of data that vary over a tenth of the domain.
    expected = np.clip((10 / across) ** method.degree, 1e-3, 0.25)
    if share <= expected:
        return
    message = (
        f"f and g are incompatible by {share:.1%} of their size: with Neumann conditions alone, "
        "or with no boundary, "
        "the integral of f must equal the flux through the boundary"
    )
    if share > _REFUSED:
        raise ValueError(
            f"{message}; check the sign of g, or give some group a Dirichlet condition"
        )
    warn_of([f"{message}. A constant was taken from f"])
