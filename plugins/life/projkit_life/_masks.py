"""Pairs of masks, as each method sees them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

import projkit as pk
from projkit_ca import Rules
from projkit_ca.lattice import Network, neighbours
from projkit_ca.sat import TRUE, Formula
from projkit_ca.sliced import SlicedRule
from projkit_life._constraint import Gate

MASKS = ("lower", "upper")

_TABULATED = range(1, 13)
"""Known masks that read this many cells are stated as a table, which needs no counters."""

# Tuned with `projkit tune`, on Life and on random masks. Wider masks keep the paper's settings.
_LIFE = {"beta": 0.82, "eta": 2.9, "omega1": 1.1, "omega2": 0.6, "adapt": 0.0}
_LIFE_DEEP = {"beta": 0.72, "eta": 6.0, "omega1": 2.5, "omega2": 0.9, "adapt": 0.014}
_SHALLOW = {"beta": 0.94, "eta": 0.7, "omega1": 0.84, "omega2": 0.6, "adapt": 0.0002}
_ANY = {"beta": 0.88, "eta": 1.4, "omega1": 0.7, "omega2": 0.63, "adapt": 0.0007}
_PLAIN = {"adapt": 0.0}


@attrs.frozen(eq=False, slots=False)
class Masks(Rules):
    """The gates that have some bounds. A rule is the arrays ``lower`` and ``upper``."""

    bounds: tuple[int, ...]

    @property
    def slots(self) -> int:
        return 4 * len(self.offsets) + 1

    def function(self, rule: pk.Arrays) -> Callable[[pk.Array], pk.Array]:
        (b1, b2), (w1, w2) = self.bounds, (rule[name].ravel().astype(np.float32) for name in MASKS)
        return lambda x: (x @ w1 >= b1) & (x @ w2 <= b2)

    def step(self, rule: pk.Arrays, state: pk.Array, boundary: str) -> pk.Array:
        def count(mask: pk.Array) -> pk.Array:
            offsets = (np.argwhere(mask) - len(mask) // 2).tolist()
            found = (neighbours(state, offset, boundary) for offset in offsets)
            return sum(found, np.zeros(state.shape, int))

        return (count(rule["lower"]) >= self.bounds[0]) & (count(rule["upper"]) <= self.bounds[1])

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
        """Return the paper's settings: Life's for 3 × 3 masks, and Alien Life's for wider ones.

        The patience is about the length of a typical successful start.
        """
        if len(self.given["lower"]) <= 3:
            eta, omega1, omega2 = 2.0, 0.9, 0.7
            rows = [_LIFE, _SHALLOW, _ANY] if steps <= 2 else [_LIFE_DEEP, _ANY, _PLAIN, _ANY]
            patience = 200 if steps <= 2 else 500 * min(steps - 2, 10)
        else:
            eta, omega1, omega2 = (3.5, 1.15, 0.85) if steps <= 2 else (2.0, 1.04, 0.85)
            rows, patience = [_PLAIN, _PLAIN, _ANY], 50_000 if steps <= 2 else 1_000_000
        settings = {"beta": 0.75, "eta": eta, "omega1": omega1, "omega2": omega2}
        return {"settings": settings, "portfolio": [*map(dict, rows)], "patience": patience}

    def reads(self) -> pk.Array:
        is_read = np.asarray(self.entries.reshape(2, -1).any(axis=0))
        return is_read if is_read.any() else ~is_read

    def add_clauses(self, formula: Formula, inputs: pk.Array, outputs: pk.Array, when: int) -> None:
        (b1, b2), is_read = self.bounds, self.reads()
        if not self.unknowns and is_read.sum() in _TABULATED:
            masks = self.entries.reshape(2, -1)[:, is_read]
            counts = masks @ np.indices((2,) * masks.shape[1]).reshape(masks.shape[1], -1)
            table = np.asarray((counts[0] >= b1) & (counts[1] <= b2), np.int8)
            formula.add_table(table, inputs[:, is_read], outputs, when)
            return
        lower, upper = (formula.arrays[name].ravel() for name in MASKS)
        enough = _at_least(formula, inputs, lower, b1)
        crowded = _at_least(formula, inputs, upper, b2 + 1)
        formula.add(-when, -outputs, enough)
        formula.add(-when, -outputs, -crowded)
        formula.add(-when, outputs, -enough, crowded)

    def sliced(self) -> SlicedRule:
        return SlicedRule(_sliced_update, 60 * math.ceil(len(self.offsets) / 5), self.bounds)


def _at_least(formula: Formula, inputs: pk.Array, mask: pk.Array, count: int) -> pk.Array:
    """Return each row's literal that ``count`` or more of its inputs are on under the mask."""
    # reached[:, k] says that k or more of the edges so far are on.
    reached = np.tile(np.where(np.arange(count + 1) == 0, TRUE, -TRUE), (len(inputs), 1))
    for cell, wire in zip(inputs.T[:, :, None], mask, strict=True):
        if wire == -TRUE:
            continue
        on, now = formula.fresh(cell.shape), formula.fresh((len(inputs), count))
        formula.add(-on, cell)
        formula.add(-on, wire)
        formula.add(on, -cell, -wire)
        before, one_short = reached[:, 1:], reached[:, :-1]
        formula.add(now, -before)
        formula.add(now, -one_short, -on)
        formula.add(-now, before, on)
        formula.add(-now, one_short)
        reached = np.hstack([reached[:, :1], now])
    return reached[:, count]


def _sliced_update() -> Callable[..., None]:
    from projkit_life._sliced import update

    return update
