"""The projections on OR gates, for the compiled loop."""

import numpy as np

from projkit.lanes import Lanes, Tile, full, inline, minimum, where


@inline
def edge_costs(x: Tile, weights: Tile, edge: int, edges: int) -> tuple[Lanes, ...]:
    """Return an edge's distances from 0 and 1, and from no wire, a wire and a negating wire."""
    bit, sign, wire = x[edge], x[edges + edge], x[2 * edges + edge]
    on_bit, on_sign, on_wire = weights[edge], weights[edges + edge], weights[2 * edges + edge]
    present = on_wire * (wire - 1) * (wire - 1)
    return (
        on_bit * bit * bit,
        on_bit * (bit - 1) * (bit - 1),
        on_sign * sign * sign + on_wire * wire * wire,
        on_sign * (sign - 1) * (sign - 1) + present,
        on_sign * (sign + 1) * (sign + 1) + present,
    )


@inline
def extra_of(zero: Lanes, one: Lanes, none: Lanes, plain: Lanes, negating: Lanes) -> Lanes:
    """Return what passing True costs an edge more than passing False."""
    false = minimum(none + minimum(zero, one), minimum(plain + zero, negating + one))
    return minimum(plain + one, negating + zero) - false


def project(x: Tile, weights: Tile, out: Tile, _: object) -> None:
    edges, y = len(x) // 3, len(x) - 1

    # To fire, the gate takes every negative extra, or else the least.
    saving, least, cheapest = full(x, 0), full(x, np.inf), full(x, 0)
    for edge in range(edges):
        zero, one, none, plain, negating = edge_costs(x, weights, edge, edges)
        extra = extra_of(zero, one, none, plain, negating)
        saving += minimum(extra, 0)
        cheapest, least = where(extra < least, edge, cheapest), minimum(extra, least)
    fires = weights[y] * (1 - 2 * x[y]) + where(least < 0, saving, least) < 0
    out[y] = fires

    for edge in range(edges):
        zero, one, none, plain, negating = edge_costs(x, weights, edge, edges)
        passes = fires & ((extra_of(zero, one, none, plain, negating) < 0) | (cheapest == edge))
        plain, negating = plain + where(passes, one, zero), negating + where(passes, zero, one)
        negates = negating < plain
        wired = passes | (minimum(plain, negating) < none + minimum(zero, one))
        out[edge] = (wired & (negates ^ passes)) | (~wired & (one < zero))
        out[edges + edge] = where(wired, where(negates, full(x, -1), 1), 0)
        out[2 * edges + edge] = wired


@inline
def loose_costs(x: Tile, weights: Tile, edge: int, edges: int) -> tuple[Lanes, ...]:
    """Return an edge's distances from each of ``LOOSE_STATES``."""
    bit, plain, negating = x[edge], x[edges + edge], x[2 * edges + edge]
    on_bit, on_plain = weights[edge], weights[edges + edge]
    on_negating = weights[2 * edges + edge]
    zero, one = on_bit * bit * bit, on_bit * (bit - 1) * (bit - 1)
    not_plain, not_negating = on_plain * plain * plain, on_negating * negating * negating
    return (
        not_plain + not_negating,
        zero + not_negating,
        one + not_plain,
        one + not_negating + on_plain * (plain - 1) * (plain - 1),
        zero + not_plain + on_negating * (negating - 1) * (negating - 1),
    )


def project_loosely(x: Tile, weights: Tile, out: Tile, _: object) -> None:
    edges, y = len(x) // 3, len(x) - 1

    # To stay off, the gate pays for every edge. To fire, it pays for the cheapest alone.
    off, on, cheapest = full(x, 0), full(x, np.inf), full(x, 0)
    for edge in range(edges):
        unwired, low, high, passed, negated = loose_costs(x, weights, edge, edges)
        off += minimum(unwired, minimum(low, high))
        true = minimum(passed, negated)
        cheapest, on = where(true < on, edge, cheapest), minimum(true, on)
    fires = weights[y] * (1 - 2 * x[y]) + on < off
    out[y] = fires

    for edge in range(edges):
        unwired, low, high, passed, negated = loose_costs(x, weights, edge, edges)
        is_low = ~fires & (low < unwired) & (low <= high)
        is_high = ~fires & (high < unwired) & (high < low)
        passes, negates = fires & (cheapest == edge), negated < passed
        is_plain, is_negating, is_spare = passes & ~negates, passes & negates, fires & ~passes
        bit, plain, negating = x[edge], x[edges + edge], x[2 * edges + edge]
        out[edge] = where(is_high | is_plain, 1, where(is_low | is_negating, 0, bit))
        out[edges + edge] = where(is_spare | is_low, plain, where(is_plain, full(x, 1), 0))
        out[2 * edges + edge] = where(
            is_spare | is_high, negating, where(is_negating, full(x, 1), 0)
        )
