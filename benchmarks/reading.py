"""Time the reading of text tables against numpy.loadtxt, and measure the memory that it takes.

python benchmarks/reading.py 10000000
"""

import argparse
import multiprocessing
import re
import tempfile
import time
from pathlib import Path

import numpy as np

from scattergrid._files import read_table
from timing import print_header, print_row

BLOCK = 100_000
# The header, a row, and what loadtxt needs to read it; None if it cannot.
FORMS = {
    "clean": ("x,y,z", "{0!r},{1!r},{2!r}", {}),
    "with an id and a label": (
        "x,y,z,id,label",
        "{0:.6f},{1:.6f},{2:.6f},{3},part {4}",
        {"dtype": "f8,f8,f8,i8,O"},
    ),
    "semicolons, decimal commas": ("x;y;z", "{0:.6f};{1:.6f};{2:.6f}", None),
    "every cell quoted": ("x,y,z", '"{0:.6f}","{1:.6f}","{2:.6f}"', {"quotechar": '"'}),
}


def write(path, header, row, count):
    points = np.random.default_rng(0).random((min(count, BLOCK), 3)).tolist()
    block = "".join(row.format(*point, i, i % 50) + "\n" for i, point in enumerate(points))
    with path.open("w") as file:
        print(header, file=file)
        file.writelines([block.replace(".", ",") if ";" in row else block] * (count // len(points)))


def resident_bytes(field):
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def measure(path, options):
    before = resident_bytes("VmRSS")
    start = time.process_time()  # both use one thread, and other work disturbs this clock less
    if options is None:
        rows = read_table(path)
    else:
        rows = np.loadtxt(path, delimiter=",", skiprows=1, **options)
    seconds = time.process_time() - start
    return f"{seconds:.2f} s, {(resident_bytes('VmHWM') - before) / len(rows):.0f} B a row"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="?", type=int, default=10_000_000)
    parser.add_argument("--tiny", action="store_true", help="a quick run, for errors only")
    arguments = parser.parse_args()
    most = max(arguments.rows, 10 * BLOCK) // BLOCK * BLOCK
    sizes = [1000] if arguments.tiny else [most // 10 // BLOCK * BLOCK, most]
    print_header("table", "rows", "MB", "scattergrid", "numpy.loadtxt")
    # A peak of memory is the process's, so each figure needs a new one.
    pool = multiprocessing.get_context("spawn").Pool(
        1, maxtasksperchild=None if arguments.tiny else 1
    )
    with pool, tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for name, (header, row, options) in FORMS.items():
            for count in sizes if name == "clean" else sizes[:1]:
                write(path, header, row, count)
                ours = pool.apply(measure, (path, None))
                theirs = "cannot" if options is None else pool.apply(measure, (path, options))
                print_row(name, f"{count:,}", path.stat().st_size // 10**6, ours, theirs)


if __name__ == "__main__":
    main()
