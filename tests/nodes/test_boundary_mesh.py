"""The boundary mesh of nodes that come with no shape, against known areas and volumes."""

import numpy as np
import pytest

import scattergrid as sg
from mesh_measures import assert_well_formed, measures
from scattergrid._nodes import geometry_of


def volumes_of(nodes):
    return measures(geometry_of(nodes).mesh, [])[0]


def areas_of(nodes):
    return measures(geometry_of(nodes).mesh, list(nodes.groups))[1]


def bare(nodes, normals=True):
    """Return the same nodes as plain arrays."""
    return sg.Nodes(
        nodes.points, nodes.groups, nodes.normals if normals else None, regions=nodes.regions
    )


@pytest.mark.parametrize("normals", [True, False])
@pytest.mark.parametrize(
    ("shape", "volume", "spacing", "error"),
    [
        (sg.Ball([0, 0], 1) - sg.Ball([0.1, 0], 0.5), 0.75 * np.pi, 0.1, 3e-6),
        (sg.Ball([0, 0], 1) & sg.Box([0, 0], [2, 2]), np.pi / 4, 0.1, 1e-6),
        (sg.Ball([0, 0, 0], 1), 4 * np.pi / 3, 0.16, 1e-4),
        (sg.Cylinder([0, 0, 0], [0.6, 0, 0.8], 0.6), 0.36 * np.pi, 0.1, 1e-4),
    ],
)
def test_curved_walls_are_followed(shape, volume, spacing, error, normals):
    nodes = bare(sg.generate_nodes(shape, spacing), normals)
    assert not geometry_of(nodes).is_exact
    assert_well_formed(geometry_of(nodes).mesh)
    assert volumes_of(nodes)[0] == pytest.approx(volume, rel=error)


def test_flat_faces_stay_flat_at_blunt_corners():
    turns = np.arange(20) * np.pi / 10
    polygon = sg.Polygon(np.column_stack([np.cos(turns), np.sin(turns)]))
    nodes = bare(sg.generate_nodes(polygon, 0.1))
    assert geometry_of(nodes).mesh.shifts is None
    assert volumes_of(nodes)[0] == pytest.approx(10 * np.sin(np.pi / 10), rel=1e-12)


@pytest.mark.parametrize("dim", [2, 3])
def test_each_side_of_a_box_is_its_own_group(dim):
    sides = np.array([1, 0.8, 0.6][:dim])
    box = sg.Box(np.zeros(dim), sides, name=list("abcdef"[: 2 * dim]))
    nodes = bare(sg.generate_nodes(box, 0.17))
    assert geometry_of(nodes).mesh.shifts is None
    assert list(areas_of(nodes).values()) == pytest.approx(np.repeat(sides.prod() / sides, 2))


def lattice(columns, rows):
    points = np.mgrid[:columns, :rows].reshape(2, -1).T.astype(float)
    x, y = points.T
    return points, x, y, (x == 0) | (y == 0) | (x == columns - 1) | (y == rows - 1)


def test_a_group_ends_at_its_last_node_and_a_pinned_point_has_no_facets():
    points, x, y, rim = lattice(9, 5)
    patch, pin = (y == 0) & (x >= 2) & (x <= 4), (y == 4) & (x == 1)
    nodes = sg.Nodes(points, {"patch": patch, "wall": rim & ~patch & ~pin, "pin": pin})
    assert areas_of(nodes) == pytest.approx({"patch": 2, "wall": 22, "pin": 0})


@pytest.mark.parametrize("dim", [2, 3])
def test_an_interface_is_there_once(dim):
    box, core = sg.Box([-1] * dim, [1] * dim), sg.Ball([0] * dim, 0.5)
    layer = sg.Box([0.7] + [-2] * (dim - 1), [2] * dim)
    nodes = bare(sg.generate_nodes(box, 0.13, regions={"core": core, "layer": layer}))
    assert_well_formed(geometry_of(nodes).mesh)
    ball, slab = np.pi / (2 * dim), 0.3 * 2 ** (dim - 1)
    assert volumes_of(nodes) == pytest.approx([ball, slab, 2**dim - ball - slab], rel=5e-4)
    assert areas_of(nodes) == pytest.approx({"boundary": dim * 2**dim})


def test_nodes_that_enclose_nothing_have_no_mesh():
    assert not geometry_of(sg.Nodes([[0.0], [0.5], [1.0]], [0, 2])).has_volume
    assert not geometry_of(sg.Nodes(lattice(4, 4)[0], ())).has_volume
    assert not geometry_of(sg.generate_nodes(sg.Ball([0, 0, 0], 1), 0.4, surface=True)).has_volume
