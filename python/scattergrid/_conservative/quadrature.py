"""Integrals and fits over cut cells, of values at the nodes."""

from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from .._base import Floats
from .._geometry import Lattice
from .._nodes import Nodes, geometry_of
from .basis import PolynomialBasis
from .cells import Cells
from .sites import jittered
from .volume_data import VolumeData
from .wall_data import WallData

# A part's many groups are asked for one by one, so the last cells of each node set are kept.
_last_cells: WeakKeyDictionary[Nodes, Cells] = WeakKeyDictionary()


def _cells_of(nodes: Nodes, degree: int) -> Cells:
    mesh, cells = geometry_of(nodes).mesh, _last_cells.get(nodes)
    if cells is None or cells.degree < degree:
        cells = _last_cells[nodes] = Cells(mesh, partial(jittered, nodes.points, mesh), degree)
    return cells


def fitted_to_nodes(
    nodes: Nodes, u: Floats, degree: int, lattice: Lattice | None
) -> tuple[PolynomialBasis, list[Floats]]:
    """Return polynomials for each column of values at the nodes."""
    data = VolumeData(_cells_of(nodes, degree), nodes, degree)
    fits = [
        data.from_nodes.polynomials(data.at_nodes(own, "u").values, np.inf)[0][:, 0] for own in u.T
    ]
    return PolynomialBasis.on(data.cells, degree, nodes, lattice), fits


def cell_weights(nodes: Nodes, name: str | None, degree: int) -> Floats:
    """``name`` is a group or a region, or None for the whole domain."""
    cells = _cells_of(nodes, degree)
    if name not in (groups := list(nodes.groups)):
        region = None if name is None else list(nodes.regions).index(name)
        return VolumeData(cells, nodes, degree).weights(region)
    if not (cells.patch_groups == groups.index(name)).any():
        raise ValueError(f"the nodes of {name!r} bound no part of the domain")
    return WallData(cells, nodes, degree).weights(groups.index(name), nodes.groups[name])
