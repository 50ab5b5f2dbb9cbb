"""The time to fill a surface of many triangles, and the memory to thin a large LAS file."""

import argparse
import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import scattergrid as sg
from timing import best_of, installed, print_header, print_row

BLOCK = 500_000  # points that are written at once


def fill(folder, count, sections):
    if not installed("trimesh"):
        print("missing: trimesh")
        return
    import trimesh

    ring = trimesh.creation.torus(1, 0.45, major_sections=5 * sections, minor_sections=2 * sections)
    ring.export(folder / "ring.stl")
    spacing = (ring.volume / count) ** (1 / 3)
    reading, part = best_of(1, lambda: sg.read_shape(folder / "ring.stl"))
    print_header("shape", "nodes", "s to read", "s to fill", "over the box's time")
    box, nodes = best_of(
        2, lambda: sg.generate_nodes(sg.Box([0] * 3, [ring.volume ** (1 / 3)] * 3), spacing)
    )
    print_row("a cube", f"{len(nodes):,}", "", f"{box:.1f}", "")
    own, nodes = best_of(2, lambda: sg.generate_nodes(part, spacing))
    name = f"a ring of {len(ring.faces):,} triangles"
    print_row(name, f"{len(nodes):,}", f"{reading:.1f}", f"{own:.1f}", f"{own / box:.2f}")


def thin(folder, count):
    if not installed("laspy"):
        print("missing: laspy")
        return
    import laspy

    block = min(count, BLOCK)
    header = laspy.LasHeader(version="1.4", point_format=7)
    header.scales, random = [0.001] * 3, np.random.default_rng(0)
    with laspy.open(folder / "hills.las", "w", header=header) as writer:
        for _ in range(count // block):
            points = laspy.ScaleAwarePointRecord.zeros(block, header=header)
            points.x, points.y = x, y = 1000 * random.random((2, block))
            points.z = 30 * np.sin(x / 90) * np.cos(y / 70) + random.normal(0, 0.05, block)
            writer.write_points(points)
    print_header(f"subsample, {count:,} LAS points", "s", "peak so far, MB")
    for flags in ([], ["--count", str(count // 10)]):
        command = ["subsample", folder / "hills.las", "-o", folder / "thin.las", *flags]
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "scattergrid", *command], check=True, capture_output=True
        )
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6
        print_row(
            " ".join(flags) or "by factor", f"{time.perf_counter() - start:.0f}", f"{peak:,.0f}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=500_000)
    parser.add_argument("--points", type=int, default=10_000_000)
    parser.add_argument("--tiny", action="store_true", help="a quick run, for errors only")
    arguments = parser.parse_args()
    nodes, points, sections = (
        (1000, 5000, 6) if arguments.tiny else (arguments.nodes, arguments.points, 100)
    )
    with TemporaryDirectory() as folder:
        if points:  # first, since a child's peak starts at its parent's
            thin(Path(folder), points)
        if nodes:
            fill(Path(folder), nodes, sections)


if __name__ == "__main__":
    main()
