"""The one loop that owns budgets, callbacks, checkpoints and interruption."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Generator
from contextlib import contextmanager
from typing import Any

import attrs

from projkit import _checkpoint
from projkit._errors import InputError, positive, whole
from projkit._files import PathLike
from projkit._host import load_plugins
from projkit._iterators import RRR, Iterator
from projkit._problem_type import Instance, Solvable, fingerprint, jsonable, problems_of
from projkit._result import Progress, Result, Status
from projkit._search import NEVER, Plan, Search, make_plan
from projkit._types import Arrays, Settings

DEFAULT_SECONDS = 60.0
CHUNK_SECONDS = 0.05
CHECKPOINT_SECONDS = 10.0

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


def solve(
    problem: Solvable,
    iterator: Iterator | type[Iterator] = RRR,
    *,
    settings: Settings | None = None,
    seed: int | None = None,
    max_iterations: float | None = None,
    time_limit: float | None = None,
    plain: bool = False,
    trace: bool = False,
    callback: Callback | None = None,
    every: int | None = None,
    checkpoint: PathLike | None = None,
    backend: str = "auto",
    threads: int | None = None,
) -> Result:
    """Search until an answer is verified, the budget ends, or Ctrl-C is pressed.

    Parameters
    ----------
    problem
        A :class:`Problem`, a :class:`TwoSets`, an :class:`Instance`, or a list of alternative
        problems to be searched in turn.
    iterator
        An iterator, or its class to let the problem choose ``beta``.
    settings
        Values for ``beta``, ``adapt`` or named scales, which override the problem's own.
    seed
        Decides the whole search. If it is left out, one is drawn and reported.
    max_iterations, time_limit
        The budget. It is 60 seconds if neither is given.
    plain
        The paper's algorithm: the problem's fixed settings, one start, and stopping on the gap.
    trace
        Whether to keep a :class:`Trace`.
    callback, every
        ``callback(progress)`` is called every ``every`` iterations, or else about twenty times a
        second. A true value from it interrupts the search.
    checkpoint
        A new file, in which the search is saved at least every ten seconds, and when it stops.
    backend
        ``"float32"`` or ``"float64"`` sets the precision of the kernels, and ``"numpy"`` ignores
        them. ``"auto"`` takes single precision if every constraint is discrete.
    threads
        The most that a large problem may use; all the cores by default. No result depends on it.
    """
    budget = Budget.of(max_iterations, time_limit)
    problems = problems_of(problem)
    plan = make_plan(problems, iterator, settings, seed, plain, backend)
    saver = None
    if checkpoint is not None:
        _checkpoint.refuse_existing(checkpoint)
        saver = _checkpoint.Saver(checkpoint, problem, plan, budget.iterations)
    search = Search(problems, plan, threads=_thread_count(threads), trace=trace)
    return _supervised(problem, search, budget, callback, every, saver)


def resume(
    checkpoint: PathLike,
    problem: Solvable | None = None,
    iterator: type[Iterator] | None = None,
    *,
    max_iterations: float | None = None,
    time_limit: float | None = None,
    trace: bool = False,
    callback: Callback | None = None,
    every: int | None = None,
    save_to: PathLike | None = None,
    threads: int | None = None,
) -> Result:
    """Go on from a checkpoint to the result of an unbroken search, saving to the same file.

    ``max_iterations`` counts from the search's very first iteration, and ``time_limit`` from now.
    With neither, the search keeps its iteration limit if any of it is left, and otherwise gets 60
    seconds. ``problem`` is needed unless the search was on an :class:`Instance`, and ``iterator``
    unless a plugin provides it. ``save_to`` names a new file to save in instead.
    """
    saved = _checkpoint.load(checkpoint)
    try:
        if problem is None:
            problem = saved_instance(checkpoint)
        elif fingerprint(problem) != saved.header["fingerprint"]:
            raise InputError(f"{checkpoint} was saved from another problem")
        iterator = iterator or load_plugins().iterator(saved.header["iterator"])
        plan = Plan.of_document(saved.header, iterator)
        trace = trace or "track0/trace/spacing" in saved.state
        search = Search(problems_of(problem), plan, threads=_thread_count(threads), trace=trace)
        search.restore(saved.state)
        old_limit = saved.header["max_iterations"] or 0
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise _checkpoint.damaged(checkpoint, error) from error
    if max_iterations is None and time_limit is None and old_limit > search.iterations:
        max_iterations = old_limit
    budget = Budget.of(max_iterations, time_limit)
    if save_to is not None:
        _checkpoint.refuse_existing(save_to)
    saver = _checkpoint.Saver(save_to or checkpoint, problem, plan, budget.iterations)
    return _supervised(problem, search, budget, callback, every, saver)


def saved_instance(checkpoint: PathLike) -> Instance:
    """The instance that a checkpoint holds."""
    saved = _checkpoint.load(checkpoint)
    if saved.header.get("problem") is None:
        raise InputError(f"{checkpoint} was saved from Python; pass its problem to projkit.resume")
    kind = load_plugins().problem(saved.header["problem"])
    return Instance(kind(**saved.header["options"]), saved.data)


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


def _thread_count(threads: int | None) -> int:
    return cores() if threads is None else whole("threads", threads)


def _supervised(
    problem: Solvable,
    search: Search,
    budget: Budget,
    callback: Callback | None,
    every: int | None,
    saver: _checkpoint.Saver | None,
) -> Result:
    saved, failures = -math.inf, list[str]()

    def save() -> None:
        # A full disk must not cost the search its answer, so a failed save is only a note.
        nonlocal saved
        try:
            if saver:
                saver.save(search)
            failures.clear()
        except InputError as error:
            failures[:] = [f"The checkpoint is out of date: {error}."]
        saved = time.monotonic()

    with catching(signal.SIGINT, *([signal.SIGTERM] if saver else [])) as caught:

        def stopped() -> bool:
            if saver and time.monotonic() - saved >= min(
                CHECKPOINT_SECONDS, 1 + search.seconds / 4
            ):
                save()
            return bool(caught)

        every = None if every is None else whole("every", every)
        status = run(search, budget, callback, every, stopped)
        save()
    result = attrs.evolve(result_of(problem, search, status), notes=tuple(failures))
    return concluded(problem, result)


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
