"""The time from a shape to a solution of a given accuracy, beside NGSolve's high-order elements.

The solution is a product of sines. Each side is tried at several orders, with the coarsest size
that we can find to meet the accuracy at 20,000 random points, and its fastest order counts.
Meshing and node generation are timed; measuring the error is not. It needs `pip install ngsolve`.
"""

import argparse
import math
from functools import partial
from typing import NamedTuple

import numpy as np

import scattergrid as sg
from scattergrid._geometry import contains
from timing import best_of, installed, print_header, print_row

if HAS_PEER := installed("ngsolve"):
    import netgen.occ as occ
    import ngsolve as ng

WAVES, PHASE = {2: 24.0, 3: 4.5}, 0.3
CONTENDER = 1.5  #: an order whose first run is within this factor of the best is timed again


class Search(NamedTuple):
    orders: tuple[int, ...]
    size: float  #: to start from


class Task(NamedTuple):
    accuracy: float
    ours: Search
    theirs: Search
    tries: int = 6  #: of sizes, for each order
    repeats: int = 5  #: of the timing, after the search
    probes: int = 20_000


#: By dimension.
TASKS = {
    2: Task(1e-6, Search((9, 10), 0.011), Search((8, 10, 12), 0.2)),
    3: Task(3e-5, Search((6,), 0.06), Search((6, 7, 8), 0.45), repeats=2),
}
TINY_TASKS = {
    2: Task(10.0, Search((6,), 0.03), Search((6,), 0.3), 1, 1, 200),
    3: Task(10.0, Search((4,), 0.11), Search((3,), 1.0), 1, 1, 200),
}


class Run(NamedTuple):
    seconds: float
    order: int
    unknowns: int
    error: float
    size: float

    def cells(self):
        return f"{self.order}, {self.unknowns:,}, {self.error:.1e}", f"{self.seconds:.2f}"


class Job(NamedTuple):
    shape: object
    solid: object  #: the same, for Netgen
    dim: int


def jobs():
    def disk(x, y, radius):
        return occ.WorkPlane().Circle(x, y, radius).Face()

    def square():
        return occ.WorkPlane().MoveTo(-1, -1).Rectangle(2, 2).Face()

    def cavity():
        return occ.Sphere((0.2, 0.1, 0), 0.3)

    hole2, hole3 = sg.Ball([0.2, 0.1], 0.3), sg.Ball([0.2, 0.1, 0], 0.3)
    shapes = {
        "disk": (sg.Ball([0, 0], 1) - hole2, lambda: disk(0, 0, 1) - disk(0.2, 0.1, 0.3), 2),
        "square": (sg.Box([-1, -1], [1, 1]) - hole2, lambda: square() - disk(0.2, 0.1, 0.3), 2),
        "ball": (sg.Ball([0, 0, 0], 1) - hole3, lambda: occ.Sphere((0, 0, 0), 1) - cavity(), 3),
        "cube": (
            sg.Box([-1] * 3, [1] * 3) - hole3,
            lambda: occ.Box((-1,) * 3, (1,) * 3) - cavity(),
            3,
        ),
    }
    return {
        name: Job(shape, solid() if HAS_PEER else None, dim)
        for name, (shape, solid, dim) in shapes.items()
    }


def exact(points):
    return np.sin(WAVES[points.shape[1]] * points + PHASE).prod(axis=1)


def ours(job, degree, spacing):
    nodes = sg.generate_nodes(job.shape, spacing)
    u = exact(nodes.points)
    result = sg.solve_poisson(
        nodes, -job.dim * WAVES[job.dim] ** 2 * u, u, degree, scheme="collocation"
    )
    return result.evaluate, len(nodes)


def theirs(job, order, size):
    """Curved elements, static condensation, and Cholesky in 2D or CG with BDDC in 3D."""
    wave = WAVES[job.dim]
    true = math.prod(ng.sin(wave * x + PHASE) for x in (ng.x, ng.y, ng.z)[: job.dim])
    with ng.TaskManager():
        mesh = ng.Mesh(occ.OCCGeometry(job.solid, dim=job.dim).GenerateMesh(maxh=size))
        mesh.Curve(order)
        space = ng.H1(mesh, order=order, dirichlet=".*")
        (u, v), solution = space.TnT(), ng.GridFunction(space)
        a = ng.BilinearForm(ng.grad(u) * ng.grad(v) * ng.dx, condense=True, symmetric=job.dim == 2)
        bddc = ng.Preconditioner(a, "bddc") if job.dim == 3 else None
        a.Assemble()
        f = ng.LinearForm(job.dim * wave**2 * true * v * ng.dx).Assemble()
        solution.Set(true, ng.BND)
        if bddc is None:
            inverse = a.mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky")
        else:
            inverse = ng.CGSolver(a.mat, bddc.mat, tol=1e-7, maxiter=500, printrates=False)
        f.vec.data += a.harmonic_extension_trans * f.vec
        solution.vec.data += inverse * (f.vec - a.mat * solution.vec)
        solution.vec.data += a.harmonic_extension * solution.vec
        solution.vec.data += a.inner_solve * f.vec

    def evaluate(points):
        places = mesh(*points.T)
        values = exact(points)  # for a point that the curved mesh just misses
        values[places["nr"] >= 0] = solution(places[places["nr"] >= 0])[:, 0]
        return values

    return evaluate, space.ndof


def fastest(solve, job, task, search, probes):
    """Return the fastest run that meets the accuracy."""
    found, goal, size = [], task.accuracy, search.size
    for order in search.orders:
        good, bad = None, math.inf
        for _ in range(task.tries):
            seconds, (evaluate, count) = best_of(1, partial(solve, job, order, size))
            error = np.abs(evaluate(probes) - exact(probes)).max()
            if error > goal:
                bad = min(bad, size)
            elif good is None or size > good.size:
                good = Run(seconds, order, count, error, size)
            if good and bad < 1.06 * good.size:
                break
            factor = (goal / error) ** (1 / (order + 1))
            size *= min(max(factor, 1.03), 1.5) if error <= goal else max(min(factor, 0.97), 0.6)
        if good:
            found.append(good)
            size = 1.2 * good.size
    for run in [run for run in found if run.seconds < CONTENDER * min(found).seconds]:
        seconds = best_of(task.repeats, partial(solve, job, run.order, run.size))[0]
        found.append(run._replace(seconds=seconds))
    return min(found)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", help="of disk, square, ball and cube; by default all")
    parser.add_argument("--tiny", action="store_true", help="a quick run, for errors only")
    arguments = parser.parse_args()
    if HAS_PEER:
        # Its threads spin while they wait, which on a busy machine makes a tiny run very slow.
        ng.SetNumThreads(1 if arguments.tiny else sg.get_threads())
    print_header(
        "with a hole",
        "error asked",
        "ours: degree, nodes, error",
        "s",
        "NGSolve: order, unknowns, error",
        "s",
        "times as fast",
    )
    every = jobs()
    for name in arguments.shapes or every:
        job = every[name]
        task = (TINY_TASKS if arguments.tiny else TASKS)[job.dim]
        probes = np.random.default_rng(0).uniform(-1, 1, (3 * task.probes, job.dim))
        probes = probes[contains(job.shape, probes)][: task.probes]
        own, cells = fastest(ours, job, task, task.ours, probes), ["missing", "", ""]
        if HAS_PEER:
            peer = fastest(theirs, job, task, task.theirs, probes)
            cells = [*peer.cells(), f"{peer.seconds / own.seconds:.2f}"]
        print_row(name, f"{task.accuracy:.0e}", *own.cells(), *cells)


if __name__ == "__main__":
    main()
