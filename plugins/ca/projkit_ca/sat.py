"""Automaton problems as Boolean formulas, for proofs and for the method ``sat``."""

import itertools
from collections.abc import Sequence

import numpy as np

import projkit as pk
from projkit_ca.lattice import Offsets, Run, histories, updates

TRUE = pk.sat.TRUE
"""The literal that always holds."""


class Formula(pk.sat.Formula):
    """A :class:`projkit.sat.Formula` with named arrays of cells or entries, and their updates."""

    def __init__(self) -> None:
        super().__init__()
        self._folded: dict[str, pk.Array] = {}  # The same, with TRUE or −TRUE for what is known.
        self._coloured = set[str]()

    def named(self, name: str, known: pk.Array, colours: int = 2) -> pk.Array:
        """Return new variables for an array, fixed wherever ``known`` is not NaN or −1.

        With over two colours, there is a last axis with a variable for each.
        """
        if colours > 2:
            is_colour = known[..., None] == np.arange(colours)
            literals = self.named(name, np.where(known[..., None] >= 0, is_colour, -1))
            self.add(*np.moveaxis(literals, -1, 0))
            for one, other in itertools.combinations(np.moveaxis(literals, -1, 0), 2):
                self.add(-one, -other)
            self._coloured.add(name)
            return literals
        literals = self.arrays[name] = self.fresh(known.shape)
        self.add(literals[known == 1])
        self.add(-literals[known == 0])
        self._folded[name] = np.select([known == 1, known == 0], [TRUE, -TRUE], literals)
        return literals

    def given(self, name: str, known: pk.Array, colours: int = 2) -> pk.Array:
        """Do as :meth:`named`, but give no variables to an array of bits that is wholly known."""
        if colours > 2 or not np.isin(known, (0, 1)).all():
            return self.named(name, known, colours)
        self.arrays[name] = np.where(known == 1, TRUE, -TRUE)
        return self.arrays[name]

    def updates(self, runs: Sequence[Run], offsets: Offsets) -> tuple[pk.Array, pk.Array]:
        """Return the literals of each update's inputs, as rows, and of its output.

        A cell that is known is :data:`TRUE` or its negative, which spares the clauses that it
        satisfies.
        """
        states = histories(runs, self.arrays | self._folded)
        if "states" not in self._coloured:
            return updates(states, offsets, runs, -TRUE, TRUE)
        by_colour = [
            updates(
                [each[..., colour] for each in states], offsets, runs, -TRUE if colour else TRUE
            )
            for colour in range(states[0].shape[-1])
        ]
        inputs, outputs = zip(*by_colour, strict=True)
        return np.stack(inputs, axis=-1), np.stack(outputs, axis=-1)

    def equals(self, name: str, values: pk.Array) -> pk.Array:
        """Return the literal that each entry of an array has its value. −1 matches anything."""
        literals = self.arrays[name]
        if name in self._coloured:
            literals = np.take_along_axis(literals, values[..., None].astype(int), axis=-1)[..., 0]
        else:
            literals = np.where(values == 1, literals, -literals)
        return np.where(values >= 0, literals, TRUE)

    def differs(self, name: str, values: pk.Array) -> list[int]:
        """Return literals of which one holds if an array differs from ``values``, −1s apart."""
        return list((-self.equals(name, values)[values >= 0]).tolist())

    def named_values(self, values: pk.Array) -> dict[str, pk.Array]:
        """Return the named arrays, with colours as numbers."""
        model = super().named_values(values)
        return model | {k: model[k].argmax(axis=-1).astype(np.int8) for k in self._coloured}
