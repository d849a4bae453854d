"""The rows of a comparison before they are run, and how a file of trials knows them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from projkit._base.errors import InputError
from projkit._base.types import Settings
from projkit._experiments.trials.configurations import Configuration
from projkit._experiments.trials.determinism import is_deterministic
from projkit._experiments.trials.journal import Journal
from projkit._experiments.trials.trials import Row, Trial, TrialTask, row_of
from projkit._model.method import AUTO, PROJECTIONS
from projkit._model.stages import classes_in
from projkit._plugins.fingerprints import code_signature, problem_signature
from projkit._plugins.instance import Solvable, formerly
from projkit._plugins.old_hashes import trial_hashes
from projkit._plugins.signatures import matches
from projkit._plugins.suite import Case
from projkit._search.plan import Plan
from projkit._solve.budget import Budget
from projkit._solve.request import method_classes


class PlannedRow(NamedTuple):
    """One row that is yet to be run: a scheme on the instance at some ``place`` among the cases."""

    place: int
    name: str | None
    case: Case
    settings: Settings
    plan: Plan
    budget: Budget
    trials: int  # 0 if its method does not suit the instance

    def task(self, row: int, number: int, seed: int) -> TrialTask:
        """Return the task of one trial, which goes by this row and number."""
        return TrialTask(row, number, attrs.evolve(self.plan, seed=seed), self.budget, self.place)


def plan_for(configuration: Configuration, name: str | None, case: Case, seed: int) -> Plan:
    rest = seed, case.plain, case.backend
    if name is None:
        return configuration.plan(case.problem, *rest)
    try:
        return configuration.fitted(case.problem).plan(case.problem, *rest)
    except InputError as error:
        raise InputError(f"on the instance {name!r}: {error}") from None


def budget_for(case: Case, asked: Budget, journal: Journal | None) -> Budget:
    """A case's own limits, except for those that were asked for."""
    # Before format 4 either limit removed both of the case's, and such a file goes on that way.
    if journal and journal.is_old and (asked.iterations or asked.seconds):
        return asked
    return Budget.of(asked.iterations or case.max_iterations, asked.seconds or case.time_limit)


def keeps_budget(entry: PlannedRow, row: Row) -> bool:
    """Whether a row's trials ended as they would have under their case's own limits and backend."""
    own, used = Budget.of(entry.case.max_iterations, entry.case.time_limit), entry.budget
    sooner = min(own.seconds or math.inf, used.seconds or math.inf)
    is_timed_alike = used.seconds == own.seconds or all(t.seconds < sooner for t in row.trials)
    keeps_backend = entry.case.backend in ("auto", entry.plan.backend) or not entry.plan.projects
    return used.iterations == own.iterations and is_timed_alike and keeps_backend


def finished_row(entry: PlannedRow, index: int, done: Mapping[tuple[int, int], Trial]) -> Row:
    """Return the row at this index, with those of its trials that are done."""
    trials = [done[index, number] for number in range(entry.trials) if (index, number) in done]
    row, case = row_of(entry.plan, trials, entry.budget), entry.case
    is_exact = is_deterministic(case.problem, entry.plan, trials)
    return attrs.evolve(
        row, instance=entry.name, family=case.family, size=case.size, deterministic=is_exact
    )


def as_begun(journal: Journal | None, cases: Mapping[Any, Case]) -> Mapping[Any, Case]:
    """The cases, with their options' former values if the journal's trials had those."""
    if not (journal and journal.header):
        return cases
    former = {k: attrs.evolve(case, problem=formerly(case.problem)) for k, case in cases.items()}
    if all(former[name].problem is case.problem for name, case in cases.items()):
        return cases
    stored, problems = journal.header["experiment"]["problem"], _problems(former)
    if journal.header["format"] < 5:
        is_former = trial_hashes({"problem": stored}, problems, ())["problem"] == stored
    else:
        is_former = matches(stored, problem_signature(problems))
    return former if is_former else cases


def _problems(cases: Mapping[Any, Case]) -> dict[Any, Solvable]:
    return {name: case.problem for name, case in cases.items()}


def resumed(
    journal: Journal, cases: Mapping[Any, Case], entries: list[PlannedRow]
) -> list[PlannedRow]:
    """The journal's own plans, so that its trials match even if the defaults have changed."""
    first = entries[0].plan
    budgets = [{"iterations": e.budget.iterations, "seconds": e.budget.seconds} for e in entries]
    classes = dict.fromkeys(
        c for e in entries for c in (*classes_in(e.plan.iterator), *method_classes(e.plan))
    )
    problems = _problems(cases)
    experiment = {
        "problem": problem_signature(problems),
        "version of your code": code_signature(problems.values(), classes),
        "seed": first.seed,
        "budget": budgets[0] if None in cases else budgets,
        "mode": _mode(entries),
        "set of iterators": [_identity_of(entry.plan) for entry in entries],
        "set of settings": [
            {
                k: v if isinstance(v, str | None) else np.asarray(v, float).tolist()
                for k, v in entry.settings.items()
            }
            for entry in entries
        ],
    }
    if journal.header is None:
        journal.begin(experiment, [entry.plan.document() for entry in entries])
    elif journal.header["format"] < 5:
        journal.check(experiment | trial_hashes(journal.header["experiment"], problems, classes))
        journal.upgrade(experiment)
    else:
        journal.check(experiment)
    assert journal.header is not None
    return [
        entry._replace(
            plan=attrs.evolve(
                Plan.of_document(stored, type(entry.plan.iterator)),
                own_method=entry.plan.own_method,
            )
        )
        for entry, stored in zip(entries, journal.header["plans"], strict=True)
    ]


def _mode(entries: list[PlannedRow]) -> object:
    """How the projections are run: once, or for each row if the instances differ in that."""
    modes = [{"plain": e.plan.plain, "backend": e.plan.backend} for e in entries if e.plan.projects]
    first = modes[0] if modes else {"plain": False, "backend": "auto"}
    return first if all(mode == first for mode in modes) else modes


def _identity_of(plan: Plan) -> list[Any]:
    """Projections go unnamed, as they do in the files from before there were other methods."""
    unusual = [] if plan.polish == (plan.method == AUTO) else [{"polish": plan.polish}]
    return [plan.iterator.name, plan.iterator_fields(), *{plan.method} - {PROJECTIONS}, *unusual]
