"""Time, radiation, contacts and properties that vary with u, in problem files."""

import re
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest

from scattergrid._cli import main, march

BAR = """
[nodes]
{}
shapes = [{{ type = "box", low = [0, 0], high = [0.1, 0.02], name = ["a", "b", "side", "side"] }}]
regions.first = {{ type = "box", low = [0, 0], high = [0.05, 0.02] }}
[conditions]
side.flux = 0
"""
PLAIN = BAR.format("spacing = 0.005")
T3 = (
    PLAIN
    + """
a.dirichlet = 0
b.dirichlet = "100 * sin(pi * t / 40)"
[equation]
diffusion = 35
capacity = "7200 * 440.5"
[time]
initial = 0
end = 32
count = 4
[solver]
estimate = false
"""
)


@pytest.fixture
def solve(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *outputs, code=0):
        (tmp_path / "problem.toml").write_text(text)
        flags = [part for name in outputs for part in ("-o", name)]
        assert main(["solve", "problem.toml", *flags]) == code
        return "".join(capsys.readouterr())

    return run


def flux(report, name):
    return float(re.search(rf"flux in.*\b{name} (-?[\d.e+-]+)", report)[1])


@pytest.mark.parametrize("nodes", [PLAIN, BAR.format("")])
def test_radiation_to_an_ambient(solve, nodes):
    lines = 'a.dirichlet = 1000\nb.flux = { radiation = "0.98 * 5.67e-8", ambient = 300 }\n'
    report = solve(nodes + lines + "[equation]\ndiffusion = 55.6")
    assert flux(report, "a") == pytest.approx(556 * (1000 - 927.0076) * 0.02, rel=1e-5)


@pytest.mark.parametrize("k", ['"1 + u"', "{ of_u = [[-1, 0], [2, 3]] }"])
def test_a_conductivity_as_a_formula_or_a_table(solve, k):
    lines = f"a.dirichlet = 1\nb.dirichlet = 0\n[equation]\ndiffusion = {{ first = {k}, bulk = 3 }}"
    assert flux(solve(PLAIN + lines), "a") == pytest.approx(1.2 * (np.sqrt(19) - 4), rel=1e-4)


def test_a_contact(solve):
    contacts = 'contacts = [{ between = ["first", "bulk"], h = 10 }]'
    assert flux(solve(contacts + PLAIN + "a.dirichlet = 1\nb.dirichlet = 0"), "a") == pytest.approx(
        0.1
    )


def test_a_series_in_time(solve, tmp_path):
    report = solve(T3, "bar.pvd", "last.vtu")
    listed = [own.attrib for own in ElementTree.parse(tmp_path / "bar.pvd").iter("DataSet")]
    assert [float(own["timestep"]) for own in listed] == [0, 8, 16, 24, 32]
    frame, last = meshio.read(listed[-1]["file"]), meshio.read("last.vtu")
    order = np.argsort(frame.points[:, 0])
    assert np.interp(0.08, frame.points[order, 0], frame.point_data["u"][order]) == pytest.approx(
        36.6, abs=0.1
    )
    assert frame.point_data["u"] == pytest.approx(last.point_data["u"])
    assert re.search(r"heat +992\d\d\.?\d* stored", report)


def test_a_source_in_time_raises_u_and_is_compared_with_the_exact_one(solve):
    lines = '"*".flux = 0\n[equation]\nsource = "2*t"\n[time]\ninitial = 1\ntimes = [3]'
    assert float(re.search(r"error +(\S+)", solve('exact = "1 + t^2"' + PLAIN + lines))[1]) < 1e-6


def test_an_interrupted_run_writes_its_last_result(solve, tmp_path, monkeypatch):
    def show(self, stage, share=None):
        self._state = stage, share
        if (share or 0) > 0.6:
            raise KeyboardInterrupt

    monkeypatch.setattr(march.Progress, "show", show)
    assert "last result so far" in solve(T3, "bar.pvd", "last.vtu", code=130)
    frame, last = meshio.read("bar_0002.vtu"), meshio.read("last.vtu")
    assert frame.point_data["u"] == pytest.approx(last.point_data["u"])
    assert (tmp_path / "bar.pvd").read_text().count("DataSet") == 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN + '"*".dirichlet = "t"', "if the file has a [time]"),
        (PLAIN + '"*".dirichlet = "u"', "may use u"),
        (PLAIN + '"*".flux = { h = { of_u = [[2, 1], [1, 1]] } }', "increasing u"),
        (T3.replace("end = 32", "times = [1]"), "either times"),
        (T3.replace("initial = 0", ""), "'time.initial' is missing"),
        ('contacts = [{ between = ["first"], h = 1 }]' + PLAIN, "must be two regions"),
    ],
)
def test_bad_input_is_named(solve, text, words):
    assert words in solve(text, code=1)
