"""The arrays of an answer: ``wires1``, ``wires2`` and so on, and each item's row of ``codes``.

The answer of a fit also claims its count of ``bit_errors``.
"""

import itertools
from collections.abc import Sequence

import numpy as np

import projkit as pk
from projkit_bgn._circuits.circuit import Circuit
from projkit_bgn._data.bits import majority_errors, majority_of, misses


def named(wires: Sequence[pk.Array]) -> dict[str, pk.Array]:
    """Return layers of wires, as the arrays of an answer."""
    return {f"wires{level}": layer for level, layer in enumerate(wires, 1)}


def wires_of(answer: pk.Arrays) -> list[pk.Array]:
    """Return the layers of wires in an answer."""
    depth = sum(name.startswith("wires") for name in answer)
    return [answer[f"wires{level}"] for level in range(1, depth + 1)]


def errors_of(answer: pk.Arrays, items: pk.Array) -> pk.Array:
    """Mark the bits of the items that an answer gets wrong, by plain evaluation."""
    return misses(items, Circuit(wires_of(answer)).decode(answer["codes"]))


def is_as_claimed(answer: pk.Arrays, items: pk.Array) -> bool:
    """Return whether a fit gets as many bits wrong as it says."""
    return bool(errors_of(answer, items).sum() == answer["bit_errors"])


def constant_answer(layers: tuple[int, ...], items: pk.Array) -> pk.Arrays:
    """Return the fit that gives the majority item, when every code is 0."""
    wires = [np.zeros((above, below), np.int8) for below, above in itertools.pairwise(layers)]
    wires[-1][:, 0] = -majority_of(items)
    codes = np.zeros((len(items), layers[0]), np.int8)
    return named(wires) | {"codes": codes, "bit_errors": np.array(majority_errors(items))}
