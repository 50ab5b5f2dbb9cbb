import subprocess
import sys

import numpy as np
import pytest

import scattergrid as sg
from scattergrid import plot
from scattergrid._plot import cells

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")
plt = pytest.importorskip("matplotlib.pyplot")

ELL = sg.Polygon([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]], name="wall")
PLATE = ELL - sg.Ball([0.5, 0.5], 0.3, name="hole")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def plate():
    return sg.generate_nodes(PLATE, 0.04)


def pixels_at(ax, positions):
    """Return the drawn RGB colours at data coordinates."""
    ax.figure.canvas.draw()
    image = np.asarray(ax.figure.canvas.buffer_rgba())
    x, y = ax.transData.transform(positions).astype(int).T
    return image[len(image) - 1 - y, x, :3] / 255


def assert_paints(ax, depth, low, high, value, margin):
    """Check that the panel is blank where `depth` is negative, and shows `value` elsewhere."""
    probes = np.random.default_rng(0).uniform(low, high, (4000, 2))
    inside, outside = probes[depth(probes) > margin], probes[depth(probes) < -margin]
    assert len(inside) > 100 < len(outside)
    assert (pixels_at(ax, outside) == 1).all()
    expected = ax.collections[0].to_rgba(value(inside))[:, :3]
    assert np.abs(pixels_at(ax, inside) - expected).max() < 0.06


def plate_depth(p):
    x, y = p.T
    return np.min(
        [x, y, 2 - x, 2 - y, np.maximum(1 - x, 1 - y), np.hypot(x - 0.5, y - 0.5) - 0.3], 0
    )


@pytest.mark.parametrize("known", ["normals", "boundary", "points", "thinned"])
def test_a_solution_fills_the_domain_and_nothing_else(plate, known, monkeypatch):
    given = {"boundary": sg.Nodes(plate.points, plate.boundary), "points": plate.points}
    if known == "thinned":
        monkeypatch.setattr(cells, "_MOST_IN_PLANE", 1000)
    ax = plot.solution(given.get(known, plate), plate.points @ [1, 2])
    margin = 0.08 if known == "points" else 0.02
    assert_paints(ax, plate_depth, 0, 2, lambda p: p @ [1, 2], margin)


@pytest.mark.parametrize("slab", [False, True])
@pytest.mark.parametrize("normals", [False, True])
def test_a_section_leaves_a_cavity_blank(slab, normals, monkeypatch):
    nodes = sg.generate_nodes(sg.Box([0, 0, 0], [1, 1, 1]) - sg.Ball([0.5] * 3, 0.35), 0.07)
    if not normals:
        nodes = sg.Nodes(nodes.points, nodes.boundary)
    if slab:
        monkeypatch.setattr(cells, "_MOST_IN_SPACE", 0)
    ax = plot.solution(nodes, nodes.points @ [1, 5, 2], section=("y", 0.7))
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title("right")) == ("x", "z", "y = 0.7")

    def depth(p):
        cavity = np.hypot(*(p - 0.5).T) - np.sqrt(0.35**2 - 0.2**2)
        return np.minimum(cavity, np.minimum(p, 1 - p).min(axis=1))

    assert_paints(ax, depth, 0, 1, lambda p: p @ [1, 2] + 3.5, 0.03)


@pytest.mark.parametrize("height", [0.0, 0.5, 0.55, 1.0])
def test_a_section_of_a_lattice_is_whole_even_on_its_layers(height):
    points = np.stack(np.meshgrid(*[np.linspace(0, 1, 7)] * 3), axis=-1).reshape(-1, 3)
    nodes = sg.Nodes(points, ((points == 0) | (points == 1)).any(axis=1))
    ax = plot.solution(nodes, points[:, 0], section=("z", height))
    probes = np.random.default_rng(0).uniform(0.02, 0.98, (2000, 2))
    assert (pixels_at(ax, probes) < 1).any(axis=1).all()
    assert len(plot.nodes(points, section=("z", height)).collections[0].get_offsets()) == 49


def test_a_curve_is_sorted_and_broken_between_intervals():
    nodes = sg.Nodes([5.0, 0, 1, 2, 3, 4], [0, 1, 3, 4])
    x, y = plot.solution(nodes, nodes.points[:, 0] ** 2).lines[0].get_data()
    np.testing.assert_array_equal(x, [0, 1, 2, np.nan, 3, 4, 5])
    np.testing.assert_array_equal(y, x**2)


def test_nodes_are_drawn_by_group(plate):
    ax = plot.nodes(plate)
    for dots, rows in zip(ax.collections, [~plate.boundary, *plate.groups.values()], strict=True):
        np.testing.assert_array_equal(dots.get_offsets(), plate.points[rows])
    names = [text.get_text().split()[0] for text in ax.get_legend().get_texts()]
    assert names == ["interior", "wall", "hole"]


def test_any_group_names_can_be_drawn(tmp_path):
    names = ["_hidden", r"$\broken{$", *map(str, range(30))]
    points = np.random.default_rng(0).random((50, 2))
    ax = plot.nodes(sg.Nodes(points, {name: [row] for row, name in enumerate(names)}))
    assert ax.get_legend().get_texts()[-1].get_text() == "and 18 more"
    plot.save(ax, tmp_path / "nodes.png")


def test_levels_show_their_rows(plate):
    levels = sg.subsample_levels(plate.points, 2)
    figure = plot.levels(plate.points, levels)
    for ax, rows in zip(figure.axes, [slice(None), *levels], strict=True):
        np.testing.assert_array_equal(ax.collections[0].get_offsets(), plate.points[rows])


def test_an_error_is_signed_and_centred_on_zero(plate):
    x = plate.points[:, 0]
    ax = plot.error(plate, 1.001 * x, lambda p: p[:, 0])
    np.testing.assert_allclose(ax.collections[0].get_array()[: len(x)], 0.001 * x)
    np.testing.assert_allclose(ax.collections[0].get_clim(), [-0.002, 0.002])
    assert "2.0e-03" in ax.get_title("left")


def test_convergence_shows_the_residuals(plate):
    result = sg.solve_poisson(plate, 1, 0)
    with pytest.raises(sg.ConvergenceError) as stopped:
        sg.solve_poisson(plate, 1, 0, max_cycles=1)
    _, mine = plt.subplots()
    assert plot.convergence({"a": result, "b": stopped.value.result}, ax=mine) is mine
    np.testing.assert_array_equal(mine.lines[0].get_ydata(), result.residuals)
    assert [text.get_text() for text in mine.get_legend().get_texts()] == ["a", "b (not converged)"]
    plot.convergence(sg.solve_poisson(plate, 0, 0)).figure.canvas.draw()


def test_regularity_shows_the_measures(plate):
    keep = sg.subsample(plate.points)
    curves = [dict(ax.lines[0].get_xydata()) for ax in plot.regularity(plate, keep).axes]
    assert list(curves[0]) == list(range(2, 15))
    assert (curves[0][5], curves[1][5]) == sg.comparative_regularity(plate.points, keep, 5)
    histogram = plot.regularity(plate).axes[1]
    assert sum(bar.get_height() for bar in histogram.patches) == len(plate)


@pytest.mark.parametrize(
    "points",
    [
        [[1.0, 2.0]],
        [[1.0, 2.0, 3.0]],
        np.zeros((9, 2)),
        np.linspace(0, 1, 9),
        np.linspace([0, 0], [1, 1], 9),
        np.random.default_rng(0).random((40, 3)) * [1, 1, 0],
        np.random.default_rng(0).random((40, 2)) * [1e-3, 1] + 1e6,
    ],
)
def test_degenerate_sets_are_drawn(points):
    drawn = [plot.nodes(points), plot.error(points, np.ones(len(points)), 1)]
    if len(points) > 3:
        drawn.append(plot.regularity(points))
    for item in drawn:
        item.figure.draw_without_rendering()
        assert all(np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all() for ax in item.figure.axes)
    assert drawn[0].get_title("left") == f"{len(points)} nodes"
    assert "0.0e+00" in drawn[1].get_title("left") + drawn[1].get_title()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda n: plot.nodes(np.empty((0, 2))), "empty"),
        (lambda n: plot.nodes(np.zeros((9, 4))), "only 1D, 2D and 3D"),
        (lambda n: plot.nodes(n, section="z"), "only in 3D"),
        (lambda n: plot.nodes(np.eye(3), section=("z", 2)), "misses"),
        (lambda n: plot.nodes(np.eye(3), section=0.5), "pair"),
        (lambda n: plot.nodes(n, ax="left"), "Axes"),
        (lambda n: plot.levels(n, np.arange(5)), r"\[keep\]"),
        (lambda n: plot.levels(n, [[0, 5]], ax=[]), "2 panels"),
        (lambda n: plot.solution(n, [1, 2]), "shape"),
        (lambda n: plot.solution(n, n.points), "columns"),
        (lambda n: plot.solution(n, np.full(len(n), np.nan)), "finite"),
        (lambda n: plot.convergence([1, 0.1]), "Result"),
        (lambda n: plot.regularity(n, [0, 1]), "at least 4"),
        (lambda n: plot.save(n, "nodes.png"), "Figure"),
    ],
)
def test_bad_input_is_named_and_leaves_no_figure(plate, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(plate)
    assert not plt.get_fignums()


@pytest.mark.parametrize(("suffix", "start"), [("PNG", b"\x89PNG"), ("pdf", b"%PDF")])
def test_save_writes_and_closes(plate, tmp_path, suffix, start):
    plot.save(plot.solution(plate, plate.points[:, 0]), tmp_path / f"u.{suffix}")
    assert (tmp_path / f"u.{suffix}").read_bytes().startswith(start)
    assert not plt.get_fignums()


def test_a_failed_save_keeps_the_file_and_the_figure(plate, tmp_path):
    path = tmp_path / "old.png"
    path.write_text("old")
    ax = plot.nodes(plate)
    with pytest.raises(ValueError, match="suffix"):
        plot.save(ax, tmp_path / "nodes")
    ax.set_title(r"$\broken{$")
    with pytest.raises(ValueError, match="broken"):
        plot.save(ax, path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"
    assert plt.get_fignums()


def test_matplotlib_is_needed_only_to_draw():
    code = (
        "import sys; sys.modules['matplotlib'] = None\n"
        "from scattergrid import plot\n"
        "plot.nodes([0.0, 1.0])"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "scattergrid[plot]" in run.stderr.splitlines()[-1]


@pytest.mark.parametrize("dim", [2, 3])
def test_a_hole_between_the_nodes_is_left_blank(dim):
    hole = (
        sg.Ball([0.5, 0.5], 0.11) if dim == 2 else sg.Cylinder([0.5, 0.5, -1], [0.5, 0.5, 2], 0.11)
    )
    nodes = sg.generate_nodes(sg.Box([0] * dim, [1] * dim) - hole, 0.5)
    ax = plot.solution(nodes, nodes.points[:, :2] @ [1, 2])

    def depth(p):
        return np.minimum(np.hypot(*(p - 0.5).T) - 0.11, np.minimum(p, 1 - p).min(axis=1))

    assert_paints(ax, depth, 0, 1, lambda p: p @ [1, 2], 0.008)


def test_the_surface_of_a_sheet_is_whole_and_has_its_names():
    nodes = sg.generate_nodes(sg.Box([0, 0, 0], [1, 1, 0.01], name=[*"abcd", "under", "over"]), 0.4)
    ax = plot.nodes(nodes, section="surface")
    assert {"under", "over"} <= {text.get_text() for text in ax.texts}
    paths = plot.solution(nodes, nodes.points[:, 0], section="surface").collections[0].get_paths()
    corners = np.array([path.vertices[:3] for path in paths])
    area = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / 2
    assert area == pytest.approx(2 * (0.9 + 0.01 * 2.3) / np.linalg.norm([1, 1.3, 0.9]))
