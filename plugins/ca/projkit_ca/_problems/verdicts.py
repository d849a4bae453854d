"""What a search or a proof has shown of an automaton, and what that rests on, in words."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

import projkit as pk
from projkit_ca._hypotheses.hypothesis import Hypothesis
from projkit_ca.lattice import Run, runs_of


@attrs.frozen(eq=False)
class Scope:
    """What a verdict holds for: the data, what it gives of the rule, and the rules searched."""

    data: pk.Arrays
    given: pk.Arrays
    searched: str

    def __str__(self) -> str:
        runs = Counter(map(_run, runs_of(self.data))).items()
        read = "; ".join(text if n == 1 else f"{n} runs, each of {text}" for text, n in runs)
        given = ", ".join(_given(name, array) for name, array in self.given.items())
        return f"Read: {read}. Searched: {self.searched}; {given or 'nothing given'}."

    @property
    def _is_given(self) -> bool:
        return all((array >= 0).all() for array in self.given.values())

    def unchecked(self, result: pk.Result) -> str:
        """Return the last note of a search that found no answer."""
        if result.status is pk.Status.INFEASIBLE:
            return f"{self._nothing_fits().capitalize()} {self}"
        sought = "any states fit" if self._is_given else "any rule searched fits"
        return f"Check the options; --check-unique can tell whether {sought}. {self}"

    def with_verdict(self, result: pk.Result) -> pk.Result:
        """Return a checked result, with a verdict that names its scope."""
        *notes, finding = result.notes  # If the check is undecided, this says why.
        if result.status is pk.Status.INFEASIBLE:
            finding = f"A SAT solver proved that {self._nothing_fits()}"
        elif result.unique is False:
            what = "other states fit the given rule" if self._is_given else "another rule fits"
            finding = f"Not unique: {what}, as the alternative shows."
        elif result.unique and self._is_given:
            finding = "Unique: a SAT solver proved that no other states fit this rule."
        elif result.unique and result.solution:
            finding = _unique_rule(self.data, result.solution)
        verdict = f"{finding} {self}"
        solution = result.solution and result.solution | {"verdict": verdict}
        return attrs.evolve(result, solution=solution, notes=(*notes, verdict))

    def _nothing_fits(self) -> str:
        if not self._is_given:
            return "none of the rules searched fits the snapshots as read."
        if all(run.times[0] > 0 and len(run.times) == 1 for run in runs_of(self.data)):
            return "the pattern as read has no predecessor under the given rule."
        return "the given rule does not fit the snapshots as read."


def rule_decides(data: pk.Arrays) -> bool:
    """Return whether the first states are certain, so that each rule makes just one history."""
    return "flips" not in data and not any(
        run.boundary == "open" or np.isnan(run.history()[0]).any() for run in runs_of(data)
    )


def _unique_rule(data: pk.Arrays, solution: Mapping[str, Any]) -> str:
    """Return the finding that no other rule fits, with what the proof leaves open."""
    finding = "Unique among the rules searched: a SAT solver proved that no other fits."
    if free := json.dumps(solution.get("entries", solution)).count("?"):
        entries = "the entry" if free == 1 else f"the {free} entries"
        finding = (
            f"Unique only up to {entries} marked ?, which the snapshots leave open: a SAT solver "
            "proved that every rule searched that fits agrees with this one on the rest."
        )
    if not rule_decides(data):
        finding += " Other states may fit too, since the first is not wholly known."
    return finding


def world_text(hypotheses: Sequence[Hypothesis], data: pk.Arrays) -> str:
    """Return the boundary of some hypotheses, and their allowances."""
    run, steps = hypotheses[0].runs[0], sorted({each.steps for each in hypotheses})
    phrases = [
        {
            "periodic": f"on a periodic {'ring' if len(run.shape) == 1 else 'torus'}",
            "dead": "within dead walls" if run.background is None else "within Golly's walls",
            "open": "in a window on a larger world",
            "plane": "on the plane",
        }[run.boundary]
    ]
    if run.boundary == "plane" and len(box := np.argwhere(run.snapshots[0] < 0)):
        size = " × ".join(map(str, (np.ptp(box, axis=0) + 1)[::-1]))
        phrases.append(f"with the unseen first cells in a box of {size}")
    if "most_steps" in data:
        phrases.append(f"over {' or '.join(map(str, steps))} steps")
    if "flips" in data:
        phrases.append(f"with up to {data['flips']} cells flipped")
    return ", ".join(phrases)


def _run(run: Run) -> str:
    # A snapshot with no known cell only says how long the run is.
    seen = (run.snapshots >= 0).reshape(len(run.times), -1).any(axis=1)
    times, unknown = run.times[seen].tolist(), int((run.snapshots[seen] < 0).sum())
    size = " × ".join(map(str, run.shape[::-1]))
    return (
        f"{counted(len(times), 'snapshot')} of {size} cells{_when(times)}, over "
        f"{counted(run.steps, 'step')}, with {counted(unknown, 'unknown cell')}"
    )


def _when(times: Sequence[int]) -> str:
    if len(times) < 2:
        return "".join(f" at time {time}" for time in times)
    if len(times) > 3 and times[-1] - times[0] == len(times) - 1:
        return f" at times {times[0]} to {times[-1]}"
    return f" at times {', '.join(map(str, times[:-1]))} and {times[-1]}"


def _given(name: str, array: pk.Array) -> str:
    known = int((array >= 0).sum())
    marks = "".join("?" if entry < 0 else str(entry) for entry in array.ravel()[:64].tolist())
    shown = f" ({marks}{'…' if array.size > 64 else ''})" if known else ""
    return f"{known} of the {array.size} entries of {name!r} given{shown}"


def counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'' if count == 1 else 's'}"
