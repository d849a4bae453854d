"""The method ``sieve``."""

import itertools
from collections.abc import Iterator

import numpy as np

import projkit as pk
from projkit_ca._enumeration.sieve import MOST_SECONDS, SECONDS_A_RULE, Sieve
from projkit_ca._problems.reconstruction import Reconstruction

_TURN_SECONDS, _FOR_EVER = 0.005, 1e9
_RULES_A_ROUND = 4  # How many undecided rules may keep the next hypothesis waiting.


class SieveMethod(pk.Method):
    """Try every rule of a small family, when the first state is noisy or not wholly seen.

    It has no state to save, so a resumed search repeats its turns.
    """

    name = "sieve"

    def __init__(self, question: pk.Question) -> None:
        super().__init__(question)
        self._turns = self._all_turns(_sieves(question))

    @classmethod
    def share(cls, question: pk.Question) -> float:
        _sieves(question)
        return 2.0

    def advance(self, rng: "np.random.Generator") -> pk.Turn:
        return next(self._turns)

    def _all_turns(self, sieves: list[Sieve]) -> Iterator[pk.Turn]:
        """Go round the hypotheses, with more patience each time for the rules left undecided."""
        patience = SECONDS_A_RULE
        while unfinished := [sieve for sieve in sieves if not sieve.is_finished]:
            for sieve in unfinished:
                index, seconds, offered = sieve.hypothesis.index, 0.0, set[bytes]()
                left = sieve.seconds + _RULES_A_ROUND * patience
                for work in sieve.work(patience):
                    seconds += work
                    keys = [fit.key for fit in sieve.fits if fit.key.tobytes() not in offered]
                    offered.update(key.tobytes() for key in keys)
                    if keys or seconds >= _TURN_SECONDS:
                        offers = list(map(sieve.hypothesis.answer, keys))
                        yield pk.Turn(seconds, 1, offers, problem=index)
                        seconds = 0.0
                    if (left := left - work) < 0:
                        break
                is_ruled_out = sieve.is_complete and not sieve.count
                yield pk.Turn(seconds, 1, settles=[index] if is_ruled_out else [])
            patience = min(2 * patience, _FOR_EVER)
        # Other first states may fit these rules, so this is no proof. The turn is so long that only
        # a search with no other method asks for another.
        yield pk.Turn(_FOR_EVER)
        if any(sieve.count for sieve in sieves):
            raise pk.InputError("the sieve has been through every rule; --method sat can go on")
        yield from itertools.repeat(pk.Turn(_FOR_EVER))


def _sieves(question: pk.Question) -> list[Sieve]:
    kind = question.kind
    if not isinstance(kind, Reconstruction):
        raise pk.InputError("it needs an automaton whose rules can be listed")
    sieves = [Sieve(each, kind.memory_limit) for each in kind._hypotheses(question.data)]
    if len(sieves) != len(question.problems):
        raise pk.InputError("it needs a problem for each kind of rule")
    sieves = [
        sieve
        for sieve in sieves
        if sieve.hypothesis.index not in question.settled
        and sieve.hypothesis.most_alive is None
        and not sieve.scores_keys
        and sieve.seconds <= 3 * MOST_SECONDS
    ]
    if not sieves:
        raise pk.InputError(
            "it needs few enough rules, and a first snapshot that is noisy or has gaps"
        )
    return sieves
