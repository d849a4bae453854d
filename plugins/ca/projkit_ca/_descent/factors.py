"""A family's step on chances, as a matrix between the two halves of a cell's inputs.

Let each input take its colours independently, with given chances. The early half of the inputs then
falls into one of a few classes, with chances u, and the late half with chances v. A class of each
half decides the entry. So the chance of an output is u·Mv, where M has each pair's chance of that
output. Nine binary inputs make 32 by 16 classes in a whole table, and 10 by 5 in Life's family.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import projkit as pk
from projkit_ca._tables.diagrams import Diagram


class Factors(NamedTuple):
    """How u and v are worked out, on numbered *nodes*.

    The first nodes are the chances of each input's colours. The next is always 1.
    """

    products: pk.Array  # rows (a, b, c, is_first): node a times node b is a term of node c
    early: int  # the first node of u
    late: int  # the first node of v
    nodes: int
    entries: pk.Array  # for each pair of classes, its entry


def factors_of(diagram: Diagram) -> Factors:
    """Return a diagram's factors. The early classes are the nodes of its middle layer."""
    layers, colours = diagram.children, diagram.colours
    middle = (len(layers) + 1) // 2
    # Late inputs are of one class if they lead from each node to the same leaf.
    leaves, late_layers = np.arange(diagram.leaves)[None], []
    for layer in reversed(layers[middle:]):
        longer = leaves[:, layer].swapaxes(1, 2).reshape(-1, len(layer))
        leaves, classes = np.unique(longer, axis=0, return_inverse=True)
        late_layers.append(classes.reshape(-1, colours))
    one, products = len(layers) * colours, list[tuple[int, int, int, bool]]()

    def add_half(half: Sequence[pk.Array], inputs: range, free: int) -> int:
        """Add a half's products, with nodes from ``free`` on. Return the first of its classes."""
        first, written = one, set[int]()
        for layer, index in zip(half, inputs, strict=True):
            for (node, colour), child in np.ndenumerate(free + layer):
                is_first = child not in written
                products.append((first + node, index * colours + colour, child, is_first))
                written.add(child)
            first, free = free, max(written) + 1
        return first

    early = add_half(layers[:middle], range(middle), one + 1)
    late = add_half(late_layers, range(middle, len(layers))[::-1], early + leaves.shape[1])
    nodes = max(early + leaves.shape[1], late + len(leaves))
    entries = np.ascontiguousarray(leaves.T, np.uint32)
    return Factors(np.array(products, np.int32), early, late, nodes, entries)
