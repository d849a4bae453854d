"""Cells or numbers that are stored as the pixels of an image."""

import io
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from PIL import Image, ImageOps

from projkit._base.errors import InputError
from projkit._base.types import Array
from projkit._io.files.reading import InputFile

_BYTES_PER_PIXEL = 40
# How far a tone may lie from a colour's own, as a share of the step between two colours.
_TOLERANCE = 0.25


def cells_in(file: InputFile, colours: int, check_size: Callable[[int], None]) -> Array:
    """Return the cells. White, or the lightest of as many tones as colours, is 0; black is last."""
    darkness = _darkness(file)
    if (side := _side_of_a_cell(darkness)) > 1:
        file.warn(f"taking each square of {side} × {side} pixels as one cell")
        darkness = darkness[::side, ::side]
    check_size(darkness.size)
    tones, ranks = np.unique(darkness, return_inverse=True)
    if len(tones) == colours:
        return ranks.reshape(darkness.shape).astype(np.int8)
    levels = darkness * (colours - 1)
    if len(odd := np.argwhere(np.abs(levels - levels.round()) > _TOLERANCE)):
        raise file.error(
            f"it has {len(tones)} tones, and the pixel in row {odd[0, 0] + 1}, column "
            f"{odd[0, 1] + 1} is none of {colours} from white to black; save it with one plain "
            "pixel for each cell"
        )
    return np.asarray(levels.round(), np.int8)


def numbers_in(file: InputFile) -> Array:
    """Return the value of each pixel of a grey image, as it is stored. A transparent one is NaN."""
    with _opened(file) as image:
        if image.mode.startswith(("I", "F")):
            return np.asarray(image, float)
        red, green, blue, opacity = np.moveaxis(np.asarray(image.convert("RGBA")), 2, 0)
    if (((red != green) | (red != blue)) & (opacity > 0)).any():
        raise file.error(
            "this image has colours, which stand for no numbers; "
            "save the values as a grey image, or as .npy"
        )
    return np.where(opacity > 0, red, np.nan)


def _darkness(file: InputFile) -> Array:
    """Return each pixel's darkness, from 0 to 1. What is transparent shows white paper."""
    with _opened(file) as image:
        if image.mode.startswith("I"):
            return 1 - np.asarray(image, np.float32) / 65535
        grey, opacity = np.moveaxis(
            np.asarray(image.convert("RGBA").convert("LA"), np.float32) / 255, 2, 0
        )
    return np.asarray((1 - grey) * opacity)


@contextmanager
def _opened(file: InputFile) -> Iterator[Image.Image]:
    """Yield the one picture in a file, the right way up. Raise `InputError` if it is damaged."""
    kind = file._kind.upper()
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(io.BytesIO(file._raw), formats=[kind]) as image,
        ):
            file._require(_BYTES_PER_PIXEL * image.width * image.height)
            if getattr(image, "n_frames", 1) > 1:
                what = "an animation" if kind == "PNG" else "a stack"
                raise ValueError(f"it is {what}; give each frame its own file")
            ImageOps.exif_transpose(image, in_place=True)
            yield image
    except InputError:
        raise
    except Exception as error:  # Pillow has many errors for a damaged file.
        raise file.error(f"this {kind} image cannot be read ({error})") from None


def _side_of_a_cell(pixels: Array) -> int:
    """Return the side of the squares to which the image was enlarged, or 1 if it shows none."""
    rows, columns = (np.flatnonzero(np.diff(pixels, axis=a).any(axis=1 - a)) + 1 for a in (0, 1))
    return math.gcd(*rows, *columns, *pixels.shape) if len(rows) + len(columns) > 3 else 1
