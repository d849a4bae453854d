"""The same seeded trials for each combination of iterator and settings."""

import csv
import io
import itertools
import signal
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from projkit._errors import InputError, whole
from projkit._experiments.journal import Journal
from projkit._experiments.trials import Row, Trial, TrialTask, row_of, trial_seed
from projkit._experiments.workers import workers
from projkit._files import PathLike, csv_text
from projkit._iterators import RRR, Iterator, fields
from projkit._problem import AnyProblem, Problem
from projkit._problem_type import Solvable, fingerprint, problems_of
from projkit._running import Budget, catching
from projkit._search import Plan, checked_seed, make_plan
from projkit._text import figure, settings_text, table
from projkit._types import Settings

Scheme: TypeAlias = Iterator | type[Iterator]


@attrs.frozen
class Comparison:
    """The outcome of :func:`compare`. Print it for a table.

    Attributes
    ----------
    rows
        One for each combination.
    seed
        Reproduces the comparison.
    interrupted
        Whether Ctrl-C ended it, so that the rows hold only the trials that had finished.
    """

    rows: tuple[Row, ...]
    seed: int
    interrupted: bool = False

    @property
    def ties(self) -> list[tuple[int, int]]:
        """The pairs of rows, counted from 0, that the trials cannot tell apart."""
        pairs = itertools.combinations(enumerate(self.rows), 2)
        return [(i, j) for (i, one), (j, other) in pairs if not one.differs_from(other)]

    @property
    def labels(self) -> list[str]:
        """A name for each row: its iterator, and the settings in which the rows differ."""
        shared = self._shared
        own = ({k: v for k, v in row.settings.items() if k not in shared} for row in self.rows)
        pairs = zip(self.rows, own, strict=True)
        return [f"{row.iterator} {settings_text(settings)}".strip() for row, settings in pairs]

    @property
    def _shared(self) -> Settings:
        first = self.rows[0].settings
        return {k: v for k, v in first.items() if all(r.settings.get(k) == v for r in self.rows)}

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        return {
            "format": 1,
            "seed": self.seed,
            "interrupted": self.interrupted,
            "rows": [row.to_dict() for row in self.rows],
            "ties": [list(pair) for pair in self.ties],
        }

    def to_csv(self) -> str:
        """A line for each trial."""
        names = list(dict.fromkeys(name for row in self.rows for name in row.settings))
        columns = ["seed", "solved", "iterations", "projections", "seconds", "answer"]
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(csv_text, ["row", "iterator", *names, "trial", *columns]))
        for row in self.rows:
            for trial in row.trials:
                cells = [trial.row, row.iterator, *map(row.settings.get, names), trial.number]
                cells += [getattr(trial, column) for column in columns]
                writer.writerow(csv_text(c) if isinstance(c, str) else c for c in cells)
        return text.getvalue()

    def __str__(self) -> str:
        lines = [["", "", "solved", "iterations", "95% interval", "median"]]
        lines[0] += ["β·iter", "projections", "seconds", "distinct"]
        others = "median", "rrr_time", "projections_per_solution", "seconds_per_solution"
        for index, (label, row) in enumerate(zip(self.labels, self.rows, strict=True), 1):
            facts = row.to_dict()
            lines.append([str(index), label, f"{row.solved}/{len(row.trials)}", *estimate(row)])
            lines[-1] += [figure(facts[name]) for name in (*others, "distinct_solutions")]
        notes = ["Work is per solution, with the failed trials counted."]
        notes[0] += f" Seed {self.seed}. {settings_text(self._shared)}".rstrip()
        for first, pairs in itertools.groupby(self.ties, key=lambda pair: pair[0]):
            alike = ", ".join(str(second + 1) for _, second in pairs)
            notes.append(f"Row {first + 1} cannot be told apart from: {alike}.")
        return "\n".join([table(lines, left=2), "", *notes])


def estimate(row: Row) -> tuple[str, str]:
    """A row's iterations per solution and their interval, as text."""
    low, high = row.interval
    span = f"{figure(low)} – {figure(high)}" if row.solved else f"over {figure(low)}"
    return figure(row.iterations_per_solution), span


def compare(
    problem: Solvable,
    iterators: Scheme | Iterable[Scheme] = RRR,
    *,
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
    """Run the same seeded trials for each combination of iterator and settings.

    Parameters
    ----------
    settings
        As for :func:`solve`, but a list stands for each of its values in turn.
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
    problems = problems_of(problem)
    requests = _combinations(problems, iterators, settings or {})
    journal = None if checkpoint is None else Journal(checkpoint)
    if seed is None and journal and journal.header:
        seed = journal.header["experiment"].get("seed")
    seed = checked_seed(seed)
    plans = [make_plan(problems, *request, seed, plain, backend) for request in requests]
    done: dict[tuple[int, int], Trial] = {}
    if journal:
        plans = _take_up(journal, problem, budget, plans, [chosen for _, chosen in requests])
        done = {(t.row, t.number): t for t in journal.trials if t.number < count}
    # Trial by trial, not row by row, so that an interrupted comparison is a fair one.
    tasks = (
        TrialTask(row, number, attrs.evolve(plan, seed=trial_seed(seed, number)), budget)
        for number in range(count)
        for row, plan in enumerate(plans)
        if (row, number) not in done
    )
    with workers(jobs, scheduler) as pool, catching(signal.SIGINT) as caught:
        for trial in filter(None, pool.run([problem], tasks, lambda: bool(caught))):
            done[trial.row, trial.number] = trial
            if journal:
                journal.add(trial)
            if callback:
                callback(len(done), count * len(plans))
    rows = (row_of(p, [t for t in done.values() if t.row == i]) for i, p in enumerate(plans))
    return Comparison(tuple(rows), seed, len(done) < count * len(plans))


def _combinations(
    problems: Sequence[AnyProblem], iterators: Scheme | Iterable[Scheme], settings: Settings
) -> list[tuple[Scheme, Settings]]:
    layered = {n for p in problems if isinstance(p, Problem) for n, k in p._layers.items() if k > 1}

    def choices(name: str, value: Any) -> list[Any]:
        if isinstance(value, tuple) and name in layered:  # One value, with a part for each layer.
            return [value]
        return list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]

    requests: list[tuple[Scheme, Settings]] = []
    for iterator in iterators if isinstance(iterators, Iterable) else [iterators]:
        grid = {
            k: choices(k, v) for k, v in settings.items() if k != "beta" or k in fields(iterator)
        }
        for values in itertools.product(*grid.values()):
            requests.append((iterator, dict(zip(grid, values, strict=True))))
    if not requests:
        raise InputError("there is nothing to compare")
    return requests


def _take_up(
    journal: Journal, problem: Solvable, budget: Budget, plans: list[Plan], chosen: list[Settings]
) -> list[Plan]:
    """The journal's own plans, so that its trials match even if the defaults have changed."""
    experiment = {
        "problem": fingerprint(problem),
        "seed": plans[0].seed,
        "budget": attrs.asdict(budget),
        "mode": {"plain": plans[0].plain, "backend": plans[0].backend},
        "set of iterators": [[plan.iterator.name, plan.iterator_fields()] for plan in plans],
        "set of settings": [
            {k: np.asarray(v, float).tolist() for k, v in c.items()} for c in chosen
        ],
    }
    journal.begin(experiment, [plan.document() for plan in plans])
    assert journal.header is not None
    pairs = zip(plans, journal.header["plans"], strict=True)
    return [Plan.of_document(stored, type(plan.iterator)) for plan, stored in pairs]
