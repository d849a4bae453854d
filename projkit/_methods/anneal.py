"""Simulated annealing, on a population of keys.

Each *chain* changes one entry of its key at a time, and keeps the change by the Metropolis rule.
The temperature is never set. It is steered so that a certain share of the changes for the worse
is kept, which means the same whatever the score's units.

A *round* begins with random keys and goes through its stages. The share falls from stage to stage,
and between stages the best quarter of the chains replaces the worst. Each round is longer than the
last and has more chains, so that an easy problem is over soon and a hard one gets long, wide
rounds. Among alternative problems, the next round goes to the one that will then have had the least
work for its share.
"""

import math
from collections import Counter

import numpy as np

from projkit._base.errors import InputError
from projkit._base.types import Array, Arrays
from projkit._methods.keys import BATCH, KEYS_TURN_SECONDS, Keys, keys_of
from projkit._model.problems.method import Method, Question, Turn

STAGES = 20
# The share of changes for the worse that is kept. Long searches do best close to the last of
# these, so only the first rounds begin as high as the first.
FIRST_SHARE, SETTLED_SHARE, LAST_SHARE = 0.15, 0.055, 0.04
GROWTH = 1.5
MOST_CHAINS = 1024
# More chains spread a step's fixed costs, which count for little once it takes this long.
STEP_SECONDS = 3e-5
# Below this, exhaustive search is over about as soon, and is sure.
LEAST_SECONDS_FOR_ALL = 0.3
# With longer stages, a default search would be over before the second round.
LONGEST_STAGE_SECONDS = 1.5

CHAIN = np.dtype([("score", np.float64), ("entry", np.int32), ("before", np.int32)])
"""A chain's score, and the change that is on trial: its entry, and that entry's old value."""

CONTROL = np.dtype(
    [
        *((name, np.float64) for name in ("temperature", "share_kept", "best")),
        ("random", np.uint64),
        *((name, np.int64) for name in ("best_chain", "round", "age")),
    ]
)


class Anneal(Method):
    """Anneal the keys of each alternative problem, a round at a time."""

    name = "anneal"

    def __init__(self, question: Question) -> None:
        from projkit._methods.metropolis import stepping

        super().__init__(question)
        self._every = _changeable(question)
        self._rounds: list[tuple[Keys, int]] = []
        self._control, self._record = np.zeros(1, CONTROL), math.inf
        for keys in self._every:
            keys.warm_up()
        self._steps = {keys.index: stepping(keys) for keys in self._every}
        self._populate(np.random.default_rng(0))
        self._continue_stage(1, np.zeros(self._keys.choices.size, np.uint8))  # This compiles it.
        self._control = np.zeros(1, CONTROL)

    @classmethod
    def share(cls, question: Question) -> float:
        every = _changeable(question)
        if min(keys.seconds_for_all for keys in every) < LEAST_SECONDS_FOR_ALL:
            return 0.0
        quick = [keys for keys in every if _seconds_a_stage(keys) <= LONGEST_STAGE_SECONDS]
        return max(map(_share, quick), default=0.0)

    @property
    def _keys(self) -> Keys:
        return self._present_round()[0]

    @property
    def _lap(self) -> int:
        """How many rounds the present problem has had."""
        return self._present_round()[1]

    def _present_round(self) -> tuple[Keys, int]:
        while len(self._rounds) <= self._control[0]["round"]:
            laps = Counter(keys for keys, _ in self._rounds)
            due = {keys: _seconds_a_stage(keys) * GROWTH ** laps[keys] for keys in self._every}
            chosen = min(due, key=lambda keys: due[keys] / _share(keys))
            self._rounds.append((chosen, laps[chosen]))
        return self._rounds[int(self._control[0]["round"])]

    def advance(self, rng: "np.random.Generator") -> Turn:
        control, keys = self._control[0], self._keys
        if control["age"] == 0:
            self._populate(rng)
        control["random"], control["best"] = rng.integers(1, 2**63), math.inf
        best, chains = np.zeros(keys.choices.size, np.uint8), len(self._chains)
        allowed, steps = math.ceil(KEYS_TURN_SECONDS / (keys.seconds * chains)), 0
        while steps < allowed and control["best"] > keys.score.goal:
            steps += self._continue_stage(allowed - steps, best)
            if control["age"] == 0:  # The round is over.
                break
        is_promising = control["best"] <= keys.score.goal
        offers = [keys.values(best)] if is_promising or control["best"] < self._record else []
        self._record = min(self._record, control["best"])
        if is_promising and control["age"]:  # If the search goes on, it wants some other key.
            self._draw(np.array([control["best_chain"]]), rng)
        return Turn(steps * chains * keys.seconds, steps * chains, offers, problem=keys.index)

    def _continue_stage(self, most: int, best: Array) -> int:
        """Step every chain, until the stage ends or a key reaches the goal. Returns the steps.

        A round's ``age`` counts its steps. A stage has one for each entry of the key on a problem's
        first lap, and more on each later one. The share that is kept falls geometrically over the
        stages.
        """
        control, keys = self._control[0], self._keys
        length = round(keys.choices.size * GROWTH**self._lap)
        stage, done = divmod(int(control["age"]), length)
        highest = max(FIRST_SHARE / GROWTH**self._lap, SETTLED_SHARE)
        control["share_kept"] = highest * (LAST_SHARE / highest) ** (stage / (STAGES - 1))
        arrays = self._population, self._chains, keys.choices, best, self._control
        steps = self._steps[keys.index](min(most, length - done), keys.score.goal, *arrays)
        control["age"] += steps
        if control["age"] == length * STAGES:
            control["round"], control["age"] = control["round"] + 1, 0
        elif done + steps == length:
            self._select()
        return steps

    def _populate(self, rng: "np.random.Generator") -> None:
        """Begin a round."""
        keys = self._keys
        enough = BATCH * math.ceil(STEP_SECONDS / (BATCH * keys.seconds))
        count = min(BATCH * 2**self._lap, enough, MOST_CHAINS)
        self._population = np.zeros((keys.choices.size, count), np.uint8)
        self._chains = np.zeros(count, CHAIN)
        self._control["temperature"] = 0
        self._draw(np.arange(count), rng)

    def _draw(self, chains: Array, rng: "np.random.Generator") -> None:
        """Give some chains new keys. In every other round those lie near the guess, if any."""
        keys = self._keys
        shape = keys.choices.size, len(chains)
        # Each chain has its own share of entries that are not 0, mostly small, since answers are
        # often sparse and a dense key can lie on a plateau.
        others = rng.integers(1, keys.choices[:, None], shape)
        drawn = np.where(rng.random(shape) < rng.random(len(chains)) ** 3, others, 0)
        if self.question.guess and self._lap % 2 == 0:
            guessed = keys.guessed(self.question.guess)[:, None]
            is_kept = ~np.isnan(guessed) & (rng.random(shape) > rng.random(len(chains)) ** 3)
            drawn = np.where(is_kept, guessed, drawn)
        self._population[:, chains] = drawn
        # An infinite score has the new key accepted, as if its first entry had been changed.
        self._chains["score"][chains], self._chains["entry"][chains] = math.inf, 0
        self._chains["before"][chains] = drawn[0]

    def _select(self) -> None:
        order, quarter = np.argsort(self._chains["score"], kind="stable"), len(self._chains) // 4
        best, worst = order[:quarter], order[-quarter:]
        self._population[:, worst] = self._population[:, best]
        self._chains[worst] = self._chains[best]

    def state(self) -> Arrays:
        return {
            "population": self._population,
            "chains": self._chains,
            "control": self._control,
            "record": np.array(self._record),
        }

    def restore(self, state: Arrays) -> None:
        self._population, self._chains = state["population"], state["chains"]
        self._control, self._record = state["control"], float(state["record"])


def _share(keys: Keys) -> float:
    """A change to one entry costs a whole score, so long keys suit projections better."""
    return float(np.clip(256 / keys.choices.size, 0.1, 4))


def _seconds_a_stage(keys: Keys) -> float:
    return keys.choices.size * BATCH * keys.seconds


def _changeable(question: Question) -> list[Keys]:
    if every := [keys for keys in keys_of(question) if keys.choices.size]:
        return every
    raise InputError("every entry of the key is known, so there is nothing to change")
