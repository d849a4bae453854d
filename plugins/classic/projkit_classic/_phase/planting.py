"""Planted images, and their patterns."""

from typing import Any

import numpy as np

import projkit as pk
from projkit_classic._phase.pattern import radii

GRAIN = 2  # the size of a texture's features, in pixels


def crystal(atoms: int, size: int, rng: "np.random.Generator") -> tuple[pk.Arrays, dict[str, Any]]:
    """Draw Gaussian atoms at random places, whose intensities are rounded to whole counts."""
    places, k = rng.uniform(0, size, (atoms, 2)), np.fft.fftfreq(size)
    down, across = (
        np.exp(-2j * np.pi * k[:, None] * places.T[:, None]) * np.exp(-12 * k**2)[:, None]
    )
    intensities = np.abs(down @ across[: size // 2].T) ** 2 * 1000 / atoms
    intensities[0, 0] = intensities[size // 2] = 0
    return {"intensities": intensities.round()}, {"places": places.round(2).tolist()}


def specimen(
    support: pk.Array, photons: float | None, stop: float, rng: "np.random.Generator"
) -> tuple[pk.Arrays, dict[str, Any]]:
    """Return a random texture on a support. The photons are those that miss the beam stop."""
    distances = radii(support.shape)
    blur = np.exp(-2 * (np.pi * GRAIN * distances) ** 2)
    texture = np.fft.ifft2(np.fft.fft2(rng.normal(size=support.shape)) * blur).real
    image = support * np.exp(0.6 * texture / texture.std())
    is_seen = distances * max(support.shape) >= stop
    if is_seen.mean() < 0.5:
        raise pk.InputError(f"a beam stop of radius {stop:g} would hide most of the pattern")
    pattern = np.abs(np.fft.fft2(image, norm="ortho")) ** 2 * is_seen
    if photons:
        gain = photons / pattern.sum()
        pattern, image = rng.poisson(gain * pattern), np.sqrt(gain) * image
    data = {"pattern": np.where(is_seen, pattern, np.nan), "support": support}
    return data, {"image": image.round(6).tolist()}
