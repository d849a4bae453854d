"""What a verdict rests on, in words: the snapshots that were read, and the rules searched."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

import attrs
import numpy as np

import projkit as pk
from projkit_ca._hypotheses.hypothesis import Hypothesis
from projkit_ca._problems.compatibility import rules_in_words
from projkit_ca.lattice import Run, runs_of

_NOT_OF_THE_RULE = (
    *("memory_limit", "steps", "times", "size", "first_column"),
    *("check_unique", "check_time", "states"),
)
_DEFAULT_UNSAID = "smallest", "colours"


class Provable(attrs.AttrsInstance, Protocol):
    """What a proof needs of a problem type. ``Automaton`` explains each part."""

    name: ClassVar[str]

    @property
    def memory_limit(self) -> float: ...
    @property
    def slots(self) -> int: ...
    def given(self) -> dict[str, pk.Array]: ...
    def report(self, data: pk.Arrays, answer: pk.Arrays) -> dict[str, Any]: ...


def scope(kind: Provable, data: pk.Arrays) -> str:
    """What was read and what was searched, as two sentences for the end of a verdict."""
    runs = Counter(map(_run, runs_of(data)))
    read = "; ".join(text if n == 1 else f"{n} runs, each of {text}" for text, n in runs.items())
    family = rules_in_words(kind, data) or any_rules(kind)
    given = ", ".join(_given(name, data[name]) for name in kind.given())
    return f"Read: {read}. Searched: {family}; {given or 'nothing given'}."


def any_rules(kind: Provable) -> str:
    """All that can be said of rules that we know nothing about: whose they are, and its options."""
    options = [
        f"{field.name}={value}"
        for field in attrs.fields(type(kind))
        if field.name not in _NOT_OF_THE_RULE
        and field.metadata.get("only") != "generate"
        and (value := getattr(kind, field.name)) is not None
        and not (field.inherited and field.name in _DEFAULT_UNSAID and value == field.default)
    ]
    chosen = f" ({', '.join(options)})" if options else ""
    return (
        f"the rules that {kind.name!r} can express{chosen}, with its own neighbourhood, boundary "
        "and sense of which rules differ"
    )


def world_text(hypotheses: Sequence[Hypothesis], data: pk.Arrays) -> str:
    """The boundary of some hypotheses, and their allowances."""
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
    shown = f" ({marks}{'…' * (array.size > 64)})" if known else ""
    return f"{known} of the {array.size} entries of {name!r} given{shown}"


def counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'s' * (count != 1)}"
