"""What the user must know about a problem that the scheme can solve, but perhaps not as meant."""

from typing import Any

from .._multigrid import Result
from .._nodes import Nodes
from .balances import Balances
from .cells import Cells
from .coefficients import DivergenceForm
from .volume_data import VolumeData


def require_enclosed(nodes: Nodes, cells: Cells) -> None:
    pass


def doubts_about(nodes: Nodes, balances: Balances) -> list[str]:
    return []


def unresolved_source(
    data: VolumeData, form: DivergenceForm, balances: Balances, result: Result, f: Any
) -> str | None:
    return None
