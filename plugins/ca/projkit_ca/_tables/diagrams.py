"""Decision diagrams: the way from a cell's inputs to an entry of a table, one input at a time.

A diagram has a layer of *nodes* for each input, and then its *leaves*. Each node has a child in the
next layer for each colour. Inputs that lead to the same node need never be told apart again. So
counting eight neighbours takes 36 nodes, where their patterns would take 255.

The nearest inputs that lead to a leaf are a shortest path, which makes the projection exact. A node
is also one variable of a formula.
"""

from collections.abc import Sequence

import attrs
import numpy as np

import projkit as pk


@attrs.frozen(eq=False)
class Diagram:
    """``children[i][node, colour]`` is a node of layer i + 1, or after the last input a leaf."""

    children: tuple[pk.Array, ...]
    leaves: int

    @classmethod
    def of(cls, weights: Sequence[int], colours: int, leaf_of: pk.Array, leaves: int) -> "Diagram":
        """Return the least diagram that takes the inputs x to the leaf ``leaf_of[weights @ x]``."""
        sums, layers = np.zeros(1, int), []
        for weight in weights:
            onward = sums[:, None] + weight * np.arange(colours)
            sums, child = np.unique(onward, return_inverse=True)
            layers.append(child.reshape(-1, colours))
        merged, children = leaf_of[sums], list[pk.Array]()
        for layer in reversed(layers):  # Nodes with the same children are one.
            distinct, merged = np.unique(merged.ravel()[layer], axis=0, return_inverse=True)
            children.insert(0, distinct.astype(int))
        return cls(tuple(children), leaves)

    @property
    def colours(self) -> int:
        return int(self.children[0].shape[1])

    @property
    def nodes(self) -> int:
        """How many nodes there are, the leaves included."""
        return sum(map(len, self.children)) + self.leaves

    def leaves_of(self, inputs: pk.Array) -> pk.Array:
        """Return where each row of inputs leads."""
        node = np.zeros(len(inputs), int)
        for layer, colour in zip(self.children, inputs.T, strict=True):
            node = layer[node, colour]
        return node
