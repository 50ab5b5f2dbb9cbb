"""Compare the four subsamplers with FADS and point-cloud-utils, for time and for regularity.

python benchmarks/subsampling.py [POINTS.csv]

The regularity table is for the given points, or else for graded nodes made here.
"""

import argparse
import contextlib
import io
import warnings
from functools import partial

import numpy as np

import scattergrid as sg
from scattergrid._paper import LAPLACE
from timing import best_of, installed, print_header, print_row

REDUCTION = 3.44
FADS_LIMIT = 100_000  # it takes minutes beyond


def ours(method, points, count):
    return sg.subsample(points, count=count, method=method)


def fads(points, count):
    from FADS import FADS

    density = sg.local_regularity(points)[0] ** -points.shape[1]
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        return FADS(points).DS_g(count, target_pdf_list=density / density.sum())


def point_cloud_utils(points, count):
    """Its radius is the same everywhere, so it evens the density out."""
    from point_cloud_utils import downsample_point_cloud_poisson_disk

    padded = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    return downsample_point_cloud_poisson_disk(padded, 0, target_num_samples=count, random_seed=1)


SAMPLERS = {
    "moving front, by factor": lambda points, _: sg.subsample(points, 1.5101, 9),
    "Poisson disk in sweep order, by factor": lambda points, _: sg.subsample(
        points, 1.4931, method="poisson_disk", order="sweep"
    ),
    "moving front": partial(ours, "moving_front"),
    "Poisson disk": partial(ours, "poisson_disk"),
    "weighted": partial(ours, "weighted"),
    "diversity": partial(ours, "diversity"),
    "FADS": fads if installed("FADS") else None,
    "point-cloud-utils": point_cloud_utils if installed("point_cloud_utils") else None,
}


def compare_times(sets):
    print_header("microseconds a point (times the first row)", *(f"{len(p):,}" for p in sets))
    first = {}
    for name, sampler in SAMPLERS.items():
        cells = []
        for points in sets:
            if sampler is None or (sampler is fads and len(points) > FADS_LIMIT):
                cells.append("missing" if sampler is None else "not run")
                continue
            repeats = 1 if sampler is fads or len(points) > 100_000 else 3
            seconds, _ = best_of(repeats, partial(sampler, points, int(len(points) / REDUCTION)))
            ratio = seconds / first.setdefault(len(points), seconds)
            cells.append(f"{1e6 * seconds / len(points):.2f} ({ratio:.1f})")
        print_row(name, *cells)


def compare_regularity(points):
    neighbors = (2, 6, 10, 14)
    print_header("regularity: mean, deviation", "kept", *(f"{k} neighbours" for k in neighbors))
    for name, sampler in SAMPLERS.items():
        if sampler is None:
            print_row(name, "missing")
            continue
        keep = np.unique(sampler(points, int(len(points) / REDUCTION)))
        figures = [sg.comparative_regularity(points, keep, k) for k in neighbors]
        print_row(name, f"{len(keep):,}", *(f"{mean:.2f}, {std:.2f}" for mean, std in figures))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("points", nargs="?", help="a CSV file with no header")
    parser.add_argument("--tiny", action="store_true", help="a quick run, for errors only")
    arguments = parser.parse_args()
    first, doublings = (-3, (-3, -2)) if arguments.tiny else (1, (0, 2, 4, 6))
    given = arguments.points
    compare_regularity(np.loadtxt(given, delimiter=",") if given else LAPLACE.nodes(first).points)
    compare_times([LAPLACE.nodes(own).points for own in doublings])


if __name__ == "__main__":
    main()
