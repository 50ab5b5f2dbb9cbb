"""Weights for integrals over a domain, a region or a boundary group."""

import numpy as np

from .._base import Floats, Mask, as_integer
from .._conditions import Boundary, Neumann
from .._conservative import cell_weights
from .._geometry import Walls
from .._nodes import CREASE, Nodes, Sides, SurfaceNodes
from .._operators import SurfaceRule, area_weights, volume_weights
from .facet_conditions import FacetConditions


def quadrature(nodes: Nodes, name: str | None = None, *, degree: int = 4) -> Floats:
    """Return weights, one for each node, whose product with values at the nodes is their integral.

    Curved boundaries are followed, and a kink at an interface costs no order. Some weights may be
    negative.

    Parameters
    ----------
    nodes : Nodes or SurfaceNodes
    name : str, optional
        A region, or a boundary group. The default is the whole domain. The weights of other nodes
        are zero.
    degree : int
        The error falls as the spacing to this power.

    Examples
    --------
    >>> nodes = sg.generate_nodes(sg.Ball([0, 0], 1, name="rim"), spacing=0.05)
    >>> print(sg.quadrature(nodes).sum().round(6), sg.quadrature(nodes, "rim").sum().round(6))
    3.141593 6.283185
    """
    if not isinstance(nodes, Nodes):
        raise TypeError(f"nodes must be sg.Nodes(points, boundary), not {type(nodes).__name__}")
    degree = as_integer(degree, "degree", 1, 12)
    if nodes._dim > 3 or not (nodes.boundary.any() or isinstance(nodes, SurfaceNodes)):
        raise ValueError("nodes must be in 1D, 2D or 3D, and have a boundary to tell the domain by")
    nodes = nodes._with_named([name] if name else [])
    groups, regions = list(nodes.groups), list(nodes.regions)
    if name in groups and name in regions:
        raise ValueError(f"{name!r} is both a group and a region; rename one of them")
    if name is not None and name not in groups and name not in regions:
        known = ", ".join(map(repr, [*groups, *regions]))
        raise ValueError(f"there is no group or region {name!r}; there are {known or 'none'}")
    if isinstance(nodes, SurfaceNodes):
        if name is None:
            return area_weights(nodes, degree)
        if not (weights := nodes._rim_of(degree).weights(nodes.groups[name])[:, 0]).any():
            raise ValueError(f"the nodes of {name!r} bound no part of the surface")
        return weights
    if nodes._boundary_mesh() is not None:
        return cell_weights(nodes, name, degree)
    sides = None
    if len(regions) > 1:
        Sides.require_shared(nodes, np.ones(len(nodes), dtype=bool))
        sides = Sides(nodes)
    own = nodes if sides is None else sides.nodes
    if name in groups:
        weights = _on_group(own, str(name), sides, degree)
    else:
        everywhere = np.ones(len(own), dtype=bool)
        wanted = (
            everywhere if sides is None or name is None else sides.regions == regions.index(name)
        )
        weights = volume_weights(own, wanted, degree)
    return weights if sides is None else np.bincount(sides.origins, weights).astype(float)


def _on_group(nodes: Nodes, name: str, sides: Sides | None, degree: int) -> Floats:
    is_member, walls = np.isin(np.arange(len(nodes)), nodes.groups[name]), nodes._walls()
    if nodes.points.shape[1] == 1:
        return is_member.astype(float)
    if walls is None or not (facets := group_facets(nodes, walls, name, sides)).any():
        raise ValueError(f"the nodes of {name!r} bound no part of the domain")
    return SurfaceRule(walls, nodes._seams, degree).weights(np.flatnonzero(facets), is_member)[:, 0]


def group_facets(nodes: Nodes, walls: Walls, name: str, sides: Sides | None) -> Mask:
    """Return which facets are in a group: those whose nodes are, leaving aside any on seams."""
    is_member = np.isin(walls.facets, nodes.groups[name])
    is_seam = ((walls.turns() > CREASE) | np.isin(walls.rows, nodes._seams))[walls.places]
    found = (is_member | is_seam).all(axis=1)
    if (is_narrow := is_seam.all(axis=1)).any():
        boundary = Boundary.assign(nodes, Neumann())
        slots = FacetConditions.assign(walls, boundary, nodes._seams, sides).slots[is_narrow]
        number = list(nodes.groups).index(name)
        found[is_narrow] = boundary.by_slot()[0].ravel()[slots.max(axis=1)] == number
    return found if sides is None else found & ~sides.interfaces()
