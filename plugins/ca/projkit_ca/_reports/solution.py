"""The parts of a report that are the same for every kind of rule, and their wording."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import projkit as pk
from projkit_ca._hypotheses.header import answer_of, rule_name, under_header
from projkit_ca._hypotheses.hypothesis import Hypothesis
from projkit_ca._rule_kind import Rules
from projkit_ca._tables import rulestrings
from projkit_ca._tables.families import all_patterns, family_of
from projkit_ca.lattice import Run, histories, rows
from projkit_ca.lattice._margins import within_margin


def states_of(hypothesis: Hypothesis, answer: pk.Arrays) -> dict[str, Any]:
    """Report the first run's ``states``, the ``runs`` if there are several, and their places."""
    runs, misses = hypothesis.runs, hypothesis.misses(answer)
    every = histories(runs, answer)
    views, shown, flipped = list(map(_view, runs, every, misses)), [], []
    for index, (run, view) in enumerate(zip(runs, views, strict=True)):
        shown.append([rows(state[view]) for state in every[index]])
        for snapshot, *cell in np.argwhere(misses[index][:, *view]).tolist():
            place = [int(run.times[snapshot]), *cell]
            flipped.append([index, *place] if len(runs) > 1 else place)
    report = {"steps": hypothesis.steps, "boundary": runs[0].boundary, "flipped": flipped}
    if runs[0].boundary == "plane":
        corner = np.array([part.start for part in views[0]]) + _origin(runs[0])
        report["origin"] = corner[::-1].tolist()
    if runs[0].background is not None:
        report["background"] = runs[0].background.tolist()
    if runs[0].boundary == "open":
        report["world"] = [rows(state) for state in every[0]]
    return report | {"states": shown[0]} | ({"runs": shown} if len(runs) > 1 else {})


def _origin(run: Run) -> pk.Array:
    assert run.margin is not None
    return -run.margin if run.origin is None else run.origin


def _view(run: Run, states: pk.Array, misses: pk.Array) -> tuple[slice, ...]:
    """Return the cells that were read, and on the plane any others that leave the background."""
    if run.boundary != "plane":
        return within_margin(run)
    is_shown = np.asarray((states != run.outside).any(axis=0) | misses.any(axis=0))
    is_shown[within_margin(run)] = True
    places = np.argwhere(is_shown)
    return tuple(map(slice, places.min(axis=0).tolist(), (places.max(axis=0) + 1).tolist()))


def in_frame(run: Run, states: pk.Array, origin: list[int]) -> pk.Array:
    """Return reported states of the plane, put back in a run's frame if they fit there."""
    before = np.array(origin[::-1]) - _origin(run)
    after = np.array(run.shape) - before - states.shape[1:]
    fits = min(before.min(), after.min()) >= 0
    pads, outside = [(0, 0), *zip(before, after, strict=True)], run.outside
    if run.background is None:  # The report may have other steps than this run.
        outside = outside[:1]
    return np.asarray(np.pad(states - outside, pads) + outside) if fits else states


def rulestring_of(rules: Rules, rule: pk.Arrays) -> str | None:
    """Return the rule string of any rule on a cell's nearest neighbours, from its outputs."""
    if rules.reach.max() > 1 or rules.colours > 2:
        return None
    outputs = rules.function(rule)(all_patterns(len(rules.offsets), rules.colours))
    family = family_of("table", rules.offsets, rules.colours)
    return rulestrings.spelt(outputs.astype(np.int8), family)


def header_of(header: str, hypothesis: Hypothesis, answer: pk.Arrays) -> dict[str, Any]:
    """Report whether a header's rule makes the answer's states, and whether it fits at all."""
    name = rule_name(header)
    if (named := under_header(header, hypothesis)) is None:
        return {"rule": name, "agrees": None, "fits": None}
    ours = histories(hypothesis.runs, answer)
    theirs = named.evolution(named.rules.given, [states[0] for states in ours])
    agrees = all(map(np.array_equal, ours, histories(hypothesis.runs, theirs)))
    fits = named.wrong_cells(theirs) <= hypothesis.flips or answer_of(named, answer) is not None
    return {"rule": name, "agrees": agrees, "fits": fits}


def named_as_header(solution: dict[str, Any]) -> dict[str, Any]:
    """Return the report with its open entries named as in the header, if the rest agree."""
    own, name = solution["rulestring"], solution["header"]["rule"]
    if not (own and solution["header"]["agrees"]):
        return solution
    others = [own if other == name else other for other in solution["others"]]
    return solution | {"rulestring": name, "others": others}


def header_text(header: Mapping[str, Any]) -> str:
    named = f"The file's header names {header['rule']}"
    if header["agrees"] is None:
        return f"{named}, which could not be compared with this."
    if header["agrees"]:
        return f"{named}, and this agrees with it."
    finding = "differs from this but fits too" if header["fits"] else "does not fit"
    return f"{named}, which {finding}."


def count_text(solution: Mapping[str, Any], noun: str) -> str:
    """Say how many rules fit. ``noun`` names several of them."""
    fits, others = solution["fits"], solution["others"]
    listed = ", ".join(others) if sum(map(len, others)) < 1200 else "see `others` in the JSON"
    if fits == 1:
        return f"Unique: of all the {noun} on these inputs, only this one fits."
    if fits:
        which = "The others are" if fits == len(others) + 1 else f"The next {len(others)} are"
        many = "Many fit, so the snapshots say little. " if fits > len(others) + 1 else ""
        return f"Not unique: {fits:,} {noun} fit. {many}{which}: {listed}."
    if others:
        return f"Not unique, and there are too many {noun} to count. These fit too: {listed}."
    return (
        f"Uniqueness is unchecked: there are too many {noun} to try, and a brief look found no "
        "other that fits. --check-unique can prove it."
    )


def flipped_text(flipped: list[list[int]], dimensions: int) -> str:
    names = ["run", "time", *(["cell"] if dimensions == 1 else ["row", "column"])]
    listed = " ".join(str(tuple(each)) for each in flipped[:30])
    if len(flipped) > 30:
        listed += " …"
    axes = ", ".join(names[-len(flipped[0]) :])
    return f"Cells that differ from the snapshots, as ({axes}) from 0: {listed}"
