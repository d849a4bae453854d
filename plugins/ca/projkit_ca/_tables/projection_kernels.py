"""The projections on lookup tables, for the compiled loop."""

from collections.abc import Callable
from typing import Any

import numpy as np

from projkit.lanes import (
    Lanes,
    Tile,
    amend,
    carry,
    full,
    inline,
    maximum,
    minimum,
    rint,
    scratch,
    where,
)


@inline
def bit_costs(x: Tile, weights: Tile, slot: int) -> tuple[Lanes, Lanes]:
    """Return a slot's distances from 0 and from 1."""
    value, weight = x[slot], weights[slot]
    weighted = weight * value
    return weighted * value, (weighted - weight) * (value - 1)


@inline
def read_costs(x: Tile, weights: Tile, first: int, count: int, costs: Tile) -> None:
    """Set ``costs[s]`` to the distance of ``count`` inputs from the bits of s."""
    costs[0] = 0
    for i in range(count):
        zero, one = bit_costs(x, weights, first + i)
        for s in range((1 << i) - 1, -1, -1):
            costs[2 * s + 1] = costs[s] + one
            costs[2 * s] = costs[s] + zero


@inline
def write_inputs(out: Tile, n: int, pattern: Lanes) -> None:
    """Set the first ``n`` slots to the bits of ``pattern``."""
    for i in range(n):
        place = 1 << (n - 1 - i)
        bit = pattern >= place
        out[i] = bit
        pattern -= where(bit, full(out, place), 0)


def _halves(n: int) -> tuple[int, int]:
    """Count a pattern's high bits and its low bits. Its cost is one addition of their costs.

    Unlike a Gray-code walk this never subtracts, so a pin's huge weight swamps nothing.
    """
    low = min(n, max(3, n // 2))
    return n - low, low


def lookup(n: int) -> Callable[..., None]:
    """Return the kernel for ``n`` inputs."""
    high, low = _halves(n)
    highs, lows, table = 2**high, 2**low, n + 1

    def project(x: Tile, weights: Tile, out: Tile, _: object) -> None:
        high_cost, low_cost = scratch(x, highs), scratch(x, lows)
        read_costs(x, weights, 0, high, high_cost)
        read_costs(x, weights, high, low, low_cost)
        y_zero, y_one = bit_costs(x, weights, n)

        best, pattern, bias, s = full(x, np.inf), full(x, 0), full(x, 0), full(x, 0)
        for h in range(highs):
            for k in range(lows):
                zero, one = bit_costs(x, weights, table + h * lows + k)
                zero, one = zero + y_zero, one + y_one
                cost = minimum(zero, one) + low_cost[k] + high_cost[h]
                better = cost < best
                pattern, bias = where(better, s, pattern), where(better, zero - one, bias)
                best = minimum(cost, best)
                s += 1

        output = where(bias > 0, full(x, 1), 0)
        for entry in range(highs * lows):
            out[table + entry] = where(pattern == entry, output, x[table + entry])
        write_inputs(out, n, pattern)
        out[n] = output

    return project


def sparse_lookup(n: int) -> Callable[..., None]:
    """Return the one-pass kernel for a large unpinned table, whose weight is the unit of cost."""
    high, low = _halves(n)
    highs, lows, table = 2**high, 2**low, n + 1

    def project(x: Tile, weights: Tile, out: Tile, _: object) -> None:
        high_cost, low_cost = scratch(x, highs), scratch(x, lows)
        read_costs(x, weights, 0, high, high_cost)
        read_costs(x, weights, high, low, low_cost)
        # The output's costs count from its nearer bit, so that a pin's huge weight swamps nothing.
        unit, rise = 1 / weights[table], weights[n] * (1 - 2 * x[n])
        y_zero, y_one = unit * maximum(-rise, 0), unit * maximum(rise, 0)
        zeros, ones = scratch(x, lows), scratch(x, lows)
        for k in range(lows):
            zeros[k], ones[k] = unit * low_cost[k] + y_zero, unit * low_cost[k] + y_one

        best, pattern, entry = full(x, np.inf), full(x, 0), full(x, 0)
        for h in range(highs):
            least, place, found = full(x, np.inf), full(x, 0), full(x, 0)
            for k in range(lows):
                z = carry(out, table + h * lows + k)
                cost = minimum(z * z + zeros[k], (z - 1) * (z - 1) + ones[k])
                better = cost < least
                place, found = where(better, k, place), where(better, z, found)
                least = minimum(cost, least)
            least += unit * high_cost[h]
            better = least < best
            pattern, entry = where(better, place + h * lows, pattern), where(better, found, entry)
            best = minimum(least, best)

        output = where(1 - 2 * entry + y_one < y_zero, full(x, 1), 0)
        amend(out, pattern + table, entry, output)
        write_inputs(out, n, pattern)
        out[n] = output

    return project


def table_entry(colours: int) -> Callable[..., None]:
    """Return the kernel for an output and the one entry that it reads."""

    def project(x: Tile, weights: Tile, out: Tile, _: object) -> None:
        colour = full(x, 0)
        for higher in range(1, colours):
            half = higher - 0.5
            is_higher = weights[0] * (x[0] - half) + weights[1] * (x[1] - half) > 0
            colour = where(is_higher, higher, colour)
        out[0], out[1] = colour, colour

    return project


@inline
def colour_cost(x: Tile, weights: Tile, slot: int, colour: int) -> Lanes:
    off = x[slot] - colour
    return weights[slot] * off * off


def shortest_path(colours: int, room: int) -> Callable[..., None]:
    """Return the kernel for any diagram of up to ``room`` nodes, which are numbered layer by layer.

    The constants are the count of inputs, the first node of each layer, and each node's children.
    From the leaves back, each node gets the cost of its best way onward, and its *turn*: the child
    on that way, plus ``room`` times the colour that leads there. A leaf's turn is its output. Each
    lane then follows the turns from the root.
    """

    def project(x: Tile, weights: Tile, out: Tile, constants: Any) -> None:
        n = int(constants[0])
        first_leaf, children, entries = int(constants[1 + n]), n + 2, len(x) - n - 1
        onward, turns, costs = scratch(x, room), scratch(x, room), scratch(x, colours)
        for colour in range(colours):
            costs[colour] = colour_cost(x, weights, n, colour)
            onward[first_leaf + colour], turns[first_leaf + colour] = costs[colour], colour
        for entry in range(entries):
            best, turn = full(x, np.inf), full(x, 0)
            for colour in range(colours):
                cost = costs[colour] + colour_cost(x, weights, n + 1 + entry, colour)
                best, turn = minimum(cost, best), where(cost < best, colour, turn)
            onward[first_leaf + entry], turns[first_leaf + entry] = best, turn
        for i in range(n - 1, -1, -1):
            for colour in range(colours):
                costs[colour] = colour_cost(x, weights, i, colour)
            for node in range(int(constants[1 + i]), int(constants[2 + i])):
                child = constants[children + colours * node]
                best, turn = costs[0] + onward[int(child)], full(x, child)
                for colour in range(1, colours):
                    child = constants[children + colours * node + colour]
                    cost = costs[colour] + onward[int(child)]
                    turn = where(cost < best, full(x, child) + room * colour, turn)
                    best = minimum(cost, best)
                onward[node], turns[node] = best, turn

        place = full(x, 0)
        for i in range(n):
            place = turn_at(place, turns, int(constants[1 + i]), int(constants[2 + i]))
            chosen = full(x, 0)
            for _ in range(1, colours):
                chosen = where(place >= room, chosen + 1, chosen)
                place = where(place >= room, place - room, place)
            out[i] = chosen
        output = turn_at(place, turns, first_leaf, first_leaf + (entries or colours))
        out[n] = output
        for entry in range(entries):
            out[n + 1 + entry] = where(place == first_leaf + entry, output, x[n + 1 + entry])

    return project


@inline
def turn_at(place: Lanes, turns: Tile, first: int, end: int) -> Lanes:
    """Return each lane's ``turns[place]``, where the places lie in a range."""
    turn, node = turns[first], full(turns, first)
    for index in range(first + 1, end):
        node += 1
        turn = where(place == node, turns[index], turn)
    return turn


def generations_step(x: Tile, weights: Tile, out: Tile, constants: Any) -> None:
    """Project on ``GenerationsStep``. The constants are the counts of inputs and of states.

    A neighbour's *rank* is how many others cost less to bring to life. So with m live neighbours,
    those of rank below m are alive. A dying cell has no use for a count, and takes the cheapest.
    """
    n, states = int(constants[0]), int(constants[1])
    centre, idle, extra, rank = n // 2, scratch(x, 9), scratch(x, 9), scratch(x, 9)
    for i in range(n):
        idle[i] = where(x[i] < 1, full(x, 0), minimum(maximum(rint(x[i]), 2), states - 1))
        extra[i] = weights[i] * (idle[i] - 1) * (2 * x[i] - idle[i] - 1)
    extra[centre] = full(x, np.inf)
    best, count, state, output = full(x, np.inf), full(x, 0), full(x, 0), full(x, 0)
    for i in range(n):
        below = full(x, 0)
        for j in range(n):
            below = where(extra[j] <= extra[i] if j < i else extra[j] < extra[i], below + 1, below)
        rank[i] = below
        count = where(extra[i] < 0, count + 1, count)
    for own in range(2, states):
        older = (own + 1) % states
        cost = colour_cost(x, weights, centre, own) + colour_cost(x, weights, n, older)
        state, output = where(cost < best, own, state), where(cost < best, older, output)
        best = minimum(cost, best)
    for m in range(n):
        around = full(x, 0)
        for i in range(n):
            around = around + maximum(where(rank[i] < m, extra[i], -extra[i]), 0)
        for own in range(2):
            for bit in range(2):
                after = 1 if bit else 2 * own
                cost = colour_cost(x, weights, centre, own) + colour_cost(x, weights, n, after)
                cost = cost + around + colour_cost(x, weights, n + 1 + 2 * m + own, bit)
                state, output = where(cost < best, own, state), where(cost < best, after, output)
                count, best = where(cost < best, m, count), minimum(cost, best)
    for i in range(n):
        out[i] = state if i == centre else where(rank[i] < count, 1, idle[i])
    out[n] = output
    read = where(state < 2, 2 * count + state, -1)
    for entry in range(2 * n):
        out[n + 1 + entry] = where(read == entry, where(output == 1, output, 0), x[n + 1 + entry])
