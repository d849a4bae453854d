"""The projection on a lookup table, for the compiled loop."""

from collections.abc import Callable

import numpy as np

from projkit.lanes import Tile, full, inline, minimum, scratch, where


@inline
def read_costs(x: Tile, weights: Tile, first: int, count: int, costs: Tile) -> None:
    """Set ``costs[s]`` to the distance of ``count`` inputs from the bits of s."""
    costs[0] = 0
    for i in range(count):
        value, weight = x[first + i], weights[first + i]
        zero, one = weight * value * value, weight * (value - 1) * (value - 1)
        for s in range((1 << i) - 1, -1, -1):
            costs[2 * s + 1] = costs[s] + one
            costs[2 * s] = costs[s] + zero


def lookup(n: int) -> Callable[..., None]:
    """The kernel for ``n`` inputs."""
    # A pattern's cost is that of its high bits plus that of its low ones: one addition each.
    # Unlike a Gray-code walk this never subtracts, so a pin's huge weight swamps nothing.
    low = min(n, max(3, n // 2))
    high = n - low
    lows, highs, table = 2**low, 2**high, n + 1

    def project(x: Tile, weights: Tile, out: Tile, _: object) -> None:
        high_cost, low_cost = scratch(x, highs), scratch(x, lows)
        read_costs(x, weights, 0, high, high_cost)
        read_costs(x, weights, high, low, low_cost)
        y, weight = x[n], weights[n]
        y_zero, y_one = weight * y * y, weight * (y - 1) * (y - 1)

        best, pattern, bias = full(x, np.inf), full(x, 0), full(x, 0)
        s = full(x, 0)
        for h in range(highs):
            for k in range(lows):
                z, weight = x[table + h * lows + k], weights[table + h * lows + k]
                zero, one = y_zero + weight * z * z, y_one + weight * (z - 1) * (z - 1)
                cost = minimum(zero, one) + low_cost[k] + high_cost[h]
                better = cost < best
                pattern, bias = where(better, s, pattern), where(better, zero - one, bias)
                best = minimum(cost, best)
                s += 1

        output = where(bias > 0, full(x, 1), 0)
        out[n] = output
        for entry in range(highs * lows):
            out[table + entry] = where(pattern == entry, output, x[table + entry])
        for i in range(n):
            place = 1 << (n - 1 - i)
            bit = pattern >= place
            out[i] = bit
            pattern = where(bit, pattern - place, pattern)

    return project
