"""A problem as annealing and exhaustive search see it: a row of small numbers, and its score."""

from functools import cached_property

import attrs
import numpy as np

from projkit._base.errors import InputError
from projkit._base.types import Array, Arrays
from projkit._model.problems.formulation import Formulation, outline_of
from projkit._model.problems.method import Question
from projkit._model.problems.scores import KeyScore
from projkit._model.replicas.replicas import Replicas

KEYS_TURN_SECONDS = 0.005
"""A turn tries about as many keys as take this long."""
BATCH = 64
"""Keys are scored in multiples of this."""

_OWN_NANOSECONDS = 12  # What a method spends on a key, besides its score.


@attrs.frozen(eq=False)
class Keys:
    """The keys of one problem, which has this ``index`` in its question."""

    index: int
    problem: Formulation
    score: KeyScore
    _replicas: Replicas
    _positions: Array

    @cached_property
    def choices(self) -> Array:
        """How many values each entry can take."""
        return np.asarray(self._replicas.ranges[1, self._positions] + 1, np.int64)

    @property
    def seconds(self) -> float:
        """The work of trying one key."""
        return (self.score.nanoseconds + _OWN_NANOSECONDS) * 1e-9

    @property
    def seconds_for_all(self) -> float:
        """The work of trying every key, which may be infinite."""
        with np.errstate(over="ignore"):
            return self.seconds * float(self.choices.prod(dtype=float))

    def scores(self, rows: Array) -> Array:
        """Return a float for each key."""
        scores = np.asarray(self.score.function(rows, *self.score.constants), np.float64, "C")
        if scores.shape != (len(rows),):
            raise InputError(
                f"a key_score must give a number for each of its {len(rows)} keys, not an array of "
                f"shape {scores.shape}"
            )
        return scores

    def warm_up(self) -> None:
        """Have the score compiled."""
        self.scores(np.zeros((self.choices.size, BATCH), np.uint8).T)

    def values(self, key: Array) -> Arrays:
        """Return a key as values of the variables, with NaN for all the rest."""
        values = np.full(self._replicas.known.size, np.nan)
        values[self._positions] = key
        return self._replicas.split(values)

    def guessed(self, guess: Arrays) -> Array:
        """Return the key that is nearest to a guess, with NaN wherever that says nothing."""
        values = self._replicas.join(self.problem.fitted(guess))[self._positions]
        return np.asarray(values.round().clip(0, self.choices - 1))


def keys_of(question: Question) -> list[Keys]:
    """Return the keys of each open problem that can score them. Raise `InputError` if none can."""
    found = [
        Keys(index, each, *each.scored_key)
        for index, each in enumerate(map(outline_of, question.problems))
        if index not in question.settled and each.scored_key
    ]
    if not found:
        raise InputError("it needs a problem with a key and a key_score")
    return found
