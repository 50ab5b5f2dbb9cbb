"""Generated nodes, measured with SciPy's kd-tree against the spacing that was asked for."""

import _thread
import sys

import numpy as np
import pytest
from scipy.spatial import KDTree

import scattergrid as sg

DISK = sg.Ball([0, 0], 0.5)
BALL = sg.Ball([0, 0, 0], 0.5)


def radii(points):
    return np.linalg.norm(points, axis=1)


def constant(value):
    return lambda p: np.full(len(p), value)


def cone(apex, finest, slope):
    return lambda p: finest + slope * radii(p - apex)


def laplace_spacing(points):
    return 69_000**-0.5 * np.interp(radii(points), [0.3, 0.5], [3, 1])


def nearest_distances(points):
    return KDTree(points).query(points, 2)[0][:, 1]


def largest_void(points, spacing, is_inside):
    """In spacings. Samples are drawn around the nodes, so that fine parts get their share."""
    random = np.random.default_rng(0)
    samples = points[random.integers(len(points), size=30_000)]
    samples = samples + spacing(samples)[:, None] * random.normal(size=samples.shape)
    samples = samples[is_inside(samples)]
    return np.max(KDTree(points).query(samples)[0] / spacing(samples))


CASES = {
    "disk": (DISK, constant(0.01)),
    "laplace": (DISK, laplace_spacing),
    "disk, fine point": (DISK, cone([0.1, 0.2], 1e-6, 0.15)),
    "disk, fine point on the rim": (DISK, cone([0.3, 0.4], 1e-6, 0.15)),
    "ball": (BALL, constant(0.04)),
    "ball, fine point": (BALL, cone([0.1, 0.2, 0], 1e-4, 0.2)),
    "ball, fine point on the sphere": (BALL, cone([0.3, 0, 0.4], 1e-4, 0.2)),
}


@pytest.mark.parametrize(("shape", "spacing"), CASES.values(), ids=CASES)
def test_nodes_follow_the_spacing_and_leave_no_void(shape, spacing):
    nodes = sg.generate_nodes(shape, spacing)
    points, rim = nodes.points, nodes.points[nodes.boundary]
    for subset in (points, rim):
        ratios = nearest_distances(subset) / spacing(subset)
        assert ratios.min() > 0.62
        assert ratios.max() < 1.25
    assert largest_void(points, spacing, lambda p: radii(p) < 0.5) < 1.1
    assert np.all((0.5 - radii(points) > 0.49 * spacing(points)) | nodes.boundary)


@pytest.mark.parametrize("center", [[1, -2], [1, -2, 3]])
def test_boundary_nodes_come_first_with_their_name_and_normals(center):
    nodes = sg.generate_nodes(sg.Ball(center, 2, name="wall"), 0.3)
    assert list(nodes.groups) == ["wall"]
    rows = nodes.groups["wall"]
    np.testing.assert_array_equal(rows, np.arange(len(rows)))
    np.testing.assert_allclose(nodes.normals[rows], (nodes.points[rows] - center) / 2, atol=1e-14)


def test_there_is_one_node_to_a_square_or_cube_of_the_spacing():
    flat = sg.generate_nodes(DISK, 0.005).points
    assert np.sum(radii(flat) < 0.4) == pytest.approx(np.pi * 80**2, rel=0.04)
    solid = sg.generate_nodes(BALL, 0.025).points
    assert np.sum(radii(solid) < 0.4) == pytest.approx(4 / 3 * np.pi * 16**3, rel=0.04)
    assert len(sg.generate_nodes(DISK, laplace_spacing)) == pytest.approx(15_492, rel=0.05)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_fine_point_is_reached(dim):
    apex = np.full(dim, 0.123)
    nodes = sg.generate_nodes(sg.Ball([0] * dim, 0.5), cone(apex, 1e-7, 0.3))
    assert radii(nodes.points - apex).min() < 2e-7


def test_a_fine_patch_in_a_coarse_disk_is_filled():
    def spacing(points):
        return np.where(radii(points - 0.1) < 0.02, 0.001, 0.2)

    points = sg.generate_nodes(DISK, spacing).points
    assert np.sum(radii(points - 0.1) < 0.02) == pytest.approx(np.pi * 20**2, rel=0.1)
    assert nearest_distances(points).min() > 0.0005


@pytest.mark.parametrize("dim", [2, 3])
def test_grading_around_a_small_hole(dim):
    spacing = cone(0, 0, 0.2)
    points = sg.generate_nodes(sg.Ball([0] * dim, 0.5) - sg.Ball([0] * dim, 5e-4), spacing).points
    ratios = nearest_distances(points) / spacing(points)
    assert ratios.min() > 0.6
    assert ratios.max() < 1.25
    assert radii(points).min() == pytest.approx(5e-4)
    assert largest_void(points, spacing, lambda p: (radii(p) > 5e-4) & (radii(p) < 0.5)) < 1.1


@pytest.mark.parametrize(("shape", "value"), [(DISK, 0.005), (BALL, 0.03)])
def test_spacing_is_called_on_batches_within_the_shape(shape, value):
    batches = []

    def spacing(points):
        batches.append(points.copy())
        points[:] = np.nan  # a function may use its argument as scratch space
        return value

    nodes = sg.generate_nodes(shape, spacing)
    assert len(batches) < len(nodes) / 50
    assert radii(np.vstack(batches)).max() < 0.5 + 1e-15
    np.testing.assert_array_equal(nodes.points, sg.generate_nodes(shape, value).points)


@pytest.mark.parametrize(("shape", "spacing"), [(DISK, 0.004), (BALL, 0.03)])
def test_the_seed_alone_decides_the_nodes(shape, spacing):
    results = []
    try:
        for threads in (1, 3):
            sg.set_threads(threads)
            results.append(sg.generate_nodes(shape, spacing, seed=7).points)
    finally:
        sg.set_threads()
    np.testing.assert_array_equal(*results)
    assert not np.array_equal(results[0], sg.generate_nodes(shape, spacing, seed=8).points)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("offset", "scale"), [(5e6, 1), (0, 1e-9), (0, 1e12)])
def test_position_and_units_do_not_matter(dim, offset, scale):
    plain = sg.generate_nodes(sg.Ball([0] * dim, 1), 0.08)
    nodes = sg.generate_nodes(sg.Ball([offset] * dim, scale), 0.08 * scale)
    assert len(nodes) == pytest.approx(len(plain), rel=0.03)
    ratios = nearest_distances(nodes.points) / (0.08 * scale)
    assert ratios.min() > 0.75
    assert ratios.max() < 1.25


@pytest.mark.parametrize("shape", [DISK, BALL])
def test_the_node_limit_is_exact(shape):
    count = len(sg.generate_nodes(shape, 0.05))
    assert len(sg.generate_nodes(shape, 0.05, max_nodes=count)) == count
    with pytest.raises(ValueError, match="max_nodes"):
        sg.generate_nodes(shape, 0.05, max_nodes=count - 1)


@pytest.mark.parametrize("shape", [DISK, BALL])
@pytest.mark.parametrize(
    "spacing",
    [
        constant(1e-4),
        lambda p: np.where(radii(p - 0.1) < 0.05, 1e-8, 0.1),
        lambda p: 1e-9 + np.abs(0.5 - radii(p)),
    ],
)
def test_far_too_many_nodes_are_refused_after_few_samples(shape, spacing):
    sizes = []

    def counted(points):
        sizes.append(len(points))
        return spacing(points)

    with pytest.raises(ValueError, match="max_nodes=20,000,000"):
        sg.generate_nodes(shape, counted)
    assert sum(sizes) < 20_000_000 / 20


@pytest.mark.parametrize("shape", [DISK, BALL])
@pytest.mark.parametrize(
    ("spacing", "error", "message"),
    [
        (0, ValueError, "spacing must be finite and greater than 0"),
        (np.nan, ValueError, "spacing must be finite"),
        (1e-300, ValueError, "too fine for double precision"),
        ([0.1, 0.2], TypeError, "spacing must be a number, or a function"),
        (lambda p: p[:, 0], ValueError, r"spacing is -.* at \(.*must be positive"),
        (lambda p: np.where(p[:, 0] > 0.2, np.nan, 0.1), ValueError, "spacing is nan at"),
        (lambda p: p, ValueError, "returned shape"),
        (lambda p: None, TypeError, "what spacing returns"),
        (cone(0, 0, 0.3), ValueError, "too fine for double precision"),
        (lambda p: 1 // 0, ZeroDivisionError, "by zero"),
    ],
)
def test_bad_spacing(shape, spacing, error, message):
    with pytest.raises(error, match=message):
        sg.generate_nodes(shape, spacing)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: sg.Ball([0], 1), ValueError, "center must be"),
        (lambda: sg.Ball([0, np.nan], 1), ValueError, "center must be finite"),
        (lambda: sg.Ball([0, 0], -1), ValueError, "radius"),
        (lambda: sg.Ball([0, 0], 1e200), ValueError, "other units"),
        (lambda: sg.Ball([1e9, 0], 1e-9), ValueError, "nearer to the origin"),
        (lambda: sg.Ball([0, 0], 1, name=3), TypeError, "name"),
        (lambda: sg.generate_nodes("disk", 0.1), TypeError, "shape"),
        (lambda: sg.generate_nodes(DISK, 0.1, seed=-1), ValueError, "seed"),
        (lambda: sg.generate_nodes(DISK, 0.1, max_nodes=0), ValueError, "max_nodes"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.usefixtures("ctrl_c")
def test_an_interrupt_stops_the_front():
    calls = []

    def spacing(points):
        calls.append(len(points))
        if len(calls) == 30:
            _thread.interrupt_main()
        return 0.002

    with pytest.raises(KeyboardInterrupt):
        sg.generate_nodes(DISK, spacing)


def test_linear_blend():
    points = np.random.default_rng(0).uniform(-1, 1, (200, 3))
    part = np.clip((radii(points - [0.1, 0, 0.2]) - 0.3) / 0.5, 0, 1)
    blend = sg.LinearBlend(0.04, 0.01, 0.3, 0.5, center=[0.1, 0, 0.2])
    np.testing.assert_allclose(blend(points), 0.04 - 0.03 * part)


def picture_spacing(image):
    return sg.ImageSpacing(image, [1, 0], [4, 2], dark=1, light=2)


GREY = np.array([[0, 51, 102], [153, 204, 255]], dtype=np.uint8)
PIXEL_CENTERS = [[x, y] for y in (1.5, 0.5) for x in (1.5, 2.5, 3.5)]


@pytest.mark.parametrize(
    "image",
    [
        GREY,
        GREY.tolist(),
        GREY.astype(np.uint16) * 257,
        (GREY / 255).astype(np.float32),
        np.dstack([GREY] * 3),
        np.dstack([0 * GREY] * 3 + [255 - GREY]),
    ],
)
def test_a_picture_has_row_0_at_the_top_and_dark_is_dense(image):
    spacing = picture_spacing(image)
    np.testing.assert_allclose(spacing(PIXEL_CENTERS), [1, 1.2, 1.4, 1.6, 1.8, 2], rtol=1e-6)
    np.testing.assert_allclose(spacing([[2, 1], [-9, 9], [9, -9]]), [1.4, 1, 2], rtol=1e-6)


@pytest.mark.parametrize("image", [GREY, GREY.astype(np.uint16) * 257, np.dstack([GREY] * 3)])
def test_a_picture_is_read_from_a_file(image, tmp_path):
    pytest.importorskip("PIL.Image").fromarray(image).save(tmp_path / "picture.png")
    spacing = picture_spacing(tmp_path / "picture.png")
    np.testing.assert_allclose(spacing(PIXEL_CENTERS), [1, 1.2, 1.4, 1.6, 1.8, 2])


def test_a_missing_pillow_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "PIL", None)
    with pytest.raises(ImportError, match=r"scattergrid\[plot\]"):
        picture_spacing("picture.png")


def test_dithering_keeps_the_density_on_both_sides_of_a_sharp_edge():
    image = np.ones((200, 200))
    image[20:80, 40:120] = 0
    spacing = sg.ImageSpacing(image, [0, 0], [1, 1], dark=0.004, light=0.02)
    x, y = sg.generate_nodes(sg.Box([0, 0], [1, 1]), spacing).points.T
    dark = (abs(x - 0.4) < 0.2) & (abs(y - 0.75) < 0.15)
    assert dark.sum() == pytest.approx(0.4 * 0.3 / 0.004**2, rel=0.07)
    assert np.sum(y < 0.57) == pytest.approx(0.57 / 0.02**2, rel=0.1)


def test_dithering_finds_every_small_dark_spot():
    image = np.ones((300, 300))
    spots = np.arange(20, 280, 37)
    for row in spots:
        for column in spots:
            image[row : row + 3, column : column + 3] = 0
    spacing = sg.ImageSpacing(image, [0, 0], [300, 300], dark=0.5, light=12)
    tree = KDTree(sg.generate_nodes(sg.Box([0, 0], [300, 300]), spacing).points)
    centers = [[column + 1.5, 298.5 - row] for row in spots for column in spots]
    assert tree.query_ball_point(centers, 2, return_length=True).min() > 10


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: picture_spacing(GREY * 1.0), "scale it to floats from 0 to 1"),
        (lambda: picture_spacing([[np.nan]]), "must lie between"),
        (lambda: picture_spacing([0, 1]), "image must have shape"),
        (lambda: picture_spacing(GREY)(np.zeros((5, 3))), r"shape \(N, 2\)"),
        (lambda: sg.ImageSpacing(GREY, [0, 0], [1, 1], dark=0, light=1), "dark"),
        (lambda: sg.LinearBlend(1, 2, 1, 0), "width"),
        (lambda: sg.LinearBlend(1, 2, 1, 1, [0, 0])(np.zeros((5, 3))), "center has 2"),
    ],
)
def test_bad_ready_made_spacings(call, message):
    with pytest.raises(ValueError, match=message):
        call()
