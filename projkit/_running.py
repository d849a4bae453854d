"""Run a search within a budget. Every search, alone or in trials, comes through here."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Generator
from contextlib import contextmanager
from typing import Any

import attrs

from projkit._errors import positive, whole
from projkit._problem_type import Instance, Solvable, jsonable
from projkit._result import Progress, Result, Status
from projkit._search import NEVER, Search
from projkit._types import Arrays

DEFAULT_SECONDS = 60.0
CHUNK_SECONDS = 0.05

Callback = Callable[[Progress], object]


@attrs.frozen
class Budget:
    """Limits on a search's iterations, counted from its first, and on its seconds from now."""

    iterations: int | None
    seconds: float | None

    @classmethod
    def of(cls, max_iterations: float | None, time_limit: float | None) -> "Budget":
        if max_iterations is None and time_limit is None:
            time_limit = DEFAULT_SECONDS
        return cls(
            None if max_iterations is None else whole("the iteration limit", max_iterations),
            None if time_limit is None else positive("the time limit", time_limit),
        )


def run(
    search: Search,
    budget: Budget,
    callback: Callback | None = None,
    every: int | None = None,
    stopped: Callable[[], bool] = bool,
) -> Status:
    """Advance in chunks of about 50 ms, since nothing can reach inside the compiled loop."""
    deadline = search.seconds + (budget.seconds or math.inf)
    limit, chunk, reported = budget.iterations or NEVER, 4, search.seconds
    while search.answer is None:
        done = search.iterations
        if stopped():
            return Status.INTERRUPTED
        if done >= limit or search.seconds >= deadline:
            return Status.UNSOLVED
        began = time.perf_counter()
        search.advance(min(chunk, limit - done, every - done % every if every else NEVER))
        elapsed = time.perf_counter() - began
        search.seconds += elapsed
        seconds = min(CHUNK_SECONDS, deadline - search.seconds)
        chunk = max(1, min(16 * chunk, int((search.iterations - done) * seconds / elapsed)))
        waited = search.seconds - reported >= CHUNK_SECONDS / 2
        if callback and (search.iterations % every == 0 if every else waited):
            reported, engine = search.seconds, search.track.engine
            progress = Progress(
                search.iterations, search.seconds, engine.gap, search.starts, engine.estimates
            )
            if callback(progress) and search.answer is None:
                return Status.INTERRUPTED
    return Status.SOLVED


def result_of(problem: Solvable, search: Search, status: Status) -> Result:
    """Where a search stands."""
    track, answer = search.track, search.answer
    instance = problem if isinstance(problem, Instance) else None
    result = Result(
        status=status,
        seed=search.plan.seed,
        problem=instance.kind.name if instance else None,
        iterator=search.plan.iterator.name,
        settings=track.settings,
    )
    if not track.starts:
        return result
    return attrs.evolve(
        result,
        values=track.engine.estimates() if answer is None else answer,
        solution=_report(instance, answer) if instance and answer is not None else None,
        iterations=search.iterations,
        projections=sum(each.projections for each in search.tracks),
        starts=search.starts,
        seconds=search.seconds,
        gap=track.engine.gap,
        velocities=track.engine.velocities(),
        trace=track.recorder.finish(track.iterations, track.engine) if track.recorder else None,
    )


def _report(instance: Instance, answer: Arrays) -> dict[str, Any]:
    kind = instance.kind
    return jsonable(kind.report(instance.data, answer), f"the report of {kind.name}")


def concluded(problem: Solvable, result: Result) -> Result:
    """Give the problem type its last word."""
    if not isinstance(problem, Instance) or result.status is Status.INTERRUPTED:
        return result
    try:
        return problem.kind.conclude(problem.data, result)
    except KeyboardInterrupt:  # A proof can take long, and must not cost the answer.
        status = result.status if result.solved else Status.INTERRUPTED
        notes = (*result.notes, "The checks after the search were interrupted.")
        return attrs.evolve(result, status=status, notes=notes)


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def catching(*numbers: signal.Signals) -> Generator[list[int]]:
    """Note signals in a list, so that the search stops between chunks. A second one raises."""
    caught: list[int] = []

    def note(number: int, _: Any) -> None:
        if caught and number == signal.SIGINT:
            raise KeyboardInterrupt
        caught.append(number)

    is_main = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, note) for number in numbers if is_main}
    try:
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
