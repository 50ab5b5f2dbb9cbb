"""The commands other than ``solve``, and what all of them share."""

import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import scattergrid as sg
from scattergrid import _core
from scattergrid._cli import main
from scattergrid._files import read_nodes

PROGRAM = [sys.executable, "-m", "scattergrid"]
DISK = "nodes --ball 0 0 1 --spacing 0.1"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and terminals")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cloud():
    points = np.random.default_rng(0).random((600, 2))
    rows = [f"{x!r},{y!r},well {i}" for i, (x, y) in enumerate(points.tolist())]
    Path("cloud.csv").write_text("\n".join(["x,y,label", *rows]))
    return points


def run(line):
    return main(line.split())


def test_help_and_version(capsys):
    for command in ("", "subsample", "quality", "nodes", "solve", "figures", "demo"):
        assert run(f"{command} --help") == 0
        assert "example" in capsys.readouterr().out
    assert run("--version") == 0
    assert capsys.readouterr().out == f"scattergrid {sg.__version__}\n"
    assert run("") == 2


def test_cmake_dir(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(_core, "__file__", str(tmp_path / "_core.so"))
    assert run("--cmake-dir") == 1
    assert capsys.readouterr().err.count("\n") == 1
    (package := tmp_path / "lib/cmake/scattergrid").mkdir(parents=True)
    assert run("--cmake-dir") == 0
    assert capsys.readouterr().out == f"{package}\n"


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--factor 2 --neighbors 12", {"factor": 2, "neighbors": 12}),
        ("--count 99 --method diversity --seed 3", {"count": 99, "method": "diversity", "seed": 3}),
    ],
)
def test_labels_follow_the_rows_that_the_library_keeps(cloud, capsys, flags, options):
    assert run(f"subsample cloud.csv -o thin.csv {flags}") == 0
    assert capsys.readouterr().err == ""
    thin = np.genfromtxt("thin.csv", delimiter=",", names=True, dtype=None, encoding="utf-8-sig")
    keep = sg.subsample(cloud, **options)
    assert np.array_equal(np.c_[thin["x"], thin["y"]], cloud[keep])
    assert [label.strip('"') for label in thin["label"]] == [f"well {row}" for row in keep]


def test_a_factor_that_removes_nothing_is_a_warning(cloud, capsys):
    assert run("subsample cloud.csv -o thin.csv --factor 0.5") == 0
    assert "warning: no point was removed" in capsys.readouterr().err


def test_the_readers_options(cloud):
    rows = [f"{i};{y!r};{x!r}".replace(".", ",") for i, (x, y) in enumerate(cloud.tolist())]
    Path("wells.txt").write_text("\n".join(["№;север;восток", *rows]), encoding="cp1251")
    flags = "--columns восток,север --delimiter ; --decimal , --encoding cp1251"
    assert run(f"subsample wells.txt -o thin.npz {flags}") == 0
    assert np.array_equal(np.load("thin.npz")["points"], cloud[sg.subsample(cloud)])
    assert run(f"subsample wells.txt -o thin.csv {flags}") == 0
    assert run(f"quality thin.csv --source wells.txt {flags}") == 0


def test_a_boundary_is_thinned_by_itself():
    assert run(f"{DISK} -o disk.npz") == 0
    disk = read_nodes("disk.npz")
    for flag, boundary in [("", disk.boundary), ("--ignore-boundary", None)]:
        assert run(f"subsample disk.npz -o thin.npz {flag}") == 0
        thin, keep = read_nodes("thin.npz"), sg.subsample(disk.points, boundary=boundary)
        assert np.array_equal(thin.points, disk.points[keep])
        assert np.array_equal(thin.boundary, disk.boundary[keep])


def test_quality(cloud, capsys):
    np.save("line.npy", np.c_[0.25 * np.arange(50), np.zeros(50)])
    assert run("quality line.npy --neighbors 2") == 0
    assert "least 0.25, median 0.25, largest 0.375" in capsys.readouterr().out
    keep = sg.subsample(cloud)
    np.savetxt("thin.txt", cloud[keep[::-1]], fmt="%.6f")
    assert run("quality thin.txt --source cloud.csv") == 0
    mean, std = sg.comparative_regularity(cloud, keep)
    assert f"mean {mean:.4g}, deviation {std:.4g}" in capsys.readouterr().out
    assert run("quality line.npy --source cloud.csv") == 1
    assert "not a subsample" in capsys.readouterr().err


def test_nodes_from_flags():
    assert run("nodes --box -1e0 0 1 1 --hole 0 0.5 0.2 --spacing 0.06+0.02*x -o plate.npz") == 0
    nodes = read_nodes("plate.npz")
    assert np.allclose(np.linalg.norm(nodes.points[nodes.groups["hole"]] - [0, 0.5], axis=1), 0.2)
    assert np.mean(nodes.points[:, 0] < 0) > 0.6
    assert run("nodes --polygon 0 0 1 0 0 1 --spacing 0.1 -o wedge.npz") == 0
    assert read_nodes("wedge.npz").points.sum(axis=1).max() == pytest.approx(1)


def test_pictures_in_and_out(cloud):
    image = pytest.importorskip("PIL.Image")
    pytest.importorskip("matplotlib")
    image.fromarray(np.tile(np.repeat(np.uint8([0, 255]), 10), (10, 1))).save("half.png")
    assert run("nodes --image half.png --dark 0.02 -o dots.npz -o dots.png") == 0
    points = read_nodes("dots.npz").points
    assert np.allclose(points.max(axis=0), [1, 0.5])
    assert np.mean(points[:, 0] < 0.5) > 0.8
    before = Path("half.png").read_bytes()
    assert run("nodes --image half.png -o half.png") == 1
    assert Path("half.png").read_bytes() == before
    assert run("subsample cloud.csv -o thin.csv -o thin.png") == 0
    assert run("quality thin.csv --source cloud.csv -o quality.png") == 0
    for name in ("dots.png", "thin.png", "quality.png"):
        with image.open(name) as picture:
            assert np.asarray(picture).std() > 5


def test_figures_passes_its_flags_on(monkeypatch, capsys):
    pytest.importorskip("matplotlib")

    def draw_figures(folder, image, quick, progress):
        progress(1, 2, "first")
        return [folder / f"{image}-{quick}"]

    monkeypatch.setattr("scattergrid._paper.draw_figures", draw_figures)
    assert run("figures out --image me.jpg --quick") == 0
    assert "me.jpg-True" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("subsample absent.csv -o thin.csv", 1, "absent.csv"),
        ("subsample cloud.csv -o ./cloud.csv", 1, "input"),
        ("subsample cloud.csv -o thin.csv -o nowhere/thin.csv", 1, "nowhere"),
        ("subsample cloud.csv -o thin.csv -o thin.what", 1, ".what"),
        ("subsample cloud.csv -o thin.csv --count 601", 1, "600 points"),
        ("subsample cloud.csv -o thin.csv --count 6 --factor 2", 2, "not allowed"),
        ("subsample cloud.csv -o thin.csv --columns x,q", 1, "--columns names 'q'"),
        ("nodes --ball 0 0 -1 --spacing 0.1 -o a.csv", 1, "error: radius"),
        ("subsample cloud.csv", 2, "--output"),
        ("quality cloud.csv -o report.csv", 1, "picture"),
        ("nodes --ball 0 1 --spacing 0.1 -o a.csv", 2, "X Y R"),
        ("nodes --ball 0 0 1 -o a.csv", 2, "--spacing"),
        ("nodes --ball 0 0 1 --spacing 1e-9 -o a.csv", 1, "larger spacing"),
        ("solve cloud.csv", 1, "not valid TOML"),
        ("demo --nodes 3", 1, "500"),
    ],
)
def test_an_error_is_one_line_and_writes_nothing(cloud, capsys, line, code, message):
    before = Path("cloud.csv").read_bytes()
    assert run(line) == code
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert err.startswith("scattergrid: error: ")
    assert message in err
    assert os.listdir() == ["cloud.csv"]
    assert Path("cloud.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("error", "code"), [(KeyboardInterrupt, 130), (MemoryError, 1), (KeyError, 70)]
)
def test_warnings_and_sudden_ends_are_one_line(monkeypatch, capsys, error, code):
    def fail(*_, **__):
        warnings.warn("two\nlines", RuntimeWarning, stacklevel=1)
        raise error

    monkeypatch.setattr("scattergrid._cli.domain.generate_nodes", fail)
    assert run(f"{DISK} -o disk.csv") == code
    warning, _ = capsys.readouterr().err.splitlines()
    assert warning == "scattergrid: warning: two lines"


@posix
def test_a_broken_pipe_is_silent_and_loses_no_output():
    reader, writer = os.pipe()
    os.close(reader)
    command = [*PROGRAM, *DISK.split(), "-o", "disk.csv"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, timeout=60)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
    assert Path("disk.csv").exists()


@posix
def test_a_terminal_gets_a_bar_that_is_wiped(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = os.openpty()
    command = [*PROGRAM, "demo", "--nodes", "8000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        try:
            while chunk := os.read(screen, 4096):
                shown += chunk
        except OSError:  # how Linux says that the other end has closed
            os.close(screen)
        assert b"\r" not in process.stdout.read()
    assert b"###" in shown
    assert shown.endswith(b" \r")
    assert b"\n" not in shown


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_command_that_is_told_to_end_leaves_no_draft(name):
    program = f"""
import signal, sys
from scattergrid._cli import main, outputs
signal.signal(signal.{name}, signal.SIG_DFL)
def write(draft, path, table):
    draft.write_text("half")
    if path.name == "b.csv":
        signal.raise_signal(signal.{name})
outputs.write_draft = write
main(sys.argv[1:])
"""
    Path("a.csv").write_text("older")
    flags = f"{DISK} -o a.csv -o b.csv".split()
    done = subprocess.run([sys.executable, "-c", program, *flags])
    assert done.returncode == -getattr(signal, name)
    assert (os.listdir(), Path("a.csv").read_text()) == (["a.csv"], "older")
