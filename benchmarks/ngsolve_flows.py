"""The problems of published.py in NGSolve."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import netgen.occ as occ
import ngsolve as ng
import numpy as np
from netgen.meshing import NgException, meshsize

MESHES = meshsize.very_coarse, meshsize.coarse, meshsize.moderate, meshsize.fine
ORDERS = {2: range(1, 11), 3: range(1, 6)}
MOST_DIRECT = 30_000  # unknowns in 3D, up to which Cholesky is the faster


class Model(NamedTuple):
    """Walls named "hot" and "cold" are held at ``level`` and 0, or face air that is."""

    shape: Any
    dim: int
    transfer: dict  # h by the wall's name
    k: Any = 1.0
    level: float = 1.0


def part(path, row):
    """Faces are numbered as they first occur in the file's solid."""
    with TemporaryDirectory() as folder:  # Netgen knows no suffix in capitals
        (link := Path(folder) / "part.step").symlink_to(path.resolve())
        shape = occ.OCCGeometry(str(link)).shape
    faces = list(dict.fromkeys(shape.faces))
    shape.faces.name = "air"
    for name in ("hot", "cold"):
        faces[int(row[name].removeprefix("face")) - 1].name = name
    return Model(shape, 3, {"air": float(row["h"])})


def polygon(corners, names=(), material=None):
    plane = occ.WorkPlane().MoveTo(*corners[0])
    for k, corner in enumerate([*corners[1:], corners[0]]):
        plane.LineTo(*corner, names[k] if names else "wall")
    face = plane.Face()
    face.name = material or "bulk"
    return face


def rectangle(low, high, names=(), material=None):
    return polygon([low, (high[0], low[1]), high, (low[0], high[1])], names, material)


def named(solid, name):
    solid.faces.name = name
    return solid


def roof():
    corners = [(0, 0), (0.5, 0), (0.5, 0.0015), (0.0015, 0.0015), (0.0015, 0.035), (0.015, 0.035)]
    metal = polygon([*corners, (0.015, 0.0365), (0, 0.0365)], material="metal")
    wood = rectangle((0, 0.0365), (0.015, 0.0415), material="wood")
    concrete = rectangle((0, 0.0415), (0.5, 0.0475), material="concrete")
    shape = occ.Glue([metal, wood, concrete, rectangle((0, 0), (0.5, 0.0415)) - metal - wood])
    shape.edges[occ.Y < 1e-6].name = "hot"
    shape.edges[occ.Y > 0.0474].name = "cold"
    k = {"concrete": 1.15, "wood": 0.12, "metal": 230, "bulk": 0.029}
    return Model(shape, 2, {"hot": 1 / 0.11, "cold": 1 / 0.06}, k, 20)


def iron_bar():
    bar = occ.Box((0.45, 0, 0.475), (0.55, 0.6, 0.525))
    layer = occ.Box((0, 0, 0), (1, 0.2, 1)) - bar
    bar.solids.name, layer.solids.name = "bar", "bulk"
    shape = named(occ.Glue([bar, layer]), "wall")
    shape.faces[occ.Y < 1e-6].name = "cold"
    shape.faces[occ.Y > 0.1999].name = "hot"
    return Model(shape, 3, {"hot": 10, "cold": 10}, {"bar": 50, "bulk": 0.1})


def square_coax():
    inner = rectangle((-0.5, -0.5), (0.5, 0.5), ["hot"] * 4)
    return Model(rectangle((-1, -1), (1, 1), ["cold"] * 4) - inner, 2, {})


def stripline():
    names, middle = ["wall", "hot", "wall", *["cold"] * 3], np.array([-3, -0.5, 0.5, 3])
    halves = (
        polygon([*((s * x, 0) for x in middle), (3 * s, s / 2), (-3 * s, s / 2)], names)
        for s in (1, -1)
    )
    return Model(occ.Glue(list(halves)), 2, {})


def sheet_pile():
    """The slit is a narrow notch."""
    corners = [(-60, -10), (60, -10), (60, 0), (1e-3, 0), (0, -4), (-1e-3, 0), (-60, 0)]
    return Model(polygon(corners, ["wall", "wall", "cold", "wall", "wall", "hot", "wall"]), 2, {})


def cube():
    octant = named(occ.Sphere((0, 0, 0), 2), "air") * named(occ.Box((0, 0, 0), (3, 3, 3)), "wall")
    return Model(octant - named(occ.Box((-0.5,) * 3, (0.5,) * 3), "hot"), 3, {"air": 0.5})


def heat_sink():
    shape = occ.Box((0, 0, 0), (0.04, 0.04, 0.004))
    for x in 0.0065 * np.arange(7):
        shape += occ.Box((x, 0, 0.004), (x + 0.001, 0.04, 0.029))
    named(shape, "air").faces[occ.Z < 1e-6].name = "hot"
    return Model(shape, 3, {"air": 50}, 200, 60)


def spheres():
    outer, inner = (named(occ.Sphere((0, 0, 0), r), n) for r, n in ((10, "cold"), (0.5, "hot")))
    return Model(outer - inner, 3, {})


def flow(model, mesh, order):
    """With no source, the flux times the level is the energy."""
    mesh.Curve(order)
    held = "|".join(name for name in ("hot", "cold") if name not in model.transfer)
    space = ng.H1(mesh, order=order, dirichlet=held)
    (u, v), solution = space.TnT(), ng.GridFunction(space)
    k = mesh.MaterialCF(model.k) if isinstance(model.k, dict) else model.k
    a, f = ng.BilinearForm(space, symmetric=True), ng.LinearForm(space)
    a += k * ng.grad(u) * ng.grad(v) * ng.dx
    for name, h in model.transfer.items():
        a += h * u * v * ng.ds(name)
    is_large = model.dim == 3 and space.ndof > MOST_DIRECT
    bddc = ng.Preconditioner(a, "bddc") if is_large else None
    a.Assemble()
    if h := model.transfer.get("hot"):
        f += h * v * ng.ds("hot")
    else:
        solution.Set(1, definedon=mesh.Boundaries("hot"))
    if bddc is None:
        inverse = a.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    else:
        inverse = ng.CGSolver(a.mat, bddc.mat, tol=1e-3, maxiter=500, printrates=False)
    solution.vec.data += inverse * (f.Assemble().vec - a.mat * solution.vec).Evaluate()
    if h:
        return model.level * ng.Integrate(h * (1 - solution) * ng.ds("hot"), mesh)
    return model.level * ng.InnerProduct((a.mat * solution.vec).Evaluate(), solution.vec)


def soonest(make, value, accuracy):
    """Return the order, the error and the seconds. What fails is not counted."""
    for fineness in MESHES:
        with ng.TaskManager():
            start, model = time.perf_counter(), make()
            try:
                mesh = ng.Mesh(occ.OCCGeometry(model.shape, dim=model.dim).GenerateMesh(fineness))
            except NgException:
                continue
            meshing = time.perf_counter() - start
            for order in ORDERS[model.dim] if mesh.ne else ():
                start = time.perf_counter()
                if abs(error := flow(model, mesh, order) / value - 1) <= accuracy:
                    return order, error, meshing + time.perf_counter() - start
    return 0, np.nan, np.nan
