"""How the package behaves inside another program."""

import os
import subprocess
import sys

import pytest

import scattergrid as sg


def run(code, **variables):
    unset = ("OMP_NUM_THREADS", "SCATTERGRID_THREADS")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    command = [sys.executable, "-c", f"import numpy as np, scattergrid as sg\n{code}"]
    return subprocess.run(
        command, env=environment | variables, capture_output=True, text=True, timeout=120
    )


@pytest.mark.parametrize(
    "work",
    [
        "sg.weight_matrix(points[:500], sg.Laplacian())",
        "sg.weight_matrix(points, sg.Laplacian(), 8)",
        "sg.generate_nodes(sg.Ball([0, 0], 1), lambda p: 0.004 + 0 * p[:, 0])",
    ],
    ids=["short calls", "one long call", "calls back"],
)
def test_python_exits_while_daemon_threads_are_in_the_core(work):
    done = run(f"""
import threading, time
points = np.random.default_rng(0).random((200_000, 2))
def forever():
    while True:
        {work}
class Slow:  # keeps the interpreter exiting for long enough that each thread asks for the GIL
    def __del__(self, sleep=time.sleep):
        sleep(0.4)
for _ in range(2):
    threading.Thread(target=forever, daemon=True).start()
time.sleep(0.3)
time.slow = Slow()
""")
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("variables", "count"),
    [
        ({"OMP_NUM_THREADS": "1"}, 1),
        ({"OMP_NUM_THREADS": "5,2"}, 5),
        ({"OMP_NUM_THREADS": "1", "SCATTERGRID_THREADS": "3"}, 3),
    ],
)
def test_the_environment_sets_the_threads(variables, count):
    code = "a = sg.get_threads(); sg.set_threads(7); b = sg.get_threads(); sg.set_threads()"
    done = run(f"{code}; print(a, b, sg.get_threads())", **variables)
    assert done.stdout.split() == [str(count), "7", str(count)]


def test_a_bad_count_is_named(monkeypatch):
    monkeypatch.setenv("SCATTERGRID_THREADS", "many")
    sg.set_threads()
    with pytest.raises(ValueError, match=r"SCATTERGRID_THREADS.*'many'"):
        sg.get_threads()


MEMORY = """
import re
def resident(key):
    return int(re.search(key + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
"""
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads the memory from /proc")


@on_linux
def test_a_solver_that_another_thread_drops_is_freed():
    done = run(f"""{MEMORY}
from concurrent.futures import ThreadPoolExecutor
nodes = sg.generate_nodes(sg.Ball([0, 0], 1), 0.05)
with ThreadPoolExecutor(1) as pool:
    for turn in range(30):
        pool.submit(sg.Solver, nodes, scheme="paper").result()  # all on the coarsest level
        if turn == 5:
            before = resident("VmRSS")
print(resident("VmRSS") - before)
""")
    assert float(done.stdout) < 15  # megabytes; the factors take 2 each


@on_linux
def test_scratch_memory_does_not_grow_as_threads_times_rows():
    code = f"""{MEMORY}
import scipy.sparse
from scattergrid import _core, _base
a = _base.from_scipy(scipy.sparse.diags([-1.0, 2.5, -1.0], [-1, 0, 1], shape=(3_000_000,) * 2))
kept = _core.IncompleteLu(a, 0.1), _core.galerkin_product(a, a, a)
print(resident("VmHWM"))
"""
    few, many = (float(run(code, SCATTERGRID_THREADS=count).stdout) for count in ("2", "32"))
    assert many - few < 250  # megabytes; 30 more copies of the arrays would be over 1,000


def test_a_petsc_of_other_scalars_is_refused():
    done = run("""
import sys, types
for name in ("mpi4py", "mpi4py.MPI", "petsc4py", "petsc4py.PETSc"):
    sys.modules[name] = types.ModuleType(name)
sys.modules["petsc4py.PETSc"].ScalarType = np.complex128
import scattergrid.mpi
""")
    assert "real doubles, and this one has complex128" in done.stderr
