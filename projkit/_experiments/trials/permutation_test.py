"""A permutation test of two means.

If two samples follow one law, any value might as well have fallen in the other. So the values are
dealt out afresh many times, to see how often a *hand* then differs as much from the rest. All that
is needed of a hand is its *sums*: those of its values' powers, from the zeroth to the third.
"""

import functools
import math
from typing import Any

import numpy as np

from projkit._base.types import Array

SHUFFLES = 4000
# With more values than this in both samples, the normal law does as well as shuffling them.
MOST_SHUFFLED = 500


def chance_of_difference(one: Array, other: Array) -> float:
    """Return the two-sided p-value, for values in any order whose scale is about 1."""
    hand = min(one, other, key=len)
    powers = np.vander(np.sort(np.append(one, other)), 4, increasing=True)
    held, whole = np.vander(hand, 4, increasing=True).sum(0), powers.sum(0)
    observed = _contrast(held, whole - held)
    if hand.size > MOST_SHUFFLED:
        return math.erfc(observed / math.sqrt(2))
    dealt = _hands(hand.size, len(powers)) @ powers
    shuffled = _contrast(dealt, whole - dealt)
    return float(np.mean(shuffled >= observed * (1 - 1e-6) - 1e-6))  # Rounding must not break ties.


def _contrast(sums: Array, other_sums: Array) -> Array:
    """Return the size of Welch's t, with Hall's correction for skew.

    Any measure would do for samples of one law, but this one keeps near its level for those that
    share only their mean.
    """
    mean, variance, third = _cumulants_of_mean(sums)
    other_mean, other_variance, other_third = _cumulants_of_mean(other_sums)
    # The floor is for values that are all alike, whose spread is nothing but rounding.
    variance = np.maximum(variance + other_variance, 1e-9)
    error = np.sqrt(variance)
    t, skew = (mean - other_mean) / error, (third - other_third) / (variance * error)
    return np.asarray(abs(t * (1 + skew * t / 3 + (skew * t) ** 2 / 27) + skew / 6))


def _cumulants_of_mean(sums: Array) -> tuple[Array, Array, Array]:
    count, total, squares, cubes = sums.T
    mean = total / count
    variance = squares / count - mean**2
    third = cubes / count - mean * (3 * variance + mean**2)
    return mean, variance / count, third / count**2


@functools.lru_cache(maxsize=4)
def _hands(size: int, total: int) -> Any:
    """Return a sparse matrix whose rows each pick ``size`` values at random, with a fixed seed."""
    from scipy.sparse import csr_array

    rng = np.random.default_rng(0)
    picks = np.concatenate([rng.choice(total, size, replace=False) for _ in range(SHUFFLES)])
    starts = np.arange(SHUFFLES + 1) * size
    return csr_array((np.ones(picks.size), picks, starts), shape=(SHUFFLES, total))
