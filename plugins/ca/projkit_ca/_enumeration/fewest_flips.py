"""The fewest flips that make a given rule fit, by branch and bound.

A wrong cell of a later snapshot has two explanations. Either it was flipped itself, or some first
cell in its *cone*, the cells that can affect it, is not what it seems. Each branch changes one
such cell and fixes those before it, and the last fixes them all. Changing an unseen cell is free.

Wrong cells whose cones have no open cell in common each need a flip of their own. That is the
bound.
"""

from collections.abc import Callable, Generator

import numpy as np

import projkit as pk
from projkit_ca.lattice import Offsets, Run, evolved, windows


class FlipSearch:
    """The search for one run with no leeway. ``first`` has −1 for each cell that may change."""

    def __init__(self, run: Run, offsets: Offsets, colours: int, first: pk.Array) -> None:
        self._run, self._times, self._colours = run, run.times[run.times > 0], colours
        self._window = windows(run.shape, offsets, run.boundary)
        history = np.nan_to_num(run.history(), nan=-1).reshape(run.steps + 1, -1).astype(np.int8)
        self._later, self._first = history[self._times], history[0].clip(min=0)
        # The cell beyond the edge comes last.
        self._is_open = np.append(first < 0, False)
        self._is_unseen = np.append(history[0] < 0, False)
        self._cones = [windows(run.shape, cone_of(offsets, t), run.boundary) for t in self._times]
        self._seconds_a_state = 4e-9 * self._window.size * run.steps  # To follow it to the end.

    def branches(
        self, rule: Callable[[pk.Array], pk.Array], most: int
    ) -> Generator[tuple[float, tuple[int, pk.Array] | None], None, None]:
        """Yield the work of each branch, with its flips and first state if it is the best so far.

        It ends when no state can have fewer flips.
        """
        wrong = self._wrong(rule, self._first[None])[0]
        stack = [(0, self._first, self._is_open, wrong)]
        while stack:
            spent, first, is_open, wrong = stack.pop()
            if (flips := spent + int(wrong.sum())) <= most:
                most = flips - 1
                yield 0.0, (flips, first)
            cone = self._tightest_cone(wrong, is_open, most - spent)
            changes = [(cell, c) for cell in cone for c in range(self._colours) if c != first[cell]]
            yield 1.5e-4 + (1 + len(changes)) * self._seconds_a_state, None
            if not changes:
                continue
            firsts = np.repeat(first[None], len(changes), axis=0)
            for row, (cell, colour) in zip(firsts, changes, strict=True):
                row[cell] = colour
            branches, wrongs = [], self._wrong(rule, firsts)
            for (cell, _), own, misses in zip(changes, firsts, wrongs, strict=True):
                is_open = is_open.copy()
                is_open[cell] = False
                branches.append((spent + (not self._is_unseen[cell]), own, is_open, misses))
            branches.append((spent, first, is_open, wrong))
            stack += sorted(branches, key=lambda branch: -branch[0] - branch[3].sum())

    def _wrong(self, rule: Callable[[pk.Array], pk.Array], firsts: pk.Array) -> pk.Array:
        """For each first state, mark the wrong cells of the later snapshots."""
        run = self._run
        states = evolved(firsts, run.steps, self._window, rule, run.background)[self._times]
        return np.asarray((states.swapaxes(0, 1) != self._later) & (self._later >= 0))

    def _tightest_cone(self, wrong: pk.Array, is_open: pk.Array, most: int) -> list[int]:
        """Return the open cells of the cone to branch on, or none beyond ``most`` flips."""
        needed, is_taken, tightest = 0, self._is_unseen & is_open, list[int]()
        for snapshot, cell in np.argwhere(wrong).tolist():
            cone = self._cones[snapshot][cell]
            cone = cone[is_open[cone]]
            if not is_taken[cone].any():
                needed, is_taken[cone] = needed + 1, True
            if needed > most:
                return []
            if cone.size and (not tightest or cone.size < len(tightest)):
                tightest = list(dict.fromkeys(cone.tolist()))
        return tightest if needed <= most else []


def cone_of(offsets: Offsets, steps: int) -> Offsets:
    """Return the offsets of the cells that can affect one after so many steps."""
    cone = np.zeros((1, len(offsets[0])), int)
    for _ in range(steps):
        cone = np.unique((cone[:, None] + offsets).reshape(-1, cone.shape[1]), axis=0)
    return tuple(map(tuple, cone.tolist()))
