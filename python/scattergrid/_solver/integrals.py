"""Weights for integrals over a domain, a region or a boundary group."""

import numpy as np

from .._base import Floats, as_integer
from .._collocation import line_weights
from .._conservative import cell_weights
from .._nodes import Nodes, SurfaceNodes, geometry_of, manifold_of, members_of, with_named
from .._operators import area_weights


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
    if geometry_of(nodes).dim > 3 or not (nodes.boundary.any() or isinstance(nodes, SurfaceNodes)):
        raise ValueError("nodes must be in 1D, 2D or 3D, and have a boundary to tell the domain by")
    nodes = with_named(nodes, [name] if name else [])
    groups, regions = list(nodes.groups), list(nodes.regions)
    if name and name not in groups + regions and (name in nodes.groups) != (name in nodes.regions):
        members = members_of(name, nodes.groups if name in nodes.groups else nodes.regions)
        return np.sum([quadrature(nodes, own, degree=degree) for own in members], axis=0)
    if name in groups and name in regions:
        raise ValueError(f"{name!r} is both a group and a region; rename one of them")
    if name is not None and name not in groups and name not in regions:
        known = ", ".join(map(repr, [*groups, *regions]))
        raise ValueError(f"there is no group or region {name!r}; there are {known or 'none'}")
    if isinstance(nodes, SurfaceNodes):
        if name is None:
            return area_weights(nodes, degree)
        if not (
            weights := manifold_of(nodes).boundary_curve(degree).weights(nodes.groups[name])[:, 0]
        ).any():
            raise ValueError(f"the nodes of {name!r} bound no part of the surface")
        return weights
    if geometry_of(nodes).has_volume:
        return cell_weights(nodes, name, degree)
    if geometry_of(nodes).dim > 1:
        raise ValueError(
            "the boundary nodes do not close around the domain; mark all of them, and pass their "
            "outward normals to sg.Nodes"
        )
    if name in groups:
        return np.isin(np.arange(len(nodes)), nodes.groups[name]).astype(float)
    return line_weights(nodes, name, degree)
