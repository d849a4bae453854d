"""One way in which the snapshots may have come about: some rules, in a world, over some steps."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import attrs
import numpy as np

import projkit as pk
from projkit_ca._rule_kind import Rules
from projkit_ca.lattice import Run, evolved, histories, numbered, runs_of, updates, windows
from projkit_ca.lattice._margins import framed, known_cells
from projkit_ca.lattice._shifts import anchored, anchorings, lined_up, ranked_shifts, shifted

CHOICE = "window"
"""The array of an answer that marks its hypothesis. Users' programs know it by this name."""


def index_of(answer: pk.Arrays) -> int:
    """Return the index of an answer's hypothesis in the list."""
    return int(np.argmax(answer.get(CHOICE, 1)))


@attrs.frozen(eq=False, slots=False)
class Hypothesis:
    """Some rules, and the runs that one of them should explain.

    A *key* is the unknown entries of the rule, and then each run's unknown first cells. It decides
    all else.

    Attributes
    ----------
    rules
        The :class:`Rules`.
    runs
        The runs, each with its margin.
    flips
        How many of the cells that were seen may be wrong.
    most_alive
        How many cells may be alive at first, if that is limited.
    index, among
        Its index in the list of hypotheses, and the length of that list.
    """

    rules: Rules
    _make_runs: Callable[[], Sequence[Run]]  # Most hypotheses are never looked into.
    flips: int = 0
    most_alive: int | None = None
    index: int = 0
    among: int = 1

    @cached_property
    def runs(self) -> Sequence[Run]:
        return self._make_runs()

    @property
    def steps(self) -> int:
        """The steps of the longest run."""
        return max(run.steps for run in self.runs)

    @property
    def updates(self) -> int:
        """How many times the rule is applied, in all the runs."""
        return sum(run.updates for run in self.runs)

    @property
    def replicas(self) -> int:
        """How many replicas the projections need."""
        return self.rules.slots * self.updates

    def with_runs(self, runs: Sequence[Run]) -> "Hypothesis":
        return attrs.evolve(self, make_runs=lambda: runs)

    @cached_property
    def anchorings(self) -> "list[Hypothesis]":
        """A hypothesis for each place of the first snapshot. Only a lone run can lack a place."""
        run, *others = self.runs
        places = anchorings(run, self.rules.reach)
        return [self] if places == [run] else [self.with_runs([p, *others]) for p in places]

    @cached_property
    def shifts(self) -> list[list[pk.Array]]:
        """For each run and snapshot, the shifts that it may have, the likeliest first."""
        offsets, is_noisy = self.rules.offsets, self.flips > 0
        return [ranked_shifts(run, offsets, is_noisy) for run in self.runs]

    @cached_property
    def likeliest(self) -> list[Run]:
        """The runs, with each snapshot fixed at its likeliest shift."""
        own = self.anchorings[0]
        runs = []
        for run, shifts in zip(own.runs, own.shifts, strict=True):
            snapshots = np.array([*map(shifted, run.snapshots, (each[0] for each in shifts))])
            runs.append(attrs.evolve(run, snapshots=snapshots, leeway=None))
        return runs

    @cached_property
    def known(self) -> list[pk.Array]:
        """The history of each of the likeliest runs, with NaN for what is to be found."""
        offsets, is_noisy = self.rules.offsets, self.flips > 0
        return [known_cells(run, offsets, is_noisy) for run in self.likeliest]

    @cached_property
    def windows(self) -> list[pk.Array]:
        return [windows(run.shape, self.rules.offsets, run.boundary) for run in self.runs]

    @cached_property
    def template(self) -> pk.Array:
        """The rule's entries and each run's first state in one row, with −1 for those of a key."""
        firsts = [np.nan_to_num(known[0], nan=-1).ravel() for known in self.known]
        return np.concatenate([self.rules.entries, *firsts]).astype(np.int8)

    @cached_property
    def choices(self) -> pk.Array:
        """How many values each entry of a key can take."""
        is_of_rule = np.flatnonzero(self.template < 0) < self.rules.entries.size
        return np.where(is_of_rule, self.rules.entry_values, self.rules.colours)

    def parted(self, row: pk.Array) -> tuple[dict[str, pk.Array], list[pk.Array]]:
        """Split a row like the template into the rule's arrays and each run's flat first state."""
        given = self.rules.given
        sizes = [*map(np.size, given.values()), *(math.prod(run.shape) for run in self.runs)]
        parts = np.split(row, np.cumsum(sizes)[:-1])
        shaped = map(np.reshape, parts, map(np.shape, given.values()))
        return dict(zip(given, shaped, strict=True)), parts[len(given) :]

    def key_of(self, values: pk.Arrays) -> pk.Array:
        """Return the key that is nearest to an answer, or to estimates."""
        parts, is_key = [values[name] for name in self.rules.given], self.template < 0
        if is_key.sum() > self.rules.unknowns:
            parts += [history[0] for history in histories(self.runs, values)]
        row = np.concatenate([np.empty(0), *parts], axis=None)
        nearest = np.ceil(row[is_key[: row.size]] - 0.5).clip(0, self.choices - 1)
        return np.asarray(nearest, np.uint8)

    def answer(self, key: pk.Array) -> dict[str, pk.Array]:
        """Return what a key leads to, wherever that puts the first snapshot best."""
        if len(self.anchorings) > 1:
            return min((each.answer(key) for each in self.anchorings), key=self.wrong_cells)
        row = self.template.copy()
        row[row < 0] = key
        return self.evolution(*self.parted(row))

    def evolution(self, rule: pk.Arrays, firsts: Sequence[pk.Array]) -> dict[str, pk.Array]:
        """Return the answer that has this rule and these first states."""
        answer = {**rule, CHOICE: np.arange(self.among) == self.index}
        function = self.rules.function(rule)
        for index, (run, first) in enumerate(zip(self.runs, firsts, strict=True)):
            window = self.windows[index]
            states = evolved(first.ravel(), run.steps, window, function, run.background)
            answer[numbered("states", index)] = states.reshape(-1, *run.shape)
        return answer

    def misses(self, answer: pk.Arrays) -> list[pk.Array]:
        """For each run, mark the cells of its snapshots that a candidate gets wrong."""
        misses = []
        for run, states in zip(self.runs, histories(self.runs, answer), strict=True):
            seen = lined_up(run, states)
            misses.append((states[run.times] != seen) & (seen >= 0))
        return misses

    def wrong_cells(self, answer: pk.Arrays) -> int:
        return sum(int(each.sum()) for each in self.misses(answer))

    def determined(self, answer: pk.Arrays) -> pk.Arrays:
        """Return an answer's rule, with −1 for what was not given and plays no part in it."""
        inputs, _ = updates(histories(self.runs, answer), self.rules.offsets, self.runs)
        return self.rules.determined({name: answer[name] for name in self.rules.given}, inputs)

    def alive(self, answer: pk.Arrays) -> int:
        """Count the live cells at first."""
        return sum(int(np.count_nonzero(states[0])) for states in histories(self.runs, answer))

    @cached_property
    def key_score(self) -> pk.KeyScore:
        """A key's wrong cells, and whatever it has alive beyond the limit."""
        parts = [
            self.rules.scorer(each.runs, each.parted(each.template)[1], each.shifts, self.flips)
            for each in self.anchorings
        ]
        if len(parts) == 1 and self.most_alive is None:
            return parts[0]
        firsts = self.template[self.rules.entries.size :]
        room = math.inf if self.most_alive is None else self.most_alive - (firsts > 0).sum()

        def scores(keys: pk.Array) -> pk.Array:
            wrong = np.array([part.function(keys, *part.constants) for part in parts]).min(axis=0)
            alive = np.count_nonzero(keys[:, self.rules.unknowns :], axis=1)
            return np.asarray(wrong + (alive - room).clip(min=0))

        nanoseconds = 50 + sum(part.nanoseconds for part in parts)
        return pk.KeyScore(scores, goal=self.flips, nanoseconds=nanoseconds)


def hypotheses_for(
    rule_sets: Sequence[Rules], data: pk.Arrays, box: tuple[int, ...] | None
) -> list[Hypothesis]:
    """Return every hypothesis that is left open, in order of the rule's size and then of the steps.

    If the steps are unknown, each *spacing* stretches the snapshots' times by a whole factor. The
    ``box`` holds an unseen first state on the plane.
    """
    runs, reach = runs_of(data), np.max([rules.reach for rules in rule_sets], axis=0)
    longest = max(run.steps for run in runs)
    spacings = range(1, int(data.get("most_steps", longest)) // longest + 1)
    # Golly puts a pattern with no position in the middle, so that is tried first, and alone.
    is_loose = runs[0].leeway is not None and runs[0].leeway[0].any()
    centrings = (True, False) if is_loose else (False,)
    choices = [
        choice
        for _, alike in itertools.groupby(rule_sets, lambda rules: rules.entries.size)
        for choice in itertools.product(spacings, alike, centrings)
    ]

    def make_runs(spacing: int, is_centred: bool) -> list[Run]:
        timed = [attrs.evolve(run, times=spacing * run.times) for run in runs]
        if is_centred:
            timed = [anchored(timed[0], np.zeros_like(reach))]
        return [framed(run, reach, box) for run in timed]

    flips = int(data.get("flips", 0))
    most_alive = int(data["most_alive"]) if "most_alive" in data else None
    return [
        Hypothesis(rules, partial(make_runs, spacing, centred), flips, most_alive, i, len(choices))
        for i, (spacing, rules, centred) in enumerate(choices)
    ]
