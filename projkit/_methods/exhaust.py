"""Exhaustive search: every key in turn."""

import math

import numpy as np

from projkit._base.errors import InputError
from projkit._base.types import Array, Arrays
from projkit._methods.keys import BATCH, TURN_SECONDS, Keys, keys_of
from projkit._model.method import Method, Question, Turn

SECONDS_IN_AUTO = 5.0
_YEAR = 3.2e7
_MOST_KEYS_A_TURN = 2**14
_MOST_OFFERS_A_TURN = 16


class Exhaust(Method):
    """Try every key. If none is an answer, the problem is infeasible.

    A key is read as a number whose first entry is the lowest digit. A turn tries a block of keys
    that differ only in their first few entries.
    """

    name = "exhaust"

    def __init__(self, question: Question) -> None:
        super().__init__(question)
        self._every = keys_of(question)
        self._blocks = [_first_block(keys) for keys in self._every]
        self._which, self._next, self._record = 0, 0, math.inf
        for keys in self._every:
            keys.warm_up()

    @classmethod
    def share(cls, question: Question) -> float:
        every = keys_of(question)
        seconds = sum(keys.seconds_for_all for keys in every)
        if len(every) < len(question.problems):
            raise InputError("it needs a key_score for each of the alternative problems")
        if seconds > _YEAR:
            digits = max(np.log10(keys.choices).sum() for keys in every)
            raise InputError(f"there are about 10^{digits:.0f} keys, which would take over a year")
        return 2.0 if seconds <= SECONDS_IN_AUTO else 0.0

    def advance(self, rng: "np.random.Generator") -> Turn:
        keys, (block, varied) = self._every[self._which], self._blocks[self._which]
        size = math.prod(keys.choices[:varied].tolist())
        number, first = divmod(self._next, size)
        for entry in range(varied, keys.choices.size):
            number, block[entry] = divmod(number, int(keys.choices[entry]))
        scores = np.nan_to_num(keys.scores(block.T)[:size], nan=np.inf, posinf=np.inf)
        chosen = first + np.flatnonzero(scores[first:] <= keys.score.goal)
        # With very many promising keys, the next turn takes up this block again.
        end = size if len(chosen) <= _MOST_OFFERS_A_TURN else int(chosen[_MOST_OFFERS_A_TURN])
        if not chosen.size and scores.min() < self._record:
            chosen = np.array([scores.argmin()])
        self._record, self._next = min(self._record, scores.min()), self._next + end - first
        if self._next == math.prod(keys.choices.tolist()):
            self._which, self._next = self._which + 1, 0
        return Turn(
            size * keys.seconds,
            end - first,
            [keys.values(block[:, k]) for k in chosen[:_MOST_OFFERS_A_TURN]],
            problem=keys.index,
            is_last=self._which == len(self._every),
        )

    def state(self) -> Arrays:
        return {"place": np.array([self._which, self._next]), "record": np.array(self._record)}

    def restore(self, state: Arrays) -> None:
        self._which, self._next = state["place"].tolist()
        self._record = float(state["record"])


def _first_block(keys: Keys) -> tuple[Array, int]:
    """The first block, with a column for each key, and how many of the entries vary within it.

    It repeats itself as far as it takes to fill a batch.
    """
    room = np.clip(TURN_SECONDS / keys.seconds, BATCH, _MOST_KEYS_A_TURN)
    sizes = np.cumprod([1, *keys.choices], dtype=float)
    varied = int(np.searchsorted(sizes, room, side="right")) - 1
    numbers = np.arange(BATCH * math.ceil(sizes[varied] / BATCH))
    block = np.zeros((keys.choices.size, numbers.size), np.uint8)
    block[:varied] = numbers // sizes[:varied, None].astype(int) % keys.choices[:varied, None]
    return block, varied
