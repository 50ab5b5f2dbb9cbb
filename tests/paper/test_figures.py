import numpy as np
import pytest

from scattergrid._paper import LAPLACE, boundary_figure, draw_figures, picture, solver_figures

pytest.importorskip("matplotlib")
Image = pytest.importorskip("PIL.Image")


def test_every_figure_is_drawn_from_a_users_image(tmp_path, monkeypatch):
    monkeypatch.setattr(solver_figures, "DEGREES", (4,))
    Image.linear_gradient("L").resize((60, 40)).save(tmp_path / "mine.png")
    calls = []
    folder = tmp_path / "new" / "figures"
    paths = draw_figures(folder, tmp_path / "mine.png", True, lambda *call: calls.append(call))
    assert sorted(paths) == sorted(folder.iterdir())
    assert [call[:2] for call in calls] == [(done, 10) for done in range(11)]
    for path in paths:
        with Image.open(path) as drawn:
            assert np.asarray(drawn.convert("L")).std() > 10


def test_only_the_naive_front_favours_one_side_of_the_boundary():
    ring, cases = boundary_figure.treatments()
    outer = np.flatnonzero(np.hypot(*ring.points.T) > 1 - 1e-9)

    def imbalance(name):
        heights = ring.points[np.intersect1d(cases[name][1][-1], outer), 1]
        return abs(np.mean(np.sign(heights)))

    assert imbalance("naive") > 0.3
    assert max(imbalance("separate, alternating"), imbalance("separate, one direction")) < 0.1


def test_dithering_is_dense_where_the_picture_is_dark():
    points = picture.dither(np.repeat([[0.0] * 20 + [1.0] * 20], 20, axis=0), 4000)
    assert len(points) == pytest.approx(4000, rel=0.15)
    assert np.mean(points[:, 0] < 0.5) == pytest.approx(16 / 17, abs=0.03)
    assert picture.load_picture(None).std() > 0.2


def test_a_study_says_which_scheme_it_took():
    study = solver_figures.Study("Laplace", LAPLACE, quick=True)
    assert [run.scheme for run in study._series(4)] == ["paper"] * 3
    assert [run.scheme for run in study._series(8)] == ["default"] * 3


def test_bad_paths_are_refused_before_any_work(tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        draw_figures(tmp_path / "out", tmp_path / "missing.png")
    (tmp_path / "notes.png").write_text("no picture")
    with pytest.raises(ValueError, match="as a picture"):
        draw_figures(tmp_path / "out", tmp_path / "notes.png")
    with pytest.raises(NotADirectoryError, match="is a file"):
        draw_figures(tmp_path / "notes.png")
    Image.new("L", (8, 8)).save(tmp_path / "cost.png")
    with pytest.raises(ValueError, match="replace the image"):
        draw_figures(tmp_path, tmp_path / "cost.png")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cost.png", "notes.png"]
