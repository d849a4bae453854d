"""From the options of ``ca`` to the families of rules that it searches."""

import re
from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

import projkit as pk
from projkit_ca._files.runs import HEADER
from projkit_ca._hypotheses.constraints import LEAST_DEFERRED, is_first_seen
from projkit_ca._hypotheses.header import stated_family
from projkit_ca._tables import numbering, rulestrings
from projkit_ca._tables.description import MOST_SHOWN
from projkit_ca._tables.families import (
    FAMILIES,
    GENERATIONS,
    MOORE,
    NEIGHBOURHOODS,
    Family,
    family_of,
    restated,
)
from projkit_ca._tables.generations import Generations, rules_of
from projkit_ca._tables.rules import Tables
from projkit_ca.lattice import MOST_STATES, Offsets, Run, cells, runs_of

ALIGNMENTS = ("center", "left")
MOST_COLOURS = 10
STATE_COUNTS = "state_counts"  # In the data, if no option says how many states there are.
# `auto` leaves out a family with more entries. Unless the first state is known, a large table is
# left to the projections, so it also leaves out any but the totalistic ones with more replicas.
# Over three steps or more, they seldom find such a table, and it would only delay the rest.
_MOST_ENTRIES_IN_AUTO = 4096
_MOST_REPLICAS_IN_AUTO = {"table": (6e6, 3e5), "isotropic": (6e6, 6e6)}
_BYTES_FOR_A_REPLICA = 400


@attrs.frozen
class RuleOptions:
    """The options of ``ca`` that decide its rules. The problem type explains each."""

    inputs: int | None
    max_inputs: int | None
    align: str
    offsets: Offsets | None
    family: str | None
    colours: int
    rule: str | None
    table: str | None
    size: tuple[int, ...] | None
    memory_limit: float

    def check(self) -> None:
        """Raise `InputError` if an option is out of its range, or contradicts another."""
        most = self.max_inputs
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
        if (name := self.family) not in (None, "auto", *FAMILIES, GENERATIONS):
            choices = ", ".join((*FAMILIES, GENERATIONS))
            raise pk.InputError(f"family must be auto or one of {choices}; not {name!r}")
        colours = self.colours
        if not 2 <= colours <= MOST_COLOURS and not (
            2 < colours <= MOST_STATES and self.is_generations
        ):
            raise pk.InputError(
                f"colours must be from 2 to {MOST_COLOURS}, or to {MOST_STATES} for Generations "
                f"rules, not {colours}"
            )

    @property
    def dimensions(self) -> int:
        return len(self._windows[0][0])

    @property
    def states(self) -> int:
        """How many states a cell has. A Generations rule may have more than ``colours``."""
        if self.colours == 2 and self.is_generations:
            return max(self.parsed_rule[0].colours if self.parsed_rule else 0, 3)
        return int(self.colours)

    @property
    def is_generations(self) -> bool:
        """Whether the options ask for Generations rules alone."""
        name, parsed = self.family, self.parsed_rule
        is_named = bool(parsed and parsed[0].name == GENERATIONS)
        return name == GENERATIONS or (is_named and name in (None, "auto"))

    @property
    def _family(self) -> str:
        """The option ``family``, or its default."""
        is_implied = self.parsed_rule or (self.dimensions == 2 and not self.offsets)
        name = self.family or ("auto" if is_implied else "table")
        return GENERATIONS if self.is_generations else name

    @property
    def counts_states(self) -> bool:
        """Whether it is left to the snapshots how many states there are."""
        is_open = self._family == GENERATIONS or (self._family == "auto" and not self.table)
        is_unsaid = self.colours == 2 and not self.rule
        return is_open and is_unsaid and self._windows[0] in NEIGHBOURHOODS

    @property
    def parsed_rule(self) -> tuple[Family, pk.Array] | None:
        """The rule, if it is a rule string."""
        is_number = self.rule is None or re.fullmatch("[0-9]+", self.rule)
        return None if is_number else rulestrings.parsed(self.rule)

    @property
    def has_window(self) -> bool:
        return bool(self.inputs or self.max_inputs or self.align != "auto")

    @property
    def _windows(self) -> list[Offsets]:
        if self.offsets:
            return [self.offsets]
        if self.parsed_rule and not self.has_window:
            return [self.parsed_rule[0].offsets]
        if (len(self.size or ()) == 2 or self.is_generations) and not self.has_window:
            return [MOORE]
        most = self.max_inputs
        aligns = ("center",) if self.parsed_rule and self.align == "auto" else ALIGNMENTS
        return list(
            dict.fromkeys(
                numbering.window(min(inputs, 200), align)
                for inputs in (range(1, most + 1) if most else [self.inputs or 3])
                for align in (aligns if self.align == "auto" else (self.align,))
            )
        )

    @property
    def families(self) -> list[Family]:
        """The families to search, the simplest first. The data's table is one of the last."""
        name = self._family
        families: dict[tuple[Offsets, int], Family] = {}
        for offsets in self._windows:
            for each in FAMILIES if name == "auto" else (name,):
                family = family_of(each, offsets, self.states)
                if name != "auto" and family.flaw:
                    raise pk.InputError(family.flaw)
                is_simplest = name != "auto" or each == FAMILIES[0]
                if is_simplest or not (family.flaw or family.size > _MOST_ENTRIES_IN_AUTO):
                    families.setdefault((offsets, family.size), family)
        return sorted(families.values(), key=lambda family: family.size)

    def given_table(self) -> pk.Array:
        """Return the last family's table, with −1 for what is unknown."""
        family = self.families[-1]
        if self.rule is None and self.table is None:
            return np.full(family.size, -1, np.int8)
        own, table = self.parsed_rule or self._as_digits(family)
        if own.colours != family.colours or len(own.offsets[0]) != self.dimensions:
            colours = "two colours" if own.colours == 2 else f"Generations of {own.colours} states"
            raise pk.InputError(f"the rule {self.rule} is for {colours} in {len(own.offsets[0])}-D")
        if (same := restated(table, own, family)) is None:
            offsets = numbering.listed(family.offsets)
            raise pk.InputError(f"the rule is not one of the {family.name} rules on {offsets}")
        return same.copy()

    def _as_digits(self, family: Family) -> tuple[Family, pk.Array]:
        """Return the rule in a number or ``--table``, with a digit for each pattern or entry."""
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

    def family_to_plant(self) -> tuple[Family, pk.Array]:
        """Return a family, and what is given of its table. ``auto`` prefers a Life-like one."""
        given, largest = self.given_table(), self.families[-1]
        offsets = next(each for each in self._windows if len(each) == len(largest.offsets))
        largest = family_of(largest.name, offsets, largest.colours)
        for family in self.families:
            is_apt = family.offsets == largest.offsets and family.name != "totalistic"
            if is_apt and (table := restated(given, largest, family)) is not None:
                return family, table
        return largest, given

    def on_moore(self) -> Self:
        """Return these options as Golly's files imply them."""
        rule = self.rule and rulestrings.as_in_golly(self.rule)
        return attrs.evolve(self, offsets=MOORE, family=self.family or "auto", rule=rule)

    def _families_for(self, data: pk.Arrays) -> tuple[list[Family], Family]:
        """Return the families to search for some data, and the one whose table the data has.

        Golly's other neighbourhoods join the Moore one unless the options name it. Several may
        explain a small pattern, or one that dies out. The header's comes first and so wins such a
        tie, and otherwise the Moore one does.
        """
        options = self.on_moore() if data["snapshots"].ndim > 1 + self.dimensions else self
        if STATE_COUNTS in data:
            options = attrs.evolve(options, family=GENERATIONS)
        families = options.families
        source = families[-1]
        is_implied = source.offsets == MOORE and not self.offsets
        stated = stated_family(str(data.get(HEADER, ""))).offsets
        places = sorted(NEIGHBOURHOODS, key=lambda offsets: offsets != stated)
        places = places if is_implied else [source.offsets]
        counts = data[STATE_COUNTS].tolist() if STATE_COUNTS in data else [source.colours]
        dying = [family_of(GENERATIONS, offsets, count) for count in counts for offsets in places]
        if options.is_generations:
            return dying, source
        if not (options._family == "auto" and source.offsets in NEIGHBOURHOODS):
            return families, source
        if source.colours > 2:
            return [*dying, *families], source
        simple = [family.life_like for family in dying]
        simple.insert(places.index(source.offsets), families[0])  # It is the totalistic one.
        return [*simple, *families[2:]], source

    def rule_sets(self, data: pk.Arrays) -> list[Tables | Generations]:
        """Return the rules to search for some data. Raise `InputError` if none suits its world."""
        (families, largest), given, runs = self._families_for(data), data["table"], runs_of(data)
        is_on_plane = runs[0].boundary == "plane"
        has_choice = len({family.name for family in families}) > 1
        background, rule_sets = runs[0].background, list[Tables | Generations]()
        if background is None and is_on_plane:
            background = np.zeros(2, np.int8)
        for family in families:
            # A rule that is given holds in each alignment, whatever it would mean in the other.
            is_as_wide = len(largest.offsets) == len(family.offsets)
            offsets = family.offsets if is_as_wide else largest.offsets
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
        """Return whether ``auto`` leaves out a family, for the replicas that it needs."""
        if rules.family.name not in _MOST_REPLICAS_IN_AUTO:
            return False
        replicas = rules.family.size * sum(run.updates for run in runs)
        room = self.memory_limit / _BYTES_FOR_A_REPLICA
        if rules.unknowns and is_first_seen(runs):
            return room < replicas < LEAST_DEFERRED
        shallow, deep = _MOST_REPLICAS_IN_AUTO[rules.family.name]
        is_deep = min(np.diff(run.times).min(initial=run.steps) for run in runs) > 2
        return replicas > min(deep if is_deep else shallow, room)
