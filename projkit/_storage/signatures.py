"""A summary of a problem, by which a stored file knows it despite the last bits of its numbers.

No hash can do that, since any rounding puts some close numbers on different sides of a boundary.
So a *signature* hashes only what is exact. For each array of numbers it keeps a sum with fixed,
irregular weights, and the most by which rounding errors could move that sum.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from projkit._base.arrays import digest
from projkit._base.types import Array
from projkit._storage.description import rounded_hash

Signature: TypeAlias = Mapping[str, Any]
"""It is in JSON's types."""

_MOST_SUMS = 256  # Further arrays are added to the same sums.
_GIVEN_ERROR = 2e-13  # For each number, as a share of that number.
_CANCELLED_ERROR = 1e-14  # For a result, as a share of the numbers that it was computed from.
_LARGEST_WHOLE = 2.0**48  # The last bits of a larger float are whole numbers too.


class Signer:
    """Takes in arrays of numbers, and gives for each a text that holds only what is exact."""

    def __init__(self) -> None:
        self._rng = np.random.RandomState(0)  # NumPy has promised never to change its numbers.
        self._sums: list[tuple[float, float]] = []
        self._bits: list[str] = []
        self._wholes: dict[int, str] = {}

    def given(self, array: Array) -> str | None:
        """Take in parameters or data. Each number counts relative to itself, however small."""
        if array.dtype.kind not in "biufc":
            return rounded_hash(array)
        values, pattern = _finite(array)
        self._bits.append(digest([values.tobytes()]))
        if array.dtype.kind in "biu":
            self._wholes[len(self._sums)] = digest([array.astype(np.int64)])
        elif array.dtype.kind == "f" and _is_whole(values):
            self._wholes[len(self._sums)] = digest([values.astype(np.int64).reshape(array.shape)])
        is_zero = values == 0
        sizes = np.abs(values[~is_zero])
        total = self._sum(np.log(sizes)) + self._sum(values[~is_zero] / sizes)
        self._sums.append((total, _GIVEN_ERROR * len(sizes)))
        return digest([pattern, is_zero])

    def computed(self, array: Array, scale: float) -> str:
        """Take in a result of numbers of some ``scale``. Each counts relative to the whole."""
        values, pattern = _finite(array)
        precision = np.finfo(array.dtype if array.dtype.kind in "fc" else float).eps
        error = float(precision) ** 0.6 * size_of(values) + _CANCELLED_ERROR * scale
        self._sums.append((self._sum(values) / max(values.size, 1) ** 0.5, error))
        return pattern

    def _sum(self, values: Array) -> float:
        """Return a sum in which each real number has a weight from 1 to 2, of either sign."""
        weights = self._rng.uniform(-1, 1, (reals := values.view(float)).size)
        return float(np.sum((weights + np.sign(weights)) * reals))

    def signature(self, parts: list[Any]) -> Signature:
        """Return the signature of a description, whose arrays this has taken in."""
        count = min(len(self._sums), _MOST_SUMS)
        return {
            "structure": digest(parts),
            "sums": [np.sum(self._sums[k::count], axis=0).tolist() for k in range(count)],
            "whole arrays": digest(self._wholes),
            "whole numbers": digest(self._wholes.values()),
            "exact": digest([*parts, *self._bits]),
        }


def matches(one: object, other: Signature) -> bool:
    """Return whether what was stored is a signature that differs from another only by rounding."""
    if not isinstance(one, Mapping) or one["structure"] != other["structure"]:
        return False
    # 3.0000000000000004 may stand for 3, but no whole number stands for another.
    are_whole_alike = one["whole arrays"] == other["whole arrays"]
    if are_whole_alike and one["whole numbers"] != other["whole numbers"]:
        return False
    pairs = zip(one["sums"], other["sums"], strict=True)
    return not any(abs(a - b) > max(error, also) for (a, error), (b, also) in pairs)


def size_of(array: Array) -> float:
    """Return the mean magnitude of an array's finite entries, or 0 if it has none."""
    magnitudes = np.abs(array[np.isfinite(array)])
    return float(np.sum(magnitudes / magnitudes.size))


def _finite(array: Array) -> tuple[Array, str]:
    """Return an array flat, with zeros for NaN and infinity, and a hash of its shape and those."""
    values = array.astype(complex if array.dtype.kind == "c" else float).ravel()
    pattern = digest([array.shape, np.isnan(values), values == np.inf, values == -np.inf])
    return np.where(np.isfinite(values), values, 0) + 0.0, pattern


def _is_whole(values: Array) -> bool:
    return bool(np.all((np.abs(values) < _LARGEST_WHOLE) & (values == np.round(values))))
