"""Count the wrong cells of many keys at once, for annealing and exhaustive search.

The simulation is *bit-sliced*. Each cell is a 64-bit word, whose bit k is its state under key k,
and so is each bit of the rule. A rule that is written with ``&``, ``|`` and ``^`` then steps 64
automata for the price of one, and the compiler does four or eight cells at a time.

A state is stored flat, with a border of *ghosts* that copy the cells across the torus. Each input
then lies at a fixed distance from its cell, so an update reads plain runs of memory.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

import projkit as pk
from projkit_ca.lattice import Offsets, Run, windows

_SCRATCH_STATES = 24


@attrs.frozen
class SlicedRule:
    """A kind of rule, as operations on words.

    Parameters
    ----------
    kernel
        Returns ``update(rule, state, shifts, out, scratch, constants)``, which is marked
        ``@projkit.lanes.inline``. It sets ``out[j]`` from the inputs ``state[shifts[i] + j]``.
        ``rule`` has a word for each entry of the rule's arrays, and ``scratch`` as much room as
        24 states.
    operations
        About how many operations on words one update takes.
    constants
        Whole numbers for the kernel.
    is_table
        Whether the rule is a table of the outputs for the patterns of the inputs. A first state
        that is known can then be stepped by looking up.
    """

    kernel: Callable[[], Callable[..., None]]
    operations: int
    constants: tuple[int, ...] = ()
    is_table: bool = False


class _Layout(NamedTuple):
    """One run, as the compiled simulator takes it.

    A *source* is where a word comes from: 0 is all dead, 1 is all alive, and 2 + i is entry i of
    the keys.
    """

    of_rule: pk.Array  # the source of each entry of the rule
    of_state: pk.Array  # the source of each cell, ghosts included, at the time `begun`
    begun: int
    steps: int
    margin: int  # the ghosts before the first real cell, and after the last
    ghosts: pk.Array  # a row of their places, and a row of the places that they copy
    shifts: pk.Array  # where the first real cell's inputs are
    times: pk.Array  # those of the later snapshots
    snapshots: pk.Array  # for each, the words of the cells that are alive, and that were seen
    constants: pk.Array


def wrong_cells(
    rule: SlicedRule, given: pk.Array, runs: Sequence[Run], offsets: Offsets
) -> pk.KeyScore:
    """The score of keys that hold the −1s of ``given``, and then each run's unknown first cells."""
    simulation = _Simulation(rule, given, runs, offsets)
    updates = sum(
        run.updates - simulation.is_looked_up(run) * run.updates // run.steps for run in runs
    )
    entries = given.size + sum(int(np.isnan(run.history()[0]).sum()) for run in runs)
    return pk.KeyScore(
        simulation, nanoseconds=updates * (rule.operations + 20) / 1400 + entries / 4
    )


@attrs.frozen(eq=False, slots=False)
class _Simulation:
    """Nothing is laid out or compiled until the first call, which most searches never make."""

    rule: SlicedRule
    given: pk.Array
    runs: Sequence[Run]
    offsets: Offsets

    def __call__(self, keys: pk.Array) -> pk.Array:
        simulate, layouts, room = self._ready
        scores, space = np.zeros(len(keys)), np.empty(room, np.uint64)
        eights = np.ascontiguousarray(keys.T).view(np.uint64)
        for layout in layouts:
            simulate(eights, scores, space, layout)
        return scores

    def is_looked_up(self, run: Run) -> bool:
        return self.rule.is_table and run.times[0] == 0 and bool((run.snapshots[0] >= 0).all())

    @cached_property
    def _ready(self) -> tuple[Callable[..., None], list[tuple[object, ...]], int]:
        from projkit_ca._sliced_kernel import simulator

        firsts = [np.nan_to_num(run.history()[0], nan=-1).ravel() for run in self.runs]
        bits = np.concatenate([self.given, *firsts])
        sources = np.where(bits < 0, 1 + np.cumsum(bits < 0), bits).astype(np.uint32)
        ends = list(itertools.accumulate(map(len, [self.given, *firsts])))
        of_rule, *of_firsts = np.split(sources, ends[:-1])
        layouts = [self._layout(*pair, of_rule) for pair in zip(self.runs, of_firsts, strict=True)]
        largest = max(len(layout.of_state) for layout in layouts)
        room = (2 + _SCRATCH_STATES) * largest + len(of_rule) + len(bits) + 2
        # Plain tuples, which numba recognises ten times sooner than named ones.
        return simulator(self.rule.kernel()), [tuple(layout) for layout in layouts], room

    def _layout(self, run: Run, of_first: pk.Array, of_rule: pk.Array) -> _Layout:
        shape, begun = np.array(run.shape), int(self.is_looked_up(run))
        offsets = (np.array(self.offsets) + shape // 2) % shape - shape // 2
        border = [(reach, reach) for reach in np.abs(offsets).max(axis=0)]
        numbers = np.arange(shape.prod()).reshape(run.shape)
        cell_at = np.pad(numbers, border, mode="wrap")
        is_real = np.pad(np.ones(run.shape, bool), border).ravel()
        places, ghosts = np.flatnonzero(is_real), np.flatnonzero(~is_real)
        shifts = places[0] + offsets @ (np.array(cell_at.strides) // cell_at.itemsize)
        cell_at, inner = cell_at.ravel(), slice(places[0], places[-1] + 1)
        if begun:
            inputs = of_first[windows(run.shape, self.offsets)]
            of_first = of_rule[inputs @ 2 ** np.arange(len(offsets))[::-1]]
        later = run.snapshots.reshape(len(run.times), -1)[run.times > 0][:, cell_at[inner]]
        marks = np.stack([later == 1, (later >= 0) & is_real[inner]], axis=1)
        return _Layout(
            of_rule=of_rule,
            of_state=of_first[cell_at],
            begun=begun,
            steps=run.steps,
            margin=int(places[0]),
            ghosts=np.array([ghosts, places[cell_at[ghosts]]], np.uint32),
            shifts=shifts,
            times=run.times[run.times > 0].astype(np.int64),
            snapshots=np.ascontiguousarray(marks * ~np.uint64(0)),
            constants=np.array(self.rule.constants, np.int64),
        )
