"""Node sets of each kind that users bring, made here or read from an optional folder."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.stats import qmc

import scattergrid as sg

LARGE_SETS = os.environ.get("SCATTERGRID_TEST_DATA")


def large_file(name):
    if not LARGE_SETS or not Path(LARGE_SETS, name).exists():
        pytest.skip(f"{name} is optional: set SCATTERGRID_TEST_DATA to the folder that has it")
    return Path(LARGE_SETS, name)


def large_sets(*names):
    """Return those of the optional sets that are at hand, to add to a test's own."""
    return [name for name in names if LARGE_SETS and Path(LARGE_SETS, f"{name}.npz").exists()]


def large_nodes(name):
    with np.load(large_file(f"{name}.npz")) as data:
        return sg.Nodes(data["points"], data["boundary"])


def needs_gmsh():
    try:
        pytest.importorskip("gmsh")
    except OSError as error:
        pytest.skip(f"Gmsh needs system libraries, which .ci/run installs: {error}")


def trui():
    return np.loadtxt(large_file("trui_dithered.csv"), delimiter=",")


def annulus_mesh(path):
    """Write a Gmsh file of triangles between the radii 0.1 and 0.5, with named rims."""
    ring = sg.Ball([0, 0], 0.5, name="outer") - sg.Ball([0, 0], 0.1, name="hole")
    nodes = sg.generate_nodes(ring, 0.014)
    triangles = Delaunay(nodes.points).simplices
    triangles = triangles[~np.isin(triangles, nodes.groups["hole"]).all(axis=1)]
    elements = [f"2 2 3 3 {a} {b} {c}" for a, b, c in triangles + 1]
    for tag, rows in enumerate(nodes.groups.values(), 1):
        rows = rows[np.argsort(np.arctan2(*nodes.points[rows].T))] + 1
        elements += [f"1 2 {tag} {tag} {a} {b}" for a, b in np.c_[rows, np.roll(rows, 1)]]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$PhysicalNames", 3]
    lines += ['1 1 "outer"', '1 2 "hole"', '2 3 "plate"', "$EndPhysicalNames", "$Nodes", len(nodes)]
    lines += [f"{k} {x!r} {y!r} 0" for k, (x, y) in enumerate(nodes.points.tolist(), 1)]
    lines += ["$EndNodes", "$Elements", len(elements)]
    lines += [*(f"{k} {element}" for k, element in enumerate(elements, 1)), "$EndElements", ""]
    Path(path).write_text("\n".join(map(str, lines)))
    return path


def cube_normals(points):
    return 1.0 * (points == 1) - (points == 0)


def grid(side, dim=2):
    axes = np.meshgrid(*[np.linspace(0, 1, side)] * dim, indexing="ij")
    points = np.stack(axes, axis=-1).reshape(-1, dim)
    return sg.Nodes(points, ((points == 0) | (points == 1)).any(axis=1), cube_normals(points))


def framed(inside):
    """Points of the unit square or cube, within a grid's boundary of their mean spacing."""
    count, dim = inside.shape
    side = round(count ** (1 / dim))
    frame = grid(side + 1, dim)
    rim = frame.points[frame.boundary]
    margin = 0.3 / side
    points = np.vstack([rim, margin + (1 - 2 * margin) * inside])
    return sg.Nodes(points, np.arange(len(rim)), cube_normals(points))


def halton(count, dim=2):
    return framed(qmc.Halton(dim, scramble=False).random(count))


def scattered(count, dim=2, seed=0):
    return framed(np.random.default_rng(seed).random((count, dim)))


@cache
def ball(spacing, dim=2):
    return sg.generate_nodes(sg.Ball([0] * dim, 0.5), spacing)


@cache
def graded():
    return sg.generate_nodes(
        sg.Ball([0, 0], 0.5), lambda p: 0.001 + 0.04 * np.linalg.norm(p - [0.4, 0], axis=1)
    )


def shuffled(nodes, seed=0):
    order = np.random.default_rng(seed).permutation(len(nodes))
    return sg.Nodes(nodes.points[order], nodes.boundary[order]), order


def wave(points):
    """A smooth function whose Laplacian is -8 times itself in 2D and 3D, and -9 times in 1D."""
    return np.sin(3 * points[:, 0] + 1) * np.exp(points[:, 1:].sum(axis=1) / _root(points))


def wave_laplacian(points):
    return (-8 if points.shape[1] > 1 else -9) * wave(points)


def wave_gradient(points):
    along = 3 / np.tan(3 * points[:, :1] + 1)
    across = np.full((len(points), points.shape[1] - 1), 1 / _root(points))
    return np.hstack([along, across]) * wave(points)[:, None]


def _root(points):
    return np.sqrt(max(points.shape[1] - 1, 1))
