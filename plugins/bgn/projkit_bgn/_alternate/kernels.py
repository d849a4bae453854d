"""The compiled sweep of the method ``alternate``.

``nodes`` has a row for each node of the network, from the code's to the data's, and a column for
each item. ``wires[gate, input]`` uses the same numbers, except that an input counts from the first
of its layer. ``starts`` has the first node of each layer, and then the end. Every inner loop runs
along the items, so that it becomes vector code. ``costs[output, item]`` is what an output's being
on adds to the wrong bits: 1, −1, or 0 if that bit is unknown.
"""

from typing import Any

import numpy as np

import projkit as pk
from projkit.lanes import compiled


@compiled
def evaluate(network: Any, is_stale: pk.Array) -> None:
    """Work out the gates that are marked."""
    wires, starts, nodes = network
    for level in range(1, len(starts) - 1):
        first = starts[level - 1]
        for gate in range(starts[level], starts[level + 1]):
            if not is_stale[gate]:
                continue
            output = nodes[gate]
            output[:] = 0
            for edge in range(starts[level] - first):
                if wires[gate, edge]:
                    source, negates = nodes[first + edge], np.int8(wires[gate, edge] < 0)
                    for item in range(len(output)):
                        output[item] |= source[item] ^ negates


@compiled
def _downstream(network: Any, level: int, node: int) -> pk.Array:
    """Mark the gates that a node can affect."""
    wires, starts, _ = network
    marks = np.zeros(len(wires), np.bool_)
    for gate in range(starts[level + 1], starts[level + 2]):
        marks[gate] = wires[gate, node - starts[level]] != 0
    for above in range(level + 2, len(starts) - 1):
        for source in range(starts[above - 1], starts[above]):
            if marks[source]:
                for gate in range(starts[above], starts[above + 1]):
                    marks[gate] |= wires[gate, source - starts[above - 1]] != 0
    return marks


@compiled
def _cost_of_being_on(network: Any, costs: pk.Array, node: int, affected: pk.Array) -> pk.Array:
    """Return each item's wrong bits with a node on, less those with it off.

    This leaves the node, and the gates that it affects, to be worked out again.
    """
    _, starts, nodes = network
    totals = np.zeros(nodes.shape[1], np.int32)
    for value in range(2):
        nodes[node] = value
        evaluate(network, affected)
        for gate in range(starts[-2], starts[-1]):
            if affected[gate]:
                output, cost = nodes[gate], costs[gate - starts[-2]]
                for item in range(len(totals)):
                    totals[item] += np.int8((2 * value - 1) * cost[item] * output[item])
    return totals


@compiled
def _rewire(own: pk.Array, inputs: pk.Array, cost: pk.Array, noise: pk.Array, output: Any) -> None:
    """Choose each edge of a gate in turn, given what it costs to be on for each item."""
    items = len(cost)
    passing = np.zeros(items, np.int16)  # How many of the edges pass True.
    for edge in range(len(inputs)):
        _count_in(passing, inputs[edge], own[edge], 1)
    for edge in range(len(inputs)):
        source = inputs[edge]
        _count_in(passing, source, own[edge], -1)
        either = plain = np.int32(0)
        for item in range(items):
            added = np.int32(cost[item]) if passing[item] == 0 else np.int32(0)
            either = np.int32(either + added)
            plain = np.int32(plain + (added if source[item] else np.int32(0)))
        negating, none = either - plain + noise[edge, 0], noise[edge, 1]
        wired = plain + noise[edge, 2]
        own[edge] = 0 if none <= min(negating, wired) else 1 if wired <= negating else -1
        _count_in(passing, source, own[edge], 1)
    for item in range(items):
        output[item] = passing[item] > 0


@compiled
def _count_in(passing: pk.Array, source: pk.Array, wire: int, sign: int) -> None:
    if wire:
        negates = np.int8(wire < 0)
        for item in range(len(passing)):
            passing[item] += np.int16(sign * (source[item] ^ negates))


@compiled
def recode(network: Any, costs: pk.Array, noise: pk.Array) -> None:
    """Choose each bit of the codes in turn. ``noise`` is added to the cost of a 1."""
    _, starts, nodes = network
    for bit in range(starts[1]):
        affected = _downstream(network, 0, bit)
        cost = _cost_of_being_on(network, costs, bit, affected)
        for item in range(len(cost)):
            nodes[bit, item] = cost[item] + noise[bit, item] < 0
        evaluate(network, affected)


@compiled
def rewire(network: Any, costs: pk.Array, noise: pk.Array, level: int) -> None:
    """Choose each edge of a layer in turn. ``noise`` is added to the costs of −1, 0 and 1."""
    wires, starts, nodes = network
    inputs = nodes[starts[level - 1] : starts[level]]
    for place, gate in enumerate(range(starts[level], starts[level + 1])):
        if level == len(starts) - 2:
            _rewire(wires[gate], inputs, costs[place], noise[place], nodes[gate])
        else:
            affected = _downstream(network, level, gate)
            cost = _cost_of_being_on(network, costs, gate, affected)
            _rewire(wires[gate], inputs, cost, noise[place], nodes[gate])
            evaluate(network, affected)
