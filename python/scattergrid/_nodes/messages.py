"""What is said of nodes that do not tell their domain."""

from .._base import Floats, place_of
from .nodes import Nodes


def unenclosed(nodes: Nodes, row: int) -> ValueError:
    points = nodes.points
    if nodes.boundary[row]:
        return ValueError(
            f"the boundary nodes around node {row}, at {tuple(points[row].tolist())}, do not close "
            "around the domain; refine them there, pass their outward normals to sg.Nodes, or take "
            "the nodes from a mesh file"
        )
    return ValueError(
        f"node {row}, at {tuple(points[row].tolist())}, is not inside the marked boundary, and "
        "is in no boundary group itself; each boundary node needs a group, even for no flux"
    )


def ambiguous_boundary(point: Floats, has_normal: bool) -> str:
    remedy = "refine them there" if has_normal else "pass their outward normals to sg.Nodes"
    return (
        f"the boundary nodes near {place_of(point)} do not tell which side of "
        "them is the domain, as at a narrow gap or a thin wall, so the solution may be wrong; "
        f"{remedy}, or take the nodes from sg.generate_nodes or from a mesh file"
    )
