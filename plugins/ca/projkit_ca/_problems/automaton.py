"""What the problem types ``ca`` and ``life`` have in common."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

import projkit as pk
from projkit_ca._files import writing
from projkit_ca._files.runs import Reader, UnindexedData, index_warning
from projkit_ca._files.sources import FIRST_COLUMNS
from projkit_ca._hypotheses.constraints import problem_of
from projkit_ca._hypotheses.hypothesis import CHOICE, Hypothesis
from projkit_ca._problems import assumptions, proofs
from projkit_ca._problems.compatibility import SuppliedRules, agrees_with_verifier
from projkit_ca._problems.encoding import RIVAL_OF, encoding_for, own_part
from projkit_ca._problems.scope import any_rules
from projkit_ca._reports import pictures
from projkit_ca.lattice import (
    Network,
    Offsets,
    Run,
    data_of,
    histories,
    numbered,
    rows,
    runs_of,
    states_in,
    with_nan,
)
from projkit_ca.sat import Formula
from projkit_ca.sliced import SlicedRule

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure


@attrs.frozen
class Automaton(pk.ProblemType):
    """A problem type that recovers a binary automaton's rule from snapshots.

    A subclass supplies its kind of rule: as a constraint, as a formula and as a simulator. It then
    gets the reading of snapshots, planted instances, pictures and proofs.
    """

    steps: int | None = pk.option(None, help="Time steps from the first snapshot to the last.")
    times: tuple[int, ...] | None = pk.option(
        None,
        help="The time of each snapshot, if they are neither two nor consecutive.",
        metavar="T0,T1,...",
        converter=pk.integers,
        only="solve",
    )
    size: tuple[int, ...] | None = pk.option(
        None,
        help="The lattice: cells in a ring, or WIDTHxHEIGHT of a torus.",
        metavar="SIZE",
        converter=pk.integers,
    )
    first_column: str = pk.option(
        "auto",
        help="What a table's first column holds; labels drops it.",
        metavar="|".join(FIRST_COLUMNS),
        only="solve",
    )
    check_unique: bool = pk.option(
        False,
        help="Prove the answer unique, or that nothing fits, with a SAT solver.",
        only="solve",
    )
    check_time: float = pk.option(60.0, help="Seconds allowed for that proof.", only="solve")

    def __attrs_post_init__(self) -> None:
        if self.steps is not None and self.steps < 1:
            raise pk.InputError(f"steps must be 1 or more, not {self.steps}")
        if self.times and (self.times[0] < 0 or sorted(set(self.times)) != list(self.times)):
            raise pk.InputError(f"times must increase from 0 or later, not {self.times}")
        if self.size and (min(self.size) < 1 or len(self.size) > self.dimensions):
            raise pk.InputError(f"size {self.size} does not describe a {self.dimensions}-D lattice")
        if self.first_column not in FIRST_COLUMNS:
            choices = ", ".join(FIRST_COLUMNS)
            raise pk.InputError(f"first-column must be one of {choices}, not {self.first_column!r}")
        if not 0 < (seconds := self.check_time) < math.inf:
            raise pk.InputError(f"the check time must be positive and finite, not {seconds}")

    @property
    @abstractmethod
    def dimensions(self) -> int:
        """The lattice's dimensions: 1 for a ring, and 2 for a torus."""

    @property
    @abstractmethod
    def slots(self) -> int:
        """The replicas that one update of one cell needs."""

    @property
    def _least_slots(self) -> int:
        """The memory that an update is sure to need, in replicas, whatever the method."""
        return self.slots

    @abstractmethod
    def given(self) -> dict[str, pk.Array]:
        """The arrays that make up the rule, with −1 wherever the options leave them unknown."""

    @abstractmethod
    def formula(self, data: pk.Arrays) -> Formula:
        """The instance for a SAT solver, with arrays named as in an answer."""

    @abstractmethod
    def another(self, formula: Formula, data: pk.Arrays, answer: pk.Arrays) -> None:
        """Add to the formula that the rule differs from the answer's."""

    @abstractmethod
    def accepts(self, data: pk.Arrays, answer: pk.Arrays) -> bool:
        """Whether a plain simulation confirms an answer."""

    @abstractmethod
    def show_rule(self, solution: Mapping[str, Any]) -> str:
        """The rule in a report, as text."""

    @property
    def shape(self) -> tuple[int, ...] | None:
        """``size`` as the shape of an array."""
        return self.size and (self.size[::-1] * self.dimensions)[: self.dimensions]

    def read(self, paths: Sequence[Path]) -> pk.Arrays:
        """The data in files, or in arrays of snapshots."""
        return self._read(paths)

    def _read(self, sources: Sequence[Any]) -> dict[str, pk.Array]:
        self.require_memory(self.slots)
        data = self._reader().data(sources)
        data.update(self.given())
        return data

    def _reader(self) -> Reader:
        return Reader(
            self.dimensions,
            self.steps,
            self.times,
            self.shape,
            self.first_column,
            rule_is_given=any((array >= 0).any() for array in self.given().values()),
            memory_limit=self.memory_limit,
            check_size=lambda updates: self.require_memory(updates * self._least_slots),
        )

    def runs(self, data: pk.Arrays, copies: int = 1) -> list[Run]:
        """The runs in ``data``, unless ``copies`` formulations of them would be too large."""
        runs = runs_of(data)
        self.require_memory(copies * self.slots * sum(run.updates for run in runs))
        return runs

    def formulate(
        self,
        data: pk.Arrays,
        constraint: Callable[[Network, Mapping[str, pk.Refs]], pk.Constraint],
        offsets: Offsets,
        rule: Callable[[pk.Arrays], Callable[[pk.Array], pk.Array]],
        *,
        facts: pk.Arrays | None = None,
        lean: Callable[[Any, pk.Array], Sequence[pk.Constraint]] | None = None,
        sliced: SlicedRule | None = None,
        **search: Any,
    ) -> pk.Problem:
        """The problem of finding the arrays of :meth:`given` and the states, for ``build``.

        Parameters
        ----------
        constraint
            ``constraint(network, arrays)`` wires an instance to each update of the network, given
            references to the rule's arrays.
        rule
            ``rule(bits)`` is the function from rows of inputs to outputs, for the rule's arrays.
        facts
            Further arrays that every answer holds.
        lean
            ``lean(constraint, seen)`` gives the ``lean`` constraints of a
            :class:`~projkit.Problem`. ``seen`` has each update's inputs, with NaN for those that
            are unknown.
        sliced
            The rule as operations on words, for annealing and exhaustive search.
        search
            ``settings``, ``portfolio`` and ``patience``, for :class:`~projkit.Problem`.
        """
        given = {name: data[name] for name in self.given()}
        rules = SuppliedRules(given, offsets, rule, constraint, lean, sliced)
        hypothesis = Hypothesis(rules, partial(runs_of, data))

        def decode(estimates: pk.Arrays) -> pk.Arrays:
            answer = hypothesis.answer(hypothesis.key_of(estimates))
            del answer[CHOICE]  # There are no alternatives to tell apart.
            return {**answer, **(facts or {})}

        has_key_score = sliced is not None and self.is_as_declared("build")
        verify = partial(self.accepts, data)
        return problem_of(hypothesis, verify, has_key_score, decode=decode, **search)

    def is_as_declared(self, method: str) -> bool:
        """False if a subclass has changed :meth:`accepts` but not this method.

        The score or the formula that it inherits may then rule out its answers, and proves nothing.

        :meta private:
        """
        return agrees_with_verifier(self, method)

    def values_of(self, data: pk.Arrays, solution: Mapping[str, Any]) -> pk.Arrays:
        texts = {name: solution[name] for name in self.given() if name in solution}
        for index, states in enumerate(solution.get("runs") or [solution.get("states")]):
            texts |= {numbered("states", index): states} if states else {}
        return {name: with_nan(states_in(text)) for name, text in texts.items()}

    def plant(self, first: pk.Array, step: Callable[[pk.Array], pk.Array]) -> pk.Arrays:
        """The data for one state and what ``step`` makes of it, with nothing of the rule."""
        last, steps = first, self.steps or 2
        self.require_memory(steps * first.size * self._least_slots)
        for _ in range(steps):
            last = step(last)
        run = Run(np.array([0, steps], np.int64), np.array([first, last], np.int8))
        unknown = {name: np.full_like(array, -1) for name, array in self.given().items()}
        return UnindexedData(data_of([run]) | unknown)

    def write(self, data: pk.Arrays) -> str:
        return writing.as_digits([rows(snapshot) for snapshot in runs_of(data)[0].snapshots])

    def shaped_like(self, data: pk.Arrays) -> Self:
        run = runs_of(data)[0]
        return attrs.evolve(self, steps=run.steps, size=run.shape[::-1], times=None)

    def report_states(self, data: pk.Arrays, answer: pk.Arrays) -> dict[str, Any]:
        """``states`` for the first run, and ``runs`` for them all if there are several."""
        runs = [[rows(state) for state in states] for states in histories(runs_of(data), answer)]
        return {"states": runs[0]} | ({"runs": runs} if len(runs) > 1 else {})

    def show(self, solution: Mapping[str, Any]) -> str:
        return self._shown(solution, "")

    def _shown(self, solution: Mapping[str, Any], remarks: str) -> str:
        parts = [f"{self.show_rule(solution)}\n{remarks}".rstrip()]
        runs = solution.get("runs", [solution.get("states")])
        parts += [pictures.as_text(states) for states in runs if states]
        if "unique" in solution:
            parts.append(solution.get("verdict", f"unique: {solution['unique']}"))
        if "alternative" in solution:
            parts += ["This fits too:", self.show(solution["alternative"])]
        return "\n\n".join(parts)

    def panels(self, figure: "Figure", result: pk.Result) -> "list[SubFigure]":
        """A panel for the states, and two for the search if it was long enough to draw."""
        return pictures.panels(figure, result)

    def plot_states(self, figure: "SubFigure", result: pk.Result) -> None:
        """Draw the first run's states, or their estimates if the search is unsolved."""
        pictures.plot_states(figure, result)

    def sat_encoding(self, question: pk.Question) -> pk.sat.Encoding:
        if not self.is_as_declared("formula"):
            raise pk.InputError("it needs an automaton that has a formula")
        return encoding_for(question)

    def export(self, data: pk.Arrays) -> str:
        try:
            with proofs.within_memory(self, data):
                return self.formula(data).dimacs()
        except MemoryError:
            raise pk.InputError(f"the formula {proofs.too_large(self)}") from None

    def rules_searched(self, data: pk.Arrays) -> str:
        """The rules that :meth:`formula` covers, and the boundary, as a phrase for verdicts.

        By default it names the problem type and its options, and claims nothing more.
        """
        return any_rules(self)

    def _largest(self, data: pk.Arrays) -> tuple[int, Sequence[Run]]:
        """The slots of an update, and the runs, of the largest problem that is searched."""
        return self.slots, runs_of(data)

    def _parts(self, data: pk.Arrays) -> list[tuple[pk.Arrays, list[int]]]:
        """The data for each formula that it takes to cover the problems, and their places."""
        return [(data, [])]

    def _refined(self, data: pk.Arrays, result: pk.Result) -> pk.Result:
        """A solved result, with whatever can be added to it before any proof."""
        return result

    def _assumed(self, data: pk.Arrays) -> list[str]:
        """What no option or file has settled, and so was chosen, as clauses for a proof."""
        world = [] if self.size or self.dimensions == 1 else assumptions.of_world(data, "--size")
        return [*world, *assumptions.of_reading(data, bool(self.times or self.steps))]

    def _misreading(self, data: pk.Arrays) -> str | None:
        """What an earlier version may have got wrong when it stored this data, if anything."""
        return None

    def conclude(self, data: pk.Arrays, result: pk.Result) -> pk.Result:
        if result.solution is not None:
            return self._qualified(data, self._refined(data, result))
        verdict = proofs.unchecked_verdict(self, data, result)
        return self._qualified(data, attrs.evolve(result, notes=(*result.notes, verdict)))

    def rivals(self, data: pk.Arrays, result: pk.Result) -> pk.Instance:
        known = {RIVAL_OF + name: array for name, array in result.values.items()}
        return pk.Instance(self, {**data, **known})

    def explain(self, data: pk.Arrays, result: pk.Result) -> pk.Result:
        if result.solved:
            result = proofs.with_verdict(self, own_part(self, data, result.values), result)
        else:
            result = proofs.without_note(result, proofs.unchecked_verdict(self, data, result))
            result = proofs.with_verdict(self, data, result)
        return self._qualified(data, result)

    def _qualified(self, data: pk.Arrays, result: pk.Result) -> pk.Result:
        """The result with whatever limits its verdict. Doing this again adds only what is new."""
        if cause := self._misreading(data):
            return assumptions.withdrawn(result, cause)
        doubts = index_warning(data) if result.solution is None else ()
        if not assumptions.holds_proof(result, proofs.is_given(self, data)):
            return attrs.evolve(result, notes=tuple(dict.fromkeys((*doubts, *result.notes))))
        assumed = self._assumed(data)
        said = [f"This assumes that {'; and that '.join(assumed)}."] if assumed else []
        return assumptions.with_caveats(result, [*doubts, *said])
