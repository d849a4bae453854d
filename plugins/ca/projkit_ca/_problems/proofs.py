"""What a proof says of an automaton, in words. The core's check of uniqueness makes the proof."""

import json
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

import attrs
import numpy as np

import projkit as pk
from projkit_ca._problems.scope import Provable, scope
from projkit_ca.lattice import runs_of


def unchecked_verdict(kind: Provable, data: pk.Arrays, result: pk.Result) -> str:
    """The last note of a search that found no answer."""
    if result.status is pk.Status.INFEASIBLE:
        return f"{_nothing_fits(kind, data).capitalize()} {scope(kind, data)}"
    sought = "any states fit" if is_given(kind, data) else "any rule searched fits"
    return f"Check the options; --check-unique can tell whether {sought}. {scope(kind, data)}"


def with_verdict(kind: Provable, data: pk.Arrays, result: pk.Result) -> pk.Result:
    """A checked result, with a verdict that names what was read and what was searched."""
    *notes, finding = result.notes  # If the check is undecided, this says why.
    is_known, solution = is_given(kind, data), result.solution
    if result.status is pk.Status.INFEASIBLE:
        finding = f"A SAT solver proved that {_nothing_fits(kind, data)}"
    elif result.unique is False:
        what = "other states fit the given rule" if is_known else "another rule fits"
        finding = f"Not unique: {what}, as the alternative shows."
    elif result.unique and is_known:
        finding = "Unique: a SAT solver proved that no other states fit this rule."
    elif result.unique and solution:
        finding = _unique_rule(data, solution)
    verdict = f"{finding} {scope(kind, data)}"
    return attrs.evolve(
        result, solution=solution and solution | {"verdict": verdict}, notes=(*notes, verdict)
    )


def without_note(result: pk.Result, note: str) -> pk.Result:
    return attrs.evolve(result, notes=tuple(each for each in result.notes if each != note))


def _nothing_fits(kind: Provable, data: pk.Arrays) -> str:
    if not is_given(kind, data):
        return "none of the rules searched fits the snapshots as read."
    if all(run.times[0] > 0 and len(run.times) == 1 for run in runs_of(data)):
        return "the pattern as read has no predecessor under the given rule."
    return "the given rule does not fit the snapshots as read."


def solved(
    kind: Provable, data: pk.Arrays, result: pk.Result, method: str, answer: pk.Arrays
) -> pk.Result:
    """An unsolved result, with a verified answer that was found after the search."""
    return attrs.evolve(
        result,
        status=pk.Status.SOLVED,
        method=method,
        proved=False,
        values=answer,
        solution=kind.report(data, answer),
        estimates={},
        best=None,
        best_score=None,
        best_solution=None,
    )


def is_given(kind: Provable, data: pk.Arrays) -> bool:
    """Whether the whole rule is known, so that the states are what is sought."""
    return all((data[name] >= 0).all() for name in kind.given())


def rule_decides(data: pk.Arrays) -> bool:
    """Whether the first states are certain, so that each rule makes just one history."""
    return "flips" not in data and not any(
        run.boundary == "open" or np.isnan(run.history()[0]).any() for run in runs_of(data)
    )


def _unique_rule(data: pk.Arrays, solution: Mapping[str, Any]) -> str:
    """The finding that no other rule fits, with what the proof leaves open."""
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


def within_memory(kind: Provable, data: pk.Arrays) -> AbstractContextManager[None]:
    return pk.sat.limited(kind.memory_limit, kind.slots * sum(run.updates for run in runs_of(data)))


def too_large(kind: Provable) -> str:
    return f"needs more than {kind.memory_limit / 1e9:.3g} GB of memory; raise --memory-limit"
