"""The first cells that were unseen or flipped, once the rule has been found."""

import numpy as np

import projkit as pk
from projkit_ca._descent.mending_kernels import World, anneal, evolve
from projkit_ca._descent.unseen import first_state
from projkit_ca._enumeration.fewest_flips import cone_of
from projkit_ca._hypotheses.hypothesis import Hypothesis
from projkit_ca._tables.rules import Tables
from projkit_ca.lattice import Run
from projkit_ca.lattice._margins import within_margin

_COLD, _HOT, _TOLL = 0.2, 1.2, 5.0


class Mender:
    """Changes first cells near the wrong cells of one run, and follows each change locally."""

    def __init__(self, hypothesis: Hypothesis, run: Run) -> None:
        rules = hypothesis.rules
        assert isinstance(rules, Tables)
        seen = np.full((run.steps + 1, *run.shape), -1, np.int8)
        seen[run.times] = run.snapshots
        may_change = seen[0] < 0
        if hypothesis.flips:
            extra = 0 if run.noise_margin is None else run.noise_margin
            may_change[within_margin(run, extra) if run.boundary == "plane" else ...] = True
        self._rules, self._run = rules, run
        self._suits_sat = rules.colours == 2 and not hypothesis.flips
        layers = rules.family.diagram.children
        widest = max(map(len, layers))
        self._world = World(
            seen.reshape(len(seen), -1, run.shape[-1]),
            np.atleast_2d(may_change),
            np.pad(rules.offsets, ((0, 0), (2 - len(run.shape), 0))),
            run.boundary == "periodic",
            run.outside.ravel(),
            np.array(
                [np.pad(each, ((0, widest - len(each)), (0, 0))) for each in layers], np.uint32
            ),
        )
        self._cone = sum(len(cone_of(rules.offsets, time)) for time in range(run.steps + 1))
        self._shape, self.seconds_an_update = seen.shape, 3e-9 * len(layers)
        self.moves = 2000 + seen.size // 100  # At a time, which must outweigh a look at each cell.

    def history(self, table: pk.Array, first: pk.Array | None = None) -> pk.Array:
        """The states from a first one. By default that is as seen, and otherwise background."""
        states = np.where(self._world.seen < 0, self._world.outside[0], self._world.seen)
        if first is not None:
            states[0] = first
        evolve(self._world, table, states)
        return states.reshape(self._shape)

    def wrong_cells(self, states: pk.Array) -> pk.Array:
        seen = self._world.seen.ravel()
        return np.flatnonzero((seen != states.ravel()) & (seen >= 0))

    def solve(self, table: pk.Array, states: pk.Array, conflicts: int) -> float:
        """Have a SAT solver mend a history in place, if one can. Returns the nominal seconds."""
        if not (self._suits_sat and len(self.wrong_cells(states))):
            return 0.0
        first, seconds = first_state(self._rules, table, self._run, states, conflicts)
        if first is not None:
            states[:] = self.history(table, first)
        return seconds

    def anneal(
        self, table: pk.Array, states: pk.Array, warmth: float, rng: "np.random.Generator"
    ) -> float:
        """Try some changes to a history, in place. Returns the nominal seconds.

        ``warmth`` falls from 1 to 0 in a cycle. A flip costs more while it is high, so that the
        flips which explain the most are made first.
        """
        wrong, moves = rng.permutation(self.wrong_cells(states)), self.moves
        queue = np.concatenate([wrong, np.empty(4 * moves + self._cone, int)])
        slack = rng.exponential(_COLD + warmth * (_HOT - _COLD), moves)
        draws = rng.integers(0, 2**30, (moves, len(states) + 1))
        changes, grid = np.empty((self._cone, 4), int), states.reshape(self._world.seen.shape)
        toll = float(warmth * _TOLL)
        updates = anneal(self._world, table, grid, queue, len(wrong), slack, toll, draws, changes)
        return float(1e-4 + 5e-10 * states.size + 1e-7 * moves + updates * self.seconds_an_update)
