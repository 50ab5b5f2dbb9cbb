"""The distributed solver's memory and halos, and its levels beside BoomerAMG.

python benchmarks/distributed.py prepare FOLDER 2 1000000      # dimension and nodes
mpirun -n 4 python -m mpi4py benchmarks/distributed.py memory FOLDER
mpirun -n 2 python -m mpi4py benchmarks/distributed.py hypre FOLDER
python benchmarks/distributed.py --tiny                        # all three, for errors only
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import scattergrid as sg
from footprint import peak_bytes
from peers import BOOMERAMG, has_hypre, petsc_environment
from scattergrid._paper import LAPLACE
from timing import installed, print_header, print_row


def prepare(folder, dim, count):
    if int(dim) == 2:
        nodes = LAPLACE.nodes(math.log2(int(count) / 15_050))
    else:
        nodes = sg.generate_nodes(sg.Ball([0, 0, 0], 0.5), (math.pi / 6 / int(count)) ** (1 / 3))
    folder.mkdir(exist_ok=True)
    np.save(folder / "points.npy", nodes.points)
    np.save(folder / "boundary.npy", nodes.boundary)


def set_up(folder):
    """Each rank reads a run of rows. Returns the solver and the memory in use before it."""
    from mpi4py import MPI

    import scattergrid.mpi

    world = MPI.COMM_WORLD
    sg.set_threads(1)
    arrays = [np.load(folder / f"{name}.npy", mmap_mode="r") for name in ("points", "boundary")]
    idle = peak_bytes()
    nodes = sg.Nodes(*(np.array_split(array, world.size)[world.rank] for array in arrays))
    return world, nodes, scattergrid.mpi.Solver(nodes), idle


def memory(folder):
    world, nodes, solver, idle = set_up(folder)
    result = solver.solve(0, LAPLACE.exact)
    peak = max(world.allgather(peak_bytes()))
    error = max(world.allgather(np.abs(result.u - LAPLACE.exact(nodes.points)).max()))
    parts, matrix = solver._parts, solver._system.matrix
    first, last = matrix.getOwnershipRange()
    columns = matrix.getValuesCSR()[1]
    fetched = max(world.allgather(len(np.unique(columns[(columns < first) | (columns >= last)]))))
    owned, halo = max(world.allgather(len(parts.owned))), max(world.allgather(len(parts._halo)))
    if world.rank == 0:
        print(
            f"{world.size} ranks of {owned:,} nodes: peak {peak / 1e6:.0f} MB a rank, "
            f"{(peak - idle) / owned:.0f} bytes a node above the idle {idle / 1e6:.0f} MB; "
            f"halo {halo:,} nodes at set-up, {fetched:,} values a product; "
            f"{result.cycles} cycles, error {error:.0e}"
        )


def hypre(folder):
    """Both start from the same assembled matrix, and are timed for set-up and solve."""
    from petsc4py import PETSc

    from scattergrid._mpi.krylov import Krylov
    from scattergrid._mpi.levels import Levels, free_garbage

    world, _, solver, _ = set_up(folder)
    matrix, system, method = solver._system.matrix, solver._system.own, solver._method
    u, b = matrix.createVecs()
    b.array[:] = method.right_side(method.sample(0, LAPLACE.exact))[0][solver._numbering.own]

    def ours():
        kept.append(Krylov(world, matrix, Levels(world, matrix, system), ""))
        return kept[-1].ksp

    def boomeramg():
        ksp = PETSc.KSP().create()
        ksp.setOptionsPrefix("peer_")
        PETSc.Options().insertString(f" {BOOMERAMG}".replace(" -", " -peer_"))
        ksp.setOperators(matrix)
        ksp.setFromOptions()
        ksp.setUp()
        return ksp

    times, kept = {ours: [], boomeramg: []}, []
    for make in list(times) * 3:
        kept.clear()
        ksp = None
        free_garbage(world)
        world.barrier()
        start = time.perf_counter()
        ksp = make()
        ready = time.perf_counter()
        ksp.solve(b, u)
        done = time.perf_counter()
        assert (b - matrix * u).norm() < 3e-10 * b.norm()
        times[make].append((done - start, ready - start, done - ready, ksp.getIterationNumber()))
    if world.rank == 0:
        mine, theirs = (min(runs) for runs in times.values())
        print_header("", "levels", "BoomerAMG", "ratio")
        for name, x, y in zip(
            ("both, s", "set-up, s", "solve, s", "cycles"), mine, theirs, strict=True
        ):
            print_row(name, f"{x:.3g}", f"{y:.3g}", f"{y / x:.2f}x")


def tiny():
    with tempfile.TemporaryDirectory() as folder:
        for dim in (3, 2):
            prepare(Path(folder), dim, 4000)
        if not (installed("mpi4py") and has_hypre(sys.executable)):
            print("MPI and PETSc: missing")
            return
        on_ranks = [
            "mpirun",
            "--oversubscribe",
            "-n",
            "2",
            sys.executable,
            "-m",
            "mpi4py",
            __file__,
        ]
        for command in ("memory", "hypre"):
            subprocess.check_call(
                [*on_ranks, command, folder], env=petsc_environment() | os.environ
            )


if __name__ == "__main__":
    if sys.argv[1:] == ["--tiny"]:
        tiny()
    else:
        command, folder, *rest = sys.argv[1:]
        {"prepare": prepare, "memory": memory, "hypre": hypre}[command](Path(folder), *rest)
