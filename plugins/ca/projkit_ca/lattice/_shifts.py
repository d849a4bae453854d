"""Where a cropped snapshot lies.

Golly's command line crops a pattern to its live cells, and writes no position. Such a snapshot is
drawn in the middle of its world, and has *leeway*: the shifts by which it may really lie elsewhere.
Shifts are cyclic, which does no harm, since only empty cells cross an edge.
"""

import itertools

import attrs
import numpy as np

import projkit as pk
from projkit_ca.lattice import Offsets, Run, neighbours
from projkit_ca.lattice._margins import spread


def allowed_shifts(run: Run, snapshot: int) -> pk.Array:
    """Return a row for each shift within a snapshot's leeway, the smallest first."""
    if run.leeway is None or not np.ptp(run.snapshots[snapshot]):
        return np.zeros((1, len(run.shape)), int)
    least, most = run.leeway[snapshot]
    counts = np.minimum(most - least + 1, run.shape)
    least = np.maximum(least, np.minimum(-(counts // 2), most - counts + 1))
    shifts = least + np.indices(tuple(counts)).reshape(len(counts), -1).T
    return np.asarray(shifts[np.argsort(np.abs(shifts).sum(axis=1), kind="stable")])


def shifted(snapshot: pk.Array, shift: pk.Array) -> pk.Array:
    return np.roll(snapshot, tuple(shift), tuple(range(snapshot.ndim))) if shift.any() else snapshot


def overlaps(fixed: pk.Array, moving: pk.Array, shifts: pk.Array) -> pk.Array:
    """Count the marks that ``moving`` shares at each shift with ``fixed``, which may be a stack."""
    axes = tuple(range(-moving.ndim, 0))
    spectrum = np.fft.rfftn(fixed, axes=axes) * np.fft.rfftn(moving).conj()
    every = np.fft.irfftn(spectrum, moving.shape, axes)
    return np.asarray(every[(..., *(shifts % moving.shape).T)].round())


def lined_up(run: Run, states: pk.Array) -> pk.Array:
    """Return a run's snapshots, each at the shift at which it agrees best with a history."""
    if run.leeway is None:
        return run.snapshots
    placed = []
    for index, (state, snapshot) in enumerate(zip(states[run.times], run.snapshots, strict=True)):
        shifts = allowed_shifts(run, index)
        if len(shifts) > 1:
            same = sum(overlaps(state == c, snapshot == c, shifts) for c in np.unique(snapshot))
            shifts = shifts[[np.argmax(same)]]
        placed.append(shifted(snapshot, shifts[0]))
    return np.array(placed)


def ranked_shifts(run: Run, offsets: Offsets, is_noisy: bool) -> list[pk.Array]:
    """Return each snapshot's shifts that some rule might bring about, the likeliest first."""
    every = [allowed_shifts(run, index) for index in range(len(run.times))]
    first = run.snapshots[0]
    for index, shifts in enumerate(every):
        if len(shifts) > len(every[0]) == 1 and (first >= 0).all():
            later, steps = run.snapshots[index], int(run.times[index] - run.times[0])
            if not is_noisy:
                shifts = _within_reach(first, later, shifts, offsets, steps, run.boundary)
            evidence = _dependence(first != 0, later != 0, shifts, offsets, steps, run.boundary)
            every[index] = shifts[np.argsort(-evidence.round(6), kind="stable")]
    return every


def _within_reach(
    first: pk.Array, later: pk.Array, shifts: pk.Array, offsets: Offsets, steps: int, boundary: str
) -> pk.Array:
    """Return the shifts under which the cells that no live one can have reached all end alike."""
    is_reached, is_at_wall = first != 0, np.zeros(first.shape, bool)
    if boundary == "dead":  # An empty world that comes alive notices its walls.
        is_at_wall = ~np.all([neighbours(~is_at_wall, each, boundary) for each in offsets], axis=0)
    for _ in range(steps):
        is_reached = spread(is_reached, offsets, boundary) | is_at_wall
    stray = overlaps(~is_reached, later != 0, shifts)
    is_possible = (stray == 0) | (stray == (~is_reached).sum())
    return np.asarray(shifts[is_possible] if is_possible.any() else shifts[:1])


def _dependence(
    first: pk.Array, later: pk.Array, shifts: pk.Array, offsets: Offsets, steps: int, boundary: str
) -> pk.Array:
    """Return, for each shift, how well the crowding around a cell at first foretells it later.

    Whatever the rule, a cell's fate depends on its own neighbours more than on another cell's. The
    cells are sorted into kinds, by their own state and by how many were alive within each distance.
    The measure is the variance of the later cells that those kinds explain.
    """
    evidence, crowding = np.zeros(len(shifts)), first.astype(float)
    for distance in range(min(steps, 3)):
        crowding = np.mean([neighbours(crowding, each, boundary) for each in offsets], axis=0)
        kinds = 2 * np.ceil((len(offsets) * crowding).round(6)) + first * (distance == 0)
        members = np.equal.outer(np.unique(kinds), kinds)
        sizes = members.reshape(len(members), -1).sum(axis=1, keepdims=True)
        evidence += (overlaps(members, later, shifts) ** 2 / sizes).sum(axis=0)
    return evidence


def anchorings(run: Run, reach: pk.Array) -> list[Run]:
    """Return the run with its first snapshot fixed at each place that the walls can tell apart.

    A wall beyond the reach of all the steps does nothing, however far it is. But every place
    differs if another snapshot's is fixed. The snapshot is as drawn in the first of the runs.
    """
    if run.leeway is None or not run.leeway[0].any():
        return [run]
    pairs = zip(run.snapshots, run.leeway, strict=True)
    is_tied = any(np.ptp(snapshot) and not leeway.any() for snapshot, leeway in pairs)
    choices, distances = [], run.shape if is_tied else (reach * run.steps).tolist()
    for least, most, far in zip(*run.leeway[0].tolist(), distances, strict=True):
        places = sorted(range(least, most + 1), key=abs, reverse=True)
        by_distances = {(min(p - least, far), min(most - p, far)): p for p in places}
        choices.append(sorted(by_distances.values(), key=abs))
    return [anchored(run, np.array(shift)) for shift in itertools.product(*choices)]


def anchored(run: Run, shift: pk.Array) -> Run:
    """Return the run with its first snapshot fixed at a shift."""
    assert run.leeway is not None
    snapshots, leeway = run.snapshots.copy(), run.leeway.copy()
    snapshots[0], leeway[0] = shifted(snapshots[0], shift), 0
    return attrs.evolve(run, snapshots=snapshots, leeway=leeway if leeway.any() else None)
