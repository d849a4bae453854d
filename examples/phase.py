"""Phase retrieval: find a crystal's atoms from its Fourier magnitudes. Two sets, and no replicas.

Run it with no arguments for a generated instance, or give it a file of the benchmarks of Elser,
Lan and Bendory, and the number of atoms in that file's name.
"""

import sys

import numpy as np
from scipy import fft

import projkit as pk

SIZE = 128


def generate(atoms: int, rng: np.random.Generator) -> pk.Array:
    """The magnitudes of Gaussian atoms at random places."""
    k = np.stack(np.meshgrid(fft.fftfreq(SIZE), fft.rfftfreq(SIZE), indexing="ij"), axis=-1)
    waves = np.exp(-2j * np.pi * k @ rng.uniform(0, SIZE, (2, atoms))).sum(axis=-1)
    return np.abs(waves) * np.exp(-12 * (k**2).sum(axis=-1)) * (np.abs(k) < 0.5).all(axis=-1)


def read(path: str) -> pk.Array:
    """The magnitudes in a file of intensities, which leaves out the Nyquist column."""
    return np.pad(np.sqrt(np.loadtxt(path).reshape(SIZE, SIZE // 2)), [(0, 0), (0, 1)])


def retrieval(magnitudes: pk.Array, atoms: int) -> pk.TwoSets:
    def keep_largest(image: pk.Array) -> pk.Array:
        least = np.partition(image, -8 * atoms, axis=None)[-8 * atoms]
        return np.where(image >= max(least, 0), image, 0)

    def impose_magnitudes(image: pk.Array) -> pk.Array:
        spectrum = fft.rfft2(image)
        size = np.abs(spectrum)
        imposed = magnitudes * np.divide(spectrum, size, np.ones_like(spectrum), where=size > 0)
        imposed[0, 0] = max(spectrum[0, 0].real, 0)  # Not measured, but never negative.
        return fft.irfft2(imposed)

    def verify(estimates: pk.Arrays) -> bool:
        power = estimates["b"] ** 2
        return power[estimates["a"] > 0].sum() > 0.95 * power.sum()

    def start(rng: np.random.Generator) -> pk.Array:
        return impose_magnitudes(rng.random((SIZE, SIZE)))

    # The data is noisy, so the gap never closes, and only the verifier can stop the search. A few
    # starts settle just short of it, so restart early.
    return pk.TwoSets(keep_largest, impose_magnitudes, start, verify, tolerance=None, patience=500)


if __name__ == "__main__":
    atoms = int(sys.argv[2]) if sys.argv[1:] else 60
    magnitudes = read(sys.argv[1]) if sys.argv[1:] else generate(atoms, np.random.default_rng(1))
    print(pk.solve(retrieval(magnitudes, atoms), seed=1).summary())
