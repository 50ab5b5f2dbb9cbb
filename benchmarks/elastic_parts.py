"""Parts that are held at one face and loaded at another, beside NGSolve.

The folder has the parts and a references.csv, whose face "hot" is held, and whose face "cold" has
the traction (1, 1, 1). Young's modulus is 1 and Poisson's ratio 0.3. What is compared is the mean
displacement of the loaded face. The truth is NGSolve's at order 3 or 4, with the mesh refined
towards the held edge. Its time is that of its coarsest mesh and lowest order within 2% of that, and
ours is that of `solve_adaptive`. Reading is timed, and imports are not. It needs `pip install
ngsolve`.
"""

import argparse
import csv
import time
from pathlib import Path

import netgen.occ as occ
import ngsolve as ng
import numpy as np
from netgen.meshing import NgException

import ngsolve_flows
import scattergrid as sg
from timing import print_header, print_row

ACCURACY, POISSON = 0.02, 0.3
MOST_ELEMENTS = 2500  # on which the truth is of order 4


def meshed(path, row, fineness, is_graded=False):
    shape = ngsolve_flows.part(path, row).shape
    shape.faces["hot"].edges.hpref = float(is_graded)
    mesh = ng.Mesh(occ.OCCGeometry(shape).GenerateMesh(fineness))
    if is_graded:
        mesh.RefineHP(2, 0.25)
    return mesh


def displacement(mesh, order):
    mesh.Curve(order)
    space = ng.VectorH1(mesh, order=order, dirichlet="hot")
    (u, v), solution = space.TnT(), ng.GridFunction(space)
    shear, lame = 1 / (2 + 2 * POISSON), POISSON / (1 + POISSON) / (1 - 2 * POISSON)
    energy = 2 * shear * ng.InnerProduct(ng.Sym(ng.Grad(u)), ng.Sym(ng.Grad(v)))
    a = ng.BilinearForm((energy + lame * ng.div(u) * ng.div(v)) * ng.dx, symmetric=True)
    f = ng.LinearForm(ng.CF((1, 1, 1)) * v * ng.ds("cold")).Assemble()
    inverse = a.Assemble().mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")  # BDDC is slower
    solution.vec.data = inverse * f.vec
    face = mesh.Boundaries("cold")
    return np.array(ng.Integrate(solution, mesh, definedon=face)) / ng.Integrate(
        1, mesh, definedon=face
    )


def meshes(path, row, is_graded):
    for fineness in ngsolve_flows.MESHES:
        start = time.perf_counter()
        try:
            if (mesh := meshed(path, row, fineness, is_graded)).ne:
                yield mesh, time.perf_counter() - start
        except NgException:
            continue


def error_of(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


def theirs(path, row, truth):
    for mesh, meshing in meshes(path, row, False):
        for order in range(1, 5):
            start = time.perf_counter()
            if (error := error_of(displacement(mesh, order), truth)) <= ACCURACY:
                return order, error, meshing + time.perf_counter() - start
    return 0, np.nan, np.nan


def ours(path, row):
    start, conditions = time.perf_counter(), {row["hot"]: sg.Dirichlet(), "*": sg.Traction()}
    posed = sg.read_shape(path), sg.Elasticity(1, POISSON), conditions
    result = sg.solve_adaptive(*posed, 0, {row["cold"]: [1, 1, 1], "*": 0}, ACCURACY)
    seconds, weights = (
        time.perf_counter() - start,
        sg.quadrature(result.nodes, row["cold"], degree=2),
    )
    return result, weights @ result.u / weights.sum(), seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="of files; by default all")
    arguments, ratios = parser.parse_args(), []
    print_header(
        "part", "ours: nodes, cycles, error %, s", "NGSolve: order, error %, s", "times as fast"
    )
    for row in csv.DictReader((arguments.folder / "references.csv").read_text().splitlines()):
        if row["file"] not in (arguments.names or [row["file"]]):
            continue
        sg.read_shape(path := arguments.folder / row["file"])  # which imports OpenCASCADE
        with ng.TaskManager():
            mesh = next(meshes(path, row, True))[0]
            truth = displacement(mesh, 4 if mesh.ne < MOST_ELEMENTS else 3)
            order, error, peer = theirs(path, row, truth)
        result, found, seconds = ours(path, row)
        ratios.append(peer / seconds)
        own = (
            f"{len(result.u):,}, {result.cycles}, {100 * error_of(found, truth):.2f}, {seconds:.1f}"
        )
        print_row(row["file"], own, f"{order}, {100 * error:.2f}, {peer:.1f}", f"{ratios[-1]:.2f}")
    print(f"geometric mean {np.exp(np.nanmean(np.log(ratios))):.2f}")


if __name__ == "__main__":
    main()
