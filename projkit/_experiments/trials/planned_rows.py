"""The rows of a comparison before they are run, and how a file of trials knows them."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from projkit._base.errors import InputError
from projkit._base.types import Settings
from projkit._experiments.trials.configurations import Configuration
from projkit._experiments.trials.trials import Row, Trial, TrialTask, is_deterministic, row_of
from projkit._model.method import AUTO, PROJECTIONS
from projkit._model.stages import classes_in
from projkit._plugins.suite import Case
from projkit._search.plan import Plan
from projkit._solve.budget import Budget
from projkit._solve.request import method_classes
from projkit._storage.fingerprints import code_signature, problem_signature
from projkit._storage.journal import Journal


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


def budget_for(case: Case, asked: Budget) -> Budget:
    """Return a case's own limits, except for those that were asked for."""
    return Budget.of(asked.iterations or case.max_iterations, asked.seconds or case.time_limit)


def keeps_budget(entry: PlannedRow, row: Row) -> bool:
    """Return whether a row's trials ended as they would under their case's limits and backend."""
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


def resumed(
    journal: Journal[Trial], cases: Mapping[Any, Case], entries: list[PlannedRow]
) -> list[PlannedRow]:
    """Return the rows with the journal's own plans and budgets, since defaults may have changed.

    If a problem's formulation has changed too, each row asks only for the trials that it has.
    """
    first = entries[0].plan
    budgets = [{"iterations": e.budget.iterations, "seconds": e.budget.seconds} for e in entries]
    classes = dict.fromkeys(
        c for e in entries for c in (*classes_in(e.plan.iterator), *method_classes(e.plan))
    )
    problems = {name: case.problem for name, case in cases.items()}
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
    plans = [entry.plan.document() for entry in entries]
    header = {"experiment": experiment, "plans": plans, "budgets": budgets}
    if not journal.take_up(header, problems, classes):
        warnings.warn(
            "the problem has been formulated differently since these trials, so they are reported "
            "and none is added; choose another file for new ones",
            stacklevel=3,
        )
        entries = [
            entry._replace(trials=_unbroken(journal.trials, row, entry.trials))
            for row, entry in enumerate(entries)
        ]
    assert journal.header is not None
    rows = zip(entries, journal.header["plans"], journal.header["budgets"], strict=True)
    return [
        entry._replace(
            plan=Plan.of_document(plan, type(entry.plan.iterator), entry.plan.own_method),
            budget=Budget(**budget),
        )
        for entry, plan, budget in rows
    ]


def _unbroken(trials: list[Trial], row: int, most: int) -> int:
    """Return how many of a row's first trials are all there."""
    numbers = {trial.number for trial in trials if trial.row == row}
    return min({*range(most)} - numbers, default=most)


def _mode(entries: list[PlannedRow]) -> object:
    """Return how the projections are run: once, or for each row if the instances differ in that."""
    modes = [{"plain": e.plan.plain, "backend": e.plan.backend} for e in entries if e.plan.projects]
    first = modes[0] if modes else {"plain": False, "backend": "auto"}
    return first if all(mode == first for mode in modes) else modes


def _identity_of(plan: Plan) -> list[Any]:
    """Return the iterator and its fields, with the method and the polish if they are unusual."""
    unusual = [] if plan.polish == (plan.method == AUTO) else [{"polish": plan.polish}]
    return [plan.iterator.name, plan.iterator_fields(), *{plan.method} - {PROJECTIONS}, *unusual]
