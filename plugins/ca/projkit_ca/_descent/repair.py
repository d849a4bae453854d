"""Find the first cells that were unseen or flipped, once the rule has been found."""

from contextlib import closing

import attrs
import numpy as np

import projkit as pk
from projkit_ca._descent.repair_kernels import World, anneal, evolve
from projkit_ca._enumeration.fewest_flips import cone_of
from projkit_ca._hypotheses.hypothesis import Hypothesis
from projkit_ca._tables.rules import Tables
from projkit_ca.lattice import Run, can_be_seen
from projkit_ca.lattice._margins import may_be_flipped, spread
from projkit_ca.sat import TRUE, Formula

_COLD, _HOT, _TOLL = 0.2, 1.2, 5.0
_MOST_UPDATES_FOR_SAT = 100_000
_SECONDS_AN_UPDATE, _SECONDS_A_CONFLICT = 5e-5, 1e-4


class Repairer:
    """Changes first cells near the wrong cells of one run, and follows each change locally."""

    def __init__(self, hypothesis: Hypothesis, run: Run) -> None:
        rules = hypothesis.rules
        assert isinstance(rules, Tables)
        seen = np.full((run.steps + 1, *run.shape), -1, np.int8)
        seen[run.times] = run.snapshots
        may_change = seen[0] < 0
        if hypothesis.flips:
            may_change |= may_be_flipped(run)[0]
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
        """Return the states from a first one. By default that is as seen, or else background."""
        states = np.where(self._world.seen < 0, self._world.outside[0], self._world.seen)
        if first is not None:
            states[0] = first
        evolve(self._world, table, states)
        return states.reshape(self._shape)

    def wrong_cells(self, states: pk.Array) -> pk.Array:
        seen = self._world.seen.ravel()
        return np.flatnonzero((seen != states.ravel()) & (seen >= 0))

    def solve(self, table: pk.Array, states: pk.Array, conflicts: int) -> float:
        """Have a SAT solver try to repair a history in place, and return the nominal seconds."""
        if not (self._suits_sat and len(self.wrong_cells(states))):
            return 0.0
        first, seconds = _first_state_by_sat(self._rules, table, self._run, states, conflicts)
        if first is not None:
            states[:] = self.history(table, first)
        return seconds

    def anneal(
        self, table: pk.Array, states: pk.Array, warmth: float, rng: "np.random.Generator"
    ) -> float:
        """Try some changes to a history, in place. Return the nominal seconds.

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


def _first_state_by_sat(
    rules: Tables, table: pk.Array, run: Run, states: pk.Array, conflicts: int
) -> tuple[pk.Array | None, float]:
    """Return a first state that fits, if so many conflicts find one, and the nominal seconds.

    ``states`` is any history of the rule that begins as the first snapshot does. The formula
    has only the updates that an unseen cell can affect, which in an open world are a thin rim.
    """
    is_unsure, known = [run.snapshots[0] < 0], run.history()
    for _ in range(run.steps):
        is_unsure.append(spread(is_unsure[-1], rules.offsets, run.boundary))
    is_needed = np.array(is_unsure) & can_be_seen(run, rules.offsets)
    times, *places = np.nonzero(is_needed[1:])
    if len(times) > _MOST_UPDATES_FOR_SAT:
        return None, 0.0
    formula, is_free = Formula(), is_needed & np.isnan(known)
    literals = np.where(np.where(np.isnan(known), states, known), TRUE, -TRUE)
    literals[is_free] = formula.named("free", np.full(is_free.sum(), -1))
    pads = [(0, 0), *((side, side) for side in rules.reach)]
    if run.boundary == "periodic":
        wide = np.pad(literals, pads, "wrap")
    else:
        outside = np.where(run.outside, TRUE, -TRUE)
        wide = np.pad(literals - outside, pads) + outside
    corners = rules.reach + rules.offsets
    inputs = np.stack([wide[(times, *(places + corner[:, None]))] for corner in corners], axis=1)
    formula.given("table", table)
    given = attrs.evolve(rules, given={"table": table})
    given.add_clauses(formula, inputs, literals[1:][is_needed[1:]], TRUE)
    with closing(pk.sat.Solving(formula, conflicts, expects_model=True)) as solving:
        solving.search()
    seconds = 0.2 + _SECONDS_AN_UPDATE * len(times) + _SECONDS_A_CONFLICT * solving.conflicts
    if solving.model is None:
        return None, seconds
    first = states[0].copy()
    first[is_free[0]] = solving.model["free"][: is_free[0].sum()]
    return first, seconds
