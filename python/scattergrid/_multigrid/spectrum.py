"""What the search for eigenpairs needs of a discretisation."""

from collections.abc import Callable
from dataclasses import dataclass

from .._base import Floats
from .schemes import Scheme


@dataclass(frozen=True)
class Spectrum:
    """The problem ``A x = value B x``, in the unknowns and the scaled rows of a scheme."""

    scheme: Scheme
    mass: Callable[[Floats], Floats]  #: applies ``B``
    nodal: Callable[[Floats], Floats]  #: from the unknowns to the values at the nodes
    softness: Floats  #: times an eigenvalue, the square of its mode's radians in a spacing
    balances: int  #: how many rows of ``B`` are not zero
    has_drift: bool  #: without which the values are real
    #: Why a mode, at the nodes, cannot be trusted.
    objection: Callable[[Floats], str | None] = lambda _: None
