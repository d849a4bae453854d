"""One attempt at a rule, from random tables, in stages.

Each step first has a *free* table of its own. That finds the first step's table roughly, though
under any naming of the colours, since the second table can undo it. The naming that best serves
every step is then *tied* to them all, and descends further. Once the error is low, the rounded
table is checked now and then, and the patches that are still wrong are visited more often.

If some first cells were unseen or may be flipped, they are then *repaired* in cycles of annealing.
A SAT solver has one try between those.
"""

import itertools

import numpy as np

import projkit as pk
from projkit_ca._descent.adam_kernels import Pace
from projkit_ca._descent.fit import Fit
from projkit_ca.lattice import numbered

FREE, TIED, REPAIR, OVER = range(4)

# These are for the shortest attempt. No one rate suits all rules, so each attempt draws its own.
_STEPS_A_STAGE, _RATES, _SPREAD = 200, (0.05, 0.1, 0.2), 0.1
# A strong decay keeps the tables from learning the sample by heart. Rare entries need a weak one.
_DECAY, _LATE_DECAY, _LEAST_DECAY = 0.1, 0.01, 0.003
_NEAR, _VERY_NEAR = 0.6, 0.1  # Errors from which on to check the table, and to focus on its faults.
_CHUNK, _SAMPLE, _MOST_NAMINGS = 40, 24, 120
_MOVES_A_WRONG_CELL, _CYCLES_BEFORE_SAT, _CONFLICTS = 200, 2, 100_000

_PROGRESS = np.dtype(
    [(name, int) for name in ("stage", "age", "until", "length", "cycles")]
    + [(name, float) for name in ("rate", "decay", "record")]
)


class Attempt:
    """An attempt, whose ``arrays`` are all of its state.

    Its progress has the stage's ``age`` in steps or moves, the age ``until`` which the stage is to
    last, and the stage's ``record`` of the least error or the fewest wrong cells.
    """

    def __init__(self, fit: Fit, arrays: pk.Arrays) -> None:
        self.fit, self.arrays, self._at = fit, dict(arrays), arrays["progress"][0]

    @classmethod
    def begun(cls, fit: Fit, length: int, rng: "np.random.Generator") -> "Attempt":
        """Return a fresh attempt, which is ``length`` times as patient as the shortest.

        Over more steps the rule shows more faintly. A faint slope adds up only in a long attempt,
        with a low rate and a weak decay.
        """
        length *= {4: 3, 5: 16}.get(fit.steps, 1 if fit.steps < 4 else 32)
        decay = max(_DECAY / length, _LEAST_DECAY)
        if length > 1 and fit.steps <= 3:  # Only a long attempt gains from a great many patches.
            length *= int(np.clip(fit.count // 100, 1, 16))
        adam = np.zeros((3, *fit.shape), np.float32)
        adam[0] = rng.normal(0, _SPREAD, fit.shape)
        stage, rate = FREE if fit.steps > 1 else TIED, rng.choice(_RATES) / length ** (1 / 3)
        start = stage, 0, length * _STEPS_A_STAGE, length, 0, rate, decay, np.inf
        progress = np.array([start], _PROGRESS)
        return cls(fit, {"progress": progress, "adam": adam, "errors": np.zeros(fit.count)})

    @property
    def is_over(self) -> bool:
        return bool(self._at["stage"] == OVER)

    @property
    def table(self) -> pk.Array:
        """The rounded table of the first step."""
        return self.fit.rounded(self.arrays["adam"][0, 0])

    @property
    def _histories(self) -> dict[str, pk.Array]:
        return {name: a for name, a in self.arrays.items() if name.startswith("states")}

    @property
    def _patience(self) -> int:
        """The steps for which the tied table goes on without progress."""
        return int(_STEPS_A_STAGE * self._at["length"] ** 0.7)

    def offer(self) -> pk.Arrays:
        """Return the table, and the states too if the table does not decide them."""
        return {"table": self.table, **(self._histories or self.fit.histories_as_seen())}

    def wrong_share(self) -> float:
        """Return about what share of the cells the offer gets wrong."""
        if self._histories:
            return float(self._wrong_cells().sum() / self.fit.cells)
        return self.fit.wrong_share(self.table)

    def advance(self, rng: "np.random.Generator") -> bool:
        """Do a little work, and say whether the offer now fits. That ends the attempt."""
        fits = (self._free, self._tied, self._repair)[self._at["stage"]](rng)
        if fits:
            self._at["stage"] = OVER
        return fits

    def _begin(self, stage: int, until: int = 0) -> None:
        at = self._at
        at["stage"], at["age"], at["until"], at["record"] = stage, 0, until, np.inf

    def _descend(self, tables: int, rng: "np.random.Generator") -> float:
        at, adam, errors = self._at, self.arrays["adam"], self.arrays["errors"]
        decay = min(float(at["decay"]), _LATE_DECAY if at["record"] < _NEAR / 2 else 1.0)
        pace = Pace(tables, int(at["age"]), float(at["rate"]), decay)
        at["age"] += _CHUNK
        focus = 0.5 if at["record"] < _VERY_NEAR else 0.0
        return self.fit.descend(adam, pace, _CHUNK, errors, focus, rng)

    def _free(self, rng: "np.random.Generator") -> bool:
        at, fit, adam = self._at, self.fit, self.arrays["adam"]
        if self._descend(fit.steps, rng) < _VERY_NEAR or at["age"] >= at["until"]:
            sample = rng.permutation(fit.count)[:_SAMPLE]
            orders = itertools.islice(itertools.permutations(range(fit.colours)), _MOST_NAMINGS)
            namings = [adam[0, 0, list(order)] for order in orders]
            adam[0, 0], adam[1:] = min(namings, key=lambda each: fit.error_of(each, sample)), 0
            self._begin(TIED, self._patience)
        return False

    def _tied(self, rng: "np.random.Generator") -> bool:
        at, fit, error = self._at, self.fit, self._descend(1, rng)
        if error < 0.9 * at["record"]:
            at["record"] = error if error > 1e-3 else 0  # From there on, a fall is no progress.
            at["until"] = at["age"] + self._patience
        if error < _NEAR and fit.agrees(self.table, self.arrays["errors"]):
            if not fit.has_open_cells:
                return True
            self._begin(REPAIR)
        elif at["age"] >= at["until"]:
            is_plausible = fit.hypothesis.flips and self.wrong_share() <= fit.most_spoilt
            self._begin(REPAIR if is_plausible else OVER)
        return False

    def _wrong_cells(self) -> pk.Array:
        pairs = enumerate(self.fit.repairers)
        return np.array([len(m.wrong_cells(self.arrays[numbered("states", i)])) for i, m in pairs])

    def _repair(self, rng: "np.random.Generator") -> bool:
        """Anneal the first cells in cycles that double in length, while those come closer."""
        at, fit, table = self._at, self.fit, self.table
        if not self._histories:
            for index, repairer in enumerate(fit.repairers):
                self.arrays[numbered("states", index)] = states = repairer.history(table)
                fit.seconds += states.size * repairer.seconds_an_update
        if at["age"] >= at["until"] and at["cycles"] == _CYCLES_BEFORE_SAT:
            for repairer, states in zip(fit.repairers, self._histories.values(), strict=True):
                fit.seconds += repairer.solve(table, states, int(at["length"]) * _CONFLICTS)
        wrong = self._wrong_cells()
        count, flips = int(wrong.sum()), fit.hypothesis.flips
        if count <= flips:
            return True
        if at["age"] >= at["until"]:
            is_stuck = count >= at["record"] and at["cycles"] > 2 + np.log2(at["length"])
            if is_stuck or (at["cycles"] and flips and count > 2 * flips + 20):
                at["stage"] = OVER
                return False
            moves = 2 * at["until"] or _MOVES_A_WRONG_CELL * (count + 20)
            at["age"], at["until"], at["record"] = 0, moves, min(count, at["record"])
            at["cycles"] += 1
        index = int(rng.choice(len(wrong), p=wrong / count))
        repairer, states = fit.repairers[index], self.arrays[numbered("states", index)]
        fit.seconds += repairer.anneal(table, states, 1 - at["age"] / at["until"], rng)
        fit.evaluations += repairer.moves
        at["age"] += repairer.moves
        return False
