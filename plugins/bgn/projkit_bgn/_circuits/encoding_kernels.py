"""The compiled searches for an item's code.

The gates of a layer are the bits of a few words. ``fired[node, value]`` marks the gates that a node
turns on when it has that value, so a layer is evaluated with an OR for each node below it. A node
may also be ``UNDECIDED``, and ``fired`` then marks the gates that it might turn on.
"""

from typing import Any

import numpy as np

import projkit as pk
from projkit.lanes import compiled, inline

UNDECIDED = 2


@inline
def _count_ones(word: Any) -> Any:
    """Return the count of set bits. Compilers replace this sequence with one instruction."""
    word -= word >> np.uint64(1) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    word = (word & pairs) + (word >> np.uint64(2) & pairs)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64(word * np.uint64(0x0101010101010101) >> np.uint64(56))


@inline
def _gates(fired: pk.Array, nodes: pk.Array, first: int, end: int, word: int) -> tuple[Any, Any]:
    """Return the gates of one word that are surely on, and those that may be."""
    surely = maybe = np.uint64(0)
    for node in range(first, end):
        gates = fired[word, node, np.uint8(nodes[node])]
        maybe |= gates
        surely |= gates if nodes[node] != UNDECIDED else np.uint64(0)
    return surely, maybe


@inline
def _wrong_bits(circuit: Any, nodes: pk.Array, targets: pk.Array, item: int) -> int:
    """Return how many of an item's bits the code in the first ``nodes`` surely gets wrong."""
    fired, starts = circuit
    for level in range(1, len(starts) - 1):
        first, width = starts[level], starts[level + 1] - starts[level]
        for word in range((width + 63) // 64):
            surely, maybe = _gates(fired, nodes, starts[level - 1], first, word)
            for bit in range(min(64, width - 64 * word)):
                is_on, may_be_on = surely >> np.uint64(bit) & 1, maybe >> np.uint64(bit) & 1
                nodes[first + 64 * word + bit] = 2 * may_be_on - is_on
    wrong = 0
    for word in range(targets.shape[2]):
        surely, maybe = _gates(fired, nodes, starts[-2], starts[-1], word)
        wrong += _count_ones(surely & targets[item, 0, word] | ~maybe & targets[item, 1, word])
    return wrong


@compiled
def descend(
    circuit: Any, targets: pk.Array, codes: pk.Array, errors: pk.Array, restarts: pk.Array
) -> None:
    """Improve each code by local search, once for each row of ``restarts``.

    A row names the bits to flip in the best code so far. Single flips follow while they help.
    """
    width, nodes = codes.shape[1], np.zeros(circuit[1][-1], np.int8)
    for item in range(len(codes)):
        for restart in range(len(restarts)):
            if errors[item] == 0:
                break
            for bit in range(width):
                nodes[bit] = codes[item, bit] ^ restarts[restart, bit]
            wrong, bit, unimproved = _wrong_bits(circuit, nodes, targets, item), restart % width, 0
            while unimproved < width:
                nodes[bit] ^= 1
                flipped = _wrong_bits(circuit, nodes, targets, item)
                if flipped < wrong:
                    wrong, unimproved = flipped, 0
                else:
                    nodes[bit] ^= 1
                bit, unimproved = (bit + 1) % width, unimproved + 1
            if wrong <= errors[item]:
                errors[item] = wrong
                for bit in range(width):
                    codes[item, bit] = nodes[bit]


@compiled
def branch(
    circuit: Any,
    targets: pk.Array,
    codes: pk.Array,
    errors: pk.Array,
    paths: pk.Array,
    depths: pk.Array,
    steps: int,
) -> None:
    """Go on with each item's branch and bound, for so many steps.

    The search is depth first. An item's path holds the bits that are decided, which are the first
    ``depth``. Each is 0 before it is 1. When the depth is −1, no code is better than the item's
    own.
    """
    width, nodes = codes.shape[1], np.zeros(circuit[1][-1], np.int8)
    for item in range(len(codes)):
        depth = depths[item]
        for bit in range(width):
            nodes[bit] = paths[item, bit] if bit < depth else UNDECIDED
        for _ in range(steps):
            if depth < 0:
                break
            wrong = _wrong_bits(circuit, nodes, targets, item)
            if wrong < errors[item] and depth < width:
                nodes[depth] = 0
                depth += 1
                continue
            if wrong < errors[item]:
                errors[item] = wrong
                for bit in range(width):
                    codes[item, bit] = nodes[bit]
            while depth > 0 and nodes[depth - 1] == 1:
                depth -= 1
                nodes[depth] = UNDECIDED
            if depth > 0:
                nodes[depth - 1] = 1
            else:
                depth = -1
        depths[item] = depth
        for bit in range(width):
            paths[item, bit] = nodes[bit]
