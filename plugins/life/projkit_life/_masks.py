"""Pairs of masks, as each method sees them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

import projkit as pk
from projkit_ca import Rules
from projkit_ca.lattice import Network
from projkit_ca.sat import Formula
from projkit_ca.sliced import SlicedRule
from projkit_life import _defaults
from projkit_life._constraint import Gate
from projkit_life._formula import TABULATED, at_least, table_of
from projkit_life._rules import simulate

MASKS = ("lower", "upper")


@attrs.frozen(eq=False, slots=False)
class Masks(Rules):
    """The rule is the arrays ``lower`` and ``upper``, with these bounds."""

    bounds: tuple[int, ...]

    @property
    def slots(self) -> int:
        return 4 * len(self.offsets) + 1

    def function(self, rule: pk.Arrays) -> Callable[[pk.Array], pk.Array]:
        (b1, b2), (w1, w2) = self.bounds, (rule[name].ravel().astype(np.float32) for name in MASKS)
        return lambda x: (x @ w1 >= b1) & (x @ w2 <= b2)

    def step(self, rule: pk.Arrays, state: pk.Array, boundary: str) -> pk.Array:
        return simulate(state, rule["lower"], rule["upper"], self.bounds, boundary)

    def constraint(self, network: Network, rule: Mapping[str, pk.Refs]) -> Gate:
        return Gate(
            x1=pk.Port(network.inputs),
            w1=pk.Port(rule["lower"].ravel(), "omega1", pinned=True),
            x2=pk.Port(network.inputs),
            w2=pk.Port(rule["upper"].ravel(), "omega2", pinned=True),
            y=pk.Port(network.outputs, "eta", pinned=True),
            bounds=(self.bounds[0], self.bounds[1]),
        )

    def defaults(self, steps: int, is_noisy: bool) -> dict[str, Any]:
        width = len(self.given["lower"])
        return {
            "settings": _defaults.paper(width, steps),
            "portfolio": _defaults.portfolio(width, steps),
            "patience": _defaults.patience(width, steps),
        }

    def reads(self) -> pk.Array:
        is_read = np.asarray(self.entries.reshape(2, -1).any(axis=0))
        return is_read if is_read.any() else ~is_read

    def add_clauses(self, formula: Formula, inputs: pk.Array, outputs: pk.Array, when: int) -> None:
        (b1, b2), is_read = self.bounds, self.reads()
        if not self.unknowns and is_read.sum() in TABULATED:
            table = table_of(self.entries.reshape(2, -1)[:, is_read], b1, b2)
            formula.add_table(table, inputs[:, is_read], outputs, when)
            return
        lower, upper = (formula.arrays[name].ravel() for name in MASKS)
        enough = at_least(formula, inputs, lower, b1)
        crowded = at_least(formula, inputs, upper, b2 + 1)
        formula.add(-when, -outputs, enough)
        formula.add(-when, -outputs, -crowded)
        formula.add(-when, outputs, -enough, crowded)

    def sliced(self) -> SlicedRule:
        return SlicedRule(_sliced_update, 60 * math.ceil(len(self.offsets) / 5), self.bounds)


def _sliced_update() -> Callable[..., None]:
    from projkit_life._sliced import update

    return update
