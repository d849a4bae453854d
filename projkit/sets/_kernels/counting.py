"""Kernels that choose the k slots with the largest gains.

Each finds a *level*, the k-th largest gain. The slots that gain more are chosen, and as many of
those at the level as there is room for.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from projkit._base.types import Array
from projkit._model.constraints.constraint import PINNED
from projkit.lanes import (
    Lanes,
    Tile,
    abstain,
    anywhere,
    full,
    inline,
    maximum,
    minimum,
    scratch,
    where,
)


@inline
def bit_gain(x: Tile, weights: Tile, slot: int) -> Lanes:
    """Return half of what a 0 costs more than a 1."""
    return weights[slot] * (x[slot] - 0.5)


@inline
def bounded(level: Lanes, floor: bool, ceiling: bool) -> Lanes:
    """With no floor no bit is turned on at a loss, and with no ceiling none that gains is off."""
    level = level if floor else maximum(level, 0)
    return level if ceiling else minimum(level, 0)


@inline
def write_bits(x: Tile, weights: Tile, out: Tile, level: Lanes, room: Lanes) -> None:
    for slot in range(len(x)):
        gain = bit_gain(x, weights, slot)
        out[slot] = (gain > level) | ((gain == level) & (room > 0))
        room = where(gain == level, room - 1, room)


@cache
def count_by_chain(k: int, floor: bool, ceiling: bool) -> Callable[..., None]:
    """Project on bits with at least ``k`` ones if ``floor``, and at most ``k`` if ``ceiling``.

    Each gain is passed down a chain of the k largest so far.
    """

    def project(x: Tile, weights: Tile, out: Tile, _: Any) -> None:
        largest = scratch(x, k)
        for i in range(k):
            largest[i] = -np.inf
        for slot in range(len(x)):
            gain = bit_gain(x, weights, slot)
            for i in range(k):
                largest[i], gain = maximum(largest[i], gain), minimum(largest[i], gain)
        level = bounded(largest[k - 1] if k else full(x, np.inf), floor, ceiling)
        room = full(x, k)
        for i in range(k):
            room = where(largest[i] > level, room - 1, room)
        write_bits(x, weights, out, level, room)

    return project


def at_most_one(x: Tile, weights: Tile, out: Tile, constants: Any) -> None:
    """The constant is how many may be 1, which is 0 or 1. A bit that would be 0 anyway is idle."""
    best, room = full(x, 0), full(x, constants[0])
    for slot in range(len(x)):
        best = maximum(best, bit_gain(x, weights, slot))
    for slot in range(len(x)):
        gain = bit_gain(x, weights, slot)
        is_one = (gain == best) & (gain > 0) & (room > 0)
        room = where(is_one, 0, room)
        abstain(out, slot, where(is_one, full(x, 1), 0), gain <= 0)


@inline
def split(gain: Any, x: Tile, about: Any, pivot: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return how many gains exceed a pivot, the least of those, and the largest of the rest."""
    count, above, below = full(x, 0), full(x, np.inf), full(x, -np.inf)
    for slot in range(len(x)):
        value = gain(x, about, slot)
        exceeds = value > pivot
        count = where(exceeds, count + 1, count)
        above = where(exceeds, minimum(value, above), above)
        below = where(exceeds, below, maximum(value, below))
    return count, above, below


@inline
def kth_largest(gain: Any, x: Tile, about: Any, k: Lanes) -> Lanes:
    """Return the level for any k, by bisection, at a cost that hardly depends on k.

    ``gain(x, about, slot)`` is a slot's gain, where ``about`` is the weights or more.

    The level lies between two gains, ``low`` and ``high``. Each pass splits at their midpoint and
    moves one of them to the gain next to it, so gaps in the gains are crossed in one pass. If a
    split leaves exactly k above it, or k − 1, the level is the gain on one side of it.
    """
    low, high = full(x, np.inf), full(x, -np.inf)
    for slot in range(len(x)):
        value = gain(x, about, slot)
        low, high = minimum(value, low), maximum(value, high)
    low = where(k > 0, low, high)
    for _ in range(len(x)):
        is_open = low < high
        if not anywhere(is_open):
            break
        middle = 0.5 * (low + high)
        count, above, below = split(gain, x, about, where(middle < high, middle, low))
        found = where(count >= k, above, below)
        low = where(is_open & (count >= k - 1), found, low)
        high = where(is_open & (count <= k), found, high)
    return where(k > 0, low, np.inf)


@cache
def count_by_search(floor: bool, ceiling: bool) -> Callable[..., None]:
    """Return the same as :func:`count_by_chain`, with k as its constant."""

    def project(x: Tile, weights: Tile, out: Tile, constants: Any) -> None:
        k = full(x, constants[0])
        level = bounded(kth_largest(bit_gain, x, weights, k), floor, ceiling)
        write_bits(x, weights, out, level, k - split(bit_gain, x, weights, level)[0])

    return project


@inline
def count_above(gains: Array, level: float) -> int:
    count = 0
    for slot in range(len(gains)):
        count += gains[slot] > level
    return count


@inline
def choose_one(x: Array, weights: Array, out: Array, least: float) -> None:
    """Turn on the bit that gains most, if it gains more than the ``least``."""
    best = -1
    for slot in range(len(x)):
        gain = weights[slot] * (x[slot] - 0.5)
        best, least, out[slot] = slot if gain > least else best, maximum(gain, least), 0
    if best >= 0:
        out[best] = 1


def count_alone(x: Array, weights: Array, out: Array, bounds: Array) -> None:
    """The same for one instance at a time. The constants are the least and the most 1s.

    Counting the gains above a level is a vector operation, where sorting them is not. So this
    bisects until ``high`` has k gains above it, or only ties lie between that and ``low``.
    """
    if bounds[1] == 1:
        choose_one(x, weights, out, -np.inf if bounds[0] else 0.0)
        return
    gains = x
    for slot in range(len(x)):
        gains[slot] = weights[slot] * (x[slot] - 0.5)
    low = high = 0.0
    count = count_above(gains, high)
    k = min(max(count, int(bounds[0])), int(bounds[1]))
    if count != k:
        reach = 1e-300
        for slot in range(len(x)):
            reach = maximum(reach, abs(gains[slot]) if weights[slot] < PINNED else 0.0)
        low, high = (0.0, reach) if count > k else (-2 * reach, 0.0)
        count = count_above(gains, high)
    for _ in range(64):
        if count >= k:
            break
        middle = 0.5 * (low + high)
        above = count_above(gains, middle)
        low, high, count = (middle, high, count) if above > k else (low, middle, above)
    for slot in range(len(x)):
        out[slot] = gains[slot] > high
    for slot in range(len(x) if count < k else 0):
        if count < k and low < gains[slot] <= high:
            out[slot], count = 1, count + 1


@cache
def largest(nonnegative: bool) -> Callable[..., None]:
    """Project on vectors with at most k entries that are not 0. The constant is k."""
    least = 0.0 if nonnegative else -np.inf

    @inline
    def gain(x: Tile, weights: Tile, slot: int) -> Lanes:
        kept = maximum(x[slot], least)
        return weights[slot] * kept * kept

    def project(x: Tile, weights: Tile, out: Tile, constants: Any) -> None:
        k = full(x, constants[0])
        level = kth_largest(gain, x, weights, k)
        room = k - split(gain, x, weights, level)[0]
        for slot in range(len(x)):
            value = gain(x, weights, slot)
            is_kept = (value > level) | ((value == level) & (room > 0))
            out[slot] = where(is_kept, maximum(x[slot], least), 0)
            room = where(value == level, room - 1, room)

    return project


@cache
def flips(colours: int) -> Callable[..., None]:
    """Project on colours of which at most k miss their targets. The constants are k and those."""

    @inline
    def rounded(value: Lanes) -> Lanes:
        colour = where(value > 0.5, 1, 0)
        for higher in range(2, colours):
            colour = where(value > higher - 0.5, higher, colour)
        return colour

    @inline
    def gain(x: Tile, about: Any, slot: int) -> Lanes:
        weights, constants = about
        colour, target = rounded(x[slot]), constants[1 + slot]
        return weights[slot] * (colour - target) * (2 * x[slot] - target - colour)

    def project(x: Tile, weights: Tile, out: Tile, constants: Any) -> None:
        k, about = full(x, constants[0]), (weights, constants)
        level = maximum(kth_largest(gain, x, about, k), 0)
        room = k - split(gain, x, about, level)[0]
        for slot in range(len(x)):
            value = gain(x, about, slot)
            is_flipped = (value > level) | ((value == level) & (room > 0))
            out[slot] = where(is_flipped, rounded(x[slot]), constants[1 + slot])
            room = where(value == level, room - 1, room)

    return project
