"""The peers, each in the fastest configuration that was found. All return seconds and an answer."""

import math
import os
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import scipy.sparse
from scipy.spatial import cKDTree

from timing import best_of

HERE = Path(__file__).parent
SYSTEM_PYTHON = os.environ.get("PETSC_PYTHON", "/usr/bin/python3")

# One sweep down and one up, in the natural order, is a fifth faster than PETSc's default smoother.
BOOMERAMG = (
    "-ksp_type gmres -ksp_pc_side right -ksp_rtol 1e-10 -ksp_max_it 200 -pc_type hypre "
    + " ".join(
        f"-pc_hypre_boomeramg_{option}"
        for option in (
            "coarsen_type HMIS",
            "interp_type ext+i",
            "P_max 3",
            "strong_threshold 0.25",
            "no_CF 1",
            "relax_type_down SOR/Jacobi",
            "relax_type_up backward-SOR/Jacobi",
        )
    )
)


def front_in_python(points):
    """The paper's Algorithm 1, with scikit-learn's search and a NumPy loop."""
    from sklearn.neighbors import NearestNeighbors

    def run():
        order = np.lexsort(points.T)
        search = NearestNeighbors(n_neighbors=10, n_jobs=-1).fit(points[order])
        distances, near = search.kneighbors()
        doomed = (distances < 1.5 * distances[:, :1]) & (near > np.arange(len(points))[:, None])
        alive = np.ones(len(points), dtype=bool)
        for row in range(len(points)):
            if alive[row]:
                alive[near[row, doomed[row]]] = False
        return np.sort(order[alive])

    return best_of(1, run)


def rbf_weights(points, degree, budget):
    """Computes the last rows for about `budget` seconds, and scales the time to all rows.

    Its time is that of a tree, which is counted once, and then the same for each row.
    """
    from rbf.pde.fd import weight_matrix

    dim = points.shape[1]
    size, diffs = 2 * math.comb(degree + dim, dim), 2 * np.eye(dim, dtype=int)

    def rows(count):
        return weight_matrix(points[-count:], points, size, diffs, order=degree, chunk_size=250)

    rows(1)  # compiles its spline
    tree = best_of(1, partial(cKDTree, points))[0]
    fewest = min(len(points), 1000)
    each = max(best_of(1, partial(rows, fewest))[0] - tree, 0.03) / fewest
    count = int(min(len(points), max(fewest, budget / each)))
    seconds, matrix = best_of(1, partial(rows, count))
    return tree + (seconds - tree) * len(points) / count, scipy.sparse.csr_array(matrix)


def pyamg(matrix, b):
    """With its default strength of connection it does not converge on these matrices."""
    from pyamg import ruge_stuben_solver

    sweep = "gauss_seidel", {"sweep": "forward"}

    def run():
        levels = ruge_stuben_solver(
            scipy.sparse.csr_matrix(matrix),
            strength=("classical", {"theta": 0.25, "norm": "min"}),
            presmoother=sweep,
            postsmoother=sweep,
            max_coarse=500,
            coarse_solver="splu",
        )
        return levels.solve(b, tol=1e-10, accel="bicgstab", maxiter=100)

    return best_of(1, run)


def pardiso(matrix, b):
    from pypardiso import PyPardisoSolver

    solver = PyPardisoSolver()
    timed = best_of(1, lambda: solver.solve(scipy.sparse.csr_matrix(matrix), b))
    solver.free_memory(everything=True)
    return timed


def petsc_environment():
    """Debian's petsc4py needs PETSC_DIR, and Open MPI needs leave to run as root."""
    builds = sorted(map(str, Path("/usr/lib/petscdir").glob("petsc*/*-real")))
    environment = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    environment |= {
        "OMPI_MCA_btl": "self,vader",
        "OMPI_MCA_oob_tcp_if_include": "lo",
    }  # one machine
    if builds:
        environment["PETSC_DIR"] = builds[-1]
    return environment | os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": ""}


def has_hypre(python=SYSTEM_PYTHON):
    if not (shutil.which("mpirun") and shutil.which(python)):
        return False
    command = [python, "-c", "import petsc4py"]
    return subprocess.run(command, env=petsc_environment(), capture_output=True).returncode == 0


def hypre(matrix, b, repeats):
    """On two ranks. Starting them and assembling PETSc's matrix are not counted."""
    with tempfile.TemporaryDirectory() as folder:
        arrays = {
            "offsets": matrix.indptr,
            "columns": matrix.indices,
            "values": matrix.data,
            "b": b,
        }
        for name, array in arrays.items():
            np.save(f"{folder}/{name}.npy", array)
        command = [
            "mpirun",
            "--oversubscribe",
            "-n",
            "2",
            SYSTEM_PYTHON,
            HERE / "hypre_worker.py",
            folder,
            str(repeats),
        ]
        output = subprocess.check_output(command + BOOMERAMG.split(), env=petsc_environment())
        u = np.concatenate([np.load(f"{folder}/u{rank}.npy") for rank in range(2)])
    return float(output.split()[0]), u
