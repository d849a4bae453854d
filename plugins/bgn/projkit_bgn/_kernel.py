"""The projection on an OR gate, for the compiled loop."""

import numpy as np

from projkit.lanes import Lanes, Tile, full, inline, minimum, where


@inline
def edge_costs(x: Tile, weights: Tile, edge: int, edges: int) -> tuple[Lanes, ...]:
    """An edge's distances from the bits 0 and 1, and from no wire, a wire and a negating wire."""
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
    """What passing True costs an edge more than passing False."""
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
