"""The problem type ``ca``."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import attrs
import numpy as np

import projkit as pk
from projkit_ca._files import writing
from projkit_ca._files.runs import HEADER, Reader, from_odd_generation, opened
from projkit_ca._files.sources import hold_grids
from projkit_ca._hypotheses.constraints import LEAST_DEFERRED, is_first_seen
from projkit_ca._hypotheses.header import answer_of, rule_name, stated_family, under_header
from projkit_ca._hypotheses.hypothesis import CHOICE
from projkit_ca._problems import assumptions, proofs
from projkit_ca._problems.compatibility import TableOptions, resolved
from projkit_ca._problems.reconstruction import Reconstruction
from projkit_ca._reports import pictures
from projkit_ca._rule_kind import Rules
from projkit_ca._tables import numbering, rulestrings
from projkit_ca._tables.description import (
    MOST_SHOWN,
    as_text,
    described,
    families_text,
    plural,
    short_name,
)
from projkit_ca._tables.families import (
    FAMILIES,
    GENERATIONS,
    HEXAGONAL,
    MOORE,
    NEIGHBOURHOODS,
    Family,
    family_of,
    restated,
)
from projkit_ca._tables.generations import Generations, rules_of, state_counts
from projkit_ca._tables.rules import Tables
from projkit_ca._tables.rulestrings import inverted_parities
from projkit_ca.lattice import (
    MOST_STATES,
    Offsets,
    Run,
    cells,
    check_density,
    runs_of,
    states_in,
    with_nan,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ALIGNMENTS = ("center", "left")
MOST_COLOURS = 10
_STATE_COUNTS = "state_counts"  # In the data, if no option says how many states there are.
# `auto` leaves out a family with more entries. Unless the first state is known, a large table is
# left to the projections, so it also leaves out any but the totalistic ones with more replicas.
# Over three steps or more, they seldom find such a table, and it would only delay the rest.
_MOST_ENTRIES_IN_AUTO = 4096
_MOST_REPLICAS_IN_AUTO = {"table": (6e6, 3e5), "isotropic": (6e6, 6e6)}
_BYTES_FOR_A_REPLICA = 400


@attrs.frozen
class CA(Reconstruction):
    """Recover a cellular automaton's rule, and its unseen states, from snapshots."""

    name = "ca"
    scales: ClassVar = {"eta": "The scale of a cell's output.", "zeta": "The scale of the table."}

    inputs: int | None = pk.option(None, help="How many adjacent cells a cell reads.  [default: 3]")
    max_inputs: int | None = pk.option(
        None, help="If that is unknown, the most to try.", metavar="N", only="solve"
    )
    align: str = pk.option(
        "auto",
        help="Whether a cell's window is centred on it or starts at it; auto tries both.",
        metavar="auto|center|left",
        converter=lambda align: "center" if align == "centre" else align,
    )
    offsets: Offsets | None = pk.option(
        None,
        help="The inputs, in place of a window: '-2,0,1' on a ring; on a torus, "
        "'0,0;0,1;1,0' (row, column), 'moore', 'von-neumann' or 'hexagonal'.",
        metavar="OFFSETS",
        converter=numbering.parse_offsets,
    )
    family: str | None = pk.option(
        None,
        help="The kind of rule; auto takes the simplest that fits.  [default: table, or auto for "
        "Golly's files with no --offsets]",
        metavar="|".join(("auto", *FAMILIES[::-1], GENERATIONS)),
    )
    colours: int = pk.option(
        2, help="How many states a cell has, unless a Generations rule or file says.", metavar="K"
    )
    rule: str | None = pk.option(
        None,
        help="The rule to plant, or a rule that is known: Wolfram's number or totalistic code, or "
        "a rule string such as B36/S23 or 345/2/4.",
        metavar="RULE",
        converter=lambda rule: None if rule in (None, "random") else str(rule),
    )
    table: str | None = pk.option(
        None, help="The rule as its outputs for patterns 0, 1, 2 and so on; ? is unknown."
    )
    density: float = pk.option(0.5, help="The share of live cells at first.", only="generate")

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        most = self._table_options.max_inputs
        if self.inputs is not None and self.inputs < 1:
            raise pk.InputError(f"inputs must be 1 or more, not {self.inputs}")
        if most is not None and not 1 <= most <= 100:
            raise pk.InputError(f"max-inputs must be from 1 to 100, not {most}")
        if most and (self.inputs or self.offsets or self.rule or self.table):
            raise pk.InputError("max-inputs cannot go with inputs, offsets or a known rule")
        if self.align not in ("auto", *ALIGNMENTS):
            raise pk.InputError(f"align must be auto, center or left, not {self.align!r}")
        if self.offsets and (self.inputs not in (None, len(self.offsets)) or self.align != "auto"):
            raise pk.InputError("offsets take the place of inputs and align; leave those out")
        if self.rule is not None and self.table is not None:
            raise pk.InputError("give the rule as a number or as a table, not both")
        if (name := self._table_options.family) not in (None, "auto", *FAMILIES, GENERATIONS):
            choices = ", ".join((*FAMILIES, GENERATIONS))
            raise pk.InputError(f"family must be auto or one of {choices}; not {name!r}")
        colours = self._table_options.colours
        if not 2 <= colours <= MOST_COLOURS and not (
            2 < colours <= MOST_STATES and self._is_generations
        ):
            raise pk.InputError(
                f"colours must be from 2 to {MOST_COLOURS}, or to {MOST_STATES} for Generations "
                f"rules, not {colours}"
            )
        check_density(self.density)

    @cached_property
    def _table_options(self) -> TableOptions:
        return resolved(TableOptions, self, CA)

    @property
    def _colours(self) -> int:
        colours = int(self._table_options.colours)
        if colours == 2 and self._is_generations:
            return max(self._parsed_rule[0].colours if self._parsed_rule else 0, 3)
        return colours

    @property
    def _is_generations(self) -> bool:
        """Whether the options ask for Generations rules alone."""
        name, parsed = self._table_options.family, self._parsed_rule
        is_named = bool(parsed and parsed[0].name == GENERATIONS)
        return name == GENERATIONS or (is_named and name in (None, "auto"))

    @property
    def _family(self) -> str:
        """The option ``family``, or its default."""
        is_implied = self._parsed_rule or (self.dimensions == 2 and not self.offsets)
        name = self._table_options.family or ("auto" if is_implied else "table")
        return GENERATIONS if self._is_generations else name

    @property
    def _counts_states(self) -> bool:
        """Whether it is left to the snapshots how many states there are."""
        is_open = self._family == GENERATIONS or (self._family == "auto" and not self.table)
        is_unsaid = self._table_options.colours == 2 and not self.rule
        return is_open and is_unsaid and self._windows[0] in NEIGHBOURHOODS

    @property
    def _parsed_rule(self) -> tuple[Family, pk.Array] | None:
        """The rule, if it is a rule string."""
        is_number = self.rule is None or re.fullmatch("[0-9]+", self.rule)
        return None if is_number else rulestrings.parsed(self.rule)

    @property
    def _has_window(self) -> bool:
        return bool(self.inputs or self._table_options.max_inputs or self.align != "auto")

    @property
    def _windows(self) -> list[Offsets]:
        if self.offsets:
            return [self.offsets]
        if self._parsed_rule and not self._has_window:
            return [self._parsed_rule[0].offsets]
        if (len(self.size or ()) == 2 or self._is_generations) and not self._has_window:
            return [MOORE]
        most = self._table_options.max_inputs
        aligns = ("center",) if self._parsed_rule and self.align == "auto" else ALIGNMENTS
        return list(
            dict.fromkeys(
                numbering.window(min(inputs, 200), align)
                for inputs in (range(1, most + 1) if most else [self.inputs or 3])
                for align in (aligns if self.align == "auto" else (self.align,))
            )
        )

    @property
    def _families(self) -> list[Family]:
        """The families to search, the simplest first. The data's table is one of the last."""
        name = self._family
        families: dict[tuple[Offsets, int], Family] = {}
        for offsets in self._windows:
            for each in FAMILIES if name == "auto" else (name,):
                family = family_of(each, offsets, self._colours)
                if name != "auto" and family.flaw:
                    raise pk.InputError(family.flaw)
                is_simplest = name != "auto" or each == FAMILIES[0]
                if is_simplest or not (family.flaw or family.size > _MOST_ENTRIES_IN_AUTO):
                    families.setdefault((offsets, family.size), family)
        return sorted(families.values(), key=lambda family: family.size)

    @property
    def dimensions(self) -> int:
        return len(self._windows[0][0])

    @property
    def slots(self) -> int:
        """The slots of the largest family that has to be searched."""
        families = self._families
        needed = [f for f in families if f.name.endswith("totalistic")] or families
        return len(needed[-1].offsets) + 1 + needed[-1].size

    @property
    def _least_slots(self) -> int:
        return 2  # Its replicas may be deferred.

    def given(self) -> dict[str, pk.Array]:
        family = self._families[-1]
        if self.rule is None and self.table is None:
            return {"table": np.full(family.size, -1, np.int8)}
        own, table = self._parsed_rule or self._as_digits(family)
        if own.colours != family.colours or len(own.offsets[0]) != self.dimensions:
            colours = "two colours" if own.colours == 2 else f"Generations of {own.colours} states"
            raise pk.InputError(f"the rule {self.rule} is for {colours} in {len(own.offsets[0])}-D")
        if (same := restated(table, own, family)) is None:
            offsets = numbering.listed(family.offsets)
            raise pk.InputError(f"the rule is not one of the {family.name} rules on {offsets}")
        return {"table": same.copy()}

    def _as_digits(self, family: Family) -> tuple[Family, pk.Array]:
        """The rule in a number or ``--table``, which has a digit for each pattern or each entry."""
        is_own = family.name in ("totalistic", GENERATIONS) or len(self.table or "") == family.size
        if family.name == GENERATIONS and self.rule is not None:
            raise pk.InputError("a Generations rule has no number; spell it like 345/2/4")
        if not is_own and family.patterns <= MOST_SHOWN:
            family = family_of("table", family.offsets, family.colours)
        if self.rule is not None:
            return family, numbering.table_of(self.rule, family.size, family.colours)
        marks = "0123456789"[: 2 if family.name == GENERATIONS else family.colours]
        if self.table is None or len(self.table) != family.size or set(self.table) - {*marks, "?"}:
            raise pk.InputError(
                f"the table must be {family.size} of {', '.join(marks)} and ?, not {self.table!r}"
            )
        return family, cells(self.table, family.colours)

    def _on_moore(self) -> Self:
        """These options, as Golly's files imply them."""
        family = self._table_options.family or "auto"
        rule = self.rule and rulestrings.as_in_golly(self.rule)
        return attrs.evolve(self, offsets=MOORE, family=family, rule=rule)

    def _reader(self) -> Reader:
        is_open = self._counts_states
        colours = MOST_COLOURS if is_open and self._is_generations else self._colours
        reader = super()._reader()
        return attrs.evolve(reader, colours=colours, any_states=is_open, b0_on_plane=True)

    def _read(self, sources: Sequence[Any]) -> dict[str, pk.Array]:
        if not (self.offsets or self._has_window or self.dimensions == 2):
            sources = [opened(each, self.memory_limit) for each in sources]
            if hold_grids(sources, self.rule or ""):
                return self._on_moore()._read(sources)
        data = super()._read(sources)
        runs = runs_of(data)
        is_coloured = any(run.snapshots.max() > 1 for run in runs)
        if self._counts_states and (is_coloured or self._is_generations):
            counts = state_counts(runs, stated_family(str(data.get(HEADER, ""))).colours)
            data[_STATE_COUNTS] = np.array([count for count in counts if count <= MOST_STATES])
            data.update(attrs.evolve(self, family=GENERATIONS).given())
        return data

    def _families_for(self, data: pk.Arrays) -> tuple[list[Family], Family]:
        """The families to search for some data, and the one whose table the data has.

        Golly's other neighbourhoods join the Moore one unless the options name it. Several may
        explain a small pattern, or one that dies out. The header's comes first and so wins such a
        tie, and otherwise the Moore one does.
        """
        kind = self._on_moore() if data["snapshots"].ndim > 1 + self.dimensions else self
        if _STATE_COUNTS in data:
            kind = attrs.evolve(kind, family=GENERATIONS)
        families = kind._families
        source = families[-1]
        is_implied = source.offsets == MOORE and not self.offsets
        stated = stated_family(str(data.get(HEADER, ""))).offsets
        places = sorted(NEIGHBOURHOODS, key=lambda offsets: offsets != stated)
        places = places if is_implied else [source.offsets]
        counts = data[_STATE_COUNTS].tolist() if _STATE_COUNTS in data else [source.colours]
        dying = [family_of(GENERATIONS, offsets, count) for count in counts for offsets in places]
        if kind._is_generations:
            return dying, source
        if not (kind._family == "auto" and source.offsets in NEIGHBOURHOODS):
            return families, source
        if source.colours > 2:
            return [*dying, *families], source
        simple = [family.life_like for family in dying]
        simple.insert(places.index(source.offsets), families[0])  # It is the totalistic one.
        return [*simple, *families[2:]], source

    def rule_sets(self, data: pk.Arrays) -> list[Tables | Generations]:
        (families, largest), given, runs = self._families_for(data), data["table"], runs_of(data)
        is_on_plane = runs[0].boundary == "plane"
        has_choice = len({family.name for family in families}) > 1
        background, rule_sets = runs[0].background, list[Tables | Generations]()
        if background is None and is_on_plane:
            background = np.zeros(2, np.int8)
        for family in families:
            # A rule that is given holds in each alignment, whatever it would mean in the other.
            offsets = (
                family.offsets if len(largest.offsets) == len(family.offsets) else largest.offsets
            )
            table = restated(given, family_of(largest.name, offsets, family.colours), family)
            if table is None:
                continue
            rules = rules_of(family, table, is_on_plane)
            if family.name == GENERATIONS:
                if not (making := rules.making(np.zeros(2, np.int8))):
                    raise pk.InputError("a Generations rule cannot have B0")
            else:
                making = rules if background is None else rules.making(background)
            if is_on_plane and not making:
                continue
            if rule_sets and has_choice and self._is_too_large(rules, runs):
                continue
            is_repeated = any(
                each.colours == family.colours
                and (each.offsets == family.offsets or each.offsets in NEIGHBOURHOODS)
                for each in rule_sets
            )
            if not ((given >= 0).all() and is_repeated):
                rule_sets.append(making or rules)
        if not rule_sets and runs[0].background is not None:
            raise pk.InputError("on the plane, the rule must have B0 and S8 as the header's has")
        if not rule_sets:
            raise pk.InputError(
                "this rule brings empty space to life, so the plane cannot hold it; give "
                "--boundary periodic, with --size"
            )
        return rule_sets

    def _is_too_large(self, rules: Tables | Generations, runs: Sequence[Run]) -> bool:
        """Whether ``auto`` leaves out a family, for the replicas that it needs."""
        if rules.family.name not in _MOST_REPLICAS_IN_AUTO:
            return False
        replicas = rules.family.size * sum(run.updates for run in runs)
        room = self.memory_limit / _BYTES_FOR_A_REPLICA
        if rules.unknowns and is_first_seen(runs):
            return room < replicas < LEAST_DEFERRED
        shallow, deep = _MOST_REPLICAS_IN_AUTO[rules.family.name]
        is_deep = min(np.diff(run.times).min(initial=run.steps) for run in runs) > 2
        return replicas > min(deep if is_deep else shallow, room)

    def _misreading(self, data: pk.Arrays) -> str | None:
        parsed, table = self._parsed_rule, data["table"]
        is_hexagonal_map = parsed and parsed[0] == family_of("table", HEXAGONAL, 2)
        if is_hexagonal_map and (table >= 0).all() and (table != self.given()["table"]).any():
            return f"an earlier version misread {self.rule}, and stored another rule in its place"
        return super()._misreading(data)

    def rivals(self, data: pk.Arrays, result: pk.Result) -> pk.Instance:
        kind, read = self._reading_of(data, result)
        return super(CA, kind).rivals(read, result)

    def explain(self, data: pk.Arrays, result: pk.Result) -> pk.Result:
        kind, read = self._reading_of(data, result)
        return super(CA, kind).explain(read, result)

    def _reading_of(self, data: pk.Arrays, result: pk.Result) -> "tuple[CA, pk.Arrays]":
        """The options and the data that the result answers. The header's rule may need others."""
        answer = result.values
        for kind, read, _ in self._last_resorts(data, result) if result.method == "header" else ():
            if len(kind._hypotheses(read)) == len(answer[CHOICE]) and kind.accepts(read, answer):
                return kind, read
        return self, data

    def conclude(self, data: pk.Arrays, result: pk.Result) -> pk.Result:
        header, found = str(data.get(HEADER, "")), (result.solution or {}).get("rulestring")
        is_odd = found and inverted_parities(found) != inverted_parities(header)
        is_kept = result.solved and (not is_odd or result.solutions or result.method == "header")
        is_kept = is_kept or "most_alive" in data
        for kind, read, said in () if is_kept or not header else self._last_resorts(data, result):
            if answer := kind._header_answer(read, result):
                result = proofs.solved(kind, read, result, "header", answer)
                source = f"{said}; {rule_name(header)} is from the header."
                return kind.conclude(read, attrs.evolve(result, notes=()).with_caveat(source))
        result = super().conclude(data, result)
        if _STATE_COUNTS not in data:
            return result
        return assumptions.with_caveats(result, assumptions.of_states(result))

    def _last_resorts(
        self, data: pk.Arrays, result: pk.Result
    ) -> Iterator[tuple[Self, pk.Arrays, str]]:
        """The options and readings under which to try the header's rule, each with the reason."""
        said = "The search found no rule" + " that Golly would reproduce" * result.solved
        kinds = [self]
        # `auto` stands for every table, though it may leave the largest out of its search.
        own = self._on_moore() if data["snapshots"].ndim > 1 + self.dimensions else self
        is_open = own._table_options.family == "auto" and (data["table"] < 0).all()
        if is_open and _STATE_COUNTS not in data and own._families[-1].name == "table":
            kinds.append(attrs.evolve(own, family="table"))
        yield from ((kind, data, said) for kind in kinds)
        if odd := from_odd_generation(data):
            said = (
                "The first snapshot is taken for an odd generation, so Golly needs '#CXRLE Gen=1'"
            )
            yield from ((kind, odd, said) for kind in kinds)

    def _header_answer(self, data: pk.Arrays, result: pk.Result) -> pk.Arrays | None:
        """A verified answer with the header's rule, if that is one of those searched."""
        for own in self._hypotheses(data):
            named = under_header(str(data[HEADER]), own)
            rule = named and named.rules.restated(named.rules.given, own.rules)
            answer = named and rule and answer_of(named, result.best)
            if answer and rule and self.accepts(data, answer := {**answer, **rule}):
                return answer
        return None

    def generate(self, rng: "np.random.Generator") -> tuple[pk.Arrays, dict[str, Any]]:
        self.require_memory(self.slots)
        family, given = self._family_to_plant()
        count = max(40, 5 * family.size)  # Five for each entry of the table.
        self.require_memory(self._least_slots * (math.prod(self.shape) if self.shape else count))
        side = round(count ** (1 / self.dimensions))
        shape = self.shape or (max(side, 24 * (family.name != "table")),) * self.dimensions
        rules, is_dying = rules_of(family, given), family.name == GENERATIONS
        table = np.where(given < 0, rng.integers(0, rules.entry_values, given.size), given)
        table[0] *= not (self._world_options.boundary == "plane" or is_dying) or given[0] >= 0
        for _ in range(100):  # Prefer a first state that shows every entry.
            first = self._first_state(shape, rng)
            seen, counted = (first == 1, family.life_like) if is_dying else (first, family)
            if np.unique(numbering.read_entries(seen, counted)).size == table.size:
                break
        rule = {"table": table}
        return self.planted(rules, rule, first, rng), self.describe(rules, rule)

    def _family_to_plant(self) -> tuple[Family, pk.Array]:
        """A family, and what is given of its table. ``auto`` plants a Life-like rule if it can."""
        given, largest = self.given()["table"], self._families[-1]
        offsets = next(each for each in self._windows if len(each) == len(largest.offsets))
        largest = family_of(largest.name, offsets, largest.colours)
        for family in self._families:
            is_apt = family.offsets == largest.offsets and family.name != "totalistic"
            if is_apt and (table := restated(given, largest, family)) is not None:
                return family, table
        return largest, given

    def _first_state(self, shape: tuple[int, ...], rng: "np.random.Generator") -> pk.Array:
        if self._colours == 2:
            return np.asarray(rng.random(shape) < self.density, np.int8)
        if self._is_generations:  # A third of the others are dying.
            dying = rng.integers(2, self._colours, shape) * (rng.random(shape) < 1 / 3)
            return np.where(rng.random(shape) < self.density, 1, dying).astype(np.int8)
        # At the default density, each colour is as likely as any other.
        share = np.interp(self.density, (0, 0.5, 1), (0, 1 - 1 / self._colours, 1))
        is_alive = rng.random(shape) < share
        return np.asarray(is_alive * rng.integers(1, self._colours, shape), np.int8)

    def write(self, data: pk.Arrays) -> str:
        if (run := runs_of(data)[0]).snapshots.max() < MOST_COLOURS:
            return super().write(data)
        world, pairs = {"boundary": run.boundary}, zip(run.snapshots, run.times, strict=True)
        return "".join(writing.rle(state, time, world, None, True) for state, time in pairs)

    def shaped_like(self, data: pk.Arrays) -> Self:
        if _STATE_COUNTS not in data:
            return super().shaped_like(data)
        kind = attrs.evolve(self, family=GENERATIONS, colours=int(data[_STATE_COUNTS][0]))
        return Reconstruction.shaped_like(kind, data)

    def describe(self, rules: Rules, rule: pk.Arrays) -> dict[str, Any]:
        assert isinstance(rules, Tables | Generations)
        return described(rule["table"], rules.family)

    def name_of(self, description: Mapping[str, Any]) -> str:
        return short_name(description)

    def plural_of(self, description: Mapping[str, Any]) -> str:
        name = description["family"]
        return plural(name) + (
            f" of {description['colours']} states" if name == GENERATIONS else ""
        )

    def show_rule(self, solution: Mapping[str, Any]) -> str:
        return as_text(solution)

    def values_of(self, data: pk.Arrays, solution: Mapping[str, Any]) -> pk.Arrays:
        if "entries" not in solution:
            return super().values_of(data, solution)
        values = super().values_of(data, {**solution, "table": solution["entries"]})
        if values["table"].size in [rules.entries.size for rules in self.rule_sets(data)]:
            return values
        return {**values, "table": with_nan(states_in(solution["table"] or ""))}

    def rules_searched(self, data: pk.Arrays) -> str:
        searched = [hypothesis.rules for hypothesis in self._searched(data)]
        families = [rules.family for rules in searched if isinstance(rules, Tables | Generations)]
        return f"{families_text(families)}, {self.world_searched(data)}"

    def plot(self, figure: "Figure", data: pk.Arrays, result: pk.Result) -> None:
        top, *history = self.panels(figure, result)
        rules = self.rule_sets(data)[0]
        pictures.plot_states(top, result, (result.solution or {}).get("colours", rules.colours))
        if history:
            pk.plots.velocities(history[0].subplots(), result)
            title, colours = "Estimates of the rule's table", rules.entry_values
            pk.plots.raster(history[1].subplots(), result, "table", title=title, colours=colours)
