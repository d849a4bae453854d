"""Data with a known circuit behind it, and noise to add to it."""

import itertools

import numpy as np

import projkit as pk
from projkit_bgn._circuits.circuit import Circuit
from projkit_bgn._data.bits import codes_of

KINDS = ("partitions", "one-false", "random", "circuit")
_PAPERS_PARTITION = (1, 1, 1, 1, 2, 2, 4, 4)


def plant(
    kind: str, layers: tuple[int, ...], items: int | None, fan_in: int, rng: "np.random.Generator"
) -> tuple[pk.Array, Circuit | None]:
    """Return rows of data, and the circuit that made them if one did."""
    code, width = layers[0], layers[-1]
    count = items or 2 ** min(code, 7)
    if kind == "random":
        if count > 2**width:
            raise pk.InputError(f"there are not {count} different vectors of {width} bits")
        return _codes(width, count, rng), None
    if kind == "circuit":
        pairs = itertools.pairwise(layers)
        circuit = Circuit([_random_layer(inputs, gates, fan_in, rng) for inputs, gates in pairs])
    else:
        circuit = _partitions(code, width, rng) if kind == "partitions" else _decoder(code, width)
    return circuit.decode(_codes(code, count, rng)), circuit


def add_noise(rows: pk.Array, flips: int, outliers: int, rng: "np.random.Generator") -> pk.Array:
    """Flip some bits, and put random rows in the place of some."""
    if flips > rows.size or outliers > len(rows):
        raise pk.InputError("there is more noise than data")
    noisy = rows.copy()
    noisy.flat[rng.choice(rows.size, flips, replace=False)] ^= 1
    noisy[rng.choice(len(rows), outliers, replace=False)] = rng.integers(
        0, 2, rows[:outliers].shape
    )
    return noisy


def _codes(width: int, count: int, rng: "np.random.Generator") -> pk.Array:
    """Return random codes, all different if there are enough."""
    if width > 60:
        return rng.integers(0, 2, (count, width), np.int8)
    return codes_of(rng.choice(2**width, count, replace=count > 2**width), width)


def _partitions(code: int, width: int, rng: "np.random.Generator") -> Circuit:
    if width < code:
        raise pk.InputError(f"{width} bits cannot be split into {code} parts")
    parts = np.append(np.arange(code), rng.integers(0, code, width - code))
    if (code, width) == (8, 16):
        parts = np.repeat(np.arange(code), _PAPERS_PARTITION)
    return Circuit([np.eye(code)[rng.permutation(parts)] * rng.choice([-1, 1], (width, 1))])


def _decoder(code: int, width: int) -> Circuit:
    if width != 2**code:
        raise pk.InputError(
            f"one-False vectors for {code} code bits have 2^{code} bits, not {width}"
        )
    return Circuit([1 - 2 * codes_of(np.arange(width), code)])


def _random_layer(inputs: int, gates: int, fan_in: int, rng: "np.random.Generator") -> pk.Array:
    ranks = rng.random((gates, inputs)).argsort(axis=1)
    return np.asarray(
        (ranks < rng.integers(1, fan_in + 1, (gates, 1))) * rng.choice([-1, 1], ranks.shape)
    )
