"""What a small error in the place of a pattern's origin does to it.

It makes mates differ, in proportion to the error, and that is not noise. Their mean is free of it,
but is blurred, in proportion to the error's square.
"""

import numpy as np

import projkit as pk
from projkit_classic._phase.pattern import mates, merged


def centred_by(image: pk.Array, pattern: pk.Array) -> pk.Array:
    """Return the pattern without either effect, as worked out from an image that fits it."""
    down, across = _places(image.sum(axis=1))[:, None], _places(image.sum(axis=0))

    def transform(factors: pk.Array | float) -> pk.Array:
        return np.fft.fft2(factors * image.astype(float), norm="ortho")

    spectrum = transform(1.0)
    slopes = np.array([2 * (spectrum.conj() * transform(-1j * at)).real for at in (down, across)])
    offset = _offset(pattern, slopes)
    moved = transform(np.exp(-1j * (offset[0] * down + offset[1] * across)))
    return np.asarray(pattern - np.abs(moved) ** 2 + np.abs(spectrum) ** 2).clip(min=0)


def roughly_centred(pattern: pk.Array) -> pk.Array:
    """Return the same from the data alone, with NaN in any line that has an unknown pixel."""
    slopes = _slopes(merged(pattern))
    offset = _offset(pattern, slopes)
    blur = np.tensordot(offset, _slopes((pattern - mates(pattern)) / 2), 1) / 2
    return np.asarray(pattern - np.tensordot(offset, slopes, 1) - np.nan_to_num(blur)).clip(min=0)


def _slopes(values: pk.Array) -> pk.Array:
    """Return the derivatives along each axis, by the Fourier transform of each line."""
    slopes = []
    for axis, side in enumerate(values.shape):
        factors = np.expand_dims(2j * np.pi * np.fft.fftfreq(side), 1 - axis)
        slopes.append(np.fft.ifft(factors * np.fft.fft(values, axis=axis), axis=axis).real)
    return np.array(slopes)


def _offset(pattern: pk.Array, slopes: pk.Array) -> pk.Array:
    """Return the error, in pixels, that best explains how mates differ, given the slopes."""
    odd, mean = (pattern - mates(pattern)) / 2, merged(pattern)
    is_used = ~np.isnan(odd + slopes.sum(axis=0)) & (mean > 0)
    weights = mean[is_used] ** -0.5
    weighted = (slopes[:, is_used] * weights).T
    return np.asarray(np.linalg.lstsq(weighted, odd[is_used] * weights, rcond=None)[0])


def _places(profile: pk.Array) -> pk.Array:
    """Return each pixel's place along an axis, as an angle from the centroid, so none wraps."""
    turns = np.exp(2j * np.pi * np.arange(len(profile)) / len(profile))
    return np.asarray(np.angle(turns * (turns @ profile).conj()))
