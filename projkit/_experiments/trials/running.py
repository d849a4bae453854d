"""The one loop in which every experiment runs its trials."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias

import attrs

from projkit._display.progress import progress_line
from projkit._experiments.trials.trials import Trial, TrialTask
from projkit._parallel.session import Session
from projkit._parallel.tasks import Stopped
from projkit._plugins.instance import Solvable
from projkit._storage.journal import Journal

Counted: TypeAlias = Callable[[int, int], object]
Trials: TypeAlias = dict[tuple[int, int], Trial]
"""Trials by their row and their number."""


@attrs.define
class Tally:
    """How many trials are finished, of how many. ``tell`` gets both after each trial that runs."""

    tell: Counted | None = None
    total: int = 0
    finished: int = 0


@contextmanager
def counting(total: int, callback: Counted | None, progress: bool) -> Iterator[Tally]:
    """Give a tally that tells the callback, and that shows a line if ``progress`` is wanted."""
    with progress_line("running trials", progress) as show:

        def tell(finished: int, total: int) -> None:
            show(f"{finished} of {total} trials")
            if callback:
                callback(finished, total)

        yield Tally(tell, total)


def run_trials(
    session: Session,
    problems: Sequence[Solvable],
    tasks: Iterable[TrialTask],
    *,
    journal: Journal[Trial] | None = None,
    tally: Tally | None = None,
    until: Stopped = bool,
) -> Trials:
    """Run the tasks on the session's workers, and return the trials that have finished.

    The journal's trials are among those, and are not run again. Each new one is added to it.
    Ctrl-C, an error or ``until()`` ends the run early. An error is not raised here, but is kept
    for the end of the session, so that it costs no trial.
    """
    done = {(trial.row, trial.number): trial for trial in (journal.trials if journal else ())}
    tally = tally or Tally()

    def needed() -> Iterator[TrialTask]:
        for task in tasks:
            if (task.row, task.number) in done:
                tally.finished += 1
            else:
                yield task

    with session.holding_back():
        outcomes = session.opened().run(problems, needed(), lambda: session.stopped() or until())
        for trial in filter(None, outcomes):
            done[trial.row, trial.number] = trial
            if journal:
                journal.add(trial)
            tally.finished += 1
            if tally.tell:
                tally.tell(tally.finished, tally.total)
    return done
