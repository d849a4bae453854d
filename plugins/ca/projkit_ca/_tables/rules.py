"""The tables of one family, as each method sees them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

import projkit as pk
from projkit_ca._rule_kind import Rules
from projkit_ca._tables import numbering
from projkit_ca._tables.constraints import LookupTable, TiedTable, lean_lookup
from projkit_ca._tables.defaults import NOISY, tied_defaults, untied_defaults
from projkit_ca._tables.families import Family, all_patterns, restated
from projkit_ca.lattice import Network, Run
from projkit_ca.sat import TRUE, Formula
from projkit_ca.sliced import SlicedRule

_LITERALS_AT_ONCE = 2**18
_MOST_COUNTED = 15


@attrs.frozen(eq=False, slots=False)
class Tables(Rules):
    """A family's rules. Each is the array ``table``, which has the family's entries."""

    family: Family
    is_on_plane: bool = False

    @property
    def colours(self) -> int:
        return self.family.colours

    @property
    def slots(self) -> int:
        return len(self.offsets) + 1 + self.family.size

    @property
    def _is_binary_table(self) -> bool:
        return self.family.name == "table" and self.colours == 2

    @property
    def _counts(self) -> bool:
        return self.family.name.endswith("totalistic")

    def function(self, rule: pk.Arrays) -> Callable[[pk.Array], pk.Array]:
        by_code, weights = rule["table"][self.family.entry_of_code], self.family.weights
        return lambda inputs: by_code[inputs @ weights]

    def step(self, rule: pk.Arrays, state: pk.Array, boundary: str) -> pk.Array:
        return np.asarray(rule["table"][numbering.read_entries(state, self.family, boundary)])

    def constraint(self, network: Network, rule: Mapping[str, pk.Refs]) -> pk.Constraint:
        inputs, output = pk.Port(network.inputs), pk.Port(network.outputs, "eta", pinned=True)
        if self._is_binary_table:
            # On the plane the first entry is known, and a pin for that alone would slow the kernel.
            is_given = self.entries[int(self.is_on_plane) :] >= 0
            return LookupTable(inputs, output, pk.Port(rule["table"], "zeta", bool(is_given.any())))
        table = pk.Port(rule["table"], "zeta", pinned=True)
        return TiedTable(inputs, output, table, self.family.diagram)

    def lean(self, whole: Any, seen: pk.Array) -> Sequence[pk.Constraint]:
        return lean_lookup(whole, seen, self.family.entries, self.colours)

    def determined(self, rule: pk.Arrays, inputs: pk.Array) -> pk.Arrays:
        table, used = self.entries.copy(), self.family.entries(inputs)
        table[used] = rule["table"][used]
        return {"table": table}

    def restated(self, rule: pk.Arrays, other: Rules) -> pk.Arrays | None:
        if not isinstance(other, Tables):
            return None
        table = restated(rule["table"], self.family, other.family)
        return None if table is None else {"table": table}

    def making(self, background: pk.Array) -> "Tables | None":
        """Return those of the rules under which Golly has this background, if any are left."""
        table = self.entries.copy()
        # The first entry is for all dead, and the last for all alive.
        wanted = {0: 1, -1: int(background.all())} if background.any() else {0: 0}
        if any(table[entry] not in (-1, value) for entry, value in wanted.items()):
            return None
        table[[*wanted]] = [*wanted.values()]
        return attrs.evolve(self, given={"table": table})

    def defaults(self, steps: int, is_noisy: bool) -> dict[str, Any]:
        if self._is_binary_table:
            defaults = untied_defaults(len(self.offsets), steps)
        else:
            defaults = tied_defaults(self.family, steps)
        if is_noisy:
            defaults["portfolio"] = [*map(dict, NOISY), defaults["portfolio"][0]]
        return defaults

    def add_clauses(self, formula: Formula, inputs: pk.Array, outputs: pk.Array, when: int) -> None:
        table = formula.arrays["table"]
        is_listed = self._is_binary_table or (self.colours == 2 and len(self.offsets) <= 12)
        if is_listed and not self.unknowns:
            formula.add_table(self.entries[self.family.entry_of_pattern], inputs, outputs, when)
        elif self._is_binary_table:
            _add_patterns(formula, table, inputs, outputs, when)
        else:
            self._add_paths(formula, table, inputs, outputs, when)

    def _add_paths(
        self, formula: Formula, table: pk.Array, inputs: pk.Array, outputs: pk.Array, when: int
    ) -> None:
        """Add a literal for each update and each node that it may reach. Last axes are colours."""
        if self.colours == 2:
            table, inputs, outputs = (np.stack([-a, a], axis=-1) for a in (table, inputs, outputs))
        reached = np.full((len(inputs), 1), TRUE)
        for layer, colours in zip(self.family.diagram.children, inputs.swapaxes(0, 1), strict=True):
            after = formula.fresh((len(inputs), layer.max() + 1))
            formula.add(-reached[:, :, None], -colours[:, None], after[:, layer])
            reached = after
        formula.add(-when, -reached[:, :, None], -table, outputs[:, None])

    def sliced(self) -> SlicedRule:
        family, n = self.family, len(self.offsets)
        if not self._counts:
            operations = 36 * max(2**n // 16, 1)
            return SlicedRule(_update, operations, (), family.entries, family.entry_of_pattern)
        counts, centre = np.arange(16), -1
        if family.name == "outer-totalistic":
            counts, centre = np.append(2 * counts, 2 * counts + 1), family.centre or 0
        ties = counts.clip(max=family.size - 1)
        return SlicedRule(_counting_update, 10 * n + 3 * ties.size, (centre,), family.entries, ties)

    def scorer(
        self, runs: Sequence[Run], firsts: list[pk.Array], shifts: list[list[pk.Array]], flips: int
    ) -> pk.KeyScore:
        if self.colours == 2 and not (self._counts and len(self.offsets) > _MOST_COUNTED):
            return super().scorer(runs, firsts, shifts, flips)
        if any(run.outside.any() and run.boundary != "periodic" for run in runs):
            raise pk.InputError(f"with a live background, a sum has {_MOST_COUNTED} inputs at most")
        from projkit_ca._tables.score_kernels import wrong_cells

        return wrong_cells(self.family, self.entries, runs, firsts, shifts, flips)


def _add_patterns(
    formula: Formula, table: pk.Array, inputs: pk.Array, outputs: pk.Array, when: int
) -> None:
    """Add two clauses for each update and pattern, with no further variables."""
    signs = 1 - 2 * all_patterns(inputs.shape[1]).T[:, None, :]
    step = 1 + _LITERALS_AT_ONCE // signs.size
    for first in range(0, len(outputs), step):
        unlike = inputs[first : first + step].T[:, :, None] * signs
        output = outputs[first : first + step, None]
        formula.add(-when, *unlike, -table, output)
        formula.add(-when, *unlike, table, -output)


def _update() -> Callable[..., None]:
    from projkit_ca._tables.score_kernels import update

    return update


def _counting_update() -> Callable[..., None]:
    from projkit_ca._tables.score_kernels import counting_update

    return counting_update
