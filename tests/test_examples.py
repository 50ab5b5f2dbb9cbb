import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


@pytest.mark.parametrize(
    ("name", "largest_error"), [("heat", 1e-4), ("convection_diffusion", 1e-4), ("part_3d", 1e-3)]
)
def test_an_example_meets_its_exact_solution(name, largest_error):
    assert runpy.run_path(str(EXAMPLES / f"{name}.py"))["error"] < largest_error


def test_the_pipe_loses_what_its_resistances_allow(tmp_path):
    command = [
        sys.executable,
        "-m",
        "scattergrid",
        "solve",
        EXAMPLES / "pipe.toml",
        "-o",
        tmp_path / "pipe.png",
    ]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    inflow, outflow = (
        float(re.search(rf"{name} (-?[\d.]+)", report.split("flux in")[1])[1])
        for name in ("bore", "skin")
    )
    # Eccentric circles, and the air in series, which is right to about 1%.
    wool = np.arccosh((0.045**2 + 0.08**2 - 0.01**2) / (2 * 0.045 * 0.08)) / 0.04
    expected = 2 * np.pi * 130 / (np.log(1.5) / 45 + wool + 1 / (10 * 0.08))
    assert [inflow, -outflow] == pytest.approx([expected] * 2, rel=0.015)
    assert (tmp_path / "pipe.png").stat().st_size > 10_000


def test_the_adapted_bracket_gives_off_the_heat_put_in(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = runpy.run_path(str(EXAMPLES / "adaptive.py"))["result"]
    assert -result.flux("base") - result.flux("hole") == pytest.approx(np.pi, rel=3e-3)
    assert (tmp_path / "adaptive.png").stat().st_size > 10_000
