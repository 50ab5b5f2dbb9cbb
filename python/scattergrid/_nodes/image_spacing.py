"""A spacing that follows a picture."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import Floats, as_floats, as_number, as_points
from .._geometry import as_bounds

_LUMA = np.array([0.299, 0.587, 0.114])  # of red, green and blue, by ITU-R BT.601
_DETAIL_CONTRAST = 0.7  # the spacing in a detail, over that around it


class ImageSpacing:
    """A 2D spacing that follows the grey levels of a picture, so that the nodes dither it.

    The spacing is linear in the grey level, which is interpolated between the centres of pixels.
    Beyond the picture its outermost pixels are continued.

    Parameters
    ----------
    image : array_like or path
        Grey ``(rows, columns)``, or with a last axis of grey and alpha, RGB or RGBA. Row 0 is at
        the top. White is 1 for floats, 65535 for ``uint16`` and 255 for other integers. Transparent
        pixels count as white. Reading a file needs Pillow.
    low, high : (2,) array_like
        The bottom left and the top right corner of the picture.
    dark, light : float
        The spacing at black and at white.

    Examples
    --------
    >>> spacing = sg.ImageSpacing([[0, 255]], [0, 0], [2, 1], dark=0.01, light=0.05)
    >>> spacing([[0.5, 0.5], [1.0, 0.5], [1.5, 0.5]])
    array([0.01, 0.03, 0.05])
    """

    def __init__(
        self,
        image: ArrayLike | str | os.PathLike[str],
        low: ArrayLike,
        high: ArrayLike,
        *,
        dark: float,
        light: float,
    ) -> None:
        self._bounds = as_bounds(low, high)
        if len(self._bounds.low) != 2:
            raise ValueError("low and high must be [x, y], since a picture is 2D; drop the z")
        dark, light = as_number(dark, "dark", above=0), as_number(light, "light", above=0)
        grey = as_grey(read_image(image) if isinstance(image, str | os.PathLike) else image)
        self._pixels = np.array(grey.shape[::-1])
        # Indexed by x and y, with a spare column and row so that every pixel has a next.
        by_position = np.pad(grey[::-1].T, (0, 1), mode="edge")
        self._values = np.ascontiguousarray(dark * (1 - by_position) + light * by_position)

    def __repr__(self) -> str:
        (columns, rows), (low, high) = self._pixels, self._bounds
        return f"<ImageSpacing: {columns} x {rows} pixels from {low.tolist()} to {high.tolist()}>"

    def __call__(self, points: ArrayLike) -> Floats:
        """Return the ``(n,)`` spacings at ``(n, 2)`` points."""
        columns = as_points(points, "the points of an ImageSpacing", dim=2).T
        x, y = (
            np.clip((column - low) * (pixels / (high - low)) - 0.5, 0, pixels - 1)
            for column, low, high, pixels in zip(columns, *self._bounds, self._pixels, strict=True)
        )
        i, j = x.astype(np.intp), y.astype(np.intp)
        x, y = x - i, y - j
        below = (1 - x) * self._values[i, j] + x * self._values[i + 1, j]
        above = (1 - x) * self._values[i, j + 1] + x * self._values[i + 1, j + 1]
        return (1 - y) * below + y * above

    def _details(self) -> Floats:
        """Return the centres of pixels on fine strokes and spots, which a front can step over."""
        from scipy.ndimage import grey_closing  # slow to import, and seldom needed

        values = self._values[:-1, :-1]
        pixel = (self._bounds.high - self._bounds.low) / self._pixels
        window = np.clip(2 * values.max() / pixel, 3, 2 * self._pixels + 1).astype(int)
        # Closing wipes out every fine part that is narrower than the window.
        is_detail = values < _DETAIL_CONTRAST * grey_closing(values, size=tuple(window))
        return self._bounds.low + (np.argwhere(is_detail) + 0.5) * pixel


def read_image(path: str | os.PathLike[str]) -> NDArray[Any]:
    try:
        from PIL import Image, ImageOps
    except ImportError:
        raise ImportError(
            "image is a path, and reading it needs Pillow; run `pip install 'scattergrid[plot]'`, "
            "or pass the pixels as an array"
        ) from None
    with Image.open(path) as stored:
        picture = ImageOps.exif_transpose(stored)
        # Converting these to RGBA would clip them to 8 bits.
        if picture.mode.startswith("I"):
            return np.asarray(picture).clip(0, 65535).astype(np.uint16)
        return np.asarray(picture if picture.mode == "F" else picture.convert("RGBA"))


def as_grey(image: ArrayLike) -> Floats:
    """Return grey levels from 0 for black to 1 for white."""
    values = as_floats(image, "image")
    if values.ndim == 2:
        values = values[:, :, None]
    if values.ndim != 3 or values.shape[2] > 4 or not values.size:
        raise ValueError(
            "image must have shape (rows, columns), or (rows, columns, 3 or 4) for colour, "
            f"not {np.shape(image)}"
        )
    dtype = np.asarray(image).dtype
    white = 1 if dtype.kind not in "iu" else 65535 if dtype.str[1:] == "u2" else 255
    values = values / white
    if not (values.min() > -1e-6 and values.max() < 1 + 1e-6):
        raise ValueError(
            f"image of type {dtype} must lie between 0 (black) and {white} (white), but runs from "
            f"{values.min() * white:g} to {values.max() * white:g}; scale it to floats from 0 to 1"
        )
    grey = values[:, :, :3] @ _LUMA if values.shape[2] > 2 else values[:, :, 0]
    if values.shape[2] in (2, 4):
        grey = 1 - values[:, :, -1] * (1 - grey)
    return grey.clip(0, 1)
