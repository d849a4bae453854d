"""Cover a set of bit patterns with few cubes, each of which then makes one short clause.

A *cube* is a pattern in which some bits are free. It is *prime* if it lies within the set, and
would not with another bit freed.
"""

import numpy as np

from projkit._base.types import Array

FREE = 2
MOST_BITS = 12
"""There are 3ⁿ cubes to consider. With more bits than this, each pattern is a cube of its own."""


def covering_cubes(is_member: Array) -> Array:
    """Return rows of 0, 1 and `FREE` that cover just the marked patterns, highest bit first."""
    bits = is_member.size.bit_length() - 1
    members = is_member.reshape((2,) * bits)
    if bits > MOST_BITS:
        return np.argwhere(members)
    primes = _primes(members)
    places = [
        tuple(slice(None) if bit == FREE else bit for bit in cube) for cube in primes.tolist()
    ]
    covers = np.zeros(members.shape, int)
    for place in places:
        covers[place] += 1
    needed = np.ones(len(primes), bool)
    for index in np.argsort((primes == FREE).sum(axis=1), kind="stable"):  # The smallest first.
        if np.all(covers[places[index]] > 1):
            covers[places[index]] -= 1
            needed[index] = False
    return np.asarray(primes[needed])


def _primes(members: Array) -> Array:
    is_within = members
    for axis in range(members.ndim):
        is_within = np.concatenate([is_within, is_within.all(axis, keepdims=True)], axis)
    is_prime = is_within.copy()
    for axis in range(members.ndim):
        np.moveaxis(is_prime, axis, 0)[:FREE] &= ~np.moveaxis(is_within, axis, 0)[FREE]
    return np.argwhere(is_prime)
