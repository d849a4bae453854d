"""Snapshots as the compiled scores compare them, cell by cell and shift by shift."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import projkit as pk
from projkit_ca.lattice import Run

COUNTED_SHIFTS = 2
"""The likeliest shifts, whose wrong cells are counted in full, so as to guide annealing.

The other shifts count only if they make an answer, which a few cells are enough to rule out.
"""


class Probes(NamedTuple):
    """Some snapshots of a run.

    A cell and a shift are both positions in a lattice of twice the size along each axis, which is
    tiled with the real one. So their sum needs no wrapping.
    """

    place_at: pk.Array  # for each position, where its cell is stored
    cells: pk.Array  # for each snapshot, its positions, in the order of comparison
    colours: pk.Array  # what was seen at those; the unseen come last, as −1
    shifts: pk.Array  # the shifts of all the snapshots, one after another
    starts: pk.Array  # where each snapshot's shifts begin


def probes_of(run: Run, snapshots: pk.Array, shifts: list[pk.Array], places: pk.Array) -> Probes:
    """Return the probes of some snapshots. ``places`` says where the simulator stores each cell."""
    doubled = tuple(2 * size for size in run.shape)
    positions = np.ravel_multi_index(tuple(np.indices(run.shape)), doubled).ravel()
    flat = snapshots.reshape(len(snapshots), positions.size)
    orders = np.array([_comparison_order(each) for each in flat], int).reshape(flat.shape)
    moves = [np.ravel_multi_index(tuple((each % run.shape).T), doubled) for each in shifts]
    return Probes(
        np.tile(places.reshape(run.shape), (2,) * len(run.shape)).ravel().astype(np.uint32),
        positions[orders].astype(np.uint32),
        np.ascontiguousarray(np.take_along_axis(flat, orders, axis=1), np.int8),
        np.concatenate([np.empty(0), *moves]).astype(np.uint32),
        np.cumsum([0, *map(len, shifts)]),
    )


def summed_score(
    count: Callable[..., pk.Array], shared: Any, runs: list[Any], flips: int, nanoseconds: float
) -> pk.KeyScore:
    """Return a score that sums ``count(keys, shared, run)``. With one run it is all compiled."""
    score = partial(pk.KeyScore, goal=flips, nanoseconds=nanoseconds)
    if len(runs) == 1:
        return score(count, (shared, runs[0]))
    return score(lambda keys: sum(count(keys, shared, run) for run in runs))


def _comparison_order(snapshot: pk.Array) -> pk.Array:
    """Order the cells as live and dead in turn, so that neither an empty nor a full state lasts."""
    rank = np.full(snapshot.size, np.inf)
    for kind in (snapshot > 0, snapshot == 0):
        rank[kind] = np.random.default_rng(0).permutation(int(kind.sum()))
    return np.argsort(rank, kind="stable")
