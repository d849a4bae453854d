"""Hypotheses as a formula for a SAT solver."""

import itertools
from collections.abc import Sequence

import attrs
import numpy as np

import projkit as pk
from projkit_ca._hypotheses.hypothesis import CHOICE, Hypothesis
from projkit_ca.lattice import Run, numbered
from projkit_ca.lattice._margins import known_cells
from projkit_ca.lattice._shifts import shifted
from projkit_ca.sat import TRUE, Formula


def formula_groups(hypotheses: Sequence[Hypothesis]) -> list[list[Hypothesis]]:
    """Return the hypotheses in groups that one formula can hold, such as a table's alignments."""

    def outline(hypothesis: Hypothesis) -> object:
        runs = hypothesis.runs
        if any(run.margin is not None or run.leeway is not None for run in runs):
            return hypothesis.index
        rules = hypothesis.rules
        return rules.entries.tobytes(), rules.colours, [run.times.tolist() for run in runs]

    return [list(group) for _, group in itertools.groupby(hypotheses, outline)]


def formula_of(group: Sequence[Hypothesis]) -> Formula:
    """Return the formula of one of `formula_groups`. Its arrays are named as an answer's are."""
    first, formula = group[0], Formula()
    for name, known in first.rules.given.items():
        formula.given(name, known, first.rules.entry_values)
    marks = np.zeros(first.among, int)
    places = [hypothesis.index for hypothesis in group]
    marks[places] = -1 if len(group) > 1 else 1
    choices = formula.given(CHOICE, marks)[places]
    flipped = [_add_run(formula, first, index) for index in range(len(first.runs))]
    formula.add_at_most(np.concatenate(flipped), first.flips)
    if first.most_alive is not None:
        _limit_live_cells(formula, first)
    formula.add(*choices)
    for one, other in itertools.combinations(choices, 2):
        formula.add(-one, -other)
    for chosen, hypothesis in zip(choices, group, strict=True):
        updates = formula.updates(list(map(_walled, hypothesis.runs)), hypothesis.rules.offsets)
        hypothesis.rules.add_clauses(formula, *updates, int(chosen))
    return formula


def differences(formula: Formula, arrays: pk.Arrays) -> list[int]:
    """Return literals of which one holds if any of the formula's arrays differs from these."""
    return [each for name, values in arrays.items() for each in formula.differs(name, values)]


def _walled(run: Run) -> Run:
    """Wall in an open world, since a model must follow its rule in all of the margin."""
    return attrs.evolve(run, boundary="dead") if run.boundary == "open" else run


def _add_run(formula: Formula, hypothesis: Hypothesis, index: int) -> pk.Array:
    """Add a run's states and what was seen of them. Return the literals of its flips."""
    run, name = hypothesis.runs[index], numbered("states", index)
    is_noisy, shifts = hypothesis.flips > 0, hypothesis.shifts[index]
    known = known_cells(_fixed_part(run), hypothesis.rules.offsets, is_noisy)
    formula.named(name, known, hypothesis.rules.colours)
    if not is_noisy and run.leeway is None:
        return np.empty(0, int)
    flipped = []
    for time, snapshot, own in zip(run.times, run.snapshots, shifts, strict=True):
        is_flipped = formula.fresh(snapshot.shape) if is_noisy else np.full(snapshot.shape, -TRUE)
        chosen = formula.fresh((len(own),)) if len(own) > 1 else np.array([TRUE])
        formula.add(*chosen)
        wanted = np.full(known.shape, -1, np.int8)
        for when, shift in zip(chosen, own, strict=True):
            wanted[time] = shifted(snapshot, shift)
            formula.add(-when, formula.equals(name, wanted)[time], is_flipped)
        flipped.append(is_flipped[snapshot >= 0])
    return np.concatenate(flipped)


def _fixed_part(run: Run) -> Run:
    """Return the run without the snapshots that may shift."""
    if run.leeway is None:
        return run
    snapshots = run.snapshots.copy()
    snapshots[run.leeway.any(axis=(1, 2))] = -1
    return attrs.evolve(run, snapshots=snapshots)


def _limit_live_cells(formula: Formula, hypothesis: Hypothesis) -> None:
    assert hypothesis.most_alive is not None
    alive = [
        -formula.equals(numbered("states", index), np.zeros(known.shape))[0][known[0] != 0]
        for index, known in enumerate(hypothesis.known)
    ]
    formula.add_at_most(np.concatenate(alive), hypothesis.most_alive)
