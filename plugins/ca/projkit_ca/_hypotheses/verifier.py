"""Whether an answer is right, by plain simulation. This shares no code with any search."""

import numpy as np

import projkit as pk
from projkit_ca._hypotheses.hypothesis import Hypothesis
from projkit_ca._rule_kind import Rules
from projkit_ca.lattice import Run, histories
from projkit_ca.lattice._shifts import lined_up


def is_right(hypothesis: Hypothesis, answer: pk.Arrays) -> bool:
    """Return whether the rule is as given, makes the states, and leaves few enough cells wrong."""
    rules, wrong, alive = hypothesis.rules, 0, 0
    if any(((answer[name] != given) & (given >= 0)).any() for name, given in rules.given.items()):
        return False
    for run, states in zip(hypothesis.runs, histories(hypothesis.runs, answer), strict=True):
        if states.shape != (run.steps + 1, *run.shape):
            return False
        seen = lined_up(run, states)  # Only a suggestion, which is checked.
        wrong += int(((states[run.times] != seen) & (seen >= 0)).sum())
        alive += int(np.count_nonzero(states[0]))
        if wrong > hypothesis.flips or not _is_a_placing(run, seen):
            return False
        if not all(_follows(rules, answer, run, states, t) for t in range(run.steps)):
            return False
    return hypothesis.most_alive is None or alive <= hypothesis.most_alive


def _follows(rules: Rules, rule: pk.Arrays, run: Run, states: pk.Array, time: int) -> bool:
    before, after = states[time : time + 2]
    if run.boundary != "plane" and (run.boundary == "periodic" or run.background is None):
        return np.array_equal(rules.step(rule, before, run.boundary), after)
    # A step knows only dead walls, so the background is drawn around the cells.
    reach, (then, now) = rules.reach.tolist(), run.outside.flat[time : time + 2]
    if run.boundary == "plane":  # Nothing may appear beyond the frame, however far from it.
        beyond = [(side + 1, side + 1) for side in reach]
        before = np.pad(before, beyond, constant_values=then)
        after = np.pad(after, beyond, constant_values=now)
    wide = np.pad(before, [(side, side) for side in reach], constant_values=then)
    inside = tuple(map(slice, reach, rules.reach + after.shape))
    return np.array_equal(rules.step(rule, wide, run.boundary)[inside], after)


def _is_a_placing(run: Run, placed: pk.Array) -> bool:
    """Return whether each snapshot has only been shifted, and within its leeway."""
    if run.leeway is None:
        return np.array_equal(placed, run.snapshots)
    axes = tuple(range(len(run.shape)))
    for snapshot, moved, (least, most) in zip(run.snapshots, placed, run.leeway, strict=True):
        if np.array_equal(snapshot, moved):
            continue
        # Some live cell has gone to where the first one now is.
        shifts = (np.argwhere(moved)[0] - np.argwhere(snapshot) - least) % run.shape + least
        allowed = shifts[(shifts <= most).all(axis=1)]
        if not any(np.array_equal(np.roll(snapshot, shift, axes), moved) for shift in allowed):
            return False
    return True
