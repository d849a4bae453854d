"""Exhaustive search: every key in turn."""

import math

import numpy as np

from projkit._base.errors import InputError
from projkit._base.types import Array, Arrays
from projkit._methods.keys import BATCH, KEYS_TURN_SECONDS, Keys, keys_of
from projkit._model.problems.method import Method, Question, Turn

SECONDS_IN_AUTO = 5.0
_YEAR = 3.2e7
_MOST_KEYS_A_TURN = 2**14
_MOST_OFFERS_A_TURN = 16


class Exhaust(Method):
    """Try every key of the problem that has the fewest, and so settle it.

    A key is read as a number whose first entry is the lowest digit. A turn tries a block of keys
    that differ only in their first few entries.
    """

    name = "exhaust"

    def __init__(self, question: Question) -> None:
        super().__init__(question)
        self._keys = _quickest(question)
        self._block, self._varied = _first_block(self._keys)
        self._next, self._record = 0, math.inf
        self._keys.warm_up()

    @classmethod
    def share(cls, question: Question) -> float:
        keys = _quickest(question)
        if keys.seconds_for_all > _YEAR:
            digits = np.log10(keys.choices).sum()
            raise InputError(f"there are about 10^{digits:.0f} keys, which would take over a year")
        return 2.0 if keys.seconds_for_all <= SECONDS_IN_AUTO else 0.0

    def advance(self, rng: "np.random.Generator") -> Turn:
        keys, block, varied = self._keys, self._block, self._varied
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
        return Turn(
            size * keys.seconds,
            end - first,
            [keys.values(block[:, k]) for k in chosen[:_MOST_OFFERS_A_TURN]],
            problem=keys.index,
            settles=[keys.index] if self._next == math.prod(keys.choices.tolist()) else [],
        )

    def state(self) -> Arrays:
        return {"place": np.array([self._keys.index, self._next]), "record": np.array(self._record)}

    def restore(self, state: Arrays) -> None:
        index, place = state["place"].tolist()
        self._next, self._record = place * (index == self._keys.index), float(state["record"])


def _quickest(question: Question) -> Keys:
    return min(keys_of(question), key=lambda keys: keys.seconds_for_all)


def _first_block(keys: Keys) -> tuple[Array, int]:
    """Return the first block, with a column for each key, and how many entries vary in it.

    It repeats itself as far as it takes to fill a batch.
    """
    room = np.clip(KEYS_TURN_SECONDS / keys.seconds, BATCH, _MOST_KEYS_A_TURN)
    sizes = np.cumprod([1, *keys.choices], dtype=float)
    varied = int(np.searchsorted(sizes, room, side="right")) - 1
    numbers = np.arange(BATCH * math.ceil(sizes[varied] / BATCH))
    block = np.zeros((keys.choices.size, numbers.size), np.uint8)
    block[:varied] = numbers // sizes[:varied, None].astype(int) % keys.choices[:varied, None]
    return block, varied
