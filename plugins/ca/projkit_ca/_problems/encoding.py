"""An automaton's own formula, for the method ``sat``."""

from typing import Any

import projkit as pk
from projkit_ca._hypotheses.clauses import differences
from projkit_ca._hypotheses.hypothesis import CHOICE, place_of
from projkit_ca._problems import proofs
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
        self.too_large, is_given = proofs.too_large(kind), proofs.is_given(kind, question.data)
        # A conflict can take milliseconds if the rule is unknown, and others are waiting then.
        self.conflicts = 20_000 if is_given else 100
        # It is by far the best at finding the states of a known rule, and seldom at finding a rule.
        self.share = 0.0 if self.size() > MOST_CLAUSES_IN_AUTO else 8.0 if is_given else 0.2

    def size(self) -> int:
        return _clauses(self._kind, self._data)

    def formula(self) -> Any:
        with proofs.within_memory(self._kind, self._data):
            return self._kind.formula(self._data)

    def offer(self, model: pk.Arrays) -> tuple[pk.Arrays, int | None]:
        if not self._kind.accepts(self._data, model):
            raise RuntimeError("the SAT solver's model fails the simulation")
        return model, place_of(model) if self.places else None

    def exclude(self, formula: Any, model: pk.Arrays) -> None:
        if proofs.rule_decides(self._data):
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
        self._data = own_part(self._kind, question.data, known)

    def formula(self) -> Any:
        kind, data, known = self._kind, self._data, self._known
        with proofs.within_memory(kind, data):
            formula = kind.formula(data)
            if proofs.is_given(kind, data):
                names = [numbered("states", index) for index in range(len(runs_of(data)))]
                formula.add(*differences(formula, {name: known[name] for name in names}))
            else:
                kind.another(formula, data, known)
        return formula

    def offer(self, model: pk.Arrays) -> tuple[pk.Arrays, int | None]:
        return super().offer(model)[0], place_of(model) if CHOICE in model else None


def encoding_for(question: pk.Question) -> AutomatonEncoding:
    data = question.data
    known = {name.removeprefix(RIVAL_OF): data[name] for name in data if name.startswith(RIVAL_OF)}
    return RivalsEncoding(question, known) if known else AutomatonEncoding(question)


def own_part(kind: Any, data: pk.Arrays, answer: pk.Arrays) -> pk.Arrays:
    """The data of the formula that holds an answer."""
    return next((part for part, places in kind._parts(data) if place_of(answer) in places), data)


def _open_part(question: pk.Question) -> tuple[pk.Arrays, list[int]]:
    """The data of the next formula, and the places of its problems if those can be told."""
    parts: list[tuple[pk.Arrays, list[int]]] = question.kind._parts(question.data)
    if sum(len(places) for _, places in parts) != len(question.problems):
        return question.data, []
    return next(part for part in parts if set(part[1]) - question.settled)


def _clauses(kind: Any, data: pk.Arrays) -> int:
    """About how many clauses the formula has, without building it."""
    slots, runs = kind._largest(data)
    for_an_update = min(4 * slots, 200) if proofs.is_given(kind, data) else 4 * slots
    return int(for_an_update * sum(run.updates for run in runs))
