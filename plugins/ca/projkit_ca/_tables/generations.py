"""Golly's Generations rules: Life-like rules in which a cell takes some steps to die.

State 0 is empty and state 1 is alive, and only live neighbours count. A live cell that does not
survive goes on to state 2, and then through each higher state, whatever is around it, back to 0.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

import projkit as pk
from projkit_ca._rule_kind import Rules
from projkit_ca._tables import numbering
from projkit_ca._tables.defaults import DYING
from projkit_ca._tables.families import Family, restated
from projkit_ca._tables.rules import Tables
from projkit_ca.lattice import Network, Run
from projkit_ca.sat import Formula
from projkit_ca.sliced import SlicedRule


@attrs.frozen(eq=False, slots=False)
class Generations(Rules):
    """Each rule is the array ``table``, which has the bits of a Life-like rule."""

    family: Family

    @property
    def colours(self) -> int:
        return self.family.colours

    @property
    def entry_values(self) -> int:
        return 2

    @property
    def slots(self) -> int:
        return len(self.offsets) + 1 + self.family.size

    def function(self, rule: pk.Arrays) -> Callable[[pk.Array], pk.Array]:
        table, following = rule["table"].astype(int), successors(self.colours)
        entries, centre = self.family.life_like.entries, self.family.centre
        return lambda inputs: following[inputs[:, centre], table[entries(inputs == 1)]]

    def step(self, rule: pk.Arrays, state: pk.Array, boundary: str) -> pk.Array:
        read = numbering.read_entries(state == 1, self.family.life_like, boundary)
        is_alive = (rule["table"][read] == 1) & (state < 2)
        return np.where(is_alive, 1, (state + (state > 0)) % self.colours)

    def constraint(self, network: Network, rule: Mapping[str, pk.Refs]) -> pk.Constraint:
        output = pk.Port(network.outputs, "eta", pinned=True)
        table = pk.Port(rule["table"], "zeta", pinned=True)
        return GenerationsStep(pk.Port(network.inputs), output, table, self.colours)

    def determined(self, rule: pk.Arrays, inputs: pk.Array) -> pk.Arrays:
        table, reading = self.entries.copy(), inputs[inputs[:, self.family.centre] < 2]
        used = self.family.life_like.entries(reading == 1)
        table[used] = rule["table"][used]
        return {"table": table}

    def restated(self, rule: pk.Arrays, other: Rules) -> pk.Arrays | None:
        assert isinstance(other, Tables | Generations)
        table = restated(rule["table"], self.family, other.family)
        return None if table is None else {"table": table}

    def making(self, background: pk.Array) -> "Generations | None":
        """Return the rules without B0, or None. Golly has no others, and no live background."""
        if self.entries[0] == 1 or background.any():
            return None
        return attrs.evolve(self, given={"table": np.append(np.int8(0), self.entries[1:])})

    def defaults(self, steps: int, is_noisy: bool) -> dict[str, Any]:
        return dict(DYING)

    def is_foldable(self, runs: Sequence[Run]) -> bool:
        return False

    def add_clauses(self, formula: Formula, inputs: pk.Array, outputs: pk.Array, when: int) -> None:
        """The Life-like rule makes a bit of the live cells, and that picks the successor."""
        bits, own = formula.fresh((len(inputs),)), inputs[:, self.family.centre]
        life_like = Tables(self.given, self.offsets, self.family.life_like)
        life_like.add_clauses(formula, inputs[..., 1], bits, when)
        for unless, following in zip((bits, -bits), successors(self.colours).T, strict=True):
            formula.add(-when, unless[:, None], -own, outputs[:, following])

    def sliced(self) -> SlicedRule:
        raise NotImplementedError("a cell of over two states is not a bit; see `scorer`")

    def scorer(
        self, runs: Sequence[Run], firsts: list[pk.Array], shifts: list[list[pk.Array]], flips: int
    ) -> pk.KeyScore:
        from projkit_ca._tables.score_kernels import wrong_cells

        return wrong_cells(self.family, self.entries, runs, firsts, shifts, flips)


def rules_of(family: Family, table: pk.Array, is_on_plane: bool = False) -> Tables | Generations:
    """Return the rules of any family that agree with a table."""
    if family.name == "generations":
        return Generations({"table": table}, family.offsets, family)
    return Tables({"table": table}, family.offsets, family, is_on_plane)


def successors(states: int) -> pk.Array:
    """Return each state's next one if the Life-like rule gives 0, and if it gives 1."""
    following = np.repeat(np.arange(1, states + 1)[:, None] % states, 2, axis=1)
    following[:2] = [[0, 1], [2, 1]]
    return following


def state_counts(runs: Sequence[Run], stated: int) -> list[int]:
    """Return the numbers of states that some snapshots leave open, with any ``stated`` one first.

    There may be more states than were seen, if cells pass through the highest between snapshots.
    But a dying cell's fate is certain. If it would have reached a state that was never seen, it has
    gone back to 0 before that state. With no such cell, any larger number fits as well.
    """
    highest = max(2, *(int(run.snapshots.max()) for run in runs))
    gaps = [
        (int(gap), before[before > 1])
        for run in runs
        for gap, before, after in zip(
            np.diff(run.times), run.snapshots, run.snapshots[1:], strict=False
        )
        if (after >= 0).any()
    ]
    limits = [int(each) + gap for gap, dying in gaps for each in np.unique(dying)]
    most = min((each for each in limits if each > highest), default=None)
    # Otherwise only a cell that was alive can have gone back to 0, after dying within one gap.
    longest = max((gap for gap, _ in gaps), default=0)
    counts = range(highest + 1, (most or max(highest, longest) + 1) + 1)
    is_possible = highest < stated <= (most or stated)
    return list(dict.fromkeys([stated, *counts] if is_possible else counts))


@attrs.frozen(eq=False)
class GenerationsStep(pk.Constraint):
    """The inputs are states, and the output follows the middle one under the table's rule.

    A cell in state 0 or 1 with m live neighbours reads the bit ``table[2 * m + state]``. The other
    entries are free.
    """

    inputs: pk.Port
    output: pk.Port
    table: pk.Port
    states: int

    discrete = True

    def project(self, x: pk.Array, weights: pk.Array) -> pk.Array:
        """The cheapest way to have m live neighbours takes the m that cost least to bring to life.

        That leaves the best m for each kind of cell (empty, alive or dying) and each bit, and then
        the best state and bit.
        """
        n, each = self.inputs.refs.shape[-1], np.arange(len(x))
        around, following = np.delete(np.arange(n), n // 2), successors(self.states)

        def costs(slots: Any, values: Any) -> pk.Array:
            return np.asarray(weights[:, slots, None] * (x[:, slots, None] - values) ** 2)

        idle = np.where(x[:, around] < 1, 0, x[:, around].round().clip(2, self.states - 1))
        extra = (costs(around, 1) - costs(around, idle[..., None]))[..., 0]
        is_alive = extra.argsort().argsort()[:, None] < np.arange(n)[:, None]  # for each m
        by_count = np.where(is_alive, extra[:, None], -extra[:, None]).clip(min=0).sum(axis=2)
        entries = costs(slice(n + 1, None), np.arange(2)).reshape(-1, n, 2, 2)
        reading = by_count[..., None, None] + np.pad(entries, ((0, 0), (0, 0), (0, 1), (0, 0)))
        states = np.arange(self.states)
        options = reading.min(axis=1)[:, states.clip(max=2)] + costs(n, states)[:, following]
        options += costs(n // 2, states)[..., None]
        state, bit = np.divmod(options.reshape(len(x), -1).argmin(axis=1), 2)
        count, reads = reading[each, :, state.clip(max=2), bit].argmin(axis=1), state < 2
        nearest = x.copy()
        nearest[:, around] = np.where(is_alive[each, count], 1, idle)
        nearest[:, n // 2], nearest[:, n] = state, following[state, bit]
        nearest[reads, (n + 1 + 2 * count + state)[reads]] = bit[reads]
        return nearest

    def contains(self, x: pk.Array) -> pk.Array:
        n = self.inputs.refs.shape[-1]
        state = x[:, n // 2].clip(0, self.states - 1).astype(int)
        entry = 2 * (x[:, :n] == 1).sum(axis=1) - (state == 1)
        bit = np.where(state < 2, x[np.arange(len(x)), n + 1 + entry], 0)
        are_whole = np.isin(x[:, :n], range(self.states)).all(axis=1) & np.isin(bit, (0, 1))
        return np.asarray(are_whole & (x[:, n] == successors(self.states)[state, 1 * (bit == 1)]))

    def kernel(self) -> pk.Kernel:
        from projkit_ca._tables.projection_kernels import generations_step

        return pk.Kernel(generations_step, np.array([self.inputs.refs.shape[-1], self.states]))
