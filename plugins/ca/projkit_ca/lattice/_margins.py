"""Open worlds and the plane, made finite.

Nothing travels faster than the rule's reach. So an open world needs only a margin of unknown cells,
as wide as the reach times the steps, and the plane a margin of its background. Both then end in
walls, like any walled world.
"""

import attrs
import numpy as np

import projkit as pk
from projkit_ca.lattice import Offsets, Run, can_be_seen, neighbours


def framed(run: Run, reach: pk.Array, box: tuple[int, ...] | None) -> Run:
    """Return a run with its margin, for a rule that reads so far along each axis.

    An unseen first state on the plane keeps to a ``box`` in the middle. By default that holds all
    the cells that can affect the run's own.
    """
    if run.boundary == "open":
        return _padded(run, reach * run.steps)
    if run.boundary != "plane":
        return run
    if run.times[0] > 0:
        run = _with_box(run, np.array(box or run.shape + 2 * reach * run.times[0]))
    return _padded(run, reach * run.steps + _noise_margin(run))


def _noise_margin(run: Run) -> pk.Array:
    return np.zeros(len(run.shape), int) if run.noise_margin is None else run.noise_margin


def _with_box(run: Run, box: pk.Array) -> Run:
    """Return the run with a snapshot at time 0, in which only the box is unknown."""
    run = _padded(run, (box - run.shape + 1).clip(min=0) // 2)
    unseen = np.full_like(run.snapshots[0], run.outside[0])
    corner = (run.shape - box) // 2
    unseen[tuple(map(slice, corner, corner + box))] = -1
    return attrs.evolve(
        run,
        times=np.append(0, run.times),
        snapshots=np.concatenate([unseen[None], run.snapshots]),
        leeway=None if run.leeway is None else np.insert(run.leeway, 0, 0, axis=0),
    )


def _padded(run: Run, width: pk.Array) -> Run:
    pads = [(0, 0), *((side, side) for side in width.tolist())]
    value = -1 if run.boundary == "open" else run.outside[run.times]
    leeway = None if run.leeway is None else run.leeway.copy()
    if leeway is not None:  # The snapshots after the first that was seen may lie in the margin too.
        leeway[1 + (run.snapshots[0] < 0).any() :] += np.array([-width, width])
    return attrs.evolve(
        run,
        snapshots=np.pad(run.snapshots - value, pads) + value,
        leeway=leeway,
        origin=None if run.origin is None else run.origin - width,
        margin=width + (0 if run.margin is None else run.margin),
    )


def within_margin(run: Run, extra: pk.Array | int = 0) -> tuple[slice, ...]:
    """Return where the cells that were read lie in a framed run, with ``extra`` on each side."""
    margin = np.zeros(len(run.shape), int) if run.margin is None else run.margin - extra
    return tuple(slice(side, size - side) for side, size in zip(margin, run.shape, strict=True))


def may_be_flipped(run: Run) -> pk.Array:
    """Mark the cells of the history that noise may have spoilt.

    Those are all that were seen, except that a pattern on the plane begins within its noise margin.
    """
    marks = ~np.isnan(run.history())
    if run.boundary == "plane":
        is_near = np.zeros(run.shape, bool)
        is_near[within_margin(run, _noise_margin(run))] = True
        marks[0] &= is_near
    return marks


def known_cells(run: Run, offsets: Offsets, is_noisy: bool) -> pk.Array:
    """Return the history that a search can take for granted, with NaN for what it must find."""
    known = run.history()
    if is_noisy:
        known[may_be_flipped(run)] = np.nan
    if run.boundary == "open":  # What cannot be seen at first may as well be dead.
        known[0][~can_be_seen(run, offsets)[0]] = 0
    if run.boundary == "plane":
        may_live = known[0] != run.outside[0]
        for state, background in zip(known[1:], run.outside.flat[1:], strict=True):
            may_live = spread(may_live, offsets, run.boundary)
            state[~may_live & np.isnan(state)] = background
    return known


def spread(marks: pk.Array, offsets: Offsets, boundary: str) -> pk.Array:
    """Mark the cells that read a marked one."""
    return np.asarray(np.any([neighbours(marks, each, boundary) for each in offsets], axis=0))
