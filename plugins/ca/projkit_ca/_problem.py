"""The problem type ``ca``."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np

import projkit as pk
from projkit_ca import _defaults, _rules
from projkit_ca._automaton import Automaton
from projkit_ca._constraint import LookupTable, lean, patterns
from projkit_ca.lattice import (
    Network,
    Offsets,
    cells,
    check_density,
    fits,
    histories,
    rows,
    runs_of,
)
from projkit_ca.sat import Formula
from projkit_ca.sliced import SlicedRule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ALIGNMENTS = ("center", "left")
_LITERALS_AT_ONCE = 2**18


@attrs.frozen
class CA(Automaton):
    """Recover a cellular automaton's rule, and its unseen states, from snapshots."""

    name = "ca"
    scales: ClassVar = {"eta": "The scale of a cell's output.", "zeta": "The scale of the table."}

    inputs: int | None = pk.option(None, help="How many adjacent cells a cell reads.  [default: 3]")
    align: str = pk.option(
        "auto",
        help="Whether a cell's window is centred on it or starts at it; auto tries both.",
        metavar="auto|center|left",
        converter=lambda align: "center" if align == "centre" else align,
    )
    offsets: Offsets | None = pk.option(
        None,
        help="The inputs, in place of a window: '-2,0,1' on a ring; on a torus, "
        "'0,0;0,1;1,0' (row, column), 'moore' or 'von-neumann'.",
        metavar="OFFSETS",
        converter=_rules.parse_offsets,
    )
    rule: str | None = pk.option(
        None,
        help="The Wolfram number of the rule to plant, or of a rule that is known.",
        metavar="NUMBER",
        converter=lambda rule: None if rule in (None, "random") else str(rule),
    )
    table: str | None = pk.option(
        None, help="The rule as its outputs for patterns 0, 1, 2 and so on; ? is unknown."
    )
    density: float = pk.option(0.5, help="The share of live cells at first.", only="generate")

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.inputs is not None and self.inputs < 1:
            raise pk.InputError(f"inputs must be 1 or more, not {self.inputs}")
        if self.align not in ("auto", *ALIGNMENTS):
            raise pk.InputError(f"align must be auto, center or left, not {self.align!r}")
        if self.offsets and (self.inputs not in (None, len(self.offsets)) or self.align != "auto"):
            raise pk.InputError("offsets take the place of inputs and align; leave those out")
        if self.rule is not None and self.table is not None:
            raise pk.InputError("give the rule as a number or as a table, not both")
        check_density(self.density)

    @property
    def _n(self) -> int:
        return len(self.offsets) if self.offsets else self.inputs or 3

    @property
    def _windows(self) -> list[Offsets]:
        aligns = ALIGNMENTS if self.align == "auto" else (self.align,)
        choices = [self.offsets] if self.offsets else [_rules.window(self._n, a) for a in aligns]
        return list(dict.fromkeys(choices))

    @property
    def dimensions(self) -> int:
        return len(self.offsets[0]) if self.offsets else 1

    @property
    def slots(self) -> int:
        return self._n + 1 + (1 << min(self._n, 200))

    def given(self) -> dict[str, pk.Array]:
        if self.rule is not None:
            return {"table": _rules.table_of(self.rule, self._n)}
        table = "?" * 2**self._n if self.table is None else self.table
        if len(table) != 2**self._n or set(table) - set("01?"):
            raise pk.InputError(f"the table must be {2**self._n} of 0, 1 and ?, not {table!r}")
        return {"table": cells(table)}

    def generate(self, rng: "np.random.Generator") -> tuple[pk.Arrays, dict[str, Any]]:
        count = max(40, 5 * (self.slots - self._n - 1))  # Five for each entry of the table.
        self.require_memory(
            self.slots * (int(np.prod(self.shape, dtype=object)) if self.shape else count)
        )
        shape = self.shape or (round(count ** (1 / self.dimensions)),) * self.dimensions
        given, offsets = self.given()["table"], self._windows[0]
        table = np.where(given < 0, rng.integers(0, 2, given.size), given)
        for _ in range(100):  # Prefer a first state that shows every pattern.
            first = rng.random(shape) < self.density
            if np.unique(_rules.read_patterns(first, offsets)).size == table.size:
                break
        data = self.plant(first, lambda state: _rules.simulate(state, table, offsets))
        return data, _describe(table, offsets)

    def build(self, data: pk.Arrays) -> list[pk.Problem]:
        runs, n = self.runs(data, copies=len(self._windows)), self._n
        steps, places = max(run.steps for run in runs), 2 ** np.arange(n)[::-1]

        def lookup(network: Network, rule: Mapping[str, pk.Refs]) -> LookupTable:
            return LookupTable(
                inputs=pk.Port(network.inputs),
                output=pk.Port(network.outputs, "eta", pinned=True),
                table=pk.Port(rule["table"], "zeta", pinned=bool((data["table"] >= 0).any())),
            )

        return [
            self.formulate(
                data,
                lookup,
                offsets,
                lambda rule: lambda inputs: rule["table"][inputs @ places],
                facts={"window": np.arange(len(self._windows)) == choice},
                lean=lean,
                sliced=SlicedRule(_sliced_update, 36 * max(2**n // 16, 1), is_table=True),
                settings=_defaults.paper(n, steps),
                portfolio=_defaults.portfolio(n, steps),
                patience=_defaults.patience(n, steps),
            )
            for choice, offsets in enumerate(self._windows)
        ]

    def _offsets(self, answer: pk.Arrays) -> Offsets:
        return self._windows[int(answer["window"].argmax())]

    def accepts(self, data: pk.Arrays, answer: pk.Arrays) -> bool:
        table, given = answer["table"], data["table"]
        return fits(
            runs_of(data),
            answer,
            lambda state: _rules.simulate(state, table, self._offsets(answer)),
        ) and bool(((table == given) | (given < 0)).all())

    def _determined(self, data: pk.Arrays, answer: pk.Arrays) -> pk.Array:
        """The answer's table, with −1 for each entry that was not given and that no cell uses."""
        table = data["table"].copy()
        for states in histories(runs_of(data), answer):
            used = [_rules.read_patterns(state, self._offsets(answer)) for state in states[:-1]]
            table[np.ravel(used)] = answer["table"][np.ravel(used)]
        return table

    def report(self, data: pk.Arrays, answer: pk.Arrays) -> dict[str, Any]:
        rule = _describe(self._determined(data, answer), self._offsets(answer))
        return rule | self.report_states(data, answer)

    def show_rule(self, solution: Mapping[str, Any]) -> str:
        offsets, table = solution["offsets"], solution["table"]
        names = {"center": " (centred)", "left": " (left-aligned)"}
        read = _rules.parse_offsets(offsets)
        align = next((names[a] for a in ALIGNMENTS if read == _rules.window(len(offsets), a)), "")
        lines = [f"Rule {solution['rule']}", f"offsets {offsets}{align}", f"table   {table}"]
        if "?" in table:
            lines.append(
                f"Undetermined: {table.count('?')} of {len(table)} entries (?), whose patterns no "
                "cell has. The rule's number counts them as 0."
            )
        return "\n".join(lines)

    def formula(self, data: pk.Arrays) -> Formula:
        runs, formula = self.runs(data), Formula()
        table = formula.given("table", data["table"])
        choices = formula.given("window", np.array([-1, -1] if len(self._windows) > 1 else [1]))
        formula.add_states(runs)
        formula.add(*choices)
        formula.add(-choices[:-1], -choices[1:])
        signs = (1 - 2 * patterns(self._n).T[:, None, :]).astype(np.int8)
        step = 1 + _LITERALS_AT_ONCE // signs.size
        for chosen, offsets in zip(choices, self._windows, strict=True):
            inputs, outputs = formula.updates(runs, offsets)
            if (data["table"] >= 0).all():
                formula.add_table(data["table"], inputs, outputs, when=chosen)
                continue
            for first in range(0, len(outputs), step):
                unlike = inputs[first : first + step].T[:, :, None] * signs
                output = outputs[first : first + step, None]
                formula.add(-chosen, *unlike, -table, output)
                formula.add(-chosen, *unlike, table, -output)
        return formula

    def family(self, data: pk.Arrays) -> str:
        windows = " or ".join(str(_listed(offsets)) for offsets in self._windows)
        once = " (a rule that both can express counts once)" * (len(self._windows) > 1)
        world = "ring" if self.dimensions == 1 else "torus"
        inputs = f"{self._n} input{'s' * (self._n > 1)}"
        return f"tables of {inputs} at offsets {windows}{once}, on a periodic {world}"

    def another(self, formula: Formula, data: pk.Arrays, answer: pk.Arrays) -> None:
        table, own = self._determined(data, answer), self._offsets(answer)
        for chosen, offsets in zip(formula.arrays["window"], self._windows, strict=True):
            same = _rewritten(table, own, offsets)
            if same is not None:
                formula.add(-chosen, *formula.differs("table", same))

    def plot(self, figure: "Figure", data: pk.Arrays, result: pk.Result) -> None:
        top, middle, bottom = figure.subfigures(3, squeeze=False, height_ratios=[2, 3, 3]).flat
        self.plot_states(top, result)
        pk.plots.velocities(middle.subplots(), result)
        pk.plots.raster(bottom.subplots(), result, "table", title="Estimates of the rule's table")


def _sliced_update() -> Callable[..., None]:
    from projkit_ca._sliced_table import update

    return update


def _describe(table: pk.Array, offsets: Offsets) -> dict[str, Any]:
    return {"rule": _rules.number_of(table), "table": rows(table), "offsets": _listed(offsets)}


def _listed(offsets: Offsets) -> list[int | list[int]]:
    return [offset[0] if len(offset) == 1 else list(offset) for offset in offsets]


def _rewritten(table: pk.Array, own: Offsets, other: Offsets) -> pk.Array | None:
    """The same rule as a table on other offsets, or None if it needs an input that they lack."""
    shared = [offset for offset in own if offset in other]
    bits, places = patterns(len(own)), 2 ** np.arange(len(shared))
    seen_by_own, seen_by_other = (
        bits[:, [o.index(s) for s in shared]] @ places for o in (own, other)
    )
    reduced = np.full(2 ** len(shared), -1)
    reduced[seen_by_own[table >= 0]] = table[table >= 0]
    consistent = ((reduced[seen_by_own] == table) | (table < 0)).all()
    return reduced[seen_by_other] if consistent else None
