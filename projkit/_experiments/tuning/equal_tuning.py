"""The stage before a ranking in which every scheme gets as many candidates on each family."""

import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import attrs

from projkit._base.arrays import digest
from projkit._base.types import PathLike, Settings
from projkit._experiments.trials.cases import UNGROUPED
from projkit._experiments.trials.configurations import Configuration
from projkit._experiments.trials.journal import Journal
from projkit._experiments.trials.planned_rows import Entry, resumed
from projkit._experiments.trials.trials import Trial, TrialTask
from projkit._experiments.tuning.field_search import FieldSearch
from projkit._parallel.pool import Workers
from projkit._parallel.tasks import Stopped, trial_seed
from projkit._plugins.suite import Case

EntryMaker = Callable[[int, str, Case, Configuration], Entry]


def journal_beside(checkpoint: PathLike) -> Journal:
    return Journal(f"{os.fspath(checkpoint)}.tuning")


class EqualTuning:
    """A search for each family and scheme. A candidate gets one trial on each of its cases.

    A trial's ``row`` is the place of its case, and its ``number`` is a hash of its plan. So a
    stored trial serves only the very same candidate, however many others there are.
    """

    def __init__(
        self,
        cases: Mapping[str, Case],
        schemes: Sequence[Configuration],
        entry: EntryMaker,
        journal: Journal | None,
    ) -> None:
        self._cases, self._schemes, self._journal = cases, schemes, journal
        self._makers: dict[str, list[Callable[[Configuration], Entry]]] = {}
        for place, (name, case) in enumerate(cases.items()):
            self._makers.setdefault(case.family or UNGROUPED, []).append(
                partial(entry, place, name, case)
            )
        self._searches = {
            (family, index): FieldSearch.of(scheme, partial(lambda make, s: make(s).plan, first))
            for family, (first, *_) in self._makers.items()
            for index, scheme in enumerate(schemes)
        }
        if journal:
            every = [
                make(s) for makers in self._makers.values() for make in makers for s in schemes
            ]
            resumed(journal, cases, every)
        self._done = {(t.row, t.number): t for t in (journal.trials if journal else ())}

    def chosen(self, family: str | None, scheme: int) -> Settings:
        """The best settings so far, for the scheme at some place."""
        return self._searches[family or UNGROUPED, scheme].best

    def choices(self, labels: Sequence[str]) -> dict[str, dict[str, Settings]]:
        """The best settings by scheme and then by family, for the schemes that have any to tune."""
        found: dict[str, dict[str, Settings]] = {}
        for (family, scheme), search in self._searches.items():
            if search.ranges:
                found.setdefault(labels[scheme], {})[family] = search.best
        return found

    def run(self, candidates: int, pool: Workers, stopped: Stopped) -> Iterator[tuple[int, int]]:
        """Try the candidates. Keep yielding how many trials are done, of at most how many."""
        problems = [case.problem for case in self._cases.values()]
        going = {key: each.candidates() for key, each in self._searches.items() if each.ranges}
        total = candidates * sum(len(self._makers[family]) for family, _ in going)
        for _ in range(candidates):
            trying = {k: new for k, each in going.items() if (new := next(each, None)) is not None}
            tasks = {key: self._tasks(*key, settings) for key, settings in trying.items()}
            needed = (t for own in tasks.values() for t in own if self._trial(t) is None)
            for trial in filter(None, pool.run(problems, needed, stopped)):
                self._done[trial.row, trial.number] = trial
                if self._journal:
                    self._journal.add(trial)
                yield min(len(self._done), total), total
            if stopped():
                return
            for key, settings in trying.items():
                self._searches[key].tell(
                    settings, [self._done[t.row, t.number] for t in tasks[key]]
                )

    def _trial(self, task: TrialTask) -> Trial | None:
        return self._done.get((task.row, task.number))

    def _tasks(self, family: str, scheme: int, settings: Settings) -> list[TrialTask]:
        tasks = []
        for make in self._makers[family]:
            entry = make(self._schemes[scheme].changed(settings))
            # The ranking's seeds have a path of one number, so it shares none with these.
            plan = attrs.evolve(entry.plan, seed=trial_seed(entry.plan.seed, 0, entry.place))
            number = int(digest([scheme, json.dumps(plan.document())])[:12], 16)
            tasks.append(TrialTask(entry.place, number, plan, entry.budget, entry.place))
        return tasks
