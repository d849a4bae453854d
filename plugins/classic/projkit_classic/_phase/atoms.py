"""A sparse image, such as a crystal's atoms, of which only the number is known.

The sets and the test of success are those of V. Elser, T.-Y. Lan and T. Bendory, *Benchmark
problems for phase retrieval*.
"""

from typing import Any

import numpy as np

import projkit as pk
from projkit_classic._phase.pattern import error, half_of, merged

PIXELS_AN_ATOM = 8
POWER = 0.95


def two_sets(pattern: pk.Array, atoms: int) -> pk.TwoSets:
    exact, shape = np.sqrt(half_of(merged(pattern))) * np.sqrt(pattern.size), pattern.shape
    magnitudes, unknown = exact.astype(np.float32), np.nonzero(np.isnan(exact))
    forward, inverse = pk.fourier_transforms(shape)
    support = PIXELS_AN_ATOM * atoms
    if 2 * support > pattern.size:
        raise pk.InputError(f"{atoms} atoms would fill an image of {shape[0]} × {shape[1]}")
    is_fixed = excess(pattern, atoms) is None  # Otherwise wrong images would pass too.

    def keep_largest(image: pk.Array) -> pk.Array:
        largest_left_out = np.partition(image, -support - 1, axis=None)[-support - 1]
        return np.asarray(image * (image > max(largest_left_out, 0)))

    def impose_magnitudes(image: pk.Array) -> pk.Array:
        spectrum = forward(image)
        total = max(spectrum[0, 0].real, 0)  # Not measured, but never negative.
        spectrum += 1e-15  # So that a 0 has a phase too.
        factors = magnitudes / np.abs(spectrum)
        factors[unknown] = 1
        spectrum *= factors
        spectrum[0, 0] = total
        return inverse(spectrum)

    def verify(estimates: pk.Arrays) -> bool:
        # The test of the misfit only saves time: such an image is far from any answer.
        if not is_fixed or _misfit(estimates) > 0.15 or _power(estimates["b"], support) <= POWER:
            return False
        errors = np.abs(np.abs(np.fft.rfft2(estimates["b"].astype(float))) - exact)
        return bool(np.nanmax(errors.ravel()[1:]) <= 1e-3 * np.nanmax(exact))

    return pk.TwoSets(
        keep_largest,
        impose_magnitudes,
        lambda rng: impose_magnitudes(rng.random(shape, np.float32)),
        verify,
        score=_misfit,
        settings={"beta": 0.5},
        tolerance=None,  # The data is noisy, so the gap never closes.
        continuous=False,  # The hard part is to choose the pixels, so a descent saves nothing.
        patience=500,  # A few starts settle just short of the verifier.
    )


def report(pattern: pk.Array, atoms: int, image: pk.Array) -> dict[str, Any]:
    """The image has the magnitudes exactly, so the error is that of its brightest pixels alone."""
    pixels, magnitudes = PIXELS_AN_ATOM * atoms, np.sqrt(half_of(merged(pattern)))
    magnitudes[0, 0] = np.nan
    brightest = image * (image >= np.partition(image, -pixels, axis=None)[-pixels])
    return {
        "power": _power(image, pixels),
        "error": error(brightest, magnitudes),
        "image": image.astype(float).round(max(5, 4 - int(np.log10(image.max() or 1)))).tolist(),
    }


def excess(pattern: pk.Array, atoms: int) -> str | None:
    """Say why there is no answer, if the atoms have more pixels than the pattern can fix."""
    pixels, plane = PIXELS_AN_ATOM * atoms, np.nan_to_num(merged(pattern)).ravel()[1:]
    strong = plane.sum() ** 2 / np.vdot(plane, plane)
    if pixels <= strong:
        return None
    return (
        f"No image can be verified: {atoms} atoms leave {pixels} pixels free, and only about "
        f"{strong:.0f} intensities are strong enough to fix them. Give fewer --atoms."
    )


def _misfit(estimates: pk.Arrays) -> float:
    """Return the share of the power of the image b that lies where the sparse image a is 0."""
    image = estimates["b"]
    return float(np.vdot(image * (estimates["a"] == 0), image) / np.vdot(image, image))


def _power(image: pk.Array, support: int) -> float:
    """Return the share of an image's power that lies in so many of its brightest pixels."""
    brightest = np.partition(image, -support, axis=None)[-support:].clip(min=0)
    return float(np.vdot(brightest, brightest) / np.vdot(image, image))
