"""Count the wrong cells of many keys at once, for annealing and exhaustive search.

The simulation is *bit-sliced*. Each cell is a 64-bit word, whose bit k is its state under key k,
and so is each bit of the rule. A rule that is written with ``&``, ``|`` and ``^`` then steps 64
automata for the price of one, and the compiler does four or eight cells at a time.

A state is stored flat, in a border of *ghosts* that copy the cells across the torus, or are walls.
Each input then lies at a fixed distance from its cell, so an update reads plain runs of memory.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

import projkit as pk
from projkit_ca.lattice import Offsets, Run, windows
from projkit_ca.lattice._shifts import allowed_shifts, shifted
from projkit_ca.sliced._probes import COUNTED_SHIFTS, probes_of, summed_score

_SCRATCH_STATES = 24


@attrs.frozen(eq=False)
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
    lookup
        If the rule is a table: the function from rows of inputs to the entries that they read. A
        first state that is known can then be stepped by looking up.
    ties
        Which entry each word of the kernel's ``rule`` is, if not each in turn.
    """

    kernel: Callable[[], Callable[..., None]]
    operations: int
    constants: tuple[int, ...] = ()
    lookup: Callable[[pk.Array], pk.Array] | None = None
    ties: pk.Array | None = None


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
    wraps: bool  # whether the ghosts do copy, or are walls
    shifts: pk.Array  # where the first real cell's inputs are
    times: pk.Array  # the times of the snapshots that are compared
    snapshots: pk.Array  # for each and its counted shifts, the words of the live and the seen cells
    constants: pk.Array
    flips: int
    probes: Any  # for the other shifts
    walls: pk.Array  # their word at each time


def wrong_cells(
    rule: SlicedRule,
    given: pk.Array,
    runs: Sequence[Run],
    offsets: Offsets,
    *,
    firsts: Sequence[pk.Array] = (),
    shifts: Sequence[list[pk.Array]] = (),
    flips: int = 0,
) -> pk.KeyScore:
    """Return the score of keys that hold the −1s of ``given``, and then those of ``firsts``.

    Parameters
    ----------
    firsts
        Each run's flat first state, with −1 for the cells of the key. By default, the unseen ones.
    shifts
        For each run and snapshot, a row for each shift that it may have, the likeliest first.
    flips
        How many wrong cells an answer may have.
    """
    from projkit_ca.sliced._kernel import simulator

    firsts = firsts or [np.nan_to_num(run.history()[0], nan=-1).ravel() for run in runs]
    shifts = shifts or [[allowed_shifts(run, i) for i in range(len(run.times))] for run in runs]
    bits = np.concatenate([given, *firsts])
    sources = np.where(bits < 0, 1 + np.cumsum(bits < 0), bits).astype(np.uint32)
    of_rule, *of_firsts = np.split(sources, np.cumsum([*map(len, (given, *firsts))])[:-1])
    layouts = [
        _layout(rule, run, offsets, of_first, of_rule, own_shifts, flips)
        for run, of_first, own_shifts in zip(runs, of_firsts, shifts, strict=True)
    ]
    entries = int((bits < 0).sum())
    states = (2 + _SCRATCH_STATES) * max(len(each.of_state) for each in layouts)
    room = states + len(layouts[0].of_rule) + entries + 2
    operations = sum(
        len(each.of_state) * (each.steps - each.begun) * rule.operations
        + 10 * each.snapshots.size
        + 100 * (1 + flips) * len(each.probes[3])
        for each in layouts
    )
    nanoseconds = operations / 1500 + (1 + entries) * len(runs) / 8
    return summed_score(simulator(rule.kernel()), room, [*map(tuple, layouts)], flips, nanoseconds)


def _layout(
    rule: SlicedRule,
    run: Run,
    offsets: Offsets,
    of_first: pk.Array,
    of_rule: pk.Array,
    shifts: list[pk.Array],
    flips: int,
) -> _Layout:
    shape, wraps = np.array(run.shape), run.boundary == "periodic"
    shortest = (np.array(offsets) + shape // 2) % shape - shape // 2
    moves = shortest if wraps else np.clip(offsets, -shape, shape)
    border = [(reach, reach) for reach in np.abs(moves).max(axis=0)]
    cell_at = np.pad(np.arange(shape.prod()).reshape(run.shape), border, mode="wrap")
    is_real = np.pad(np.ones(run.shape, bool), border).ravel()
    places, ghosts = np.flatnonzero(is_real), np.flatnonzero(~is_real)
    inputs_at = places[0] + moves @ (np.array(cell_at.strides) // cell_at.itemsize)
    cell_at, inner = cell_at.ravel(), slice(places[0], places[-1] + 1)
    is_compared, begun = (run.times > 0) | (flips > 0), 0
    walls = run.outside.ravel().astype(np.uint32) * (not wraps)
    if rule.lookup and (of_first < 2).all():
        inputs = np.append(of_first, int(walls[0]))[windows(run.shape, offsets, run.boundary)]
        of_first, is_compared, begun = of_rule[rule.lookup(inputs)], run.times > 0, 1
    snapshots = run.snapshots[is_compared]
    shifts = [each for each, wanted in zip(shifts, is_compared, strict=True) if wanted]
    counted = min(COUNTED_SHIFTS, max(map(len, shifts), default=1))
    placed = np.array(
        [
            [shifted(snapshot, own[k % len(own)]) for k in range(counted)]
            for snapshot, own in zip(snapshots, shifts, strict=True)
        ]
    ).reshape(len(snapshots), counted, len(places))[..., cell_at[inner]]
    marks = np.stack([placed == 1, (placed >= 0) & is_real[inner]], axis=2)
    return _Layout(
        of_rule=of_rule if rule.ties is None else of_rule[rule.ties],
        of_state=np.where(is_real | wraps, of_first[cell_at], walls[begun]),
        begun=begun,
        steps=run.steps,
        margin=int(places[0]),
        ghosts=np.array([ghosts, places[cell_at[ghosts]]], np.uint32),
        wraps=wraps,
        shifts=inputs_at,
        times=run.times[is_compared].astype(np.int64),
        snapshots=np.ascontiguousarray(marks * ~np.uint64(0)),
        constants=np.array(rule.constants, np.int64),
        flips=flips,
        probes=tuple(probes_of(run, snapshots, [each[counted:] for each in shifts], places)),
        walls=walls * ~np.uint64(0),
    )
