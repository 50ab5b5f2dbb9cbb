import re
import subprocess
import sys


def test_the_demo_runs_anywhere(tmp_path):
    command = [sys.executable, "-m", "scattergrid", "demo", "--nodes", "8000"]
    output = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout
    assert "level" in output
    assert int(re.search(r"cycles +(\d+)", output)[1]) <= 20
    assert float(re.search(r"error +(\S+)", output)[1]) < 1e-3
