"""The same seeded trials for each combination of iterator and settings."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from projkit._base.checks import whole
from projkit._base.errors import InputError, unknown
from projkit._base.types import PathLike, Settings
from projkit._experiments.comparison import Comparison
from projkit._experiments.journal import Journal
from projkit._experiments.session import Session
from projkit._experiments.trials import Trial, TrialTask, row_of, trial_seed
from projkit._model.formulation import Formulation
from projkit._model.iterator import Iterator, fields
from projkit._model.method import AUTO, PROJECTIONS
from projkit._plugins.fingerprints import code_hash, fingerprint, parameters_hash
from projkit._plugins.instance import Solvable, formulations_of
from projkit._schemes.linear import RRR
from projkit._search.plan import OF_ITERATOR, Plan, checked_seed, field_for
from projkit._solve.budget import Budget
from projkit._solve.request import MethodChoice, Scheme, plan_for, search_for


def compare(
    problem: Solvable,
    iterators: Scheme | Iterable[Scheme] = RRR,
    *,
    method: MethodChoice | Iterable[MethodChoice] = PROJECTIONS,
    settings: Settings | None = None,
    trials: int = 20,
    seed: int | None = None,
    max_iterations: float | None = None,
    time_limit: float | None = None,
    plain: bool = False,
    checkpoint: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    callback: Callable[[int, int], object] | None = None,
    backend: str = "auto",
) -> Comparison:
    """Run the same seeded trials for each combination of method, iterator and settings.

    Ctrl-C returns the trials that had finished. An error that comes after some have finished holds
    their :class:`Comparison` as its attribute ``finished``.

    Parameters
    ----------
    method
        One or several, as for :func:`solve`. Those that include projections get a row for each
        combination, and the others one row each.
    settings
        As for :func:`solve`, but a list stands for each of its values in turn. A field is set only
        for the iterators that have it.
    max_iterations, time_limit
        The budget of each trial.
    checkpoint
        A file that keeps each trial as it ends. The same call then goes on from there, and may ask
        for more trials.
    jobs, scheduler
        A number of local processes, or the address of a Dask scheduler. No trial depends on them.
    callback
        ``callback(finished, total)`` is called after each trial.
    """
    budget, count = Budget.of(max_iterations, time_limit), whole("trials", trials)
    problems = formulations_of(problem)
    combinations: Sequence[tuple[Scheme | None, Settings]] = _combinations(
        problems, iterators, settings or {}
    )
    methods = [method] if isinstance(method, str | type) else list(method)
    requests = [
        (each, *combination)
        for each in methods
        for combination in (combinations if each in (AUTO, PROJECTIONS) else [(None, {})])
    ]
    if not requests:
        raise InputError("there is nothing to compare")
    journal = None if checkpoint is None else Journal(checkpoint)
    if seed is None and journal and journal.header:
        seed = journal.header["experiment"].get("seed")
    seed = checked_seed(seed)
    plans = [
        plan_for(
            problem,
            scheme,
            method=each,
            settings=chosen,
            seed=seed,
            plain=plain and scheme is not None,
            backend=backend,
        )
        for each, scheme, chosen in requests
    ]
    for plan in plans:
        if not plan.projects:
            search_for(problem, plan)  # A method that does not apply is refused before any trial.
    done: dict[tuple[int, int], Trial] = {}
    if journal:
        plans = _take_up(journal, problem, budget, plans, [chosen for *_, chosen in requests])
        done = {(t.row, t.number): t for t in journal.trials if t.number < count}
    # Trial by trial, not row by row, so that an interrupted comparison is a fair one.
    tasks = (
        TrialTask(row, number, attrs.evolve(plan, seed=trial_seed(seed, number)), budget)
        for number in range(count)
        for row, plan in enumerate(plans)
        if (row, number) not in done
    )
    session = Session.of(jobs, scheduler)
    with session.guarded():
        for trial in filter(None, session.opened().run([problem], tasks, session.stopped)):
            done[trial.row, trial.number] = trial
            if journal:
                journal.add(trial)
            if callback:
                callback(len(done), count * len(plans))
    rows = (
        row_of(p, [t for t in done.values() if t.row == i], budget) for i, p in enumerate(plans)
    )
    return session.ended(Comparison(tuple(rows), seed, len(done) < count * len(plans)), bool(done))


def _combinations(
    problems: Sequence[Formulation], iterators: Scheme | Iterable[Scheme], settings: Settings
) -> list[tuple[Scheme, Settings]]:
    layered = {name for p in problems for name, count in p.layers.items() if count > 1}

    schemes = list(iterators) if isinstance(iterators, Iterable) else [iterators]
    if strays := [each for each in schemes if not isinstance(each, type | Iterator)]:
        raise InputError(f"{strays[0]!r} is not an iterator; pass one such as projkit.RRR")

    known = {"beta", *(name for each in schemes for name in fields(each))}
    known |= {name for problem in problems for name in problem.setting_names}
    for name in settings:
        if name.removeprefix(OF_ITERATOR) not in known:
            raise unknown("setting", name, known)

    def choices(name: str, value: Any, iterator: Scheme) -> list[Any]:
        field = fields(iterator).get(field_for(name, iterator, problems) or "")
        if isinstance(value, tuple) and (
            name in layered or (field and isinstance(field.default, tuple))
        ):
            return [value]  # One value, with several parts.
        return list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]

    def applies(name: str, iterator: Scheme) -> bool:
        """A field is swept only for the iterators that have it."""
        if name == "beta":
            return name in fields(iterator)
        having = [each for each in schemes if field_for(name, each, problems)]
        return not having or any(each is iterator for each in having)

    requests: list[tuple[Scheme, Settings]] = []
    for iterator in schemes:
        grid = {k: choices(k, v, iterator) for k, v in settings.items() if applies(k, iterator)}
        for values in itertools.product(*grid.values()):
            requests.append((iterator, dict(zip(grid, values, strict=True))))
    return requests


def _take_up(
    journal: Journal, problem: Solvable, budget: Budget, plans: list[Plan], chosen: list[Settings]
) -> list[Plan]:
    """The journal's own plans, so that its trials match even if the defaults have changed."""
    experiment = {
        "problem": fingerprint(problem),
        "set of parameters": parameters_hash(problem),
        "verifier or other code": code_hash(problem),
        "seed": plans[0].seed,
        "budget": attrs.asdict(budget),
        "mode": {"plain": plans[0].plain, "backend": plans[0].backend},
        "set of iterators": [_scheme_of(plan) for plan in plans],
        "set of settings": [
            {
                k: v if isinstance(v, str | None) else np.asarray(v, float).tolist()
                for k, v in c.items()
            }
            for c in chosen
        ],
    }
    journal.begin(experiment, [plan.document() for plan in plans])
    assert journal.header is not None
    pairs = zip(plans, journal.header["plans"], strict=True)
    return [
        attrs.evolve(Plan.of_document(stored, type(plan.iterator)), own_method=plan.own_method)
        for plan, stored in pairs
    ]


def _scheme_of(plan: Plan) -> list[Any]:
    """Projections go unnamed, as they do in the files from before there were other methods."""
    return [plan.iterator.name, plan.iterator_fields(), *{plan.method} - {PROJECTIONS}]
