"""Redraw each kind of figure in the paper."""

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from .._base import atomic_path, require
from . import boundary_figure, solver_figures, subsampling_figures
from .picture import dither, load_picture
from .problems import LAPLACE, POISSON

_NAMES = (
    "boundaries",
    "dithering",
    "methods",
    "regularity",
    "cost",
    "problems",
    "poisson_convergence",
    "poisson_errors",
    "laplace_convergence",
    "laplace_errors",
)


def draw_figures(
    folder: str | os.PathLike[str],
    image: str | os.PathLike[str] | None = None,
    quick: bool = False,
    progress: Callable[[int, int, str], Any] | None = None,
) -> list[Path]:
    """Write the figures as PNG files into ``folder``, which is made if need be, and list them.

    ``image`` is a picture to dither instead of ours, and ``quick`` takes fewer nodes.
    ``progress(done, total, name)`` is called as each figure starts, and once more at the end.
    """
    require("matplotlib", "plot")
    paths = [Path(folder) / f"{name}.png" for name in _NAMES]
    picture = load_picture(image)
    for path in paths:
        if image is not None and path.exists() and path.samefile(image):
            raise ValueError(f"the figure {path} would replace the image; choose another folder")
    if Path(folder).exists() and not Path(folder).is_dir():
        raise NotADirectoryError(f"{folder} is a file; name a folder for the figures")
    Path(folder).mkdir(parents=True, exist_ok=True)

    points = cache(lambda: dither(picture, 9_000 if quick else 36_000))
    subsamples = cache(lambda: subsampling_figures.subsample_twice(points()))
    poisson = solver_figures.Study("Poisson", POISSON, quick)
    laplace = solver_figures.Study("Laplace", LAPLACE, quick)
    drawers: list[Callable[[], Any]] = [
        boundary_figure.draw,
        lambda: subsampling_figures.draw_dithering(picture, points()),
        lambda: subsampling_figures.draw_subsamples(points(), subsamples()),
        lambda: subsampling_figures.draw_regularity(points(), subsamples()),
        lambda: subsampling_figures.draw_cost(picture, quick),
        lambda: solver_figures.draw_problems([poisson, laplace]),
        poisson.draw_convergence,
        poisson.draw_errors,
        laplace.draw_convergence,
        laplace.draw_errors,
    ]
    report = progress or (lambda done, total, name: None)
    for done, (path, draw) in enumerate(zip(paths, drawers, strict=True)):
        report(done, len(paths), path.name)
        figure = draw()
        with atomic_path(path) as draft:
            figure.savefig(draft, dpi=130 if quick else 200)
    report(len(paths), len(paths), paths[-1].name)
    return paths
