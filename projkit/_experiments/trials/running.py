"""The one loop in which every experiment runs its trials."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeAlias

import attrs

from projkit._experiments.trials.journal import Journal
from projkit._experiments.trials.trials import Trial, TrialTask
from projkit._parallel.session import Session
from projkit._parallel.tasks import Stopped
from projkit._plugins.instance import Solvable

Trials: TypeAlias = dict[tuple[int, int], Trial]
"""Trials by their row and their number."""


@attrs.define
class Tally:
    """How many trials are finished, of how many. ``tell`` gets both after each trial that runs."""

    tell: Callable[[int, int], object] | None = None
    total: int = 0
    finished: int = 0


def run_trials(
    session: Session,
    problems: Sequence[Solvable],
    tasks: Iterable[TrialTask],
    *,
    journal: Journal | None = None,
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
