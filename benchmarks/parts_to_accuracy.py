"""The time from a STEP file to its heat flow within 1%, beside NGSolve.

The folder has the parts and a references.csv. NGSolve takes its coarsest mesh and the lowest order
that is within 1%, which is known only afterwards; the orders that fail are not counted against it.
Our side is `solve_adaptive` with a goal. Reading is timed, and imports are not. It needs
`pip install ngsolve`.
"""

import argparse
import csv
import time
from pathlib import Path

import netgen.occ as occ
import ngsolve as ng
import numpy as np
from netgen.meshing import NgException, meshsize

from published import parts_in
from timing import print_header, print_row

ACCURACY = 0.01
MESHES = meshsize.very_coarse, meshsize.coarse, meshsize.moderate
ORDERS = 1, 2, 3, 4
MOST_DIRECT = 30_000  # unknowns, up to which Cholesky is the faster


def meshed(path, row, fineness):
    shape = occ.OCCGeometry(str(path)).shape
    shape.faces.name = "air"
    for name in ("hot", "cold"):
        shape.faces[int(row[name].removeprefix("face")) - 1].name = name
    return ng.Mesh(occ.OCCGeometry(shape).GenerateMesh(fineness))


def flow(mesh, order, h):
    """With data of 1 and 0, the flux is the energy."""
    mesh.Curve(order)
    space = ng.H1(mesh, order=order, dirichlet="hot|cold")
    (u, v), solution = space.TnT(), ng.GridFunction(space)
    a = ng.BilinearForm(ng.grad(u) * ng.grad(v) * ng.dx + h * u * v * ng.ds("air"), symmetric=True)
    bddc = ng.Preconditioner(a, "bddc") if space.ndof > MOST_DIRECT else None
    a.Assemble()
    solution.Set(1, definedon=mesh.Boundaries("hot"))
    if bddc is None:
        inverse = a.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    else:
        inverse = ng.CGSolver(a.mat, bddc.mat, precision=1e-3, maxsteps=500, printrates=False)
    solution.vec.data -= inverse * (a.mat * solution.vec).Evaluate()
    return ng.InnerProduct((a.mat * solution.vec).Evaluate(), solution.vec)


def theirs(path, row):
    """Return the order, the error and the seconds."""
    for fineness in MESHES:
        with ng.TaskManager():
            start = time.perf_counter()
            try:
                mesh = meshed(path, row, fineness)
            except NgException:
                continue
            meshing = time.perf_counter() - start
            for order in ORDERS if mesh.ne else ():
                start = time.perf_counter()
                error = flow(mesh, order, float(row["h"])) / float(row["flow"]) - 1
                if abs(error) <= ACCURACY:
                    return order, error, meshing + time.perf_counter() - start
    return 0, np.nan, np.nan


def ours(make):
    start = time.perf_counter()
    result = (case := make()).adaptive(ACCURACY)
    return len(result.u), result.flux(case.goal) / case.value - 1, time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="of files; by default all")
    arguments = parser.parse_args()
    cases, ratios = parts_in(arguments.folder), []
    next(iter(cases.values()))()  # which imports OpenCASCADE
    print_header("part", "ours: nodes, error %, s", "NGSolve: order, error %, s", "times as fast")
    for row in csv.DictReader((arguments.folder / "references.csv").read_text().splitlines()):
        if row["file"] in (arguments.names or cases):
            both = ours(cases[row["file"]]), theirs(arguments.folder / row["file"], row)
            ratios.append(both[1][2] / both[0][2])
            cells = (f"{size:,}, {100 * error:.2f}, {seconds:.2f}" for size, error, seconds in both)
            print_row(row["file"], *cells, f"{ratios[-1]:.2f}")
    print(f"geometric mean {np.exp(np.nanmean(np.log(ratios))):.2f}, least {np.nanmin(ratios):.2f}")


if __name__ == "__main__":
    main()
