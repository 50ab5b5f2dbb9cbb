"""Nodes in shapes whose corners, normals and sizes are known in closed form."""

import pickle
from itertools import product

import numpy as np
import pytest
from scipy.spatial import KDTree

import scattergrid as sg

L_CORNERS = [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]


def radii(points):
    return np.linalg.norm(points, axis=1)


def unit(vector):
    return np.array(vector) / np.linalg.norm(vector)


def rows_at(nodes, points, tolerance=1e-12):
    distances, rows = KDTree(nodes.points).query(points)
    assert np.max(distances) < tolerance
    return rows


def assert_follows(nodes, spacing):
    points = nodes.points
    wanted = spacing(points) if callable(spacing) else spacing
    ratios = KDTree(points).query(points, 2)[0][:, 1] / wanted
    assert ratios.min() > 0.5
    assert ratios.max() < 1.5
    grouped = np.concatenate(list(nodes.groups.values()))
    np.testing.assert_array_equal(np.sort(grouped), np.arange(nodes.boundary.sum()))
    np.testing.assert_allclose(radii(nodes.normals[nodes.boundary]), 1)


def ball_function(center, radius):
    """Far from a distance: it is steep at the surface and flat elsewhere."""
    return lambda p: np.tanh(20 * (np.sum((p - center) ** 2, axis=1) / radius**2 - 1))


def implicit_ball(center, radius, name="boundary"):
    center = np.array(center, dtype=float)
    return sg.Implicit(ball_function(center, radius), center - radius, center + radius, name)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_box_has_its_corners_normals_and_named_sides(dim):
    names = ["left", "right", "front", "back", "bottom", "top"][: 2 * dim]
    high = np.array([1.0, 0.7, 0.5])[:dim]
    nodes = sg.generate_nodes(sg.Box([0] * dim, high, name=names), 0.1)
    assert_follows(nodes, 0.1)
    rows_at(nodes, list(product(*[(0, side) for side in high])))
    on_side = np.stack([nodes.points == 0, nodes.points == high], axis=2)
    np.testing.assert_array_equal(on_side.any(axis=(1, 2)), nodes.boundary)
    on_side = on_side[nodes.boundary]
    outward = on_side @ [-1.0, 1.0]
    np.testing.assert_allclose(nodes.normals[nodes.boundary], outward / radii(outward)[:, None])
    first_side = on_side.reshape(len(on_side), -1).argmax(axis=1)
    for side, name in enumerate(names):
        np.testing.assert_array_equal(nodes.groups[name], np.flatnonzero(first_side == side))


def l_shapes(dim):
    def box(low, high):
        return sg.Box([*low, 0][:dim], [*high, 1][:dim])

    return {
        "abutting": box([0, 0], [2, 1]) | box([0, 1], [1, 2]),
        "overlapping": box([0, 0], [2, 1]) | box([0, 0], [1, 2]),
        "flush notch": box([0, 0], [2, 2]) - box([1, 1], [2, 2]),
        "nested": box([0, 0], [2, 2]) & (box([-1, 0], [3, 3]) - box([1, 1], [3, 2])),
    }


L_SHAPES = {f"{name}, {dim}D": shape for dim in (2, 3) for name, shape in l_shapes(dim).items()}
L_SHAPES["polygon"] = sg.Polygon(L_CORNERS)
L_SHAPES["clockwise and closed"] = sg.Polygon([*L_CORNERS, L_CORNERS[0]][::-1])


@pytest.mark.parametrize("shape", L_SHAPES.values(), ids=L_SHAPES)
def test_every_way_to_make_an_l_gives_the_same_boundary(shape):
    nodes = sg.generate_nodes(shape, 0.125)
    points, dim = nodes.points, nodes.points.shape[1]
    assert_follows(nodes, 0.125)

    def is_inside(p):
        return np.all((p > 0) & (p < [2, 2, 1][:dim]), axis=1) & (p[:, :2].min(axis=1) < 1)

    # The normal points from the quadrants or octants that are inside to those that are not.
    diagonals = np.array(list(product([-1.0, 1.0], repeat=dim)))
    around = np.column_stack([is_inside(points + 1e-9 * diagonal) for diagonal in diagonals])
    assert around.any(axis=1).all()
    np.testing.assert_array_equal(~around.all(axis=1), nodes.boundary)
    outward = np.sign(-(around @ diagonals))[nodes.boundary]
    np.testing.assert_allclose(
        nodes.normals[nodes.boundary], outward / radii(outward)[:, None], atol=1e-12
    )
    rows_at(nodes, [[*corner, z][:dim] for corner in L_CORNERS for z in (0, 1)])
    samples = np.random.default_rng(0).uniform(0, 2, (20_000, dim))
    assert KDTree(points).query(samples[is_inside(samples)])[0].max() < 1.1 * 0.125


@pytest.mark.parametrize("ball", [sg.Ball, implicit_ball])
@pytest.mark.parametrize(
    ("combine", "signs"),
    [(lambda a, b: a | b, (1, 1)), (lambda a, b: a & b, (1, 1)), (lambda a, b: a - b, (1, -1))],
)
def test_crossing_circles_get_a_node_with_the_mean_normal(ball, combine, signs):
    nodes = sg.generate_nodes(combine(ball([-0.6, 0], 1, "a"), ball([0.6, 0], 1, "b")), 0.05)
    assert_follows(nodes, 0.05)
    top, _ = rows_at(nodes, [[0, 0.8], [0, -0.8]])
    normal = signs[0] * np.array([0.6, 0.8]) + signs[1] * np.array([-0.6, 0.8])
    np.testing.assert_allclose(nodes.normals[top], unit(normal), atol=1e-6)
    assert top in nodes.groups["a"]
    for name, x in (("a", -0.6), ("b", 0.6)):
        np.testing.assert_allclose(radii(nodes.points[nodes.groups[name]] - [x, 0]), 1)


@pytest.mark.parametrize("ball", [sg.Ball, implicit_ball])
def test_the_curve_where_two_balls_meet_has_nodes(ball):
    nodes = sg.generate_nodes(ball([-0.6, 0, 0], 1) | ball([0.6, 0, 0], 1), 0.15)
    assert_follows(nodes, 0.15)
    ring = nodes.boundary & (abs(nodes.points[:, 0]) < 1e-9)
    assert ring.sum() == pytest.approx(2 * np.pi * 0.8 / 0.15, abs=1)
    np.testing.assert_allclose(nodes.normals[ring], nodes.points[ring] / 0.8, atol=1e-6)


@pytest.mark.parametrize("ball", [sg.Ball, implicit_ball])
def test_a_ball_cut_from_the_corner_of_a_cube(ball):
    nodes = sg.generate_nodes(sg.Box([0] * 3, [1] * 3) - ball([0] * 3, 0.6, "cut"), 0.1)
    assert_follows(nodes, 0.1)
    corners = rows_at(nodes, 0.6 * np.eye(3))
    np.testing.assert_allclose(nodes.normals[corners], -(3**-0.5), atol=1e-6)
    on_ball = abs(radii(nodes.points) - 0.6) < 1e-9
    assert np.sum(on_ball & (abs(nodes.points[:, 2]) < 1e-9)) == round(0.3 * np.pi / 0.1) + 1
    cut = nodes.groups["cut"]
    np.testing.assert_allclose(nodes.normals[cut], -nodes.points[cut] / 0.6, atol=1e-6)


def test_an_implicit_shape_is_closed_by_its_box():
    rod = sg.Implicit(lambda p: radii(p[:, :2]) - 0.5, [-1, -1, 0], [1, 1, 1])
    nodes = sg.generate_nodes(rod, 0.1)
    assert_follows(nodes, 0.1)
    top = abs(nodes.points[:, 2] - 1) < 1e-9
    rim = top & (abs(radii(nodes.points[:, :2]) - 0.5) < 1e-9)
    assert rim.sum() == 31
    assert top.sum() > np.pi * 5**2
    np.testing.assert_allclose(nodes.normals[rim, 2], 0.5**0.5)


@pytest.mark.parametrize("dim", [2, 3])
def test_every_separate_piece_is_filled(dim):
    left, right = ball_function(0, 0.4), ball_function(1, 0.4)
    pair = sg.Implicit(lambda p: np.minimum(left(p), right(p)), [-0.5] * dim, [1.5] * dim)
    nodes = sg.generate_nodes(pair, 0.07)
    assert_follows(nodes, 0.07)
    assert np.mean(nodes.points[:, 0] < 0.5) == pytest.approx(0.5, abs=0.04)


def test_a_finely_sampled_outline_gets_nodes_at_the_spacing():
    angles = np.linspace(0, np.pi, 20_000)
    half_disk = sg.Polygon(np.column_stack([np.cos(angles), np.sin(angles)]))
    nodes = sg.generate_nodes(half_disk, 0.05)
    assert_follows(nodes, 0.05)
    rows_at(nodes, [[1, 0], [-1, 0]])
    assert nodes.boundary.sum() == 63 + 40
    arc = nodes.boundary & (nodes.points[:, 1] > 0.01)
    np.testing.assert_allclose(nodes.normals[arc], nodes.points[arc], atol=1e-4)


def test_blunt_corners_and_changes_of_name_are_kept():
    vertices = [[0, 0], [0.33, 0], [1, 0], [1, 1], [0.52, 1.02], [0, 1]]
    nodes = sg.generate_nodes(sg.Polygon(vertices, name=["a", "b", "c", "c", "c", "c"]), 0.1)
    rows_at(nodes, vertices)
    np.testing.assert_allclose(np.sort(nodes.points[nodes.groups["a"], 0]), [0, 0.11, 0.22, 0.33])


def test_a_jagged_outline_and_a_sharp_tip_get_nodes_at_the_spacing():
    angles = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    reach = 1 + 0.01 * np.random.default_rng(0).normal(size=(2000, 1))
    coast = sg.Polygon(reach * np.column_stack([np.cos(angles), np.sin(angles)]))
    assert_follows(sg.generate_nodes(coast, 0.05), 0.05)
    nodes = sg.generate_nodes(sg.Polygon([[0, -0.2], [4, 0], [0, 0.2]]), 0.05)
    for side in (-1, 1):  # each keeps its own nodes, right up to the tip
        rows = nodes.boundary & (side * nodes.points[:, 1] >= 0) & (nodes.points[:, 0] > 0)
        np.testing.assert_allclose(np.diff(np.sort(nodes.points[rows, 0])), 0.05)
    np.testing.assert_allclose(nodes.normals[rows_at(nodes, [4, 0])], [1, 0], atol=1e-9)


def test_a_tiny_notch_in_a_long_side_is_found():
    def spacing(points):
        return 2e-6 + 0.2 * radii(points - [0.3, 0])

    nodes = sg.generate_nodes(sg.Box([0, 0], [1, 1]) - sg.Ball([0.3, 0], 2e-5), spacing)
    assert_follows(nodes, spacing)
    rows_at(nodes, [[0.3 - 2e-5, 0], [0.3 + 2e-5, 0]])
    assert radii(nodes.points - [0.3, 0]).min() == pytest.approx(2e-5)


def test_many_holes():
    plate = sg.Box([0, 0], [8, 8])
    for center in product(np.arange(8) + 0.5, repeat=2):
        plate -= sg.Ball(center, 0.25, name="holes")
    nodes = sg.generate_nodes(plate, 0.1)
    assert_follows(nodes, 0.1)
    assert len(nodes.groups["holes"]) == 64 * 16
    assert radii(nodes.points % 1 - 0.5).min() == pytest.approx(0.25)


@pytest.mark.parametrize(("dim", "degree", "offset"), [(2, 4, 5e6), (2, 6, 0), (3, 4, 5e6)])
def test_graded_nodes_with_holes_are_fit_to_solve_on(dim, degree, offset):
    origin = np.full(dim, offset)
    shape = sg.Box(origin, origin + 1) - sg.Ball(origin + 0.4, 0.2) - implicit_ball(origin + 1, 0.4)
    finest = 0.02 if dim == 2 else 0.05
    spacing = sg.LinearBlend(finest, 2 * finest, 0.2, 0.5, center=origin + 0.4)
    nodes = sg.generate_nodes(shape, spacing)
    assert_follows(nodes, spacing)
    rows_at(nodes, origin + 1 - 0.4 * np.eye(dim), tolerance=1e-8)
    x, y = (nodes.points - origin).T[:2]
    exact = np.exp(x) * np.sin(y)
    assert abs(sg.solve_poisson(nodes, 0, exact, degree=degree).u - exact).max() < 1e-4


def test_shapes_can_be_pickled():
    shape = sg.Polygon(L_CORNERS) - sg.Ball([0.5, 0.5], 0.2)
    copy = pickle.loads(pickle.dumps(shape))
    np.testing.assert_array_equal(*(sg.generate_nodes(s, 0.1).points for s in (shape, copy)))


SQUARE, CUBE = sg.Box([0, 0], [1, 1]), sg.Box([0] * 3, [1] * 3)


@pytest.mark.parametrize(
    "shape",
    [
        SQUARE - SQUARE,
        CUBE - CUBE,
        SQUARE - sg.Ball([0, 0], 5),
        SQUARE & sg.Box([1, 0], [2, 1]),
        CUBE & sg.Ball([3, 3, 3], 1),
        sg.Ball([0, 0], 1) & sg.Ball([1.5, 1.5], 1),
    ],
)
def test_an_empty_shape_is_refused(shape):
    with pytest.raises(ValueError, match="shape is empty"):
        sg.generate_nodes(shape, 0.1)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: SQUARE | CUBE, ValueError, "2D shape .* 3D shape"),
        (lambda: SQUARE - 1, TypeError, "unsupported operand"),
        (lambda: sg.Box([0, 1], [1, 1]), ValueError, "low must be below high"),
        (lambda: sg.Box([0, 0], [1, 1, 1]), ValueError, "same number"),
        (lambda: sg.Box([0, 0], [1, 1], name=["a", "b"]), ValueError, "2 entries for 4 sides"),
        (lambda: sg.Box([0, 0], [1, 1], name=[1, 2, 3, 4]), TypeError, "name must be"),
        (lambda: sg.Polygon([]), ValueError, "at least 3"),
        (lambda: sg.Polygon([[0, 0], [1, 1], [0, 0]]), ValueError, "at least 3"),
        (lambda: sg.Polygon([[0, 0], [1, 1], [2, 2]]), ValueError, "intersects itself"),
        (lambda: sg.Polygon([[0, 0], [1, 1], [1, 0], [0, 1]]), ValueError, "vertices 0 and 2"),
        (lambda: sg.Polygon([[0, 0], [2, 0], [2, 1], [1, 0], [0, 1]]), ValueError, "touch"),
        (lambda: sg.Polygon(np.transpose(L_CORNERS)), ValueError, "transposed"),
        (lambda: sg.Implicit(1.0, [0, 0], [1, 1]), TypeError, "distance must be a function"),
        (lambda: sg.Implicit(lambda p: p, [0, 0], [1, 1]), ValueError, "returned shape"),
        (lambda: sg.Implicit(lambda p: radii(p) < 1, [0, 0], [1, 1]), ValueError, "not negative"),
        (lambda: sg.Implicit(lambda p: radii(p) * np.nan, [0, 0], [1, 1]), ValueError, "is nan"),
        (lambda: sg.generate_nodes(CUBE, 1e-4), ValueError, "max_nodes"),
    ],
)
def test_bad_shapes(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    "distance",
    [lambda p: np.sign(radii(p) - 1), lambda p: radii(p.astype(np.float32)) - 1],
    ids=["jump", "single precision"],
)
def test_a_boundary_that_cannot_be_located_is_refused(distance):
    with pytest.raises(ValueError, match="cannot be located"):
        sg.Implicit(distance, [-2, -2], [2, 2])


def test_a_cut_by_a_far_larger_shape():
    nodes = sg.generate_nodes(SQUARE - sg.Ball([0.5, 1e6 + 0.5], 1e6, name="cut"), 0.05)
    assert_follows(nodes, 0.05)
    assert len(nodes.groups["cut"]) == 19
