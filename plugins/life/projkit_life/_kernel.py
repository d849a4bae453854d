"""The projection on a two-mask gate, for the compiled loop.

On each edge, *extra* is what the product x·w = 1 costs more than the product 0. Rounding turns on
the edges whose extra is negative. For the count to reach a threshold k, or to miss it, only the k
smallest extras matter, and a chain of minima and maxima finds them in one pass.
"""

from collections.abc import Callable

import numpy as np

from projkit.lanes import Lanes, Mask, Tile, full, inline, maximum, minimum, scratch, where


@inline
def insert(smallest: Tile, value: Lanes) -> Lanes:
    """Put a value in its place in a sorted tile, and return the one that drops off the end."""
    for i in range(len(smallest)):
        smallest[i], value = minimum(smallest[i], value), maximum(smallest[i], value)
    return value


@inline
def survey(
    x: Tile, weights: Tile, out: Tile, first: int, extras: Tile, smallest: Tile
) -> tuple[Lanes, Lanes]:
    """The costs of reaching and of missing one mask's threshold, which is ``len(smallest)``.

    Leaves each edge's nearest state with the product 0 in ``out``.
    """
    area, k = len(extras), len(smallest)
    for i in range(k):
        smallest[i] = np.inf
    surplus = full(x, 0)
    for edge in range(area):
        cell, wire = first + edge, first + area + edge
        cell_cost, wire_cost = weights[cell] * (1 - 2 * x[cell]), weights[wire] * (1 - 2 * x[wire])
        least = minimum(cell_cost, wire_cost)
        out[cell] = (least < 0) & (cell_cost < wire_cost)
        out[wire] = (least < 0) & ~(cell_cost < wire_cost)
        extra = maximum(cell_cost, wire_cost) + maximum(least, 0)
        extras[edge] = extra
        surplus += minimum(insert(smallest, extra), 0)
    if k == 0:
        return full(x, 0), full(x, np.inf)
    reach = full(x, 0)
    for i in range(k):
        reach += maximum(smallest[i], 0)
    return reach, -surplus - minimum(smallest[k - 1], 0)


@inline
def settle(out: Tile, first: int, extras: Tile, smallest: Tile, reach: Mask, miss: Mask) -> None:
    """Turn on the edges below a level, and as many at that level as the count needs."""
    area, k = len(extras), len(smallest)
    level, ties = full(out, 0), full(out, 0)
    if k > 0:
        last = smallest[k - 1]
        level = where(reach, maximum(last, 0), where(miss, minimum(last, 0), 0))
        ties = where(reach, k, where(miss, k - 1, ties))
        for i in range(k):
            ties = where(smallest[i] < level, ties - 1, ties)
    for edge in range(area):
        cell, wire = first + edge, first + area + edge
        tied = (extras[edge] == level) & (ties > 0)
        ties = where(tied, ties - 1, ties)
        on = (extras[edge] < level) | tied
        out[cell], out[wire] = where(on, 1, out[cell]), where(on, 1, out[wire])


def gate(area: int, b1: int, b2: int) -> Callable[..., None]:
    """The kernel for masks of ``area`` cells and the bounds ``b1`` and ``b2``."""
    crowd, upper, y = b2 + 1, 2 * area, 4 * area

    def project(x: Tile, weights: Tile, out: Tile, _: object) -> None:
        extras1, smallest1 = scratch(x, area), scratch(x, b1)
        extras2, smallest2 = scratch(x, area), scratch(x, crowd)
        reach1, miss1 = survey(x, weights, out, 0, extras1, smallest1)
        reach2, miss2 = survey(x, weights, out, upper, extras2, smallest2)
        y_cost = weights[y] * (1 - 2 * x[y])
        lives = maximum(y_cost, 0) + reach1 + miss2 < maximum(-y_cost, 0) + minimum(miss1, reach2)
        starves = ~lives & (miss1 <= reach2)
        settle(out, 0, extras1, smallest1, lives, starves)
        settle(out, upper, extras2, smallest2, ~lives & ~starves, lives)
        out[y] = lives

    return project
