"""Seeded parts with holes, slots, fillets, steps, fins, necks and thin shells.

A part is a list of simple solids, each added or cut, which Gmsh and scattergrid can both build. Its
ends along x are flat, and are the groups "left" and "right"; the rest is "wall".
"""

from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

import scattergrid as sg

KINDS = ("holes", "slots", "fillet", "steps", "fins", "neck", "shell", "notch")
SIZINGS = ("default", "uniform", "curvature")
LENGTH = 2.0


@dataclass(frozen=True)
class Part:
    kind: str
    dim: int
    solids: list  #: of (is added, "box", low, high), (…, "rod", start, end, radius) and so on
    sizing: str
    size: float  #: for uniform sizes, and for our own nodes
    per_circle: int  #: for curvature sizes


def make_part(seed, dim):
    random = np.random.default_rng([seed, dim])
    kind = KINDS[seed % len(KINDS)]
    depth = random.choice([random.uniform(0.08, 0.2), random.uniform(0.3, 0.7)])
    solids = _outline(kind, random.uniform, random.integers)
    if dim == 3:
        is_round = kind in ("shell", "steps") and random.random() < 0.6
        solids = _round(kind, random.uniform) if is_round else [_extruded(s, depth) for s in solids]
        if kind == "holes" and depth > 0.3:  # a dimple
            solids.append((False, "ball", [0.25, 0.5, depth], random.uniform(0.1, 0.18)))
    size = random.uniform(0.02, 0.07) if dim == 2 else random.uniform(0.07, 0.12)
    sizing = SIZINGS[seed // len(KINDS) % len(SIZINGS)]
    return Part(kind, dim, solids, sizing, size, int(random.integers(10, 25)))


def _outline(kind, uniform, integers):
    def box(is_added, x0, y0, x1, y1):
        return is_added, "box", [x0, y0], [x1, y1]

    plate = box(True, 0, 0, LENGTH, 1)
    places = np.linspace(0.3, LENGTH, integers(1, 4) + 2)[1:-1]
    places = places + uniform(-0.02, 0.02, len(places))
    if kind == "holes":
        radii = np.minimum(uniform(0.04, 0.4, len(places)), 0.55 / len(places))
        centres = [[x, uniform(r + 0.04, 0.96 - r)] for x, r in zip(places, radii, strict=True)]
        return [plate, *((False, "ball", c, r) for c, r in zip(centres, radii, strict=True))]
    if kind == "slots":
        slots = []
        for number, x in enumerate(places):
            width, reach = 10 ** uniform(-2.5, -0.8), uniform(0.3, 0.85)
            low, high = (-1, reach) if number % 2 else (1 - reach, 2)
            slots.append(box(False, x, low, x + width, high))
        return [plate, *slots]
    if kind == "fillet":
        x, y, r = uniform(0.5, 1.2), uniform(0.15, 0.5), uniform(0.04, 0.3)
        cuts = box(False, x + r, y, 3, 2), box(False, x, y + r, 3, 2)
        return [plate, *cuts, (False, "ball", [x + r, y + r], r)]
    if kind == "steps":
        heights = np.sort(uniform(0.12, 0.9, len(places)))[::-1]
        return [plate, *(box(False, x, y, 3, 2) for x, y in zip(places, heights, strict=True))]
    if kind == "fins":
        base = uniform(0.15, 0.4)
        fins = [box(True, x, 0, x + uniform(0.03, 0.2), uniform(0.6, 1.2)) for x in places]
        return [box(True, 0, 0, LENGTH, base), *fins]
    if kind == "neck":
        x, long, y, wide = (
            uniform(0.6, 1),
            uniform(0.05, 0.5),
            uniform(0.2, 0.6),
            uniform(0.04, 0.2),
        )
        return [plate, box(False, x, -1, x + long, y), box(False, x, y + wide, x + long, 2)]
    if kind == "shell":
        wall, radius = uniform(0.03, 0.15), uniform(0.4, 0.7)
        arms = box(True, 0, -wall, LENGTH, wall)
        return [arms, (True, "ball", [1, 0], radius), (False, "ball", [1, 0], radius - wall)]
    x, y, half = uniform(0.6, 1.4), uniform(0.4, 0.85), np.tan(np.radians(uniform(3, 45)))
    corners = [[x - half * (y + 0.1) / 2, -0.1], [x + half * (y + 0.1) / 2, -0.1], [x, y]]
    return [plate, (False, "polygon", corners)]


def _extruded(solid, depth):
    is_added, kind, *sizes = solid
    low, high = (0, depth) if is_added else (-1, 2)
    if kind == "box":
        return is_added, kind, [*sizes[0], low], [*sizes[1], high]
    if kind == "ball":
        return is_added, "rod", [*sizes[0], low], [*sizes[0], high], sizes[1]
    return is_added, "prism", sizes[0], low, high


def _round(kind, uniform):
    outer = uniform(0.3, 0.45)
    if kind == "shell":
        bore = False, "rod", [-1, 0, 0], [3, 0, 0], outer - uniform(0.04, 0.15)
        return [(True, "rod", [0, 0, 0], [LENGTH, 0, 0], outer), bore]
    thick = True, "rod", [0, 0, 0], [uniform(0.6, 1.4), 0, 0], outer
    return [thick, (True, "rod", [0, 0, 0], [LENGTH, 0, 0], outer * uniform(0.4, 0.8))]


def as_shape(part):
    whole = None
    for is_added, kind, *sizes in part.solids:
        solid = _SHAPES[kind](*sizes)
        whole = solid if whole is None else whole | solid if is_added else whole - solid
    # The ends are named first, so that they keep their edges.
    low, high = [0] + [-3] * (part.dim - 1), [LENGTH] + [3] * (part.dim - 1)
    return sg.Box(low, high, ["left", "right"] + ["wall"] * (2 * part.dim - 2)) & whole


def _rod(start, end, radius):
    across = np.equal(start, end)
    low, high = start - 1.1 * radius * across, end + 1.1 * radius * across
    return sg.Implicit(lambda p: np.hypot(*(p - start)[:, across].T) - radius, low, high, "wall")


def _prism(corners, low, high):
    def side(start, end):
        normal = np.subtract(end, start)[::-1] * [1, -1]
        return sg.Implicit(
            lambda p: (p[:, :2] - start) @ normal, [-1, -0.1, low], [3, 2, high], "wall"
        )

    return side(*corners[1:]) & side(corners[2], corners[0])


_SHAPES = {
    "box": lambda low, high: sg.Box(low, high, "wall"),
    "ball": lambda centre, radius: sg.Ball(centre, radius, "wall"),
    "polygon": lambda corners: sg.Polygon(corners, "wall"),
    "rod": _rod,
    "prism": _prism,
}


@contextmanager
def gmsh_session(**options):
    import gmsh

    gmsh.initialize(interruptible=False, readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        yield gmsh
    finally:
        gmsh.finalize()


def write_fine_mesh(part, path):
    """Mesh the part for a reference solution: in 2D, graded towards every corner."""
    if part.dim == 3:
        return write_mesh(
            part,
            path,
            MeshSizeMax=part.size / 1.7,
            MeshSizeFromCurvature=32,
            MeshSizeExtendFromBoundary=0,
        )
    return write_mesh(
        part,
        path,
        0.001,
        MeshSizeMax=0.025,
        MeshSizeFromCurvature=120,
        MeshSizeExtendFromBoundary=0,
    )


def write_mesh(part, path, at_corners=None, **options):
    """Mesh the part with Gmsh, at its own sizing unless there are ``options``."""
    sizings = {"uniform": {"MeshSizeMax": part.size, "MeshSizeMin": part.size}}
    sizings["curvature"] = {"MeshSizeFromCurvature": part.per_circle}
    with gmsh_session(**options or sizings.get(part.sizing, {})) as gmsh:
        occ, whole = gmsh.model.occ, None
        for is_added, kind, *sizes in part.solids:
            solid = [(part.dim, _add_solid(occ, kind, sizes, part.dim))]
            whole = solid if whole is None else (occ.fuse if is_added else occ.cut)(whole, solid)[0]
        occ.synchronize()
        groups = {"left": [], "right": [], "wall": []}
        for dim, tag in gmsh.model.getBoundary(whole, oriented=False):
            low, _, _, high, _, _ = gmsh.model.getBoundingBox(dim, tag)
            groups["left" if high < 1e-5 else "right" if low > LENGTH - 1e-5 else "wall"].append(
                tag
            )
        for name, tags in groups.items():
            gmsh.model.addPhysicalGroup(part.dim - 1, tags, name=name)
        gmsh.model.addPhysicalGroup(part.dim, [tag for _, tag in whole], name="part")
        if at_corners:
            field = gmsh.model.mesh.field
            distance, size = field.add("Distance"), field.add("MathEval")
            field.setNumbers(distance, "PointsList", [tag for _, tag in gmsh.model.getEntities(0)])
            field.setString(size, "F", f"{at_corners} + 0.25 * F{distance}")
            field.setAsBackgroundMesh(size)
        gmsh.model.mesh.generate(part.dim)
        gmsh.write(str(path))
    return path


def _add_solid(occ, kind, sizes, dim):
    if kind == "box":
        low, extent = sizes[0], np.subtract(sizes[1], sizes[0])
        return occ.addBox(*low, *extent) if dim == 3 else occ.addRectangle(*low, 0, *extent)
    if kind == "ball":
        centre, radius = sizes
        return (
            occ.addSphere(*centre, radius) if dim == 3 else occ.addDisk(*centre, 0, radius, radius)
        )
    if kind == "rod":
        return occ.addCylinder(*sizes[0], *np.subtract(sizes[1], sizes[0]), sizes[2])
    corners = [occ.addPoint(*corner, sizes[1] if dim == 3 else 0) for corner in sizes[0]]
    sides = [occ.addLine(a, b) for a, b in zip(corners, np.roll(corners, -1), strict=True)]
    face = occ.addPlaneSurface([occ.addCurveLoop(sides)])
    return face if dim == 2 else occ.extrude([(2, face)], 0, 0, sizes[2] - sizes[1])[1][1]
