"""The projection on a two-mask gate, for the compiled loop.

On each edge, *extra* is what the product x·w = 1 costs more than the product 0. Rounding turns on
the edges whose extra is negative. For the count to reach a threshold k, or to miss it, only the
k + 1 smallest extras matter, and a chain of minima and maxima finds them in one pass.

An edge's *bias* is negative if its nearest state with the product 0 is the cell alone. Otherwise
the cell is 0 in that state, and the wire is rounded.
"""

from collections.abc import Callable

import numpy as np

from projkit.lanes import (
    Lanes,
    Mask,
    Tile,
    anywhere,
    full,
    inline,
    maximum,
    minimum,
    scratch,
    where,
)


@inline
def rise(x: Tile, weights: Tile, slot: int) -> Lanes:
    """Return half of what a 1 in the slot costs more than a 0."""
    return weights[slot] * (0.5 - x[slot])


@inline
def edge_costs(x: Tile, weights: Tile, cell: int, wire: int) -> tuple[Lanes, Lanes]:
    """Return an edge's extra and its bias."""
    cell_cost, wire_cost = rise(x, weights, cell), rise(x, weights, wire)
    saving = minimum(wire_cost, 0)
    return maximum(cell_cost + (wire_cost - saving), wire_cost), cell_cost - saving


@inline
def insert(smallest: Tile, count: int, value: Lanes) -> Lanes:
    """Put a value in its place among ``count`` sorted rows, and return the one that drops off."""
    for i in range(count):
        smallest[i], value = minimum(smallest[i], value), maximum(smallest[i], value)
    return value


@inline
def threshold_costs(
    x: Tile, weights: Tile, first: int, extras: Tile, biases: Tile, smallest: Tile
) -> tuple[Lanes, Lanes]:
    """Return the costs of reaching and of missing one mask's threshold, ``len(smallest) - 1``."""
    area, k = len(extras), len(smallest) - 1
    for i in range(k + 1):
        smallest[i] = np.inf
    for edge in range(min(k, area)):
        extras[edge], biases[edge] = edge_costs(x, weights, first + edge, first + area + edge)
        smallest[edge] = insert(smallest, edge, extras[edge])
    surplus = full(x, 0)
    for edge in range(k, area):
        extras[edge], biases[edge] = edge_costs(x, weights, first + edge, first + area + edge)
        dropped = insert(smallest, k, extras[edge])
        smallest[k] = minimum(smallest[k], dropped)
        surplus += minimum(dropped, 0)
    if k == 0:
        return full(x, 0), full(x, np.inf)
    reach = full(x, 0)
    for i in range(k):
        reach += maximum(smallest[i], 0)
    return reach, -surplus - minimum(smallest[k - 1], 0)


@inline
def break_ties(extras: Tile, level: Lanes, room: Lanes) -> None:
    """Raise the extras that equal the level, until no more than ``room`` are at it or below."""
    for edge in range(len(extras)):
        room = where(extras[edge] < level, room - 1, room)
    for edge in range(len(extras)):
        tied = extras[edge] == level
        extras[edge] = where(tied & (room <= 0), np.inf, extras[edge])
        room = where(tied, room - 1, room)


@inline
def write_edges(
    x: Tile,
    out: Tile,
    first: int,
    extras: Tile,
    biases: Tile,
    smallest: Tile,
    reach: Mask,
    miss: Mask,
) -> None:
    """Turn on the edges up to a level: the k cheapest at least, or the k − 1 cheapest at most."""
    area, k = len(extras), len(smallest) - 1
    level = full(out, 0)
    if k > 0:
        last_below = minimum(smallest[k - 2], 0) if k > 1 else full(out, -np.inf)
        level = where(reach, maximum(smallest[k - 1], 0), where(miss, last_below, 0))
        too_many = (reach & (level > 0) & (smallest[k] == level)) | (
            miss & (smallest[k - 1] <= level)
        )
        if anywhere(too_many):
            break_ties(extras, level, where(too_many, where(reach, full(out, k), k - 1), area))
    for edge in range(area):
        cell, wire = first + edge, first + area + edge
        on, cell_alone = extras[edge] <= level, biases[edge] < 0
        out[wire] = on | (~cell_alone & (x[wire] > 0.5))
        out[cell] = on | cell_alone


def gate(area: int, b1: int, b2: int) -> Callable[..., None]:
    """Return the kernel for masks of ``area`` cells and the bounds ``b1`` and ``b2``."""
    kept1, kept2, upper, y = b1 + 1, b2 + 2, 2 * area, 4 * area

    def project(x: Tile, weights: Tile, out: Tile, _: object) -> None:
        extras1, biases1, smallest1 = scratch(x, area), scratch(x, area), scratch(x, kept1)
        extras2, biases2, smallest2 = scratch(x, area), scratch(x, area), scratch(x, kept2)
        reach1, miss1 = threshold_costs(x, weights, 0, extras1, biases1, smallest1)
        reach2, miss2 = threshold_costs(x, weights, upper, extras2, biases2, smallest2)
        y_cost = rise(x, weights, y)
        lives = maximum(y_cost, 0) + reach1 + miss2 < maximum(-y_cost, 0) + minimum(miss1, reach2)
        starves = ~lives & (miss1 <= reach2)
        write_edges(x, out, 0, extras1, biases1, smallest1, lives, starves)
        write_edges(x, out, upper, extras2, biases2, smallest2, ~lives & ~starves, lives)
        out[y] = lives

    return project
