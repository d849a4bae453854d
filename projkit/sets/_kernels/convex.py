"""Kernels for the ball, the simplex and the cone."""

from collections.abc import Callable
from functools import cache

import numpy as np

from projkit._base.types import Array
from projkit._model.constraints.constraint import PINNED
from projkit.lanes import Lanes, Tile, anywhere, full, inline, maximum, minimum, sqrt, where
from projkit.sets._kernels.continuous import mobility


@inline
def shortening(length: Lanes, wanted: Lanes) -> Lanes:
    """Return the share of ``length`` to take off, so that it is at most ``wanted``."""
    return where(length > wanted, (length - wanted) / length, 0)


def ball(x: Tile, weights: Tile, out: Tile, constants: Array) -> None:
    """The constants are the radius and the centre."""
    free, held = full(x, 0), full(x, 0)
    for slot in range(len(x)):
        off = x[slot] - constants[1 + slot]
        free += where(weights[slot] < PINNED, off * off, 0)
        held += where(weights[slot] < PINNED, 0, off * off)
    share = shortening(sqrt(free), sqrt(maximum(constants[0] * constants[0] - held, 0)))
    for slot in range(len(x)):
        value = x[slot]
        out[slot] = value - where(weights[slot] < PINNED, share * (value - constants[1 + slot]), 0)


def simplex(x: Tile, weights: Tile, out: Tile, total: Array) -> None:
    """Lanes cannot sort, so the level is found by Newton's method, which ends exactly.

    Each pass finds the level at which the entries that are still positive reach the total. That
    level only rises, so each pass but the last drops an entry.
    """
    level = full(x, -np.inf)
    for _ in range(len(x)):
        excess, give = full(x, -total[0]), full(x, 0)
        for slot in range(len(x)):
            counts = (x[slot] * weights[slot] > level) | (weights[slot] >= PINNED)
            excess += where(counts, x[slot], 0)
            give += where(counts, mobility(weights, slot), 0)
        rises = (give > 0) & (excess / give > level)
        if not anywhere(rises):
            break
        level = where(rises, excess / give, level)
    for slot in range(len(x)):
        value = x[slot]
        out[slot] = where(weights[slot] < PINNED, maximum(value - level / weights[slot], 0), value)


@cache
def cone(bisections: int) -> Callable[..., None]:
    """This follows ``Cone.project``."""

    def project(x: Tile, weights: Tile, out: Tile, constants: Array) -> None:
        last, free, held = len(x) - 1, full(x, 0), full(x, 0)
        for slot in range(last):
            square = x[slot] * x[slot]
            free += where(weights[slot] < PINNED, square, 0)
            held += where(weights[slot] < PINNED, 0, square)
        length, height, is_fixed = sqrt(free), x[last], weights[last] >= PINNED
        wanted = maximum(length + height, 0) / 2
        if anywhere(held > 0):
            wanted, step = full(x, 0), length
            for _ in range(bisections):
                step = step * 0.5
                trial = wanted + step
                is_falling = (2 * trial - length) * sqrt(trial * trial + held) < height * trial
                wanted = where(is_falling, trial, wanted)
        wanted = where(is_fixed, sqrt(maximum(height * height - held, 0)), wanted)
        wanted = where(sqrt(free + held) <= height, length, minimum(wanted, length))
        share = shortening(length, wanted)
        for slot in range(last):
            value = x[slot]
            out[slot] = value - where(weights[slot] < PINNED, share * value, 0)
        out[last] = where(is_fixed, height, maximum(height, sqrt(wanted * wanted + held)))

    return project
