"""An automaton's own formula, for the method ``sat``."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

import projkit as pk
from projkit_ca._hypotheses.clauses import differences, formula_groups
from projkit_ca._hypotheses.hypothesis import Hypothesis, index_of
from projkit_ca._problems.verdicts import rule_decides
from projkit_ca.lattice import numbered, runs_of

MOST_CLAUSES_IN_AUTO = 3e6
RIVAL_OF = "rival of "
"""In data whose answers must differ from a known one, this begins the names of its arrays."""


class AutomatonEncoding(pk.sat.Encoding):
    """If the alternatives need several formulas, this is the first that is still open."""

    expects_model = True

    def __init__(self, question: pk.Question) -> None:
        self._kind = kind = question.kind
        self._data, self.places = _open_part(question)
        self.too_large, self._is_given = too_large(kind.memory_limit), kind._is_given(question.data)
        # A conflict can take milliseconds if the rule is unknown, and others are waiting then.
        self.conflicts = 20_000 if self._is_given else 100
        # It is by far the best at finding the states of a known rule, and seldom at finding a rule.
        share = 8.0 if self._is_given else 0.2
        self.share = 0.0 if self.size() > MOST_CLAUSES_IN_AUTO else share

    def size(self) -> int:
        largest = self._kind._searched(self._data)[-1]
        clauses = 4 * largest.rules.slots  # For each update, roughly.
        return int(largest.updates * (min(clauses, 200) if self._is_given else clauses))

    def formula(self) -> Any:
        with within_memory(self._kind, self._data):
            return self._kind.formula(self._data)

    def offer(self, model: pk.Arrays) -> tuple[pk.Arrays, int | None]:
        if not self._kind.accepts(self._data, model):
            raise RuntimeError("the SAT solver's model fails the simulation")
        return model, index_of(model) if self.places else None

    def exclude(self, formula: Any, model: pk.Arrays) -> None:
        if rule_decides(self._data):
            self._kind.another(formula, self._data, model)
        else:
            formula.add(*differences(formula, model))


class RivalsEncoding(AutomatonEncoding):
    """The answers with another rule than a known one's, or with other states if that is given.

    Only the formula that holds the known answer is searched.
    """

    expects_model = False

    def __init__(self, question: pk.Question, known: pk.Arrays) -> None:
        super().__init__(question)
        self._known, self.places, self.conflicts = known, [], 20_000
        self._data = own_part(self._kind._hypotheses(question.data), question.data, known)

    def formula(self) -> Any:
        kind, data, known = self._kind, self._data, self._known
        with within_memory(kind, data):
            formula = kind.formula(data)
            if self._is_given:
                names = [numbered("states", index) for index in range(len(runs_of(data)))]
                formula.add(*differences(formula, {name: known[name] for name in names}))
            else:
                kind.another(formula, data, known)
        return formula

    def offer(self, model: pk.Arrays) -> tuple[pk.Arrays, int | None]:
        return super().offer(model)[0], index_of(model)


def encoding_for(question: pk.Question) -> AutomatonEncoding:
    data = question.data
    known = {name.removeprefix(RIVAL_OF): data[name] for name in data if name.startswith(RIVAL_OF)}
    return RivalsEncoding(question, known) if known else AutomatonEncoding(question)


def parts_of(
    hypotheses: Sequence[Hypothesis], data: pk.Arrays
) -> list[tuple[pk.Arrays, list[int]]]:
    """Return the data for each formula that it takes to cover the hypotheses, with their places."""
    places = [[each.index for each in group] for group in formula_groups(hypotheses)]
    if len(places) == 1:
        return [(data, places[0])]
    return [({**data, "part": np.array(index)}, own) for index, own in enumerate(places)]


def own_part(hypotheses: Sequence[Hypothesis], data: pk.Arrays, answer: pk.Arrays) -> pk.Arrays:
    """Return the data of the formula that holds an answer."""
    return next(part for part, places in parts_of(hypotheses, data) if index_of(answer) in places)


def _open_part(question: pk.Question) -> tuple[pk.Arrays, list[int]]:
    """Return the data of the next formula, and the places of its problems if those can be told."""
    hypotheses = question.kind._hypotheses(question.data)
    if len(hypotheses) != len(question.problems):
        return question.data, []
    parts = parts_of(hypotheses, question.data)
    return next(part for part in parts if set(part[1]) - question.settled)


def within_memory(kind: Any, data: pk.Arrays) -> AbstractContextManager[None]:
    return pk.sat.limited(kind.memory_limit, kind.slots * sum(run.updates for run in runs_of(data)))


def too_large(memory_limit: float) -> str:
    return f"needs more than {memory_limit / 1e9:.3g} GB of memory; raise --memory-limit"
