"""The constraints on a table: the paper's (A), and those that need fewer replicas."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import projkit as pk
from projkit_ca._tables.diagrams import Diagram
from projkit_ca._tables.families import all_patterns

MOST_NODES_IN_A_KERNEL = 2**13
"""A kernel keeps two rows for each node on its stack."""

_COSTS_AT_ONCE = 2**21


@attrs.frozen(eq=False)
class LookupTable(pk.Constraint):
    """The inputs are the bits of some s, and ``output = table[s]`` is a bit.

    The first input is the most significant bit of s. The other entries of the table are free.
    """

    inputs: pk.Port
    output: pk.Port
    table: pk.Port

    discrete = True

    @property
    def _n(self) -> int:
        return int(self.inputs.refs.shape[-1])

    def project(self, x: pk.Array, weights: pk.Array) -> pk.Array:
        n, bits = self._n, all_patterns(self._n)
        cost = np.stack([weights * x**2, weights * (x - 1) ** 2])  # of making each slot 0, and 1
        reading = cost[0, :, :n] @ (1 - bits.T) + cost[1, :, :n] @ bits.T
        options = np.hstack(reading + cost[:, :, n, None] + cost[:, :, n + 1 :])
        output, s = np.divmod(options.argmin(axis=1), 2**n)
        nearest = x.copy()
        nearest[:, :n] = bits[s]
        nearest[:, n] = nearest[np.arange(len(x)), n + 1 + s] = output
        return nearest

    def contains(self, x: pk.Array) -> pk.Array:
        n = self._n
        s = (x[:, :n] == 1) @ 2 ** np.arange(n)[::-1]
        binary = np.isin(x[:, : n + 1], (0, 1)).all(axis=1)
        return np.asarray(binary & (x[np.arange(len(x)), n + 1 + s] == x[:, n]))

    def check_metric(self, weights: pk.Array) -> None:
        if np.ptp(weights[self._n + 1 :]) > 0:
            raise pk.InputError("LookupTable needs one weight for the whole table")

    def members(self) -> pk.Array | None:
        n = self._n
        if n > 8:
            return None
        heads = all_patterns(n + 1)
        tables = np.full((len(heads), 2**n), np.nan)
        tables[np.arange(len(heads)), np.arange(len(heads)) // 2] = heads[:, n]
        return np.hstack([heads, tables])

    def kernel(self) -> pk.Kernel:
        from projkit_ca._tables.projection_kernels import lookup, sparse_lookup

        is_sparse = self._n > 3 and not self.table.pinned
        return pk.Kernel((sparse_lookup if is_sparse else lookup)(self._n))


@attrs.frozen(eq=False)
class TiedTable(pk.Constraint):
    """The inputs are colours that lead through a diagram to a leaf s, and ``output = table[s]``.

    The other entries of the table are free. With no table the rule is known, and the output is s.
    """

    inputs: pk.Port
    output: pk.Port
    table: pk.Port | None
    diagram: Diagram

    discrete = True

    def project(self, x: pk.Array, weights: pk.Array) -> pk.Array:
        parts = 1 + len(x) * self.diagram.nodes * self.diagram.colours // _COSTS_AT_ONCE
        pairs = zip(np.array_split(x, parts), np.array_split(weights, parts), strict=True)
        return np.concatenate([self._nearest(*pair) for pair in pairs])

    def _nearest(self, x: pk.Array, weights: pk.Array) -> pk.Array:
        layers, each = self.diagram.children, np.arange(len(x))
        n, colours = len(layers), np.arange(self.diagram.colours)
        costs = weights[..., None] * (x[..., None] - colours) ** 2  # of each slot and colour
        at_leaves = costs[:, n, None] + costs[:, n + 1 :]
        onward, turns = at_leaves.min(axis=2) if self.table else costs[:, n], list[pk.Array]()
        for i in reversed(range(n)):
            options = costs[:, i, None] + onward[:, layers[i]]
            onward = options.min(axis=2)
            turns.insert(0, options.argmin(axis=2))
        nearest, node = x.copy(), np.zeros(len(x), int)
        for i in range(n):
            nearest[:, i] = colour = turns[i][each, node]
            node = layers[i][node, colour]
        if self.table:
            nearest[:, n] = nearest[each, n + 1 + node] = at_leaves[each, node].argmin(axis=1)
        else:
            nearest[:, n] = node
        return nearest

    def contains(self, x: pk.Array) -> pk.Array:
        n, colours = len(self.diagram.children), self.diagram.colours
        are_colours = np.isin(x[:, : n + 1], range(colours)).all(axis=1)
        leaves = self.diagram.leaves_of(x[:, :n].clip(0, colours - 1).astype(int))
        outputs = x[np.arange(len(x)), n + 1 + leaves] if self.table else leaves
        return np.asarray(are_colours & (outputs == x[:, n]))

    def members(self) -> pk.Array | None:
        n, colours = len(self.diagram.children), self.diagram.colours
        if colours ** (n + 1) > 1024:
            return None
        heads = all_patterns(n + 1, colours)
        leaves = self.diagram.leaves_of(heads[:, :n])
        if not self.table:
            return np.asarray(heads[leaves == heads[:, n]], float)
        tables = np.full((len(heads), self.diagram.leaves), np.nan)
        tables[np.arange(len(heads)), leaves] = heads[:, n]
        return np.hstack([heads, tables])

    def kernel(self) -> pk.Kernel | None:
        from projkit_ca._tables.projection_kernels import shortest_path

        layers, nodes = self.diagram.children, self.diagram.nodes
        if nodes > MOST_NODES_IN_A_KERNEL:
            return None
        starts = np.cumsum([0, *map(len, layers)])
        children = [(layer + starts[i + 1]).ravel() for i, layer in enumerate(layers)]
        room = 512 if nodes <= 512 else MOST_NODES_IN_A_KERNEL  # Each size is compiled anew.
        constants = np.concatenate([[len(layers)], starts, *children])
        return pk.Kernel(shortest_path(self.diagram.colours, room), constants)


@attrs.frozen(eq=False)
class TableEntry(pk.Constraint):
    """``output = entry`` is a colour: all that is left of a lookup whose inputs are known."""

    output: pk.Port
    table: pk.Port
    colours: int = 2

    discrete = True

    def project(self, x: pk.Array, weights: pk.Array) -> pk.Array:
        halves = np.arange(self.colours - 1) + 0.5
        colour = sum((weights * (x - half)).sum(axis=1, keepdims=True) > 0 for half in halves)
        return np.repeat(np.asarray(colour, float), 2, axis=1)

    def contains(self, x: pk.Array) -> pk.Array:
        return np.asarray(np.isin(x[:, 0], range(self.colours)) & (x[:, 0] == x[:, 1]))

    def members(self) -> pk.Array:
        return np.repeat(np.arange(self.colours, dtype=float)[:, None], 2, axis=1)

    def kernel(self) -> pk.Kernel:
        from projkit_ca._tables.projection_kernels import table_entry

        return pk.Kernel(table_entry(self.colours))


def lean_lookup(
    whole: Any, seen: pk.Array, entries: Callable[[pk.Array], pk.Array], colours: int
) -> list[pk.Constraint]:
    """Return the lookup ``whole``, in which an update with known inputs has a replica of one entry.

    ``seen`` has each update's inputs, with NaN for those that are unknown.
    """
    is_seen = np.asarray(~np.isnan(seen).any(axis=1))
    if not is_seen.any():
        return []

    def some(port: pk.Port, updates: pk.Array) -> pk.Port:
        return attrs.evolve(port, refs=port.refs[updates])

    read = entries(seen[is_seen].astype(int))[:, None]
    entry = TableEntry(some(whole.output, is_seen), some(whole.table, read), colours)
    rest = {name: some(getattr(whole, name), ~is_seen) for name in ("inputs", "output")}
    return [entry] if is_seen.all() else [entry, attrs.evolve(whole, **rest)]
