"""Runs cut into small patches, after which nothing need be known of their worlds.

A patch is a box of cells over some steps, which shrinks by the span of the offsets at each. It is
stored flat, with the same row length at every step, so an input lies at a constant *shift* from the
cell that reads it. Its *own* cells are those at the last step, and a run's patches share none.

The first step reads known cells, so a patch has just the entry that each cell reads there. A window
with an unknown cell reads a spare entry after the table's. Each cell of each step has a *mark*.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

import projkit as pk
from projkit_ca._tables.families import Family
from projkit_ca.lattice import Offsets, Run

UNSEEN = -1
HELD = 16
"""A mark is UNSEEN, or the colour that was seen. HELD is added to a colour that is taken for
granted and not scored: a wall's, or that of a cell which another patch owns."""

_OWN_CELLS = 400


class Patches(NamedTuple):
    """The patches of some runs."""

    entries: pk.Array  # for each patch and cell, the entry of the first step
    marks: pk.Array  # for each patch, step and cell
    steps: pk.Array  # for each patch, the steps up to its last mark
    shifts: pk.Array  # for each input


def legs_of(runs: Sequence[Run]) -> Iterator[Run]:
    """Yield the runs, each begun afresh at every snapshot that shows as much as the first."""
    for run in runs:
        gaps = (run.snapshots < 0).reshape(len(run.times), -1).sum(axis=1)
        starts = np.flatnonzero(gaps[:-1] <= gaps[0]).tolist()
        for start, end in itertools.pairwise([*starts, len(gaps) - 1]):
            times, snapshots = run.times[start : end + 1], run.snapshots[start : end + 1]
            background = np.roll(np.resize(run.outside, 2), times[0])
            yield attrs.evolve(
                run, times=times - times[0], snapshots=snapshots, background=background
            )


def _extent(offsets: Offsets) -> tuple[pk.Array, pk.Array]:
    """Return each axis's least offset and span of offsets. Both take in the cell itself."""
    least = np.min(offsets, axis=0).clip(max=0)
    return least, np.max(offsets, axis=0).clip(min=0) - least


def boxes_for(legs: Sequence[Run], offsets: Offsets) -> tuple[int, pk.Array, pk.Array]:
    """Return the steps of a patch, and its shape at the last of them and at the first."""
    steps, sides = max(leg.steps for leg in legs), np.max([leg.shape for leg in legs], axis=0)
    margin = (steps - 1) * _extent(offsets)[1]
    wanted = np.maximum(_OWN_CELLS ** (1 / len(sides)), margin)
    own = -(-sides // np.ceil(sides / wanted).astype(int))
    return steps, own, own + margin


def patches_of(runs: Sequence[Run], family: Family) -> Patches:
    """Return the distinct patches in which something was seen. Each run must begin at time 0."""
    legs = list(legs_of(runs))
    steps, own, box = boxes_for(legs, family.offsets)
    cut = [_cut(leg, family, steps, own, box) for leg in legs]
    entries, marks = (np.concatenate(parts) for parts in zip(*cut, strict=True))
    is_scored = ((marks != UNSEEN) & (marks < HELD)).any(axis=2)
    kept = np.flatnonzero(is_scored.any(axis=1))
    kept = np.array([*{(entries[i].tobytes(), marks[i].tobytes()): i for i in kept}.values()])
    corners = family.offsets - _extent(family.offsets)[0]
    shifts = np.ravel_multi_index(tuple(corners.T), box, mode="clip")  # One step needs none.
    return Patches(entries[kept], marks[kept], steps - is_scored[kept, ::-1].argmax(axis=1), shifts)


def _cut(
    run: Run, family: Family, steps: int, own: pk.Array, box: pk.Array
) -> tuple[pk.Array, pk.Array]:
    """Return the entries and the marks of one run's patches."""
    (least, span), counts = _extent(family.offsets), -(-np.array(run.shape) // own)
    snapshots, axes = dict(zip(run.times.tolist(), run.snapshots, strict=True)), range(len(own))
    # These arrays, one for each axis, broadcast over the grid of patches and then a patch's cells.
    grid = np.ix_(*map(np.arange, (*counts, *box)))
    corners, within = [grid[a] * own[a] for a in axes], grid[len(own) :]
    whole, flat = (*counts, *box), (math.prod(counts), math.prod(box))

    def everywhere(conditions: Iterable[pk.Array]) -> pk.Array:
        return np.broadcast_to(functools.reduce(np.logical_and, conditions), whole).reshape(flat)

    def taken(state: pk.Array, time: int) -> pk.Array:
        places = (corners[a] + within[a] + (steps - time) * least[a] for a in axes)
        return np.asarray(state[*map(np.mod, places, run.shape)].reshape(flat))

    marks = np.full((flat[0], steps, flat[1]), UNSEEN, np.int8)
    for time in range(1, run.steps + 1):
        mark, left = marks[:, time - 1], steps - time
        relative = [within[a] + left * least[a] for a in axes]  # to the patch's first own cell
        places = [corners[a] + relative[a] for a in axes]
        is_inside = everywhere((places[a] >= 0) & (places[a] < run.shape[a]) for a in axes)
        if time in snapshots:
            is_own = is_inside & everywhere(
                (at >= 0) & (at < own[a]) for a, at in enumerate(relative)
            )
            seen = taken(snapshots[time], time)
            mark[:] = np.where(is_own | (seen < 0), seen, seen + HELD)
        if run.boundary != "periodic":
            mark[~is_inside] = HELD + run.outside.flat[time]
        mark[~everywhere(within[a] < own[a] + left * span[a] for a in axes)] = UNSEEN
    return taken(_first_entries(run, family), 1), marks


def _first_entries(run: Run, family: Family) -> pk.Array:
    """Return the entry that each cell reads at the first step."""
    reach = np.abs(family.offsets).max(axis=0)
    pads = [(side, side) for side in reach]
    if run.boundary == "periodic":
        wide = np.pad(run.snapshots[0], pads, "wrap")
    else:
        wide = np.pad(run.snapshots[0], pads, constant_values=run.outside.flat[0])
    node, is_unknown = np.zeros(run.shape, np.int32), np.zeros(run.shape, bool)
    for layer, corner in zip(family.diagram.children, reach + family.offsets, strict=True):
        colour = wide[tuple(map(slice, corner, corner + run.shape))]
        node, is_unknown = layer.astype(np.int32)[node, colour], is_unknown | (colour < 0)
    return np.where(is_unknown, family.size, node).astype(np.uint32)
