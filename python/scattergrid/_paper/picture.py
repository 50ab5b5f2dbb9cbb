"""A picture, and nodes that dither it."""

import os

import numpy as np

from .._base import Floats
from .._geometry import Box
from .._nodes import ImageSpacing, as_grey, generate_nodes, read_image

_CONTRAST = 4.0  # the spacing at white over that at black
_MOST_SLENDER = 20


def load_picture(path: str | os.PathLike[str] | None) -> Floats:
    """Return the grey levels of a file, or of our own picture, from 0 for black to 1."""
    if path is None:
        return _lighthouse()
    try:
        grey = as_grey(read_image(path))
    except FileNotFoundError:
        raise FileNotFoundError(f"the image {path} does not exist") from None
    except OSError as error:
        raise ValueError(f"cannot read {path} as a picture, such as a PNG: {error}") from None
    if max(grey.shape) > _MOST_SLENDER * min(grey.shape):
        raise ValueError(
            f"the image {path} is {grey.shape[1]} by {grey.shape[0]} pixels; crop it so that "
            f"one side is at most {_MOST_SLENDER} times the other"
        )
    return grey


def dither(grey: Floats, count: int) -> Floats:
    """Return about ``count`` points, dense where the picture is dark, in a box of width 1."""
    corner = [1.0, grey.shape[0] / grey.shape[1]]
    dark = float(np.sqrt(corner[1] * np.mean((1 + (_CONTRAST - 1) * grey) ** -2.0) / count))
    spacing = ImageSpacing(grey, [0, 0], corner, dark=dark, light=_CONTRAST * dark)
    return generate_nodes(Box([0, 0], corner), spacing).points


def _lighthouse(pixels: int = 384) -> Floats:
    """Draw flat areas, gradients, sharp edges and ever finer stripes, to show what is lost."""
    x, y = np.meshgrid(np.linspace(0, 1, pixels), np.linspace(1, 0, pixels))
    grey = 0.65 - 0.6 * (y - 0.3)
    grey[(x > 0.3) & (np.abs(y - 0.77) < 0.015 + 0.13 * (x - 0.3))] = 0.95  # the beam
    grey[np.hypot(x - 0.78, y - 0.47) < 0.09] = 0.05  # the sun
    waves = np.sin(9 / (0.55 - np.minimum(y, 0.3)) + 0.9 * np.sin(22 * x))
    grey = np.where(y < 0.3, 0.35 + 0.3 * waves, grey)
    across = np.abs(x - 0.27)
    tower = (y < 0.72) & (across < 0.125 - 0.09 * y)
    grey[(y < 0.72) & (across < 0.14 - 0.09 * y)] = 0.0
    grey[tower] = np.where(np.floor(y[tower] / 0.09) % 2, 0.0, 0.8)
    grey[(y >= 0.72) & (y < 0.82) & (across < 0.06)] = 0.0  # the lantern
    grey[(np.abs(y - 0.77) < 0.035) & (across < 0.04)] = 1.0
    grey[(y >= 0.82) & (across < 0.92 - y)] = 0.0  # the roof
    grey[y < 0.2 - 1.4 * (x - 0.25) ** 2 + 0.01 * np.sin(45 * x)] = 0.1  # the rock
    return grey
