"""The method ``descend``."""

import functools
from typing import TYPE_CHECKING

import numpy as np

import projkit as pk
from projkit_ca._descent import prospects
from projkit_ca._hypotheses.hypothesis import Hypothesis
from projkit_ca._problems.reconstruction import Reconstruction

if TYPE_CHECKING:
    from projkit_ca._descent.attempt import Attempt

_TURN_SECONDS = 0.005
_SECONDS_TO_JUDGE_AN_INPUT = 2e-8
_ACCOUNT = np.dtype([("attempts", int), ("seconds", float)])


class Descend(pk.Method):
    """Gradient descent on a table of chances, for large snapshots whose first state is known.

    Attempts follow one another, each on the hypothesis that has had the least work for its share.
    """

    name = "descend"

    def __init__(self, question: pk.Question) -> None:
        from projkit_ca._descent.fit import Fit

        super().__init__(question)
        self._hypotheses = _suited(question)
        self._shares = np.array([prospects.share_of(each) + 0.1 for each in self._hypotheses])
        self._fit = functools.lru_cache(4)(lambda index: Fit(self._hypotheses[index]))
        self._accounts = np.zeros(len(self._hypotheses), _ACCOUNT)
        self._present = 0
        self._attempt: Attempt | None = None
        # The least share of wrong cells that has been offered, and the work at that time.
        self._least_wrong, self._offered_at = np.inf, 0.0
        self._fit(0).compile()

    @classmethod
    def share(cls, question: pk.Question) -> float:
        return max(map(prospects.share_of, _suited(question)))

    def advance(self, rng: "np.random.Generator") -> pk.Turn:
        attempt = self._attempt = self._attempt or self._next_attempt(rng)
        fit, is_offered = attempt.fit, False
        fit.seconds, fit.evaluations = 0.0, 0
        while fit.seconds < _TURN_SECONDS and not attempt.is_over:
            is_offered = attempt.advance(rng)
        hypothesis = fit.hypothesis
        judging = _SECONDS_TO_JUDGE_AN_INPUT * hypothesis.updates * len(hypothesis.rules.offsets)
        if attempt.is_over:
            is_offered, self._attempt = is_offered or self._is_best(attempt, judging), None
        seconds = fit.seconds + judging if is_offered else fit.seconds
        self._accounts["seconds"][self._present] += seconds
        offers = [attempt.offer()] if is_offered else []
        return pk.Turn(seconds, fit.evaluations, offers, problem=hypothesis.index)

    def _next_attempt(self, rng: "np.random.Generator") -> "Attempt":
        from projkit_ca._descent.attempt import Attempt

        self._present = int(np.argmin(self._accounts["seconds"] / self._shares))
        self._accounts["attempts"][self._present] += 1
        number = int(self._accounts["attempts"][self._present])
        return Attempt.begun(self._fit(self._present), number & -number, rng)

    def _is_best(self, attempt: "Attempt", judging: float) -> bool:
        """Return whether a failed attempt looks the best yet, and would be cheap to judge."""
        now = float(self._accounts["seconds"].sum())
        is_due = now - self._offered_at + _TURN_SECONDS > (10 if self._offered_at else 1) * judging
        if not is_due or (wrong := attempt.wrong_share()) >= self._least_wrong:
            return False
        self._least_wrong, self._offered_at = wrong, now
        return True

    def state(self) -> pk.Arrays:
        own = {"accounts": self._accounts, "present": np.array(self._present)}
        own["offered"] = np.array([self._least_wrong, self._offered_at])
        return own | (self._attempt.arrays if self._attempt else {})

    def restore(self, state: pk.Arrays) -> None:
        from projkit_ca._descent.attempt import Attempt

        rest = dict(state)
        self._accounts, self._present = rest.pop("accounts"), int(rest.pop("present"))
        self._least_wrong, self._offered_at = rest.pop("offered").tolist()
        self._attempt = Attempt(self._fit(self._present), rest) if rest else None


def _suited(question: pk.Question) -> list[Hypothesis]:
    kind = question.kind
    if not isinstance(kind, Reconstruction):
        raise pk.InputError("it needs an automaton whose rule is a table")
    hypotheses = kind._hypotheses(question.data)
    if len(hypotheses) != len(question.problems):
        raise pk.InputError("it needs a problem for each kind of rule")
    left = [each for each in hypotheses if each.index not in question.settled]
    if suited := list(filter(prospects.applies, left)):
        return suited
    raise pk.InputError(
        f"it needs an unknown table of at most {prospects.MOST_PATTERNS:,} patterns, a snapshot of "
        f"the first state, and another within {prospects.MOST_STEPS} steps"
    )
