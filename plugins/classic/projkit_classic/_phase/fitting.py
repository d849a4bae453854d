"""A plain reconstruction, which shares nothing with the search, and the distance between two."""

from typing import NamedTuple

import numpy as np

import projkit as pk
from projkit_classic._phase.pattern import misfits, power

STEPS = 300  # of RAAR, in a start
# A descent ends when a round of steps has lowered the misfit by less than this share.
ROUND, MOST_ROUNDS, LEAST_GAIN = 25, 80, 1e-3


class Fitting(NamedTuple):
    """Fits non-negative images on a support to the magnitudes of half a pattern."""

    magnitudes: pk.Array
    support: pk.Array

    def from_scratch(self, rng: "np.random.Generator", last_beta: float) -> pk.Array:
        """Run Luke's RAAR from a random image, with a β that falls from 1, and then descend."""
        level = float(np.sqrt(power(self.magnitudes) / self.support.sum()))
        x = level * self._confined(rng.random(self.support.shape, np.float32))
        for beta in np.linspace(1, last_beta, STEPS).tolist():
            fitted = self._fitted(x)
            x = beta * (x + self._confined(2 * fitted - x) - fitted) + (1 - beta) * fitted
        return self.descended(self._confined(self._fitted(x)))

    def descended(self, image: pk.Array) -> pk.Array:
        """Return the least-squares fit near an image, by Nesterov-accelerated error reduction."""
        ahead, age, misfit = image, 0, np.inf
        for _ in range(MOST_ROUNDS):
            for _ in range(ROUND):
                last, image = image, self._confined(self._fitted(ahead))
                age = 0 if np.vdot(ahead - image, image - last) > 0 else age + 1
                ahead = image + age / (age + 3) * (image - last)
            before, misfit = misfit, misfits(image, self.magnitudes).sum()
            if misfit >= (1 - LEAST_GAIN) * before:
                break
        return image

    def _confined(self, image: pk.Array) -> pk.Array:
        return np.asarray(np.maximum(image, 0) * self.support)

    def _fitted(self, image: pk.Array) -> pk.Array:
        from scipy.fft import irfft2, rfft2

        spectrum = rfft2(image, norm="ortho")
        factors = self.magnitudes.astype(np.float32) / (np.abs(spectrum) + 1e-20)
        factors[np.isnan(factors)] = 1
        return np.asarray(irfft2(spectrum * factors, image.shape, norm="ortho"))


def distance(one: pk.Array, other: pk.Array) -> float:
    """Return how far two images differ, apart from a shift and a half turn, which are unseen."""
    first, second = (np.fft.fft2(each.astype(float), norm="ortho") for each in (one, other))
    overlap = max(_best_overlap(first * turned) for turned in (second, second.conj()))
    return float(
        np.sqrt(max(np.vdot(first, first).real + np.vdot(second, second).real - 2 * overlap, 0))
    )


def _best_overlap(product: pk.Array) -> float:
    """Return a correlation's peak from its spectrum, by Newton's method between the pixels."""
    down, across = (2j * np.pi * np.fft.fftfreq(side) for side in product.shape)
    shift = np.array(np.unravel_index(np.fft.ifft2(product).real.argmax(), product.shape), float)
    orders, best = np.arange(3)[:, None], 0.0
    for _ in range(4):
        rows, columns = (
            down**orders * np.exp(down * shift[0]),
            across**orders * np.exp(across * shift[1]),
        )
        slopes = (rows @ product @ columns.T).real  # The derivatives, by their order on each axis.
        best = max(best, slopes[0, 0])
        curvature = [[slopes[2, 0], slopes[1, 1]], [slopes[1, 1], slopes[0, 2]]]
        shift -= np.linalg.pinv(curvature) @ [slopes[1, 0], slopes[0, 1]]
    return best
