"""Weights on the nodes for integrals over cut cells."""

from functools import partial
from weakref import WeakKeyDictionary

from .._base import Floats
from .._nodes import Nodes
from .cells import Cells
from .sites import jittered
from .volume_data import VolumeData
from .wall_data import WallData

# A part's many groups are asked for one by one, so the last cells of each node set are kept.
_last_cells: WeakKeyDictionary[Nodes, Cells] = WeakKeyDictionary()


def cell_weights(nodes: Nodes, name: str | None, degree: int) -> Floats:
    """``name`` is a group or a region, or None for the whole domain."""
    mesh, cells = nodes._boundary_mesh(), _last_cells.get(nodes)
    assert mesh is not None
    if cells is None or cells.degree < degree:
        cells = _last_cells[nodes] = Cells(mesh, partial(jittered, nodes.points), degree)
    if name not in (groups := list(nodes.groups)):
        region = None if name is None else list(nodes.regions).index(name)
        return VolumeData(cells, nodes, degree).weights(region)
    if not (cells.patch_groups == groups.index(name)).any():
        raise ValueError(f"the nodes of {name!r} bound no part of the domain")
    return WallData(cells, nodes, degree).weights(groups.index(name), nodes.groups[name])
