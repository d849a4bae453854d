"""Count the wrong cells of many keys at once, for annealing and exhaustive search.

The simulation is *bit-sliced*. Each cell is a 64-bit word, whose bit k is its state under key k,
and so is each bit of the rule. A rule that is written with ``&``, ``|`` and ``^`` then steps 64
automata for the price of one, and the compiler does four or eight cells at a time.

A state is stored flat, with a border of *ghosts* that copy the cells across the torus. Each input
then lies at a fixed distance from its cell, so an update reads plain runs of memory.
"""

from collections.abc import Callable, Sequence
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
    from projkit_ca._sliced_kernel import simulator

    firsts = [np.nan_to_num(run.history()[0], nan=-1).ravel() for run in runs]
    bits = np.concatenate([given, *firsts])
    sources = np.where(bits < 0, 1 + np.cumsum(bits < 0), bits).astype(np.uint32)
    of_rule, *of_firsts = np.split(
        sources, np.cumsum([len(each) for each in (given, *firsts)])[:-1]
    )
    layouts = [
        _layout(rule, run, offsets, of_first, of_rule)
        for run, of_first in zip(runs, of_firsts, strict=True)
    ]
    entries = int((bits < 0).sum())
    room = (
        (2 + _SCRATCH_STATES) * max(len(each.of_state) for each in layouts)
        + len(given)
        + entries
        + 2
    )
    updates = sum((each.steps - each.begun) * len(each.of_state) for each in layouts)
    nanoseconds = updates * (rule.operations + 20) / 1500 + (1 + entries) * len(runs) / 8
    count, first, *others = simulator(rule.kernel()), *map(tuple, layouts)
    if not others:
        return pk.KeyScore(count, (room, first), nanoseconds=nanoseconds)
    return pk.KeyScore(
        lambda keys: sum(count(keys, room, each) for each in (first, *others)),
        nanoseconds=nanoseconds,
    )


def _layout(
    rule: SlicedRule, run: Run, offsets: Offsets, of_first: pk.Array, of_rule: pk.Array
) -> _Layout:
    shape, begun = np.array(run.shape), int(rule.is_table and (of_first < 2).all())
    moves = (np.array(offsets) + shape // 2) % shape - shape // 2
    border = [(reach, reach) for reach in np.abs(moves).max(axis=0)]
    numbers = np.arange(shape.prod()).reshape(run.shape)
    cell_at = np.pad(numbers, border, mode="wrap")
    is_real = np.pad(np.ones(run.shape, bool), border).ravel()
    places, ghosts = np.flatnonzero(is_real), np.flatnonzero(~is_real)
    shifts = places[0] + moves @ (np.array(cell_at.strides) // cell_at.itemsize)
    cell_at, inner = cell_at.ravel(), slice(places[0], places[-1] + 1)
    if begun:
        inputs = of_first[windows(run.shape, offsets)]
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
        constants=np.array(rule.constants, np.int64),
    )
